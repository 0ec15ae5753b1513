//! What `benches/compare` runs. It drives the `ealp` binary and its rivals from outside, through
//! one real broker, and reads their CPU time and memory from `/proc`.

mod audit;
mod broker;
mod consume_loop;
mod contender;
mod delay;
mod footprint;
mod growth;
mod intake;
mod latency;
mod order;
mod ratios;
mod restore;
mod sender;
mod trial;
mod workload;

#[allow(clippy::all)]
mod proto {
    include!(concat!(env!("OUT_DIR"), "/ealp.v1.rs"));
}

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{Parser, Subcommand};

use broker::Broker;

/// Measures ealp beside Kafka Streams and a bare consume loop. The last line is a JSON object.
#[derive(Parser)]
#[command(name = "benches/compare", bin_name = "benches/compare")]
struct Options {
    #[command(subcommand)]
    measurement: Option<Measurement>,
    /// Events in the backlog
    #[arg(long, global = true, default_value_t = 2_000_000)]
    events: usize,
    /// Orders that are open at once
    #[arg(long, global = true, default_value_t = 10_000)]
    open_orders: usize,
    /// Partitions of every topic
    #[arg(long, global = true, default_value_t = 4, value_parser = clap::value_parser!(i32).range(1..))]
    partitions: i32,
    /// Events that each process works through before the clock starts
    #[arg(long, global = true, default_value_t = 500_000)]
    warm_up: usize,
    /// Runs of each contender on the plain workload, or in `drain` or `latency`
    #[arg(long, global = true, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Runs of each contender on the market workload, which takes much longer
    #[arg(long, global = true, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    market_rounds: u32,
    /// Seconds of each latency measurement
    #[arg(long, global = true, default_value_t = 15, value_parser = clap::value_parser!(u64).range(1..))]
    seconds: u64,
    /// The peer's commit intervals to try beside its default, in milliseconds
    #[arg(long, global = true, value_delimiter = ',', num_args = 0.., default_values_t = [1, 10])]
    peer_intervals: Vec<u32>,
    /// The peer's numbers of stream threads to try beside its default of one
    #[arg(long, global = true, value_delimiter = ',', num_args = 0.., default_values_t = [2, 4])]
    peer_threads: Vec<u32>,
    /// A property of the peer as NAME=VALUE, such as store=memory, or a JVM option such as -Xmx1g
    #[arg(long, global = true, allow_hyphen_values = true)]
    peer: Vec<String>,
    /// Another build of ealp to measure
    #[arg(long, global = true, default_value = env!("CARGO_BIN_EXE_ealp"), hide_default_value = true)]
    ealp: PathBuf,
    /// A broker that is already running, in place of a new one
    #[arg(long, global = true)]
    brokers: Option<String>,
    /// Milliseconds that a proxy adds to every round trip to the new broker
    #[arg(long, global = true, conflicts_with = "brokers")]
    delay: Option<u64>,
}

#[derive(Subcommand)]
enum Measurement {
    /// Drains the backlog with one contender, for tuning or profiling it
    Drain {
        contender: contender::Kind,
        #[arg(default_value = "plain")]
        feed: order::Feed,
    },
    /// The latency of one contender under a steady load, for tuning it
    Latency { contender: contender::Kind },
    /// The time and memory of a restart that holds all of the backlog
    Restore {
        #[arg(default_value = "plain")]
        feed: order::Feed,
    },
    /// The CPU that a worker uses with nothing to do
    Idle,
    /// Bytes of memory for each held fill
    Memory,
    /// Memory over three weeks of record time, with the default retention of one
    Retention,
    /// Ten times the events, the open orders and the partitions
    Scaling,
    /// Other partitions' latency while one allocates a million fills
    HugeOrder,
    /// One worker against two
    Workers,
    /// A platform's own JSON through the intake, against protobuf on the input
    Intake,
    /// All from `idle` to `workers`
    Others,
    #[command(hide = true)]
    ConsumeLoop(consume_loop::Job),
}

fn main() -> Result<()> {
    // `cargo test --all-targets` runs this too, and only `cargo bench` passes `--bench`.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let options = Options::parse_from(std::env::args().filter(|argument| argument != "--bench"));
    let broker = || {
        Broker::start(
            options.brokers.as_deref(),
            options.delay.map(Duration::from_millis),
        )
    };
    let figures = match &options.measurement {
        Some(Measurement::ConsumeLoop(job)) => return consume_loop::run(job),
        None => ratios::compare(&broker()?, &options)?,
        Some(Measurement::Drain { contender, feed }) => {
            ratios::drain(&broker()?, &options, *contender, *feed)?
        }
        Some(Measurement::Latency { contender }) => {
            ratios::latency(&broker()?, &options, *contender)?
        }
        Some(Measurement::Restore { feed }) => restore::restore(&broker()?, &options, *feed)?,
        Some(Measurement::Idle) => footprint::idle(&broker()?, &options)?,
        Some(Measurement::Memory) => footprint::memory(&broker()?, &options)?,
        Some(Measurement::Retention) => footprint::retention(&broker()?, &options)?,
        Some(Measurement::Scaling) => growth::scaling(&broker()?, &options)?,
        Some(Measurement::HugeOrder) => growth::huge_order(&broker()?, &options)?,
        Some(Measurement::Workers) => growth::workers(&broker()?, &options)?,
        Some(Measurement::Intake) => intake::compare(&broker()?, &options)?,
        Some(Measurement::Others) => {
            let broker = broker()?;
            serde_json::json!({
                "memory": footprint::memory(&broker, &options)?,
                "retention": footprint::retention(&broker, &options)?,
                "idle": footprint::idle(&broker, &options)?,
                "scaling": growth::scaling(&broker, &options)?,
                "huge_order": growth::huge_order(&broker, &options)?,
                "workers": growth::workers(&broker, &options)?,
            })
        }
    };
    println!("{figures}");
    Ok(())
}

/// The least value that `share` of all are at or below.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let rank = (values.len() as f64 * share).ceil() as usize;
    values.get(rank.max(1) - 1).copied().unwrap_or(f64::NAN)
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

fn rounded(figure: f64) -> f64 {
    (figure * 1000.0).round() / 1000.0
}
