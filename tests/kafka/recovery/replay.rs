//! What a replay publishes, and what it never does.

use super::{WHOLE_DAY, tamper, time_of, worked_day};
use crate::runbook;
use crate::support::events::{completed, fill, instruction, order, orders};
use crate::support::{Record, Scene};

#[test]
fn a_deleted_topic_comes_back_with_the_workers_bytes_and_a_second_run_adds_nothing() {
    let scene = Scene::new(3);
    scene.send(&orders(&["A", "B", "C", "D", "E", "F"]));
    scene.work_off();
    let (cluster, topic) = (&scene.cluster, &scene.topics.allocations);
    let (live, position) = (cluster.read(topic), scene.committed());
    let state = cluster.ends(&scene.topics.state);
    cluster.delete_topic(topic);

    let [verify, dry_run, replay, _] = runbook::follow(&scene, "Allocations are missing");
    verify.says("6 missing");
    dry_run.says("6 would be published");
    let progress = format!("reading {}", scene.topics.input);
    replay.says(&progress).says("24 records read, 6 published");

    let replayed = cluster.read(topic);
    let essence = |it: &Record| (it.partition, it.key.clone(), it.value.clone());
    assert!(replayed.iter().map(essence).eq(live.iter().map(essence)));
    for (again, first) in replayed.iter().zip(&live) {
        assert!(again.header("ealp-replayed").is_some());
        assert_eq!(again.header("ealp-offset"), first.header("ealp-offset"));
    }
    let again = scene.run(&["replay"]).exits_with(0);
    again.says(" 0 published, 6 already there");
    assert_eq!(cluster.read(topic), replayed);
    assert_eq!(scene.committed(), position);
    assert_eq!(cluster.ends(&scene.topics.state), state);
}

#[test]
fn a_dry_run_names_what_is_lacking_and_does_not_even_make_the_topic() {
    let scene = worked_day();
    scene.cluster.delete_topic(&scene.topics.allocations);
    let listed = scene.run(&["replay", "--dry-run"]).exits_with(0);
    listed
        .says("\"A\", revision 2")
        .says("4 would be published");
    assert_eq!(scene.cluster.partitions(&scene.topics.allocations), 0);
}

#[test]
fn only_what_the_topic_lacks_is_published() {
    let scene = worked_day();
    tamper(&scene, |records| drop(records.drain(1..3)));
    let replay = scene.run(&["replay"]).exits_with(0);
    replay.says(" 2 published, 2 already there");
    assert_eq!(scene.revisions(), WHOLE_DAY);
}

#[test]
fn from_to_and_order_select_and_an_order_that_straddles_from_is_read_from_its_start() {
    let mut scene = worked_day();
    let live = scene.allocations();
    let [hour_8, hour_11] = [8, 11].map(|offset| time_of(offset).to_string());
    let selections: [(&[&str], &[&str]); 7] = [
        (&["--from=0:6"], &["A/2", "B/1", "C/1"]),
        (&["--from", &hour_11], &["C/1"]),
        (&["--from=0:4", "--to", &hour_8], &["B/1"]),
        (&["--from=1h"], &[]),
        (&["--to=1h"], &WHOLE_DAY),
        (&["--order=A"], &["A/1", "A/2"]),
        // Alone, A/1 would be its order's last word.
        (&["--to=0:4"], &["A/1", "A/2"]),
    ];
    for (number, (selection, expected)) in selections.into_iter().enumerate() {
        scene.topics.allocations = format!("{}.copy{number}", scene.group);
        let into = ["replay", "--into", &scene.topics.allocations];
        scene.run(&[&into, selection].concat()).exits_with(0);
        assert_eq!(scene.revisions(), expected, "{selection:?}");
        assert!(scene.allocations().iter().all(|it| live.contains(it)));
    }
}

#[test]
fn all_sends_everything_again_and_into_leaves_the_allocations_topic_alone() {
    let scene = worked_day();
    let live = scene.allocations();
    let [into, all] = runbook::follow(&scene, "A consumer needs allocations again");
    into.says(" 4 published");
    all.says(" 4 published");

    let copy = scene.cluster.read("ealp.allocations-copy");
    assert_eq!(copy.len(), 4);
    assert!(copy.iter().all(|it| live.contains(&it.decode())));
    let twice = ["A/1", "A/2", "A/1", "A/2", "B/1", "B/1", "C/1", "C/1"];
    assert_eq!(scene.revisions(), twice);
    assert!(scene.allocations().iter().all(|it| live.contains(it)));
}

#[test]
fn it_never_goes_past_what_the_group_has_committed() {
    let scene = worked_day();
    scene.send(&order("D"));
    scene.cluster.delete_topic(&scene.topics.allocations);
    scene.run(&["replay"]).exits_with(0);
    assert_eq!(scene.revisions(), WHOLE_DAY);

    scene.work_off();
    assert_eq!(scene.revisions(), ["A/1", "A/2", "B/1", "C/1", "D/1"]);
}

