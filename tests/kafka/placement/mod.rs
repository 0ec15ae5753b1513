//! Each order has one home, however its records are keyed.

mod schemes;

use std::ops::Range;

use rdkafka::ClientConfig;
use rdkafka::producer::{BaseProducer, Producer};
use serde_json::Value;

use crate::runbook;
use crate::support::events::{completed, correction, fill, instruction, order};
use crate::support::{Broker, Finished, Record, Scene, TIMEOUT};

/// Returns what `verify` said before.
#[track_caller]
fn redrive_what_is_held(scene: &Scene) -> Finished {
    let [verify, _] = runbook::follow(scene, "Records are held as misplaced");
    verify
}

fn id(number: usize) -> String {
    format!("O{number:02}")
}

/// These events of each of 30 orders.
fn day(events: Range<usize>) -> Vec<Value> {
    (0..30)
        .flat_map(|it| order(&id(it))[events.clone()].to_vec())
        .collect()
}

fn other_accounts() -> Vec<Value> {
    (0..30)
        .map(|it| instruction(&id(it), &[("F9", 300)]))
        .collect()
}

/// With librdkafka's default partitioner, as `kcat` does.
fn produce_by_crc32(scene: &Scene, events: &[Value]) {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", Broker::shared().address());
    let producer: BaseProducer = config.set("enable.idempotence", "true").create().unwrap();
    for record in events.iter().map(Record::event) {
        producer
            .send(record.addressed_to(&scene.topics.input))
            .unwrap();
    }
    producer.flush(TIMEOUT).unwrap();
}

fn produce_by_symbol(scene: &Scene, events: &[Value]) {
    scene.produce(events.iter().map(|it| Record::new("6269", it.to_string())));
}

#[track_caller]
fn ealp_send(scene: &Scene, events: &[Value]) {
    let lines: String = events.iter().map(|event| format!("{event}\n")).collect();
    scene.file("events.jsonl", lines);
    scene.run(&["send", "events.jsonl"]).exits_with(0);
}

#[track_caller]
fn assert_each_has(scene: &Scene, revisions: u32) {
    let of = |number| (1..=revisions).map(move |revision| format!("{}/{revision}", id(number)));
    assert_eq!(scene.revisions(), (0..30).flat_map(of).collect::<Vec<_>>());
}

#[track_caller]
fn grow_and_rebuild(scene: &Scene, partitions: i32, meanwhile: impl FnOnce()) -> Finished {
    scene
        .cluster
        .add_partitions(&scene.topics.input, partitions);
    meanwhile();
    scene.run(&["replay", "--rebuild"]).exits_with(0)
}

#[test]
fn send_goes_where_the_order_lives_whether_or_not_a_worker_has_read_it() {
    for produce in [produce_by_crc32, produce_by_symbol] {
        let scene = Scene::new(3);
        let first = day(0..3);
        produce(&scene, &first[..45]);
        scene.work_off();
        produce(&scene, &first[45..]);
        ealp_send(&scene, &[day(0..4), other_accounts()].concat());
        scene.work_off();

        assert_each_has(&scene, 2);
        assert_eq!(scene.dead_letters(), []);
        scene.run(&["verify"]).exits_with(0);
    }
}

#[test]
fn send_begins_a_new_order_where_the_platforms_partitioner_will_go_on_with_it() {
    let scene = Scene::new(3);
    let (known, new) = (day(0..4), day(0..1));
    produce_by_crc32(&scene, &known[..60]);
    ealp_send(&scene, &new[15..]);
    produce_by_crc32(&scene, &day(1..4)[45..]);
    scene.work_off();
    assert_each_has(&scene, 1);
    assert_eq!(scene.dead_letters(), []);
}

