//! Writing events to the input topic, as a platform would.

use std::time::Duration;

use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use super::KafkaSettings;
use super::client::Context;
use super::error::{Doing, Result};

const TICK: Duration = Duration::from_millis(5);

/// An idempotent producer: a retry neither repeats a record nor changes their order.
pub struct Sender {
    producer: BaseProducer<Context>,
    topic: String,
}

impl Sender {
    pub fn open(kafka: &KafkaSettings, topic: &str, max_record_bytes: usize) -> Result<Self> {
        let producer = kafka
            .client(&[
                ("compression.type", "lz4"),
                ("delivery.timeout.ms", "30000"),
                ("queue.buffering.max.kbytes", "131072"),
            ])
            .set("enable.idempotence", "true")
            .set("allow.auto.create.topics", "false")
            .set("message.max.bytes", max_record_bytes.to_string())
            .create_with_context(Context::default())
            .doing("making a producer")?;
        Ok(Self {
            producer,
            topic: topic.into(),
        })
    }

    /// Queues a record. It fails if an earlier one could not be delivered.
    pub fn send(&self, partition: i32, key: &str, value: &[u8]) -> Result<()> {
        let mut record = BaseRecord::to(&self.topic)
            .partition(partition)
            .key(key)
            .payload(value);
        loop {
            match self.producer.send(record) {
                Ok(()) => return self.poll(Duration::ZERO),
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), unsent)) => {
                    record = unsent;
                    self.poll(TICK)?;
                }
                Err((error, _)) => return self.outcome(Some(error)),
            }
        }
    }

    /// Waits until the brokers have every record, or the time for one has run out.
    pub fn finish(&self) -> Result<()> {
        while self.producer.in_flight_count() > 0 {
            self.poll(TICK)?;
        }
        Ok(())
    }

    fn poll(&self, timeout: Duration) -> Result<()> {
        self.producer.poll(timeout);
        self.outcome(self.producer.context().take_failed_delivery())
    }

    fn outcome(&self, error: Option<KafkaError>) -> Result<()> {
        (error.map_or(Ok(()), Err)).doing(format_args!("writing to {}", self.topic))
    }
}
