//! Reading all partitions of one topic without end, outside any group.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::{Message, Offset};

use crate::desk::index::{Cursor, Incoming, Stream};
use crate::kafka::client::{self, Consumer, Isolation};
use crate::kafka::{Doing, Error, KafkaSettings, Result, record_time};
use crate::output::Record;

pub struct Feed {
    stream: Stream,
    topic: String,
    consumer: Consumer,
    /// The offset that each partition has been read up to.
    pub reached: BTreeMap<i32, i64>,
    /// The last records that the index has, which are read again to see that they are the same.
    unconfirmed: BTreeMap<i32, Cursor>,
}

/// Why a feed has stopped reading.
pub enum Pause {
    ForNow,
    /// The offset that was next is no longer in its partition.
    Overtaken,
    /// This partition has other records than those that were read from it.
    Replaced(i32),
}

impl Feed {
    /// Goes on from `cursors`, which lie before the ends of the `extents`.
    pub fn open(
        kafka: &KafkaSettings,
        (stream, topic): (Stream, &str),
        extents: &[(i32, Range<i64>)],
        cursors: BTreeMap<i32, Cursor>,
    ) -> Result<Self> {
        let start = |(partition, extent): &(i32, Range<i64>)| {
            let last = cursors.get(partition).map_or(0, |it| it.last);
            (*partition, last.max(extent.start))
        };
        let reached: BTreeMap<_, _> = extents.iter().map(start).collect();
        let consumer = kafka.consumer(Isolation::Committed, &[("fetch.wait.max.ms", "200")])?;
        let starts = reached
            .iter()
            .map(|(partition, offset)| (*partition, Offset::Offset(*offset)));
        (consumer.assign(&client::offsets(topic, starts)?))
            .doing(format_args!("reading {topic}"))?;
        Ok(Self {
            stream,
            topic: topic.into(),
            consumer,
            reached,
            unconfirmed: cursors,
        })
    }

    /// Adds the records that are at hand to `batch`, until they have taken up `room` bytes.
    pub fn read(&mut self, batch: &mut Vec<Incoming>, mut room: usize) -> Result<Pause> {
        while room > 0 {
            let message = match self.consumer.poll(Duration::ZERO) {
                Some(Ok(message)) => message,
                Some(Err(error)) => return self.endure(&error),
                None => break,
            };
            let (partition, offset) = (message.partition(), message.offset());
            self.reached.insert(partition, offset + 1);
            match self
                .unconfirmed
                .remove(&partition)
                .filter(|it| it.last == offset)
            {
                Some(cursor) if cursor.is_after(message.payload()) => continue,
                Some(_) => return Ok(Pause::Replaced(partition)),
                None => {}
            }
            let record = Record::copy_of(&message);
            room = room.saturating_sub(record.size() + size_of::<Incoming>());
            batch.push(Incoming {
                stream: self.stream,
                partition,
                offset,
                time: record_time(&message),
                record,
            });
        }
        self.pass_markers().map(|()| Pause::ForNow)
    }

    /// A transaction's marker has an offset too, and only the consumer's position tells of it.
    fn pass_markers(&mut self) -> Result<()> {
        let positions = self
            .consumer
            .position()
            .doing(format_args!("reading {}", self.topic))?;
        for it in positions.elements() {
            if let (Offset::Offset(position), Some(reached)) =
                (it.offset(), self.reached.get_mut(&it.partition()))
            {
                *reached = position.max(*reached);
            }
        }
        Ok(())
    }

    /// librdkafka gets over most errors by itself.
    fn endure(&self, error: &KafkaError) -> Result<Pause> {
        match Error::of(error, format_args!("reading {}", self.topic)) {
            Error::Retriable(_)
                if error.rdkafka_error_code() == Some(RDKafkaErrorCode::AutoOffsetReset) =>
            {
                Ok(Pause::Overtaken)
            }
            Error::Retriable(_) if !matches!(error, KafkaError::MessageConsumptionFatal(_)) => {
                Ok(Pause::ForNow)
            }
            error => Err(error),
        }
    }
}
