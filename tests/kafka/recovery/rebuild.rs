//! `replay --rebuild`. The worker's demands for one are in `never_guesses`.

use super::{WHOLE_DAY, time_of, worked_day};
use crate::runbook;
use crate::support::events::{correction, fill, order, orders};
use crate::support::{Record, Scene};

fn lose_state_and_group(scene: &Scene) {
    scene.cluster.delete_topic(&scene.topics.state);
    scene.cluster.delete_group(&scene.group);
}

#[test]
fn it_refuses_while_the_group_is_live() {
    let scene = worked_day();
    let mut worker = scene.worker();
    worker.await_restored(1);
    // The marker of the worker's first commit may be yet to come, so the end can still move.
    let last_record = || {
        scene
            .cluster
            .read(&scene.topics.state)
            .pop()
            .unwrap()
            .offset
    };
    let before = last_record();

    let refused = scene.run(&["replay", "--rebuild"]);
    refused.exits_with(1).says("is live");
    assert_eq!(last_record(), before);
}

#[test]
fn workers_go_on_from_it_with_no_output_of_any_kind_twice() {
    let scene = worked_day();
    scene.produce([Record::new("junk", "{junk")]);
    scene.send([fill("B", "X3", "1", 1)].iter().chain(&order("open")[..2]));
    scene.work_off();
    lose_state_and_group(&scene);
    scene.send(&order("meanwhile"));

    let dry_run = scene.run(&["replay", "--rebuild", "--dry-run"]);
    dry_run.exits_with(0).says("1 would be published");
    assert_eq!(scene.cluster.partitions(&scene.topics.state), 0);
    let rebuild = scene.run(&["replay", "--rebuild"]).exits_with(0);
    rebuild.says(" 1 published, 6 already there");
    assert_eq!(scene.committed(), scene.cluster.ends(&scene.topics.input));

    scene.send(order("open")[2..].iter().chain(&orders(&["A", "C"])));
    scene.send(&[correction("A", "C2", "X2", "103", 200)]);
    scene.work_off();
    let expected = ["A/1", "A/2", "A/3", "B/1", "C/1", "meanwhile/1", "open/1"];
    assert_eq!(scene.revisions(), expected);
    assert_eq!(
        [scene.exceptions().len(), scene.dead_letters().len()],
        [1, 1]
    );
    scene.run(&["verify"]).exits_with(0);
}

#[test]
fn from_keeps_it_from_sending_again_what_has_aged_out_of_the_allocations_topic() {
    let scene = worked_day();
    (scene.cluster).delete_records(&scene.topics.allocations, 0, 2);
    lose_state_and_group(&scene);

    let rebuild = scene.run(&["replay", "--rebuild", "--from", &time_of(8).to_string()]);
    rebuild.exits_with(0).says(" 0 published");
    scene.send(&orders(&["A", "B"]));
    scene.work_off();
    assert_eq!(scene.revisions(), ["A/2", "C/1"]);
}

#[test]
fn an_order_that_has_lost_its_start_never_uses_its_ids_again() {
    let scene = worked_day();
    scene.cluster.delete_records(&scene.topics.input, 0, 6);
    lose_state_and_group(&scene);
    let rebuild = scene.run(&["replay", "--rebuild"]).exits_with(0);
    rebuild.says("\"B\", revision 1 stands, but the input no longer gives it");

    scene.send(&orders(&["A", "B"]));
    scene.work_off();
    assert_eq!(scene.revisions(), WHOLE_DAY);
    let letters = scene.dead_letters();
    let reasons: Vec<_> = letters.iter().map(|it| it.header("ealp-reason")).collect();
    assert_eq!(reasons, [Some("REASON_TOO_LATE"); 8]);
}

#[test]
fn what_is_left_of_an_allocated_order_raises_no_exception_when_it_expires() {
    let scene = worked_day();
    let next_month = time_of(30 * 24).as_millisecond();
    let later = Record::event(&fill("later", "X1", "10", 1)).at(next_month);
    scene.produce(vec![later; 20]);
    scene.work_off();
    scene.cluster.delete_records(&scene.topics.input, 0, 6);
    lose_state_and_group(&scene);

    scene.run(&["replay", "--rebuild"]).exits_with(0);
    assert_eq!(scene.exceptions(), []);
    assert_eq!(scene.revisions(), WHOLE_DAY);
}

