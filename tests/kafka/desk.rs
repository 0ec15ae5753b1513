//! `ealp orders`, `ealp desk` and `ealp report`, on the topics of real workers.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};

use crate::support::events::{completed, correction, fill, instruction, order, orders};
use crate::support::{
    Broker, BrokerOptions, Process, Record, Scene, Worker, free_port, wait_for, wait_until,
};

/// Starts `ealp desk`, or a worker with its desk on, such that `get` asks the desk's listener.
pub fn desk(scene: &Scene, command: &str) -> Worker {
    let address = format!("127.0.0.1:{}", free_port());
    let mut command = scene.command(&[command]);
    let mut desk = Worker::spawn(
        command
            .env("TZ", "UTC")
            .env("EALP_DESK__ENABLED", "true")
            .env("EALP_DESK__LISTEN", &address),
    );
    desk.address = address;
    desk
}

#[track_caller]
pub fn await_page(desk: &Worker, path: &str, text: &str) -> String {
    wait_for(&format!("{text:?} on {path}"), || {
        Some(desk.get(path).1).filter(|it| it.contains(text))
    })
}

/// 300 orders without a completion, 200 without an instruction and 53 overfilled.
fn stuck_events(number: usize) -> Vec<Value> {
    let id = &format!("S-{number}");
    let mut events = vec![fill(id, "X1", "10", 100)];
    events.extend((!(300..500).contains(&number)).then(|| instruction(id, &[("F9", 60)])));
    events.extend((number >= 300).then(|| completed(id, 100)));
    events
}

#[track_caller]
fn assert_all_are_found(scene: &Scene, desk: &Worker) {
    let expected: BTreeSet<_> = (0..553).map(|number| format!("S-{number}")).collect();
    let listed = scene
        .run(&["orders", "--unfinished", "--output", "json"])
        .exits_with(1)
        .json_lines();
    let in_state = |state: &str| listed.iter().filter(|it| it["state"] == state).count();
    assert_eq!(
        ["open", "waiting", "exception"].map(in_state),
        [300, 200, 53]
    );
    let ids = listed
        .iter()
        .map(|it| it["order_id"].as_str().unwrap().to_owned());
    assert_eq!(ids.collect::<BTreeSet<_>>(), expected);

    await_page(desk, "/", "Not done: 553 unfinished orders");
    let pages: String = (1..=6)
        .map(|page| desk.get(&format!("/orders?state=unfinished&page={page}")).1)
        .collect();
    let linked = pages
        .split("/order?id=")
        .skip(1)
        .map(|it| it.split('&').next().unwrap().to_owned());
    assert_eq!(linked.collect::<BTreeSet<_>>(), expected);
    await_page(desk, "/order?id=S-552", "REASON_OVERFILL");
}

#[test]
fn every_stuck_order_of_two_workers_is_found_after_restarts_and_with_both_stopped() {
    let scene = Scene::new(4);
    let two_workers = || {
        let mut workers = [scene.worker(), scene.worker()];
        workers.iter_mut().for_each(|it| it.await_restored(1));
        workers
    };
    let (mut workers, mut page) = (two_workers(), desk(&scene, "desk"));
    scene.send(
        &(0..553)
            .flat_map(stuck_events)
            .chain(orders(&["A", "B"]))
            .collect::<Vec<_>>(),
    );
    scene.await_caught_up();
    assert_all_are_found(&scene, &page);

    workers.iter_mut().for_each(|it| it.stop());
    workers = two_workers();
    page.kill();
    page = desk(&scene, "desk");
    assert_all_are_found(&scene, &page);

    workers.iter_mut().for_each(|it| it.stop());
    page.stop();
    fs::remove_file(scene.file("marker", "").with_file_name("ealp-desk.sqlite")).unwrap();
    assert_all_are_found(&scene, &desk(&scene, "desk"));
}

#[test]
fn the_exit_code_is_0_only_when_nothing_is_unfinished_or_unread() {
    let scene = Scene::new(2);
    let unfinished =
        |more: &[&str]| scene.run(&[&["orders", "--unfinished", "--wait", "0s"], more].concat());
    unfinished(&[]).exits_with(1).says("does not exist");

    scene.send(&order("A"));
    scene.send(&order("B")[..3]);
    scene.work_off();
    unfinished(&[])
        .exits_with(1)
        .says("completed with filled_quantity 300");
    unfinished(&["--id", "A"]).exits_with(0);
    unfinished(&["--account", "F2", "--symbol", "6269"]).exits_with(1);
    unfinished(&["--date", "2001-01-01"]).exits_with(0);
    scene
        .run(&["orders", "--output", "csv"])
        .exits_with(0)
        .says(",allocated,6269,buy,300,300,1,");

    scene.send(&[completed("B", 300)]);
    unfinished(&["--id", "A"])
        .exits_with(1)
        .says("no worker has dealt with");
    let _worker = scene.worker();
    scene
        .run(&["orders", "--unfinished", "--wait", "60s"])
        .exits_with(0)
        .says("0 of 2 orders");
}

