//! Mapping and committing a source's records, from one rebalance or failure to the next.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rdkafka::Message;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::message::BorrowedMessage;

use super::backlog::Backlog;
use super::batch::{self, Batch, Position};
use super::lane::Lane;
use super::member::Member;
use super::{close, origin};
use crate::input::mapping::Envelope;
use crate::input::source::Unread;
use crate::kafka::client::{Consumer, Isolation};
use crate::kafka::{Commit, Doing, Error, Result, Writer};
use crate::model::{Event, Rejection, TradeEvent};
use crate::output::Headers;

/// How long a quiet lane sleeps, and how often a busy one attends its group.
const TICK: Duration = Duration::from_millis(100);

/// How long an event waits for its commit while more records are at hand.
const DELAY: Duration = Duration::from_millis(100);

const BATCH_BYTES: usize = 768 << 10;

const REGISTRY_RETRY: Duration = Duration::from_secs(1);

/// What a lane holds while nothing fails. It is all thrown away otherwise, and the next session
/// starts from the committed offsets.
struct Session<'a, 'lane> {
    lane: &'lane mut Lane<'a>,
    member: &'lane Member<'a>,
    writer: Writer,
    positions: BTreeMap<i32, Position>,
    batch: Batch,
    /// What the deferred closes wait for.
    backlog: Option<Backlog<'a>>,
}

/// Ends only with an error, which is [`Error::Cancelled`] where nothing is wrong.
pub fn work<'a>(lane: &mut Lane<'a>, member: &Member<'a>, partitions: &[i32]) -> Result<()> {
    let topic = &lane.source.settings.topic;
    let writer = lane.fence(partitions)?;
    let mut batch = Batch::default();
    let positions = lane.positions(member, partitions, &mut batch)?;
    let reader = (lane.intake.kafka_of(lane.source)).consumer(Isolation::Committed, &[])?;
    (reader.assign(&batch::offsets(topic, &positions)?)).doing(format_args!("reading {topic}"))?;
    tracing::info!(source = lane.source.name, ?partitions, "taking in");
    let mut session = Session {
        lane,
        member,
        writer,
        positions,
        batch,
        backlog: None,
    };
    session.run(&reader)
}

impl Session<'_, '_> {
    fn run(&mut self, reader: &Consumer) -> Result<()> {
        let mut last_tick = Instant::now();
        loop {
            let wait = if self.batch.since.is_some() {
                Duration::ZERO
            } else {
                TICK
            };
            let polled = reader.poll(wait);
            let is_quiet = polled.is_none();
            match polled {
                Some(Ok(message)) => self.take(&message)?,
                Some(Err(error)) => self.endure(&error)?,
                None => self.pass_markers(reader)?,
            }
            let now = Instant::now();
            if (self.batch.since).is_some_and(|since| {
                is_quiet || now - since >= DELAY || self.batch.bytes >= BATCH_BYTES
            }) {
                self.commit()?;
            } else if is_quiet {
                self.lane.watch.working();
            }
            if now - last_tick >= TICK {
                last_tick = now;
                self.member.attend(Duration::ZERO)?;
                self.writer.idle();
                self.release_closes()?;
            }
        }
    }

    fn take(&mut self, message: &BorrowedMessage) -> Result<()> {
        let (source, headers, value) = (self.lane.source, Headers::of(message), message.payload());
        let envelope = Envelope {
            key: message.key(),
            headers: &headers.0,
            timestamp: message.timestamp().to_millis(),
            partition: message.partition(),
            offset: message.offset(),
        };
        let kept = loop {
            match source.read(value, &envelope) {
                Ok(events) => break self.keep(events, &envelope)?,
                Err(Unread::Rejected(rejection)) => break Err(rejection),
                Err(Unread::Waiting(cause)) => {
                    self.commit()?;
                    self.lane.watch.stalled(&cause.to_string());
                    self.member.attend(REGISTRY_RETRY)?;
                }
            }
        };
        if let Err(rejection) = kept {
            let letter = origin::dead_letter(source, value, &envelope, rejection);
            let value_bytes = self.lane.intake.output.value_bytes();
            self.batch
                .keep_dead_letter(letter, self.lane.layout.dead_letters, value_bytes);
        }
        self.positions.entry(envelope.partition).or_default().offset = envelope.offset + 1;
        self.batch.tally.records += 1;
        self.batch.touch();
        Ok(())
    }

