//! Membership of a source's consumer group.
//!
//! Every rebalance takes all partitions away. The intake has nothing to restore, so that costs
//! little, and offsets are always committed in the generation in which their records were read.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, ConsumerGroupMetadata};
use rdkafka::error::KafkaError;
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{ClientContext, Offset, TopicPartitionList};

use crate::kafka::client::{self, Context, Isolation, TIMEOUT};
use crate::kafka::{Doing, Error, KafkaSettings, Result, Shutdown};

const TICK: Duration = Duration::from_millis(100);

/// A consumer that holds partitions and reads none of them.
pub struct Member<'a> {
    consumer: BaseConsumer<Rebalances>,
    topic: &'a str,
    shutdown: &'a Shutdown,
}

#[derive(Default)]
struct Rebalances {
    reports: Context,
    /// Since the last [`Member::partitions`].
    has_changed: AtomicBool,
}

impl<'a> Member<'a> {
    pub fn join(kafka: &KafkaSettings, topic: &'a str, shutdown: &'a Shutdown) -> Result<Self> {
        let timing = [
            ("heartbeat.interval.ms", "500"),
            ("session.timeout.ms", "10000"),
            // By this the group learns of a source's new partitions.
            ("topic.metadata.refresh.interval.ms", "3000"),
        ];
        let doing = format_args!("joining the group {}", kafka.group_id);
        let consumer: BaseConsumer<_> = (kafka.consumer_config(Isolation::Committed, &timing))
            .set("partition.assignment.strategy", "roundrobin")
            .create_with_context(Rebalances::default())
            .doing(doing)?;
        consumer.subscribe(&[topic]).doing(doing)?;
        Ok(Self {
            consumer,
            topic,
            shutdown,
        })
    }

    /// Those that it holds now.
    pub fn partitions(&self) -> Result<Vec<i32>> {
        self.consumer
            .context()
            .has_changed
            .store(false, Ordering::Relaxed);
        let assignment = self.consumer.assignment().doing("following a rebalance")?;
        let mut partitions = Vec::from_iter(assignment.elements().iter().map(|it| it.partition()));
        partitions.sort_unstable();
        Ok(partitions)
    }

    /// Takes part in the group for this long. It is cancelled by a rebalance, or by the shutdown.
    pub fn attend(&self, time: Duration) -> Result<()> {
        let start = Instant::now();
        loop {
            self.shutdown.check()?;
            if let Some(Err(error)) = self.consumer.poll(time.min(TICK)) {
                match Error::of(
                    &error,
                    format_args!("taking part in the group of {}", self.topic),
                ) {
                    Error::Retriable(cause) => tracing::debug!("{cause}"),
                    error => return Err(error),
                }
            }
            if self.consumer.context().has_changed.load(Ordering::Relaxed) {
                return Err(Error::Cancelled);
            } else if start.elapsed() >= time {
                return Ok(());
            }
        }
    }

    /// Each partition's offset, if it has one, and the note beside it. It waits for transactions.
    pub fn committed(&self, partitions: &[i32]) -> Result<Vec<(i32, Option<i64>, String)>> {
        let doing = format_args!("fetching the offsets of {}", self.topic);
        let question = client::offsets(
            self.topic,
            partitions.iter().map(|it| (*it, Offset::Invalid)),
        )?;
        let answer = self
            .consumer
            .committed_offsets(question, TIMEOUT)
            .doing(doing)?;
        let committed = answer.elements().into_iter().map(|it| {
            it.error().doing(doing)?;
            let offset = it.offset().to_raw().filter(|offset| *offset >= 0);
            Ok((it.partition(), offset, it.metadata().into()))
        });
        committed.collect()
    }

    /// What a transaction commits offsets with. `None` once the group has dropped this member, whose
    /// generation the brokers would then not check.
    pub fn metadata(&self) -> Option<ConsumerGroupMetadata> {
        self.consumer
            .group_metadata()
            .filter(|_| !self.consumer.assignment_lost())
    }
}

impl ClientContext for Rebalances {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.reports.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.reports.error(error, reason);
    }
}

impl ConsumerContext for Rebalances {
    fn rebalance(
        &self,
        consumer: &BaseConsumer<Self>,
        event: RDKafkaRespErr,
        list: &mut TopicPartitionList,
    ) {
        self.has_changed.store(true, Ordering::Relaxed);
        let followed = if event == RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS {
            (list.set_all_offsets(Offset::End))
                .and_then(|()| consumer.assign(list))
                .and_then(|()| consumer.pause(list))
        } else {
            consumer.unassign()
        };
        if let Err(error) = followed {
            tracing::warn!("following a rebalance of a source: {error}");
        }
    }
}
