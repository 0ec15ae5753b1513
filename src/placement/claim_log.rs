//! Making claims, and following those of all workers.
//!
//! They are written outside transactions and read as they come. A claim whose transaction fails
//! stays, which is right: the record that called for it is still in the input.

use std::collections::HashSet;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rdkafka::consumer::Consumer as _;
use rdkafka::error::RDKafkaErrorCode;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::directory::{Directory, LOG_PARTITION, Name};
use super::survey::Survey;
use crate::book::Book;
use crate::kafka::client::{self, Isolation, TIMEOUT};
use crate::kafka::{
    Appender, Appending, Cluster, Doing, Error, KafkaSettings, Reader, Result, Shutdown,
    may_hide_records,
};
use crate::model::{OrderKey, RecordTime, TradeDate};
use crate::output::Record;
use crate::state::{Claim, ClaimsComplete, FORMAT, Key};

/// Keeps a claim under the least `output.max_record_bytes`.
const ORDERS_IN_A_CLAIM: usize = 1_500;

#[derive(Debug, thiserror::Error)]
#[error("reading the claims in the state topic: Kafka has stopped answering")]
struct Silence;

/// One worker's view of the claims.
pub struct ClaimLog {
    kafka: KafkaSettings,
    topic: String,
    appender: Appender,
    view: Mutex<View>,
    has_moved: Condvar,
    /// Held by the lane that claims the orders from before there were claims.
    completing: Mutex<()>,
}

#[derive(Default)]
struct View {
    directory: Directory,
    next_offset: i64,
}

/// Records that are on their way to the log.
#[must_use]
pub struct Claiming<'a> {
    log: &'a ClaimLog,
    records: Vec<Appending<'a>>,
}

impl ClaimLog {
    pub fn new(kafka: &KafkaSettings, state_topic: &str) -> Self {
        Self {
            kafka: kafka.clone(),
            topic: state_topic.into(),
            appender: Appender::new(kafka, state_topic),
            view: Mutex::default(),
            has_moved: Condvar::new(),
            completing: Mutex::default(),
        }
    }

    /// What it writes with, for others who write to the state topic.
    pub fn appender(&self) -> &Appender {
        &self.appender
    }

