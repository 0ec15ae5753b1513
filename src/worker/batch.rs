//! What one partition has done since its last commit.

use std::time::Instant;

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;
use xxhash_rust::xxh3::xxh3_64;

use super::job::Job;
use super::step::{self, DecodedRecord, Disposition};
use super::transaction::{Outgoing, Transaction};
use crate::book::Book;
use crate::kafka::{Layout, record_time};
use crate::model::{Output, TradeEvent};
use crate::output::{DeadLetter, Encoded, Headers, Record};
use crate::state::{Journal, LastRecord, Receipt};
use crate::telemetry::{DeadLetterNote, OutputNote, Tally};

/// Decides whether an event comes in and a message goes out. Only a rebuild keeps messages back.
pub trait Gate {
    /// The other partition that has the order of an event, which `book` does not know.
    fn home(&mut self, event: &TradeEvent, book: &Book, record: &BorrowedMessage) -> Option<i32>;

    /// May change `encoded.digest` to that of the body which went out under this id before.
    fn passes(
        &mut self,
        _output: &Output,
        _encoded: &mut Encoded,
        _cause: &BorrowedMessage,
    ) -> bool {
        true
    }

    fn passes_dead_letter(&mut self, _letter: &DeadLetter, _cause: &BorrowedMessage) -> bool {
        true
    }

    /// Whether an allocation that passes goes to the FIX topic too.
    fn passes_fix(&self) -> bool {
        true
    }

    /// Adds to the headers of an allocation or exception that passes.
    fn mark(&self, headers: Headers) -> Headers {
        headers
    }
}

/// Gathers the work on one input partition, in memory, until it is sealed.
pub struct Batch<'a> {
    job: &'a Job,
    partition: i32,
    layout: Layout,
    pub journal: Journal,
    messages: Vec<Outgoing<'a>>,
    message_bytes: usize,
    tally: Tally,
}

impl<'a> Batch<'a> {
    pub fn new(job: &'a Job, layout: Layout, partition: i32, mut journal: Journal) -> Self {
        journal.checkpoint.partitions = layout.input;
        journal.checkpoint.group_id.clone_from(&job.kafka.group_id);
        journal.checkpoint.writer = fastrand::u64(..);
        // A flood that a higher limit let through must not count in full against the usual one.
        journal.checkpoint.breaker = journal.checkpoint.breaker.min(job.worker.dead_letter_limit);
        Self {
            job,
            partition,
            layout,
            journal,
            messages: Vec::new(),
            message_bytes: 0,
            tally: Tally::default(),
        }
    }

    /// Works under the present settings from here on, and logs how they differ from the last.
    pub fn adopt_present_rules(&mut self) {
        let position = self.journal.checkpoint.position;
        let changes = self.journal.rules.change(position, &self.job.rules);
        if !changes.is_empty() {
            let (partition, changes) = (self.partition, changes.join(", "));
            tracing::info!(
                partition,
                position,
                changes,
                "the rules change; booked orders keep theirs"
            );
        }
    }

    /// Whether somebody downstream is waiting for the commit.
    pub fn has_messages(&self) -> bool {
        !self.messages.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.message_bytes + self.journal.pending_bytes()
    }

