//! A producer, as a trading platform would run one.

use std::sync::Mutex;
use std::time::Duration;

use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{BaseProducer, DeliveryResult, Producer, ProducerContext};
use rdkafka::{ClientConfig, ClientContext};

use super::{Record, TIMEOUT};

pub struct Writer(BaseProducer<Failures>);

#[derive(Default)]
struct Failures(Mutex<Vec<KafkaError>>);

impl ClientContext for Failures {}

impl ProducerContext for Failures {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, _)) = result {
            self.0.lock().unwrap().push(error.clone());
        }
    }
}

impl Writer {
    pub(super) fn new(mut config: ClientConfig, transactional_id: Option<&str>) -> Self {
        config.set("enable.idempotence", "true");
        config.set("partitioner", "murmur2_random");
        config.set("message.timeout.ms", TIMEOUT.as_millis().to_string());
        if let Some(id) = transactional_id {
            config.set("transactional.id", id);
            config.set("transaction.timeout.ms", TIMEOUT.as_millis().to_string());
        }
        let producer: BaseProducer<_> = config.create_with_context(Failures::default()).unwrap();
        if transactional_id.is_some() {
            producer.init_transactions(TIMEOUT).unwrap();
        }
        Self(producer)
    }

    /// Returns once the broker has all the records.
    pub fn write(&self, topic: &str, records: impl IntoIterator<Item = Record>) {
        for record in records {
            while let Err((error, _)) = self.0.send(record.addressed_to(topic)) {
                let full = Some(RDKafkaErrorCode::QueueFull);
                assert_eq!(error.rdkafka_error_code(), full);
                self.0.poll(Duration::from_millis(10));
            }
        }
        while self.0.in_flight_count() > 0 {
            self.0.poll(Duration::from_millis(2));
        }
        let failures = self.0.context().0.lock().unwrap();
        assert_eq!(failures.first(), None, "not delivered to {topic}");
    }

    pub fn begin(&self) {
        self.0.begin_transaction().unwrap();
    }

    pub fn commit(&self) {
        self.0.commit_transaction(TIMEOUT).unwrap();
    }

    pub fn abort(&self) {
        self.0.abort_transaction(TIMEOUT).unwrap();
    }
}
