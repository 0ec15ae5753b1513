//! Bytes of any length, as a run of numbered records.

use std::collections::BTreeMap;
use std::ops::Range;

use super::format::{FORMAT, StateError};
use crate::schema::state::v1::Segment;

/// Small records keep the producer's buffers small.
const SEGMENT_BYTES: usize = 60_000;

/// Cuts `bytes`, which belong to the input from `position` on, into pieces of at `most` bytes.
pub fn cut(bytes: &[u8], position: i64, most: usize) -> impl Iterator<Item = Segment> {
    let pieces = bytes.chunks(most.min(SEGMENT_BYTES));
    let count = pieces.len();
    pieces.zip(1..).map(move |(piece, number)| Segment {
        format: FORMAT,
        entries: piece.into(),
        continues: number < count,
        from_position: position,
        next_order: 0,
    })
}

/// What [`cut`] was given, joined again.
pub struct Run {
    pub first_segment: u64,
    pub position: i64,
    pub bytes: Vec<u8>,
}

/// Joins segments into runs as they come, which is nearly always in order.
pub struct Joiner {
    kind: &'static str,
    /// The numbers that are still to be joined.
    numbers: Range<u64>,
    waiting: BTreeMap<u64, Segment>,
    partial: Option<Run>,
}

impl Joiner {
    pub fn new(kind: &'static str, numbers: Range<u64>) -> Self {
        Self {
            kind,
            numbers,
            waiting: BTreeMap::new(),
            partial: None,
        }
    }

    pub fn add(&mut self, number: u64, segment: Segment) {
        self.waiting.insert(number, segment);
    }

    /// The next run, once all of it has been added.
    pub fn next_run(&mut self) -> Option<Run> {
        while !self.numbers.is_empty() {
            let segment = self.waiting.remove(&self.numbers.start)?;
            let first_segment = self.numbers.next()?;
            let run = self.partial.get_or_insert(Run {
                first_segment,
                position: segment.from_position,
                bytes: Vec::new(),
            });
            run.bytes.extend(segment.entries);
            if !segment.continues {
                return self.partial.take();
            }
        }
        None
    }

    /// Fails unless every run has been taken.
    pub fn finish(self) -> Result<(), StateError> {
        match self.numbers.is_empty() && self.partial.is_none() {
            true => Ok(()),
            false => Err(StateError::SegmentGone(self.kind, self.numbers.start)),
        }
    }
}

/// The runs of those `segments` that have these `numbers`.
pub fn join(
    segments: BTreeMap<u64, Segment>,
    numbers: Range<u64>,
    kind: &'static str,
) -> Result<Vec<Run>, StateError> {
    let mut joiner = Joiner {
        waiting: segments,
        ..Joiner::new(kind, numbers)
    };
    let runs = std::iter::from_fn(|| joiner.next_run()).collect();
    joiner.finish().map(|()| runs)
}
