//! Exactly-once under faults: a [`Platform`] keeps several workers under load, a [`Saboteur`]
//! harms them, and an [`Auditor`] compares their output with what the platform is owed.
//!
//! `FAULT_SEED` chooses the orders and the faults. Their timing is the machine's. `FAULT_SOURCE=1`
//! sends the long run through the intake.

mod auditor;
mod brokers;
mod evidence;
mod feed;
mod fleet;
mod intake;
mod ledger;
mod operations;
mod platform;
pub mod proxy;
mod saboteur;

use std::sync::Mutex;
use std::thread;

use fastrand::Rng;

use crate::support::Scene;
use auditor::Auditor;
use evidence::Evidence;
use feed::Feed;
use fleet::Fleet;
use ledger::Ledger;
use platform::Platform;
use proxy::Proxy;
use saboteur::{Fault, Saboteur};

const PARTITIONS: i32 = 6;

/// Each partition costs clients and replicas, which would slow a long run and add nothing to it.
const MOST_GROWTHS: usize = 4;

/// The broker compacts this state topic every second or two.
const EAGER_COMPACTION: [(&str, &str); 4] = [
    ("cleanup.policy", "compact"),
    ("segment.ms", "2000"),
    ("min.cleanable.dirty.ratio", "0.05"),
    ("delete.retention.ms", "60000"),
];

struct Plan {
    /// `None` is each kind once.
    faults: Option<usize>,
    has_three_brokers: bool,
    /// The platform writes to a source, and the workers take that in.
    has_source: bool,
    /// The load goes on until the faults are over and this many events are sent.
    events: i64,
    events_per_tick: usize,
    events_per_day: i64,
}

#[test]
fn every_kind_of_fault_leaves_each_output_exactly_once() {
    run(&Plan {
        faults: None,
        has_three_brokers: false,
        has_source: false,
        events: 6_000,
        events_per_tick: 30,
        events_per_day: 1_000,
    });
}

#[test]
fn faults_leave_each_output_exactly_once_through_the_intake_too() {
    run(&Plan {
        faults: None,
        has_three_brokers: false,
        has_source: true,
        events: 2_000,
        events_per_tick: 30,
        events_per_day: 1_000,
    });
}

#[test]
#[ignore = "runs three brokers for most of an hour; see docs/recovery.md"]
fn long_run() {
    run(&Plan {
        faults: Some(variable("FAULTS", 500) as usize),
        has_three_brokers: true,
        has_source: variable("FAULT_SOURCE", 0) == 1,
        events: 6_000,
        events_per_tick: variable("FAULT_EVENTS_PER_TICK", 20) as usize,
        events_per_day: 3_000,
    });
}

fn variable(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect(name))
}

fn choose_faults(plan: &Plan, random: &mut Rng) -> Vec<Fault> {
    let Some(count) = plan.faults else {
        return if plan.has_source {
            intake::FAULTS.into()
        } else {
            Fault::deck(random)
        };
    };
    let mut growths = 0;
    let decks = std::iter::repeat_with(|| Fault::deck(random)).flatten();
    let is_allowed = |fault: &Fault| {
        let grows = matches!(fault, Fault::Grow);
        growths += usize::from(grows);
        !grows || growths <= MOST_GROWTHS
    };
    decks.filter(is_allowed).take(count).collect()
}

fn run(plan: &Plan) {
    let (seed, mut proxy) = (variable("FAULT_SEED", 1), Proxy::default());
    let mut brokers = brokers::start(&mut proxy, plan.has_three_brokers);
    let evidence = Evidence::new(seed, brokers.iter().map(|it| it.folder().into()).collect());
    let mut scene = Scene::on(&brokers[0], PARTITIONS);
    (scene.cluster).create_topic(&scene.topics.state, PARTITIONS, &EAGER_COMPACTION);
    scene.set("kafka.brokers", &proxy.address());
    scene.set("kafka.properties.session.timeout.ms", "2000");
    scene.set("kafka.properties.reconnect.backoff.max.ms", "500");
    scene.set("book.retention", platform::RETENTION);
    // Old copies come back in bulk from a redrive, and are too late.
    scene.set("worker.dead_letter_limit", "0");

    let source = plan.has_source.then(|| intake::add_source(&mut scene));
    let source = source.as_ref();
    let first_date = source.map_or(platform::FIRST_DATE, |_| intake::FIRST_DATE);

    let mut random = Rng::with_seed(seed);
    let faults = choose_faults(plan, &mut random);
    let platform = Platform::new(seed, first_date, plan.events_per_day);
    let feed = Mutex::new(Feed::new(&scene, source, platform));
    let mut saboteur = Saboteur {
        random,
        scene: &scene,
        proxy: &proxy,
        brokers: &mut brokers,
        feed: &feed,
        events_per_tick: plan.events_per_tick,
        fleet: Fleet::new(&scene, source, &evidence),
    };
    thread::scope(|scope| {
        let sabotage = scope.spawn(|| sabotage(&mut saboteur, &faults, &evidence));
        feed::trade(&feed, plan, &evidence, || sabotage.is_finished());
    });
    let ledger = feed.lock().unwrap().close();
    saboteur.fleet.assert_alive();

    evidence.say(format!("seed {seed}: {} faults", faults.len()));
    if let Some(source) = source {
        let records = source.assert_taken_in_once(&scene);
        evidence.say(format!("{records} records taken in, each once"));
    }
    audit(&scene, &ledger, &evidence);
    let compacted = format!("cleaned log {}", scene.topics.state);
    assert!(saboteur.brokers[0].log().contains(&compacted));
    // The auditor accepts any sound table. This holds each to the bytes of an undisturbed run.
    let verify = saboteur.fleet.run(&["verify"]).exits_with(0);
    evidence.say(verify.stdout.trim_end());
}

fn sabotage(saboteur: &mut Saboteur, faults: &[Fault], evidence: &Evidence) {
    saboteur.staff();
    saboteur.fleet.await_progress();
    for (number, fault) in (1..).zip(faults) {
        evidence.say(format!("fault {number}: {fault:?}"));
        saboteur.inflict(*fault);
    }
}

fn audit(scene: &Scene, ledger: &Ledger, evidence: &Evidence) {
    let Scene {
        cluster, topics, ..
    } = scene;
    let mut auditor = Auditor::new(ledger);
    cluster.scan(&topics.allocations, |it| auditor.allocation(&it.decode()));
    cluster.scan(&topics.exceptions, |it| auditor.exception(&it.decode()));
    cluster.scan(&topics.dead_letters, |it| auditor.dead_letter(&it));
    evidence.say(format!(
        "{} misplaced records set aside",
        auditor.set_aside.len()
    ));
    let findings = auditor.conclude();

    let owed = ledger.orders.values().map(|owed| owed.revisions.len());
    evidence.say(format!("{} allocations owed", owed.sum::<usize>()));
    let mut sound = true;
    for (kind, list) in [
        ("lost", findings.lost),
        ("duplicated", findings.duplicated),
        ("differing", findings.differing),
    ] {
        evidence.say(format!(
            "{} {kind} {:?}",
            list.len(),
            &list[..list.len().min(100)]
        ));
        sound &= list.is_empty();
    }
    assert!(sound, "the output is not what the platform is owed");
}
