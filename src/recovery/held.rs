//! Which records the workers held, or would hold, because their order lives on another partition.
//!
//! Live, that depends on which partition claimed the order first. What came of it is on record: in
//! the dead letters, the receipts and the books.

use std::collections::HashMap;

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Observer;
use super::published::{Published, Revision, read_topic};
use crate::kafka::{Cluster, Error, Reader, Result, Shutdown, record_time};
use crate::model::{Digest, OrderKey, Reason};
use crate::output::{DeadLetterReader, Headers, Record, header};
use crate::worker::{Job, Restorer};

#[derive(Default)]
pub struct Held {
    /// The offsets of the records that were held, by their partition and content.
    letters: HashMap<(i32, u64), Vec<i64>>,
    /// An earlier release could give an order more than one.
    homes: HashMap<Digest, Vec<i32>>,
    /// Whether a letter stands for its record at any offset, as it must on a mirrored cluster.
    is_by_content: bool,
}

impl Held {
    /// For doing again what the workers have done, whose `receipts` are by partition.
    pub fn as_recorded(
        job: &Job,
        cluster: &Cluster,
        receipts: impl Iterator<Item = (i32, Revision)>,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        let mut held = Self::from_letters(job, cluster, observer)?;
        held.is_by_content = true;
        receipts.for_each(|(partition, revision)| held.settle(revision.order, partition));
        Ok(held)
    }

    /// For a rebuild, which also meets records that no worker has read.
    ///
    /// An order stays in the book that has it. Any other lives where it was allocated, or else
    /// where its events were not held, or else where its first one is.
    pub fn for_rebuild(
        job: &Job,
        cluster: &Cluster,
        published: &Published,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        let mut held = Self::from_letters(job, cluster, observer)?;
        let (input, shutdown) = (&job.topics.input, &Shutdown::default());
        let (survey, extents) = (job.survey(cluster, shutdown), cluster.extents(input)?);
        if extents.len() == 1 {
            return Ok(held);
        }
        let mut best = HashMap::new();
        for (partition, extent) in extents {
            let restorer = Restorer {
                job,
                cluster,
                partition,
                shutdown,
            };
            let mut rules = None;
            if let Some((journal, book)) = survey.book(partition)? {
                match restorer.check_fit(&journal.checkpoint, &extent) {
                    Ok(()) => {
                        book.keys()
                            .for_each(|key| held.settle(key.digest(), partition));
                        let mut recorded = journal.rules;
                        recorded.change(journal.checkpoint.position, &job.rules);
                        rules = Some(recorded);
                    }
                    Err(Error::Fatal(_)) => {}
                    Err(error) => return Err(error),
                }
            }
            let stage = format!("{input} partition {partition} for where orders live");
            observer.stage(&stage, (extent.end - extent.start) as u64);
            let reader = Reader::settled(&job.kafka, input, &[(partition, extent)], shutdown)?;
            survey.events(reader, rules.as_ref(), |event, record| {
                observer.advance(1);
                if event.is_broadcast() {
                    return;
                }
                let order = event.key.digest();
                let latest = Revision::all(&published.allocations, order).next_back();
                let origin = latest.and_then(|(_, copy)| copy.origin).map(|it| it.0);
                let was_held = held.offsets_of(record).is_some();
                let rank = (
                    origin != Some(partition),
                    was_held,
                    record_time(record),
                    partition,
                );
                let best = best.entry(order).or_insert(rank);
                *best = rank.min(*best);
            })?;
        }
        for (order, (.., partition)) in best {
            held.homes.entry(order).or_insert_with(|| vec![partition]);
        }
        Ok(held)
    }

    pub fn is_any_recorded(&self) -> bool {
        !self.letters.is_empty()
    }

    /// Where a `record` belongs that is held, if its partition's book does not know the order `key`.
    /// That is its own partition where only the dead letter is left.
    pub fn home(&self, key: &OrderKey, record: &BorrowedMessage) -> Option<i32> {
        let (here, homes) = (record.partition(), self.homes.get(&key.digest()));
        let is_at_any_offset = self.is_by_content && homes.is_none();
        match homes {
            Some(homes) if !homes.contains(&here) => Some(homes[0]),
            _ => (self.offsets_of(record))
                .filter(|offsets| is_at_any_offset || offsets.contains(&record.offset()))
                .map(|_| here),
        }
    }

    fn offsets_of(&self, record: &BorrowedMessage) -> Option<&Vec<i64>> {
        let content = || content(record.payload(), &Headers::of(record));
        self.is_any_recorded()
            .then(|| self.letters.get(&(record.partition(), content())))?
    }

    fn settle(&mut self, order: Digest, partition: i32) {
        let homes = self.homes.entry(order).or_default();
        if !homes.contains(&partition) {
            homes.push(partition);
        }
    }

    fn from_letters(job: &Job, cluster: &Cluster, observer: &mut dyn Observer) -> Result<Self> {
        let (mut held, mut reader) = (Self::default(), DeadLetterReader::default());
        if cluster.existing_partitions(&job.topics.input)? == 1 {
            return Ok(held);
        }
        let read = read_topic(cluster, &job.topics.dead_letters, observer, |message| {
            let letter = reader.read(Record::copy_of(message));
            if let Some(letter) = letter.filter(|it| it.rejection.reason == Reason::Misplaced) {
                let content = content(letter.record.value.as_deref(), &letter.record.headers);
                let offsets = held.letters.entry((letter.partition, content)).or_default();
                offsets.push(letter.offset);
            }
        });
        match read {
            Err(error) if error.is_forbidden() => {
                tracing::warn!(
                    "{error}; without the dead letters, held records may show as faults"
                );
            }
            read => drop(read?),
        }
        Ok(held)
    }
}

/// A record that has been redriven is another than its first.
fn content(value: Option<&[u8]>, headers: &Headers) -> u64 {
    xxh3_64_with_seed(
        value.unwrap_or_default(),
        headers.get(header::REDRIVEN).unwrap_or(0),
    )
}
