//! A whole trading day on topics that ealp has no say in.

use serde_json::{Value, json};

use super::{DATE, EXECUTIONS, booked, ealp_send, execution, scene, scheme};
use crate::monitoring::gauge;
use crate::support::{Record, Scene, Source, events, v1, wait_until};

const ORDERS: usize = 60;

const SPLITS: &str = "{order_id: .order, trade_date: .day,
    instruction: {accounts: [.funds | to_entries[] | {account: .key, weight: .value}]}}";

fn id(number: usize) -> String {
    format!("O{number:02}")
}

/// One more fill of 100 for each order.
fn round(exec_id: &str) -> Vec<Value> {
    Vec::from_iter((0..ORDERS).map(|it| execution(&id(it), exec_id, 100)))
}

#[test]
fn unkeyed_topics_kills_resends_and_growth_leave_each_order_allocated_once_at_the_close() {
    let mut scene = scene();
    let fills = Source::add(&mut scene, "fills", 3, &[("map", EXECUTIONS)]);
    let splits = Source::add(&mut scene, "splits", 2, &[("map", SPLITS)]);
    let split = |it| json!({"order": id(it), "day": DATE, "funds": {"G1": 1, "G2": 4}});
    let instructions = Vec::from_iter((0..ORDERS).step_by(2).map(split));

    let too_early = scene.run(&["close-day", DATE]).exits_with(1);
    too_early.says("start `ealp run` first");
    let mut workers = [scene.worker(), scene.worker()];
    fills.write(&scene, round("e1"));
    fills.await_worked_off(&scene);
    assert_eq!(
        scene.cluster.setting(&scene.topics.input, "retention.ms"),
        "-1"
    );
    ealp_send(&scene, &scheme());
    for (worker, exec_id) in workers.iter_mut().zip(["e2", "e3"]) {
        fills.write(&scene, round(exec_id));
        splits.write(&scene, &instructions);
        worker.kill();
        *worker = scene.worker();
    }
    fills.write(&scene, round("e1").iter().chain(&round("e2")).rev());
    scene.cluster.add_partitions(&fills.topic, 5);
    fills.write(&scene, round("e4").iter().chain(&round("e5")).rev());
    let mut unclaimed = execution("NOBODYS", "e1", 100);
    unclaimed["book"] = "OTHER".into();
    fills.write(&scene, [unclaimed]);

    for _repeat in 0..2 {
        scene.run(&["close-day", DATE]).exits_with(0);
        scene.await_caught_up();
    }
    let owed = |it| {
        format!(
            "{}/1 {}",
            id(it),
            ["G1:100 G2:400", "F1:200 F2:300"][it % 2]
        )
    };
    assert_eq!(booked(&scene), Vec::from_iter((0..ORDERS).map(owed)));
    let by_scheme = (scene.allocations().into_iter()).filter(|it| it.scheme == "MAIN");
    assert_eq!(by_scheme.count(), ORDERS / 2);
    let exceptions = scene.exceptions();
    let exceptions = Vec::from_iter(exceptions.iter().map(|it| (&*it.order_id, it.reason())));
    assert_eq!(exceptions, [("NOBODYS", v1::Reason::Overdue)]);
    assert_eq!(scene.dead_letters(), []);
    assert_eq!(fills.assert_taken_in_once(&scene), 7 * ORDERS + 1);
    assert_eq!(splits.assert_taken_in_once(&scene), ORDERS);
    scene.run(&["verify"]).exits_with(0).says("60 correct");
}

#[test]
fn a_source_that_is_days_behind_another_loses_no_order_to_retention() {
    let mut scene = scene();
    scene.set("book.retention", "1h");
    scene.set("intake.partitions", "1");
    let [behind, ahead] = ["behind", "ahead"].map(|it| Source::add(&mut scene, it, 1, &[]));
    let _worker = scene.worker();
    let days_ago = jiff::Timestamp::now().as_millisecond() - 3 * 86_400_000;
    let write_late = |events: &[Value]| {
        let records = events.iter().map(|it| Record::event(it).at(days_ago));
        scene.cluster.produce(&behind.topic, records);
        behind.await_worked_off(&scene);
    };

    let slow = events::order("slow");
    write_late(&slow[..3]);
    ahead.write(&scene, events::orders(&["A", "B", "C", "D", "E"]));
    ahead.await_worked_off(&scene);
    write_late(&slow[3..]);
    assert_eq!(
        scene.revisions(),
        ["A/1", "B/1", "C/1", "D/1", "E/1", "slow/1"]
    );
    assert_eq!(scene.exceptions(), []);
}

#[test]
fn an_unknown_field_on_the_input_is_counted_and_named_once_and_a_setting_refuses_it() {
    let with_lot_size = |order: &str| {
        let mut events = events::order(order);
        events[0]["instruction"]["lot_size"] = 100.into();
        events
    };
    let mut scene = Scene::new(1);
    let mut worker = scene.worker();
    scene.send(&[with_lot_size("A"), with_lot_size("B")].concat());
    let counted = || gauge(&worker, "ealp_unknown_fields_total");
    wait_until("two fields to be counted", || counted() == 2.0);
    assert_eq!(worker.log().matches("instruction.lot_size").count(), 1);
    worker.stop();

    scene.set("input.unknown_fields", "refuse");
    scene.send(&with_lot_size("C"));
    scene.work_off();
    assert_eq!(scene.revisions(), ["A/1", "B/1"]);
    let letters = scene.dead_letters();
    assert!(
        letters[0]
            .header("ealp-detail")
            .unwrap()
            .contains("instruction.lot_size")
    );
    scene.run(&["verify"]).exits_with(0);
}
