//! The settings of everything that works on the sources.

use crate::input::InputFormat;
use crate::input::source::Source;
use crate::kafka::{Cluster, KafkaSettings, Provisioner, Topics};
use crate::output::OutputSettings;
use crate::state::RuleSet;

pub struct Intake {
    pub kafka: KafkaSettings,
    pub topics: Topics,
    /// For finding where orders live.
    pub rules: RuleSet,
    pub input_format: InputFormat,
    pub output: OutputSettings,
    /// There may be none.
    pub sources: Vec<Source>,
    /// The broker is librdkafka's mock.
    pub embedded: bool,
}

impl Intake {
    /// What the ids of the sources' consumer groups start with.
    pub fn group_prefix(&self) -> String {
        format!("{}-source-", self.kafka.group_id)
    }

    pub fn provisioner<'a>(&'a self, cluster: &'a Cluster) -> Provisioner<'a> {
        let most = self.output.max_record_bytes;
        Provisioner::new(cluster, &self.topics, most, self.embedded)
    }

    /// With the source's own group id, which also starts its transactional ids.
    pub fn kafka_of(&self, source: &Source) -> KafkaSettings {
        KafkaSettings {
            group_id: self.group_prefix() + &source.name,
            ..self.kafka.clone()
        }
    }
}