    /// Applies an input record whose turn came at `start`, and keeps all that follows from it.
    /// Returns whether it was new to the book, and called for no message.
    pub fn take(
        &mut self,
        book: &mut Book,
        message: &BorrowedMessage,
        decoded: &DecodedRecord,
        start: Instant,
        gate: &mut impl Gate,
    ) -> bool {
        self.tally
            .unknown_fields
            .extend_from_slice(&decoded.ignored);
        let disposition = step::feed(
            &self.journal.rules,
            book,
            message,
            decoded,
            |event, book| (!book.knows(event)).then(|| gate.home(event, book, message))?,
        );
        self.journal.append_changes(book);
        let mut solver_time = None;
        for output in book.take_outputs() {
            let solver_time = *solver_time.get_or_insert_with(|| start.elapsed());
            self.keep_output(&output, message, gate);
            let record_time = record_time(message);
            self.tally
                .outputs
                .push(OutputNote::new(output, record_time, solver_time));
        }

        let checkpoint = &mut self.journal.checkpoint;
        checkpoint.position = message.offset() + 1;
        checkpoint.last_record = Some(last_record(message));
        checkpoint.breaker = match disposition {
            Disposition::Rejected(_) => checkpoint.breaker + 1,
            Disposition::Skipped | Disposition::Held(_) => checkpoint.breaker,
            Disposition::Applied(_) | Disposition::Repeat => checkpoint.breaker.saturating_sub(1),
        };
        let is_routine = matches!(disposition, Disposition::Applied(_)) && solver_time.is_none();
        match disposition {
            Disposition::Applied(kind) => self.tally.events[kind] += 1,
            Disposition::Repeat => self.tally.repeats += 1,
            Disposition::Skipped => self.tally.skipped += 1,
            Disposition::Rejected(rejection) | Disposition::Held(rejection) => {
                let letter = DeadLetter {
                    record: Record::copy_of(message),
                    rejection,
                    topic: message.topic().into(),
                    partition: self.partition,
                    offset: message.offset(),
                };
                if gate.passes_dead_letter(&letter, message) {
                    self.keep_dead_letter(letter);
                }
            }
        }
        is_routine
    }

    /// Adds the snapshots that are due, until they fill `room`.
    pub fn take_snapshots(&mut self, book: &mut Book, room: usize) {
        self.journal.append_changes(book);
        self.journal.append_snapshots(book, room);
    }

    /// Ends the batch, and starts the next.
    pub fn seal(&mut self, book: &mut Book) -> Transaction<'a> {
        self.journal.append_changes(book);
        self.message_bytes = 0;
        Transaction {
            partition: self.partition,
            messages: std::mem::take(&mut self.messages),
            state: self.journal.seal(book, self.job.output.value_bytes()),
            checkpoint: self.journal.checkpoint.clone(),
            tally: std::mem::take(&mut self.tally),
            new_orders: Default::default(),
        }
    }

    fn keep_output(&mut self, output: &Output, message: &BorrowedMessage, gate: &mut impl Gate) {
        let mut encoded = step::encode(
            &self.journal.rules,
            &self.job.output,
            output,
            message.offset(),
        );
        let passes = gate.passes(output, &mut encoded, message);
        if let Output::Allocation(allocation) = output {
            self.journal.append_receipt(Receipt {
                allocation_id: allocation.key.allocation_id(allocation.revision),
                order_id: allocation.key.order_id.as_str().into(),
                body: encoded.digest,
                offset: message.offset(),
            });
        }
        if passes {
            let headers = gate.mark(step::headers(&self.journal.rules, output, message));
            for record in step::records(output.key(), encoded, &headers) {
                self.keep(self.job.topic_of(output), None, record);
            }
            if let Some(topic) = self.job.topics.fix.as_ref().filter(|_| gate.passes_fix()) {
                for record in
                    step::fix_records(&self.journal.rules, output, &headers, message.offset())
                {
                    self.keep(topic, None, record);
                }
            }
        }
    }

    fn keep_dead_letter(&mut self, letter: DeadLetter) {
        self.tally.dead_letters.push(DeadLetterNote {
            offset: letter.offset,
            reason: letter.rejection.reason,
            detail: letter.rejection.detail.clone(),
        });
        // One partition keeps an input partition's dead letters in order, for a redrive.
        let partition = self.partition % self.layout.dead_letters;
        for record in letter.into_records(self.job.output.value_bytes()) {
            self.keep(&self.job.topics.dead_letters, Some(partition), record);
        }
    }

    fn keep(&mut self, topic: &'a str, partition: Option<i32>, record: Record) {
        self.message_bytes += record.size();
        self.messages.push(Outgoing {
            topic,
            partition,
            record,
        });
    }
}

pub fn last_record(message: &BorrowedMessage) -> LastRecord {
    LastRecord {
        offset: message.offset(),
        digest: xxh3_64(message.payload().unwrap_or_default()),
    }
}
