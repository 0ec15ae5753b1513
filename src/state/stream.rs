//! The entries of a partition's state, one commit at a time, on a second reading of the topic.
//!
//! Only the end of the topic says which segments count. The first reading finds that out, and so
//! this one need hold none of them for longer than it takes to look at it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::entry::JournalEntry;
use super::format::{self, StateError};
use super::segments::Joiner;

pub struct EntryStream {
    /// The number of each segment that is still to come, by its offset.
    numbers: BTreeMap<i64, u64>,
    joiner: Joiner,
    outcome: Result<(), StateError>,
}

/// An entry, and how it was stored.
pub struct Streamed {
    pub entry: JournalEntry,
    /// The first segment of its commit.
    pub segment: u64,
    pub bytes: usize,
}

impl EntryStream {
    /// Of the segments with these `numbers`. `offsets` has where each one's last value is.
    pub(super) fn new(
        kind: &'static str,
        numbers: Range<u64>,
        offsets: impl Iterator<Item = (u64, i64)>,
    ) -> Self {
        Self {
            numbers: (offsets.filter(|(number, _)| numbers.contains(number)))
                .map(|(number, offset)| (offset, number))
                .collect(),
            joiner: Joiner::new(kind, numbers),
            outcome: Ok(()),
        }
    }

    /// The stretch of the topic that it needs.
    pub fn offsets(&self) -> Range<i64> {
        let ends = self
            .numbers
            .first_key_value()
            .zip(self.numbers.last_key_value());
        ends.map_or(0..0, |((first, _), (last, _))| *first..last + 1)
    }

    /// Takes in a record of that stretch, and gives `visit` the entries that it completes.
    pub fn read(
        &mut self,
        offset: i64,
        value: &[u8],
        mut visit: impl FnMut(Streamed) -> Result<(), StateError>,
    ) {
        let Some(number) = self
            .numbers
            .remove(&offset)
            .filter(|_| self.outcome.is_ok())
        else {
            return;
        };
        self.outcome = format::decode(value).and_then(|segment| {
            self.joiner.add(number, segment);
            while let Some(run) = self.joiner.next_run() {
                let mut rest = &run.bytes[..];
                while !rest.is_empty() {
                    let before = rest.len();
                    visit(Streamed {
                        entry: JournalEntry::read(&mut rest)?,
                        segment: run.first_segment,
                        bytes: before - rest.len(),
                    })?;
                }
            }
            Ok(())
        });
    }

    /// Fails unless every entry has come, and could be used.
    pub fn finish(self) -> Result<(), StateError> {
        self.outcome.and(self.joiner.finish())
    }
}
