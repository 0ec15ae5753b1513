//! What a lane has made of its records since its last commit.

use std::collections::BTreeMap;
use std::time::Instant;

use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::{Offset, TopicPartitionList};

use super::router::Addressed;
use crate::kafka::{Commit, Result, Topics, Writer, client};
use crate::model::{Id, OrderKey, Reason, Rejection};
use crate::output::DeadLetter;
use crate::telemetry::{DeadLetterNote, SourceTally};

/// Brokers keep 4096 bytes beside an offset, unless they are set otherwise.
const NOTE_BYTES: usize = 4_000;

/// How far a partition of the source is taken in.
#[derive(Default)]
pub struct Position {
    pub offset: i64,
    /// The closes that its records gave, and that wait for the other partitions and sources. They
    /// are committed as a note beside the offset, so that whoever has the partition next sends them.
    pub closes: Vec<OrderKey>,
}

impl Position {
    /// A note that is not ealp's holds no closes.
    pub fn new(offset: i64, note: &str) -> Self {
        let days: Vec<(String, Id)> = serde_json::from_str(note).unwrap_or_default();
        let key = |(date, source): (String, Id)| OrderKey {
            trade_date: date.parse().ok(),
            source,
            order_id: Id::default(),
        };
        Self {
            offset,
            closes: days.into_iter().map(key).collect(),
        }
    }

    pub fn defer(&mut self, closes: Vec<OrderKey>) -> std::result::Result<(), Rejection> {
        let mut all = [&self.closes[..], &closes].concat();
        all.sort();
        all.dedup();
        if note(&all).len() > NOTE_BYTES {
            return Err(Reason::LimitExceeded.because(
                "too many closes wait for the intake to catch up; once it has, run `ealp redrive`",
            ));
        }
        self.closes = all;
        Ok(())
    }
}

fn note(closes: &[OrderKey]) -> String {
    let days = closes
        .iter()
        .map(|it| serde_json::json!([it.trade_date_text(), it.source]));
    serde_json::Value::from_iter(days).to_string()
}

#[derive(Default)]
pub struct Batch {
    events: Addressed,
    dead_letters: Addressed,
    pub bytes: usize,
    /// When it got something to commit, which may be a position alone.
    pub since: Option<Instant>,
    pub tally: SourceTally,
}

impl Batch {
    pub fn touch(&mut self) {
        self.since.get_or_insert_with(Instant::now);
    }

    pub fn keep_events(&mut self, records: Addressed) {
        self.bytes += records.iter().map(|(_, it)| it.size()).sum::<usize>();
        self.events.extend(records);
    }

    /// One partition keeps a source partition's dead letters in order, for a redrive.
    pub fn keep_dead_letter(&mut self, letter: DeadLetter, partitions: i32, value_bytes: usize) {
        let Rejection { reason, detail } = letter.rejection.clone();
        let note = DeadLetterNote {
            offset: letter.offset,
            reason,
            detail,
        };
        self.tally.dead_letters.push((letter.partition, note));
        let partition = letter.partition % partitions;
        for record in letter.into_records(value_bytes) {
            self.bytes += record.size();
            self.dead_letters.push((partition, record));
        }
    }

    /// Writes the events, the dead letters and the offsets, all or nothing.
    pub fn commit(
        &self,
        topics: &Topics,
        writer: &mut Writer,
        offsets: TopicPartitionList,
        member: impl FnOnce() -> Option<ConsumerGroupMetadata>,
    ) -> Result<Commit> {
        writer.begin()?;
        // Under load the brokers are still ending the last transaction. For offsets librdkafka then
        // asks again in 2 ms, and for records only in 20.
        writer.send_offsets(offsets, member())?;
        for (topic, records) in [
            (&topics.input, &self.events),
            (&topics.dead_letters, &self.dead_letters),
        ] {
            // The producer stamps them, so a source that lags does not set the books' time back.
            (records.iter())
                .try_for_each(|(partition, it)| writer.send(topic, Some(*partition), it))?;
        }
        writer.commit()
    }
}

pub fn offsets(topic: &str, positions: &BTreeMap<i32, Position>) -> Result<TopicPartitionList> {
    let list = client::offsets(
        topic,
        positions
            .iter()
            .map(|(number, it)| (*number, Offset::Offset(it.offset))),
    )?;
    for (mut element, position) in list.elements().into_iter().zip(positions.values()) {
        element.set_metadata(note(&position.closes));
    }
    Ok(list)
}
