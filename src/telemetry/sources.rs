//! What the intake does, turned into log lines and metrics.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use metrics_exporter_prometheus::PrometheusBuilder;

use super::Inner;
use super::counters::Registry;
use super::tally::DeadLetterNote;
use super::throttle::Throttle;

/// What one of the intake's transactions carries. It is counted only once it has committed.
#[derive(Default)]
pub struct SourceTally {
    pub records: u64,
    pub events: u64,
    /// Records that gave no event.
    pub skipped: u64,
    /// Each with its partition of the source.
    pub dead_letters: Vec<(i32, DeadLetterNote)>,
}

#[derive(Default)]
pub(super) struct IntakeStatus(Mutex<Facts>);

#[derive(Default)]
struct Facts {
    sources: BTreeMap<String, Figures>,
    close_due_since: Option<Instant>,
}

#[derive(Default)]
struct Figures {
    records: u64,
    events: u64,
    skipped: u64,
    dead_letters: u64,
    /// By partition.
    lag: Vec<u64>,
    is_stalled: bool,
    is_unmeasured: bool,
    /// Of a close that its mapping has given.
    close_due_since: Option<Instant>,
}

/// One source's handle on the telemetry.
#[derive(Clone)]
pub struct SourceWatch {
    inner: Arc<Inner>,
    name: String,
    complaints: Arc<Throttle>,
}

impl SourceWatch {
    pub(super) fn new(inner: Arc<Inner>, name: &str) -> Self {
        inner.intake.lock().sources.entry(name.into()).or_default();
        Self {
            inner,
            name: name.into(),
            complaints: Throttle::new(1).into(),
        }
    }

    pub fn committed(&self, tally: &SourceTally) {
        self.update(|it| {
            it.records += tally.records;
            it.events += tally.events;
            it.skipped += tally.skipped;
            it.dead_letters += tally.dead_letters.len() as u64;
            it.is_stalled = false;
        });
        for (
            partition,
            DeadLetterNote {
                offset,
                reason,
                detail,
            },
        ) in &tally.dead_letters
        {
            self.inner.counters.dead_letters[*reason as usize].increment(1);
            if self.inner.rejections.admit() {
                let (source, reason) = (&self.name, reason.name());
                tracing::warn!(source, partition, offset, reason, detail, "dead letter");
            }
        }
    }

    /// Nothing is in its way, though it may have nothing to do.
    pub fn working(&self) {
        self.update(|it| it.is_stalled = false);
    }

    pub fn close_is_due(&self, is_due: bool) {
        self.update(|it| note_due(&mut it.close_due_since, is_due));
    }

    pub fn stalled(&self, cause: &str) {
        self.update(|it| it.is_stalled = true);
        self.complain(cause);
    }

    /// The offsets of each partition that are not taken in, or why that cannot be told.
    pub fn measured(&self, lag: Result<Vec<u64>, String>) {
        self.update(|it| it.is_unmeasured = lag.is_err());
        match lag {
            Ok(lag) => self.update(|it| it.lag = lag),
            Err(cause) => self.complain(&cause),
        }
    }

    fn complain(&self, cause: &str) {
        if self.complaints.admit() {
            tracing::warn!(source = self.name, "a source waits: {cause}");
        }
    }

    fn update(&self, change: impl FnOnce(&mut Figures)) {
        self.inner
            .intake
            .lock()
            .sources
            .get_mut(&self.name)
            .map(change);
    }
}

fn note_due(since: &mut Option<Instant>, is_due: bool) {
    *since = is_due.then(|| since.unwrap_or_else(Instant::now));
}

impl IntakeStatus {
    fn lock(&self) -> MutexGuard<'_, Facts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn close_is_due(&self, is_due: bool) {
        note_due(&mut self.lock().close_due_since, is_due);
    }

    pub fn render(&self) -> String {
        let (it, facts) = (
            Registry(PrometheusBuilder::new().build_recorder()),
            self.lock(),
        );
        let of_sources = facts.sources.values().filter_map(|it| it.close_due_since);
        let waited = (of_sources.chain(facts.close_due_since).min())
            .map_or(0.0, |since| since.elapsed().as_secs_f64());
        let help = "How long a close has been due and not sent, or 0.";
        it.set_gauge("ealp_close_waiting_seconds", help, &[], waited);
        for (name, figures) in &facts.sources {
            let source = ("source", name.as_str());
            for (name, help, count) in [
                (
                    "ealp_source_records_total",
                    "Records taken from a source.",
                    figures.records,
                ),
                (
                    "ealp_source_events_total",
                    "Events made of them.",
                    figures.events,
                ),
                (
                    "ealp_source_skipped_total",
                    "Those that gave no event.",
                    figures.skipped,
                ),
                (
                    "ealp_source_dead_letters_total",
                    "Those that were refused.",
                    figures.dead_letters,
                ),
            ] {
                it.counter(name, help, &[source]).absolute(count);
            }
            let is_stalled = figures.is_stalled || figures.is_unmeasured;
            let help = "Whether a source cannot be read. The log says why.";
            it.set_gauge("ealp_source_stalled", help, &[source], is_stalled.into());
            for (partition, lag) in figures.lag.iter().enumerate() {
                let help = "A source's offsets from the committed position to the high watermark.";
                let labels = [source, ("partition", &*partition.to_string())];
                it.set_gauge("ealp_source_lag", help, &labels, *lag as f64);
            }
        }
        it.0.handle().render()
    }
}
