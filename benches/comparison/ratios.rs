//! The comparison: every contender on the same backlog, in alternating rounds.

use anyhow::Result;
use serde_json::{Value, json};

use crate::audit::audit;
use crate::broker::Broker;
use crate::contender::Kind;
use crate::order::Feed;
use crate::trial::{Drain, Trial};
use crate::workload::{Shape, Workload};
use crate::{Options, latency, median, quantile, rounded};

/// What each of the peer's stream threads adds to its heap, when it has more than one.
const HEAP_MEGABYTES_PER_THREAD: u32 = 96;

/// The peer's, in milliseconds. On a slow machine it cannot keep up with a shorter one.
const DEFAULT_COMMIT_INTERVAL: u32 = 100;

struct Comparison<'a> {
    broker: &'a Broker,
    options: &'a Options,
    warm_up: Workload,
    backlog: Workload,
    steady: Workload,
}

struct Run {
    kind: Kind,
    drain: Drain,
    /// Milliseconds, one for each order.
    latencies: Vec<f64>,
    dispersion: Option<f64>,
}

/// One contender's medians.
struct Summary {
    per_second: f64,
    per_cpu_second: f64,
    peak_megabytes: f64,
    p99_milliseconds: f64,
}

pub fn warm_up(options: &Options, feed: Feed) -> Workload {
    let shape = Shape::new(options.warm_up, options.open_orders / 10);
    Workload::generate(1, &Shape { feed, ..shape })
}

pub fn backlog(options: &Options, feed: Feed) -> Workload {
    let shape = Shape::new(options.events, options.open_orders);
    Workload::generate(2, &Shape { feed, ..shape })
}

pub fn compare(broker: &Broker, options: &Options) -> Result<Value> {
    let plain = Comparison::new(broker, options, Feed::Plain);
    // The broker's JVM needs warming too, or the first contender would pay for that.
    Trial::of(Kind::Ealp, broker, options)?.drain(&plain.warm_up)?;
    let kinds = [Kind::Consume, Kind::Streams, Kind::Ealp, Kind::BestFit];
    // The peer's latency on its default is its commit interval, and the same in every round.
    let has_latency = |kind, round| kind == Kind::BestFit || (kind == Kind::Streams && round == 0);
    let [consume, streams, paper, best_fit] = plain.rounds(kinds, options.rounds, has_latency)?;

    let mut best_interval = (DEFAULT_COMMIT_INTERVAL, streams.p99_milliseconds);
    for &interval in &options.peer_intervals {
        let p99 = plain.peer_p99(interval)?;
        if p99 < best_interval.1 {
            best_interval = (interval, p99);
        }
    }
    let mut best_threads = (1, streams.per_second);
    for &threads in &options.peer_threads {
        let per_second = plain.peer_per_second(threads)?;
        if per_second > best_threads.1 {
            best_threads = (threads, per_second);
        }
    }
    drop(plain);

    let market = Comparison::new(broker, options, Feed::Market);
    let kinds = [Kind::Streams, Kind::Ealp, Kind::BestFit];
    let [market_streams, market_paper, market_best_fit] =
        market.rounds(kinds, options.market_rounds, |_, _| false)?;

    let efficiency =
        |ours: &Summary, theirs: &Summary| rounded(ours.per_cpu_second / theirs.per_cpu_second);
    let memory =
        |ours: &Summary, theirs: &Summary| rounded(ours.peak_megabytes / theirs.peak_megabytes);
    Ok(json!({
        "cpu_efficiency_vs_streams": efficiency(&paper, &streams),
        "memory_vs_streams": memory(&paper, &streams),
        "market_cpu_efficiency_vs_streams": efficiency(&market_best_fit, &market_streams),
        "market_cpu_efficiency_vs_streams_by_paper": efficiency(&market_paper, &market_streams),
        "market_memory_vs_streams": memory(&market_best_fit, &market_streams),
        "throughput_vs_consume_loop": rounded(paper.per_second / consume.per_second),
        "throughput_vs_streams_at_best_threads": rounded(paper.per_second / best_threads.1),
        "streams_best_threads": best_threads.0,
        "best_fit_vs_paper": rounded(best_fit.per_second / paper.per_second),
        "p99_latency_vs_streams": rounded(best_fit.p99_milliseconds / streams.p99_milliseconds),
        "streams_best_commit_interval_ms": best_interval.0,
        "p99_latency_vs_streams_at_best_interval":
            rounded(best_fit.p99_milliseconds / best_interval.1),
    }))
}

pub fn drain(broker: &Broker, options: &Options, kind: Kind, feed: Feed) -> Result<Value> {
    let comparison = Comparison::new(broker, options, feed);
    let [summary] = comparison.rounds([kind], options.rounds, |_, _| false)?;
    Ok(json!({
        "events_per_second": summary.per_second.round(),
        "events_per_cpu_second": summary.per_cpu_second.round(),
        "peak_megabytes": summary.peak_megabytes.round(),
    }))
}

