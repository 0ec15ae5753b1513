//! Settings: built-in defaults, then a TOML file, then `EALP_SECTION__KEY` variables.

mod loading;
mod setting;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Usage;
use super::logging::LogSettings;
use crate::allocation::AllocationSettings;
use crate::book::{BookSettings, Rules};
use crate::desk::DeskSettings;
use crate::input::InputSettings;
use crate::kafka::{KafkaSettings, Topics};
use crate::output::OutputSettings;
use crate::state::RuleSet;
use crate::telemetry::HttpSettings;
use crate::worker::{Job, WorkerSettings};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub kafka: KafkaSettings,
    pub topics: Topics,
    pub input: InputSettings,
    pub output: OutputSettings,
    pub allocation: AllocationSettings,
    pub book: BookSettings,
    pub worker: WorkerSettings,
    pub http: HttpSettings,
    pub desk: DeskSettings,
    pub log: LogSettings,
}

impl Settings {
    pub fn rules(&self) -> Arc<Rules> {
        Arc::new(Rules {
            allocation: self.allocation.clone(),
            book: self.book.clone(),
        })
    }

    pub fn job(&self) -> Job {
        Job {
            kafka: self.kafka.clone(),
            topics: self.topics.clone(),
            rules: RuleSet::new(&self.input, &self.rules(), self.output.max_record_bytes),
            output: self.output.clone(),
            worker: self.worker.clone(),
            embedded: false,
        }
    }

    /// Reads the file, if there is one, and this process's variables.
    pub fn load(file: Option<&Path>) -> Result<Self, Usage> {
        let settings = loading::load(file, std::env::vars_os()).map_err(Usage)?;
        settings.validate().map_err(Usage)?;
        Ok(settings)
    }

    /// The rules that span several keys, or that a key's type does not hold.
    fn validate(&self) -> Result<(), String> {
        self.kafka.validate()?;
        self.output.validate()?;
        self.desk.validate()?;
        self.topics.validate()
    }
}
