//! What the brokers say of a topic's settings, and which of them put records at risk.

use std::collections::HashMap;
use std::str::FromStr;

const DAY_MILLISECONDS: i64 = 86_400_000;

/// Kafka's word for no limit on retention.
const FOR_EVER: i64 = -1;

/// Empty without the permission DescribeConfigs.
#[derive(Default)]
pub struct TopicSettings(pub(super) HashMap<String, String>);

/// How many copies a topic has.
#[derive(Clone, Copy)]
pub struct Replication {
    /// Of the partition that has fewest.
    pub replicas: usize,
    pub brokers: usize,
}

/// A setting under which records can be lost.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Hazard {
    #[error(
        "{0} is compacted, which deletes all but the last record of each order; run `kafka-configs.sh --alter --topic {0} --add-config cleanup.policy=delete`"
    )]
    Compacted(String),
    #[error(
        "it has one replica, so one broker's loss loses it; give it more with kafka-reassign-partitions.sh"
    )]
    OneReplica,
    #[error(
        "it has min.insync.replicas=1, so one broker's loss can lose acknowledged records; set that to 2, with 3 replicas"
    )]
    OneInSync,
    #[error(
        "it has min.insync.replicas={least} and a replication factor of {replicas}, so it has no replica to spare; give it more with kafka-reassign-partitions.sh"
    )]
    NoSpareReplica { least: usize, replicas: usize },
    #[error(
        "it has unclean.leader.election.enable=true, so a new leader can lack acknowledged records; set that to false"
    )]
    UncleanElection,
    #[error(
        "its retention is shorter than the input's, so `ealp verify` cannot check what has aged out; set retention.ms={0} and retention.bytes=-1"
    )]
    ShortRetention(i64),
}

impl TopicSettings {
    pub fn are_known(&self) -> bool {
        !self.0.is_empty()
    }

    pub(super) fn get<T: FromStr>(&self, name: &str) -> Option<T> {
        self.0.get(name)?.parse().ok()
    }

    /// Whether it has `compact`, alone or with `delete`.
    pub fn is_compacted(&self) -> bool {
        (self.get::<String>("cleanup.policy")).is_some_and(|it| it.contains("compact"))
    }

    /// For how many milliseconds a record is safe from compaction.
    pub fn compaction_lag(&self) -> i64 {
        self.get("min.compaction.lag.ms").unwrap_or(0)
    }

    /// A `retention.ms` that outlives this topic's records, which stay until the last of their
    /// segment is due. Where it cannot be known, that is for ever.
    pub(super) fn outliving_retention(&self) -> i64 {
        match self.get::<i64>("retention.ms") {
            Some(retention @ 0..) => retention
                .saturating_add(self.get("segment.ms").unwrap_or(0))
                .saturating_add(DAY_MILLISECONDS),
            _ => FOR_EVER,
        }
    }

    /// Of an output topic, beside the `input`.
    pub(super) fn short_retention(&self, input: &Self) -> Option<Hazard> {
        let is_shorter = |name| {
            let limit = |it: &Self| it.get::<i64>(name).map(i64::cast_unsigned);
            limit(self).zip(limit(input)).is_some_and(|(a, b)| a < b)
        };
        (is_shorter("retention.ms") || is_shorter("retention.bytes"))
            .then(|| Hazard::ShortRetention(input.outliving_retention()))
    }

    /// A lone broker is taken to be for trying things, and is not asked for copies.
    pub(super) fn weak_replication(&self, replication: Replication) -> Vec<Hazard> {
        let Replication { replicas, brokers } = replication;
        let copies = match self.get("min.insync.replicas") {
            Some(least @ 2..) if least >= replicas => {
                Some(Hazard::NoSpareReplica { least, replicas })
            }
            _ if replicas == 1 => (brokers > 1).then_some(Hazard::OneReplica),
            Some(1) => Some(Hazard::OneInSync),
            _ => None,
        };
        let is_unclean = self.get("unclean.leader.election.enable") == Some(true);
        let election = is_unclean.then_some(Hazard::UncleanElection);
        copies.into_iter().chain(election).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_three_replicas_with_two_in_sync_or_a_lone_broker_pass() {
        let hazards = |least: usize, replicas, brokers| {
            let settings = [("min.insync.replicas".into(), least.to_string())];
            TopicSettings(settings.into()).weak_replication(Replication { replicas, brokers })
        };
        assert_eq!([hazards(2, 3, 3), hazards(1, 1, 1)], [[], []]);
        assert_eq!(hazards(1, 1, 3), [Hazard::OneReplica]);
        assert_eq!(hazards(1, 3, 3), [Hazard::OneInSync]);
        let (least, replicas) = (3, 3);
        let no_spare = Hazard::NoSpareReplica { least, replicas };
        assert_eq!(hazards(3, 3, 3), [no_spare]);
    }
}
