//! The faults, and how each is brought about.

use std::sync::Mutex;
use std::thread::sleep;
use std::time::Duration;

use fastrand::Rng;

use super::brokers;
use super::feed::Feed;
use super::fleet::Fleet;
use super::proxy::{Api, Held, Proxy};
use crate::support::{Broker, Scene, Signal, wait_until};

const WORKERS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// SIGKILL at a random moment.
    Kill,
    /// A debug build aborts itself at this step of a commit.
    CrashAt(&'static str),
    /// SIGKILL while this request is on its way.
    KillAt(Api),
    /// SIGSTOP while this request is on its way. Both go on once others have taken over.
    ZombieAt(Api),
    Leave,
    Join,
    JoinDuringRestore,
    /// The restoring worker gets this signal.
    LeaveDuringRestore(Signal),
    /// SIGKILL amid a commit. Of three brokers, the one with the controller is spared.
    RestartBroker,
    CutEveryConnection,
    LoseRequest(Api),
    LoseAnswer(Api),
    Delay(Api),
    /// The connection breaks, the client goes on over a new one, and the request arrives late.
    Stray(Api),
    /// Brokers give earlier ends for all partitions, while some of those change hands.
    StaleEnds,
    ResendThroughAnotherPartitioner,
    Grow,
    ChangeSettings,
    Quota,
}

impl Fault {
    /// One fault of each kind, in a random order.
    pub fn deck(random: &mut Rng) -> Vec<Self> {
        let mut any = || random.choice(Api::OF_A_COMMIT).unwrap();
        let mut deck = vec![
            Self::Kill,
            Self::KillAt(any()),
            Self::ZombieAt(any()),
            Self::Leave,
            Self::Join,
            Self::JoinDuringRestore,
            Self::RestartBroker,
            Self::CutEveryConnection,
            Self::LoseRequest(any()),
            Self::LoseAnswer(any()),
            Self::Delay(any()),
            Self::Stray(any()),
            Self::Delay(Api::Heartbeat),
            Self::StaleEnds,
            Self::ResendThroughAnotherPartitioner,
            Self::Grow,
            Self::ChangeSettings,
            Self::Quota,
        ];
        let signal = random.choice([Signal::SIGTERM, Signal::SIGKILL]).unwrap();
        deck.push(Self::LeaveDuringRestore(signal));
        deck.extend(["begun", "produced", "offsets", "committed"].map(Self::CrashAt));
        let on_the_wire = [
            Self::LoseRequest,
            Self::LoseAnswer,
            Self::Delay,
            Self::Stray,
        ];
        deck.extend(on_the_wire.map(|fault| fault(Api::EndTxn)));
        random.shuffle(&mut deck);
        deck
    }
}

pub struct Saboteur<'a, 'b> {
    pub random: Rng,
    pub scene: &'a Scene,
    pub proxy: &'a Proxy,
    pub brokers: &'a mut [Broker],
    pub feed: &'a Mutex<Feed<'b>>,
    pub events_per_tick: usize,
    pub fleet: Fleet<'a>,
}

impl Saboteur<'_, '_> {
    /// Does the harm, and replaces the workers that it cost. Half the time the next fault may
    /// come before the group has recovered.
    pub fn inflict(&mut self, fault: Fault) {
        self.harm(fault);
        self.staff();
        if self.random.bool() {
            self.fleet.await_progress();
        }
        self.pause(300);
        self.fleet.assert_alive();
    }

    pub fn staff(&mut self) {
        while self.fleet.size() < WORKERS {
            self.fleet.join();
        }
        while self.fleet.size() > WORKERS + 1 {
            self.leave();
        }
    }

