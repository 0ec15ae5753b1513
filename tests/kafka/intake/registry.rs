//! Records from Confluent's own serializers, and a Schema Registry on loopback that goes away.

use std::process::Command;

use super::recipes::{BOOKED, Recipe};
use super::{booked, scene};
use crate::monitoring::await_series;
use crate::support::{Broker, Process, Source, free_port};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/kafka/intake");

fn python(arguments: &[&str]) -> Process {
    Process::spawn(Command::new("python3").args(arguments).current_dir(FOLDER))
}

#[test]
fn confluents_records_wait_for_a_registry_that_is_away_and_are_then_read() {
    let (recipe, mut scene) = (Recipe::headed("Avro"), scene());
    let (port, store) = (free_port().to_string(), scene.file("schemas.json", "[]"));
    let url = format!("http://127.0.0.1:{port}");
    let start_registry = || {
        let registry = python(&["registry.py", &port, store.to_str().unwrap()]);
        registry.await_log("listening");
        registry
    };
    scene.set("schema_registry.url", &url);
    let map = recipe.block("toml").unwrap().split("'''").nth(1).unwrap();
    // The first of these takes its format and its mapping from the recipe's file.
    let sources = [
        Source::add(&mut scene, "oms", 1, &[]),
        Source::add(
            &mut scene,
            "protobuf",
            1,
            &[("format", "protobuf"), ("map", map)],
        ),
        Source::add(&mut scene, "json", 1, &[("map", map)]),
    ];

    let registry = start_registry();
    let (brokers, (_, record)) = (Broker::shared().address(), recipe.records().next().unwrap());
    let topics = sources.each_ref().map(|it| &*it.topic);
    let arguments = [&["serialize.py", &brokers, &url, record], &topics[..]].concat();
    python(&arguments).finish().exits_with(0);
    drop(registry);

    let worker = recipe.start(&scene);
    worker.await_log("cannot reach the Schema Registry");
    let stalled = r#"ealp_source_stalled{source="oms"} 1"#;
    await_series(
        &worker,
        &[stalled, r#"ealp_source_lag{source="oms",partition="0"} 2"#],
    );
    let check = |code| scene.run(&["check", "--config=ealp.toml"]).exits_with(code);
    check(1).says("cannot reach the Schema Registry");
    // JSON needs no schema.
    sources[2].await_worked_off(&scene);

    let _registry = start_registry();
    sources.iter().for_each(|it| it.await_worked_off(&scene));
    await_series(&worker, &[&stalled.replace("} 1", "} 0")]);
    check(0);
    assert_eq!(scene.dead_letters(), []);
    let owed = ["avro", "json", "protobuf"]
        .map(|format| ["header", "prefix"].map(|place| format!("{format}-{place}-{BOOKED}")));
    assert_eq!(booked(&scene), owed.concat());
    assert!(scene.allocations().iter().all(|it| it.notional == "30550"));
}
