//! What `verify` finds, and what it gives as the cause.

use prost::Message;

use super::{tamper, worked_day};
use crate::runbook;
use crate::support::events::{fill, order};
use crate::support::{Record, Scene, v1};

fn rewrite(record: &mut Record, edit: impl FnOnce(&mut v1::Allocation)) {
    let mut allocation = record.decode();
    edit(&mut allocation);
    record.value = Some(allocation.encode_to_vec());
}

#[test]
fn a_sound_topic_passes_also_with_input_that_no_worker_has_read_yet() {
    let scene = worked_day();
    scene.send(&order("unread"));
    let [whole, one_order] = runbook::follow(&scene, "Prove that the output is right");
    whole.says("4 correct, 0 missing, 0 duplicated, 0 differing, 0 unexpected");
    one_order.says(" 0 missing");
}

#[test]
fn each_missing_duplicated_differing_and_unexpected_allocation_is_named_by_order() {
    let scene = worked_day();
    tamper(&scene, |records| {
        let mut forged = records[1].clone();
        rewrite(&mut forged, |it| {
            it.order_id = "Z".into();
            it.allocation_id = format!("{:032x}-1", 7);
        });
        rewrite(&mut records[2], |it| it.symbol = "7203".into());
        records[3] = records[1].clone();
        records.extend([forged, Record::new("stray", "no allocation")]);
    });

    (scene.run(&["verify"]).exits_with(1))
        .says("missing: order \"C\", revision 1")
        .says("duplicated: order \"B\", revision 1")
        .says("differing: order \"A\", revision 2")
        .says("unexpected: order \"Z\", revision 1")
        .says("1 missing, 1 duplicated, 1 differing, 2 unexpected");
    for order in ["A", "B", "C", "Z"] {
        scene.run(&["verify", "--order", order]).exits_with(1);
    }
    scene.run(&["verify", "--to=0:4"]).exits_with(0);
}

#[test]
fn an_older_revision_after_the_latest_is_found() {
    let scene = worked_day();
    tamper(&scene, |records| records.swap(0, 2));
    let verify = scene.run(&["verify"]).exits_with(1);
    verify.says("\"A\", revision 2 is followed by the older revision 1");
}

#[test]
fn with_the_recorded_settings_lost_it_names_the_change_and_still_audits_against_the_fills() {
    let mut scene = worked_day();
    tamper(&scene, |records| {
        rewrite(&mut records[1], |it| {
            it.accounts[0].legs[0].exec_id = "X9".into()
        });
    });
    scene.set("allocation.method", "ealp");
    scene.cluster.delete_topic(&scene.topics.state);

    let verify = scene.run(&["verify"]).exits_with(1).says("4 differing");
    for line in verify.stdout.lines().take(4) {
        assert!(
            line.contains("other settings, with METHOD_BEST_FIT"),
            "{line}"
        );
        let verdict = if line.contains("\"B\"") {
            "fails"
        } else {
            "passes"
        };
        assert!(line.contains(&format!("{verdict} the audit")), "{line}");
    }
}

#[test]
fn another_solver_version_is_named_as_the_cause() {
    let scene = worked_day();
    tamper(&scene, |records| {
        rewrite(&mut records[3], |it| it.solver_version = 99)
    });
    let verify = scene.run(&["verify"]).exits_with(1);
    verify
        .says("made by solver_version 99")
        .says("passes the audit");
}

#[test]
fn allocations_whose_input_has_aged_out_are_no_fault() {
    let scene = worked_day();
    scene.cluster.delete_records(&scene.topics.input, 0, 6);
    let verify = scene.run(&["verify"]).exits_with(0);
    verify.says("1 correct").says("3 unchecked");
}

#[test]
fn an_order_with_events_on_two_partitions_is_found() {
    let scene = Scene::new(2);
    scene.produce(
        order("A")
            .iter()
            .map(|it| Record::event(it).on_partition(0)),
    );
    scene.produce([Record::event(&fill("A", "X3", "1", 1)).on_partition(1)]);
    scene.work_off();
    let verify = scene.run(&["verify"]).exits_with(1);
    verify.says("\"A\" has events on partitions 0 and 1");
}

#[test]
fn an_order_that_is_unknown_or_unfinished_is_said_to_be() {
    let scene = worked_day();
    scene.send(&order("open")[1..]);
    scene.work_off();
    let verify = |id| scene.run(&["verify", "--order", id]).exits_with(0);
    verify("open").says("\"open\" is not allocated: it waits for an instruction");
    verify("typo").says("unknown: order \"typo\"");
    assert_eq!(verify("A").stdout.lines().count(), 1);
}
