//! Reading stretches of a topic, outside any group.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::client::{self, Consumer, Isolation, TIMEOUT};
use super::cluster::Cluster;
use super::error::{Doing, Error, Result};
use super::{Config, KafkaSettings, Shutdown, lookup};

/// How long a read with an end may get nothing before it gives up.
const SILENCE: Duration = Duration::from_secs(25);

pub(super) const TICK: Duration = Duration::from_millis(100);

#[derive(Debug, thiserror::Error)]
enum ReadError {
    #[error(
        "a transaction is still open on {0} partition {1}; it ends with its producer's transaction.timeout.ms"
    )]
    OpenTransaction(String, i32),
    #[error("reading {topic}: Kafka has stopped answering. {cause}")]
    Silence { topic: String, cause: String },
    #[error("reading {0} partition {1}: it ends sooner than it did; try again")]
    Shrunk(String, i32),
    #[error("records left {0} while it was being read; try again")]
    Overtaken(String),
}

/// Reads each of some partitions of a topic, from one offset up to another.
pub struct Reader {
    consumer: Consumer,
    config: Config,
    topic: String,
    /// What is left of each partition that is not yet done.
    unread: BTreeMap<i32, Range<i64>>,
    /// Where a partition has seemed to end too soon.
    doubted: BTreeMap<i32, i64>,
    last_heard: Instant,
}

/// What it takes to read again as a reader does.
pub(super) struct Reopener {
    config: Config,
    pub topic: String,
}

impl Reopener {
    pub fn open(&self, partition: i32, stretch: Range<i64>) -> Result<Reader> {
        let mut reader = Reader::with(self.config.clone(), self.topic.clone())?;
        reader.start(&[(partition, stretch)])?;
        Ok(reader)
    }
}

impl Reader {
    /// Reads the committed records of a whole topic.
    ///
    /// It starts at the beginning if `from_start`, else at the present end. It finishes at the
    /// present end if `finishes`, else never.
    pub fn open(
        kafka: &KafkaSettings,
        topic: &str,
        from_start: bool,
        finishes: bool,
    ) -> Result<Self> {
        let partitions = Cluster::new(kafka)?.existing_partitions(topic)?;
        let mut reader = Self::new(kafka, topic, Isolation::Committed, finishes)?;
        let stretch = |partition| {
            let stable = reader.stable_extent(partition)?;
            let start = if from_start { stable.start } else { stable.end };
            Ok((
                partition,
                start..if finishes { stable.end } else { i64::MAX },
            ))
        };
        let stretches: Vec<_> = (0..partitions).map(stretch).collect::<Result<_>>()?;
        reader.start(&stretches)?;
        Ok(reader)
    }

    /// Reads all that is or will be committed in `stretches`.
    ///
    /// An open transaction hides every record behind it and looks like the partition's end, so
    /// this first waits until none is open before the end of a stretch.
    pub fn settled(
        kafka: &KafkaSettings,
        topic: &str,
        stretches: &[(i32, Range<i64>)],
        shutdown: &Shutdown,
    ) -> Result<Self> {
        let mut reader = Self::new(kafka, topic, Isolation::Committed, true)?;
        let start = Instant::now();
        for (partition, stretch) in stretches.iter().filter(|(_, stretch)| !stretch.is_empty()) {
            while reader.stable_extent(*partition)?.end < stretch.end {
                if start.elapsed() > SILENCE {
                    return Err(Error::retriable(ReadError::OpenTransaction(
                        topic.into(),
                        *partition,
                    )));
                }
                if shutdown.wait(TICK / 4) {
                    return Err(Error::Cancelled);
                }
            }
        }
        reader.start(stretches)?;
        Ok(reader)
    }

    /// Reads what is committed in a partition, up to its first open transaction.
    pub fn stable(kafka: &KafkaSettings, topic: &str, partition: i32) -> Result<Self> {
        let mut reader = Self::new(kafka, topic, Isolation::Committed, true)?;
        reader.start(&[(partition, reader.stable_extent(partition)?)])?;
        Ok(reader)
    }

    /// Reads all that was written in `stretches`, committed or not.
    pub fn unsettled(
        kafka: &KafkaSettings,
        topic: &str,
        stretches: &[(i32, Range<i64>)],
    ) -> Result<Self> {
        let mut reader = Self::new(kafka, topic, Isolation::Uncommitted, true)?;
        reader.start(stretches)?;
        Ok(reader)
    }

    pub fn is_finished(&self) -> bool {
        self.unread.is_empty()
    }

