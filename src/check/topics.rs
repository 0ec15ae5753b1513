//! Tests each topic: that it is there or can be made, is fit for its job, and may be used.

use rdkafka::consumer::Consumer;
use rdkafka::error::RDKafkaErrorCode;

use super::rights::{self, Operation};
use super::{Finding, Probe, TIMEOUT, Verdict, untold};
use crate::kafka::{Cluster, Hazard};
use crate::worker::Job;

pub fn inspect(probe: &Probe, job: &Job, has_sources: bool) -> Vec<Finding> {
    let input = shape(probe, &job.topics.input).map_or(1, |shape| shape.partitions);
    let topics = job.topics.named().into_iter();
    topics
        .map(|(_, name)| {
            let topic = TopicCheck {
                probe,
                job,
                name,
                input_partitions: input,
                has_sources,
            };
            topic.verdict().about(format!("topic {name}"))
        })
        .collect()
}

struct TopicCheck<'a> {
    probe: &'a Probe,
    job: &'a Job,
    name: &'a str,
    input_partitions: i32,
    /// The intake then creates the input, and writes to it.
    has_sources: bool,
}

impl TopicCheck<'_> {
    fn verdict(&self) -> Verdict {
        match shape(self.probe, self.name) {
            Ok(shape) => self.existing(&shape),
            Err(RDKafkaErrorCode::UnknownTopicOrPartition) => self.missing(),
            Err(RDKafkaErrorCode::TopicAuthorizationFailed) => self.forbidden(self.needs()),
            Err(code) => Verdict::failed(code, "see that its partitions have leaders"),
        }
    }

    fn is_input(&self) -> bool {
        self.name == self.job.topics.input
    }

    fn needs(&self) -> &'static [Operation] {
        if self.is_input() && self.has_sources {
            &[Operation::Read, Operation::Write]
        } else if self.is_input() {
            &[Operation::Read]
        } else if self.name == self.job.topics.state {
            &[
                Operation::Read,
                Operation::Write,
                Operation::DescribeConfigs,
            ]
        } else {
            &[Operation::Write]
        }
    }

    fn missing(&self) -> Verdict {
        if self.is_input() && !self.has_sources {
            return Verdict::failed("it does not exist", "create it, or correct topics.input");
        }
        match self.rehearse() {
            // Brokers report permissions only on topics that exist.
            Ok(()) => Verdict::Passed(
                "the worker will create it, and check can then test the rest".into(),
            ),
            Err(cause) => {
                let (fact, remedy) = cause.split_once("; ").unwrap_or((&cause, ""));
                if remedy.starts_with("the brokers' own rules") {
                    return Verdict::failed(fact, format!("{remedy}, so create it yourself"));
                }
                Verdict::failed(
                    fact,
                    format!("create it, or allow Create on topic {}", self.name),
                )
            }
        }
    }

    fn existing(&self, shape: &Shape) -> Verdict {
        let rights = match rights::on_topic(self.probe, self.name) {
            Ok(rights) => rights,
            Err(code) => return Verdict::failed(code, "look at the brokers' log"),
        };
        let needs = self.needs().iter().copied();
        let lacking: Vec<_> = needs
            .filter(|it| rights.allow(*it) == Some(false))
            .collect();
        if !lacking.is_empty() {
            return self.forbidden(&lacking);
        }
        if !self.is_input()
            && let Err(cause) = self.rehearse()
        {
            return Verdict::Failed(cause);
        }
        let hazards = Cluster::new(&self.job.kafka)
            .and_then(|cluster| self.job.provisioner(&cluster).hazards(self.name));
        match hazards.as_deref() {
            Err(error) => return Verdict::Failed(error.to_string()),
            Ok([compacted @ Hazard::Compacted(_), ..]) => {
                return Verdict::Failed(compacted.to_string());
            }
            Ok([]) => {}
            Ok(hazards) => {
                let texts: Vec<_> = hazards.iter().map(Hazard::to_string).collect();
                return Verdict::Warned(texts.join(". Also, "));
            }
        }
        if rights.allow(Operation::Read).is_none() {
            return untold(&self.permission(self.needs()));
        }
        let plural = if shape.partitions == 1 { "" } else { "s" };
        let found = format!(
            "{} partition{plural}, {} allowed",
            shape.partitions,
            list(self.needs())
        );
        if rights.allow(Operation::DescribeConfigs) == Some(false) {
            return Verdict::warned(
                format!("{found}, but its compaction and replication cannot be tested"),
                format!("allow {}", self.permission(&[Operation::DescribeConfigs])),
            );
        }
        Verdict::Passed(found)
    }

    /// The worker's own tests at start-up, so that the two cannot disagree.
    fn rehearse(&self) -> Result<(), String> {
        Cluster::new(&self.job.kafka)
            .and_then(|it| {
                self.job
                    .provisioner(&it)
                    .rehearse(self.name, self.input_partitions)
            })
            .map_err(|error| error.to_string())
    }

    fn forbidden(&self, operations: &[Operation]) -> Verdict {
        Verdict::failed(
            "not permitted",
            format!("allow {}", self.permission(operations)),
        )
    }

    fn permission(&self, operations: &[Operation]) -> String {
        format!("{} on topic {}", list(operations), self.name)
    }
}

fn list(operations: &[Operation]) -> String {
    let names: Vec<_> = operations.iter().map(|it| format!("{it:?}")).collect();
    names.join(", ")
}

struct Shape {
    partitions: i32,
}

fn shape(probe: &Probe, name: &str) -> Result<Shape, RDKafkaErrorCode> {
    let metadata = probe
        .fetch_metadata(Some(name), TIMEOUT)
        .map_err(|error| error.rdkafka_error_code().unwrap_or(RDKafkaErrorCode::Fail))?;
    let topic = metadata
        .topics()
        .first()
        .ok_or(RDKafkaErrorCode::UnknownTopicOrPartition)?;
    if let Some(code) = topic.error() {
        return Err(code.into());
    }
    let partitions = topic.partitions();
    if partitions.iter().any(|partition| partition.leader() < 0) {
        return Err(RDKafkaErrorCode::LeaderNotAvailable);
    }
    Ok(Shape {
        partitions: partitions.len() as i32,
    })
}
