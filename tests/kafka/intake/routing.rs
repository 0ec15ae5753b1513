//! A FIX source goes by instrument, and whatever else speaks of its orders still finds them.

use serde_json::json;

use super::{DATE, booked, ealp_send, scene};
use crate::support::{Source, events};

const ORDERS: usize = 6;

fn fix(fields: &str) -> String {
    format!("8=FIX.4.4 9=0 {fields} 54=1 75=20260317 10=000 ").replace(' ', "|")
}

/// The report that fills an order for 300. Its client knows it by another id.
fn report(order: &str, number: usize) -> String {
    fix(&format!(
        "35=8 37={order}{number} 11=C{order}{number} 55=S{number} 17=e1 150=F 39=2 31=10 32=300 14=300"
    ))
}

#[test]
fn a_j_by_client_order_id_send_and_a_json_source_all_reach_the_orders_of_a_fix_source() {
    let mut scene = scene();
    let broker = Source::add(&mut scene, "broker", 5, &[("format", "fix")]);
    let office = Source::add(&mut scene, "office", 1, &[]);
    let workers = [scene.worker(), scene.worker()];
    workers
        .iter()
        .for_each(|it| drop(it.await_log("taking in")));
    let each = || 0..ORDERS;
    let instruction = |order: &str, number| {
        let accounts = [json!({"account": "F3", "weight": 1})];
        json!({"order_id": format!("{order}{number}"), "trade_date": DATE, "instruction": {"accounts": accounts}})
    };

    // The accounts of the orders B come before their reports, and those of the orders C after.
    each().for_each(|it| ealp_send(&scene, &instruction("B", it)));
    scene.await_caught_up();
    let allocation = |it| {
        fix(&format!(
            "35=J 70=J{it} 71=0 73=1 11=CA{it} 55=S{it} 53=300 78=2 79=F1 80=120 79=F2 80=180"
        ))
    };
    broker.write(&scene, each().map(allocation));
    broker.write(
        &scene,
        each().flat_map(|it| ["A", "B", "C"].map(|order| report(order, it))),
    );
    broker.await_worked_off(&scene);
    office.write(&scene, each().map(|it| instruction("C", it)));
    office.await_worked_off(&scene);
    for number in each() {
        let mut correction = events::correction(&format!("A{number}"), "e2", "e1", "11", 300);
        correction["trade_date"] = DATE.into();
        ealp_send(&scene, &correction);
    }
    scene.await_caught_up();

    assert_eq!(scene.dead_letters(), []);
    let by_j =
        each().flat_map(|it| [1, 2].map(|revision| format!("A{it}/{revision} F1:120 F2:180")));
    let others = ["B", "C"].map(|order| each().map(move |it| format!("{order}{it}/1 F3:300")));
    assert_eq!(
        booked(&scene),
        Vec::from_iter(by_j.chain(others.into_iter().flatten()))
    );
    scene.run(&["verify"]).exits_with(0);
}
