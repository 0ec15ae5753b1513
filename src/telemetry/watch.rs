//! What happens on one partition, turned into log lines and metrics.

use std::sync::Arc;
use std::time::Duration;

use super::Inner;
use super::status::Partition;
use super::tally::{OutputNote, Tally};
use crate::model::{Action, Allocation, BookSize, Output, RecordTime};

/// A producer's transaction that stays open for longer is logged.
const BLOCKED: Duration = Duration::from_secs(10);

/// One owned partition's handle on the telemetry.
pub struct PartitionWatch {
    inner: Arc<Inner>,
    number: i32,
    partition: Arc<Partition>,
}

impl PartitionWatch {
    pub(super) fn new(inner: Arc<Inner>, number: i32) -> Self {
        let partition = Arc::new(Partition::new());
        inner
            .status
            .lock()
            .partitions
            .insert(number, partition.clone());
        Self {
            inner,
            number,
            partition,
        }
    }

    /// The partition's loop is turning. Called also while brokers are away.
    pub fn beat(&self) {
        self.partition.pulse.beat();
    }

    /// Beats from elsewhere.
    pub fn pulse(&self) -> impl Fn() + Send + Sync + use<> {
        let partition = self.partition.clone();
        move || partition.pulse.beat()
    }

    /// The partition's work has stopped for good, and that of the others goes on.
    pub fn halted(&self, cause: &str) {
        tracing::error!(partition = self.number, "halted: {cause}");
        self.partition.halt.get_or_init(|| cause.into());
    }

    /// Offsets of the state partition that are read, out of how many. A restore can start again.
    pub fn restoring(&self, done: u64, total: u64) {
        let mut figures = self.partition.figures();
        figures.is_restored = false;
        figures.restore_progress = done as f64 / total.max(1) as f64;
    }

    pub fn restored(&self, took: Duration) {
        self.inner.counters.restore_time.record(took);
        let mut figures = self.partition.figures();
        (figures.is_restored, figures.restore_progress) = (true, 1.0);
    }

    /// Input offsets from the committed position to the high watermark.
    pub fn lag(&self, offsets: u64) {
        self.partition.figures().lag = Some(offsets);
    }

    /// The offset at which an open transaction holds the input back, and for how long it has.
    pub fn blocked(&self, now: Option<(i64, Duration)>) {
        let before = std::mem::replace(&mut self.partition.figures().blocked, now);
        let is_long = |it: &(i64, Duration)| it.1 > BLOCKED;
        let partition = self.number;
        match (before.filter(is_long), now.filter(is_long)) {
            (None, Some((offset, _))) => tracing::warn!(
                partition,
                offset,
                "a producer's open transaction holds back the input; have it commit or abort, or find it with `kafka-transactions.sh describe-producers`"
            ),
            (Some(_), None) => tracing::info!(partition, "the open transaction has ended"),
            _ => {}
        }
    }

    /// The last event of the order that has had fills and no completion for longest.
    pub fn idle_since(&self, time: Option<RecordTime>) {
        self.partition.figures().idle_since = time;
    }

    pub fn book(&self, size: BookSize, state_bytes: u64) {
        let mut figures = self.partition.figures();
        (figures.book, figures.state_bytes) = (size, state_bytes);
    }

    pub fn committed(&self, tally: Tally, took: Duration) {
        let Inner {
            counters,
            rejections,
            ..
        } = &*self.inner;
        let partition = self.number;
        counters.commits.increment(1);
        counters.commit_time.record(took);
        counters
            .events
            .iter()
            .zip(tally.events)
            .for_each(|(counter, count)| counter.increment(count));
        counters.repeats.increment(tally.repeats);
        counters.skipped.increment(tally.skipped);
        counters
            .unknown_fields
            .increment(tally.unknown_fields.len() as u64);
        if let Ok(mut log) = self.inner.unknown_fields.lock() {
            tally.unknown_fields.iter().for_each(|it| log.note(it));
        }
        for letter in &tally.dead_letters {
            counters.dead_letters[letter.reason as usize].increment(1);
            if rejections.admit() {
                let (offset, reason) = (letter.offset, letter.reason.name());
                tracing::warn!(
                    partition,
                    offset,
                    reason,
                    detail = letter.detail,
                    "dead letter"
                );
            }
        }
        for note in &tally.outputs {
            match &note.output {
                Output::Allocation(allocation) => self.allocated(allocation, note),
                Output::Exception(exception) => {
                    counters.exceptions[exception.reason as usize].increment(1);
                    if rejections.admit() {
                        let reason = exception.reason.name();
                        tracing::warn!(partition, reason, detail = exception.detail, "exception");
                    }
                }
            }
        }
    }

    pub fn aborted(&self, cause: &str) {
        self.inner.counters.aborts.increment(1);
        if self.inner.outages.admit() {
            tracing::warn!(
                partition = self.number,
                cause,
                "a transaction failed and will be tried again"
            );
        }
    }

    fn allocated(&self, allocation: &Allocation, note: &OutputNote) {
        let (counters, block) = (&self.inner.counters, &allocation.block);
        counters.allocations[allocation.action() as usize][block.method as usize].increment(1);
        counters.latency.record(seconds_since(note.record_time));
        tracing::debug!(
            revision = allocation.revision,
            "allocated {}",
            allocation.key
        );
        if allocation.action() == Action::Cancel {
            return;
        }
        counters.solver_time.record(note.solver_time);
        counters.proven_optimal[block.method as usize]
            .increment(block.fairness.proven_optimal.into());
        let ratio =
            block.fairness.price_spread.atoms() as f64 / block.average_price.atoms().abs() as f64;
        if ratio.is_finite() {
            counters.price_spread.record(ratio);
        }
    }
}

impl Drop for PartitionWatch {
    fn drop(&mut self) {
        // A lane that was slow to end may have been followed by another for the same partition.
        let partitions = &mut self.inner.status.lock().partitions;
        partitions.retain(|_, partition| !Arc::ptr_eq(partition, &self.partition));
    }
}

/// A producer's clock may be ahead of this one, so this is never below zero.
pub(super) fn seconds_since(time: RecordTime) -> f64 {
    jiff::Timestamp::now()
        .as_millisecond()
        .saturating_sub(time)
        .max(0) as f64
        / 1000.0
}
