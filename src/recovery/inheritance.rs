//! The schemes and closes that a rebuilt partition has from before its first record.
//!
//! Those events go to every partition. One that was added later has missed them, and one that has
//! lost its start no longer has them.

use std::collections::HashSet;
use std::ops::Range;
use std::time::Duration;

use rdkafka::Message;

use crate::book::{Book, Step};
use crate::kafka::{Reader, Result, record_time};
use crate::model::{Event, RecordTime, TradeEvent};
use crate::placement::Survey;
use crate::state::{Checkpoint, Inheritance, RuleHistory, SchemeHistory, StoredState};
use crate::worker::Restorer;

/// What partition 0 knew before the rebuild.
pub struct Donor<'a> {
    survey: Survey<'a>,
    checkpoint: Option<Checkpoint>,
    schemes: SchemeHistory,
    /// The schemes and closes in its input, with their offsets and times.
    events: Vec<(i64, RecordTime, TradeEvent)>,
}

impl<'a> Donor<'a> {
    pub fn read(restorer: &Restorer<'a>, partitions: i32) -> Result<Self> {
        let Restorer {
            job,
            cluster,
            shutdown,
            ..
        } = *restorer;
        let has_state = partitions > 1 && cluster.partitions(&job.topics.state)?.is_some();
        let stored = restorer.read(if has_state { restorer.extent()? } else { 0..0 }, |_| {})?;
        let mut donor = Self {
            survey: job.survey(cluster, shutdown),
            schemes: stored.schemes().unwrap_or_default(),
            checkpoint: stored.checkpoint,
            events: Vec::new(),
        };
        if partitions > 1 {
            let reader = donor.reader(0, &cluster.extent(&job.topics.input, 0)?)?;
            donor.survey.events(reader, None, |event, record| {
                if event.is_broadcast() {
                    (donor.events).push((record.offset(), record_time(record), event.clone()));
                }
            })?;
        }
        Ok(donor)
    }

    /// For a partition with this `input`, whose own `stored` state is gone or does not fit it.
    pub fn bequest(
        &self,
        partition: i32,
        input: &Range<i64>,
        stored: &StoredState,
    ) -> Result<Inheritance> {
        let at_growth = (self.checkpoint.as_ref())
            .filter(|it| partition >= it.partitions && stored.checkpoint.is_none());
        let mut heir = match at_growth {
            Some(checkpoint) => Inheritance {
                schemes: self.schemes.in_force_at(i64::MAX),
                closed_days: checkpoint.closed_days.clone(),
            },
            None => {
                let own = stored
                    .schemes()
                    .ok()
                    .filter(|_| stored.checkpoint.is_some());
                let latest = own.as_ref().unwrap_or(&self.schemes).in_force_at(i64::MAX);
                Inheritance {
                    schemes: self.without_those_in_the_input(latest, partition, input)?,
                    closed_days: Vec::new(),
                }
            }
        };
        if partition > 0 && !self.events.is_empty() {
            let from = at_growth.map_or(0, |checkpoint| checkpoint.position);
            let until = self.first_time(partition, input)?;
            let missed =
                (self.events.iter()).filter(|(offset, time, _)| *offset >= from && *time < until);
            self.catch_up(&mut heir, missed.map(|(.., event)| event.clone()));
        }
        Ok(heir)
    }

    /// A book says which of the events are repeats or are refused.
    fn catch_up(&self, heir: &mut Inheritance, events: impl Iterator<Item = TradeEvent>) {
        let rules = RuleHistory::new(self.survey.rules.clone());
        let mut book: Book = rules.resume_book(Default::default());
        heir.hand_to(&mut book);
        // One that is refused was a dead letter on partition 0.
        events.for_each(|event| drop(book.apply(&event, 0)));
        for change in book.take_changes() {
            if let Step::SchemeAdopted(version) = change.step {
                heir.schemes.push(version);
            }
        }
        let mut after = Checkpoint::default();
        after.set_watermark(book.watermark());
        (heir.schemes, heir.closed_days) = (heir.schemes.in_force_at(i64::MAX), after.closed_days);
    }

    fn without_those_in_the_input(
        &self,
        mut schemes: SchemeHistory,
        partition: i32,
        input: &Range<i64>,
    ) -> Result<SchemeHistory> {
        if !schemes.is_empty() {
            let mut names = HashSet::new();
            self.survey
                .events(self.reader(partition, input)?, None, |event, _| {
                    if let Event::Scheme(scheme) = &event.event {
                        names.insert(scheme.name.clone());
                    }
                })?;
            schemes.retain(|name| !names.contains(name));
        }
        Ok(schemes)
    }

    fn first_time(&self, partition: i32, input: &Range<i64>) -> Result<RecordTime> {
        let mut reader = self.reader(partition, input)?;
        while !reader.is_finished() {
            if let Some(time) = reader.poll(Duration::from_millis(100), record_time)? {
                return Ok(time);
            }
        }
        Ok(RecordTime::MAX)
    }

    fn reader(&self, partition: i32, input: &Range<i64>) -> Result<Reader> {
        let Survey {
            cluster,
            topics,
            shutdown,
            ..
        } = self.survey;
        Reader::settled(
            &cluster.settings,
            &topics.input,
            &[(partition, input.clone())],
            shutdown,
        )
    }
}
