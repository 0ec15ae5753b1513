//! The settings of everything that works on the topics.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::kafka::{
    Cluster, KafkaSettings, Patience, Provisioner, Result, Shutdown, Topics, Writer,
};
use crate::model::Output;
use crate::output::OutputSettings;
use crate::placement::Survey;
use crate::state::RuleSet;

/// The `[worker]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct WorkerSettings {
    /// A partition halts when its dead letters get this far ahead of its good records.
    /// 0 lets it go on for ever.
    pub dead_letter_limit: u64,
}

impl Default for WorkerSettings {
    fn default() -> Self {
        Self {
            dead_letter_limit: 1_000,
        }
    }
}

/// What the worker and the recovery commands are to do.
#[derive(Clone, Debug)]
pub struct Job {
    pub kafka: KafkaSettings,
    pub topics: Topics,
    /// The present ones. A partition's state has those under which its input was worked.
    pub rules: RuleSet,
    pub output: OutputSettings,
    pub worker: WorkerSettings,
    /// The broker is librdkafka's mock.
    pub embedded: bool,
}

impl Job {
    pub fn provisioner<'a>(&'a self, cluster: &'a Cluster) -> Provisioner<'a> {
        let most = self.output.max_record_bytes;
        Provisioner::new(cluster, &self.topics, most, self.embedded)
    }

    pub fn survey<'a>(&'a self, cluster: &'a Cluster, shutdown: &'a Shutdown) -> Survey<'a> {
        Survey {
            cluster,
            topics: &self.topics,
            rules: &self.rules,
            shutdown,
        }
    }

    /// Fences every earlier writer of this `name` in the group.
    pub fn writer(&self, name: impl Display, patience: Patience) -> Result<Writer> {
        Writer::open(
            patience,
            &self.kafka,
            name,
            &self.topics.state,
            self.output.max_record_bytes,
        )
    }

    /// The topics of allocations, exceptions and dead letters, and any of FIX.
    pub fn outputs(&self) -> Vec<&str> {
        let topics = &self.topics;
        let always = [
            &topics.allocations,
            &topics.exceptions,
            &topics.dead_letters,
        ];
        always
            .into_iter()
            .chain(&topics.fix)
            .map(String::as_str)
            .collect()
    }

    pub fn topic_of(&self, output: &Output) -> &str {
        match output {
            Output::Allocation(_) => &self.topics.allocations,
            Output::Exception(_) => &self.topics.exceptions,
        }
    }
}
