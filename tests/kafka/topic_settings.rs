//! The settings of topics: those that the worker chooses, and those that it warns of.

use crate::monitoring::await_series;
use crate::support::events::order;
use crate::support::{Broker, Scene};

fn scene_with_input(config: &[(&str, &str)]) -> Scene {
    let scene = Scene::without_topics(&Broker::shared().address());
    scene.cluster.create_topic(&scene.topics.input, 1, config);
    scene
}

#[test]
fn the_outputs_are_made_to_outlive_the_input() {
    let scene = scene_with_input(&[("retention.ms", "5000000"), ("segment.ms", "1000000")]);
    scene.work_off();
    let topics = &scene.topics;
    for topic in [
        &topics.allocations,
        &topics.exceptions,
        &topics.dead_letters,
    ] {
        assert_eq!(scene.cluster.setting(topic, "retention.ms"), "92400000");
    }
}

#[test]
fn a_compacted_input_fails_check_and_verify_and_the_worker_warns_of_it() {
    let scene = scene_with_input(&[("cleanup.policy", "compact,delete")]);
    scene.send(&order("A"));
    let worker = scene.worker();
    worker.await_log("is compacted");
    await_series(&worker, &["ealp_compacted_topics 1"]);
    scene.await_caught_up();
    for command in ["check", "verify"] {
        (scene.run(&[command]).exits_with(1))
            .says(&format!("{} is compacted", scene.topics.input))
            .says("cleanup.policy=delete");
    }
}

#[test]
fn check_fails_a_compacted_output_and_warns_of_short_retention_and_weak_replication() {
    let scene = Scene::new(1);
    let (cluster, topics) = (&scene.cluster, &scene.topics);
    let weak = [
        ("unclean.leader.election.enable", "true"),
        ("min.insync.replicas", "2"),
    ];
    cluster.create_topic(&topics.exceptions, 1, &weak);
    cluster.create_topic(&topics.dead_letters, 1, &[("retention.ms", "9000000")]);
    (scene.run(&["check"]).exits_with(0))
        .says("unclean.leader.election.enable=true")
        .says("min.insync.replicas=2")
        .says("retention is shorter than the input's");

    cluster.create_topic(&topics.allocations, 1, &[("cleanup.policy", "compact")]);
    let refusal = format!("{} is compacted", topics.allocations);
    scene.run(&["check"]).exits_with(1).says(&refusal);
}