    /// Waits up to `timeout` for a record, and returns what `read` makes of it.
    pub fn poll<T>(
        &mut self,
        timeout: Duration,
        read: impl FnOnce(&BorrowedMessage) -> T,
    ) -> Result<Option<T>> {
        let polled = self.consumer.poll(timeout).map(|polled| {
            let message = polled?;
            let (partition, offset) = (message.partition(), message.offset());
            let wanted = (self.unread.get(&partition)).is_some_and(|it| offset < it.end);
            Ok((partition, offset + 1, wanted.then(|| read(&message))))
        });
        let (partition, reached, made) = match polled {
            Some(Ok(record)) => record,
            // Markers and compaction leave gaps, so the record before an end may not exist.
            Some(Err(KafkaError::PartitionEOF(partition))) => {
                (partition, self.reached_at_end_of_file(partition)?, None)
            }
            Some(Err(error)) => return self.endure(&error).map(|()| None),
            None if self.is_silent() => {
                let cause = self.consumer.context().last_error().unwrap_or_default();
                return Err(Error::retriable(ReadError::Silence {
                    topic: self.topic.clone(),
                    cause,
                }));
            }
            None => return Ok(None),
        };
        self.last_heard = Instant::now();
        let Some(stretch) = self.unread.get_mut(&partition) else {
            return Ok(made);
        };
        stretch.start = reached;
        if stretch.is_empty() {
            self.unread.remove(&partition);
            let topic = &self.topic;
            let done = client::offsets(topic, [(partition, Offset::Invalid)])?;
            self.consumer
                .pause(&done)
                .doing(format_args!("reading {topic}"))?;
        }
        Ok(made)
    }

    /// Gives `read` every record up to the end.
    pub fn for_each(
        mut self,
        shutdown: &Shutdown,
        mut read: impl FnMut(&BorrowedMessage) -> Result<()>,
    ) -> Result<()> {
        while !self.is_finished() {
            shutdown.check()?;
            self.poll(TICK, &mut read)?.transpose()?;
        }
        Ok(())
    }

    fn new(
        kafka: &KafkaSettings,
        topic: &str,
        isolation: Isolation,
        finishes: bool,
    ) -> Result<Self> {
        let to_an_end = [
            ("enable.partition.eof", "true"),
            ("fetch.wait.max.ms", "10"),
        ];
        let mut config = kafka.consumer_config(isolation, if finishes { &to_an_end } else { &[] });
        // With a rack it would read from a follower, which hears of commits late.
        config.remove("client.rack");
        Self::with(config, topic.into())
    }

    fn with(config: Config, topic: String) -> Result<Self> {
        Ok(Self {
            consumer: client::consumer(&config)?,
            config,
            topic,
            unread: BTreeMap::new(),
            doubted: BTreeMap::new(),
            last_heard: Instant::now(),
        })
    }

    pub(super) fn first_unread(&self) -> Option<(i32, Range<i64>)> {
        let (partition, stretch) = self.unread.first_key_value()?;
        Some((*partition, stretch.clone()))
    }

    pub(super) fn reopener(&self) -> Reopener {
        Reopener {
            config: self.config.clone(),
            topic: self.topic.clone(),
        }
    }

    fn start(&mut self, stretches: &[(i32, Range<i64>)]) -> Result<()> {
        let stretches = || stretches.iter().filter(|(_, stretch)| !stretch.is_empty());
        self.unread = stretches().cloned().collect();
        self.last_heard = Instant::now();
        let starts =
            stretches().map(|(partition, stretch)| (*partition, Offset::Offset(stretch.start)));
        let assigned = self.consumer.assign(&client::offsets(&self.topic, starts)?);
        assigned.doing(format_args!("reading {}", self.topic))
    }

    /// A partition's offsets up to its first open transaction.
    fn stable_extent(&self, partition: i32) -> Result<Range<i64>> {
        lookup::extent(&self.consumer, &self.topic, partition)
    }

    /// The offset up to which a partition is read, now that a broker has said it has no more.
    ///
    /// Short of the end, that may be a gap left by compaction. But a new leader says the same while
    /// it finds out what was committed. It gives no offsets until then, so it is asked for those,
    /// and believed if it says the same afterwards.
    fn reached_at_end_of_file(&mut self, partition: i32) -> Result<i64> {
        let topic = &self.topic;
        let doing = format_args!("reading {topic} partition {partition}");
        let Some(stretch) = self.unread.get(&partition) else {
            return Ok(i64::MAX);
        };
        // This is past transaction markers too.
        let positions = self.consumer.position().doing(doing)?;
        let position = positions.find_partition(topic, partition);
        let position = position.and_then(|it| it.offset().to_raw());
        let reached = position.unwrap_or(0).max(stretch.start);
        if reached >= stretch.end || self.doubted.insert(partition, reached) == Some(reached) {
            return Ok(i64::MAX);
        }
        if self.stable_extent(partition)?.end < stretch.end {
            return Err(Error::retriable(ReadError::Shrunk(
                topic.clone(),
                partition,
            )));
        }
        let again = (self.consumer).seek(topic, partition, Offset::Offset(reached), TIMEOUT);
        again.doing(doing).map(|()| reached)
    }

    fn is_silent(&self) -> bool {
        self.last_heard.elapsed() > SILENCE && self.unread.values().any(|it| it.end < i64::MAX)
    }

    /// librdkafka gets over most errors by itself.
    fn endure(&self, error: &KafkaError) -> Result<()> {
        let overtaken = error.rdkafka_error_code() == Some(RDKafkaErrorCode::AutoOffsetReset);
        match Error::of(error, format_args!("reading {}", self.topic)) {
            Error::Retriable(_) if overtaken => {
                Err(Error::retriable(ReadError::Overtaken(self.topic.clone())))
            }
            Error::Retriable(_) if !self.is_silent() => Ok(()),
            error => Err(error),
        }
    }
}
