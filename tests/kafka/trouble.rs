//! Trouble shows, and stays on the partition where it is.

use crate::faults::proxy::{Api, Proxy};
use crate::monitoring::{await_series, gauge};
use crate::support::events::{completed, fill, order, orders};
use crate::support::{Broker, BrokerOptions, Record, Scene, Source, Worker, free_port, wait_until};

/// Partition 0 has halted for `cause`, and partition 1 allocates.
#[track_caller]
fn assert_halts_alone(scene: &Scene, worker: &mut Worker, cause: &str) {
    worker.await_log(cause);
    await_series(worker, &["ealp_halted_partitions 1"]);
    let (status, reasons) = worker.get("/ready");
    assert_eq!([status, worker.get("/health").0], [503, 200]);
    assert!(reasons.contains("partition 0 is halted") && reasons.contains(cause));
    scene.send_to(1, &order("other"));
    wait_until("the other partition to allocate", || {
        scene.revisions().contains(&"other/1".into())
    });
    worker.stop();
}

#[test]
fn a_flood_of_foreign_records_halts_its_partition_alone() {
    let scene = Scene::new(2);
    scene.produce(vec![Record::new("foreign", "{").on_partition(0); 1_100]);
    assert_halts_alone(&scene, &mut scene.worker(), "breaker tripped");
}

#[test]
fn a_position_out_of_retention_halts_its_partition_alone() {
    let scene = Scene::new(2);
    scene.work_off();
    scene.send_to(0, &order("missed"));
    scene.cluster.delete_records(&scene.topics.input, 0, 2);
    assert_halts_alone(&scene, &mut scene.worker(), "has left the retention");
}

#[test]
fn a_panic_halts_its_partition_alone() {
    let scene = Scene::new(2);
    scene.send_to(0, &order("cursed"));
    let mut command = scene.command_of(env!("CARGO_BIN_EXE_ealp"), &["run"]);
    let mut worker = Worker::spawn(command.env("EALP_CRASH_AT", "panic:0"));
    assert_halts_alone(&scene, &mut worker, "a bug stopped its work");
}

