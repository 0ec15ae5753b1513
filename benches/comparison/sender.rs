//! A producer that waits for room, and for its records, no longer than it must.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use crate::broker::{TIMEOUT, client_config};

const PAUSE: Duration = Duration::from_micros(500);

pub struct Sender {
    pub producer: BaseProducer,
}

impl Sender {
    pub fn new(brokers: &str, properties: &[(&str, &str)]) -> Result<Self> {
        let mut config = client_config(brokers);
        config.set("enable.idempotence", "true");
        // A report for every record costs about as much as sending it. A lost one fails the audit.
        config.set("delivery.report.only.error", "true");
        for (name, value) in properties {
            config.set(*name, *value);
        }
        let producer: BaseProducer = config.create()?;
        producer.client().fetch_metadata(None, TIMEOUT)?;
        Ok(Self { producer })
    }

    pub fn send(&self, mut record: BaseRecord<[u8], [u8]>) -> Result<()> {
        loop {
            match self.producer.send(record) {
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), unsent)) => {
                    record = unsent;
                    self.pause();
                }
                sent => return Ok(sent.map_err(|(error, _)| error)?),
            }
        }
    }

    /// rdkafka's own flush looks only every 100 ms.
    pub fn drain(&self) -> Result<()> {
        let start = Instant::now();
        while self.producer.in_flight_count() > 0 {
            ensure!(start.elapsed() < TIMEOUT, "the broker takes no records");
            self.pause();
        }
        Ok(())
    }

    fn pause(&self) {
        self.producer.poll(Duration::ZERO);
        thread::sleep(PAUSE);
    }
}
