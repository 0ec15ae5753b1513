//! The writing end of a partition's state.
//!
//! A commit appends what changed as numbered segments, and then a checkpoint. Segments from before
//! the opening of the oldest order are deleted, so the journal is always one unbroken run and a
//! missing piece is noticed.

use std::collections::VecDeque;
use std::mem;

use super::entry::JournalEntry;
use super::format::{FORMAT, Key, StateError};
use super::rules::RuleHistory;
use super::schemes::{Inheritance, SchemeHistory, SchemeWriter};
use super::segments;
use super::stored::{CutPoint, StoredState};
use crate::book::{Book, Change, OrderNumber, Step};
use crate::output::Record;
use crate::schema::state::v1::{Checkpoint, Segment};

/// The most segments deleted in one commit.
const DELETED_AT_ONCE: usize = 10_000;

/// Turns what a book has changed into the records of a commit.
pub struct Journal {
    /// The next checkpoint. The journal keeps its own fields of it, and the owner the rest.
    pub checkpoint: Checkpoint,
    pub rules: RuleHistory,
    schemes: SchemeWriter,
    /// The entries since the last commit.
    entries: Vec<u8>,
    /// Where the entries since the last commit will land.
    next: CutPoint,
    /// Each commit that opened orders, with the last that it opened.
    openings: VecDeque<(OrderNumber, CutPoint)>,
    /// The bytes written before the first segment.
    bytes_cut: u64,
    /// Segments outside the journal that are still to be deleted.
    stale: VecDeque<u64>,
}

impl Journal {
    /// An empty journal and book, which take the place of whatever is `stored`.
    pub fn replacing(
        stored: &StoredState,
        mut checkpoint: Checkpoint,
        rules: RuleHistory,
    ) -> (Self, Book) {
        let after_stored = stored
            .segments
            .last_key_value()
            .map_or(0, |(number, _)| number + 1);
        checkpoint.first_segment = after_stored;
        checkpoint.next_segment = after_stored;
        checkpoint.receipts_from = checkpoint.position;
        let book = rules.resume_book(Default::default());
        let schemes =
            SchemeWriter::replacing(&stored.schemes, SchemeHistory::default(), &mut checkpoint);
        (
            Self {
                schemes,
                ..Self::at(checkpoint, rules, stored, VecDeque::new(), 0)
            },
            book,
        )
    }

    /// Gives a journal and book that are new what held before their first record.
    pub fn inherit(&mut self, book: &mut Book, inheritance: Inheritance) {
        inheritance.hand_to(book);
        self.schemes.prepend(inheritance.schemes);
        self.checkpoint.inherited_closed_days = inheritance.closed_days;
    }

    /// Makes the book again from its stored journal, which has `checkpoint` and `rules`.
    pub fn restore(
        mut stored: StoredState,
        mut checkpoint: Checkpoint,
        rules: RuleHistory,
        mut beat: impl FnMut(),
    ) -> Result<(Self, Book), StateError> {
        let mut book = rules.resume_book(checkpoint.watermark()?);
        rules.bring_into_force(&mut book, checkpoint.position);
        let history = stored.schemes()?;
        history.adopt_into(&mut book);
        let schemes = SchemeWriter::resuming(
            &stored.schemes,
            &history,
            stored.input_start,
            &mut checkpoint,
        );
        let mut openings = VecDeque::new();
        let bytes = stored.entries(|entry, cut_point| {
            let JournalEntry::Change(change) = entry else {
                return Ok(());
            };
            match &change.step {
                Step::Opened { .. } => {
                    note_opening(&mut openings, change.order, cut_point);
                    beat();
                }
                Step::Judged(standing) if standing.rules > book.rules_number() => {
                    return Err(StateError::Field("rules"));
                }
                _ => {}
            }
            book.redo(&change);
            Ok(())
        })?;
        Ok((
            Self {
                schemes,
                ..Self::at(checkpoint, rules, &stored, openings, bytes)
            },
            book,
        ))
    }

    fn at(
        checkpoint: Checkpoint,
        rules: RuleHistory,
        left: &StoredState,
        openings: VecDeque<(OrderNumber, CutPoint)>,
        bytes: u64,
    ) -> Self {
        Self {
            next: CutPoint {
                segment: checkpoint.next_segment,
                position: checkpoint.position,
                bytes_before: bytes,
            },
            stale: left
                .segments
                .keys()
                .copied()
                .filter(|number| *number < checkpoint.first_segment)
                .collect(),
            checkpoint,
            rules,
            schemes: SchemeWriter::default(),
            entries: Vec::new(),
            openings,
            bytes_cut: 0,
        }
    }

    pub fn append(&mut self, entry: JournalEntry) {
        if let JournalEntry::Change(Change {
            step: Step::SchemeAdopted(version),
            ..
        }) = entry
        {
            return self.schemes.append(self.checkpoint.position, version);
        }
        if let JournalEntry::Change(change) = &entry
            && let Step::Opened { .. } = change.step
        {
            note_opening(&mut self.openings, change.order, self.next);
        }
        entry.write(&mut self.entries);
    }

    /// The bytes that wait for a commit.
    pub fn pending_bytes(&self) -> usize {
        self.entries.len()
    }

    /// The bytes that a restore would read.
    pub fn stored_bytes(&self) -> u64 {
        self.next.bytes_before - self.bytes_cut
    }

    /// The records of one commit, none with more than `most` bytes. The checkpoint is the last.
    pub fn seal(&mut self, book: &Book, most: usize) -> Vec<Record> {
        let entries = mem::take(&mut self.entries);
        let mut records = Vec::new();
        self.checkpoint.next_rules_segment = self.rules.save(most, &mut records);
        self.schemes.save(&mut self.checkpoint, most, &mut records);
        for segment in segments::cut(&entries, self.next.position, most) {
            records.push(Key::Segment(self.next.segment).record(Some(&segment)));
            self.next.segment += 1;
        }
        self.next.position = self.checkpoint.position;
        self.next.bytes_before += entries.len() as u64;

        self.cut_before(book.oldest_order());
        let deleted = self.stale.drain(..self.stale.len().min(DELETED_AT_ONCE));
        records.extend(deleted.map(|number| Key::Segment(number).record(None::<&Segment>)));

        self.checkpoint.format = FORMAT;
        self.checkpoint.next_segment = self.next.segment;
        self.checkpoint.set_watermark(book.watermark());
        records.push(Key::Checkpoint.record(Some(&self.checkpoint)));
        records
    }

    fn cut_before(&mut self, oldest: OrderNumber) {
        while self
            .openings
            .pop_front_if(|(last, _)| *last < oldest)
            .is_some()
        {}
        let first = self
            .openings
            .front()
            .map_or(self.next, |(_, cut_point)| *cut_point);
        if first.segment > self.checkpoint.first_segment {
            self.stale
                .extend(self.checkpoint.first_segment..first.segment);
            self.checkpoint.first_segment = first.segment;
            self.checkpoint.receipts_from = first.position;
            self.bytes_cut = first.bytes_before;
        }
    }
}

fn note_opening(
    openings: &mut VecDeque<(OrderNumber, CutPoint)>,
    order: OrderNumber,
    cut_point: CutPoint,
) {
    match openings.back_mut() {
        Some((last, same)) if same.segment == cut_point.segment => *last = order,
        _ => openings.push_back((order, cut_point)),
    }
}
