//! How far the intake has got with a source, as its group's offsets tell anyone.

use std::collections::BTreeMap;
use std::ops::Range;

use super::job::Intake;
use super::origin;
use crate::input::source::Source;
use crate::kafka::{Cluster, Error, Reader, Result, Shutdown};
use crate::output::Headers;

/// How many of each input partition's last offsets are searched for a source's events.
const SEARCHED: i64 = 100_000;

#[derive(Debug, thiserror::Error)]
enum OffsetError {
    #[error("the topic {topic} does not exist; create it, or correct sources.{name}.topic")]
    NoTopic { name: String, topic: String },
    #[error(
        "{topic} partition {partition} starts at offset {start}, and the intake is at {position}, so records were deleted unread; stop the workers, run `kafka-consumer-groups.sh --group {group} --topic {topic}:{partition} --reset-offsets --to-earliest --execute`, and have the platform send what is missing"
    )]
    Deleted {
        group: String,
        topic: String,
        partition: i32,
        position: i64,
        start: i64,
    },
    #[error(
        "the group {group} has lost its offsets, though {topic} has been read up to {reached}; stop the workers, and for each such partition run `kafka-consumer-groups.sh --group {group} --topic {topic}:PARTITION --reset-offsets --to-offset OFFSET --execute`, or use --to-earliest if the topic has been made anew"
    )]
    Lost {
        group: String,
        topic: String,
        reached: String,
    },
}

/// Asks the brokers about one source.
pub struct SourceOffsets<'a> {
    intake: &'a Intake,
    pub(super) source: &'a Source,
    pub(super) cluster: Cluster,
}

impl<'a> SourceOffsets<'a> {
    pub fn new(intake: &'a Intake, source: &'a Source) -> Result<Self> {
        Ok(Self {
            intake,
            source,
            cluster: Cluster::new(&intake.kafka_of(source))?,
        })
    }

    /// For each partition, the offsets that are not taken in yet, up to the high watermark.
    pub fn unread(&self) -> Result<Vec<Range<i64>>> {
        let unread = |(partition, committed)| {
            let (position, end) = self.position_and_end(partition, committed)?;
            Ok(position..end.max(position))
        };
        self.committed()?.into_iter().map(unread).collect()
    }

    /// Each partition, with the group's offset if it has one.
    pub fn committed(&self) -> Result<Vec<(i32, Option<i64>)>> {
        let (name, topic) = (&self.source.name, &self.source.settings.topic);
        let Some(count) = self.cluster.partitions(topic)? else {
            let (name, topic) = (name.clone(), topic.clone());
            return Err(Error::fatal(OffsetError::NoTopic { name, topic }));
        };
        (0..count)
            .map(|partition| Ok((partition, self.cluster.group_offset(topic, partition)?)))
            .collect()
    }

    /// Fails if a partition without an offset has been read before.
    ///
    /// Brokers forget the offsets of a group that is idle for a week. To read such a source from
    /// its beginning would book each order again that has no trade date and has left its book.
    pub fn check_none_is_lost(
        &self,
        committed: &[(i32, Option<i64>)],
        shutdown: &Shutdown,
    ) -> Result<()> {
        let lacks_offset = |partition| committed.contains(&(partition, None));
        // The mock forgets the offsets of transactions.
        if self.intake.embedded || committed.iter().all(|(_, offset)| offset.is_some()) {
            return Ok(());
        }
        let input = &self.intake.topics.input;
        let mut tails = self.cluster.extents(input)?;
        (tails.iter_mut()).for_each(|(_, it)| it.start = it.start.max(it.end - SEARCHED));
        let mut reached = BTreeMap::new();
        Reader::settled(&self.intake.kafka, input, &tails, shutdown)?.for_each(shutdown, |it| {
            let place = origin::place_in(self.source, &Headers::of(it));
            if let Some((partition, offset)) = place.filter(|it| lacks_offset(it.0)) {
                let next: &mut i64 = reached.entry(partition).or_default();
                *next = offset.saturating_add(1).max(*next);
            }
            Ok(())
        })?;
        if reached.is_empty() {
            return Ok(());
        }
        let place = |(partition, offset)| format!("offset {offset} of partition {partition}");
        Err(Error::fatal(OffsetError::Lost {
            group: self.cluster.settings.group_id.clone(),
            topic: self.source.settings.topic.clone(),
            reached: Vec::from_iter(reached.into_iter().map(place)).join(", "),
        }))
    }

    /// Where to go on reading a partition.
    pub(super) fn resume(&self, partition: i32, committed: Option<i64>) -> Result<i64> {
        let topic = &self.source.settings.topic;
        let (position, end) = self.position_and_end(partition, committed)?;
        // A leader that is cut off gives an end that is stale.
        if position <= end || self.cluster.reaches(topic, partition, position)? {
            return Ok(position);
        }
        // To wait until it has grown back would skip the records that it grows by.
        tracing::error!(
            "{topic} partition {partition} now ends at offset {end}, and the intake was at {position}, so the brokers have lost records of it; the intake goes on from {end}, and the platform should send that time's records again"
        );
        Ok(end)
    }

    /// A group without an offset starts at the beginning.
    fn position_and_end(&self, partition: i32, committed: Option<i64>) -> Result<(i64, i64)> {
        let topic = &self.source.settings.topic;
        let Range { start, end } = self.cluster.extent(topic, partition)?;
        match committed.unwrap_or(start) {
            position if position >= start => Ok((position, end)),
            position => Err(Error::fatal(OffsetError::Deleted {
                group: self.cluster.settings.group_id.clone(),
                topic: topic.clone(),
                partition,
                position,
                start,
            })),
        }
    }
}
