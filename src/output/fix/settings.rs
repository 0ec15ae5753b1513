//! What the receiver of FIX output expects.

use std::num::NonZeroUsize;

use serde::{Deserialize, Serialize};

use crate::model::limits;

/// The `[output.fix]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct FixOutputSettings {
    pub version: Version,
    pub message: MessageType,
    pub sender_comp_id: String,
    pub target_comp_id: String,
    /// The most entries in one fragment.
    pub max_entries: NonZeroUsize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum Version {
    #[serde(rename = "FIX.4.2")]
    Fix42,
    #[serde(rename = "FIX.4.4")]
    Fix44,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum MessageType {
    /// AllocationInstruction, 35=J.
    Instruction,
    /// AllocationReport, 35=AS.
    Report,
}

impl Default for FixOutputSettings {
    fn default() -> Self {
        Self {
            version: Version::Fix44,
            message: MessageType::Instruction,
            sender_comp_id: "EALP".into(),
            target_comp_id: "BACKOFFICE".into(),
            max_entries: const { NonZeroUsize::new(1000).unwrap() },
        }
    }
}

impl FixOutputSettings {
    pub fn validate(&self) -> Result<(), String> {
        if (self.version, self.message) == (Version::Fix42, MessageType::Report) {
            return Err("output.fix.message is \"report\", which FIX 4.2 lacks; set it to \"instruction\", or output.fix.version to \"FIX.4.4\"".into());
        }
        for (key, id) in [
            ("sender_comp_id", &self.sender_comp_id),
            ("target_comp_id", &self.target_comp_id),
        ] {
            if !(1..=limits::ID_BYTES).contains(&id.len()) || id.contains(char::is_control) {
                return Err(format!(
                    "output.fix.{key} must be 1 to {} bytes without control characters",
                    limits::ID_BYTES
                ));
            }
        }
        Ok(())
    }
}
