//! What all of ealp's Kafka clients have in common.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, ConsumerContext};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::producer::{BaseProducer, DeliveryResult, Producer as _, ProducerContext};
use rdkafka::{ClientContext, Offset, TopicPartitionList};

use super::descriptors;
use super::error::{Doing, Result};
use super::{Config, KafkaSettings};

/// How long one call waits for the brokers.
pub const TIMEOUT: Duration = Duration::from_secs(10);

pub type Consumer = BaseConsumer<Context>;

/// Whether a consumer sees the records of open and aborted transactions.
#[derive(Clone, Copy)]
pub enum Isolation {
    Committed,
    Uncommitted,
}

impl KafkaSettings {
    /// A consumer that commits nothing by itself, and never picks a position by itself.
    pub fn consumer_config(&self, isolation: Isolation, defaults: &[(&str, &str)]) -> Config {
        let common = [
            // Or a bit that flips on a broker's disk could be booked as another price.
            ("check.crcs", "true"),
            ("reconnect.backoff.max.ms", "1000"),
            ("retry.backoff.ms", "10"),
            ("fetch.queue.backoff.ms", "5"),
            ("fetch.error.backoff.ms", "100"),
            ("queued.min.messages", "10000"),
            ("queued.max.messages.kbytes", "4096"),
            ("max.partition.fetch.bytes", "524288"),
            ("fetch.max.bytes", "4194304"),
            ("receive.message.max.bytes", "200000000"),
            ("socket.nagle.disable", "true"),
        ];
        let mut config = self.client(&[&common, defaults].concat());
        config
            .set("group.id", &self.group_id)
            .set("group.protocol", "classic")
            .set("enable.auto.commit", "false")
            .set("enable.auto.offset.store", "false")
            .set("auto.offset.reset", "error")
            .set("allow.auto.create.topics", "false")
            .set(
                "isolation.level",
                match isolation {
                    Isolation::Committed => "read_committed",
                    Isolation::Uncommitted => "read_uncommitted",
                },
            );
        config
    }

    /// A consumer that is given its partitions by hand, and joins no group.
    pub fn consumer(&self, isolation: Isolation, defaults: &[(&str, &str)]) -> Result<Consumer> {
        consumer(&self.consumer_config(isolation, defaults))
    }
}

pub fn consumer(config: &Config) -> Result<Consumer> {
    config
        .create_with_context(Context::default())
        .doing("making a consumer")
}

/// Gives a new producer a connection, without which it waits half a second for its producer id.
pub fn connect(producer: &BaseProducer<impl ProducerContext>, topic: &str) -> KafkaResult<()> {
    producer.client().fetch_metadata(Some(topic), TIMEOUT)?;
    // The first answer came through a bootstrap connection, which may be gone by now.
    let _ = producer.client().fetch_metadata(Some(topic), TIMEOUT / 20);
    Ok(())
}

/// Offsets in partitions of one topic.
pub fn offsets(
    topic: &str,
    offsets: impl IntoIterator<Item = (i32, Offset)>,
) -> Result<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in offsets {
        list.add_partition_offset(topic, partition, offset)
            .doing("listing offsets")?;
    }
    Ok(list)
}

/// Keeps what librdkafka reports on the side, for the caller to say once and in its own words.
#[derive(Default)]
pub struct Context {
    last_error: Mutex<Option<String>>,
    failed_delivery: Mutex<Option<KafkaError>>,
    lost_connection: AtomicBool,
}

impl Context {
    /// Why the brokers could last not be reached.
    pub fn last_error(&self) -> Option<String> {
        self.last_error
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    fn set_last_error(&self, text: &str) {
        *self
            .last_error
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = Some(text.into());
    }

    pub fn take_failed_delivery(&self) -> Option<KafkaError> {
        self.failed_delivery
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    }

    /// Whether a connection in use has ever broken. librdkafka does not report every repetition.
    pub fn has_lost_connection(&self) -> bool {
        self.lost_connection.load(Ordering::Relaxed)
    }
}

impl ClientContext for Context {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        if facility == "FAIL" {
            // One that was never made, as to a name's other address, has carried no request.
            let was_up = message.contains("in state UP");
            self.lost_connection.fetch_or(was_up, Ordering::Relaxed);
            let text = message.split_once("]: ");
            self.set_last_error(text.map_or(message, |(_thread, rest)| rest));
        }
        descriptors::notice_exhaustion(message);
        // A worker has two clients for each partition, which would all say the same.
        tracing::debug!(target: "librdkafka", ?level, "{facility} {message}");
    }

    fn error(&self, error: KafkaError, reason: &str) {
        // A client with no token tries no connection, so it has no failure of one to log.
        if error.rdkafka_error_code() == Some(RDKafkaErrorCode::Authentication) {
            self.set_last_error(reason);
        }
        if error.rdkafka_error_code() != Some(RDKafkaErrorCode::PartitionEOF) {
            tracing::debug!(target: "librdkafka", "{error}: {reason}");
        }
    }
}

impl ConsumerContext for Context {}

impl ProducerContext for Context {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, _)) = result {
            let mut failed = self
                .failed_delivery
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            failed.get_or_insert_with(|| error.clone());
        }
    }
}
