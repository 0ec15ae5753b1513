//! Writing single records outside any transaction, and learning their offsets.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::producer::{BaseProducer, BaseRecord, DeliveryResult, ProducerContext};
use rdkafka::{ClientContext, Message};

use super::KafkaSettings;
use super::client::{self, Context, TIMEOUT};
use super::error::{Doing, Result};
use crate::output::Record;

/// An idempotent producer for one topic, which threads share. It is replaced after any failure.
pub struct Appender {
    kafka: KafkaSettings,
    topic: String,
    producer: Mutex<Option<Arc<BaseProducer<Acknowledgements>>>>,
}

/// A record that is on its way.
pub struct Appending<'a> {
    appender: &'a Appender,
    producer: Arc<BaseProducer<Acknowledgements>>,
    answer: Receiver<KafkaResult<i64>>,
}

impl Appender {
    /// It connects at its first record.
    pub fn new(kafka: &KafkaSettings, topic: &str) -> Self {
        Self {
            kafka: kafka.clone(),
            topic: topic.into(),
            producer: Mutex::default(),
        }
    }

    /// Sends a record's key and value, and does not wait.
    pub fn append(&self, partition: i32, record: &Record) -> Result<Appending<'_>> {
        let (producer, (report, answer)) = (self.producer()?, mpsc::sync_channel(1));
        let mut outgoing =
            BaseRecord::<[u8], [u8], _>::with_opaque_to(&self.topic, Box::new(report));
        outgoing.partition = Some(partition);
        outgoing.key = record.key.as_deref();
        outgoing.payload = record.value.as_deref();
        if let Err((error, _)) = producer.send(outgoing) {
            return self.fail(error);
        }
        Ok(Appending {
            appender: self,
            producer,
            answer,
        })
    }

    fn slot(&self) -> MutexGuard<'_, Option<Arc<BaseProducer<Acknowledgements>>>> {
        self.producer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn producer(&self) -> Result<Arc<BaseProducer<Acknowledgements>>> {
        let mut slot = self.slot();
        if let Some(producer) = &*slot {
            return Ok(producer.clone());
        }
        let producer: BaseProducer<Acknowledgements> = (self.kafka)
            .client(&[
                ("linger.ms", "0"),
                ("retry.backoff.ms", "10"),
                ("reconnect.backoff.ms", "20"),
                ("reconnect.backoff.max.ms", "1000"),
                ("socket.nagle.disable", "true"),
                ("topic.metadata.propagation.max.ms", "1000"),
            ])
            .set("enable.idempotence", "true")
            .set("allow.auto.create.topics", "false")
            .create_with_context(Acknowledgements::default())
            .doing("making a producer")?;
        client::connect(&producer, &self.topic).doing(format_args!("looking up {}", self.topic))?;
        Ok(slot.insert(Arc::new(producer)).clone())
    }

    fn fail<T>(&self, error: KafkaError) -> Result<T> {
        let _failed = self.slot().take();
        Err(error).doing(format_args!("writing to {}", self.topic))
    }
}

impl Appending<'_> {
    /// The record's offset, once all replicas in sync have it. A leader that is cut off from them
    /// can give an end that is stale, but no such offset.
    pub fn acknowledged(self) -> Result<i64> {
        let start = Instant::now();
        loop {
            self.producer.poll(Duration::ZERO);
            let pause =
                (start.elapsed() / 8).clamp(Duration::from_micros(250), Duration::from_millis(20));
            let error = match self.answer.recv_timeout(pause) {
                Ok(Ok(offset @ 0..)) => return Ok(offset),
                // The broker has told of a repeated request without its offset.
                Ok(Ok(_)) => KafkaError::MessageProduction(RDKafkaErrorCode::NoOffset),
                Ok(Err(error)) => error,
                Err(RecvTimeoutError::Timeout) if start.elapsed() < 2 * TIMEOUT => continue,
                Err(_) => KafkaError::MessageProduction(RDKafkaErrorCode::MessageTimedOut),
            };
            return self.appender.fail(error);
        }
    }
}

#[derive(Default)]
struct Acknowledgements(Context);

impl ClientContext for Acknowledgements {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.0.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.0.error(error, reason);
    }
}

impl ProducerContext for Acknowledgements {
    type DeliveryOpaque = Box<SyncSender<KafkaResult<i64>>>;

    fn delivery(&self, result: &DeliveryResult<'_>, report: Self::DeliveryOpaque) {
        // Nobody listens once the wait has timed out.
        let _ = report.send(match result {
            Ok(message) => Ok(message.offset()),
            Err((error, _)) => Err(error.clone()),
        });
    }
}
