//! Making a book again from its stored journal, as that streams past.

use std::ops::Range;

use super::beginnings::Noted;
use super::entry::JournalEntry;
use super::format::StateError;
use super::journal::Journal;
use super::receipts::ReceiptWriter;
use super::rules::RuleHistory;
use super::schemes::SchemeWriter;
use super::stored::StoredState;
use super::stream::{EntryStream, Streamed};
use crate::book::{Book, Change, PREFETCHED_AT_ONCE};
use crate::schema::state::v1::Checkpoint;

/// Give it the state records at its [`Restoration::offsets`], and then finish it.
pub struct Restoration {
    entries: EntryStream,
    journal: Journal,
    book: Book,
    /// Those that have been read, and are redone a few at a time.
    changes: Vec<Change>,
}

impl Restoration {
    /// Of the journal in `stored`, which has `checkpoint` and `rules`.
    pub fn begin(
        stored: StoredState,
        mut checkpoint: Checkpoint,
        rules: RuleHistory,
    ) -> Result<Self, StateError> {
        stored.check_journal()?;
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
        let mut journal = Journal::at(checkpoint, rules, schemes, &stored);
        journal.receipts = ReceiptWriter::resuming(&stored.receipts, &journal.checkpoint)?;
        Ok(Self {
            entries: stored.journal_entries(),
            journal,
            book,
            changes: Vec::new(),
        })
    }

    pub fn offsets(&self) -> Range<i64> {
        self.entries.offsets()
    }

    pub fn read(&mut self, offset: i64, value: &[u8]) {
        let Self {
            entries,
            journal,
            book,
            changes,
        } = self;
        entries.read(
            offset,
            value,
            |Streamed {
                 entry,
                 segment,
                 bytes,
             }| {
                journal.beginnings.enter(segment);
                let mut noted = Noted::default();
                match entry {
                    JournalEntry::Change(change)
                        if change.step.rules() > Some(book.rules_number()) =>
                    {
                        return Err(StateError::Field("rules"));
                    }
                    JournalEntry::Change(change) => {
                        noted = Noted::of(&change);
                        changes.push(change);
                        if changes.len() == PREFETCHED_AT_ONCE {
                            redo(changes, book);
                        }
                    }
                    // The first commit in the present format moves them out of the journal.
                    JournalEntry::Receipt(it) if journal.checkpoint.format == 1 => {
                        journal.receipts.append(it)
                    }
                    JournalEntry::Receipt(_) => {}
                }
                journal.beginnings.note(noted, bytes);
                Ok(())
            },
        );
    }

    pub fn finish(mut self) -> Result<(Journal, Book), StateError> {
        self.entries.finish()?;
        redo(&mut self.changes, &mut self.book);
        let beginnings = &mut self.journal.beginnings;
        beginnings.enter(self.journal.checkpoint.next_segment);
        beginnings.keep_the_last_of_each();
        Ok((self.journal, self.book))
    }
}

fn redo(changes: &mut Vec<Change>, book: &mut Book) {
    book.prefetch_numbered(changes.iter().map(|it| it.order));
    changes.iter().for_each(|change| book.redo(change));
    changes.clear();
}
