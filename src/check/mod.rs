//! Tests what a worker needs of Kafka.
//!
//! It is harmless beside live workers: it joins no group, takes no partition's transactional id,
//! creates no topic and writes no record, not even an aborted one, which a `read_uncommitted`
//! reader would see. It learns its permissions by asking the brokers what it may do.

mod connection;
mod rights;
mod sources;
mod topics;

use std::fmt::Display;

use rdkafka::error::RDKafkaErrorCode;
use rdkafka::producer::{BaseProducer, Producer};

use crate::intake::{Intake, RegistryClient};
use crate::kafka::KafkaSettings;
use crate::kafka::client::TIMEOUT;
use crate::worker::Job;
use connection::{Listener, Probe};
use rights::Operation;

pub struct Finding {
    pub subject: String,
    pub verdict: Verdict,
}

/// What was found and, unless it passed, what would mend it.
pub enum Verdict {
    Passed(String),
    /// A worker would run, but something deserves a look or could not be tested.
    Warned(String),
    Failed(String),
}

impl Verdict {
    fn warned(fact: impl Display, remedy: impl Display) -> Self {
        Self::Warned(format!("{fact}; {remedy}"))
    }

    fn failed(fact: impl Display, remedy: impl Display) -> Self {
        Self::Failed(format!("{fact}; {remedy}"))
    }

    fn about(self, subject: impl Into<String>) -> Finding {
        Finding {
            subject: subject.into(),
            verdict: self,
        }
    }
}

/// Runs the tests. If the brokers cannot be reached or refuse the credentials, that is the last.
pub fn run(job: &Job, intake: &Intake, registry: Option<&RegistryClient>) -> Vec<Finding> {
    let Job { kafka, topics, .. } = job;
    let (probe, mut findings) = match connection::connect(kafka, &topics.input) {
        Ok(connected) => connected,
        Err(findings) => return findings,
    };
    findings.extend(topics::inspect(&probe, job, !intake.sources.is_empty()));
    findings.push(group(&probe, &kafka.group_id).about(format!("group {}", kafka.group_id)));
    findings.push(transactions(kafka).about("transactions"));
    findings.extend(sources::inspect(&probe, intake, registry));
    findings
}

fn group(probe: &Probe, group_id: &str) -> Verdict {
    let refused = || Verdict::failed("not permitted", format!("allow Read on group {group_id}"));
    match rights::on_group(probe, group_id) {
        Ok(rights) => match rights.allow(Operation::Read) {
            Some(true) => Verdict::Passed("may read".into()),
            Some(false) => refused(),
            None => untold(&format!("Read on group {group_id}")),
        },
        Err(RDKafkaErrorCode::GroupAuthorizationFailed) => refused(),
        Err(code) => Verdict::failed(
            format!("its coordinator did not answer: {code}"),
            "see that there are as many brokers as offsets.topic.replication.factor",
        ),
    }
}

fn untold(permission: &str) -> Verdict {
    Verdict::warned(
        "the brokers do not report permissions",
        format!("see for yourself that {permission} is allowed"),
    )
}

/// Takes an id with the workers' prefix that no worker uses, so that none is fenced.
fn transactions(kafka: &KafkaSettings) -> Verdict {
    let prefix = format!("{}-", kafka.group_id);
    let config = kafka.client(&[("transactional.id", &format!("{prefix}check"))]);
    let producer: BaseProducer<_> = match config.create_with_context(Listener::default()) {
        Ok(producer) => producer,
        Err(error) => return Verdict::failed(error, "mend kafka.properties"),
    };
    let Err(error) = producer.init_transactions(TIMEOUT) else {
        return Verdict::Passed(format!("may use ids that start with {prefix}"));
    };
    let remedy = match error.rdkafka_error_code() {
        Some(RDKafkaErrorCode::TransactionalIdAuthorizationFailed) => {
            format!("allow Write on transactional ids with the prefix {prefix}")
        }
        Some(RDKafkaErrorCode::InvalidTransactionTimeout) => {
            "lower transaction.timeout.ms to the brokers' transaction.max.timeout.ms".into()
        }
        _ => {
            "see that there are as many brokers as transaction.state.log.replication.factor".into()
        }
    };
    Verdict::failed(error, remedy)
}
