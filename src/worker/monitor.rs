//! What only the brokers know: whether they are there, the lag, and changes to the topics.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::error::WorkerError;
use super::group::Member;
use super::shared::Shared;
use crate::kafka::{Error, Result, ends};

pub const PROBE_TIMEOUT: Duration = Duration::from_secs(3);

const PERIOD: Duration = Duration::from_secs(1);

/// An offset of each partition.
type Offsets = BTreeMap<i32, i64>;

struct Monitor<'a> {
    shared: &'a Shared,
    /// It reads committed records, so its ends are those before any open transaction.
    member: &'a Member,
    /// Where an open transaction holds each input partition back, and since when.
    blocked: BTreeMap<i32, (i64, Instant)>,
    outputs: Vec<OutputTopic>,
}

/// Tells by its ends whether a topic has been deleted, even if it has been made again since.
#[derive(Default)]
struct OutputTopic {
    ends: Offsets,
    /// The looks in a row that found it short of them. One may be a stale answer.
    doubts: u32,
}

/// Runs until the worker stops.
pub fn watch(shared: &Shared, member: &Member) {
    let input = &shared.job.topics.input;
    let mut monitor = Monitor {
        shared,
        member,
        blocked: BTreeMap::new(),
        outputs: shared
            .job
            .outputs()
            .iter()
            .map(|_| OutputTopic::default())
            .collect(),
    };
    while !shared.shutdown.wait(PERIOD) {
        match shared.cluster.partitions_within(input, PROBE_TIMEOUT) {
            // A broker that has just started may know of fewer partitions, but never of more.
            Ok(Some(count)) if count > shared.layout.input => {
                shared.shutdown.fail(Error::fatal(WorkerError::InputGrew {
                    topic: input.clone(),
                    before: shared.layout.input,
                    now: count,
                }))
            }
            Ok(Some(_)) => {
                shared.telemetry.brokers(Ok(()));
                if let Err(error) = (monitor.measure_lag()).and_then(|()| monitor.look_at_outputs())
                {
                    tracing::debug!("{error}");
                }
            }
            Ok(None) => {
                shared
                    .telemetry
                    .brokers(Err(format!("the input topic {input} is gone")));
                for owned in shared.registry.partitions().values() {
                    owned.is_in_doubt.store(true, Ordering::Relaxed);
                }
            }
            Err(error @ Error::Fatal(_)) => shared.shutdown.fail(error),
            Err(error) => shared.telemetry.brokers(Err(error.to_string())),
        }
    }
}

impl Monitor<'_> {
    fn measure_lag(&mut self) -> Result<()> {
        let (input, partitions) = (
            &self.shared.job.topics.input,
            self.shared.registry.partitions(),
        );
        self.blocked.retain(|it, _| partitions.contains_key(it));
        // Taken before the ends, none can be past its end.
        let earlier: Offsets = (partitions.iter())
            .map(|(partition, owned)| (*partition, owned.position.load(Ordering::Relaxed)))
            .collect();
        let numbers = || partitions.keys().copied();
        let high_watermarks = self.shared.cluster.ends(input, numbers(), PROBE_TIMEOUT)?;
        let stable_ends = ends(self.member, input, numbers(), PROBE_TIMEOUT)?;
        for (partition, end) in high_watermarks {
            let owned = &partitions[&partition];
            if let position @ 0.. = owned.position.load(Ordering::Relaxed) {
                owned.watch.lag((end - position).max(0) as u64);
            }
            if end < earlier[&partition] {
                owned.is_in_doubt.store(true, Ordering::Relaxed);
            }
            let before = self.blocked.remove(&partition);
            let stable = stable_ends.get(&partition).filter(|stable| **stable < end);
            let blocked = stable.map(|&stable| {
                (before.filter(|(offset, _)| *offset == stable)).unwrap_or((stable, Instant::now()))
            });
            self.blocked.extend(blocked.map(|it| (partition, it)));
            (owned.watch).blocked(blocked.map(|(offset, since)| (offset, since.elapsed())));
        }
        Ok(())
    }

    fn look_at_outputs(&mut self) -> Result<()> {
        let Shared { job, cluster, .. } = self.shared;
        for (topic, name) in self.outputs.iter_mut().zip(job.outputs()) {
            let ends = match cluster.partitions_within(name, PROBE_TIMEOUT)? {
                Some(count) => Some(cluster.ends(name, 0..count, PROBE_TIMEOUT)?),
                None => None,
            };
            if topic.is_lost(ends) {
                self.shared.telemetry.topic_lost(name);
            }
        }
        Ok(())
    }
}

impl OutputTopic {
    /// `ends` is `None` if there is no such topic.
    fn is_lost(&mut self, ends: Option<Offsets>) -> bool {
        let is_short = |(partition, end): (&i32, &i64)| self.ends.get(partition) > Some(end);
        let is_whole = ends.as_ref().is_some_and(|it| !it.iter().any(is_short));
        self.doubts = if is_whole { 0 } else { self.doubts + 1 };
        let is_lost = self.doubts >= 3;
        if is_lost {
            self.ends.clear();
        }
        if is_whole {
            self.ends.extend(ends.into_iter().flatten());
        }
        is_lost
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_topic_that_stays_short_is_lost_and_one_stale_answer_is_no_loss() {
        let mut topic = OutputTopic::default();
        let looks = [5, 3, 5, 0, 1, 2, 3].map(|end| topic.is_lost(Some([(0, end)].into())));
        assert_eq!(looks, [false, false, false, false, false, true, false]);
    }
}
