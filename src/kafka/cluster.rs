//! Questions about topics, offsets and groups.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use rdkafka::Offset;
use rdkafka::consumer::{Consumer as _, ConsumerGroupMetadata};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};

use super::KafkaSettings;
use super::client::{self, Consumer, Isolation, TIMEOUT};
use super::descriptors::Budget;
use super::error::{Doing, Error, Result};
use super::lookup::{self, first_offset};
use super::topic_settings::Replication;
use crate::model::RecordTime;

/// Goes with each offset that a transaction commits, which tells it from one that was set by hand.
pub(super) const OWN_OFFSET: &str = "ealp";

#[derive(Debug, thiserror::Error)]
enum ClusterError {
    #[error("cannot reach Kafka at {brokers}: {cause}")]
    Unreachable {
        brokers: String,
        cause: String,
        source: KafkaError,
    },
    #[error(
        "the topic {0} does not exist; create it, or correct its name under [topics], or with [sources] start `ealp run` first"
    )]
    NoTopic(String),
    #[error(
        "{0} partition {1} has records past the end that its leader gives; try again once its replicas are in sync"
    )]
    StaleEnd(String, i32),
}

/// A client that reads no records. Its offsets count those of open transactions too.
pub struct Cluster {
    pub settings: KafkaSettings,
    consumer: Consumer,
}

impl Cluster {
    pub fn new(settings: &KafkaSettings) -> Result<Self> {
        Ok(Self {
            settings: settings.clone(),
            consumer: settings.consumer(Isolation::Uncommitted, &[])?,
        })
    }

    /// A topic's partition count, or `None` if there is no such topic.
    pub fn partitions(&self, topic: &str) -> Result<Option<i32>> {
        self.partitions_within(topic, TIMEOUT)
    }

    pub fn partitions_within(&self, topic: &str, timeout: Duration) -> Result<Option<i32>> {
        let answer = self.consumer.fetch_metadata(Some(topic), timeout);
        // Nothing else empties this client's queue of logs and errors.
        while self.consumer.poll(Duration::from_millis(1)).is_some() {}
        let metadata = answer.map_err(|error| {
            let cause = self
                .consumer
                .context()
                .last_error()
                .unwrap_or_else(|| error.to_string());
            Error::retriable(ClusterError::Unreachable {
                brokers: self.settings.brokers.clone(),
                cause,
                source: error,
            })
        })?;
        let Some(described) = metadata.topics().first() else {
            return Ok(None);
        };
        match described.error().map(RDKafkaErrorCode::from) {
            None => Ok(Some(described.partitions().len() as i32)),
            Some(RDKafkaErrorCode::UnknownTopicOrPartition | RDKafkaErrorCode::UnknownTopic) => {
                Ok(None)
            }
            Some(code) => {
                Err(KafkaError::MetadataFetch(code)).doing(format_args!("looking up {topic}"))
            }
        }
    }

    /// The partition count of a topic that must be there.
    pub fn existing_partitions(&self, topic: &str) -> Result<i32> {
        self.partitions(topic)?
            .ok_or_else(|| Error::fatal(ClusterError::NoTopic(topic.into())))
    }

    /// The offsets that a partition holds now.
    pub fn extent(&self, topic: &str, partition: i32) -> Result<Range<i64>> {
        lookup::extent(&self.consumer, topic, partition)
    }

    /// The extent of each partition, and none if there is no such topic.
    pub fn extents(&self, topic: &str) -> Result<Vec<(i32, Range<i64>)>> {
        (0..self.partitions(topic)?.unwrap_or(0))
            .map(|partition| Ok((partition, self.extent(topic, partition)?)))
            .collect()
    }

    /// The high watermarks of those of `partitions` that have an answer.
    pub fn ends(
        &self,
        topic: &str,
        partitions: impl Iterator<Item = i32>,
        timeout: Duration,
    ) -> Result<BTreeMap<i32, i64>> {
        lookup::ends(&self.consumer, topic, partitions, timeout)
    }

