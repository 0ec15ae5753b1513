//! The topic of FIX messages.

use serde_json::{Value, json};

use crate::support::events::{correction, order};
use crate::support::{Record, Scene};

/// Returns the scene and its FIX topic.
fn scene() -> (Scene, String) {
    let mut scene = Scene::new(1);
    let topic = format!("{}.fix", scene.group);
    scene.set("topics.fix", &topic);
    (scene, topic)
}

/// An order that is allocated, corrected, cancelled and filled again.
fn life() -> Vec<Value> {
    let busts = json!({"order_id": "A", "batch": {"busts": [{"ref_exec_id": "X1"}, {"ref_exec_id": "X2"}]}});
    let again = json!({"order_id": "A", "completed": {"fills": [{"exec_id": "X3", "price": "9", "quantity": "100"}]}});
    [
        &order("A")[..],
        &[correction("A", "C1", "X1", "100", 100), busts, again],
    ]
    .concat()
}

/// An order with too many accounts for a record of 16 KiB.
fn large(order_id: &str) -> Value {
    let accounts: Vec<_> = (0..900)
        .map(|at| json!({"account": format!("F{at}"), "weight": "1"}))
        .collect();
    let fills = json!([{"exec_id": "X", "price": "10", "quantity": "900"}]);
    json!({"order_id": order_id, "completed": {"fills": fills, "instruction": {"accounts": accounts}}})
}

fn values(scene: &Scene, topic: &str) -> Vec<String> {
    let text = |record: &Record| String::from_utf8(record.bytes().into()).unwrap();
    scene.cluster.read(topic).iter().map(text).collect()
}

#[test]
fn the_worker_writes_what_tail_prints_and_a_replay_restores_it_under_the_settings_of_its_time() {
    let (mut scene, topic) = scene();
    scene.set("output.max_record_bytes", "16384");
    scene.send(&life());
    scene.send([&large("L")]);
    scene.work_off();
    let first = values(&scene, &topic);
    let has = |at: usize, field: &str| first[at].contains(&format!("\u{1}{field}\u{1}"));
    assert!(has(0, "71=0") && has(1, "71=1") && has(2, "71=2") && has(3, "71=0"));
    assert!(first.len() == 6 && has(4, "893=N") && has(5, "892=900"));
    let tail = ["tail", "--from-start", "--exit", "--output", "fix"];
    scene.run(&tail).exits_with(0).says(&first.join("\n"));

    scene.set("output.fix.version", "FIX.4.2");
    scene.send([&large("M")]);
    scene.work_off();
    let live = values(&scene, &topic);
    let joined = live[6..].concat();
    assert!(
        live.len() == 8
            && joined.starts_with("8=FIX.4.2")
            && joined.matches("\u{1}79=").count() == 900
    );
    scene
        .run(&["verify"])
        .exits_with(0)
        .says(" 0 missing in FIX");

    scene.cluster.delete_topic(&topic);
    scene.cluster.delete_topic(&scene.topics.allocations);
    scene.set("output.fix.sender_comp_id", "OTHER");
    scene
        .run(&["replay"])
        .exits_with(0)
        .says(" 6 published in FIX");
    assert_eq!(values(&scene, &topic), live);
    scene
        .run(&["replay", "--all"])
        .exits_with(0)
        .says(" 0 published in FIX");
    assert_eq!(values(&scene, &topic), live);
}

#[test]
fn recovery_sends_neither_what_the_topic_has_nor_what_is_older_than_the_setting() {
    let (mut scene, topic) = scene();
    scene.unset("topics.fix");
    scene.send(&order("EARLY"));
    scene.work_off();
    scene.set("topics.fix", &topic);
    scene.send(&[life(), order("B").to_vec()].concat());
    scene.work_off();
    let (cluster, live) = (&scene.cluster, values(&scene, &topic));
    assert_eq!(live.len(), 5);

    // Of A's four revisions the second is lost, and so is B.
    let mut records = cluster.read(&topic);
    records.remove(4);
    records.remove(1);
    cluster.delete_topic(&topic);
    cluster.create_topic(&topic, 1, &[]);
    cluster.produce(&topic, records);
    let verify = scene.run(&["verify"]).exits_with(1);
    verify
        .says("order \"B\", revision 1")
        .says(" 1 missing in FIX, 1 superseded in FIX");
    scene
        .run(&["replay", "--dry-run"])
        .exits_with(0)
        .says(" 1 would be published in FIX");

    cluster.delete_topic(&scene.topics.allocations);
    scene
        .run(&["replay", "--rebuild"])
        .exits_with(0)
        .says(" 1 published in FIX");
    assert_eq!(values(&scene, &topic), [&live[..1], &live[2..]].concat());
    scene.run(&["verify"]).exits_with(0);
}

#[test]
fn an_allocation_is_not_committed_while_its_fix_message_cannot_be_written() {
    let (scene, topic) = scene();
    let mut worker = scene.worker();
    worker.await_restored(1);
    // There is room for a transaction's marker, and none for a message.
    scene
        .cluster
        .change_setting(&topic, "max.message.bytes", "100");
    scene.send(&order("A"));
    worker.await_log("too large");
    worker.kill();
    assert_eq!(scene.revisions(), [""; 0]);

    scene.cluster.delete_topic(&topic);
    scene.work_off();
    assert_eq!(
        (scene.revisions(), values(&scene, &topic).len()),
        (vec!["A/1".into()], 1)
    );
}
