//! Keeping the index up with the topics, and knowing how far it has got.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use super::feed::{Feed, Pause};
use super::freshness::Freshness;
use super::sources::Sources;
use crate::desk::error::{Error, Result};
use crate::desk::figures::{instant, now};
use crate::desk::index::{Index, Indexer, Stream, note_omission};
use crate::intake::Intake;
use crate::kafka::{self, Cluster};
use crate::model::RecordTime;
use crate::worker::Job;

/// The records of one transaction of the index.
const BATCH_BYTES: usize = 6 << 20;

/// How long one question to the brokers may take.
const TIMEOUT: Duration = Duration::from_secs(5);

/// How long a topic that has been forbidden is left alone, for the brokers log each refusal.
const FORBIDDEN_PAUSE: Duration = Duration::from_secs(300);

/// The offset at which each partition of a topic ends.
pub type Ends = BTreeMap<i32, i64>;

/// The group that is watched.
pub struct Group {
    pub job: Job,
    pub intake: Intake,
}

pub struct Follower<'a> {
    job: &'a Job,
    sources: Sources<'a>,
    index: &'a Index,
    cluster: Cluster,
    indexer: Indexer,
    followed: Vec<Followed>,
    /// The partitions of the state that have been read from their start.
    read_whole: BTreeSet<i32>,
    /// The input's ends, and its start where no worker has begun.
    input_ends: Ends,
    input_starts: Ends,
    pub freshness: Freshness,
}

struct Followed {
    stream: Stream,
    feed: Option<Feed>,
    forbidden_at: Option<Instant>,
    ends: Ends,
    /// The ends at some time. Once they are reached, the index is as of that time.
    goal: Option<(RecordTime, Ends)>,
}

impl<'a> Follower<'a> {
    pub fn new(group: &'a Group, index: &'a Index, streams: &[Stream]) -> Result<Self> {
        let Group { job, intake } = group;
        let followed = |stream: &Stream| Followed {
            stream: *stream,
            feed: None,
            forbidden_at: None,
            ends: Ends::new(),
            goal: None,
        };
        Ok(Self {
            job,
            sources: Sources::new(intake)?,
            index,
            cluster: Cluster::new(&job.kafka)?,
            indexer: index.write(Indexer::resume)?,
            followed: streams.iter().map(followed).collect(),
            read_whole: BTreeSet::new(),
            input_ends: Ends::new(),
            input_starts: Ends::new(),
            freshness: Freshness::default(),
        })
    }

    /// Asks what is still to be worked. The sources come first, as their records move on to the input.
    pub fn measure_input(&mut self) -> Result<()> {
        self.freshness.untaken = self.sources.untaken()?;
        let input = &self.job.topics.input;
        self.input_ends = self.ends(input)?.ok_or_else(|| no_topic(input))?;
        for &partition in self.input_ends.keys() {
            if self.indexer.position(partition).is_none() {
                self.input_starts
                    .insert(partition, self.cluster.extent(input, partition)?.start);
            }
        }
        Ok(())
    }

    /// Asks where the topics end now, and begins to read those that are not being read.
    pub fn measure_topics(&mut self) -> Result<()> {
        for at in 0..self.followed.len() {
            let Followed {
                stream,
                forbidden_at,
                ..
            } = self.followed[at];
            // An output tells less of an order than the journal does, so the journals come first.
            let is_early = stream != Stream::State && self.freshness.as_of(Stream::State).is_none();
            if is_early || forbidden_at.is_some_and(|time| time.elapsed() < FORBIDDEN_PAUSE) {
                continue;
            }
            let (time, topic) = (now(), stream.topic(&self.job.topics));
            match self.ends(topic) {
                Ok(Some(ends)) => self.aim(at, time, ends)?,
                Ok(None) => self.give_up(at, no_topic(topic).to_string()),
                Err(error) => self.endure(at, error)?,
            }
        }
        Ok(())
    }

    /// Takes in what is at hand. Returns whether there was anything.
    pub fn read(&mut self) -> Result<bool> {
        let (mut batch, mut replaced) = (Vec::new(), Vec::new());
        for at in 0..self.followed.len() {
            let Followed { stream, feed, .. } = &mut self.followed[at];
            match feed.as_mut().map(|it| it.read(&mut batch, BATCH_BYTES)) {
                None | Some(Ok(Pause::ForNow)) => {}
                Some(Ok(Pause::Overtaken)) => *feed = None,
                Some(Ok(Pause::Replaced(partition))) => replaced.push((at, *stream, partition)),
                Some(Err(error)) => self.endure(at, error)?,
            }
        }
        if !batch.is_empty() {
            self.index.write(|db| self.indexer.take(db, &batch))?;
        }
        for (at, stream, partition) in replaced {
            self.followed[at].feed = None;
            self.rewind(stream, partition)?;
        }
        self.take_stock()?;
        Ok(!batch.is_empty())
    }

    fn ends(&self, topic: &str) -> kafka::Result<Option<Ends>> {
        let Some(partitions) = self.cluster.partitions_within(topic, TIMEOUT)? else {
            return Ok(None);
        };
        let mut ends = self.cluster.ends(topic, 0..partitions, TIMEOUT)?;
        // One that is left out must not count as read. Asking again gives its end, or the cause.
        for partition in 0..partitions {
            if let Entry::Vacant(end) = ends.entry(partition) {
                end.insert(self.cluster.extent(topic, partition)?.end);
            }
        }
        Ok(Some(ends))
    }