    /// Whether a partition can be read from `offset`: a second opinion on an end that may be stale.
    pub fn reaches(&self, topic: &str, partition: i32, offset: i64) -> Result<bool> {
        let doing = format_args!("reading {topic} partition {partition}");
        let at_once = [
            ("enable.partition.eof", "true"),
            ("fetch.wait.max.ms", "10"),
        ];
        let consumer = self.settings.consumer(Isolation::Uncommitted, &at_once)?;
        let start = client::offsets(topic, [(partition, Offset::Offset(offset))])?;
        consumer.assign(&start).doing(doing)?;
        let asked = Instant::now();
        while asked.elapsed() < TIMEOUT {
            match consumer.poll(Duration::from_millis(100)) {
                Some(Ok(_) | Err(KafkaError::PartitionEOF(_))) => return Ok(true),
                Some(Err(KafkaError::MessageConsumption(RDKafkaErrorCode::AutoOffsetReset))) => {
                    return Ok(false);
                }
                _ => {}
            }
        }
        Err(KafkaError::MessageConsumption(
            RDKafkaErrorCode::OperationTimedOut,
        ))
        .doing(doing)
    }

    /// Fails if a partition goes on past its extent, though its leader still gives that end.
    pub fn check_ends(&self, topic: &str, extents: &[(i32, Range<i64>)]) -> Result<()> {
        for (partition, extent) in extents {
            let start = Instant::now();
            while self.reaches(topic, *partition, extent.end + 1)?
                && self.extent(topic, *partition)?.end <= extent.end
            {
                // The replicas may just be taking in a new record.
                if start.elapsed() > TIMEOUT / 4 {
                    return Err(Error::retriable(ClusterError::StaleEnd(
                        topic.into(),
                        *partition,
                    )));
                }
                std::thread::sleep(Duration::from_millis(100));
            }
        }
        Ok(())
    }

    /// Warns if this process may run out of file descriptors with all partitions of `input`.
    pub fn warn_of_few_descriptors(&self, input: &str) {
        let metadata = self.consumer.fetch_metadata(Some(input), TIMEOUT);
        match (metadata.doing("counting the brokers")).map(|it| Budget::of(&it).shortfall()) {
            Ok(None) => {}
            Ok(Some(shortfall)) => tracing::warn!("{shortfall}"),
            Err(error) => tracing::warn!("cannot tell if there are enough descriptors: {error}"),
        }
    }

    pub(super) fn replication(&self, topic: &str) -> Result<Option<Replication>> {
        let metadata = (self.consumer.fetch_metadata(Some(topic), TIMEOUT))
            .doing(format_args!("looking up {topic}"))?;
        let partitions = metadata.topics().iter().flat_map(|it| it.partitions());
        let fewest = partitions.map(|it| it.replicas().len()).min();
        Ok(fewest.map(|replicas| Replication {
            replicas,
            brokers: metadata.brokers().len(),
        }))
    }

    /// The first offset whose record is not older than `time`, if there is one.
    pub fn offset_at(&self, topic: &str, partition: i32, time: RecordTime) -> Result<Option<i64>> {
        let question = client::offsets(topic, [(partition, Offset::Offset(time.max(0)))])?;
        lookup::ask_leader(&self.consumer, &question)
            .doing(format_args!("looking up a time in {topic}"))
    }

    /// What the group has committed for a partition, if anything.
    pub fn group_offset(&self, topic: &str, partition: i32) -> Result<Option<i64>> {
        let question = client::offsets(topic, [(partition, Offset::Invalid)])?;
        first_offset(self.consumer.committed_offsets(question, TIMEOUT)).doing(format_args!(
            "fetching the offsets of group {}",
            self.settings.group_id
        ))
    }

    /// Like [`Self::group_offset`], but `None` also for an offset that was set by hand.
    pub fn committed_position(&self, topic: &str, partition: i32) -> Result<Option<i64>> {
        let question = client::offsets(topic, [(partition, Offset::Invalid)])?;
        let answer = self.consumer.committed_offsets(question, TIMEOUT);
        let is_own = (answer.as_ref())
            .is_ok_and(|list| list.elements().iter().all(|it| it.metadata() == OWN_OFFSET));
        let offset = first_offset(answer).doing("fetching the group's offsets")?;
        Ok(offset.filter(|_| is_own))
    }

    /// Whether a group has members.
    pub fn is_live(&self, group_id: &str) -> Result<bool> {
        let list = self.consumer.fetch_group_list(Some(group_id), TIMEOUT);
        let list = list.doing(format_args!("describing group {group_id}"))?;
        Ok(list
            .groups()
            .iter()
            .any(|group| !matches!(group.state(), "Empty" | "Dead" | "")))
    }

    /// Lets someone who is no member commit offsets for the group.
    pub fn outsider(&self) -> Option<ConsumerGroupMetadata> {
        self.consumer.group_metadata()
    }
}
