//! Writing records in transactions.

use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use rdkafka::bindings::rd_kafka_flush;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer, PurgeConfig};
use rdkafka::{Offset, TopicPartitionList};

use super::KafkaSettings;
use super::client::{self, Context, TIMEOUT};
use super::cluster::OWN_OFFSET;
use super::error::{Doing, Error, Result};
use super::patience::Patience;
use crate::output::Record;

/// A commit that takes longer may have been sent twice.
const SLOW_COMMIT: Duration = Duration::from_secs(2);

/// How often a writer that waits for acknowledgements looks for failures.
const FLUSH_MILLISECONDS: i32 = 20;

#[derive(Debug, thiserror::Error)]
enum WriteError {
    #[error("the consumer has left its group")]
    NoMember,
    #[error("committing offsets: {0}")]
    NoThread(#[source] std::io::Error),
    #[error("committing offsets: the group's coordinator does not answer")]
    NoCoordinator,
    #[error("the brokers do not acknowledge records")]
    Unacknowledged,
}

/// A transactional producer. After any error it is dropped, and the next one cleans up after it.
pub struct Writer {
    producer: Arc<BaseProducer<Context>>,
    in_transaction: bool,
    patience: Patience,
    /// Called while it waits for acknowledgements.
    beat: Box<dyn Fn() + Send + Sync>,
}

/// How a commit that succeeded went.
#[derive(Clone, Copy, PartialEq, Eq)]
#[must_use]
pub enum Commit {
    Clean,
    /// A copy of the request may still be on its way, and would end the next transaction halfway
    /// (KAFKA-17754). Only a new writer, whose epoch the copy does not have, is safe from it.
    Doubtful,
}

impl Writer {
    /// Fences every earlier writer of this `name` in the group, and ends its open transaction.
    ///
    /// `topic` is any that it may write to.
    /// It takes as much of `patience` as the brokers allow.
    pub fn open(
        mut patience: Patience,
        kafka: &KafkaSettings,
        name: impl std::fmt::Display,
        topic: &str,
        max_record_bytes: usize,
    ) -> Result<Self> {
        let id = format!("{}-{name}", kafka.group_id);
        loop {
            let opened = Self::start(patience, kafka, &id, topic, max_record_bytes);
            let code = opened.as_ref().err().and_then(Error::code);
            match (code, patience.halved()) {
                (Some(RDKafkaErrorCode::InvalidTransactionTimeout), Some(less)) => patience = less,
                _ => return opened,
            }
        }
    }

    /// Has `beat` called during a long transaction, so that it does not pass for a stall.
    #[must_use]
    pub fn beating(mut self, beat: impl Fn() + Send + Sync + 'static) -> Self {
        self.beat = Box::new(beat);
        self
    }

    fn start(
        patience: Patience,
        kafka: &KafkaSettings,
        id: &str,
        topic: &str,
        max_record_bytes: usize,
    ) -> Result<Self> {
        let mut config = kafka.client(&[
            ("transaction.timeout.ms", "15000"),
            ("compression.type", "lz4"),
            // Records stay until `drain`, so that one request takes all that a transaction has for
            // a partition. While some wait for the answer to others, librdkafka's thread spins.
            ("linger.ms", "100"),
            ("batch.size", "1000000"),
            // Larger values are compressed from where they are, without another copy.
            ("message.copy.max.bytes", "512"),
            // A flush then ends with the last acknowledgement, and not with the next poll.
            ("delivery.report.only.error", "true"),
            ("retry.backoff.ms", "2"),
            ("retry.backoff.max.ms", "250"),
            ("reconnect.backoff.ms", "20"),
            ("reconnect.backoff.max.ms", "1000"),
            ("socket.nagle.disable", "true"),
            // After bootstrapping again, librdkafka waits for a coordinator connection that it has
            // itself retired. A writer that fails is replaced, which bootstraps anyway.
            ("metadata.recovery.strategy", "none"),
            // A topic that has been deleted should fail the transaction, not wait to come back.
            ("topic.metadata.propagation.max.ms", "1000"),
        ]);
        // librdkafka refuses a record's timeout that is no longer than its lingering.
        let timeout = config.get("message.timeout.ms").map(str::parse);
        if let Some(Ok(1..=100)) = timeout {
            config.set("linger.ms", "0");
        }
        let usual = config.get("transaction.timeout.ms");
        if let Some(usual) = usual.and_then(|it| it.parse().ok()) {
            let timeout = patience.stretch(Duration::from_millis(usual)).as_millis();
            config.set(
                "transaction.timeout.ms",
                timeout.min(i32::MAX as u128).to_string(),
            );
        }
        config
            .set("transactional.id", id)
            .set("partitioner", "murmur2_random")
            .set("allow.auto.create.topics", "false")
            .set("message.max.bytes", max_record_bytes.to_string())
            // Only the log tells of a broken connection.
            .set("log.connection.close", "true")
            .set_log_level(RDKafkaLogLevel::Debug);
        let producer: BaseProducer<Context> = config
            .create_with_context(Context::default())
            .doing("making a producer")?;
        let doing = format_args!("starting transactions as {id}");
        client::connect(&producer, topic).doing(doing)?;
        producer.init_transactions(TIMEOUT).doing(doing)?;
        Ok(Self {
            producer: Arc::new(producer),
            in_transaction: false,
            patience,
            beat: Box::new(|| {}),
        })
    }

    pub fn begin(&mut self) -> Result<()> {
        self.producer
            .begin_transaction()
            .doing("beginning a transaction")?;
        self.in_transaction = true;
        Ok(())
    }

