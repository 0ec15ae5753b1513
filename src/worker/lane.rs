//! The work on one partition: restore, then read, apply and commit until told to stop.

use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rdkafka::Offset;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};

use super::batch::Batch;
use super::claimant::Claimant;
use super::committer::Committer;
use super::error::WorkerError;
use super::registry::OwnedPartition;
use super::restore::Restorer;
use super::shared::{Membership, Shared};
use super::surroundings::Lane;
use crate::kafka::client::{self, Consumer, Isolation};
use crate::kafka::{Doing, Error, Result, Shutdown, Writer};
use crate::model::Quantity;

/// How long a quiet lane sleeps before it looks whether it is to stop.
const TICK: Duration = Duration::from_millis(200);

/// How long a message waits for its commit while more input is at hand.
const MESSAGE_DELAY: Duration = Duration::from_millis(250);

/// How long work that publishes nothing waits for its commit. A crash only means doing it again.
const STATE_DELAY: Duration = Duration::from_secs(1);

/// Thousands of events, beside which a commit costs little. A lane holds a few copies of it.
const BATCH_BYTES: usize = 768 << 10;

/// librdkafka spends about 500 bytes on each record that waits, so a lane reads little ahead.
const READ_AHEAD: [(&str, &str); 2] = [
    ("queued.min.messages", "2000"),
    ("max.partition.fetch.bytes", "65536"),
];

/// How many of its oldest unfinished orders a lane looks through for idle ones, and how often.
const IDLE_SEARCH: (usize, Duration) = (10_000, Duration::from_secs(5));

/// Returns when `stop` is requested, or with an error that halts the partition or the worker.
pub fn run(
    shared: &Shared,
    member: &dyn Membership,
    partition: i32,
    owned: &OwnedPartition,
    stop: &Shutdown,
) -> Result<()> {
    let restorer = Restorer {
        job: &shared.job,
        cluster: &shared.cluster,
        partition,
        shutdown: stop,
    };
    let lane = Lane {
        shared,
        member,
        owned,
        restorer,
        patience: Cell::default(),
        claimant: RefCell::new(Claimant::new(shared, owned, partition)),
    };
    loop {
        match lane.work() {
            Ok(()) | Err(Error::Cancelled) => return Ok(()),
            Err(Error::Retriable(cause)) => tracing::warn!(partition, "{cause}; restoring again"),
            Err(error) => return Err(error),
        }
        if stop.wait(Duration::from_secs(1)) {
            return Ok(());
        }
    }
}

impl<'a> Lane<'a> {
    fn work(&'a self) -> Result<()> {
        let (mut committer, mut batch) = self.restore()?;
        let consumer = self.read_from(batch.journal.checkpoint.position)?;
        let breaker_limit = self.shared.job.worker.dead_letter_limit;
        let mut pending_since: Option<Instant> = None;
        let [mut last_report, mut last_search] = [Instant::now(); 2];

        while !self.restorer.shutdown.is_requested() {
            let wait = if batch.has_messages() {
                Duration::ZERO
            } else {
                TICK
            };
            let breaker = batch.journal.checkpoint.breaker;
            let (now, is_quiet) = self.read(&consumer, wait, &mut batch)?;
            // librdkafka would go on in a new topic of the same name. A restore tells them apart.
            if self.owned.is_in_doubt.load(Ordering::Relaxed) {
                return Err(Error::retriable(WorkerError::InputInDoubt));
            }
            if batch.journal.checkpoint.position != committer.position() {
                pending_since.get_or_insert(now);
            }

            // At the limit, all before this record has been committed. So the stop loses nothing,
            // and a restart stops at the same record instead of draining the input bit by bit.
            let rose = batch.journal.checkpoint.breaker > breaker;
            if rose && breaker_limit > 0 && breaker >= breaker_limit {
                return Err(self.tripped(committer.position()));
            }
            let at_limit = breaker_limit > 0 && batch.journal.checkpoint.breaker >= breaker_limit;

            let delay = match batch.has_messages() {
                true if is_quiet => Duration::ZERO,
                true => MESSAGE_DELAY,
                false => STATE_DELAY,
            };
            let is_due = |since: &mut Instant| {
                now - *since >= delay || at_limit || batch.bytes() >= BATCH_BYTES
            };
            if pending_since.take_if(is_due).is_some() {
                self.commit(&mut committer, &mut batch)?;
            }
            if now - last_report >= Duration::from_secs(1) {
                last_report = now;
                committer.writer.iter().for_each(Writer::idle);
                self.report(&batch);
            }
            if now - last_search >= IDLE_SEARCH.1 {
                last_search = now;
                self.report_idle_orders();
            }
        }
        if pending_since.is_some() {
            self.commit(&mut committer, &mut batch)?;
        }
        Ok(())
    }

