//! What happens on one partition, turned into log lines and metrics.

use std::sync::Arc;
use std::time::Duration;

use super::Inner;
use super::status::Partition;
use super::tally::{OutputNote, Tally};
use crate::model::{Action, Allocation, BookSize, Output, RecordTime};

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

    /// Input offsets past the committed position.
    pub fn lag(&self, offsets: u64) {
        self.partition.figures().lag = Some(offsets);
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
            if let Some(listener) = &self.inner.listener {
                listener(&note.output, note.record_time);
            }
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
