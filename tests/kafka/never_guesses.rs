//! Where going on would be a guess, the worker stops, names the cause and the cure, and publishes
//! nothing. Each test then applies the runbook's cure.

use std::fs::File;
use std::os::unix::fs::FileExt;

use crate::runbook;
use crate::support::events::{order, orders};
use crate::support::{Broker, BrokerOptions, Record, Scene, Signal, free_port};

const REBUILD: &str = "ealp replay --rebuild";

/// A scene whose worker has allocated the order A, and stopped while B was open.
fn stopped_midway(partitions: i32) -> Scene {
    let scene = Scene::new(partitions);
    scene.send(order("A").iter().chain(&order("B")[..2]));
    scene.work_off();
    scene
}

/// Sends the rest of B, and all of A again.
#[track_caller]
fn assert_goes_on_with_no_duplicate_or_loss(scene: &Scene) {
    scene.send(order("B")[2..].iter().chain(&order("A")));
    scene.work_off();
    assert_eq!(scene.revisions(), ["A/1", "B/1"]);
    assert_eq!((scene.exceptions(), scene.dead_letters()), (vec![], vec![]));
}

#[track_caller]
fn rebuild(scene: &Scene) {
    runbook::follow::<2>(scene, "The worker asks for a rebuild");
}

#[track_caller]
fn assert_refuses(scene: &Scene, cause: &str, cure: &str) {
    let before = scene.revisions();
    scene.worker().finish().exits_with(1).says(cause).says(cure);
    assert_eq!(scene.revisions(), before);
}

#[test]
fn it_stops_when_its_position_has_left_the_inputs_retention() {
    let scene = stopped_midway(1);
    scene.send(&orders(&["missed", "C"]));
    scene.cluster.delete_records(&scene.topics.input, 0, 10);
    assert_refuses(&scene, "has left the retention", REBUILD);

    scene.send(&orders(&["A", "B", "missed"]));
    rebuild(&scene);
    scene.work_off();
    assert_eq!(scene.revisions(), ["A/1", "B/1", "C/1", "missed/1"]);
}

#[test]
fn it_stops_when_its_state_is_gone() {
    let scene = stopped_midway(2);
    scene.cluster.delete_topic(&scene.topics.state);
    assert_refuses(&scene, "its state is gone", REBUILD);

    rebuild(&scene);
    assert_goes_on_with_no_duplicate_or_loss(&scene);
}

#[test]
fn it_stops_when_its_state_goes_while_it_runs() {
    let scene = stopped_midway(1);
    let mut worker = scene.worker();
    worker.await_restored(1);
    scene.cluster.delete_topic(&scene.topics.state);
    scene.send(&order("B")[2..]);

    worker.finish().exits_with(1).says("its state is gone");
    assert_eq!(scene.revisions(), ["A/1"]);
}

#[test]
fn it_stops_when_the_input_is_made_anew_while_it_runs() {
    let scene = stopped_midway(1);
    let mut worker = scene.worker();
    worker.await_restored(1);
    scene.cluster.delete_topic(&scene.topics.input);
    worker.await_log("is gone");
    // It must not see the new topic while that is still shorter than the old.
    worker.signal(Signal::SIGSTOP);
    scene.cluster.create_topic(&scene.topics.input, 1, &[]);
    scene.send(&orders(&["C", "D", "E"]));
    worker.signal(Signal::SIGCONT);

    worker.finish().exits_with(1).says(REBUILD);
    assert_eq!(scene.revisions(), ["A/1"]);
    rebuild(&scene);
    assert_eq!(scene.revisions(), ["A/1", "C/1", "D/1", "E/1"]);
}

#[test]
fn it_stops_at_a_price_that_has_changed_on_the_brokers_disk() {
    let broker = Broker::private(free_port(), BrokerOptions::default());
    let scene = Scene::on(&broker, 1);
    scene.send(&order("A"));
    let segment = format!("logs/{}-0/{:020}.log", scene.topics.input, 0);
    let segment = broker.folder().join(segment);
    let bytes = std::fs::read(&segment).unwrap();
    let price = bytes.windows(5).position(|it| it == b"101.5").unwrap();
    let file = File::options().write(true).open(segment).unwrap();
    file.write_all_at(b"9", price as u64).unwrap();

    assert_refuses(&scene, "is corrupt", "repair the partition");
}

#[test]
fn it_stops_when_the_brokers_refuse_to_make_its_topics() {
    let options = BrokerOptions {
        properties: vec!["default.replication.factor=3".into()],
        ..BrokerOptions::default()
    };
    let broker = Broker::private(free_port(), options);
    let scene = Scene::on(&broker, 1);
    assert_refuses(&scene, "creating the topic", "replication factor");
}

#[test]
fn it_stops_when_only_its_allocations_show_that_it_has_run_before() {
    let scene = stopped_midway(2);
    scene.cluster.delete_topic(&scene.topics.state);
    scene.cluster.delete_group(&scene.group);
    assert_refuses(&scene, "its allocations exist", REBUILD);

    rebuild(&scene);
    assert_goes_on_with_no_duplicate_or_loss(&scene);
}

