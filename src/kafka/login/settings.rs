//! Where a bearer token comes from, if not from an OIDC endpoint.

use rdkafka::ClientConfig;
use serde::{Deserialize, Serialize};

use super::properties::METHOD;
use crate::book::Span;
use crate::kafka::Secret;

/// The `[kafka.token]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct TokenSettings {
    /// Hidden, in case the token itself was put in its place.
    pub file: Option<Secret>,
    /// Run by `sh`. Hidden, as its arguments may be credentials.
    pub command: Option<Secret>,
    /// The longest time between two runs of the command.
    pub refresh: Span,
}

impl Default for TokenSettings {
    fn default() -> Self {
        Self {
            file: None,
            command: None,
            refresh: Span::from_milliseconds(60_000),
        }
    }
}

impl TokenSettings {
    /// Says which setting is wrong, or does not go with the client's `properties`.
    pub fn validate(&self, properties: &ClientConfig) -> Result<(), String> {
        if self.refresh.milliseconds() < 1000 {
            return Err("kafka.token.refresh must be at least 1s".into());
        }
        let key = match (&self.file, &self.command) {
            (None, None) => return Ok(()),
            (Some(_), None) => "kafka.token.file",
            (None, Some(_)) => "kafka.token.command",
            _ => return Err("set only one of kafka.token.file and kafka.token.command".into()),
        };
        if mechanism(properties) != Some("OAUTHBEARER") {
            return Err(format!(
                "{key} needs the properties security.protocol = \"sasl_ssl\" and sasl.mechanism = \"OAUTHBEARER\""
            ));
        }
        if uses_oidc(properties) || uses_unsecured_tokens(properties) {
            return Err(format!(
                "{key} gives the token, so remove sasl.oauthbearer.method and enable.sasl.oauthbearer.unsecure.jwt"
            ));
        }
        Ok(())
    }
}

/// The SASL mechanism, if the protocol has one.
pub fn mechanism(properties: &ClientConfig) -> Option<&str> {
    is_one_of(
        properties,
        "security.protocol",
        &["sasl_ssl", "sasl_plaintext"],
    )
    .then(|| properties.get("sasl.mechanism").unwrap_or("GSSAPI"))
}

pub fn uses_oidc(properties: &ClientConfig) -> bool {
    is_one_of(properties, METHOD, &["oidc"])
}

pub fn uses_unsecured_tokens(properties: &ClientConfig) -> bool {
    let name = "enable.sasl.oauthbearer.unsecure.jwt";
    is_one_of(properties, name, &["true", "t", "1"])
}

/// librdkafka takes a property's choices in either case.
fn is_one_of(properties: &ClientConfig, name: &str, choices: &[&str]) -> bool {
    let value = properties.get(name).unwrap_or_default().trim_start();
    choices.iter().any(|it| it.eq_ignore_ascii_case(value))
}