    /// Fences the partition's earlier owners, and only then reads what they left.
    fn restore(&'a self) -> Result<(Committer<'a, Self>, Batch<'a>)> {
        let Self {
            shared,
            owned,
            restorer,
            ..
        } = self;
        let start = Instant::now();
        owned.watch.beat();
        owned.watch.restoring(0, 0);
        owned.is_in_doubt.store(false, Ordering::Relaxed);
        let writer = self.open_writer()?;
        let input = &shared.job.topics.input;
        let committed = (shared.cluster).committed_position(input, restorer.partition)?;
        let extent = restorer.proven_extent(shared.claims.appender())?;
        let stored = restorer.read(extent.clone(), |offset| {
            owned.watch.beat();
            owned.watch.restoring(
                (offset + 1 - extent.start) as u64,
                (extent.end - extent.start) as u64,
            );
        })?;
        restorer.check_not_behind(&stored, committed)?;
        if let Some(checkpoint) = &stored.checkpoint {
            owned.position.store(checkpoint.position, Ordering::Relaxed);
        }
        let (found, found_at) = (
            stored.checkpoint.clone(),
            stored.checkpoint_offset.unwrap_or(-1),
        );
        let (journal, book) =
            restorer.resume(stored, shared.layout.input, || owned.watch.beat())?;
        let (orders, position) = (book.size().orders, journal.checkpoint.position);
        *owned.book() = book;
        self.claimant.borrow_mut().resume(restorer.shutdown)?;

        let mut batch = Batch::new(&shared.job, shared.layout, restorer.partition, journal);
        batch.adopt_present_rules();
        let mut committer = Committer::new(self, writer, found, found_at);
        // This marks a new partition as begun, and puts right a group offset that was moved or lost.
        self.commit(&mut committer, &mut batch)?;
        self.report(&batch);
        self.report_idle_orders();
        owned.watch.restored(start.elapsed());
        tracing::info!(partition = restorer.partition, position, orders, "restored");
        Ok((committer, batch))
    }

    fn read_from(&self, position: i64) -> Result<Consumer> {
        let job = &self.shared.job;
        let consumer = job.kafka.consumer(Isolation::Committed, &READ_AHEAD)?;
        let start = client::offsets(
            &job.topics.input,
            [(self.restorer.partition, Offset::Offset(position))],
        )?;
        consumer.assign(&start).doing("reading the input")?;
        Ok(consumer)
    }

    /// Takes the next record into the batch. Returns the time, and whether there was none.
    fn read(
        &self,
        consumer: &Consumer,
        wait: Duration,
        batch: &mut Batch,
    ) -> Result<(Instant, bool)> {
        let polled = consumer.poll(wait);
        let now = Instant::now();
        match polled {
            Some(Ok(message)) => {
                batch.take(
                    &mut self.owned.book(),
                    &message,
                    now,
                    &mut *self.claimant.borrow_mut(),
                );
                return Ok((now, false));
            }
            Some(Err(error)) => self.endure(&error)?,
            // Transaction markers move the consumer on, and the lag would stick if they were left.
            None => {
                let positions = consumer.position().doing("reading the input")?;
                if let Some(Offset::Offset(reached)) =
                    positions.elements().first().map(|it| it.offset())
                {
                    let position = &mut batch.journal.checkpoint.position;
                    *position = reached.max(*position);
                }
            }
        }
        Ok((now, true))
    }

    /// librdkafka gets over most errors by itself. For a lost position, a restore finds the cause.
    fn endure(&self, error: &KafkaError) -> Result<()> {
        let is_lost = error.rdkafka_error_code() == Some(RDKafkaErrorCode::AutoOffsetReset)
            || matches!(error, KafkaError::MessageConsumptionFatal(_));
        match Error::of(
            error,
            format_args!("reading {}", self.shared.job.topics.input),
        ) {
            Error::Retriable(_) if !is_lost => Ok(()),
            error => Err(error),
        }
    }

    fn report(&self, batch: &Batch) {
        let size = self.owned.book().size();
        self.owned.watch.beat();
        self.owned.watch.book(size, batch.journal.stored_bytes());
    }

    fn report_idle_orders(&self) {
        let book = self.owned.book();
        let idle = (book.waiting().take(IDLE_SEARCH.0))
            .filter(|order| order.completed.is_none() && order.filled != Quantity::default());
        (self.owned.watch).idle_since(idle.map(|order| order.last_event_time).min());
    }

    fn tripped(&self, position: i64) -> Error {
        Error::fatal(WorkerError::Breaker {
            partition: self.restorer.partition,
            position,
            limit: self.shared.job.worker.dead_letter_limit,
        })
    }

    fn commit(&self, committer: &mut Committer<Self>, batch: &mut Batch) -> Result<()> {
        let (start, owned) = (Instant::now(), self.owned);
        let transaction = batch.seal(&mut owned.book());
        owned.watch.beat();
        committer.commit(&transaction)?;
        owned
            .position
            .store(committer.position(), Ordering::Relaxed);
        owned.watch.committed(transaction.tally, start.elapsed());
        self.claimant.borrow_mut().committed()
    }
}
