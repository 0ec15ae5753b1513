//! Reading a partition's state, and refusing to go on where it does not fit the input.

use std::ops::Range;
use std::time::Duration;

use rdkafka::Message;

use super::batch::last_record;
use super::job::Job;
use super::unfit::{RestoreError, Unfit};
use crate::book::Book;
use crate::kafka::{Appender, Cluster, Error, Reader, Result, Shutdown};
use crate::output::{Headers, header};
use crate::state::{Checkpoint, Journal, Key, Restoration, RuleHistory, StateError, StoredState};

/// The state of one partition, as seen by whoever has fenced its earlier writers.
pub struct Restorer<'a> {
    pub job: &'a Job,
    pub cluster: &'a Cluster,
    pub partition: i32,
    pub shutdown: &'a Shutdown,
}

impl Restorer<'_> {
    /// As the partition's leader says, whose end is stale if it is cut off from the others.
    pub fn extent(&self) -> Result<Range<i64>> {
        self.cluster.extent(&self.job.topics.state, self.partition)
    }

    /// An extent that surely holds all that was committed before, for it ends at a write of its own.
    pub fn proven_extent(&self, appender: &Appender) -> Result<Range<i64>> {
        let end = appender
            .append(self.partition, &Key::barrier())?
            .acknowledged()?;
        Ok(self.extent()?.start.min(end)..end)
    }

    /// Fails if `stored` is older than the position that a worker had `committed` before it was read.
    pub fn check_not_behind(&self, stored: &StoredState, committed: Option<i64>) -> Result<()> {
        match stored.checkpoint.as_ref().zip(committed) {
            Some((it, committed)) if it.position < committed => {
                Err(self.stop(Unfit::BehindGroup {
                    topic: self.job.topics.state.clone(),
                    position: it.position,
                    committed,
                }))
            }
            _ => Ok(()),
        }
    }

    /// Gives `read` the key and value of each state record in `stretch`, with its offset, and tells
    /// `progress` how far it has got.
    pub fn scan(
        &self,
        stretch: Range<i64>,
        progress: impl Fn(i64),
        mut read: impl FnMut(i64, Option<&[u8]>, Option<&[u8]>) -> std::result::Result<(), StateError>,
    ) -> Result<()> {
        if stretch.is_empty() {
            return Ok(());
        }
        self.reader(stretch)?
            .for_each_in_compacted(self.shutdown, progress, |message| {
                read(message.offset(), message.key(), message.payload())
                    .map_err(|error| self.unreadable(error))
            })
    }

    fn reader(&self, stretch: Range<i64>) -> Result<Reader> {
        let Job { kafka, topics, .. } = self.job;
        Reader::settled(
            kafka,
            &topics.state,
            &[(self.partition, stretch)],
            self.shutdown,
        )
    }

    /// Reads `stretch` of the state, and tells `progress` each offset.
    pub fn read(&self, stretch: Range<i64>, progress: impl Fn(i64)) -> Result<StoredState> {
        let mut stored = StoredState::default();
        self.scan(stretch, progress, |offset, key, value| {
            stored.read(offset, key, value)
        })?;
        Ok(stored)
    }

    /// Reads the journal of `stored`, and tells `progress` each offset. The inner error is the state's.
    pub fn restore(
        &self,
        stored: StoredState,
        checkpoint: Checkpoint,
        rules: RuleHistory,
        progress: impl Fn(i64),
    ) -> Result<std::result::Result<(Journal, Book), StateError>> {
        let mut restoration = match Restoration::begin(stored, checkpoint, rules) {
            Ok(begun) => begun,
            Err(error) => return Ok(Err(error)),
        };
        // It knows which records it lacks, so gaps are checked only if a quick reading leaves some.
        if !restoration.offsets().is_empty() {
            self.reader(restoration.offsets())?
                .for_each(self.shutdown, |it| {
                    progress(it.offset());
                    restoration.read(it.offset(), it.payload().unwrap_or_default());
                    Ok(())
                })?;
        }
        self.scan(restoration.offsets(), progress, |offset, _, value| {
            restoration.read(offset, value.unwrap_or_default());
            Ok(())
        })?;
        Ok(restoration.finish())
    }

    /// The book that `stored` holds, or an empty one if this partition has never been worked on.
    pub fn resume(
        &self,
        mut stored: StoredState,
        partitions: i32,
        progress: impl Fn(i64),
    ) -> Result<(Journal, Book)> {
        let input = self
            .cluster
            .extent(&self.job.topics.input, self.partition)?;
        let rules = self.rules(&stored)?;
        let Some(checkpoint) = stored.checkpoint.clone() else {
            self.check_untouched(&stored)?;
            let checkpoint = Checkpoint {
                position: input.start,
                ..Checkpoint::default()
            };
            return Ok(Journal::replacing(&stored, checkpoint, rules));
        };
        self.check_owner(&checkpoint, partitions)?;
        self.check_fit(&checkpoint, &input)?;
        if checkpoint.position < input.start {
            return Err(self.stop(Unfit::BeforeStart {
                position: checkpoint.position,
                topic: self.job.topics.input.clone(),
                start: input.start,
            }));
        }
        stored.input_start = input.start;
        (self.restore(stored, checkpoint, rules, progress)?).map_err(|error| self.unreadable(error))
    }

    /// Fails unless `checkpoint` is a finished one, made from the topic that now has `input`.
    pub fn check_fit(&self, checkpoint: &Checkpoint, input: &Range<i64>) -> Result<()> {
        if checkpoint.rebuilding {
            return Err(self.stop(Unfit::Rebuilding));
        }
        let topic = &self.job.topics.input;
        if checkpoint.position > input.end
            && !(self.cluster).reaches(topic, self.partition, checkpoint.position)?
        {
            return Err(self.stop(Unfit::PastEnd {
                position: checkpoint.position,
                topic: self.job.topics.input.clone(),
                end: input.end,
            }));
        }
        self.check_last_record(
            checkpoint,
            &(input.start..input.end.max(checkpoint.position)),
        )
    }

    /// The rules that `stored` was worked under.
    pub fn rules(&self, stored: &StoredState) -> Result<RuleHistory> {
        (stored.rules(&self.job.rules)).map_err(|error| self.unreadable(error))
    }

    pub fn unreadable(&self, source: StateError) -> Error {
        let topic = self.job.topics.state.clone();
        self.stop(match source.is_damage() {
            true => Unfit::Damaged { topic, source },
            false => Unfit::Newer { topic, source },
        })
    }

    fn check_owner(&self, checkpoint: &Checkpoint, partitions: i32) -> Result<()> {
        let Checkpoint {
            group_id,
            partitions: before,
            ..
        } = checkpoint;
        if *before != partitions {
            return Err(self.stop(Unfit::PartitionCount {
                before: *before,
                now: partitions,
            }));
        }
        if *group_id != self.job.kafka.group_id && self.cluster.is_live(group_id)? {
            return Err(self.stop(Unfit::OtherGroup(group_id.clone())));
        }
        Ok(())
    }

    /// A mirrored or recreated topic has other records at the same offsets.
    fn check_last_record(&self, checkpoint: &Checkpoint, input: &Range<i64>) -> Result<()> {
        let Some(expected) = checkpoint
            .last_record
            .filter(|it| input.contains(&it.offset))
        else {
            return Ok(());
        };
        let topic = &self.job.topics.input;
        let stretches = [(self.partition, expected.offset..checkpoint.position)];
        Reader::settled(&self.job.kafka, topic, &stretches, self.shutdown)?.for_each(
            self.shutdown,
            |message| {
                if last_record(message) == expected {
                    return Ok(());
                }
                Err(self.stop(Unfit::OtherRecord {
                    offset: message.offset(),
                    topic: topic.clone(),
                }))
            },
        )
    }

    /// With no checkpoint, any trace of earlier work means that starting afresh would repeat it.
    fn check_untouched(&self, stored: &StoredState) -> Result<()> {
        let topics = &self.job.topics;
        let gone = |trace: &str| {
            Err(self.stop(Unfit::Gone {
                topic: topics.state.clone(),
                trace: trace.into(),
            }))
        };
        if stored.lacks_its_checkpoint() {
            return gone("it has a journal");
        }
        if let Some(offset) = self.cluster.group_offset(&topics.input, self.partition)? {
            return gone(&format!("the group has committed offset {offset}"));
        }
        if self.has_published()? {
            return Err(self.stop(Unfit::AllGone {
                topic: topics.state.clone(),
                allocations: topics.allocations.clone(),
            }));
        }
        Ok(())
    }

    /// Other partitions of a new deployment may have published already, which does not count.
    fn has_published(&self) -> Result<bool> {
        let topic = &self.job.topics.allocations;
        let mut published = self.cluster.extents(topic)?;
        published.retain(|(_, extent)| !extent.is_empty());
        if published.is_empty() {
            return Ok(false);
        }
        let mut found = false;
        let reader = Reader::settled(&self.job.kafka, topic, &published, self.shutdown)?;
        let read = reader.for_each(self.shutdown, |message| {
            let origin = Headers::of(message).get::<i32>(header::PARTITION);
            found |= origin.is_none_or(|origin| origin == self.partition);
            Ok(())
        });
        match read {
            // A worker need not be allowed to read its output. But each partition has a checkpoint
            // before it publishes, so allocations with no checkpoint at all are from a lost state.
            Err(error) if error.is_forbidden() => Ok(!self.has_any_checkpoint()?),
            read => read.map(|()| found),
        }
    }

    fn has_any_checkpoint(&self) -> Result<bool> {
        let topic = &self.job.topics.state;
        let mut reader = Reader::unsettled(&self.job.kafka, topic, &self.cluster.extents(topic)?)?;
        while !reader.is_finished() {
            self.shutdown.check()?;
            let key = reader.poll(Duration::from_millis(100), |it| {
                it.key().and_then(Key::decode)
            })?;
            if key.flatten() == Some(Key::Checkpoint) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn stop(&self, source: Unfit) -> Error {
        Error::fatal(RestoreError {
            partition: self.partition,
            source,
        })
    }
}
