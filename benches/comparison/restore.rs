//! The time and the memory that a restart takes.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use serde_json::{Value, json};

use crate::broker::Broker;
use crate::contender::Kind;
use crate::order::Feed;
use crate::trial::Trial;
use crate::workload::{Shape, Workload};
use crate::{Options, median, rounded};

/// A worker that writes no state for this long has no more snapshots to take.
const REST: Duration = Duration::from_secs(2);

/// Restarts a worker as soon as it has worked off a backlog, and again once it has come to rest.
pub fn restore(broker: &Broker, options: &Options, feed: Feed) -> Result<Value> {
    let mut trial = Trial::of(Kind::Ealp, broker, options)?;
    let shape = Shape::new(options.events, options.open_orders);
    let workload = Workload::generate(1, &Shape { feed, ..shape });
    trial.work_through(&workload)?;
    let (fills, running) = (workload.fills(), trial.contenders[0].resident_megabytes()?);
    println!(
        "{fills} fills on {} partitions, in {running:.0} MB",
        options.partitions
    );

    let restarts = |trial: &mut Trial, when: &str| -> Result<Value> {
        let runs = (0..options.rounds).map(|_| restart(trial, options));
        let runs: Vec<_> = runs.collect::<Result<_>>()?;
        let (seconds, peak) = (
            median(runs.iter().map(|it| it.0)),
            median(runs.iter().map(|it| it.1)),
        );
        println!("Restored {when} in {seconds:.2} s, with a peak of {peak:.0} MB");
        Ok(
            json!({ "seconds": rounded(seconds), "peak_memory_vs_running": rounded(peak / running) }),
        )
    };
    let after_backlog = restarts(&mut trial, "after the backlog")?;
    let state = format!("{}-state", trial.topics.group);
    let mut ends = Vec::new();
    while ends != broker.ends(&state, options.partitions)? {
        ends = broker.ends(&state, options.partitions)?;
        thread::sleep(REST);
    }
    let at_rest = restarts(&mut trial, "at rest")?;
    Ok(json!({ "fills": fills, "after_backlog": after_backlog, "at_rest": at_rest }))
}

/// The seconds from the start of a new process until it has restored all, and its peak megabytes.
fn restart(trial: &mut Trial, options: &Options) -> Result<(f64, f64)> {
    trial.contenders.remove(0).stop()?;
    let start = Instant::now();
    trial.start(Kind::Ealp, options, &[])?;
    let restored = |trial: &Trial| trial.contenders[0].log().matches(" restored ").count();
    trial.wait_until(|trial| Ok(restored(trial) >= options.partitions as usize))?;
    Ok((
        start.elapsed().as_secs_f64(),
        trial.contenders[0].peak_megabytes()?,
    ))
}
