//! The writing end of a partition's state.
//!
//! A commit appends what changed as numbered segments, and then a checkpoint. Segments from before
//! the earliest [beginning](super::beginnings) of an order are deleted, so the journal is always one
//! unbroken run and a missing piece is noticed.

use std::collections::VecDeque;
use std::mem;

use super::beginnings::{Beginnings, Noted};
use super::entry::JournalEntry;
use super::format::{FORMAT, Key};
use super::receipts::ReceiptWriter;
use super::rules::RuleHistory;
use super::schemes::{Inheritance, SchemeHistory, SchemeWriter};
use super::segments;
use super::stored::StoredState;
use crate::book::{Book, Change, Step};
use crate::output::Record;
use crate::schema::state::v1::{Checkpoint, Receipt, Segment};

/// The most segments deleted in one commit.
const DELETED_AT_ONCE: usize = 10_000;

/// Turns what a book has changed into the records of a commit.
pub struct Journal {
    /// The next checkpoint. The journal keeps its own fields of it, and the owner the rest.
    pub checkpoint: Checkpoint,
    pub rules: RuleHistory,
    schemes: SchemeWriter,
    pub(super) receipts: ReceiptWriter,
    pub(super) beginnings: Beginnings,
    /// The entries since the last commit, and the position of that.
    entries: Vec<u8>,
    from_position: i64,
    /// Segments that no longer count, and are still to be deleted.
    stale: VecDeque<Key>,
}

impl Journal {
    /// An empty journal and book, which take the place of whatever is `stored`.
    pub fn replacing(
        stored: &StoredState,
        mut checkpoint: Checkpoint,
        rules: RuleHistory,
    ) -> (Self, Book) {
        let after = |last: Option<&u64>| last.map_or(0, |number| number + 1);
        checkpoint.first_segment = after(stored.journal.keys().next_back());
        checkpoint.next_segment = checkpoint.first_segment;
        checkpoint.first_receipt_segment = after(stored.receipts.keys().next_back());
        checkpoint.next_receipt_segment = checkpoint.first_receipt_segment;
        checkpoint.receipts_from = checkpoint.position;
        let book = rules.resume_book(Default::default());
        let schemes =
            SchemeWriter::replacing(&stored.schemes, SchemeHistory::default(), &mut checkpoint);
        (Self::at(checkpoint, rules, schemes, stored), book)
    }

    /// One that knows of no entries yet.
    pub(super) fn at(
        checkpoint: Checkpoint,
        rules: RuleHistory,
        schemes: SchemeWriter,
        stored: &StoredState,
    ) -> Self {
        let mut beginnings = Beginnings::default();
        beginnings.enter(checkpoint.next_segment);
        Self {
            stale: stored.keys_before(&checkpoint).collect(),
            from_position: checkpoint.position,
            checkpoint,
            rules,
            schemes,
            receipts: ReceiptWriter::default(),
            beginnings,
            entries: Vec::new(),
        }
    }

    /// Gives a journal and book that are new what held before their first record.
    pub fn inherit(&mut self, book: &mut Book, inheritance: Inheritance) {
        inheritance.hand_to(book);
        self.schemes.prepend(inheritance.schemes);
        self.checkpoint.inherited_closed_days = inheritance.closed_days;
    }

    /// Takes what `book` has changed since the last time.
    pub fn append_changes(&mut self, book: &mut Book) {
        book.changes().iter().for_each(|it| self.append(it));
        drop(book.take_changes());
    }

    pub fn append_receipt(&mut self, receipt: Receipt) {
        self.receipts.append(receipt);
    }

    fn append(&mut self, change: &Change) {
        if let Step::SchemeAdopted(version) = &change.step {
            return (self.schemes).append(self.checkpoint.position, version.clone());
        }
        let before = self.entries.len();
        JournalEntry::write_change(change, &mut self.entries);
        (self.beginnings).note(Noted::of(change), self.entries.len() - before);
    }

    pub fn is_snapshot_due(&self) -> bool {
        self.beginnings.is_snapshot_due()
    }

    /// Appends the snapshots that are due, until they fill `room`. It must have all of `book`'s changes.
    pub fn append_snapshots(&mut self, book: &Book, room: usize) {
        let full = self.entries.len() + room;
        while self.entries.len() < full
            && let Some(order) = self.beginnings.take_due()
        {
            if let Some(snapshot) = book.snapshot(order) {
                self.append(&snapshot);
            }
        }
    }

    /// The bytes that wait for a commit.
    pub fn pending_bytes(&self) -> usize {
        self.entries.len()
    }

    /// The bytes that a restore would read.
    pub fn stored_bytes(&self) -> u64 {
        self.beginnings.bytes() + self.receipts.saved_bytes()
    }

    /// The records of one commit, none with more than `most` bytes. The checkpoint is the last.
    pub fn seal(&mut self, book: &Book, most: usize) -> Vec<Record> {
        let (checkpoint, mut records) = (&mut self.checkpoint, Vec::new());
        checkpoint.next_rules_segment = self.rules.save(most, &mut records);
        self.schemes.save(checkpoint, most, &mut records);
        self.receipts.save(book, checkpoint, most, &mut records);
        for segment in segments::cut(&mem::take(&mut self.entries), self.from_position, most) {
            records.push(Key::Segment(checkpoint.next_segment).record(Some(&segment)));
            checkpoint.next_segment += 1;
        }
        self.from_position = checkpoint.position;
        self.beginnings.enter(checkpoint.next_segment);

        self.beginnings.follow(book);
        let first = self.beginnings.earliest().segment;
        let cut = mem::replace(&mut checkpoint.first_segment, first)..first;
        self.stale.extend(cut.map(Key::Segment));
        self.stale.extend(self.receipts.cut(book, checkpoint));
        let deleted = self.stale.drain(..self.stale.len().min(DELETED_AT_ONCE));
        records.extend(deleted.map(|key| key.record(None::<&Segment>)));

        checkpoint.format = FORMAT;
        checkpoint.set_watermark(book.watermark());
        records.push(Key::Checkpoint.record(Some(checkpoint)));
        records
    }
}
