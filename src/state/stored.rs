//! A partition of the state topic, read to its end.

use std::collections::BTreeMap;

use super::entry::JournalEntry;
use super::format::{self, Key, StateError};
use super::rules::{RuleHistory, RuleSet};
use super::schemes::{Inheritance, SchemeHistory};
use super::segments;
use crate::schema::state::v1::{Checkpoint, Segment};

/// The last value of each key.
#[derive(Default)]
pub struct StoredState {
    pub checkpoint: Option<Checkpoint>,
    pub checkpoint_offset: Option<i64>,
    /// The first offset that the input still has, if the reader knows. A restore then drops the
    /// versions of schemes that were replaced before it.
    pub input_start: i64,
    pub segments: BTreeMap<u64, Segment>,
    rules: BTreeMap<u64, Segment>,
    pub(super) schemes: BTreeMap<u64, Segment>,
}

/// Where one commit's entries begin: a place at which the journal can be cut.
#[derive(Clone, Copy, Default)]
pub struct CutPoint {
    pub segment: u64,
    pub position: i64,
    pub bytes_before: u64,
}

impl StoredState {
    /// Takes in the next record.
    pub fn read(
        &mut self,
        offset: i64,
        key: Option<&[u8]>,
        value: Option<&[u8]>,
    ) -> Result<(), StateError> {
        let (segments, number) = match key.and_then(Key::decode) {
            Some(Key::Segment(number)) => (&mut self.segments, number),
            Some(Key::Rules(number)) => (&mut self.rules, number),
            Some(Key::Schemes(number)) => (&mut self.schemes, number),
            Some(Key::Checkpoint) => {
                self.checkpoint = value.map(format::decode).transpose()?;
                self.checkpoint_offset = Some(offset);
                return Ok(());
            }
            Some(Key::Redriven(_) | Key::Claim(_) | Key::ClaimsComplete) => {
                return value.map_or(Ok(()), format::check_format);
            }
            None => {
                let Some(value) = value else { return Ok(()) };
                format::check_format(value)?;
                return Err(StateError::ForeignKey);
            }
        };
        match value {
            Some(value) => segments.insert(number, format::decode(value)?),
            None => segments.remove(&number),
        };
        Ok(())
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

    /// Gives `visit` the journal's entries in order, with the commit that each belongs to.
    /// Returns the size of them all.
    pub fn entries(
        &mut self,
        mut visit: impl FnMut(JournalEntry, CutPoint) -> Result<(), StateError>,
    ) -> Result<u64, StateError> {
        let Some(checkpoint) = &self.checkpoint else {
            return Ok(0);
        };
        let numbers = checkpoint.first_segment..checkpoint.next_segment;
        let mut bytes_before = 0;
        for commit in segments::join(&mut self.segments, numbers, "journal") {
            let commit = commit?;
            let start = CutPoint {
                segment: commit.first_segment,
                position: commit.position,
                bytes_before,
            };
            let mut rest = &commit.bytes[..];
            while !rest.is_empty() {
                visit(JournalEntry::read(&mut rest)?, start)?;
            }
            bytes_before += commit.bytes.len() as u64;
        }
        Ok(bytes_before)
    }
}