    /// A close must not overtake the fills on other partitions, so it is put off.
    fn keep(
        &mut self,
        mut events: Vec<TradeEvent>,
        envelope: &Envelope,
    ) -> Result<std::result::Result<(), Rejection>> {
        let (source, count) = (self.lane.source, events.len() as u64);
        let closes = Vec::from_iter(
            events
                .extract_if(.., |it| matches!(it.event, Event::DayClosed))
                .map(|it| it.key),
        );
        let headers = origin::of_events(source, envelope);
        let addressed = self
            .lane
            .router
            .address(&events, source.settings.route_by(), headers)?;
        Ok(addressed.and_then(|records| {
            if !closes.is_empty() {
                self.positions
                    .entry(envelope.partition)
                    .or_default()
                    .defer(closes)?;
                self.backlog = None;
            }
            self.batch.keep_events(records);
            self.batch.tally.events += count;
            self.batch.tally.skipped += u64::from(count == 0);
            Ok(())
        }))
    }

    fn release_closes(&mut self) -> Result<()> {
        let has_closes = self.positions.values().any(|it| !it.closes.is_empty());
        self.lane.watch.close_is_due(has_closes);
        if !has_closes {
            return Ok(());
        }
        // A source that cannot be measured says so itself, and this one goes on meanwhile.
        self.backlog = self
            .backlog
            .take()
            .or_else(|| Backlog::measure(self.lane.intake).ok());
        let is_cleared = |it: &mut Backlog| it.left().is_ok_and(|left| left.is_empty());
        if self.backlog.take_if(is_cleared).is_some() {
            let days = self
                .positions
                .values_mut()
                .flat_map(|it| it.closes.drain(..));
            let events = Vec::from_iter(days.map(|day| close::event(&day)));
            let addressed = self.lane.router.address(
                &events,
                self.lane.source.settings.route_by(),
                Headers::default(),
            )?;
            self.batch.keep_events(addressed.map_err(Error::fatal)?);
            self.batch.touch();
        }
        Ok(())
    }

    /// Transaction markers move the reader on. A close would wait for ever if they were left.
    fn pass_markers(&mut self, reader: &Consumer) -> Result<()> {
        for element in reader.position().doing("reading a source")?.elements() {
            let position = self.positions.entry(element.partition()).or_default();
            if let Some(reached) = element.offset().to_raw().filter(|it| *it > position.offset) {
                position.offset = reached;
                self.batch.touch();
            }
        }
        Ok(())
    }

    /// librdkafka gets over most errors by itself. For a lost position, the next session finds the cause.
    fn endure(&self, error: &KafkaError) -> Result<()> {
        // A topic that is gone may come back, with other records at the same offsets.
        const LOST: [Code; 4] = [
            Code::AutoOffsetReset,
            Code::UnknownTopicOrPartition,
            Code::UnknownTopic,
            Code::UnknownPartition,
        ];
        let is_lost = (error.rdkafka_error_code()).is_some_and(|it| LOST.contains(&it))
            || matches!(error, KafkaError::MessageConsumptionFatal(_));
        match Error::of(
            error,
            format_args!("reading {}", self.lane.source.settings.topic),
        ) {
            Error::Retriable(_) if !is_lost => Ok(()),
            error => Err(error),
        }
    }

    fn commit(&mut self) -> Result<()> {
        let (batch, lane, start) = (
            std::mem::take(&mut self.batch),
            &mut *self.lane,
            Instant::now(),
        );
        if batch.since.is_none() {
            return Ok(());
        }
        let offsets = batch::offsets(&lane.source.settings.topic, &self.positions)?;
        let outcome = batch.commit(&lane.intake.topics, &mut self.writer, offsets, || {
            self.member.metadata()
        });
        lane.patience = match outcome {
            Ok(_) => lane.patience.after_success(start.elapsed()),
            Err(_) => lane.patience.after_failure(batch.bytes, start.elapsed()),
        };
        let commit = outcome?;
        lane.watch.committed(&batch.tally);
        match commit {
            Commit::Clean => Ok(()),
            Commit::Doubtful => Err(Error::Cancelled),
        }
    }
}