#[test]
fn it_stops_when_a_piece_of_its_state_is_missing() {
    let scene = stopped_midway(1);
    let deletion = Record {
        value: None,
        ..Record::new("journal/0", "")
    };
    scene.cluster.produce(&scene.topics.state, [deletion]);
    assert_refuses(&scene, "damaged", "delete the state topic");

    scene.cluster.delete_topic(&scene.topics.state);
    rebuild(&scene);
    assert_goes_on_with_no_duplicate_or_loss(&scene);
}

#[test]
fn it_stops_when_its_state_has_a_newer_format_and_no_rebuild_overwrites_that() {
    let scene = stopped_midway(1);
    let format_99 = Record::new("checkpoint", [0x08, 99]);
    scene.cluster.produce(&scene.topics.state, [format_99]);

    assert_refuses(&scene, "format 99", "newer release");
    let refused = scene.run(&["replay", "--rebuild"]);
    refused.exits_with(1).says("format 99");
}

#[test]
fn it_stops_when_its_state_is_behind_what_the_group_has_committed() {
    let scene = Scene::new(1);
    scene.work_off();
    let mut early = scene.cluster.read(&scene.topics.state);
    early.retain(|record| record.key.as_deref() == Some(b"checkpoint"));
    scene.send(order("A").iter().chain(&order("B")[..2]));
    scene.work_off();
    scene.cluster.produce(&scene.topics.state, early);
    assert_refuses(&scene, "the group has committed 6", REBUILD);

    rebuild(&scene);
    assert_goes_on_with_no_duplicate_or_loss(&scene);
}

#[test]
fn it_stops_when_the_partition_count_changes() {
    let scene = stopped_midway(1);
    let mut worker = scene.worker();
    worker.await_restored(1);
    scene.cluster.add_partitions(&scene.topics.input, 2);
    let stopped = worker.finish().exits_with(1);
    stopped.says("partition count changed").says(REBUILD);
    assert_refuses(&scene, "partition count changed", REBUILD);
    scene.cluster.add_partitions(&scene.topics.state, 2);
    assert_refuses(&scene, "partition count changed", REBUILD);

    rebuild(&scene);
    scene.send_to(0, &order("B")[2..]);
    scene.send_to(1, &order("C"));
    scene.work_off();
    assert_eq!(scene.revisions(), ["A/1", "B/1", "C/1"]);
}

#[test]
fn it_stops_when_the_state_topic_is_not_compacted_alone() {
    for policy in ["delete", "compact,delete"] {
        let scene = Scene::new(1);
        let config = [("cleanup.policy", policy)];
        scene.cluster.create_topic(&scene.topics.state, 1, &config);
        scene.send(&order("A"));
        assert_refuses(&scene, "not compacted", "cleanup.policy=compact");
    }
}

#[test]
fn expired_group_offsets_cause_no_duplicate_and_no_loss() {
    let scene = stopped_midway(1);
    scene.cluster.delete_group(&scene.group);
    assert_eq!(scene.committed(), [0]);
    assert_goes_on_with_no_duplicate_or_loss(&scene);
}

#[test]
fn group_offsets_that_were_moved_by_hand_cause_no_duplicate_and_no_loss() {
    let scene = Scene::new(1);
    // Unlike an event, this would be published again if it were read again.
    scene.produce([Record::new("junk", "{junk")]);
    scene.send(&order("A"));
    scene.work_off();
    for (id, offset) in [("B", 0), ("C", 13)] {
        scene.send(&order(id));
        (scene.cluster).set_offset(&scene.group, &scene.topics.input, 0, offset);
        let mut worker = scene.worker();
        worker.await_restored(1);
        scene.await_caught_up();
        worker.stop();
    }

    assert_eq!(scene.revisions(), ["A/1", "B/1", "C/1"]);
    assert_eq!(scene.dead_letters().len(), 1);
}

#[test]
fn a_flood_of_dead_letters_trips_the_breaker_and_loses_nothing() {
    let mut scene = Scene::new(1);
    scene.set("worker.dead_letter_limit", "5");
    let flood = |count| (0..count).map(|number| Record::new("junk", format!("{{{number}")));
    scene.produce(flood(4));
    scene.send(&order("A"));
    scene.produce(flood(20));
    scene.send(&order("B"));
    for _restart in 0..2 {
        let stopped = scene.worker().finish().exits_with(1);
        stopped
            .says("breaker tripped")
            .says("worker.dead_letter_limit");
        assert_eq!(scene.dead_letters().len(), 4 + 5);
        assert_eq!(scene.revisions(), ["A/1"]);
    }

    let [shown] = runbook::follow(&scene, "The dead-letter breaker tripped");
    assert!(shown.stdout.contains("MALFORMED"));
    scene.set("worker.dead_letter_limit", "0");
    scene.work_off();
    assert_eq!(scene.dead_letters().len(), 4 + 20);
    assert_eq!(scene.revisions(), ["A/1", "B/1"]);
}
