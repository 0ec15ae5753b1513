//! How to reach Kafka, and the names of the topics.

use rdkafka::ClientConfig;
use serde::{Deserialize, Serialize};

use super::login::TokenSettings;
use super::{Config, Properties};

/// The `[kafka]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct KafkaSettings {
    /// `host:port`, or several with commas between.
    pub brokers: String,
    /// The consumer group, and the prefix of every transactional id.
    pub group_id: String,
    /// Passed to librdkafka.
    pub properties: Properties,
    pub token: TokenSettings,
}

impl Default for KafkaSettings {
    fn default() -> Self {
        Self {
            brokers: "localhost:9092".into(),
            group_id: "ealp".into(),
            properties: Properties::default(),
            token: TokenSettings::default(),
        }
    }
}

impl KafkaSettings {
    /// For librdkafka's mock cluster, whose transaction markers have no checksum.
    pub fn of_mock(brokers: String) -> Self {
        Self {
            brokers,
            properties: Properties::only("check.crcs", "false"),
            ..Self::default()
        }
    }

    /// A client's configuration: `defaults`, which the user's properties may override.
    pub fn client(&self, defaults: &[(&str, &str)]) -> Config {
        Config::new(self.client_properties(defaults), self.token.clone())
    }

    fn client_properties(&self, defaults: &[(&str, &str)]) -> ClientConfig {
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", &self.brokers);
        config.set("client.id", "ealp");
        // Metrics for the brokers (KIP-714) cost each client memory, and each record time.
        config.set("enable.metrics.push", "false");
        for (name, value) in defaults {
            config.set(Properties::canonical(name), *value);
        }
        self.properties.apply(&mut config);
        config
    }

    /// Says which setting is wrong, and why.
    pub fn validate(&self) -> Result<(), String> {
        if self
            .brokers
            .split(',')
            .any(|broker| broker.trim().is_empty())
        {
            return Err("kafka.brokers must be host:port, or several with commas between".into());
        }
        if self.brokers.contains('@') {
            return Err("kafka.brokers takes no credentials: set them in kafka.properties".into());
        }
        if self.group_id.is_empty() || self.group_id.contains(char::is_control) {
            return Err("kafka.group_id must be some text without control characters".into());
        }
        self.token.validate(&self.client_properties(&[]))
    }
}

/// The `[topics]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Topics {
    pub input: String,
    pub allocations: String,
    pub exceptions: String,
    pub dead_letters: String,
    pub state: String,
    /// Gets each allocation in FIX too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix: Option<String>,
}

impl Default for Topics {
    fn default() -> Self {
        Self {
            input: "ealp.trades".into(),
            allocations: "ealp.allocations".into(),
            exceptions: "ealp.exceptions".into(),
            dead_letters: "ealp.dead-letters".into(),
            state: "ealp.state".into(),
            fix: None,
        }
    }
}

impl Topics {
    /// Each topic's key in the settings, and its name. The input comes first.
    pub fn named(&self) -> Vec<(&'static str, &str)> {
        let always: [(_, &str); 5] = [
            ("topics.input", &self.input),
            ("topics.allocations", &self.allocations),
            ("topics.exceptions", &self.exceptions),
            ("topics.dead_letters", &self.dead_letters),
            ("topics.state", &self.state),
        ];
        let fix = self.fix.as_deref().map(|name| ("topics.fix", name));
        always.into_iter().chain(fix).collect()
    }

    /// Says which name is wrong, and why.
    pub fn validate(&self) -> Result<(), String> {
        let named = self.named();
        (named.iter().enumerate())
            .try_for_each(|(at, (key, name))| check_name(key, name, &named[..at]))
    }

    /// The same for the name of one more topic, which the setting `key` gives.
    pub fn validate_other(&self, key: &str, name: &str) -> Result<(), String> {
        check_name(key, name, &self.named())
    }
}

fn check_name(key: &str, name: &str, others: &[(&str, &str)]) -> Result<(), String> {
    if !is_topic_name(name) {
        return Err(format!(
            "{key} is {name:?}, but a topic's name is 1 to 249 of a-z, A-Z, 0-9, '.', '_' and '-'"
        ));
    }
    // Kafka will not hold two topics whose names differ only in '.' and '_'.
    let collides = |other: &str| other.replace('.', "_") == name.replace('.', "_");
    if let Some((first_key, first)) = others.iter().find(|it| collides(it.1)) {
        return Err(format!(
            "{first_key} is {first:?} and {key} is {name:?}, but each needs a topic of its own"
        ));
    }
    Ok(())
}

fn is_topic_name(name: &str) -> bool {
    let is_legal = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    (1..=249).contains(&name.len()) && name != "." && name != ".." && name.bytes().all(is_legal)
}
