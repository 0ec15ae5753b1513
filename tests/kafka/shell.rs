//! `ealp send` and `ealp tail`, which make the protobuf topics usable from a shell.

use serde_json::{Value, json};

use crate::support::{Broker, Process, Record, Scene, events, free_port, v1, wait_until};

fn write_lines(scene: &Scene, events: &[Value]) {
    let lines: String = events.iter().map(|event| format!("{event}\n")).collect();
    scene.file("events.jsonl", lines);
}

fn tail(scene: &Scene, topic: &str) -> Vec<Value> {
    let arguments = ["tail", topic, "--from-start", "--exit", "--output", "json"];
    scene.run(&arguments).exits_with(0).json_lines()
}

fn sorted(mut lines: Vec<Value>) -> Vec<Value> {
    lines.sort_by_key(Value::to_string);
    lines
}

#[test]
fn what_is_sent_and_tailed_is_what_allocate_prints() {
    let mut scene = Scene::new(3);
    scene.set("output.schema_id", "7");
    let mut sent = events::orders(&["A", "B", "C", "D", "E"]);
    sent.extend([events::fill("F", "X1", "1", 2), events::completed("F", 1)]);
    write_lines(&scene, &sent);
    scene
        .run(&["send", "events.jsonl"])
        .exits_with(0)
        .says("sent 22 events");
    scene.work_off();

    let tailed = [tail(&scene, "allocations"), tail(&scene, "exceptions")].concat();
    let printed = scene.run(&["allocate", "events.jsonl", "--output", "json"]);
    assert_eq!(tailed.len(), 6);
    assert_eq!(sorted(tailed), sorted(printed.json_lines()));
}

#[test]
fn a_bad_record_is_reported_and_the_rest_are_sent_as_keyed_protobuf() {
    let scene = Scene::new(1);
    let fills = [("X1", "1"), ("X2", "one"), ("X3", "3")];
    write_lines(
        &scene,
        &fills.map(|(id, price)| events::fill("A", id, price, 1)),
    );
    scene
        .run(&["send", "events.jsonl"])
        .exits_with(1)
        .says("events.jsonl line 2 was not sent");

    let records = scene.cluster.read(&scene.topics.input);
    assert_eq!(records.len(), 2);
    for record in records {
        assert_eq!(record.decode::<v1::TradeEvent>().order_id, "A");
        assert_eq!(record.key.as_deref(), Some(&b"A"[..]));
    }
}

#[test]
fn a_sheet_too_large_for_one_record_is_sent_fill_by_fill() {
    let mut scene = Scene::new(2);
    scene.set("output.max_record_bytes", "16384");
    scene.file(
        "fills.csv",
        format!("price,qty\n{}", "10.5,1\n".repeat(2_000)),
    );
    scene.file("accounts.csv", "account,weight\nF1,1\nF2,3\n");
    scene
        .run(&["send", "--fills", "fills.csv", "--accounts", "accounts.csv"])
        .exits_with(0);
    scene.work_off();

    let parts = scene.allocations();
    assert!(parts.iter().all(|part| part.revision == 1));
    assert_eq!(parts[0].notional, "21000");
}

#[test]
fn schemes_from_a_sheet_serve_the_orders_of_every_partition() {
    let scene = Scene::new(3);
    scene.file(
        "schemes.csv",
        "Scheme,Account,Weight\nEast,F1,25%\nEast,F2,75%\n",
    );
    let rows = (0..12).map(|order| format!("A-{order},East,4,10\n"));
    scene.file(
        "fills.csv",
        format!("Order,Block Account,Qty,Price\n{}", String::from_iter(rows)),
    );
    scene
        .run(&["send", "--schemes", "schemes.csv"])
        .exits_with(0);
    scene.run(&["send", "--fills", "fills.csv"]).exits_with(0);
    scene.work_off();

    let allocations = scene.allocations();
    assert_eq!(allocations.len(), 12);
    for allocation in allocations {
        let quantities = allocation.accounts.iter().map(|it| &*it.quantity);
        assert_eq!(Vec::from_iter(quantities), ["1", "3"]);
    }
}

#[test]
fn tail_shows_a_dead_letter_with_its_place_and_its_bytes() {
    let scene = Scene::new(1);
    scene.produce([Record::new("A", "{broken"), Record::new("B", [0xff, 1])]);
    scene.work_off();

    let letters = tail(&scene, "dead-letters");
    let field = |at: usize, name: &str| letters[at]["dead_letter"][name].clone();
    assert_eq!(field(0, "reason"), "REASON_MALFORMED");
    assert_eq!([field(0, "key"), field(0, "value")], ["A", "{broken"]);
    assert_eq!(
        [field(1, "offset"), field(1, "value_hex")],
        [json!(1), json!("ff01")]
    );
}

#[test]
fn tail_follows_from_the_present_end() {
    let scene = Scene::new(1);
    scene.send(&events::order("early"));
    let _worker = scene.worker();
    scene.await_caught_up();
    let tail = Process::spawn(&mut scene.command(&["tail"]));
    tail.await_log("waiting for new records");
    scene.send(&events::order("late"));
    wait_until("the new order", || tail.output().contains("Order late"));
    assert!(!tail.output().contains("early"));
}

#[test]
fn a_missing_topic_is_named_and_not_created() {
    let scene = Scene::without_topics(&Broker::shared().address());
    write_lines(&scene, &events::order("A"));
    for (command, topic) in [
        (&["send", "events.jsonl"][..], &scene.topics.input),
        (&["tail"], &scene.topics.allocations),
    ] {
        scene
            .run(command)
            .exits_with(1)
            .says(&format!("the topic {topic} does not exist"));
    }
}

#[test]
fn a_missing_broker_is_named() {
    let address = format!("127.0.0.1:{}", free_port());
    let scene = Scene::without_topics(&address);
    write_lines(&scene, &events::order("A"));
    scene
        .run(&["send", "events.jsonl"])
        .exits_with(1)
        .says(&format!("cannot reach Kafka at {address}"));
}
