//! Holding back, in a rebuild, the messages that went out before.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::held::Held;
use super::history::Receipts;
use super::log_start::{Cause, LogStart};
use super::published::{Published, Revision, decode, read_topic};
use super::{AGED_OUT, Report, outbox};
use crate::book::Book;
use crate::kafka::{Cluster, Result};
use crate::model::{Digest, Output, Reason, TradeEvent};
use crate::output::{DeadLetter, DeadLetterReader, Encoded, Headers, Record, header};
use crate::schema::pb;
use crate::state::Checkpoint;
use crate::worker::{Gate, Job};

/// Knows what the three output topics hold, and passes only the rest.
pub(super) struct PublishedFilter<'a> {
    published: Published,
    held: Held,
    exceptions: HashSet<String>,
    /// The input offset of each dead letter, by its input partition and its content. They are matched
    /// by those, as offsets say nothing on a mirrored cluster.
    dead_letters: HashMap<(i32, u64), Vec<i64>>,
    hasher: RandomState,
    exceptions_start: LogStart,
    dead_letters_start: LogStart,
    /// The workers had been through the partition at hand up to here, if not further.
    pub done: i64,
    /// The orders that have had an exception in this run.
    raised: HashSet<Digest>,
    pub receipts: Receipts,
    /// The last revision that the input gave for each order.
    made: HashMap<Digest, u32>,
    pub selected: Range<i64>,
    /// The partition at hand began with an empty book.
    is_afresh: bool,
    mark: String,
    sent: &'static str,
    pub report: Report<'a>,
}

impl<'a> PublishedFilter<'a> {
    pub fn read(
        job: &Job,
        cluster: &Cluster,
        report: Report<'a>,
        sent: &'static str,
    ) -> Result<Self> {
        let published = Published::read(cluster, &job.topics.allocations, report.observer)?;
        let mut exceptions = HashSet::new();
        let exceptions_start = read_topic(
            cluster,
            &job.topics.exceptions,
            report.observer,
            |message| {
                exceptions
                    .extend(decode::<pb::OrderException>(message).map(|(_, it)| it.exception_id));
            },
        )?;
        let (mut dead_letters, hasher) = (HashMap::<_, Vec<_>>::new(), RandomState::new());
        let mut reader = DeadLetterReader::default();
        let dead_letters_start = read_topic(
            cluster,
            &job.topics.dead_letters,
            report.observer,
            |message| {
                if let Some(letter) = reader.read(Record::copy_of(message)) {
                    let alike = dead_letters.entry(likeness(&hasher, &letter)).or_default();
                    alike.push(letter.offset);
                }
            },
        )?;
        Ok(Self {
            held: Held::for_rebuild(job, cluster, &published, report.observer)?,
            published,
            exceptions,
            dead_letters,
            hasher,
            exceptions_start,
            dead_letters_start,
            done: 0,
            raised: HashSet::new(),
            receipts: Receipts::default(),
            made: HashMap::new(),
            selected: 0..0,
            is_afresh: true,
            mark: outbox::mark(),
            sent,
            report,
        })
    }

    /// Takes note of where the work on a partition starts.
    pub fn begin(&mut self, partition: i32, start: &Checkpoint) {
        self.is_afresh = start.rebuilding;
        if !self.is_afresh {
            // These will not come up, and must not be taken for a later record with the same bytes.
            for (&(origin, _), alike) in &mut self.dead_letters {
                alike.retain(|&offset| origin != partition || offset >= start.position);
            }
        }
    }

    /// The last offset of an input partition that a message on the allocations topic names.
    pub fn last_cause(&self, partition: i32) -> Option<i64> {
        self.published.start.last_cause(partition)
    }

    /// Whether the input has called for any message about this order.
    pub fn has_heard_of(&self, order: Digest) -> bool {
        self.made.contains_key(&order) || self.raised.contains(&order)
    }

    /// Whether the input has lost the events from which this order was last allocated.
    fn is_fragment(&self, order: Digest) -> bool {
        let made = self.made.get(&order).copied().unwrap_or(0);
        self.is_afresh && made < Revision::latest(&self.published.allocations, order)
    }

