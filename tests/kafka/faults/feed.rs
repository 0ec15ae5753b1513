//! The platform's producer. Whoever holds its lock keeps the platform waiting.

use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use super::Plan;
use super::evidence::Evidence;
use super::ledger::Ledger;
use super::platform::Platform;
use crate::support::{Record, Scene, Source, Writer};

const TICK: Duration = Duration::from_millis(200);

pub struct Feed<'a> {
    scene: &'a Scene,
    /// Without one, the platform writes to the input.
    pub source: Option<&'a Source>,
    pub platform: Platform,
    writer: Writer,
}

impl<'a> Feed<'a> {
    pub fn new(scene: &'a Scene, source: Option<&'a Source>, platform: Platform) -> Self {
        Self {
            scene,
            source,
            platform,
            writer: scene.cluster.writer(Some("platform")),
        }
    }

    pub fn topic(&self) -> &'a str {
        self.source.map_or(&self.scene.topics.input, |it| &it.topic)
    }

    /// Waits until the workers have committed all that it has written.
    pub fn await_worked_off(&self) {
        match self.source {
            Some(source) => source.await_worked_off(self.scene),
            None => self.scene.await_caught_up(),
        }
    }

    /// Starts another producer, which knows the topic's partitions as they are now.
    pub fn restart(&mut self) {
        self.writer = self.scene.cluster.writer(Some("platform"));
    }

    pub fn commit(&self, records: Vec<Record>) {
        self.write(records);
        self.writer.commit();
    }

    /// Finishes the open orders, waits for the workers, and returns what is owed.
    pub fn close(&mut self) -> Ledger {
        let rest = self.platform.rest_of_open_orders();
        self.commit(rest);
        self.await_worked_off();
        self.platform.ledger()
    }

    fn write(&self, records: Vec<Record>) {
        self.writer.begin();
        self.writer.write(self.topic(), records);
    }
}

/// Sends the platform's records in transactions, with an aborted one now and then.
pub fn trade(
    feed: &Mutex<Feed>,
    plan: &Plan,
    evidence: &Evidence,
    faults_are_over: impl Fn() -> bool,
) {
    for tick in 1.. {
        let next_tick = Instant::now() + TICK;
        let mut feed = feed.lock().unwrap();
        let records = feed.platform.records(plan.events_per_tick);
        feed.commit(records);
        if tick % 10 == 0 {
            feed.write(feed.platform.phantoms());
            feed.writer.abort();
        }
        let Platform { events, resent, .. } = feed.platform;
        drop(feed);
        if !faults_are_over() {
            let rest = next_tick.saturating_duration_since(Instant::now());
            thread::sleep(rest.max(TICK / 10));
        } else if events >= plan.events {
            let aborted = tick / 10;
            return evidence.say(format!(
                "{events} events, {resent} more resent, {aborted} aborted transactions"
            ));
        }
    }
}