    /// Sends a record to `partition`, or else to where its key belongs.
    pub fn send(&self, topic: &str, partition: Option<i32>, record: &Record) -> Result<()> {
        let add = |headers: OwnedHeaders, (key, value): &(String, Option<Vec<u8>>)| {
            headers.insert(Header {
                key,
                value: value.as_ref(),
            })
        };
        let headers = &record.headers.0;
        let mut outgoing = BaseRecord::<[u8], [u8]>::to(topic);
        outgoing.partition = partition;
        outgoing.key = record.key.as_deref();
        outgoing.payload = record.value.as_deref();
        outgoing.headers =
            (!headers.is_empty()).then(|| headers.iter().fold(OwnedHeaders::new(), add));
        loop {
            match self.producer.send(outgoing) {
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), unsent)) => {
                    outgoing = unsent;
                    self.drain()?;
                }
                sent => {
                    return sent
                        .map_err(|(error, _)| self.cause_of(error))
                        .doing(format_args!("writing to {topic}"));
                }
            }
        }
    }

    /// Adds the group's next offset in a partition to the transaction.
    pub fn send_position(
        &self,
        topic: &str,
        partition: i32,
        position: i64,
        member: Option<ConsumerGroupMetadata>,
    ) -> Result<()> {
        let offsets = client::offsets(topic, [(partition, Offset::Offset(position))])?;
        (offsets.elements().iter_mut()).for_each(|it| it.set_metadata(OWN_OFFSET));
        self.send_offsets(offsets, member)
    }

    /// Adds any offsets of the group to the transaction.
    ///
    /// librdkafka ignores this call's timeout while it has no connection to the group's
    /// coordinator, and can wait for ever. So the call gets a thread that can be left behind.
    pub fn send_offsets(
        &self,
        offsets: TopicPartitionList,
        member: Option<ConsumerGroupMetadata>,
    ) -> Result<()> {
        let member = member.ok_or_else(|| Error::retriable(WriteError::NoMember))?;
        let (producer, (report, reported)) = (self.producer.clone(), mpsc::channel());
        let send =
            move || report.send(producer.send_offsets_to_transaction(&offsets, &member, TIMEOUT));
        (thread::Builder::new().spawn(send))
            .map_err(|error| Error::retriable(WriteError::NoThread(error)))?;
        let sent = reported.recv_timeout(TIMEOUT + Duration::from_secs(1));
        sent.map_err(|_| Error::retriable(WriteError::NoCoordinator))?
            .doing("committing offsets")
    }

    /// Waits until the brokers have every record sent so far, for as long as some get through.
    pub fn drain(&self) -> Result<()> {
        let (mut fewest, mut last_progress) = (i32::MAX, Instant::now());
        // This counts the logs and failures that are still to be polled too.
        while let before @ 1.. = self.producer.in_flight_count() {
            self.producer.poll(Duration::ZERO);
            (self.beat)();
            if before < fewest {
                (fewest, last_progress) = (before, Instant::now());
            } else if last_progress.elapsed() > self.patience.stretch(TIMEOUT) {
                return Err(Error::retriable(WriteError::Unacknowledged));
            }
            if self.producer.in_flight_count() == before {
                self.flush_briefly();
            }
        }
        self.producer
            .context()
            .take_failed_delivery()
            .map_or(Ok(()), |error| Err(self.cause_of(error)))
            .doing("writing records")
    }

    /// Sends what lingers, and waits a little for the answers. rdkafka's own flush is over before
    /// librdkafka's thread has seen it, and looks again only after 100 ms.
    #[expect(unsafe_code)]
    fn flush_briefly(&self) {
        // SAFETY: the pointer is to the producer's client, which outlives the call.
        let _timed_out =
            unsafe { rd_kafka_flush(self.producer.client().native_ptr(), FLUSH_MILLISECONDS) };
    }

    /// When a transaction fails, as for want of a permission, its records say only that they were
    /// purged. Beginning another, which cannot succeed while this one is open, tells why.
    fn cause_of(&self, error: KafkaError) -> KafkaError {
        use RDKafkaErrorCode::{PurgeInflight, PurgeQueue, State};
        let code = error.rdkafka_error_code();
        if !self.in_transaction || !matches!(code, Some(PurgeQueue | PurgeInflight | State)) {
            return error;
        }
        match self.producer.begin_transaction() {
            Err(KafkaError::Transaction(cause)) if cause.txn_requires_abort() => {
                KafkaError::Transaction(cause)
            }
            _ => error,
        }
    }

    pub fn commit(&mut self) -> Result<Commit> {
        self.drain()?;
        let start = Instant::now();
        self.producer
            .commit_transaction(TIMEOUT)
            .doing("committing")?;
        self.in_transaction = false;
        self.drain()?;
        let doubtful =
            self.producer.context().has_lost_connection() || start.elapsed() > SLOW_COMMIT;
        Ok(if doubtful {
            Commit::Doubtful
        } else {
            Commit::Clean
        })
    }

    /// Takes the logs and errors that pile up while there is nothing to write.
    pub fn idle(&self) {
        self.producer.poll(Duration::ZERO);
    }
}

impl Drop for Writer {
    /// Readers would wait for an open transaction until it times out, if no writer came after.
    fn drop(&mut self) {
        if self.in_transaction {
            self.patience = Patience::default();
            self.producer
                .purge(PurgeConfig::default().queue().inflight());
            let _ = self.drain();
            let _ = self.producer.abort_transaction(Duration::from_secs(1));
        }
    }
}
