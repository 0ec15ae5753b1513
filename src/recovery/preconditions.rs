//! What keeps `verify` from seeing all of the input and all of the output.

use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, Instant};

use crate::kafka::client::{Isolation, TIMEOUT};
use crate::kafka::{Cluster, Error, Hazard, Result, ends};
use crate::worker::Job;

/// A transaction that stays open for longer is reported.
const OPEN_TRANSACTION: Duration = Duration::from_secs(10);

/// What compaction has deleted leaves no trace, so nothing can be proven of such a topic.
pub fn refuse_compaction(job: &Job, cluster: &Cluster) -> Result<()> {
    for topic in [&job.topics.input, &job.topics.allocations] {
        if job.provisioner(cluster).settings(topic)?.is_compacted() {
            return Err(Error::fatal(Hazard::Compacted(topic.clone())));
        }
    }
    Ok(())
}

/// Describes each input partition whose records are held back by a transaction that stays open.
pub fn blocked_input(job: &Job, cluster: &Cluster) -> Result<Vec<String>> {
    let input = &job.topics.input;
    let all = 0..cluster.existing_partitions(input)?;
    let high_watermarks = cluster.ends(input, all.clone(), TIMEOUT)?;
    let consumer = job.kafka.consumer(Isolation::Committed, &[])?;
    let stable_ends = || ends(&consumer, input, all.clone(), TIMEOUT);
    let (start, mut blocked): (_, BTreeMap<i32, i64>) = (Instant::now(), stable_ends()?);
    blocked.retain(|partition, stable| high_watermarks.get(partition) > Some(stable));
    while !blocked.is_empty() && start.elapsed() < OPEN_TRANSACTION {
        thread::sleep(Duration::from_millis(100));
        let now = stable_ends()?;
        blocked.retain(|partition, stable| now.get(partition) <= Some(stable));
    }
    let describe = |(partition, stable)| {
        format!(
            "partition {partition}: an open transaction at offset {stable} of {input} hides {} offsets from the workers; have its producer commit or abort it",
            high_watermarks[&partition] - stable
        )
    };
    Ok(blocked.into_iter().map(describe).collect())
}