pub fn latency(broker: &Broker, options: &Options, kind: Kind) -> Result<Value> {
    let comparison = Comparison::new(broker, options, Feed::Plain);
    let [summary] = comparison.rounds([kind], options.rounds, |_, _| true)?;
    Ok(json!({ "p99_milliseconds": rounded(summary.p99_milliseconds) }))
}

impl<'a> Comparison<'a> {
    fn new(broker: &'a Broker, options: &'a Options, feed: Feed) -> Self {
        let backlog = backlog(options, feed);
        let name = match feed {
            Feed::Plain => "Plain",
            Feed::Market => "Market",
        };
        println!(
            "{name}: {} events of {} orders, up to {} open at once, on {} partitions",
            backlog.events(),
            backlog.orders.len(),
            options.open_orders,
            options.partitions
        );
        Self {
            broker,
            options,
            warm_up: warm_up(options, feed),
            backlog,
            steady: latency::workload(options.seconds),
        }
    }

    /// Runs each contender once a round, each round in another order.
    fn rounds<const N: usize>(
        &self,
        kinds: [Kind; N],
        rounds: u32,
        has_latency: impl Fn(Kind, usize) -> bool,
    ) -> Result<[Summary; N]> {
        let mut runs = Vec::new();
        for round in 0..rounds as usize {
            println!("Round {}", round + 1);
            for turn in 0..N {
                let kind = kinds[(round + turn) % N];
                runs.push(self.run(kind, has_latency(kind, round))?);
            }
        }
        println!("Medians");
        Ok(kinds.map(|kind| summarise(kind, &runs)))
    }

    fn run(&self, kind: Kind, with_latency: bool) -> Result<Run> {
        let mut trial = Trial::of(kind, self.broker, self.options)?;
        trial.work_through(&self.warm_up)?;
        let drain = trial.drain(&self.backlog)?;
        let mut sent = vec![&self.warm_up, &self.backlog];
        let mut latencies = Vec::new();
        if with_latency {
            latencies = self.latencies(&trial)?;
            sent.push(&self.steady);
        }
        let run = Run {
            kind,
            drain,
            latencies,
            dispersion: audit(&trial, kind, &sent)?,
        };
        summarise(kind, std::slice::from_ref(&run));
        Ok(run)
    }

    fn peer_p99(&self, interval: u32) -> Result<f64> {
        let mut trial = Trial::new(self.broker, self.options.partitions)?;
        let property = format!("commit.interval.ms={interval}");
        trial.start(Kind::Streams, self.options, std::slice::from_ref(&property))?;
        trial.work_through(&self.warm_up)?;
        let latencies = self.latencies(&trial)?;
        audit(&trial, Kind::Streams, &[&self.warm_up, &self.steady])?;
        let [p50, p99] = [0.5, 0.99].map(|share| quantile(latencies.iter().copied(), share));
        println!("Kafka Streams with {property}: p50 {p50:.0} ms, p99 {p99:.0} ms");
        Ok(p99)
    }

    fn peer_per_second(&self, threads: u32) -> Result<f64> {
        let mut trial = Trial::new(self.broker, self.options.partitions)?;
        let changes = [
            format!("num.stream.threads={threads}"),
            format!("-Xmx{}m", threads * HEAP_MEGABYTES_PER_THREAD),
        ];
        trial.start(Kind::Streams, self.options, &changes)?;
        trial.work_through(&self.warm_up)?;
        let drain = trial.drain(&self.backlog)?;
        audit(&trial, Kind::Streams, &[&self.warm_up, &self.backlog])?;
        println!(
            "Kafka Streams with {threads} threads: {:.0} events/s, {:.0} events/CPU s, {:.0} MB",
            drain.per_second(),
            drain.per_cpu_second(),
            drain.peak_megabytes
        );
        Ok(drain.per_second())
    }

    fn latencies(&self, trial: &Trial) -> Result<Vec<f64>> {
        let samples = latency::measure(self.broker, &trial.topics, &self.steady)?;
        Ok(samples.iter().map(|sample| sample.milliseconds).collect())
    }
}

/// Prints a line with the medians of one contender's runs, and returns them.
fn summarise(kind: Kind, runs: &[Run]) -> Summary {
    let runs = || runs.iter().filter(|run| run.kind == kind);
    let timed = || runs().filter(|run| !run.latencies.is_empty());
    let latency = |share| median(timed().map(|run| quantile(run.latencies.iter().copied(), share)));
    let summary = Summary {
        per_second: median(runs().map(|run| run.drain.per_second())),
        per_cpu_second: median(runs().map(|run| run.drain.per_cpu_second())),
        peak_megabytes: median(runs().map(|run| run.drain.peak_megabytes)),
        p99_milliseconds: latency(0.99),
    };
    print!(
        "  {:<15}{:>8.0} events/s {:>8.0} events/CPU s {:>5.0} MB",
        kind.name(),
        summary.per_second,
        summary.per_cpu_second,
        summary.peak_megabytes
    );
    if let Some(dispersion) = runs().find_map(|run| run.dispersion) {
        print!("  dispersion {dispersion:.2}");
    }
    if timed().next().is_some() {
        print!("  p50 {:.0} ms, p99 {:.0} ms", latency(0.5), latency(0.99));
    }
    println!();
    summary
}
