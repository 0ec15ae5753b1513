//! The `[intake]` settings, and the sources that the settings describe.

use std::collections::BTreeMap;
use std::num::NonZeroU16;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::registry::{RegistryClient, RegistrySettings};
use crate::input::source::{Registry, Source, SourceError, SourceSettings};
use crate::input::{InputFormat, InputSettings};
use crate::kafka::Topics;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct IntakeSettings {
    /// Of the input topic, if the intake has to create it.
    pub partitions: NonZeroU16,
}

impl Default for IntakeSettings {
    fn default() -> Self {
        Self {
            partitions: const { NonZeroU16::new(4).unwrap() },
        }
    }
}

/// The `[sources]` settings.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(transparent)]
pub struct SourcesSettings(pub BTreeMap<String, SourceSettings>);

#[derive(Debug, thiserror::Error)]
#[error("sources.{0}.{1}")]
pub struct UnusableSource(String, #[source] SourceError);

impl SourcesSettings {
    /// Says which setting is wrong, and why.
    pub fn validate(&self, topics: &Topics, input: &InputSettings) -> Result<(), String> {
        for (name, source) in &self.0 {
            let is_plain = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-');
            if !(1..=64).contains(&name.len()) || !name.bytes().all(is_plain) {
                return Err(format!(
                    "sources has {name:?}, but a name is 1 to 64 of a-z, 0-9, '_' and '-'"
                ));
            }
            topics.validate_other(&format!("sources.{name}.topic"), &source.topic)?;
            if let Some((key, why)) = source.conflict() {
                return Err(format!("sources.{name}.{key}: {why}"));
            }
            if matches!(input.format, InputFormat::Json | InputFormat::Fix) {
                return Err("input.format must be \"auto\" or \"protobuf\" beside sources, for the intake writes protobuf".into());
            }
        }
        Ok(())
    }

    /// Reads the sources' files and compiles their filters.
    pub fn load(
        &self,
        input: &InputSettings,
        registry: &RegistrySettings,
    ) -> Result<Vec<Source>, UnusableSource> {
        let registry = RegistryClient::new(registry).map(|it| Arc::new(it) as Arc<dyn Registry>);
        let load = |(name, settings): (&String, _)| {
            Source::new(name, settings, input, registry.clone())
                .map_err(|it| UnusableSource(name.clone(), it))
        };
        self.0.iter().map(load).collect()
    }
}
