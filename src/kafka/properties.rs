//! The properties that users pass through to librdkafka: their names, and which are refused.

use std::collections::BTreeMap;

use rdkafka::ClientConfig;
use rdkafka::error::KafkaError;
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

use super::{Secret, login};

/// librdkafka's second names, each with the name used here.
const ALIASES: [(&str, &str); 12] = [
    ("auto.commit.enable", "enable.auto.commit"),
    ("compression.codec", "compression.type"),
    ("delivery.timeout.ms", "message.timeout.ms"),
    ("fetch.message.max.bytes", "max.partition.fetch.bytes"),
    ("max.in.flight.requests.per.connection", "max.in.flight"),
    ("message.send.max.retries", "retries"),
    ("metadata.broker.list", "bootstrap.servers"),
    ("queue.buffering.max.ms", "linger.ms"),
    ("request.required.acks", "acks"),
    ("sasl.mechanisms", "sasl.mechanism"),
    (
        "sasl.oauthbearer.client.credentials.client.id",
        "sasl.oauthbearer.client.id",
    ),
    (
        "sasl.oauthbearer.client.credentials.client.secret",
        "sasl.oauthbearer.client.secret",
    ),
];

/// The `[kafka.properties]` settings. Any of them may be a secret, so all are held as such.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(transparent)]
pub struct Properties(BTreeMap<String, Secret>);

impl Properties {
    pub(super) fn only(name: &str, value: &str) -> Self {
        Self([(name.into(), value.to_owned().into())].into())
    }

    /// The one name of a property that librdkafka knows by several. Were two of them set on a
    /// client, chance would pick the winner.
    pub fn canonical(name: &str) -> &str {
        // librdkafka takes `topic.acks` for `acks`, and so on for each property of a topic.
        let name = match name.strip_prefix("topic.") {
            Some(rest) if rest != "blacklist" && !rest.starts_with("metadata.") => rest,
            _ => name,
        };
        let alias = ALIASES.iter().find(|(alias, _)| *alias == name);
        alias.map_or(name, |(_, canonical)| canonical)
    }

    /// Whether a property's value is never shown. A user name counts, as it may be an API key.
    pub fn is_secret(name: &str) -> bool {
        const ENDINGS: [&str; 7] = [
            ".password",
            ".passphrase",
            ".secret",
            ".key.pem",
            ".username",
            ".oauthbearer.config",
            ".kinit.cmd",
        ];
        ENDINGS.iter().any(|ending| name.ends_with(ending))
    }

    /// Says why a property cannot be passed through, without repeating a secret.
    pub fn check(name: &str, value: &str) -> Result<(), String> {
        if let Some(reason) = refusal(Self::canonical(name)) {
            return Err(format!("this property is refused: {reason}"));
        }
        if name == "sasl.jaas.config" {
            return Err("this is a Java property: set sasl.username and sasl.password".into());
        }
        if let Some(verdict) = login::check_property(Self::canonical(name), value) {
            return verdict.map_err(String::from);
        }
        match ClientConfig::new().set(name, value).create_native_config() {
            Ok(_) => Ok(()),
            // The error's own text ends with the value, which a misspelt name would not hide.
            Err(KafkaError::ClientConfig(_, description, ..)) if !Self::is_secret(name) => {
                Err(format!("librdkafka says: {}", description.trim_end()))
            }
            Err(_) => Err("librdkafka does not accept this property or its value".into()),
        }
    }

    pub(super) fn apply(&self, config: &mut ClientConfig) {
        for (name, value) in &self.0 {
            config.set(Self::canonical(name), value.expose());
        }
    }
}

fn refusal(name: &str) -> Option<&'static str> {
    Some(match name {
        "bootstrap.servers" => "set kafka.brokers instead",
        "group.id" => "set kafka.group_id instead",
        "message.max.bytes" => "set output.max_record_bytes instead",
        "transactional.id" => {
            "each partition has its own, made from kafka.group_id, to fence its last owner"
        }
        "acks"
        | "enable.idempotence"
        | "enable.gapless.guarantee"
        | "queuing.strategy"
        | "retries"
        | "max.in.flight"
        | "delivery.report.only.error" => {
            "exactly-once needs every record written once, in order, and acknowledged"
        }
        "isolation.level" => "exactly-once needs aborted records to stay unread",
        "enable.auto.commit" | "enable.auto.offset.store" | "offset.store.method" => {
            "exactly-once needs offsets to commit only with the transaction"
        }
        "auto.offset.reset" => "a silent jump in the input would lose or repeat trades",
        "enable.partition.eof" => "readers depend on it to tell where a partition ends",
        "group.protocol"
        | "group.protocol.type"
        | "group.remote.assignor"
        | "group.instance.id"
        | "partition.assignment.strategy" => {
            "the hand-over of partitions between workers depends on it"
        }
        "partitioner" => "an order's revisions stay in order only on one partition",
        "allow.auto.create.topics" => "a topic made by accident would have the wrong layout",
        "topic.blacklist"
        | "api.version.request"
        | "enabled_events"
        | "log.queue"
        | "log.connection.close" => "the worker's clients do not work without their own value",
        _ => return None,
    })
}

impl Serialize for Properties {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        for (name, value) in &self.0 {
            if Self::is_secret(name) {
                map.serialize_entry(name, value)?;
            } else {
                map.serialize_entry(name, value.expose())?;
            }
        }
        map.end()
    }
}
