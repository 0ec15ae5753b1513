//! Schemes and closes reach every partition, and outlast retention, rebuilds and growth.

use serde_json::{Value, json};

use super::{ealp_send, grow_and_rebuild};
use crate::support::Scene;
use crate::support::events::fill;

fn scheme(account: &str) -> Value {
    json!({"scheme": {"name": "CTA", "accounts": [{"account": account, "weight": "1"}]}})
}

fn close() -> Value {
    json!({"trade_date": "2026-12-17", "day_closed": {}})
}

/// An order that needs both a scheme and a close.
fn trade(id: &str) -> Value {
    let mut event = fill(id, "X1", "10", 5);
    event["trade_date"] = "2026-12-17".into();
    event["details"] = json!({"block_account": "CTA"});
    event
}

/// Each allocation as `ORDER:ACCOUNT`, once `verify` has passed them all.
#[track_caller]
fn booked(scene: &Scene) -> Vec<String> {
    scene.work_off();
    scene.run(&["verify"]).exits_with(0).says(" 0 split");
    let allocations = scene.allocations().into_iter();
    let mut booked: Vec<_> = allocations
        .map(|it| format!("{}:{}", it.order_id, it.accounts[0].account))
        .collect();
    booked.sort();
    booked
}

#[test]
fn send_gives_schemes_and_closes_to_every_partition_and_one_that_is_added_inherits_them() {
    let scene = Scene::new(2);
    scene.send_to(0, &[trade("A")]);
    scene.send_to(1, &[trade("B")]);
    ealp_send(&scene, &[scheme("F1")]);
    scene.work_off();
    // No worker reads this before the growth.
    ealp_send(&scene, &[close()]);
    grow_and_rebuild(&scene, 3, || {
        scene.send_to(2, &[trade("C")]);
        ealp_send(&scene, &[scheme("F2")]);
    });
    scene.send_to(2, &[trade("D")]);
    let expected = ["A:F1", "B:F1", "C:F1", "D:F2"];
    assert_eq!(booked(&scene), expected);

    for loses_the_state in [false, true] {
        if loses_the_state {
            scene.cluster.delete_topic(&scene.topics.state);
        }
        let rebuild = scene.run(&["replay", "--rebuild"]).exits_with(0);
        rebuild.says(" 4 already there").says(" 0 conflicting");
        assert_eq!(booked(&scene), expected);
    }
}

#[test]
fn a_scheme_outlasts_its_record_for_verify_and_for_an_input_that_is_made_anew() {
    let scene = Scene::new(1);
    let (cluster, input) = (&scene.cluster, &scene.topics.input);
    ealp_send(&scene, &["F0", "F1", "F0", "F1"].map(scheme));
    scene.work_off();
    cluster.delete_records(input, 0, 4);
    ealp_send(&scene, &[trade("A"), close()]);
    assert_eq!(booked(&scene), ["A:F1"]);
    scene.run(&["verify"]).says("1 correct");

    cluster.delete_topic(input);
    cluster.create_topic(input, 1, &[]);
    scene.run(&["replay", "--rebuild"]).exits_with(0);
    ealp_send(&scene, &[trade("B"), close()]);
    scene.work_off();
    let allocation = scene.allocations().pop().unwrap();
    assert_eq!(
        [&allocation.order_id, &allocation.accounts[0].account],
        ["B", "F1"]
    );
}
