//! Upgrades from the last release, and changes of the settings that decide results.

use serde_json::Value;

use crate::support::events::{completed, correction, fill, instruction, order};
use crate::support::v1::Method;
use crate::support::{Scene, Worker, wait_until};

/// `tests/run` builds it.
const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/released/ealp");

fn released_worker(scene: &Scene) -> Worker {
    Worker::spawn(&mut scene.command_of(RELEASED, &["run"]))
}

fn released_works_off(scene: &Scene) {
    let mut worker = released_worker(scene);
    scene.await_caught_up();
    worker.stop();
}

fn await_partitions(worker: &Worker) {
    wait_until("a worker to own partitions", || {
        let metrics = worker.get("/metrics").1;
        metrics.contains("ealp_ready 1") && !metrics.contains("ealp_owned_partitions 0")
    });
}

/// Begins 20 orders, finishes the 20 of the step before, and corrects those of the one before that.
fn trade(scene: &Scene, step: usize) {
    let mut events: Vec<Value> = Vec::new();
    for number in 0..20 {
        let id = |steps_back| Some(format!("{}-{number}", step.checked_sub(steps_back)?));
        events.extend(id(0).iter().flat_map(|id| order(id).into_iter().take(2)));
        events.extend(id(1).iter().flat_map(|id| order(id).into_iter().skip(1)));
        events.extend(id(2).map(|id| correction(&id, "C1", "X1", "100", 100)));
    }
    scene.send(&events);
}

#[test]
fn workers_are_upgraded_one_at_a_time_in_the_middle_of_a_day() {
    let scene = Scene::new(6);
    let mut workers = [(); 3].map(|()| released_worker(&scene));
    workers.iter().for_each(await_partitions);
    (0..2).for_each(|step| trade(&scene, step));
    scene.await_caught_up();
    for (at, worker) in workers.iter_mut().enumerate() {
        trade(&scene, 2 + 2 * at);
        worker.stop();
        *worker = scene.worker();
        trade(&scene, 3 + 2 * at);
        await_partitions(worker);
    }
    scene.await_caught_up();

    let of_step = |step| {
        let revisions = if step < 6 { 1..=2 } else { 1..=1 };
        revisions.flat_map(move |revision| (0..20).map(move |it| format!("{step}-{it}/{revision}")))
    };
    let (mut expected, mut published): (Vec<_>, _) =
        ((0..7).flat_map(of_step).collect(), scene.revisions());
    expected.sort();
    published.sort();
    assert_eq!(published, expected);
    (scene.run(&["verify"]).exits_with(0)).says("260 correct");
    workers.iter_mut().for_each(|worker| worker.stop());
}

#[test]
fn what_the_last_release_published_and_this_one_would_not_goes_by_its_receipt() {
    let mut scene = Scene::new(1);
    scene.set("allocation.method", "ealp");
    scene.send(&order("old"));
    released_works_off(&scene);
    // The last release recorded no settings, so this one cannot know that they have changed.
    scene.unset("allocation.method");
    for _before_and_after_the_upgrade in 0..2 {
        (scene.run(&["verify"]).exits_with(0))
            .says("inherited: order \"old\", revision 1")
            .says("it matches its receipt and adds up");
        (scene.run(&["replay"]).exits_with(0)).says("0 published, 1 already there");
        scene.work_off();
    }
}

/// An order with sub-penny prints, for which solver versions 1 and 2 choose different tables.
fn sub_penny_order(id: &str) -> Vec<Value> {
    let accounts = [
        ("A", 9),
        ("B", 9),
        ("C", 17),
        ("D", 17),
        ("E", 25),
        ("F", 27),
        ("G", 86),
        ("H", 120),
    ];
    let fills = [
        ("49.98", 32),
        ("49.99", 74),
        ("49.9945", 3),
        ("49.9962", 1),
        ("50", 34),
        ("50.01", 60),
        ("50.0113", 13),
        ("50.02", 84),
        ("50.0249", 1),
        ("50.029", 8),
    ];
    let fills = fills.map(|(price, quantity)| fill(id, &format!("X{price}"), price, quantity));
    [
        &[instruction(id, &accounts)],
        &fills[..],
        &[completed(id, 310)],
    ]
    .concat()
}

#[test]
fn an_order_keeps_the_solver_version_of_its_first_booking_and_can_be_replayed() {
    let scene = Scene::new(1);
    scene.send(&sub_penny_order("old"));
    released_works_off(&scene);
    scene.send(&sub_penny_order("new"));
    scene.send(&[correction("old", "C1", "X50", "50.01", 34)]);
    scene.work_off();

    let published = scene.allocations();
    let versions: Vec<_> = published.iter().map(|it| it.solver_version).collect();
    assert_eq!(versions, [1, 2, 1]);
    assert_ne!(published[0].fairness, published[1].fairness);
    (scene.run(&["verify"]).exits_with(0)).says("3 correct");
    scene.cluster.delete_topic(&scene.topics.allocations);
    (scene.run(&["replay"]).exits_with(0)).says("3 published");
    let mut replayed = scene.allocations();
    replayed.sort_by_key(|it| published.iter().position(|other| other == it));
    assert_eq!(replayed, published);
}

#[test]
fn an_order_keeps_the_method_of_its_first_booking_and_recovery_knows_it() {
    let mut scene = Scene::new(1);
    scene.send(&order("early"));
    scene.work_off();
    scene.set("allocation.method", "average-price");
    scene.send(&order("late"));
    scene.send(&[correction("early", "C1", "X1", "100", 100)]);
    let mut worker = scene.worker();
    let change = worker.await_log("the rules change");
    assert!(
        change.contains("allocation.method") && change.contains("position=4"),
        "{change}"
    );
    scene.await_caught_up();
    worker.stop();

    let published = scene.allocations();
    let methods: Vec<_> = published.iter().map(|it| it.method()).collect();
    assert_eq!(
        methods,
        [Method::BestFit, Method::AveragePrice, Method::BestFit]
    );
    for method in ["average-price", "best-fit", "ealp"] {
        scene.set("allocation.method", method);
        (scene.run(&["verify"]).exits_with(0)).says("3 correct");
    }
    scene.cluster.delete_topic(&scene.topics.allocations);
    (scene.run(&["replay"]).exits_with(0)).says("3 published");
    let mut replayed = scene.allocations();
    replayed.sort_by_key(|it| published.iter().position(|other| other == it));
    assert_eq!(replayed, published);
    (scene.run(&["replay", "--rebuild"]).exits_with(0))
        .says("3 already there, 0 skipped, 0 conflicting");
    (scene.run(&["verify"]).exits_with(0)).says("3 correct");
}
