//! The metrics that add up over the life of the process. Every series is there from the start.

use std::time::Duration;
use std::{io, thread};

use metrics::{Counter, Histogram, Key, Label, Level, Metadata, Recorder};
use metrics_exporter_prometheus::{
    Matcher, PrometheusBuilder, PrometheusHandle, PrometheusRecorder,
};

use crate::model::{Action, Event, Method, Reason};

const SECONDS: [f64; 16] = [
    0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0, 300.0,
    3600.0,
];
const SOLVER_SECONDS: [f64; 11] = [
    1e-5, 3e-5, 1e-4, 3e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.5, 2.0,
];
const RATIOS: [f64; 10] = [0.0, 1e-7, 1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 0.001, 0.003, 0.01];

/// Each array is in the order of the model's list of its label's values.
pub struct Counters {
    pub handle: PrometheusHandle,
    pub events: [Counter; Event::KINDS.len()],
    pub repeats: Counter,
    pub skipped: Counter,
    pub unknown_fields: Counter,
    pub allocations: [[Counter; Method::ALL.len()]; Action::ALL.len()],
    pub proven_optimal: [Counter; Method::ALL.len()],
    pub exceptions: [Counter; Reason::ALL.len()],
    pub dead_letters: [Counter; Reason::ALL.len()],
    pub commits: Counter,
    pub aborts: Counter,
    pub rebalances: Counter,
    pub latency: Histogram,
    pub solver_time: Histogram,
    pub price_spread: Histogram,
    pub commit_time: Histogram,
    pub restore_time: Histogram,
}

impl Counters {
    pub fn new() -> anyhow::Result<Self> {
        let builder = PrometheusBuilder::new()
            .set_buckets(&SECONDS)?
            .set_buckets_for_metric(
                Matcher::Full("ealp_solver_duration_seconds".into()),
                &SOLVER_SECONDS,
            )?
            .set_buckets_for_metric(Matcher::Suffix("_ratio".into()), &RATIOS)?;
        let it = Registry(builder.build_recorder());
        let by_reason = |name, help| {
            Reason::ALL.map(|reason| it.counter(name, help, &[("reason", &label(reason))]))
        };
        Ok(Self {
            events: Event::KINDS.map(|kind| {
                it.counter(
                    "ealp_events_total",
                    "Events that changed the book.",
                    &[("kind", kind)],
                )
            }),
            repeats: it.counter("ealp_repeats_total", "Events that were known already.", &[]),
            skipped: it.counter(
                "ealp_skipped_total",
                "Messages that are no events, such as FIX heartbeats.",
                &[],
            ),
            unknown_fields: it.counter(
                "ealp_unknown_fields_total",
                "Members of JSON events that are no fields, and were ignored.",
                &[],
            ),
            allocations: Action::ALL.map(|action| {
                Method::ALL.map(|method| {
                    let labels = [("action", action.name()), ("method", method.name())];
                    it.counter("ealp_allocations_total", "Allocations published.", &labels)
                })
            }),
            proven_optimal: Method::ALL.map(|method| {
                let help = "New and replacing allocations that are proven optimal.";
                it.counter(
                    "ealp_proven_optimal_total",
                    help,
                    &[("method", method.name())],
                )
            }),
            exceptions: by_reason("ealp_exceptions_total", "Exceptions published."),
            dead_letters: by_reason(
                "ealp_dead_letters_total",
                "Records that could not be applied.",
            ),
            commits: it.counter("ealp_commits_total", "Transactions committed.", &[]),
            aborts: it.counter(
                "ealp_aborts_total",
                "Tries at a transaction that failed.",
                &[],
            ),
            rebalances: it.counter(
                "ealp_rebalances_total",
                "Assignments and revocations by the group.",
                &[],
            ),
            latency: it.histogram(
                "ealp_allocation_latency_seconds",
                "From the completing record's timestamp to the commit.",
            ),
            solver_time: it.histogram(
                "ealp_solver_duration_seconds",
                "Time to work out one allocation.",
            ),
            price_spread: it.histogram(
                "ealp_price_spread_ratio",
                "The spread of the accounts' averages, over the block's average.",
            ),
            commit_time: it.histogram(
                "ealp_commit_duration_seconds",
                "Time to commit a transaction, with its retries.",
            ),
            restore_time: it.histogram(
                "ealp_restore_duration_seconds",
                "Time to restore a partition.",
            ),
            handle: it.0.handle(),
        })
    }

    /// Histograms keep every sample until they are folded, which must not depend on a scrape.
    pub fn keep_up(&self) -> io::Result<()> {
        let handle = self.handle.clone();
        let upkeep = move || loop {
            thread::sleep(Duration::from_secs(5));
            handle.run_upkeep();
        };
        thread::Builder::new()
            .name("metrics".into())
            .spawn(upkeep)
            .map(drop)
    }
}

/// `odd_lot` for `REASON_ODD_LOT`.
fn label(reason: Reason) -> String {
    reason
        .name()
        .trim_start_matches("REASON_")
        .to_ascii_lowercase()
}

/// Describes and registers a series in one step, with no global recorder.
pub struct Registry(pub PrometheusRecorder);

const METADATA: Metadata = Metadata::new("ealp", Level::INFO, None);

impl Registry {
    pub fn counter(
        &self,
        name: &'static str,
        help: &'static str,
        labels: &[(&'static str, &str)],
    ) -> Counter {
        self.0.describe_counter(name.into(), None, help.into());
        self.0.register_counter(&key(name, labels), &METADATA)
    }

    pub fn set_gauge(
        &self,
        name: &'static str,
        help: &'static str,
        labels: &[(&'static str, &str)],
        value: f64,
    ) {
        self.0.describe_gauge(name.into(), None, help.into());
        self.0
            .register_gauge(&key(name, labels), &METADATA)
            .set(value);
    }

    fn histogram(&self, name: &'static str, help: &'static str) -> Histogram {
        self.0.describe_histogram(name.into(), None, help.into());
        self.0.register_histogram(&key(name, &[]), &METADATA)
    }
}

fn key(name: &'static str, labels: &[(&'static str, &str)]) -> Key {
    let labels = labels
        .iter()
        .map(|(label, value)| Label::new(*label, value.to_string()));
    Key::from_parts(name, labels.collect::<Vec<_>>())
}
