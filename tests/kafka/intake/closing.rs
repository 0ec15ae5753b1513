//! A close, whoever gives it, never overtakes a fill.

use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use serde_json::json;

use super::{DATE, EXECUTIONS, booked, execution, scene, scheme};
use crate::monitoring::gauge;
use crate::support::{Process, Record, Source, wait_until};

#[test]
fn a_close_from_a_mapping_waits_for_the_other_sources_also_across_a_restart() {
    let mut scene = scene();
    let fills = Source::add(&mut scene, "fills", 2, &[("map", EXECUTIONS)]);
    let office = Source::add(&mut scene, "office", 1, &[]);
    fills.write(&scene, [execution("A", "e1", 100)]);
    let platform = scene.cluster.writer(Some(&fills.topic));
    platform.begin();
    let last = Record::new("A", execution("A", "e2", 200).to_string());
    platform.write(&fills.topic, [last]);
    office.write(
        &scene,
        [scheme(), json!({"trade_date": DATE, "day_closed": {}})],
    );

    let mut worker = scene.worker();
    office.await_worked_off(&scene);
    wait_until("the close to wait", || {
        gauge(&worker, "ealp_close_waiting_seconds") > 0.5
    });
    let by_hand = scene.run(&["close-day", DATE, "--timeout=1"]).exits_with(1);
    by_hand.says("fills has 1 offsets left");
    worker.stop();
    let mut without_settings = scene.command(&["close-day", DATE]);
    for variable in ["FILLS__TOPIC", "FILLS__MAP", "OFFICE__TOPIC"] {
        without_settings.env_remove(format!("EALP_SOURCES__{variable}"));
    }
    let refused = Process::spawn(&mut without_settings).finish();
    refused.exits_with(1).says("that these settings lack");

    let _worker = scene.worker();
    platform.commit();
    wait_until("the close", || !scene.allocations().is_empty());
    assert_eq!(booked(&scene), ["A/1 F1:120 F2:180"]);
}

#[test]
fn workers_close_the_dates_that_are_due_and_a_sources_scheme_outlasts_growth_and_a_rebuild() {
    let mut scene = scene();
    scene.set("intake.partitions", "1");
    scene.set("close.at", "23:59:59");
    scene.set("close.time_zone", "Asia/Tokyo");
    let fills = Source::add(&mut scene, "fills", 2, &[("map", EXECUTIONS)]);
    let office = Source::add(&mut scene, "office", 1, &[]);
    let today = TimeZone::get("Asia/Tokyo")
        .unwrap()
        .to_datetime(Timestamp::now())
        .date();
    let traded = |order: &str, exec_id, days: i64| {
        let mut fill = execution(order, exec_id, 50);
        fill["day"] = (today + days.days()).to_string().into();
        fill
    };
    office.write(&scene, [scheme()]);
    fills.write(
        &scene,
        [
            traded("A", "e1", -1),
            traded("A", "e2", -1),
            traded("OPEN", "e1", 1),
        ],
    );
    office.write(&scene, ["{"]);
    let mut worker = scene.worker();
    worker.await_log("closed 20");
    worker.await_log("1 dead letters since");
    scene.await_caught_up();
    assert_eq!(booked(&scene), ["A/1 F1:40 F2:60"]);
    worker.stop();

    scene.cluster.add_partitions(&scene.topics.input, 3);
    scene.run(&["replay", "--rebuild"]).exits_with(0);
    let late = ["B", "C", "D", "E", "F"];
    fills.write(&scene, late.map(|it| traded(it, "e1", -1)));
    fills.write(&scene, [traded("A", "e3", -1)]);
    let _worker = scene.worker();
    fills.await_worked_off(&scene);
    let first = ["A/1 F1:40 F2:60", "A/2 F1:60 F2:90"].map(String::from);
    let owed = [&first[..], &late.map(|it| format!("{it}/1 F1:20 F2:30"))].concat();
    assert_eq!(booked(&scene), owed);
    assert_eq!(scene.dead_letters().len(), 1);
    scene.run(&["verify"]).exits_with(0);
}
