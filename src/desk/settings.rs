//! The `[desk]` settings.

use std::net::SocketAddr;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::book::Span;
use crate::kafka::Secret;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct DeskSettings {
    /// Whether a worker serves the pages too.
    pub enabled: bool,
    pub listen: SocketAddr,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token: Option<Secret>,
    /// The file of the index. Without one, a worker's index ends with the worker.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<PathBuf>,
    /// How long the index keeps an order that has left the book, after its last event.
    pub retention: Span,
}

impl Default for DeskSettings {
    fn default() -> Self {
        Self {
            enabled: false,
            listen: ([127, 0, 0, 1], 9465).into(),
            token: None,
            index: None,
            retention: Span::from_days(400),
        }
    }
}

impl DeskSettings {
    pub fn validate(&self) -> Result<(), String> {
        match self.token.as_ref().map(Secret::expose) {
            None if self.enabled && !self.listen.ip().is_loopback() => Err(format!(
                "desk.listen is {}, beyond loopback, and the page shows client trades; set desk.token",
                self.listen
            )),
            Some(token) if !is_token(token) => {
                Err("desk.token must be 16 or more of a-z, A-Z, 0-9, '-', '.', '_' and '~'".into())
            }
            _ => Ok(()),
        }
    }
}

/// Whether `text` is hard to guess, and needs no escaping in an address or a cookie.
fn is_token(text: &str) -> bool {
    text.len() >= 16
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
}