    fn aim(&mut self, at: usize, time: RecordTime, ends: Ends) -> Result<()> {
        let fits = |feed: &Feed| {
            feed.reached.len() == ends.len()
                && feed
                    .reached
                    .values()
                    .zip(ends.values())
                    .all(|(at, end)| at <= end)
        };
        if !self.followed[at].feed.as_ref().is_some_and(fits) {
            let stream = self.followed[at].stream;
            (self.followed[at].feed, self.followed[at].goal) = (Some(self.open(stream)?), None);
        }
        let followed = &mut self.followed[at];
        followed.goal.get_or_insert_with(|| (time, ends.clone()));
        followed.ends = ends;
        Ok(())
    }

    fn open(&mut self, stream: Stream) -> Result<Feed> {
        let topic = stream.topic(&self.job.topics);
        let extents = self.cluster.extents(topic)?;
        for (partition, cursor) in self.indexer.cursors(stream) {
            match extents.iter().find(|(it, _)| *it == partition) {
                // A record is followed by the marker of its transaction.
                Some((_, extent)) if cursor.last + 2 < extent.start && stream != Stream::State => {
                    let what = format!(
                        "Some {} may be missing: before {} UTC, {topic} dropped offsets {} to {} of partition {partition} unread.",
                        stream.name(),
                        instant(now()),
                        cursor.last + 1,
                        extent.start - 1,
                    );
                    self.index.write(|db| note_omission(db, now(), &what))?;
                    self.index
                        .write(|db| self.indexer.rewind(db, stream, partition))?;
                }
                Some((_, extent)) if cursor.last < extent.end => {}
                _ => self.rewind(stream, partition)?,
            }
        }
        let cursors = self.indexer.cursors(stream);
        if stream == Stream::State {
            self.indexer.drop_partial_commits();
            let partitions = extents.iter().map(|(partition, _)| *partition);
            self.read_whole
                .extend(partitions.filter(|it| !cursors.contains_key(it)));
        }
        Ok(Feed::open(
            &self.job.kafka,
            (stream, topic),
            &extents,
            cursors,
        )?)
    }

    fn rewind(&mut self, stream: Stream, partition: i32) -> Result<()> {
        let topic = stream.topic(&self.job.topics);
        tracing::warn!(
            topic,
            partition,
            "it does not go on from what the index has; reading it from its start"
        );
        self.freshness.streams.entry(stream).or_default().as_of = None;
        self.index
            .write(|db| self.indexer.rewind(db, stream, partition))
    }

    fn endure(&mut self, at: usize, error: kafka::Error) -> Result<()> {
        if !error.is_forbidden() {
            return Err(error.into());
        }
        let topic = self.followed[at].stream.topic(&self.job.topics);
        self.followed[at].forbidden_at = Some(Instant::now());
        self.give_up(at, format!("the ACLs do not allow Read on {topic}"));
        Ok(())
    }

    fn give_up(&mut self, at: usize, why: String) {
        let followed = &mut self.followed[at];
        (followed.feed, followed.goal) = (None, None);
        let progress = self.freshness.streams.entry(followed.stream).or_default();
        if progress.lack.as_ref() != Some(&why) {
            tracing::warn!("this view lacks the {}: {why}", followed.stream.name());
        }
        (progress.lack, progress.as_of) = (Some(why), None);
    }

    fn take_stock(&mut self) -> Result<()> {
        for followed in &mut self.followed {
            let Some(feed) = &followed.feed else { continue };
            let behind =
                |ends: &Ends| distance(ends, |partition| feed.reached.get(&partition).copied());
            let progress = self.freshness.streams.entry(followed.stream).or_default();
            progress.behind = behind(&followed.ends);
            if let Some((time, _)) = followed.goal.take_if(|(_, ends)| behind(ends) == 0) {
                (progress.as_of, progress.lack) = (Some(time), None);
            }
        }
        self.freshness.unworked = distance(&self.input_ends, |partition| {
            self.indexer
                .position(partition)
                .or(self.input_starts.get(&partition).copied())
        });
        let faults: Vec<_> = self.indexer.faults().collect();
        self.freshness.faults.clear();
        for (partition, fault) in faults {
            // The fault may be the index's own, after a change of the topic that left no other sign.
            if self.read_whole.insert(partition) {
                self.followed[0].feed = None;
                self.rewind(Stream::State, partition)?;
            }
            self.freshness
                .faults
                .push(format!("The state of partition {partition} {fault}."));
        }
        Ok(())
    }
}

fn distance(ends: &Ends, reached: impl Fn(i32) -> Option<i64>) -> i64 {
    let left = |(partition, end): (&i32, &i64)| (end - reached(*partition).unwrap_or(0)).max(0);
    ends.iter().map(left).sum()
}

fn no_topic(topic: &str) -> Error {
    Error::Unknowable(format!(
        "the topic {topic} does not exist; start a worker, or correct its name under [topics]"
    ))
}
