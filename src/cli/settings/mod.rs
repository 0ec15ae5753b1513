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
use crate::desk::{DeskSettings, Group};
use crate::input::source::Source;
use crate::input::{InputFormat, InputSettings};
use crate::intake::{CloseSettings, Intake, IntakeSettings, RegistrySettings, SourcesSettings};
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
    pub sources: SourcesSettings,
    pub schema_registry: RegistrySettings,
    pub intake: IntakeSettings,
    pub input: InputSettings,
    pub output: OutputSettings,
    pub allocation: AllocationSettings,
    pub book: BookSettings,
    pub close: CloseSettings,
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
            rules: RuleSet::new(&self.input, &self.rules(), self.output.max_record_bytes)
                .with_fix(self.topics.fix.as_ref().map(|_| &self.output.fix)),
            output: self.output.clone(),
            worker: self.worker.clone(),
            embedded: false,
        }
    }

    pub fn intake(&self) -> Result<Intake, Usage> {
        let Job {
            kafka,
            topics,
            rules,
            output,
            embedded,
            ..
        } = self.job();
        let (input_format, sources) = (self.input.format, self.sources()?);
        Ok(Intake {
            kafka,
            topics,
            rules,
            input_format,
            output,
            sources,
            embedded,
        })
    }

    pub fn group(&self) -> Result<Group, Usage> {
        Ok(Group {
            job: self.job(),
            intake: self.intake()?,
        })
    }

    fn sources(&self) -> Result<Vec<Source>, Usage> {
        (self.sources.load(&self.input, &self.schema_registry)).map_err(|it| Usage(it.to_string()))
    }

    pub fn source(&self, name: &str) -> Result<Source, Usage> {
        let found = self.sources()?.into_iter().find(|it| it.name == name);
        found.ok_or_else(|| {
            Usage(format!(
                "the settings have no [sources.{name}]; give their file with --config"
            ))
        })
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
        self.schema_registry.validate()?;
        if self.close.at.is_some() && self.input.format == InputFormat::Fix {
            return Err(
                "close.at needs input.format = \"auto\", for a close is no FIX message".into(),
            );
        }
        self.sources.validate(&self.topics, &self.input)?;
        self.topics.validate()
    }
}
