//! What the sources held at one moment, and the intake had not taken in. A close waits for that.

use std::ops::Range;

use super::job::Intake;
use super::offsets::SourceOffsets;
use crate::kafka::Result;

pub struct Backlog<'a>(Vec<(SourceOffsets<'a>, Vec<Range<i64>>)>);

impl<'a> Backlog<'a> {
    pub fn measure(intake: &'a Intake) -> Result<Self> {
        let measure = |source| {
            let offsets = SourceOffsets::new(intake, source)?;
            let unread = offsets.unread()?;
            // A stale end would let the close overtake the fills behind it.
            let extents = Vec::from_iter((0..).zip(unread.iter().cloned()));
            (offsets.cluster).check_ends(&source.settings.topic, &extents)?;
            Ok((offsets, unread))
        };
        let sources = intake.sources.iter().map(measure);
        sources.collect::<Result<_>>().map(Self)
    }

    /// Each source of which something is left now, with how many offsets.
    pub fn left(&mut self) -> Result<Vec<(&'a str, i64)>> {
        let mut left = Vec::new();
        for (
            SourceOffsets {
                source, cluster, ..
            },
            unread,
        ) in &mut self.0
        {
            let mut offsets = 0;
            for (partition, unread) in (0..).zip(unread).filter(|(_, it)| !Range::is_empty(it)) {
                let committed = cluster.group_offset(&source.settings.topic, partition)?;
                unread.start = committed.unwrap_or(unread.start).min(unread.end);
                offsets += unread.end - unread.start;
            }
            left.extend((offsets > 0).then_some((source.name.as_str(), offsets)));
        }
        Ok(left)
    }
}
