//! A partition of the state topic, read to its end.

use std::collections::BTreeMap;
use std::ops::Range;

use super::format::{self, Key, StateError};
use super::receipts::ReceiptSegment;
use super::rules::{RuleHistory, RuleSet};
use super::schemes::{Inheritance, SchemeHistory};
use super::stream::EntryStream;
use crate::schema::state::v1::{Checkpoint, Segment};

/// The last value of each key. Of the journal and the receipts, which are large, only where it is.
#[derive(Default)]
pub struct StoredState {
    pub checkpoint: Option<Checkpoint>,
    pub checkpoint_offset: Option<i64>,
    /// The first offset that the input still has, if the reader knows. A restore then drops the
    /// versions of schemes that were replaced before it.
    pub input_start: i64,
    pub(super) journal: BTreeMap<u64, i64>,
    pub(super) receipts: BTreeMap<u64, (i64, ReceiptSegment)>,
    rules: BTreeMap<u64, Segment>,
    pub(super) schemes: BTreeMap<u64, Segment>,
}

impl StoredState {
    /// Takes in the next record.
    pub fn read(
        &mut self,
        offset: i64,
        key: Option<&[u8]>,
        value: Option<&[u8]>,
    ) -> Result<(), StateError> {
        let segment = || value.map(format::decode::<Segment>).transpose();
        match key.and_then(Key::decode) {
            Some(Key::Segment(number)) => {
                value.map_or(Ok(()), format::check_format)?;
                keep(&mut self.journal, number, value.map(|_| offset));
            }
            Some(Key::Receipts(number)) => {
                let outline = segment()?.map(|it| (offset, ReceiptSegment::of(&it)));
                keep(&mut self.receipts, number, outline);
            }
            Some(Key::Rules(number)) => keep(&mut self.rules, number, segment()?),
            Some(Key::Schemes(number)) => keep(&mut self.schemes, number, segment()?),
            Some(Key::Checkpoint) => {
                self.checkpoint = value.map(format::decode).transpose()?;
                self.checkpoint_offset = Some(offset);
            }
            Some(Key::Redriven(_) | Key::Claim(_) | Key::ClaimsComplete) => {
                value.map_or(Ok(()), format::check_format)?;
            }
            None => {
                let Some(value) = value else { return Ok(()) };
                format::check_format(value)?;
                return Err(StateError::ForeignKey);
            }
        }
        Ok(())
    }

    pub fn lacks_its_checkpoint(&self) -> bool {
        self.checkpoint.is_none() && !self.journal.is_empty()
    }

    /// Fails if a segment of the journal is missing.
    pub fn check_journal(&self) -> Result<(), StateError> {
        let mut numbers = self.journal_numbers();
        let gone = numbers.find(|number| !self.journal.contains_key(number));
        gone.map_or(Ok(()), |number| {
            Err(StateError::SegmentGone("journal", number))
        })
    }

    fn journal_numbers(&self) -> Range<u64> {
        (self.checkpoint.as_ref()).map_or(0..0, |it| it.first_segment..it.next_segment)
    }

    /// The rules that the partition has been worked under. Where none are recorded, `present`
    /// stands in for them.
    pub fn rules(&self, present: &RuleSet) -> Result<RuleHistory, StateError> {
        match &self.checkpoint {
            None => Ok(RuleHistory::new(present.clone())),
            Some(it) if it.format == 1 => Ok(RuleHistory::new(present.as_of_format_1())),
            Some(it) => RuleHistory::read(self.rules.clone(), it.next_rules_segment),
        }
    }

    pub fn schemes(&self) -> Result<SchemeHistory, StateError> {
        let numbers = self
            .checkpoint
            .as_ref()
            .map(|it| it.first_scheme_segment..it.next_scheme_segment);
        SchemeHistory::read(self.schemes.clone(), numbers.unwrap_or_default())
    }

    /// What a book needs that begins at the input's offset `start`.
    pub fn inheritance(&self, start: i64) -> Result<Inheritance, StateError> {
        let closed_days = self
            .checkpoint
            .as_ref()
            .map(|it| it.inherited_closed_days.clone());
        Ok(Inheritance {
            schemes: self.schemes()?.in_force_at(start),
            closed_days: closed_days.unwrap_or_default(),
        })
    }

    pub(super) fn journal_entries(&self) -> EntryStream {
        let offsets = self.journal.iter().map(|(number, at)| (*number, *at));
        EntryStream::new("journal", self.journal_numbers(), offsets)
    }

    /// Entries among which are all the receipts.
    pub fn receipt_entries(&self) -> EntryStream {
        let Some(it) = self.checkpoint.as_ref().filter(|it| it.format > 1) else {
            return self.journal_entries();
        };
        let offsets = self.receipts.iter().map(|(number, (at, _))| (*number, *at));
        EntryStream::new(
            "receipts",
            it.first_receipt_segment..it.next_receipt_segment,
            offsets,
        )
    }

    /// The keys of the journal and the receipts that come before those which `checkpoint` counts.
    pub(super) fn keys_before(&self, checkpoint: &Checkpoint) -> impl Iterator<Item = Key> {
        let journal = self.journal.range(..checkpoint.first_segment);
        let receipts = self.receipts.range(..checkpoint.first_receipt_segment);
        (journal.map(|(number, _)| Key::Segment(*number)))
            .chain(receipts.map(|(number, _)| Key::Receipts(*number)))
    }
}

/// `None` deletes the key.
fn keep<T>(values: &mut BTreeMap<u64, T>, number: u64, value: Option<T>) {
    match value {
        Some(value) => values.insert(number, value),
        None => values.remove(&number),
    };
}
