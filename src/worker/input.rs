//! A lane's input: one partition, read and decoded a few records ahead of the book.

use std::mem;
use std::time::Duration;

use rdkafka::Offset;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;

use super::job::Job;
use super::step::{self, DecodedRecord};
use crate::book::PREFETCHED_AT_ONCE;
use crate::kafka::client::{self, Consumer, Isolation};
use crate::kafka::{Doing, Error, Result};
use crate::state::RuleHistory;

/// librdkafka spends about 500 bytes on each record that waits, so a lane fetches little ahead.
const FETCH_AHEAD: [(&str, &str); 2] = [
    ("queued.min.messages", "2000"),
    ("max.partition.fetch.bytes", "65536"),
];

/// No more is decoded ahead, since one record may hold a great many fills.
const BYTES_AT_ONCE: usize = 64 << 10;

/// A consumer of one input partition, from `position` on.
pub fn consumer(job: &Job, partition: i32, position: i64) -> Result<Consumer> {
    let consumer = job.kafka.consumer(Isolation::Committed, &FETCH_AHEAD)?;
    let start = client::offsets(&job.topics.input, [(partition, Offset::Offset(position))])?;
    consumer.assign(&start).doing("reading the input")?;
    Ok(consumer)
}

pub struct Input<'a> {
    consumer: &'a Consumer,
    topic: &'a str,
    /// The records of the last [`Input::read`], and how many of them have been taken.
    records: Vec<(BorrowedMessage<'a>, DecodedRecord)>,
    taken: usize,
}

impl<'a> Input<'a> {
    pub fn new(consumer: &'a Consumer, topic: &'a str) -> Self {
        Self {
            consumer,
            topic,
            records: Vec::with_capacity(PREFETCHED_AT_ONCE),
            taken: 0,
        }
    }

    /// The records that have been read and not yet taken.
    pub fn ahead(&self) -> &[(BorrowedMessage<'a>, DecodedRecord)] {
        &self.records[self.taken..]
    }

    pub fn take(&mut self) -> Option<&(BorrowedMessage<'a>, DecodedRecord)> {
        let record = self.records.get(self.taken)?;
        self.taken += 1;
        Some(record)
    }

    /// Once all have been taken, waits up to `timeout` for a record, and reads a few more if they
    /// are at hand. If none comes, it returns the offset that the consumer has reached.
    pub fn read(&mut self, rules: &RuleHistory, mut timeout: Duration) -> Result<Option<i64>> {
        self.records.drain(..mem::take(&mut self.taken));
        let mut bytes = 0;
        while self.records.len() < PREFETCHED_AT_ONCE && bytes < BYTES_AT_ONCE {
            match self.consumer.poll(mem::take(&mut timeout)) {
                Some(Ok(message)) => {
                    bytes += message.payload_len();
                    let decoded = step::decode(rules, &message);
                    self.records.push((message, decoded));
                }
                Some(Err(error)) => return self.endure(&error).map(|()| None),
                None if self.records.is_empty() => return self.position(),
                None => break,
            }
        }
        Ok(None)
    }

    fn position(&self) -> Result<Option<i64>> {
        let positions = self.consumer.position().doing("reading the input")?;
        Ok(match positions.elements().first().map(|it| it.offset()) {
            Some(Offset::Offset(reached)) => Some(reached),
            _ => None,
        })
    }

    /// librdkafka gets over most errors by itself. For a lost position, a restore finds the cause.
    fn endure(&self, error: &KafkaError) -> Result<()> {
        let is_lost = error.rdkafka_error_code() == Some(RDKafkaErrorCode::AutoOffsetReset)
            || matches!(error, KafkaError::MessageConsumptionFatal(_));
        match Error::of(error, format_args!("reading {}", self.topic)) {
            Error::Retriable(_) if !is_lost => Ok(()),
            error => Err(error),
        }
    }
}
