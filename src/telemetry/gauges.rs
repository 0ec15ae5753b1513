//! The metrics that say how things are now.
//!
//! They are made anew for each scrape, so a partition's series go when the partition does.

use std::time::Instant;

use metrics_exporter_prometheus::PrometheusBuilder;

use super::counters::Registry;
use super::status::{Facts, Figures, Status};
use super::watch::seconds_since;

pub fn render(status: &Status) -> String {
    let it = Registry(PrometheusBuilder::new().build_recorder());
    let is_ready = status.unready_because(Instant::now()).is_empty();
    let facts = status.lock();
    worker(&it, &facts, is_ready);
    partitions(&it, &facts);
    // Until it has joined, a worker that cannot reach Kafka knows of no orders, which is not none.
    if facts.has_joined || !matches!(facts.brokers, Some(Err(_))) {
        books(&it, &facts);
    }
    drop(facts);
    let build = [
        ("version", env!("CARGO_PKG_VERSION")),
        ("solver_version", &*crate::solver::VERSION.to_string()),
    ];
    it.set_gauge("ealp_build_info", "Always 1.", &build, 1.0);
    process(&it) + &it.0.handle().render()
}

fn worker(it: &Registry, facts: &Facts, is_ready: bool) {
    let halted = facts
        .partitions
        .values()
        .filter(|it| it.halt.get().is_some());
    let restoring = (facts.partitions.values())
        .filter(|it| it.halt.get().is_none() && !it.figures().is_restored);
    for (name, help, value) in [
        (
            "ealp_ready",
            "Whether /ready passes.",
            usize::from(is_ready),
        ),
        (
            "ealp_brokers_reachable",
            "Whether the last probe reached Kafka.",
            usize::from(facts.brokers == Some(Ok(()))),
        ),
        (
            "ealp_owned_partitions",
            "Input partitions that this worker owns.",
            facts.partitions.len(),
        ),
        (
            "ealp_restoring_partitions",
            "Owned partitions that are being restored.",
            restoring.count(),
        ),
        (
            "ealp_halted_partitions",
            "Owned partitions whose work has stopped until a person acts.",
            halted.count(),
        ),
        (
            "ealp_compacted_topics",
            "Input and output topics that were compacted at start-up.",
            facts.compacted_topics,
        ),
    ] {
        it.set_gauge(name, help, &[], value as f64);
    }
    for (topic, time) in &facts.topic_losses {
        it.set_gauge(
            "ealp_topic_lost_timestamp_seconds",
            "When an output topic was last found deleted, or 0.",
            &[("topic", topic)],
            (time / 1000) as f64,
        );
    }
}

fn partitions(it: &Registry, facts: &Facts) {
    for (number, partition) in &facts.partitions {
        let figures = *partition.figures();
        for (name, help, value) in [
            (
                "ealp_restore_progress_ratio",
                "The share of a partition's state that is read.",
                Some(figures.restore_progress),
            ),
            (
                "ealp_consumer_lag",
                "Input offsets from the committed position to the high watermark.",
                figures.lag.map(|it| it as f64),
            ),
            (
                "ealp_input_blocked_seconds",
                "How long a producer's open transaction has held the input back, or 0.",
                Some(figures.blocked.map_or(0.0, |(_, time)| time.as_secs_f64())),
            ),
        ] {
            if let Some(value) = value {
                it.set_gauge(name, help, &[("partition", &number.to_string())], value);
            }
        }
    }
}

fn books(it: &Registry, facts: &Facts) {
    let mut books = facts.lost.clone();
    books.extend((facts.partitions.iter()).map(|(number, it)| (*number, *it.figures())));
    let total = |figure: fn(&Figures) -> usize| books.values().map(figure).sum::<usize>() as f64;
    let longest = |since: fn(&Figures) -> Option<i64>| {
        (books.values().filter_map(since).min()).map_or(0.0, seconds_since)
    };
    for (name, help, value) in [
        (
            "ealp_open_orders",
            "Orders with no completion yet.",
            total(|it| it.book.open),
        ),
        (
            "ealp_oldest_idle_order_age_seconds",
            "The longest that one of them with fills has had no event, or 0.",
            longest(|it| it.idle_since),
        ),
        (
            "ealp_waiting_orders",
            "Completed orders that are not allocated as they stand.",
            total(|it| it.book.waiting),
        ),
        (
            "ealp_oldest_waiting_order_age_seconds",
            "How long the oldest of them has waited, or 0.",
            longest(|it| it.book.waiting_since),
        ),
        (
            "ealp_held_orders",
            "Orders within their retention, allocated or not.",
            total(|it| it.book.orders),
        ),
        (
            "ealp_held_fills",
            "Fills of those orders.",
            total(|it| it.book.fills),
        ),
        (
            "ealp_state_bytes",
            "The journals that a restore would read, uncompressed.",
            total(|it| it.state_bytes as usize),
        ),
    ] {
        it.set_gauge(name, help, &[], value);
    }
}

/// Sets the usual `process_` gauges, and returns the text of the one counter among them.
fn process(registry: &Registry) -> String {
    let process = metrics_process::collector::collect();
    for (name, help, value) in [
        (
            "process_resident_memory_bytes",
            "Resident memory.",
            process.resident_memory_bytes,
        ),
        (
            "process_start_time_seconds",
            "When the process started, since 1970.",
            process.start_time_seconds,
        ),
        (
            "process_open_fds",
            "Open file descriptors.",
            process.open_fds,
        ),
        (
            "process_max_fds",
            "The limit of open file descriptors.",
            process.max_fds,
        ),
        ("process_threads", "Threads.", process.threads),
    ] {
        value
            .into_iter()
            .for_each(|value| registry.set_gauge(name, help, &[], value as f64));
    }
    // The counters of `metrics` are whole numbers, and whole seconds would hide a light load.
    let name = "process_cpu_seconds_total";
    let text = |seconds| {
        format!("# HELP {name} User and system time.\n# TYPE {name} counter\n{name} {seconds}\n\n")
    };
    process.cpu_seconds_total.map(text).unwrap_or_default()
}