    /// `has_passed` says whether its topic's start has passed the place of the message.
    fn decide(&mut self, offset: i64, is_there: bool, is_wanted: bool, has_passed: bool) -> bool {
        let name = match (is_there, is_wanted && self.selected.contains(&offset)) {
            (true, _) => "already there",
            (false, false) => "skipped",
            (false, true) if has_passed && offset < self.done => AGED_OUT,
            (false, true) => self.sent,
        };
        self.report.count(name, 1);
        name == self.sent
    }

    /// An order that was published further than the input takes it would use its ids again.
    pub fn bar_the_rest(&mut self, book: &mut Book, partition: i32) {
        for (revision, copy) in &self.published.allocations {
            let in_book = book.revision(&copy.key);
            let is_ours = copy.origin.is_none_or(|(origin, _)| origin == partition);
            let reached = match in_book {
                Some(reached) => reached,
                None if self.is_afresh && is_ours => {
                    self.made.get(&revision.order).copied().unwrap_or(0)
                }
                None => continue,
            };
            if reached < revision.number
                && Revision::latest(&self.published.allocations, revision.order) == revision.number
            {
                book.bar(&copy.key);
                // Most such orders have simply aged out of the input, and are not worth a line.
                if in_book.is_some() {
                    let name = revision.name(&copy.key);
                    let text = format_args!(
                        "{name} stands, but the input no longer gives it; the order's later events will be TOO_LATE"
                    );
                    self.report.note("unrecoverable", text);
                }
            }
        }
    }
}

impl Gate for PublishedFilter<'_> {
    fn home(&mut self, event: &TradeEvent, _: &Book, record: &BorrowedMessage) -> Option<i32> {
        self.held.home(&event.key, record)
    }

    fn passes(&mut self, output: &Output, encoded: &mut Encoded, cause: &BorrowedMessage) -> bool {
        let (order_id, cause) = (&output.key().order_id, Cause::of(cause));
        let allocation = match output {
            Output::Allocation(allocation) => allocation,
            Output::Exception(it) => {
                let is_there = self.exceptions.contains(&it.key.exception_id(it.number));
                let is_false = it.reason == Reason::Incomplete && self.is_fragment(it.key.digest());
                let has_passed = self.exceptions_start.has_passed(order_id, cause);
                self.raised.insert(it.key.digest());
                return self.decide(cause.offset, is_there, !is_false, has_passed);
            }
        };
        let revision = Revision::of(allocation);
        self.made.insert(revision.order, revision.number);
        let copy = self
            .published
            .allocations
            .get(&revision)
            .map(|copy| copy.body);
        let receipt = self
            .receipts
            .by_revision
            .get(&revision)
            .map(|receipt| receipt.body);
        if let Some(first) = copy.or(receipt).filter(|first| *first != encoded.digest) {
            encoded.digest = first;
            let name = revision.name(&allocation.key);
            self.report.note(
                "conflicting",
                format_args!("{name} went out with another body, which stands"),
            );
            return false;
        }
        let is_superseded =
            Revision::latest(&self.published.allocations, revision.order) > revision.number;
        let has_passed = self.published.start.has_passed(order_id, cause);
        self.decide(cause.offset, copy.is_some(), !is_superseded, has_passed)
    }

    fn passes_dead_letter(&mut self, letter: &DeadLetter, cause: &BorrowedMessage) -> bool {
        let alike = self.dead_letters.get_mut(&likeness(&self.hasher, letter));
        let is_there = alike.and_then(Vec::pop).is_some();
        if !is_there && letter.rejection.reason == Reason::Misplaced {
            self.report.count("held", 1);
        }
        let has_passed = self
            .dead_letters_start
            .has_passed_dead_letter(Cause::of(cause));
        self.decide(cause.offset(), is_there, true, has_passed)
    }

    /// That topic may have what the allocations topic has lost, so it is compared afterwards.
    fn passes_fix(&self) -> bool {
        false
    }

    fn mark(&self, headers: Headers) -> Headers {
        headers.with(header::REPLAYED, &self.mark)
    }
}

/// A copy on another partition is another dead letter, and so is a record that fails again after a redrive.
fn likeness(hasher: &RandomState, letter: &DeadLetter) -> (i32, u64) {
    let record = &letter.record;
    let redriven = record.headers.get::<String>(header::REDRIVEN);
    let content = hasher.hash_one((&record.key, &record.value, redriven));
    (letter.partition, content)
}
