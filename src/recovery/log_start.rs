//! Telling a message that has aged out of an output topic from one that was lost.
//!
//! Retention takes records from the start of a partition only. So a message has aged out if its
//! partition has lost its start, and it belongs before all that is left.

use std::collections::HashMap;
use std::ops::Range;

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use crate::kafka::{Partitioner, record_time};
use crate::model::RecordTime;
use crate::output::{Headers, header};

/// How far a producer's clock may be ahead of a worker's.
const SKEW_MILLISECONDS: i64 = 60_000;

/// The input record that called for a message.
#[derive(Clone, Copy)]
pub struct Cause {
    pub partition: i32,
    pub offset: i64,
    pub time: RecordTime,
}

impl Cause {
    pub fn of(message: &BorrowedMessage) -> Self {
        Self {
            partition: message.partition(),
            offset: message.offset(),
            time: record_time(message),
        }
    }
}

/// What is left at the start of each partition of an output topic.
#[derive(Default)]
pub struct LogStart {
    pub extents: Vec<(i32, Range<i64>)>,
    /// The time of each partition's first record.
    first_times: HashMap<i32, RecordTime>,
    /// The first input offset that is named, by output and input partition.
    first_causes: HashMap<(i32, i32), i64>,
    /// The last input offset that is named, by input partition.
    last_causes: HashMap<i32, i64>,
}

impl LogStart {
    /// Takes note of the topic's next record.
    pub fn see(&mut self, message: &BorrowedMessage) {
        let (here, headers) = (message.partition(), Headers::of(message));
        self.first_times.entry(here).or_insert(record_time(message));
        let cause = (headers.get(header::PARTITION)).zip(headers.get(header::OFFSET));
        // What a replay has sent is out of its turn.
        if let (Some((partition, offset)), None) = (cause, headers.get::<String>(header::REPLAYED))
        {
            self.first_causes.entry((here, partition)).or_insert(offset);
            let last = self.last_causes.entry(partition).or_default();
            *last = offset.max(*last);
        }
    }

    /// An offset of an input partition up to which the workers have surely been.
    pub fn last_cause(&self, partition: i32) -> Option<i64> {
        self.last_causes.get(&partition).copied()
    }

    /// Whether an allocation or exception that was once published would have aged out by now.
    pub fn has_passed(&self, order_id: &str, cause: Cause) -> bool {
        self.has_passed_in(
            |count| Partitioner::Murmur2.partition(order_id.as_bytes(), count),
            cause,
        )
    }

    pub fn has_passed_dead_letter(&self, cause: Cause) -> bool {
        self.has_passed_in(|count| cause.partition % count, cause)
    }

    fn has_passed_in(&self, place: impl FnOnce(i32) -> i32, cause: Cause) -> bool {
        if self.extents.is_empty() {
            return false;
        }
        let (here, extent) = &self.extents[place(self.extents.len() as i32) as usize];
        let first_cause = self.first_causes.get(&(*here, cause.partition));
        let skew = first_cause.map_or(0, |_| SKEW_MILLISECONDS);
        extent.start > 0
            && first_cause.is_none_or(|first| cause.offset <= *first)
            && (self.first_times.get(here)).is_none_or(|first| cause.time - skew <= *first)
    }
}