    /// Reads the log until `shutdown` is requested. It takes a thread of its own.
    pub fn follow(&self, shutdown: &Shutdown) -> Result<()> {
        let doing = format_args!("reading the claims in {}", self.topic);
        let consumer = self.kafka.consumer(Isolation::Uncommitted, &[])?;
        let read_from = |offset| {
            consumer.unassign().doing(doing)?;
            (consumer.assign(&client::offsets(&self.topic, [(LOG_PARTITION, offset)])?))
                .doing(doing)
        };
        read_from(Offset::Beginning)?;
        while !shutdown.is_requested() {
            let outcome = match consumer.poll(Duration::from_millis(100)) {
                Some(Ok(message)) if may_hide_records(&(self.next_offset()..message.offset())) => {
                    let outcome = self.read_across_gaps(message.offset(), shutdown);
                    read_from(Offset::Offset(self.next_offset()))?;
                    outcome
                }
                Some(Ok(message)) => self.take(&message),
                Some(Err(error)) => Err(Error::of(&error, doing)),
                None => Ok(()),
            };
            match outcome {
                Ok(()) | Err(Error::Cancelled) => {}
                Err(error) if error.code() == Some(RDKafkaErrorCode::AutoOffsetReset) => {
                    *self.view() = View::default();
                    shutdown.wait(Duration::from_millis(100));
                    read_from(Offset::Beginning)?;
                }
                Err(Error::Retriable(cause)) => tracing::debug!("{cause}"),
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Reads on to the log's present end, and at least past the `offset` that follows a gap.
    fn read_across_gaps(&self, offset: i64, shutdown: &Shutdown) -> Result<()> {
        let extent = Cluster::new(&self.kafka)?.extent(&self.topic, LOG_PARTITION)?;
        let end = extent.end.max(offset + 1);
        let stretch = self.next_offset().max(extent.start)..end;
        let reader = Reader::unsettled(&self.kafka, &self.topic, &[(LOG_PARTITION, stretch)])?;
        let still_reading = |_| self.has_moved.notify_all();
        reader.for_each_in_compacted(shutdown, still_reading, |it| self.take(it))?;
        self.view().next_offset = end;
        self.has_moved.notify_all();
        Ok(())
    }

    fn take(&self, message: &BorrowedMessage) -> Result<()> {
        let mut view = self.view();
        (view.directory.read(message.key(), message.payload())).map_err(Error::fatal)?;
        view.next_offset = message.offset() + 1;
        self.has_moved.notify_all();
        Ok(())
    }

    fn next_offset(&self) -> i64 {
        self.view().next_offset
    }

    /// The partition that has the first claim to an order.
    pub fn claimant(&self, name: Name) -> Option<i32> {
        self.view().directory.claimant(name)
    }

    /// Where an order belongs that is not in `book`, if anywhere.
    pub fn home(&self, key: &OrderKey, book: &Book) -> Option<i32> {
        let directory = &self.view().directory;
        let is_refused_here = key.trade_date <= book.watermark().forgotten_through;
        (directory.claimant(Name::of(key)))
            .or_else(|| directory.forgetter(key).filter(|_| !is_refused_here))
    }

    /// Claims orders whose records are from about `time`, and does not wait.
    pub fn claim(&self, partition: i32, time: RecordTime, names: &[Name]) -> Result<Claiming<'_>> {
        self.append(names.chunks(ORDERS_IN_A_CLAIM).map(|names| {
            Key::Claim(fastrand::u64(..)).record(Some(&Claim {
                format: FORMAT,
                partition,
                time,
                orders: names.iter().map(|it| it.0).collect(),
            }))
        }))
    }

    /// Catches up with the log. If that lacks the orders of an earlier release or of a rebuild,
    /// it claims each for the partition whose book has it. `beat` is called all the while.
    pub fn complete(&self, survey: Survey, partitions: i32, beat: &dyn Fn()) -> Result<()> {
        self.append([Key::barrier()].into_iter())?.confirm(beat)?;
        let _alone = loop {
            match self.completing.try_lock() {
                _ if self.view().directory.is_complete => return Ok(()),
                Ok(alone) => break alone,
                Err(std::sync::TryLockError::Poisoned(alone)) => break alone.into_inner(),
                Err(_) => survey.shutdown.wait(Duration::from_millis(5)),
            };
            survey.shutdown.check()?;
            beat();
        };
        let mut forgotten: (Option<TradeDate>, i32) = (None, 0);
        for partition in 0..partitions {
            beat();
            if let Some((_, book)) = survey.book(partition)? {
                let names = book.keys().map(|it| Name::of(&it)).collect();
                (self.claim_the_rest(partition, book.watermark().now, &names)?).confirm(beat)?;
                forgotten = forgotten.max((book.watermark().forgotten_through, partition));
            }
        }
        let complete = Key::ClaimsComplete.record(Some(&ClaimsComplete {
            format: FORMAT,
            forgotten_through: forgotten.0.map(|it| it.to_string()).unwrap_or_default(),
            partition: forgotten.1,
        }));
        self.append([complete].into_iter())?.confirm(beat)
    }

    /// Claims those of the orders that a partition `holds` to which it has no claim.
    pub fn claim_the_rest(
        &self,
        partition: i32,
        time: RecordTime,
        holds: &HashSet<Name>,
    ) -> Result<Claiming<'_>> {
        let view = self.view();
        let is_unclaimed = |name: &Name| !view.directory.has_claim(partition, *name);
        let unclaimed: Vec<_> = holds.iter().copied().filter(is_unclaimed).collect();
        drop(view);
        self.claim(partition, time, &unclaimed)
    }

    /// Withdraws a partition's claims from before `time` that are to no order that it `holds`.
    pub fn withdraw_spent(
        &self,
        partition: i32,
        time: RecordTime,
        holds: &HashSet<Name>,
    ) -> Result<Claiming<'_>> {
        let spent = self.view().directory.spent(partition, time, holds);
        self.append((spent.into_iter()).map(|number| Key::Claim(number).record(None::<&Claim>)))
    }

    fn append(&self, records: impl Iterator<Item = Record>) -> Result<Claiming<'_>> {
        let records = records.map(|record| self.appender.append(LOG_PARTITION, &record));
        Ok(Claiming {
            log: self,
            records: records.collect::<Result<_>>()?,
        })
    }

    fn view(&self) -> MutexGuard<'_, View> {
        self.view.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Claiming<'_> {
    /// Waits until the log has been read up to these records, and so past every earlier claim.
    pub fn confirm(self, beat: &dyn Fn()) -> Result<()> {
        let mut offsets = self.records.into_iter().map(Appending::acknowledged);
        let last = offsets.try_fold(-1, |last, offset| Ok(offset?.max(last)))?;
        let mut view = self.log.view();
        while view.next_offset <= last {
            let (next, wait) = (self.log.has_moved.wait_timeout(view, TIMEOUT))
                .unwrap_or_else(PoisonError::into_inner);
            if wait.timed_out() {
                return Err(Error::retriable(Silence));
            }
            view = next;
            beat();
        }
        Ok(())
    }
}

/// For a rebuild, with no worker running. The next one makes the claims again from the books.
pub fn withdraw_all(survey: Survey, appender: &Appender) -> Result<()> {
    let claims = survey.directory()?;
    let keys = [Key::ClaimsComplete]
        .into_iter()
        .chain(claims.numbers().map(Key::Claim));
    let keys: Vec<_> = keys.collect();
    for keys in keys.chunks(10_000) {
        let delete = |key: &Key| appender.append(LOG_PARTITION, &key.record(None::<&Claim>));
        let deletions: Vec<_> = keys.iter().map(delete).collect::<Result<_>>()?;
        for deletion in deletions {
            deletion.acknowledged()?;
        }
    }
    Ok(())
}
