//! The limit: reads a topic and commits its offsets in transactions, and does nothing else.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rdkafka::Message;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseProducer, Producer};

use crate::broker::{TIMEOUT, client_config};

/// Long enough that commits cost next to nothing.
const TRANSACTION: Duration = Duration::from_secs(1);

/// The silence that ends a transaction early.
const QUIET: Duration = Duration::from_millis(20);

#[derive(clap::Args)]
pub struct Job {
    brokers: String,
    group: String,
    input: String,
}

pub fn run(job: &Job) -> Result<()> {
    let consumer: BaseConsumer = client_config(&job.brokers)
        .set("group.id", &job.group)
        .set("auto.offset.reset", "earliest")
        .set("enable.auto.offset.store", "false")
        .create()?;
    let producer: BaseProducer = client_config(&job.brokers)
        .set("transactional.id", &job.group)
        .create()?;
    producer.init_transactions(TIMEOUT)?;
    consumer.subscribe(&[&job.input])?;
    loop {
        let mut next = consumer.poll(TRANSACTION);
        if next.is_none() {
            continue;
        }
        producer.begin_transaction()?;
        let start = Instant::now();
        while let Some(message) = next.take().transpose()? {
            if message.offset() % 1024 != 0 || start.elapsed() < TRANSACTION {
                next = consumer.poll(QUIET);
            }
        }
        let member = consumer.group_metadata().context("not in the group")?;
        producer.send_offsets_to_transaction(&consumer.position()?, &member, TIMEOUT)?;
        producer.commit_transaction(TIMEOUT)?;
    }
}
