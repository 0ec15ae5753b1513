//! Tests what the intake needs for each source.

use super::rights::{self, Operation};
use super::{Finding, Probe, Verdict, group};
use crate::input::source::Source;
use crate::intake::{Intake, RegistryClient, SourceOffsets};
use crate::kafka::{Cluster, Shutdown};

pub fn inspect(probe: &Probe, intake: &Intake, registry: Option<&RegistryClient>) -> Vec<Finding> {
    let mut findings = Vec::new();
    for source in &intake.sources {
        let group_id = intake.kafka_of(source).group_id;
        findings.push(topic(probe, intake, source).about(format!("source {}", source.name)));
        findings.push(group(probe, &group_id).about(format!("group {group_id}")));
    }
    if let Some(registry) = registry.filter(|_| intake.sources.iter().any(Source::uses_registry)) {
        let verdict = match registry.probe() {
            Ok(()) => Verdict::Passed("it answers".into()),
            Err(error) => Verdict::Failed(error.to_string()),
        };
        findings.push(verdict.about("schema registry"));
    }
    findings
}

fn topic(probe: &Probe, intake: &Intake, source: &Source) -> Verdict {
    let topic = &source.settings.topic;
    let forbidden = || Verdict::failed("not permitted", format!("allow Read on topic {topic}"));
    if rights::on_topic(probe, topic).is_ok_and(|it| it.allow(Operation::Read) == Some(false)) {
        return forbidden();
    }
    let unread = SourceOffsets::new(intake, source).and_then(|offsets| {
        offsets.check_none_is_lost(&offsets.committed()?, &Shutdown::default())?;
        offsets.unread()
    });
    match unread {
        Ok(_) if is_soon_compacted(intake, topic) => Verdict::warned(
            format!("{topic} is compacted, so a record can be deleted before the intake reads it"),
            "give it a min.compaction.lag.ms that outlasts any outage of the workers",
        ),
        Ok(unread) => {
            let offsets: i64 = unread.iter().map(|it| it.end - it.start).sum();
            let plural = if unread.len() == 1 { "" } else { "s" };
            Verdict::Passed(format!(
                "{topic} has {} partition{plural}, and {offsets} offsets to take in",
                unread.len()
            ))
        }
        Err(error) if error.is_forbidden() => forbidden(),
        Err(error) => Verdict::Failed(error.to_string()),
    }
}

/// Without DescribeConfigs this cannot be told.
fn is_soon_compacted(intake: &Intake, topic: &str) -> bool {
    let settings =
        Cluster::new(&intake.kafka).and_then(|it| intake.provisioner(&it).settings(topic));
    settings.is_ok_and(|it| it.is_compacted() && it.compaction_lag() == 0)
}
