//! A worker takes the file descriptors that it may have, and says when they are too few.

use crate::support::{Scene, events};

const PARTITIONS: i32 = 12;

/// Enough for a few partitions.
const FEW: &str = "100";

/// Lowers the soft limit with `-Sn`, or both with `-n`.
fn limit(scene: &mut Scene, option: &str, count: &str) {
    let script = format!(r#"ulimit {option} {count}; exec "$@""#);
    scene.launch_through(&["sh", "-ec", &script, "sh"]);
}

#[track_caller]
fn assert_allocates_without_a_warning(scene: &Scene) {
    let orders = (0..48).flat_map(|index| events::order(&format!("A{index}")));
    scene.send(&orders.collect::<Vec<_>>());
    let mut worker = scene.worker();
    scene.await_caught_up();
    worker.stop();
    assert_eq!(scene.allocations().len(), 48);
    assert!(!worker.log().contains("descriptors"), "{}", worker.log());
}

#[test]
fn a_low_soft_limit_is_raised() {
    let mut scene = Scene::new(PARTITIONS);
    limit(&mut scene, "-Sn", FEW);
    assert_allocates_without_a_warning(&scene);
}

#[test]
fn a_low_hard_limit_is_named_at_the_start_with_one_that_is_enough() {
    let mut scene = Scene::new(PARTITIONS);
    limit(&mut scene, "-n", FEW);
    let shortfall = "the limit of 100 file descriptors";
    scene.run(&["check"]).exits_with(0).says(shortfall);
    let mut worker = scene.worker();
    let warning = worker.await_log(shortfall);
    worker.await_log("out of file descriptors");
    worker.kill();

    let (_, advice) = warning.rsplit_once(") to ").unwrap();
    let mut scene = Scene::new(PARTITIONS);
    limit(&mut scene, "-n", advice.split(' ').next().unwrap());
    assert_allocates_without_a_warning(&scene);
}
