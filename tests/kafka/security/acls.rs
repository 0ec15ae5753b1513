//! The ACLs in docs/security.md are enough, and none of them is spare.

use std::process::Command;

use super::secured::Secured;
use crate::desk::{await_page, desk};
use crate::support::{Broker, Process, Record, Scene, Source, Topics, events, wait_until};

const MANUAL: &str = include_str!("../../../docs/security.md");
const WITHHOLD: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/kafka/security/withhold.py"
);

/// The manual's shell commands: the worker's, those for the other commands, and the intake's.
fn manuals_commands() -> Vec<&'static str> {
    let blocks = MANUAL.split("```sh\n").skip(1);
    blocks.map(|it| it.split_once("```").unwrap().0).collect()
}

fn run_acl_commands(broker: &Broker, commands: &str) {
    let tool = Broker::tool("org.apache.kafka.tools.AclCommand");
    let script = format!(r#"java=("$@"); kafka-acls.sh() {{ "${{java[@]}}" "$@"; }}; {commands}"#);
    let mut bash = Command::new("bash");
    bash.args(["-ec", &script, "manual"])
        .arg(tool.get_program())
        .args(tool.get_args());
    Process::spawn(bash.env("BROKERS", broker.address()))
        .finish()
        .exits_with(0);
}

/// A scene with the default names, and all five topics.
fn default_scene(secured: &Secured) -> Scene {
    let mut scene = secured.sasl_scene("PLAIN", "ealp");
    scene.unset("kafka.group_id");
    scene.group = "ealp".into();
    let mut topic = |key: &str, name: &str, policy| {
        scene.unset(&format!("topics.{key}"));
        scene
            .cluster
            .create_topic(name, 12, &[("cleanup.policy", policy)]);
        name.to_owned()
    };
    scene.topics = Topics {
        input: topic("input", "ealp.trades", "delete"),
        allocations: topic("allocations", "ealp.allocations", "delete"),
        exceptions: topic("exceptions", "ealp.exceptions", "delete"),
        dead_letters: topic("dead_letters", "ealp.dead-letters", "delete"),
        state: topic("state", "ealp.state", "compact"),
    };
    scene
}

/// Calls for an allocation, an exception and a dead letter.
fn send_one_of_each(scene: &Scene, round: usize) {
    let (good, overfilled) = (format!("good{round}"), format!("overfilled{round}"));
    scene.send(&events::order(&good));
    scene.send(&[
        events::instruction(&overfilled, &[("F1", 1)]),
        events::fill(&overfilled, "X1", "10", 2),
        events::completed(&overfilled, 2),
    ]);
    scene.produce([Record::new("bad", "{")]);
}

/// Leaves a partition that has had no input as if no worker had begun it.
fn forget_partition(scene: &Scene, partition: i32) {
    let deletion = Record {
        value: None,
        ..Record::new("checkpoint", "").on_partition(partition)
    };
    scene.cluster.produce(&scene.topics.state, [deletion]);
    scene.cluster.delete_group(&scene.group);
}

/// A source lacks its permissions until `allow` has been called, and then needs no others.
fn take_in_a_source(scene: &mut Scene, allow: impl FnOnce()) {
    let mut source = Source::without_topic(scene, "oms", &[("topic", "oms.executions")]);
    source.topic = "oms.executions".into();
    scene.cluster.create_topic(&source.topic, 2, &[]);
    source.write(scene, events::order("mapped"));
    let report = scene.run(&["check"]).exits_with(1).stdout;
    assert!(report.contains("oms.executions"), "{report}");

    allow();
    wait_until("the ACLs to hold", || scene.run(&["check"]).code == Some(0));
    let mut worker = scene.worker();
    source.await_worked_off(scene);
    assert!(scene.revisions().contains(&"mapped/1".into()));
    scene.run(&["close-day", "2026-03-17"]).exits_with(0);
    scene.await_caught_up();
    worker.stop();
    scene.unset("sources.oms.topic");
}

#[test]
fn the_documented_acls_are_enough_and_each_is_needed() {
    let secured = Secured::get();
    let mut scene = default_scene(&secured);
    let commands = manuals_commands();
    run_acl_commands(&secured.broker, commands[0]);
    wait_until("the ACLs to hold", || scene.run(&["check"]).code == Some(0));
    send_one_of_each(&scene, 0);
    scene.work_off();
    // A partition that begins after others have published must get by without reading that.
    let idle = scene.committed().iter().position(|it| *it == 0).unwrap();
    forget_partition(&scene, idle as i32);
    scene.work_off();

    let mut python = Command::new("python3");
    python.args([WITHHOLD, &secured.broker.address()]);
    let withheld = Process::spawn(&mut python).finish().exits_with(0).stdout;
    assert_eq!(withheld.lines().count(), 9);
    send_one_of_each(&scene, 1);
    for (index, line) in withheld.lines().enumerate() {
        let (operation, resource) = line.split_once(' ').unwrap();
        scene.set("kafka.properties.sasl.username", &format!("without{index}"));
        let report = scene.run(&["check"]).exits_with(1).stdout;
        let failures: Vec<_> = report.lines().filter(|it| it.starts_with("FAIL")).collect();
        let is_named =
            |it: &str| it.contains(&format!("allow {operation} ")) && it.ends_with(resource);
        assert!(
            matches!(failures[..], [only] if is_named(only)),
            "{line}: {report}"
        );
        let stopped = scene.worker().finish().exits_with(1).stderr;
        assert!(
            stopped.contains("`ealp check`") || stopped.contains(operation),
            "{line}: {stopped}"
        );
    }

    scene.set("kafka.properties.sasl.username", "ealp");
    scene.work_off();
    let counts = [
        scene.allocations().len(),
        scene.exceptions().len(),
        scene.dead_letters().len(),
    ];
    assert_eq!(counts, [2; 3]);

    // A worker's own desk has every order, and says what these ACLs keep from it.
    let mut worker = desk(&scene, "run");
    await_page(&worker, "/", "Not done: 2 unfinished orders");
    await_page(&worker, "/", "do not allow Read on ealp.dead-letters");
    await_page(&worker, "/order?id=good1", "Problem table");
    await_page(
        &worker,
        "/order?id=good1",
        "lacks the published allocations",
    );
    worker.stop();
    let listed = scene.run(&["orders", "--output", "json"]).exits_with(0);
    assert!(listed.json_lines()[0]["dead_letters"].is_null());
    listed.says("lacks the dead letters");

    let definition = commands[0].lines().next().unwrap();
    take_in_a_source(&mut scene, || {
        run_acl_commands(&secured.broker, &format!("{definition}\n{}", commands[2]));
    });
    run_acl_commands(&secured.broker, &format!("{definition}\n{}", commands[1]));
    for command in [
        &["tail", "--from-start", "--exit"][..],
        &["verify"],
        &["replay", "--all"],
        &["redrive"],
        &["report"],
    ] {
        scene.run(command).exits_with(0);
    }

    scene.file("fill.json", events::fill("sent", "X1", "1", 1).to_string());
    let sent = scene.run(&["send", "fill.json"]).exits_with(0);
    assert!(!sent.stderr.contains("WARN"), "{}", sent.stderr);
    let writer = definition.replace("User:ealp", "User:nobody");
    let only_write = format!("{writer}\nallow --operation Write --topic ealp.trades");
    run_acl_commands(&secured.broker, &only_write);
    scene.set("kafka.properties.sasl.username", "nobody");
    let sent = scene.run(&["send", "fill.json"]).exits_with(0);
    sent.says("cannot see where orders live");
}

#[test]
fn check_lists_all_that_a_user_with_no_acls_lacks() {
    let secured = Secured::get();
    let report = secured
        .sasl_scene("PLAIN", "nobody")
        .run(&["check"])
        .exits_with(1)
        .stdout;
    let failures = report
        .lines()
        .filter(|it| it.starts_with("FAIL") && it.contains("; allow "));
    assert_eq!(failures.count(), 7, "{report}");
}
