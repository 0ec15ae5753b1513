//! A record that could not be applied, as it is written to the dead-letter topic and read back.

use prost::Message;

use super::record::{Headers, Record, header};
use crate::model::{Reason, Rejection};
use crate::schema::pb;

/// The most bytes of a detail. The rest of a record's envelope is well under as much again.
const DETAIL_BYTES: usize = 2048;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeadLetter {
    /// The record as it came.
    pub record: Record,
    pub rejection: Rejection,
    pub topic: String,
    pub partition: i32,
    pub offset: i64,
}

impl DeadLetter {
    /// Whether its record had been redriven, and was refused again.
    pub fn came_back(&self) -> bool {
        self.record.headers.get::<u32>(header::REDRIVEN).is_some()
    }

    /// One record, or several if the original is larger than `most` bytes.
    pub fn into_records(self, most: usize) -> Vec<Record> {
        let detail = &self.rejection.detail;
        let label = |headers: Headers| {
            headers
                .with(header::REASON, self.rejection.reason.name())
                .with(
                    header::DETAIL,
                    &detail[..detail.floor_char_boundary(DETAIL_BYTES)],
                )
                .with(header::TOPIC, &self.topic)
                .with(header::PARTITION, self.partition)
                .with(header::OFFSET, self.offset)
        };
        let fits = self.record.size() <= most;
        let Record {
            key,
            value,
            headers,
        } = self.record;
        if fits {
            return vec![Record {
                key,
                value,
                headers: label(headers),
            }];
        }
        let headers = (headers.0.into_iter())
            .map(|(name, value)| pb::RecordHeader {
                name: name.into(),
                value,
            })
            .collect();
        let whole = pb::OversizedRecord {
            key,
            value,
            headers,
        }
        .encode_to_vec();
        let parts = whole.len().div_ceil(most);
        let part = |(bytes, number): (&[u8], usize)| Record {
            key: None,
            value: Some(bytes.into()),
            headers: label(Headers::default())
                .with(header::PART, number)
                .with(header::PARTS, parts),
        };
        whole.chunks(most).zip(1..).map(part).collect()
    }
}

/// Turns the records of the dead-letter topic back into dead letters.
#[derive(Default)]
pub struct DeadLetterReader {
    /// The parts so far of oversized ones, by their place in the input.
    partial: std::collections::HashMap<(i32, i64), Vec<u8>>,
}

impl DeadLetterReader {
    /// Whether ealp wrote this record, as a dead letter or a part of one.
    pub fn is_labelled(record: &Record) -> bool {
        record.headers.get::<String>(header::REASON).is_some()
    }

    /// `None` for a part that is not the last, and for a record that ealp did not write.
    pub fn read(&mut self, mut record: Record) -> Option<DeadLetter> {
        let headers = &mut record.headers;
        // A header of the original can have any name, but ealp's own come after it.
        let is_part = headers
            .0
            .last()
            .is_some_and(|(name, _)| name == header::PARTS);
        let reason = Reason::named(&headers.take::<String>(header::REASON)?)?;
        let rejection = reason.because(headers.take::<String>(header::DETAIL)?);
        let topic = headers.take(header::TOPIC)?;
        let (partition, offset) = (
            headers.take(header::PARTITION)?,
            headers.take(header::OFFSET)?,
        );
        if is_part {
            record = self.join((partition, offset), record)?;
        }
        Some(DeadLetter {
            record,
            rejection,
            topic,
            partition,
            offset,
        })
    }

    fn join(&mut self, place: (i32, i64), part: Record) -> Option<Record> {
        let number: u32 = part.headers.get(header::PART)?;
        if number == 1 {
            self.partial.insert(place, Vec::new());
        }
        self.partial.get_mut(&place)?.extend(part.value?);
        if Some(number) != part.headers.get(header::PARTS) {
            return None;
        }
        let whole = pb::OversizedRecord::decode(&self.partial.remove(&place)?[..]).ok()?;
        let headers = (whole.headers.into_iter()).map(|header| {
            (
                String::from_utf8_lossy(&header.name).into_owned(),
                header.value,
            )
        });
        Some(Record {
            key: whole.key,
            value: whole.value,
            headers: Headers(headers.collect()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dead_letter_of_any_size_comes_back_as_it_went() {
        for size in [0, 900, 1_000, 5_000] {
            let letter = DeadLetter {
                record: Record {
                    key: Some(vec![1; size]),
                    value: (size > 0).then(|| vec![2; size]),
                    headers: Headers(vec![("empty".into(), None)]).with(header::PARTS, "its own"),
                },
                rejection: Reason::Malformed.because("why"),
                topic: "trades".into(),
                partition: 3,
                offset: 7,
            };
            let records = letter.clone().into_records(2_000);
            assert!(records.iter().all(|record| record.size() < 2_300));
            let mut reader = DeadLetterReader::default();
            let read: Vec<_> = records
                .into_iter()
                .filter_map(|it| reader.read(it))
                .collect();
            assert_eq!(read, [letter]);
        }
    }
}
