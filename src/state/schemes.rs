//! The versions of a partition's schemes, with the input positions from which they hold.
//!
//! They are kept apart from the journal, which is cut, since a scheme outlives any retention.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use super::entry::JournalEntry;
use super::format::{Key, StateError};
use super::segments;
use crate::book::{Book, Change, SchemeVersion, Step};
use crate::model::Id;
use crate::output::Record;
use crate::schema::state::v1::{Checkpoint, ClosedDay, Segment};

/// Versions in the order of their positions.
#[derive(Clone, Default)]
pub struct SchemeHistory(Vec<(i64, SchemeVersion)>);

impl SchemeHistory {
    pub(super) fn read(
        stored: BTreeMap<u64, Segment>,
        numbers: Range<u64>,
    ) -> Result<Self, StateError> {
        let versions = segments::join(stored, numbers, "schemes")?
            .into_iter()
            .map(|run| match JournalEntry::read(&mut &run.bytes[..])? {
                JournalEntry::Change(Change {
                    step: Step::SchemeAdopted(it),
                    ..
                }) => Ok((run.position, it)),
                _ => Err(StateError::Field("scheme")),
            });
        versions.collect::<Result<_, _>>().map(Self)
    }

    /// The last version of each scheme that came before `position`, as if it had always held.
    pub fn in_force_at(&self, position: i64) -> Self {
        let mut names = HashSet::new();
        let earlier = self.0.iter().rev().filter(|(from, _)| *from < position);
        let last = earlier.filter(|(_, it)| names.insert(&it.scheme.name));
        Self(last.map(|(_, it)| (i64::MIN, it.clone())).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds a version, as if it had always held.
    pub fn push(&mut self, version: SchemeVersion) {
        self.0.push((i64::MIN, version));
    }

    pub fn retain(&mut self, has_name: impl Fn(&Id) -> bool) {
        self.0.retain(|(_, it)| has_name(&it.scheme.name));
    }

    /// Without the versions that were replaced before `start`, if those are most of them.
    fn pruned(&self, start: i64) -> Option<Self> {
        let mut needed = self.in_force_at(start);
        needed
            .0
            .extend(self.0.iter().filter(|(from, _)| *from >= start).cloned());
        (2 * needed.0.len() < self.0.len()).then_some(needed)
    }

    /// Puts each version in force in `book`, in turn.
    pub fn adopt_into(&self, book: &mut Book) {
        for (_, version) in &self.0 {
            book.redo(&change(version.clone()));
        }
    }
}

/// What holds for a partition from before the first record of its input.
#[derive(Clone, Default)]
pub struct Inheritance {
    pub schemes: SchemeHistory,
    pub closed_days: Vec<ClosedDay>,
}

impl Inheritance {
    /// Puts it in force in a book that is new.
    pub fn hand_to(&self, book: &mut Book) {
        self.schemes.adopt_into(book);
        for day in &self.closed_days {
            if let Ok(trade_date) = day.trade_date.parse() {
                book.inherit_close(trade_date, day.source.as_str().into());
            }
        }
    }
}

fn change(version: SchemeVersion) -> Change {
    Change {
        order: 0,
        step: Step::SchemeAdopted(version),
    }
}

/// The writing end of a partition's schemes.
#[derive(Default)]
pub struct SchemeWriter {
    unsaved: SchemeHistory,
    /// Segments that are to be deleted.
    stale: Vec<u64>,
}

impl SchemeWriter {
    /// Writes `history` in the place of the `stored` segments.
    pub fn replacing(
        stored: &BTreeMap<u64, Segment>,
        history: SchemeHistory,
        checkpoint: &mut Checkpoint,
    ) -> Self {
        let after_stored = stored.last_key_value().map_or(0, |(number, _)| number + 1);
        (
            checkpoint.first_scheme_segment,
            checkpoint.next_scheme_segment,
        ) = (after_stored, after_stored);
        Self {
            unsaved: history,
            stale: stored.keys().copied().collect(),
        }
    }

    /// Goes on from `history`, which is `stored`. No rerun can begin before `input_start`.
    pub fn resuming(
        stored: &BTreeMap<u64, Segment>,
        history: &SchemeHistory,
        input_start: i64,
        checkpoint: &mut Checkpoint,
    ) -> Self {
        (history.pruned(input_start)).map_or_else(Self::default, |needed| {
            Self::replacing(stored, needed, checkpoint)
        })
    }

    pub fn prepend(&mut self, earlier: SchemeHistory) {
        self.unsaved.0.splice(0..0, earlier.0);
    }

    pub fn append(&mut self, position: i64, version: SchemeVersion) {
        self.unsaved.0.push((position, version));
    }

    /// Adds the records of one commit, none with more than `most` bytes.
    pub fn save(&mut self, checkpoint: &mut Checkpoint, most: usize, records: &mut Vec<Record>) {
        records.extend(
            self.stale
                .drain(..)
                .map(|number| Key::Schemes(number).record(None::<&Segment>)),
        );
        for (position, version) in self.unsaved.0.drain(..) {
            let mut bytes = Vec::new();
            JournalEntry::Change(change(version)).write(&mut bytes);
            for segment in segments::cut(&bytes, position, most) {
                records.push(Key::Schemes(checkpoint.next_scheme_segment).record(Some(&segment)));
                checkpoint.next_scheme_segment += 1;
            }
        }
    }
}
