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
    })
}

/// What [`cut`] was given, joined again.
pub struct Run {
    pub first_segment: u64,
    pub position: i64,
    pub bytes: Vec<u8>,
}

/// Takes the segments with these `numbers` out of `segments`, run by run.
pub fn join(
    segments: &mut BTreeMap<u64, Segment>,
    mut numbers: Range<u64>,
    kind: &'static str,
) -> impl Iterator<Item = Result<Run, StateError>> {
    let mut take =
        move |number| (segments.remove(&number)).ok_or(StateError::SegmentGone(kind, number));
    std::iter::from_fn(move || {
        let first_segment = numbers.next()?;
        let mut join_run = || {
            let mut whole = take(first_segment)?;
            while whole.continues {
                let next = take(
                    numbers
                        .next()
                        .ok_or(StateError::SegmentGone(kind, numbers.end))?,
                )?;
                whole.entries.extend(next.entries);
                whole.continues = next.continues;
            }
            Ok(Run {
                first_segment,
                position: whole.from_position,
                bytes: whole.entries,
            })
        };
        Some(join_run())
    })
}
