//! `fixtures/format-N.jsonl` holds every topic as a release left it. Each later release must go on
//! from there. Never change such a file: a new format gets a file of its own.

use serde_json::{Value, json};

use crate::support::events::{completed, correction, fill, instruction, order};
use crate::support::v1::{Allocation, Reason};
use crate::support::{Record, Scene};

const FORMAT_1: &str = include_str!("fixtures/format-1.jsonl");
const FORMAT_2: &str = include_str!("fixtures/format-2.jsonl");

/// Orders with aliases, blocks, days and the like. A fixture has them from the sources `early`, as
/// snapshots, and `late`.
const LINKED: &str = include_str!("fixtures/linked.jsonl");

const DAY: i64 = 86_400_000;
const JANUARY_1_2024: i64 = 19_723 * DAY;

fn topics(scene: &Scene) -> [(&'static str, &str); 5] {
    let topics = &scene.topics;
    [
        ("input", &topics.input),
        ("state", &topics.state),
        ("allocations", &topics.allocations),
        ("exceptions", &topics.exceptions),
        ("dead-letters", &topics.dead_letters),
    ]
}

/// Sends events of a trade date in January 2024, at noon on `day`.
fn send(scene: &Scene, day: i64, trade_day: u32, events: &[Value]) {
    scene.produce(events.iter().cloned().map(|mut event| {
        event["trade_date"] = format!("2024-01-{trade_day:02}").into();
        Record::event(&event).at(JANUARY_1_2024 + (day - 1) * DAY + DAY / 2)
    }));
}

fn load(fixture: &str) -> Scene {
    let scene = Scene::new(1);
    let lines = fixture.lines().map(|it| serde_json::from_str(it).unwrap());
    let lines: Vec<Value> = lines.collect();
    for (name, topic) in topics(&scene) {
        let policy = if name == "state" { "compact" } else { "delete" };
        if name != "input" {
            (scene.cluster).create_topic(topic, 1, &[("cleanup.policy", policy)]);
        }
        let its_lines = lines.iter().filter(|line| line["topic"] == name);
        scene.cluster.produce(topic, its_lines.map(from_line));
    }
    scene
}

#[test]
fn a_worker_goes_on_from_the_state_of_format_1() {
    let scene = load(FORMAT_1);
    // So the state alone has to know all of this.
    let end = scene.cluster.ends(&scene.topics.input)[0];
    scene.cluster.delete_records(&scene.topics.input, 0, end);
    send(&scene, 10, 10, &order("open")[2..]);
    send(&scene, 10, 10, &order("done"));
    send(&scene, 10, 10, &[correction("done", "C2", "C1", "99", 100)]);
    send(&scene, 10, 10, &[completed("over", 300)]);
    send(&scene, 10, 1, &order("forgotten")[..1]);
    send(&scene, 10, 31, &order("emptied")[..1]);
    scene.work_off();

    let expected = [
        "done/1",
        "done/2",
        "done/3",
        "emptied/1",
        "forgotten/1",
        "open/1",
        "over/1",
    ];
    assert_eq!(scene.revisions(), expected);
    let new = scene.allocations().split_off(4);
    let notionals: Vec<_> = new.iter().map(|it| &it.notional).collect();
    assert_eq!(notionals, ["30550", "30300", "3000"]);
    assert_eq!(scene.exceptions().len(), 2);
    let letters = scene.dead_letters().split_off(1);
    let reasons: Vec<_> = letters.iter().map(|it| it.header("ealp-reason")).collect();
    assert_eq!(reasons, [Some("REASON_TOO_LATE"); 2]);
}

#[test]
fn the_messages_of_format_1_can_be_read_and_audited() {
    let scene = load(FORMAT_1);
    let tail = |topic| {
        let tail = scene.run(&["tail", topic, "--from-start", "--exit", "--output=json"]);
        tail.json_lines()
    };
    assert_eq!(tail("allocations")[3]["allocation"]["notional"], "30400");
    assert_eq!(tail("exceptions").len(), 2);
    assert_eq!(
        tail("dead-letters")[0]["dead_letter"]["reason"],
        "REASON_MALFORMED"
    );
    let reasons: Vec<_> = scene.exceptions().iter().map(|it| it.reason()).collect();
    assert_eq!(reasons, [Reason::Incomplete, Reason::QuantityMismatch]);
    (scene.run(&["redrive"]).exits_with(0)).says("0 returned, 1 returned before");

    // A later solver may choose other tables, and then has to say so.
    let verify = scene.run(&["verify"]);
    for line in verify.stdout.lines().rev().skip(1) {
        assert!(line.contains("made by solver_version"), "{line}");
        assert!(line.contains("passes the audit"), "{line}");
    }
    verify.says("0 missing, 0 duplicated").says("0 unexpected");
}

/// Each allocation from the `from`th on, as `source order/revision account:quantity…`.
fn booked(scene: &Scene, from: usize) -> Vec<String> {
    let line = |it: &Allocation| {
        let accounts = it.accounts.iter();
        let accounts = accounts.map(|it| format!(" {}:{}", it.account, it.quantity));
        let accounts: String = accounts.collect();
        format!("{} {}/{}{accounts}", it.source, it.order_id, it.revision)
    };
    scene.allocations()[from..].iter().map(line).collect()
}

/// Sends events of an order of `linked.jsonl`.
fn send_as(scene: &Scene, source: &str, trade_day: u32, events: &[Value]) {
    scene.produce(events.iter().cloned().map(|mut event| {
        event["source"] = source.into();
        event["trade_date"] = format!("2024-01-{trade_day:02}").into();
        Record::new("linked", event.to_string()).at(JANUARY_1_2024 + 9 * DAY + DAY / 2)
    }));
}

#[test]
fn a_worker_goes_on_from_the_state_of_format_2_and_revises_only_at_an_event() {
    let scene = load(FORMAT_2);
    let end = scene.cluster.ends(&scene.topics.input)[0];
    scene.cluster.delete_records(&scene.topics.input, 0, end);
    let before = (scene.allocations().len(), scene.exceptions().len());
    for source in ["early", "late"] {
        let again = LINKED.replace("early", source);
        let noon = JANUARY_1_2024 + 9 * DAY + DAY / 2;
        scene.produce(again.lines().map(|it| Record::new("linked", it).at(noon)));
    }
    scene.work_off();
    assert_eq!(
        (scene.allocations().len(), scene.exceptions().len()),
        before
    );

    let bust = |order, of| json!({"order_id": order, "bust": {"ref_exec_id": of}});
    for source in ["early", "late"] {
        let from = scene.allocations().len();
        let events = [
            correction("client-id", "C1", "X1", "10", 90),
            bust("second", "X1"),
            correction("member", "C1", "M1", "10", 40),
            instruction("stays", &[("F2", 100)]),
            fill("absent", "A1", "10", 7),
            completed("absent", 7),
            correction("days", "C1", "D2", "10", 20),
            bust("listed", "X2"),
            correction("amended", "C2", "C1", "11", 15),
            json!({"order_id": "wrong", "event_id": "again", "completed": {"filled_quantity": "100"}}),
        ];
        send_as(&scene, source, 10, &events);
        send_as(&scene, source, 8, &[fill("schemed", "X2", "6087.25", 1)]);
        scene.work_off();
        let expected = [
            "aliased/2 F1:90",
            "first/2 F1:100",
            "lead/2 F1:140",
            "stays/3 F2:100",
            "awaits/1 F1:107",
            "days/2 F1:20",
            "listed/2 F1:10",
            "amended/4 F1:15",
            "wrong/3 F3:100",
            "schemed/2 S1:4",
        ];
        assert_eq!(
            booked(&scene, from),
            expected.map(|it| format!("{source} {it}"))
        );
    }
    let from = scene.allocations().len();
    let scheme = json!({"name": "LATER", "accounts": [{"account": "S2", "weight": "1"}]});
    scene.produce([
        Record::new("linked", json!({"scheme": scheme}).to_string()).at(JANUARY_1_2024 + 9 * DAY)
    ]);
    scene.work_off();
    assert_eq!(
        booked(&scene, from),
        ["early no-scheme/1 S2:3", "late no-scheme/1 S2:3"]
    );
    assert_eq!(scene.exceptions().len(), before.1);
    assert_eq!(scene.dead_letters().len(), 1);
}

#[test]
fn verify_names_exactly_the_orders_that_the_release_of_format_2_got_wrong() {
    let scene = load(FORMAT_2);
    let verify = scene.run(&["verify"]);
    let findings: Vec<_> = verify.stdout.lines().rev().skip(1).collect();
    for source in ["early", "late"] {
        assert!(
            findings.iter().any(|it| it.contains(source)),
            "{findings:?}"
        );
    }
    assert!(
        findings.iter().all(|it| it.contains("wrong")),
        "{findings:#?}"
    );
    verify.says("0 missing, 0 duplicated").says("0 unbalanced");
}

/// Writes what this release leaves in every topic to the file that `FIXTURE` names.
#[test]
#[ignore = "records the fixture of a new format"]
fn record_a_fixture() {
    let mut scene = Scene::new(1);
    scene.group = "fixture".into();
    scene.set("kafka.group_id", "fixture");
    send(&scene, 1, 1, &order("forgotten"));
    send(&scene, 1, 31, &order("emptied"));
    send(&scene, 1, 1, &order("abandoned")[..2]);
    scene.produce([Record::new("junk", "{junk").at(JANUARY_1_2024)]);
    send(&scene, 10, 10, &order("done"));
    send(
        &scene,
        10,
        10,
        &[correction("done", "C1", "X1", "100", 100)],
    );
    send(&scene, 10, 10, &order("open")[..2]);
    scene.work_off();
    let bust = json!({"order_id": "open", "bust": {"ref_exec_id": "X9"}});
    let rest = [
        fill("open", "X9", "1", 1),
        bust,
        instruction("over", &[("F1", 300)]),
        fill("over", "X1", "10", 300),
        completed("over", 200),
    ];
    send(&scene, 10, 10, &rest);
    let send_linked = |source: &str| {
        let record = |line: &str| Record::new("linked", line.replace("early", source));
        let noon = JANUARY_1_2024 + 9 * DAY + DAY / 2;
        scene.produce(LINKED.lines().map(|line| record(line).at(noon)));
        scene.work_off();
    };
    send_linked("early");
    // So many fills that a debug build takes snapshots of the orders before them.
    let many = (0..600).map(|at| fill("many", &format!("X{at}"), "1", 1));
    send(&scene, 10, 10, &many.collect::<Vec<_>>());
    scene.work_off();
    send_linked("late");
    scene.run(&["redrive"]).exits_with(0);

    let mut lines = String::new();
    for (name, topic) in topics(&scene) {
        // No worker has read the redriven record.
        let mut records = scene.cluster.read(topic);
        records.retain(|record| record.header("ealp-redriven").is_none());
        lines.extend(records.iter().map(|it| format!("{}\n", to_line(name, it))));
    }
    std::fs::write(std::env::var("FIXTURE").unwrap(), lines).unwrap();
}

fn to_line(topic: &str, record: &Record) -> Value {
    let text = |bytes: &Vec<u8>| String::from_utf8(bytes.clone()).unwrap();
    let hex = |bytes: &Vec<u8>| {
        bytes
            .iter()
            .map(|it| format!("{it:02x}"))
            .collect::<String>()
    };
    let headers = record
        .headers
        .iter()
        .map(|(name, value)| (name, text(value)));
    json!({
        "topic": topic,
        "timestamp": record.timestamp,
        "key": record.key.as_ref().map(text),
        "headers": headers.collect::<Vec<_>>(),
        "value_hex": record.value.as_ref().map(hex),
    })
}

fn from_line(line: &Value) -> Record {
    let byte = |digits| u8::from_str_radix(str::from_utf8(digits).unwrap(), 16).unwrap();
    let headers: Vec<(String, String)> = serde_json::from_value(line["headers"].clone()).unwrap();
    Record {
        timestamp: line["timestamp"].as_i64(),
        key: line["key"].as_str().map(Vec::from),
        value: (line["value_hex"].as_str()).map(|hex| hex.as_bytes().chunks(2).map(byte).collect()),
        headers: (headers
            .into_iter()
            .map(|(name, value)| (name, value.into())))
        .collect(),
        ..Record::default()
    }
}