#[test]
fn an_old_dead_letter_does_not_stand_in_for_a_new_one_with_the_same_bytes() {
    let scene = worked_day();
    scene.produce([Record::new("junk", "{junk")]);
    scene.work_off();
    scene.cluster.delete_records(&scene.topics.input, 0, 1);
    scene.produce([Record::new("junk", "{junk")]);

    let rebuild = scene.run(&["replay", "--rebuild"]).exits_with(0);
    rebuild
        .says("nothing before offset 14")
        .says(" 1 published");
    assert_eq!(scene.dead_letters().len(), 2);
}

#[test]
fn a_redriven_record_that_fails_again_is_a_dead_letter_of_its_own() {
    let scene = worked_day();
    scene.produce([Record::new("junk", "{junk")]);
    scene.work_off();
    scene.run(&["redrive"]).exits_with(0);
    scene.cluster.delete_records(&scene.topics.input, 0, 14);
    lose_state_and_group(&scene);

    scene.run(&["replay", "--rebuild"]).exits_with(0);
    let letters = scene.dead_letters();
    let rounds: Vec<_> = letters
        .iter()
        .map(|it| it.header("ealp-redriven"))
        .collect();
    assert_eq!(rounds, [None, Some("1")]);
}

#[test]
fn it_moves_the_work_to_a_mirror_whose_offsets_differ() {
    let origin = worked_day();
    origin.send(&order("open")[..2]);
    origin.work_off();
    origin.send(&order("unread"));

    let mirror = Scene::new(1);
    let (cluster, theirs, ours) = (&mirror.cluster, &origin.topics, &mirror.topics);
    mirror.produce(vec![Record::new("shift", "the offsets"); 3]);
    cluster.delete_records(&ours.input, 0, 3);
    cluster.create_topic(&ours.allocations, 1, &[]);
    cluster.create_topic(&ours.state, 1, &[("cleanup.policy", "compact")]);
    cluster.produce(&ours.input, cluster.read(&theirs.input));
    cluster.produce(&ours.state, cluster.read(&theirs.state));
    // The mirror was behind on the allocations.
    cluster.produce(
        &ours.allocations,
        cluster.read(&theirs.allocations).drain(..3),
    );

    let stopped = mirror.worker().finish().exits_with(1);
    stopped.says("other offsets").says("ealp replay --rebuild");
    runbook::follow::<2>(&mirror, "The work moves to a mirrored cluster");
    mirror.send(&order("open")[2..]);
    mirror.work_off();
    let expected = ["A/1", "A/2", "B/1", "C/1", "open/1", "unread/1"];
    assert_eq!(mirror.revisions(), expected);
    mirror.run(&["verify"]).exits_with(0);
}

#[test]
fn it_names_the_unfinished_orders_that_it_drops() {
    let scene = worked_day();
    scene.send(&order("open")[..2]);
    scene.work_off();
    scene.cluster.delete_topic(&scene.topics.input);
    scene.cluster.create_topic(&scene.topics.input, 1, &[]);

    let rebuild = scene.run(&["replay", "--rebuild"]).exits_with(0);
    rebuild
        .says("dropped: order \"open\" was unfinished")
        .says("1 dropped");
}

#[test]
fn a_copy_on_another_partition_does_not_pass_for_a_record_that_has_its_dead_letter() {
    let scene = Scene::new(2);
    let bad = |partition| [Record::new("bad", "{").on_partition(partition)];
    scene.produce(bad(1));
    scene.work_off();
    scene.produce(bad(0));
    scene.run(&["replay", "--rebuild"]).exits_with(0);

    let letters = scene.dead_letters();
    let mut origins = Vec::from_iter(letters.iter().map(|it| it.header("ealp-partition")));
    origins.sort();
    assert_eq!(origins, [Some("0"), Some("1")]);
}
