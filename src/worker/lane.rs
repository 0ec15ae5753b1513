//! The work on one partition: restore, then read, apply and commit until told to stop.

use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};
use std::{mem, thread};

use super::batch::Batch;
use super::claimant::Claimant;
use super::committer::Committer;
use super::error::WorkerError;
use super::input::{self, Input};
use super::pipeline::Pipeline;
use super::registry::OwnedPartition;
use super::restore::Restorer;
use super::shared::{Membership, Shared};
use super::surroundings::Lane;
use super::transaction::Transaction;
use crate::book::Book;
use crate::kafka::{Error, Result, Shutdown};
use crate::model::Event;

/// How long a quiet lane sleeps before it looks whether it is to stop.
const TICK: Duration = Duration::from_millis(200);

/// How long a message waits for its commit while more input is at hand.
const MESSAGE_DELAY: Duration = Duration::from_millis(250);

/// How long work that publishes nothing waits for its commit. A crash only means doing it again.
const STATE_DELAY: Duration = Duration::from_secs(1);

/// Thousands of events, beside which a commit costs little. A lane holds a few copies of it.
const BATCH_BYTES: usize = 768 << 10;

/// The most that snapshots add to a commit for which somebody is waiting.
const SNAPSHOT_BYTES_BESIDE_MESSAGES: usize = 16 << 10;

/// How soon a lane that waits for a commit to end first looks for more input.
const GLANCE: Duration = Duration::from_millis(1);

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
        patience: Mutex::default(),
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

/// The work since the last restore.
struct Stint<'a> {
    batch: Batch<'a>,
    claimant: Claimant<'a>,
    pipeline: Pipeline<'a>,
    /// The position of the last batch that was handed over.
    sealed_at: i64,
}

impl<'a> Lane<'a> {
    fn work(&'a self) -> Result<()> {
        let (start, owned, partition) = (Instant::now(), self.owned, self.restorer.partition);
        let (committer, batch) = self.restore()?;
        let mut claimant = Claimant::new(self.shared, owned, partition);
        claimant.resume(self.restorer.shutdown)?;
        let committed = |transaction: Transaction, took| {
            (owned.position).store(transaction.checkpoint.position, Ordering::Relaxed);
            owned.watch.committed(transaction.tally, took);
        };
        thread::scope(|scope| {
            let position = batch.journal.checkpoint.position;
            let pipeline =
                Pipeline::start(scope, format!("commit-{partition}"), committer, committed)
                    .map_err(|error| Error::fatal(WorkerError::NoThread(partition, error)))?;
            let mut stint = Stint {
                batch,
                claimant,
                pipeline,
                sealed_at: position,
            };
            // This marks a new partition as begun, and puts right a group offset that was moved or lost.
            self.commit(&mut stint)?;
            stint.pipeline.wait()?;
            self.report(&stint.batch);
            self.report_idle_orders();
            owned.watch.restored(start.elapsed());
            let orders = owned.book().size().orders;
            tracing::info!(partition, position, orders, "restored");
            self.follow_input(&mut stint)
        })
    }

    fn follow_input(&self, stint: &mut Stint<'a>) -> Result<()> {
        let job = &self.shared.job;
        let consumer = input::consumer(job, self.restorer.partition, stint.sealed_at)?;
        let mut input = Input::new(&consumer, &job.topics.input);
        let breaker_limit = job.worker.dead_letter_limit;
        let mut pending_since: Option<Instant> = None;
        let [mut last_report, mut last_search] = [Instant::now(); 2];

        while !self.restorer.shutdown.is_requested() {
            let Stint {
                batch, pipeline, ..
            } = stint;
            let breaker = batch.journal.checkpoint.breaker;
            let (now, is_quiet) = self.read(&mut input, batch, &mut stint.claimant)?;
            // librdkafka would go on in a new topic of the same name. A restore tells them apart.
            if self.owned.is_in_doubt.load(Ordering::Relaxed) {
                return Err(Error::retriable(WorkerError::InputInDoubt));
            }
            let is_snapshot_due = is_quiet && batch.journal.is_snapshot_due();
            if batch.journal.checkpoint.position != stint.sealed_at || is_snapshot_due {
                pending_since.get_or_insert(now);
            }

            // At the limit, all before this record has been handed over. So the stop loses nothing,
            // and a restart stops at the same record instead of draining the input bit by bit.
            let rose = batch.journal.checkpoint.breaker > breaker;
            if rose && breaker_limit > 0 && breaker >= breaker_limit {
                pipeline.wait()?;
                return Err(self.tripped(stint.sealed_at));
            }
            let at_limit = breaker_limit > 0 && batch.journal.checkpoint.breaker >= breaker_limit;

            let is_urgent = is_quiet && batch.has_messages();
            if is_urgent && !pipeline.is_free_within(Duration::ZERO)? {
                // What comes while the last commit ends can go with the next.
                pipeline.is_free_within((pipeline.busy_for() / 8).clamp(GLANCE, TICK))?;
                continue;
            }
            let is_full = at_limit || batch.bytes() >= BATCH_BYTES;
            let is_free = pipeline.is_free_within(if is_full {
                Duration::MAX
            } else {
                Duration::ZERO
            })?;
            // While a commit is under way, the signs of life are its to give.
            if is_free && now - last_report >= Duration::from_secs(1) {
                last_report = now;
                self.report(batch);
            }
            let delay = match batch.has_messages() {
                _ if is_full || is_urgent || is_snapshot_due => Duration::ZERO,
                true => MESSAGE_DELAY,
                false => STATE_DELAY,
            };
            if (pending_since.take_if(|since| is_free && now - *since >= delay)).is_some() {
                self.commit(stint)?;
            }
            if now - last_search >= IDLE_SEARCH.1 {
                last_search = now;
                self.report_idle_orders();
            }
        }
        if pending_since.is_some() {
            self.commit(stint)?;
        }
        stint.pipeline.wait()
    }