#[test]
fn a_transaction_left_open_upstream_shows_as_lag_in_the_log_and_in_verify() {
    let scene = Scene::new(1);
    let mut worker = scene.worker();
    worker.await_restored(1);
    let platform = scene.cluster.writer(Some(&scene.topics.input));
    platform.begin();
    platform.write(
        &scene.topics.input,
        [Record::event(&fill("X", "1", "1", 1))],
    );
    scene.send(&order("A"));

    let verify = scene.run(&["verify"]).exits_with(1);
    verify
        .says("an open transaction at offset 0")
        .says("1 blocked");
    worker.await_log("open transaction holds back the input");
    await_series(&worker, &[r#"ealp_consumer_lag{partition="0"} 5"#]);
    assert!(gauge(&worker, "ealp_input_blocked_seconds") > 0.0);

    platform.abort();
    await_series(&worker, &[r#"ealp_input_blocked_seconds{partition="0"} 0"#]);
    scene.await_caught_up();
    assert_eq!(scene.revisions(), ["A/1"]);
}

#[test]
fn a_deleted_output_topic_and_an_order_that_never_completes_show_with_no_further_input() {
    let scene = Scene::new(1);
    scene.produce([Record::event(&fill("idle", "X1", "1", 1)).at(1_000)]);
    scene.work_off();
    let mut worker = scene.worker();
    worker.await_restored(1);
    assert!(gauge(&worker, "ealp_oldest_idle_order_age_seconds") > 3_600.0);
    let topic = &scene.topics.allocations;
    let lost = format!("ealp_topic_lost_timestamp_seconds{{topic={topic:?}}}");
    assert_eq!(gauge(&worker, &lost), 0.0);

    scene.cluster.delete_topic(topic);
    worker.await_log("an output topic was deleted");
    assert!(gauge(&worker, &lost) > 0.0);
}

#[test]
fn orders_are_still_counted_as_waiting_while_the_broker_is_away() {
    let mut broker = Broker::private(free_port(), BrokerOptions::default());
    let scene = Scene::on(&broker, 1);
    scene.send(&[completed("waits", 5)]);
    let worker = scene.worker();
    await_series(&worker, &["ealp_waiting_orders 1"]);
    broker.kill();
    worker.await_log("lost=true");
    await_series(&worker, &["ealp_owned_partitions 0"]);
    assert_eq!(gauge(&worker, "ealp_waiting_orders"), 1.0);
}

#[test]
fn stale_answers_about_the_ends_of_topics_do_not_take_a_partition_back() {
    let (proxy, broker) = Proxy::with_broker();
    let mut scene = Scene::on(&broker, 1);
    scene.set("kafka.brokers", &proxy.address());
    scene.send(&order("A"));
    scene.work_off();
    let then = jiff::Timestamp::now().as_millisecond();
    scene.send(&orders(&["B", "C"]));
    scene.work_off();
    // Or the group's offset alone would give a stale state away.
    scene.cluster.delete_group(&scene.group);

    proxy.make_ends_stale(Some(then));
    for command in [&["replay"][..], &["replay", "--rebuild"]] {
        scene
            .run(command)
            .exits_with(1)
            .says("has records past the end");
    }
    let (before, mut worker) = (proxy.stale_answers(), scene.worker());
    wait_until("stale answers", || proxy.stale_answers() >= before + 20);
    proxy.make_ends_stale(None);
    worker.await_restored(1);
    scene.send(&order("D"));
    scene.await_caught_up();
    assert_eq!(scene.revisions(), ["A/1", "B/1", "C/1", "D/1"]);

    // Nor does a close overtake the fills that such an answer hides.
    let source = Source::add(&mut scene, "fills", 1, &[]);
    source.write(&scene, order("E"));
    proxy.make_ends_stale(Some(then));
    let close = scene.run(&["close-day", "2026-03-17"]).exits_with(1);
    close.says("has records past the end");
}

#[test]
fn a_slow_restore_that_another_owner_and_compaction_overtake_is_no_damage() {
    let (proxy, broker) = Proxy::with_broker();
    let mut scene = Scene::on(&broker, 1);
    let (state, eager) = (
        scene.topics.state.clone(),
        [
            ("cleanup.policy", "compact"),
            ("segment.ms", "100"),
            ("min.cleanable.dirty.ratio", "0.01"),
        ],
    );
    scene.cluster.create_topic(&state, 1, &eager);
    scene.set("kafka.brokers", &proxy.address());
    scene.send(&order("A"));
    scene.work_off();
    let checkpoints = || {
        let records = scene.cluster.read(&state).into_iter();
        Vec::from_iter(records.filter(|it| it.key.as_deref() == Some(b"checkpoint")))
    };
    let last = checkpoints().pop().unwrap();

    let mut worker = None;
    let first_reading = proxy.hold_after(Api::Fetch, None, || worker = Some(scene.worker()));
    wait_until("compaction to take the checkpoint", || {
        let again = Record {
            timestamp: None,
            ..last.clone()
        };
        scene.cluster.produce(&state, [again]);
        checkpoints()[0].offset > last.offset
    });
    drop(first_reading);

    let mut worker = worker.unwrap();
    worker.await_restored(1);
    scene.send(&order("B"));
    scene.await_caught_up();
    assert_eq!(scene.revisions(), ["A/1", "B/1"]);
    let log = worker.log();
    assert!(
        log.contains("has had the partition") && !log.contains("halted"),
        "{log}"
    );
}

#[test]
#[ignore = "takes a minute; see docs/recovery.md"]
fn a_transaction_that_a_quota_makes_slower_than_its_timeout_commits() {
    let mut scene = Scene::without_topics(&Broker::shared().address());
    let roomy = [("max.message.bytes", "20000000")];
    scene.cluster.create_topic(&scene.topics.input, 1, &roomy);
    scene.set("kafka.properties.client.id", &scene.group.clone());
    Broker::shared().set_quota(&scene.group, 512 << 10);
    // It becomes a dead letter that does not compress.
    let mut value = vec![0; 15_000_000];
    fastrand::Rng::with_seed(1).fill(&mut value[1..]);
    scene.produce([Record::new("large", value)]);
    scene.send(&order("A"));
    scene.work_off();

    assert_eq!(scene.revisions(), ["A/1"]);
    let parts = scene.dead_letters();
    assert_eq!(
        parts[0].header("ealp-parts"),
        Some(&*parts.len().to_string())
    );
}