    fn harm(&mut self, fault: Fault) {
        match fault {
            Fault::Kill => self.fleet.take_any(&mut self.random).kill(),
            Fault::CrashAt(step) => self.crash_at(step),
            Fault::KillAt(api) => {
                let held = self.hold(api);
                self.fleet.take(&held.client_id).kill();
            }
            Fault::ZombieAt(api) => {
                let held = self.hold(api);
                self.signal(&held, Signal::SIGSTOP);
                self.fleet.await_progress();
                self.signal(&held, Signal::SIGCONT);
            }
            Fault::Leave => self.leave(),
            Fault::Join => self.fleet.join(),
            Fault::JoinDuringRestore => {
                let _held = self.hold_a_restore();
                self.fleet.join();
                self.pause(2_000);
            }
            Fault::LeaveDuringRestore(signal) => {
                let held = self.hold_a_restore();
                let mut worker = self.fleet.take(&held.client_id);
                worker.signal(signal);
                let expected = (signal == Signal::SIGTERM).then_some(0);
                assert_eq!(worker.finish().code, expected);
            }
            Fault::RestartBroker => self.restart_a_broker(),
            Fault::StaleEnds => {
                let then = jiff::Timestamp::now().as_millisecond() - self.random.i64(1_000..5_000);
                let before = self.proxy.stale_answers();
                self.proxy.make_ends_stale(Some(then));
                self.leave();
                wait_until("stale answers", || self.proxy.stale_answers() > before);
                self.pause(3_000);
                self.proxy.make_ends_stale(None);
            }
            Fault::ResendThroughAnotherPartitioner => self.resend_through_another_partitioner(),
            Fault::Grow => self.grow(),
            Fault::ChangeSettings => self.change_settings(),
            Fault::Quota => self.impose_a_quota(),
            Fault::CutEveryConnection => self.proxy.cut_every_connection(),
            Fault::LoseRequest(api) => self.hold(api).lose(),
            Fault::LoseAnswer(api) => self.hold(api).cut_client(),
            Fault::Delay(api) => {
                let _held = self.hold(api);
                self.pause(4_000);
            }
            Fault::Stray(api) => {
                let stray = self.hold(api);
                stray.cut_client();
                self.pause(500);
                // It does most harm amid a later transaction.
                let later = Some(stray.client_id.as_str());
                let _later = (self.proxy).hold_after(Api::AddOffsetsToTxn, later, || ());
                drop(stray);
                self.pause(300);
            }
        }
    }

    fn restart_a_broker(&mut self) {
        if self.brokers.len() == 1 {
            let _amid_a_commit = self.hold(Api::TxnOffsetCommit);
            // The platform's own outages are not under test.
            let _platform_waits = self.feed.lock().unwrap();
            self.brokers[0].kill();
            return self.brokers[0].start();
        }
        let victim = self.random.usize(1..self.brokers.len());
        brokers::await_fit_to_lose(&self.scene.cluster, &self.brokers[victim]);
        // Its heir restores while leaders are changing.
        self.fleet.take_any(&mut self.random).kill();
        self.fleet.join();
        let amid_a_commit = self.hold(Api::TxnOffsetCommit);
        self.brokers[victim].kill();
        drop(amid_a_commit);
        self.fleet.await_progress();
        self.brokers[victim].start();
    }

    fn crash_at(&mut self, step: &str) {
        let mut command = self.scene.command_of(env!("CARGO_BIN_EXE_ealp"), &["run"]);
        command.env(
            "EALP_CRASH_AT",
            format!("{step}:{}", self.random.u32(1..=6)),
        );
        let crashed = self.fleet.spawn(command).finish();
        assert_eq!(crashed.code, None, "{}", crashed.stderr);
    }

    fn leave(&mut self) {
        let name = self.random.choice(self.fleet.names()).unwrap();
        self.fleet.stop(&name);
    }

    fn hold(&mut self, api: Api) -> Held {
        loop {
            let held = self.proxy.hold(api);
            if self.fleet.named(&held.client_id).is_some() {
                return held;
            }
        }
    }

    /// A new worker's first fetch is of the state topic.
    fn hold_a_restore(&mut self) -> Held {
        let name = self.fleet.next_name();
        (self.proxy).hold_after(Api::Fetch, Some(&name), || self.fleet.join())
    }

    fn signal(&mut self, held: &Held, signal: Signal) {
        self.fleet.named(&held.client_id).unwrap().signal(signal);
    }

    pub fn pause(&mut self, most_milliseconds: u64) {
        let milliseconds = self.random.u64(most_milliseconds / 4..=most_milliseconds);
        sleep(Duration::from_millis(milliseconds));
    }
}
