//! What a lane works with, and how it gives that to its committer.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::committer::Brokers;
use super::error::WorkerError;
use super::registry::OwnedPartition;
use super::restore::Restorer;
use super::shared::{Membership, Shared};
use super::transaction::{NewOrders, Transaction};
use super::unfit::RestoreError;
use crate::kafka::{Commit, Error, Patience, Result, Writer};
use crate::state::{self, Checkpoint, Key};

/// One partition's surroundings.
pub struct Lane<'a> {
    pub shared: &'a Shared,
    pub member: &'a dyn Membership,
    pub owned: &'a OwnedPartition,
    pub restorer: Restorer<'a>,
    pub patience: Mutex<Patience>,
}

impl Lane<'_> {
    /// Fences every other writer of the partition, unless this worker has lost it.
    pub fn open_writer(&self) -> Result<Writer> {
        self.restorer.shutdown.check()?;
        if self.member.is_lost() {
            return Err(Error::retriable(WorkerError::Dropped));
        }
        let writer = (self.shared.job).writer(self.restorer.partition, *self.patience())?;
        Ok(writer.beating(self.owned.watch.pulse()))
    }

    /// What to make of a failure to restore from the state up to the offset `end`.
    ///
    /// Once another owner has committed, compaction takes records from before `end`, and what is left
    /// of them looks damaged. That happens to a worker that was paused, and is no reason to halt.
    pub fn judge_failed_restore(&self, error: Error, end: i64) -> Error {
        if error.cause::<RestoreError>().is_none() {
            return error;
        }
        match self.last_checkpoint(end) {
            Ok(Some(_)) => Error::retriable(WorkerError::Overtaken),
            Ok(None) | Err(Error::Fatal(_)) => error,
            Err(passing) => passing,
        }
    }

    fn patience(&self) -> MutexGuard<'_, Patience> {
        self.patience.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sends claims. What it returns waits for them, and fails unless they were first.
    fn claim(&self, orders: &NewOrders) -> Result<impl FnOnce() -> Result<()>> {
        let (claims, partition) = (&self.shared.claims, self.restorer.partition);
        let claiming = claims.claim(partition, orders.time, &orders.names)?;
        Ok(move || {
            claiming.confirm(&|| self.owned.watch.beat())?;
            match (orders.names.iter()).all(|name| claims.claimant(*name) == Some(partition)) {
                true => Ok(()),
                false => Err(Error::retriable(WorkerError::Contested)),
            }
        })
    }
}

impl Brokers for Lane<'_> {
    type Writer = Writer;

    fn fence(&self) -> Result<Writer> {
        // The failure may be an output topic that was deleted.
        let Shared {
            job,
            cluster,
            provisioning,
            telemetry,
            ..
        } = self.shared;
        cluster.partitions(&job.topics.input)?;
        let alone = provisioning.lock().unwrap_or_else(PoisonError::into_inner);
        (job.provisioner(cluster)).prepare_telling(&|topic| telemetry.topic_lost(topic))?;
        drop(alone);
        self.open_writer()
    }

    fn last_checkpoint(&self, from: i64) -> Result<Option<Checkpoint>> {
        let (extent, mut last) = (
            self.restorer.proven_extent(self.shared.claims.appender())?,
            None,
        );
        let beat = |_| self.owned.watch.beat();
        self.restorer
            .scan(from.max(extent.start)..extent.end, beat, |_, key, value| {
                if key.and_then(Key::decode) == Some(Key::Checkpoint) {
                    last = value.map(state::decode).transpose()?;
                }
                Ok(())
            })?;
        Ok(last)
    }

    fn send(&self, writer: &mut Writer, transaction: &Transaction) -> Result<Commit> {
        let (start, patience) = (Instant::now(), *self.patience());
        let (topics, claimed) = (
            &self.shared.job.topics,
            self.claim(&transaction.new_orders)?,
        );
        let sent = transaction.commit(topics, writer, || self.member.metadata(), claimed);
        *self.patience() = match sent {
            Ok(_) => patience.after_success(start.elapsed()),
            Err(_) => patience.after_failure(transaction.bytes(), start.elapsed()),
        };
        sent
    }

    fn idle(&self, writer: &Writer) {
        writer.idle();
    }

    fn back_off(&self, failure: &Error, pause: Duration) -> Result<()> {
        // Only a restore takes the order out of the book again.
        if let Some(WorkerError::Contested) = failure.cause() {
            return Err(failure.clone());
        }
        self.owned.watch.aborted(&failure.to_string());
        self.owned.watch.beat();
        self.restorer.shutdown.wait(pause);
        self.restorer.shutdown.check()
    }
}
