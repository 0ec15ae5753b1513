//! The intake: a platform's own topics, read through `[sources]`.

mod closing;
mod day;
mod recipes;
mod registry;
mod routing;
mod trouble;

use serde_json::{Value, json};

use crate::support::{Broker, Scene, v1};

const DATE: &str = "2026-03-17";

/// Maps what [`execution`] makes.
const EXECUTIONS: &str = "{order_id: .order, trade_date: .day, details: {block_account: .book},
    fill: {exec_id: .id, price: .px, quantity: .qty}}";

/// A scene whose input the intake has to create.
fn scene() -> Scene {
    Scene::without_topics(&Broker::shared().address())
}

/// A fill in the platform's own words.
fn execution(order: &str, id: &str, quantity: u32) -> Value {
    json!({"order": order, "day": DATE, "book": "MAIN", "id": id, "px": 10, "qty": quantity})
}

/// Gives the orders of [`execution`] to F1 and F2, as 2 to 3.
fn scheme() -> Value {
    let accounts = [("F1", 2), ("F2", 3)].map(|it| json!({"account": it.0, "weight": it.1}));
    json!({"scheme": {"name": "MAIN", "accounts": accounts}})
}

/// The allocations as `ORDER/REVISION ACCOUNT:QUANTITY ...`, sorted.
fn booked(scene: &Scene) -> Vec<String> {
    let describe = |it: &v1::Allocation| {
        let shares = (it.accounts.iter()).map(|it| format!(" {}:{}", it.account, it.quantity));
        format!(
            "{}/{}{}",
            it.order_id,
            it.revision,
            String::from_iter(shares)
        )
    };
    let mut booked = Vec::from_iter(scene.allocations().iter().map(describe));
    booked.sort();
    booked
}

#[track_caller]
fn ealp_send(scene: &Scene, event: &Value) {
    scene.file("event.json", event.to_string());
    scene.run(&["send", "event.json"]).exits_with(0);
}