#[test]
fn records_that_wait_in_a_source_keep_the_day_from_being_done() {
    let mut scene = Scene::new(1);
    let source = format!("{}.oms", scene.group);
    scene.cluster.create_topic(&source, 1, &[]);
    scene.set("sources.oms.topic", &source);
    scene.set("sources.oms.map", ".");
    scene.work_off();
    scene
        .cluster
        .produce(&source, order("A").iter().map(Record::event));

    let page = desk(&scene, "desk");
    let behind = "The source oms has up to 4 records";
    assert!(await_page(&page, "/", behind).contains("Cannot tell"));
    scene
        .run(&["orders", "--unfinished", "--wait", "0s"])
        .exits_with(1)
        .says(behind);
    let _worker = scene.worker();
    scene
        .run(&["orders", "--unfinished", "--wait", "60s"])
        .exits_with(0)
        .says("0 of 1 orders");
    await_page(&page, "/", "Done: every order is finished");
}

#[test]
fn a_desk_that_loses_its_broker_says_so_and_goes_on_when_it_is_back() {
    let mut broker = Broker::private(free_port(), BrokerOptions::default());
    let scene = Scene::on(&broker, 1);
    scene.send(&order("A"));
    scene.work_off();
    let page = desk(&scene, "desk");
    await_page(&page, "/", "Done: every order is finished");

    broker.kill();
    let shown = await_page(&page, "/", "cannot reach Kafka");
    assert!(
        shown.contains("Cannot tell") && shown.contains("/order?id=A"),
        "{shown}"
    );
    broker.start();
    scene.send(&[fill("B", "X1", "10", 1)]);
    scene.work_off();
    await_page(&page, "/", "Not done: 1 unfinished order");
}

#[test]
fn with_the_brokers_away_neither_page_nor_command_says_that_all_is_well() {
    let scene = Scene::without_topics(&format!("127.0.0.1:{}", free_port()));
    let mut command = Process::spawn(&mut scene.command(&["orders", "--unfinished"]));
    let page = await_page(&desk(&scene, "desk"), "/", "cannot reach Kafka");
    assert!(
        page.contains("Cannot tell") && !page.contains("No order"),
        "{page}"
    );
    command.finish().exits_with(1).says("cannot reach Kafka");
}

#[test]
fn a_workers_own_page_shows_a_refused_correction_until_it_is_redriven() {
    let scene = Scene::new(1);
    let worker = desk(&scene, "run");
    scene.send(&order("A"));
    scene.send(&[correction("A", "C1", "X1", "no price", 100)]);
    await_page(&worker, "/order?id=A&date=&source=", "1 refused record");
    await_page(&worker, "/", "Not done: 1 dead letter");
    assert_eq!(
        scene.run(&["orders", "--output", "json"]).json_lines()[0]["dead_letters"],
        1
    );
    scene.run(&["redrive"]).exits_with(0);
    await_page(&worker, "/dead-letters", ">redriven<");
}

#[test]
fn the_index_keeps_what_the_topics_lose_and_follows_topics_that_are_made_anew() {
    let mut scene = Scene::new(1);
    let index = scene.file("marker", "").with_file_name("kept.sqlite");
    scene.set("desk.index", index.to_str().unwrap());
    scene.send(&orders(&["OLD-1", "OLD-2"]));
    scene.work_off();
    let mut page = desk(&scene, "desk");
    await_page(&page, "/order?id=OLD-2", "Revision 1");
    scene
        .run(&["report"])
        .exits_with(0)
        .says("Orders: 2. Accounts: 2.");
    page.stop();

    let topics = &scene.topics;
    for topic in [&topics.input, &topics.state, &topics.allocations] {
        scene.cluster.delete_topic(topic);
    }
    scene.cluster.delete_group(&scene.group);
    scene.cluster.create_topic(&topics.input, 1, &[]);
    scene.send(&orders(&["NEW-1", "NEW-2", "NEW-3"]));
    scene
        .send(&[json!({"order_id": "NEW-4", "fill": {"exec_id": "X", "price": 1, "quantity": 1}})]);
    scene.work_off();
    let page = desk(&scene, "desk");
    await_page(&page, "/", "Not done: 1 unfinished order");
    await_page(&page, "/order?id=NEW-1", "Revision 1");
    await_page(&page, "/account?account=F1", "1 to 5 of 5");
    wait_until("the old order's table", || {
        page.get("/order?id=OLD-1").1.contains("Problem table")
    });

    scene.run(&["report"]).exits_with(0).says("Orders: 3.");
    scene
        .run(&["report", "--index", index.to_str().unwrap()])
        .exits_with(0)
        .says("Orders: 5.");
    let sheet = fs::read_to_string(index.with_file_name("ealp-report.csv")).unwrap();
    assert!(sheet.contains("F1,5,600,600,600,"), "{sheet}");
}