#[test]
fn a_resend_through_another_partitioner_is_held_until_a_redrive_takes_it_to_its_order() {
    let mut scene = Scene::new(3);
    scene.set("worker.dead_letter_limit", "5");
    produce_by_crc32(&scene, &day(0..4));
    scene.work_off();
    scene.send(&[day(0..4), other_accounts()].concat());
    scene.work_off();
    let held = scene.dead_letters();
    assert!(
        held.iter()
            .all(|it| it.header("ealp-reason") == Some("REASON_MISPLACED"))
    );
    assert_eq!(scene.allocations().len(), 60 - held.len() / 5);

    redrive_what_is_held(&scene).says(&format!("{} split", held.len() / 5));
    scene.work_off();
    assert_each_has(&scene, 2);
    scene.run(&["verify"]).exits_with(0).says("60 correct");

    // What was held is on record, and needs neither the state nor the allocations.
    scene.cluster.delete_topic(&scene.topics.state);
    scene.cluster.delete_topic(&scene.topics.allocations);
    scene.run(&["replay"]).exits_with(0).says(" 60 published");
    let rebuild = scene.run(&["replay", "--rebuild"]).exits_with(0);
    rebuild.says(" 0 published").says(" 0 conflicting");
    assert_each_has(&scene, 2);
}

#[test]
fn of_copies_that_workers_read_at_the_same_time_one_is_allocated() {
    let scene = Scene::new(4);
    for partition in 0..4 {
        let mut copy = day(0..4);
        copy.rotate_left(28 * partition as usize);
        scene.send_to(partition, &copy);
    }
    let _workers = [scene.worker(), scene.worker()];
    scene.await_caught_up();
    assert_each_has(&scene, 1);
    assert_eq!(scene.dead_letters().len(), 3 * 120);
    scene.run(&["verify"]).exits_with(0).says("30 correct");
}

#[test]
fn after_growth_each_order_keeps_its_home_for_send_and_for_the_platform() {
    let scene = Scene::new(3);
    scene.send(&day(0..3));
    scene.work_off();
    // The platform goes on before the rebuild, and after it.
    grow_and_rebuild(&scene, 6, || scene.send(&day(0..4)[..60])).says("ealp redrive --reason");
    scene.send(&day(3..4)[15..]);
    scene.work_off();
    redrive_what_is_held(&scene);
    scene.work_off();
    assert_each_has(&scene, 1);

    let held = scene.dead_letters().len();
    let corrections = (0..30).map(|it| correction(&id(it), "C1", "X1", "99", 100));
    ealp_send(&scene, &[day(0..4), corrections.collect()].concat());
    scene.work_off();
    assert_each_has(&scene, 2);
    assert_eq!(scene.dead_letters().len(), held);
    scene.run(&["verify"]).exits_with(0).says("60 correct");
}

#[test]
fn a_new_partition_does_not_take_up_an_order_that_was_forgotten_before_the_growth() {
    let scene = Scene::new(1);
    let dated = |mut event: Value| {
        event["trade_date"] = "1970-01-02".into();
        Record::event(&event)
    };
    let old = order("old").map(dated);
    scene.produce(old.clone().map(|it| it.at(86_400_000)));
    scene.send(&vec![fill("later", "X1", "1", 1); 20]);
    scene.work_off();
    grow_and_rebuild(&scene, 2, || ());

    scene.produce(old.map(|it| it.on_partition(1)));
    scene.work_off();
    assert_eq!(scene.revisions(), ["old/1"]);
    scene.run(&["verify"]).exits_with(0);
}

#[test]
fn an_order_that_is_spread_over_two_partitions_is_whole_after_a_redrive() {
    let scene = Scene::new(2);
    scene.send_to(0, &order("A")[..2]);
    scene.send_to(1, &[fill("A", "X2", "11", 200), completed("A", 300)]);
    scene.work_off();
    assert_eq!(
        (scene.allocations(), scene.dead_letters().len()),
        (vec![], 2)
    );
    redrive_what_is_held(&scene);
    scene.work_off();
    assert_eq!(scene.revisions(), ["A/1"]);
}
