//! How the worker copes with more: events, open orders, partitions, fills in one order, workers.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::audit::audit;
use crate::broker::Broker;
use crate::contender::Kind;
use crate::order::Feed;
use crate::sender::Sender;
use crate::trial::Trial;
use crate::workload::{Shape, Workload};
use crate::{Options, latency, median, quantile, ratios, rounded};

/// The most that ealp takes in one order.
const HUGE_FILLS: usize = 1_000_000;
const HUGE_ACCOUNTS: usize = 5_000;

/// Ten times the open orders need ten times the events to fill them, so that case has both.
pub fn scaling(broker: &Broker, options: &Options) -> Result<Value> {
    let (events, open, partitions) = (
        options.events / 5,
        options.open_orders / 5,
        options.partitions,
    );
    let warm_up = Workload::generate(1, &Shape::new(events / 4, open / 4));
    let seconds = |events, open, partitions| -> Result<f64> {
        let backlog = Workload::generate(2, &Shape::new(events, open));
        let mut runs = Vec::new();
        for _ in 0..options.rounds {
            let mut trial = Trial::new(broker, partitions)?;
            trial.start(Kind::Ealp, options, &[])?;
            trial.work_through(&warm_up)?;
            runs.push(trial.drain(&backlog)?);
            audit(&trial, Kind::Ealp, &[&warm_up, &backlog])?;
        }
        let seconds = median(runs.iter().map(|run| run.seconds));
        let peak = median(runs.iter().map(|run| run.peak_megabytes));
        println!(
            "{events} events, {open} open, {partitions} partitions: {seconds:.2} s, {peak:.0} MB"
        );
        Ok(seconds)
    };
    let base = seconds(events, open, partitions)?;
    Ok(json!({
        "ten_times_the_events": rounded(seconds(10 * events, open, partitions)? / base),
        "ten_times_the_open_orders": rounded(seconds(10 * events, 10 * open, partitions)? / base),
        "ten_times_the_partitions": rounded(seconds(events, open, 10 * partitions)? / base),
    }))
}

/// The huge order goes to partition 0 while the steady load goes to all.
pub fn huge_order(broker: &Broker, options: &Options) -> Result<Value> {
    ensure!(options.partitions > 1, "this needs other partitions");
    let shape = Shape {
        accounts: HUGE_ACCOUNTS..=HUGE_ACCOUNTS,
        fills: HUGE_FILLS..=HUGE_FILLS,
        ..Shape::new(1, 1)
    };
    let (warm_up, huge) = (
        ratios::warm_up(options, Feed::Plain),
        Workload::generate(2, &shape),
    );
    let steady = latency::workload(options.seconds);
    let mut trial = Trial::of(Kind::BestFit, broker, options)?;
    trial.work_through(&warm_up)?;
    let members = broker.members(&trial.topics.group)?;

    let topics = &trial.topics;
    let samples = thread::scope(|scope| {
        let measuring = scope.spawn(|| latency::measure(broker, topics, &steady));
        thread::sleep(Duration::from_secs(3));
        let sender = Sender::new(&topics.brokers, &[])?;
        for record in huge.records() {
            sender.send(topics.record(&record).partition(0))?;
        }
        sender.drain()?;
        measuring.join().expect("measuring does not panic")
    })?;
    trial.catch_up()?;
    let stayed = members.len() == 1 && members == broker.members(&trial.topics.group)?;
    let peak = trial.contenders[0].peak_megabytes()?;
    audit(&trial, Kind::BestFit, &[&warm_up, &huge, &steady])?;

    let latency = |on_its_partition: bool, share| {
        let samples = samples.iter();
        let chosen = samples.filter(|sample| (sample.partition == 0) == on_its_partition);
        quantile(chosen.map(|sample| sample.milliseconds), share).round()
    };
    let (own, p99, worst) = (
        latency(true, 1.0),
        latency(false, 0.99),
        latency(false, 1.0),
    );
    println!(
        "A huge order: its partition waited up to {own} ms, the others p99 {p99} ms and up to {worst} ms, at {peak:.0} MB"
    );
    Ok(json!({
        "its_partition_worst_ms": own,
        "other_partitions_p99_ms": p99,
        "other_partitions_worst_ms": worst,
        "kept_group_membership": stayed,
    }))
}

pub fn workers(broker: &Broker, options: &Options) -> Result<Value> {
    let (warm_up, backlog) = (
        ratios::warm_up(options, Feed::Plain),
        ratios::backlog(options, Feed::Plain),
    );
    let per_second = |workers: usize, partitions| -> Result<f64> {
        let mut trial = Trial::new(broker, partitions)?;
        for _ in 0..workers {
            trial.start(Kind::BestFit, options, &[])?;
        }
        // A cooperative rebalance is stable for a moment between its two rounds.
        let mut unsettled = Instant::now();
        trial.wait_until(|trial| {
            if broker.members(&trial.topics.group)?.len() != workers {
                unsettled = Instant::now();
            }
            Ok(unsettled.elapsed() > Duration::from_secs(2))
        })?;
        trial.work_through(&warm_up)?;
        let drain = trial.drain(&backlog)?;
        audit(&trial, Kind::BestFit, &[&warm_up, &backlog])?;
        let cores: Vec<_> = (drain.cpu_seconds.iter().map(|cpu| cpu / drain.seconds)).collect();
        let rate = drain.per_second();
        let transactions = drain.output_offsets - backlog.orders.len() as i64;
        println!(
            "{workers} on {partitions} partitions: {rate:.0} events/s in {transactions} transactions, using {cores:.2?} cores"
        );
        Ok(rate.round())
    };
    Ok(json!({
        "one_worker_on_one_partition": per_second(1, 1)?,
        "one_worker": per_second(1, options.partitions)?,
        "two_workers": per_second(2, options.partitions)?,
    }))
}
