//! What only the brokers know: whether they are there, the lag, and changes to the input topic.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::time::Duration;

use rdkafka::Offset;
use rdkafka::consumer::Consumer;

use super::error::WorkerError;
use super::group::Member;
use super::shared::Shared;
use crate::kafka::{Doing, Error, Result, client};

pub const PROBE_TIMEOUT: Duration = Duration::from_secs(3);

const PERIOD: Duration = Duration::from_secs(1);

/// Runs until the worker stops.
pub fn watch(shared: &Shared, member: &Member) {
    let input = &shared.job.topics.input;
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
                if let Err(error) = measure_lag(shared, member) {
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

fn measure_lag(shared: &Shared, member: &Member) -> Result<()> {
    let partitions = shared.registry.partitions();
    if partitions.is_empty() {
        return Ok(());
    }
    // Taken before the ends, none can be past its end.
    let earlier: BTreeMap<i32, i64> = (partitions.iter())
        .map(|(partition, owned)| (*partition, owned.position.load(Ordering::Relaxed)))
        .collect();
    let ends = partitions.keys().map(|partition| (*partition, Offset::End));
    let ends = member.offsets_for_times(
        client::offsets(&shared.job.topics.input, ends)?,
        PROBE_TIMEOUT,
    );
    for end in ends.doing("measuring the lag")?.elements() {
        let partition = end.partition();
        if let (Some(owned), Offset::Offset(end)) = (partitions.get(&partition), end.offset())
            && let position @ 0.. = owned.position.load(Ordering::Relaxed)
        {
            owned.watch.lag((end - position).max(0) as u64);
            if end < earlier[&partition] {
                owned.is_in_doubt.store(true, Ordering::Relaxed);
            }
        }
    }
    Ok(())
}