#[test]
fn an_order_whose_start_has_left_the_topic_is_reported_and_not_allocated() {
    let scene = worked_day();
    scene.cluster.delete_records(&scene.topics.input, 0, 6);
    scene.cluster.delete_topic(&scene.topics.allocations);

    let replay = scene.run(&["replay"]).exits_with(1);
    replay.says("\"B\", revision 1: its start has left the input topic");
    assert_eq!(scene.revisions(), ["C/1"]);
}

#[test]
fn half_of_an_orders_fills_are_not_allocated_even_when_they_add_up() {
    let scene = Scene::new(1);
    scene.send(&[
        fill("A", "X1", "10", 100),
        fill("A", "X2", "20", 100),
        instruction("A", &[("F1", 200)]),
        completed("A", 100),
        completed("A", 200),
    ]);
    scene.work_off();
    assert_eq!(scene.allocations()[0].notional, "3000");
    scene.cluster.delete_records(&scene.topics.input, 0, 1);
    scene.cluster.delete_topic(&scene.topics.allocations);

    let replay = scene.run(&["replay"]).exits_with(1);
    replay.says("its start has left the input topic");
    assert_eq!(scene.allocations(), []);
}

#[test]
fn it_never_publishes_another_body_under_an_id_that_was_used() {
    let scene = worked_day();
    tamper(&scene, |records| records.truncate(2));
    let before = scene.allocations();
    // With other rules on record than the worker had, a rerun makes other bodies.
    let mut state = scene.cluster.read(&scene.topics.state);
    state.retain(|record| record.key.as_deref() == Some(b"rules/0"));
    let rules = state[0].value.as_mut().unwrap();
    let method = rules
        .windows(10)
        .position(|it| it == b"\"best-fit\"")
        .unwrap();
    rules[method..][..10].copy_from_slice(b"\"ealp\"    ");
    scene.cluster.produce(&scene.topics.state, state);

    for arguments in [&["replay"][..], &["replay", "--all"]] {
        let replay = scene.run(arguments).exits_with(1);
        replay.says("another body").says("4 conflicting");
        assert_eq!(scene.allocations(), before);
    }
}

#[test]
fn it_never_leaves_an_older_revision_as_an_orders_last_word() {
    let scene = worked_day();
    tamper(&scene, |records| drop(records.remove(0)));
    scene.run(&["replay"]).exits_with(0).says("1 superseded");
    assert_eq!(scene.revisions(), ["A/2", "B/1", "C/1"]);
    scene.run(&["verify"]).exits_with(0);

    scene.run(&["replay", "--all", "--to=0:4"]).exits_with(0);
    assert_eq!(scene.revisions(), ["A/2", "A/1", "A/2", "B/1", "C/1"]);
}

#[test]
fn a_selection_or_target_that_makes_no_sense_is_refused() {
    let scene = worked_day();
    let into_input = ["replay", "--into", &scene.topics.input];
    scene.run(&into_input).exits_with(2).says("--into");
    let vague = scene.run(&["replay", "--from=yesterday"]);
    vague.exits_with(2).says("partition:offset");
    let unknown = scene.run(&["replay", "--from=7:0"]);
    unknown.exits_with(1).says("no partition 7");
}

#[test]
fn what_has_aged_out_is_not_missing_and_is_not_sent_again_but_what_is_lost_is() {
    let scene = worked_day();
    tamper(&scene, |records| drop(records.pop()));
    (scene.cluster).delete_records(&scene.topics.allocations, 0, 2);

    let verify = scene.run(&["verify"]).exits_with(1);
    verify.says("1 correct, 1 missing").says("2 aged out");
    let replay = scene.run(&["replay"]).exits_with(0);
    replay.says(" 1 published").says("2 aged out");
    assert_eq!(scene.revisions(), ["A/2", "C/1"]);
    scene.run(&["verify"]).exits_with(0);
}

#[test]
fn a_topic_that_has_aged_out_whole_is_filled_again_only_by_all() {
    let scene = worked_day();
    let topic = &scene.topics.allocations;
    (scene.cluster).delete_records(topic, 0, scene.cluster.ends(topic)[0]);
    scene.send(&order("unread"));
    for command in ["verify", "replay"] {
        scene.run(&[command]).exits_with(0).says("4 aged out");
    }
    let rebuild = scene.run(&["replay", "--rebuild"]).exits_with(0);
    rebuild.says(" 1 published").says("4 aged out");
    assert_eq!(scene.revisions(), ["unread/1"]);
    scene
        .run(&["replay", "--all"])
        .exits_with(0)
        .says(" 5 published");
}