    /// Fences the partition's earlier owners, and only then reads what they left.
    fn restore(&'a self) -> Result<(Committer<'a, Self>, Batch<'a>)> {
        let Self {
            shared,
            owned,
            restorer,
            ..
        } = self;
        owned.watch.beat();
        owned.watch.restoring(0, 0);
        owned.is_in_doubt.store(false, Ordering::Relaxed);
        // A book that is ahead of the state would only take up room beside the new one.
        *owned.book() = Book::new(Default::default());
        let writer = self.open_writer()?;
        let input = &shared.job.topics.input;
        let committed = (shared.cluster).committed_position(input, restorer.partition)?;
        let extent = restorer.proven_extent(shared.claims.appender())?;
        let (start, length) = (extent.start, extent.end - extent.start);
        // The state is read twice.
        let progress = |readings_done: i64| {
            move |offset: i64| {
                owned.watch.beat();
                let done = readings_done * length + offset + 1 - start;
                owned.watch.restoring(done as u64, 2 * length as u64);
            }
        };
        let judge = |error| self.judge_failed_restore(error, start + length);
        let stored = restorer.read(extent, progress(0)).map_err(judge)?;
        (restorer.check_not_behind(&stored, committed)).map_err(judge)?;
        if let Some(checkpoint) = &stored.checkpoint {
            owned.position.store(checkpoint.position, Ordering::Relaxed);
        }
        let (found, found_at) = (
            stored.checkpoint.clone(),
            stored.checkpoint_offset.unwrap_or(-1),
        );
        let (journal, book) =
            (restorer.resume(stored, shared.layout.input, progress(1))).map_err(judge)?;
        *owned.book() = book;

        let mut batch = Batch::new(&shared.job, shared.layout, restorer.partition, journal);
        batch.adopt_present_rules();
        Ok((Committer::new(self, writer, found, found_at), batch))
    }

    /// Takes the next record into the batch, and more for as long as they are fills that publish
    /// nothing. Returns the time, and whether there was none.
    fn read(
        &self,
        input: &mut Input,
        batch: &mut Batch,
        claimant: &mut Claimant,
    ) -> Result<(Instant, bool)> {
        if input.ahead().is_empty() {
            let timeout = match batch.has_messages() {
                true => Duration::ZERO,
                false => TICK,
            };
            // Transaction markers move the consumer on, and the lag would stick if they were left.
            if let Some(reached) = input.read(&batch.journal.rules, timeout)? {
                let position = &mut batch.journal.checkpoint.position;
                *position = reached.max(*position);
            }
            let events = input.ahead().iter().filter_map(|(_, it)| it.event());
            self.owned.book().prefetch(events.map(|it| &it.key));
        }
        let (now, is_quiet) = (Instant::now(), input.ahead().is_empty());
        let mut book = self.owned.book();
        while let Some((message, decoded)) = input.take() {
            let is_fill = (decoded.event()).is_some_and(|it| matches!(it.event, Event::Fill(_)));
            let start = if is_fill { now } else { Instant::now() };
            let is_routine = batch.take(&mut book, message, decoded, start, claimant);
            if !(is_fill && is_routine) {
                break;
            }
        }
        Ok((now, is_quiet))
    }

    fn report(&self, batch: &Batch) {
        let size = self.owned.book().size();
        self.owned.watch.beat();
        self.owned.watch.book(size, batch.journal.stored_bytes());
    }

    fn report_idle_orders(&self) {
        let since = self.owned.book().idle_since(IDLE_SEARCH.0);
        self.owned.watch.idle_since(since);
    }

    fn tripped(&self, position: i64) -> Error {
        Error::fatal(WorkerError::Breaker {
            partition: self.restorer.partition,
            position,
            limit: self.shared.job.worker.dead_letter_limit,
        })
    }

    /// Ends the batch, and hands it over. Snapshots get the room that it has left, so they wait
    /// while a backlog is worked off.
    fn commit(&self, stint: &mut Stint<'a>) -> Result<()> {
        let Stint {
            batch,
            claimant,
            pipeline,
            sealed_at,
        } = stint;
        let mut room = BATCH_BYTES.saturating_sub(batch.bytes());
        if batch.has_messages() {
            room = room.min(SNAPSHOT_BYTES_BESIDE_MESSAGES);
        }
        let mut book = self.owned.book();
        batch.take_snapshots(&mut book, room);
        let mut transaction = batch.seal(&mut book);
        drop(book);
        transaction.new_orders = mem::take(&mut claimant.new);
        *sealed_at = transaction.checkpoint.position;
        pipeline.hand_over(transaction)?;
        self.owned.watch.beat();
        claimant.tidy_now_and_then()
    }
}
