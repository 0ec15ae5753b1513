//! How far the intake has got with its sources, as their groups' offsets tell anyone.

use std::ops::Range;

use super::job::Intake;
use crate::input::source::Source;
use crate::kafka::{Cluster, Error, Result};

#[derive(Debug, thiserror::Error)]
pub enum OffsetError {
    #[error("the topic {topic} does not exist; create it, or correct sources.{name}.topic")]
    NoTopic { name: String, topic: String },
    #[error(
        "{topic} partition {partition} holds offsets {extent:?}, and the intake is at {position}, so records were deleted unread; stop the workers, run `kafka-consumer-groups.sh --group {group} --topic {topic}:{partition} --reset-offsets --to-earliest --execute`, and have the platform send what is missing"
    )]
    OutOfRange {
        group: String,
        topic: String,
        partition: i32,
        position: i64,
        extent: Range<i64>,
    },
}

/// Asks the brokers about one source.
pub struct SourceOffsets<'a> {
    source: &'a Source,
    cluster: Cluster,
}

impl<'a> SourceOffsets<'a> {
    pub fn new(intake: &Intake, source: &'a Source) -> Result<Self> {
        Ok(Self {
            source,
            cluster: Cluster::new(&intake.kafka_of(source))?,
        })
    }

    /// For each partition, the offsets that are not taken in yet, up to the high watermark.
    pub fn unread(&self) -> Result<Vec<Range<i64>>> {
        let (name, topic) = (&self.source.name, &self.source.settings.topic);
        let Some(count) = self.cluster.partitions(topic)? else {
            return Err(Error::fatal(OffsetError::NoTopic {
                name: name.clone(),
                topic: topic.clone(),
            }));
        };
        let unread =
            |partition| self.unread_from(partition, self.cluster.group_offset(topic, partition)?);
        (0..count).map(unread).collect()
    }

    /// A group without an offset starts at the beginning.
    pub(super) fn unread_from(&self, partition: i32, committed: Option<i64>) -> Result<Range<i64>> {
        let topic = &self.source.settings.topic;
        let extent = self.cluster.extent(topic, partition)?;
        match committed.unwrap_or(extent.start) {
            position if (extent.start..=extent.end).contains(&position) => Ok(position..extent.end),
            position => Err(Error::fatal(OffsetError::OutOfRange {
                group: self.cluster.settings.group_id.clone(),
                topic: topic.clone(),
                partition,
                position,
                extent,
            })),
        }
    }
}

/// What all sources held at one moment, and the intake had not taken in.
pub struct Backlog<'a>(Vec<(SourceOffsets<'a>, Vec<Range<i64>>)>);

impl<'a> Backlog<'a> {
    pub fn measure(intake: &'a Intake) -> Result<Self> {
        let measure = |source| {
            let offsets = SourceOffsets::new(intake, source)?;
            offsets.unread().map(|unread| (offsets, unread))
        };
        intake
            .sources
            .iter()
            .map(measure)
            .collect::<Result<_>>()
            .map(Self)
    }

    /// Each source of which something is left now, with how many offsets.
    pub fn left(&mut self) -> Result<Vec<(&'a str, i64)>> {
        let mut left = Vec::new();
        for (SourceOffsets { source, cluster }, unread) in &mut self.0 {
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
