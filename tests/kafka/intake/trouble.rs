//! What the intake cannot take in is said, and the remedy that it gives works.

use super::{DATE, booked, scene};
use crate::monitoring::{await_series, gauge};
use crate::support::{Process, Record, Source, events, wait_until};

#[test]
fn redrive_maps_a_dead_letter_again_under_the_mended_mapping() {
    let map = |price| {
        format!(
            "{{order_id: $key, trade_date: ($timestamp | date_in(\"UTC\")), completed: {{
                fills: [{{exec_id: .id, price: {price}, quantity: .qty}}],
                instruction: {{accounts: [{{account: $headers.fund, weight: 1}}]}}}}}}"
        )
    };
    let mut scene = scene();
    let oms = Source::add(&mut scene, "oms", 1, &[("map", &map(".px"))]);
    let trace = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";
    let record = |order: &str, value: &str| {
        (Record::new(order, value).with_header("fund", "F1")).with_header("traceparent", trace)
    };
    let renamed = r#"{"id":"e1","lastPx":10,"qty":7}"#;
    let records = [
        record("A", r#"{"id":"e1","px":10,"qty":5}"#),
        record("B", renamed),
    ];
    scene.cluster.produce(&oms.topic, records);
    let worker = scene.worker();
    oms.await_worked_off(&scene);
    await_series(
        &worker,
        &[r#"ealp_source_dead_letters_total{source="oms"} 1"#],
    );
    let letter = scene.dead_letters().remove(0);
    assert_eq!(letter.bytes(), renamed.as_bytes());
    assert_eq!(letter.header("ealp-topic"), Some(&*oms.topic));
    assert!(
        letter
            .header("ealp-detail")
            .unwrap()
            .contains("price is missing")
    );

    let mut without_settings = scene.command(&["redrive"]);
    (without_settings.env_remove("EALP_SOURCES__OMS__TOPIC")).env_remove("EALP_SOURCES__OMS__MAP");
    let refused = Process::spawn(&mut without_settings).finish();
    refused.exits_with(1).says("which these settings lack");
    scene.run(&["redrive"]).exits_with(1).says("1 failed again");
    let close = scene.run(&["close-day", DATE]).exits_with(0);
    close.says("1 dead letters since");
    let orders = scene.run(&["orders"]).exits_with(0);
    orders.says("have not been redriven: 1");
    scene.set("sources.oms.map", &map("(.px // .lastPx)"));
    scene.run(&["redrive"]).says("`ealp redrive --again`");
    for returned in ["1 returned,", "0 returned,"] {
        scene
            .run(&["redrive", "--again"])
            .exits_with(0)
            .says(returned);
    }
    scene.await_caught_up();

    assert_eq!(booked(&scene), ["A/1 F1:5", "B/1 F1:7"]);
    let close = scene.run(&["close-day", DATE]).exits_with(0);
    for said in [close.stderr, scene.run(&["orders"]).exits_with(0).stderr] {
        assert!(!said.contains("dead letters"), "{said}");
    }
    for allocation in scene.cluster.read(&scene.topics.allocations) {
        assert_eq!(allocation.header("traceparent"), Some(trace));
    }
    scene.run(&["verify"]).exits_with(0);
}

#[test]
fn a_source_that_is_missing_or_has_lost_records_or_offsets_waits_alone_and_says_why() {
    let mut scene = scene();
    scene.set("intake.partitions", "1");
    let [sound, trimmed, forgotten] =
        ["sound", "trimmed", "forgotten"].map(|it| Source::add(&mut scene, it, 1, &[]));
    let write = |source: &Source, order: &str| source.write(&scene, events::order(order));
    let mut worker = scene.worker();
    for (source, order) in [(&trimmed, "A"), (&forgotten, "B")] {
        write(source, order);
        source.await_worked_off(&scene);
    }
    worker.stop();
    write(&trimmed, "DELETED");
    write(&trimmed, "C");
    scene.cluster.delete_records(&trimmed.topic, 0, 8);
    write(&forgotten, "D");
    scene.cluster.delete_group(&forgotten.group);
    write(&sound, "E");
    let missing = Source::without_topic(&mut scene, "missing", &[]);

    let mut worker = scene.worker();
    let mut check = scene
        .run(&["check"])
        .exits_with(1)
        .says("sound has 1 partition");
    for (name, cause) in [
        ("trimmed", "so records were deleted unread"),
        ("forgotten", "has been read up to offset 4 of partition 0"),
        ("missing", "correct sources.missing.topic"),
    ] {
        worker.await_log(cause);
        check = check.says(cause);
        await_series(
            &worker,
            &[&format!("ealp_source_stalled{{source=\"{name}\"}} 1")],
        );
    }
    sound.await_worked_off(&scene);
    assert_eq!(scene.revisions(), ["A/1", "B/1", "E/1"]);
    worker.stop();

    scene
        .cluster
        .set_offset(&trimmed.group, &trimmed.topic, 0, 8);
    scene
        .cluster
        .set_offset(&forgotten.group, &forgotten.topic, 0, 4);
    let worker = scene.worker();
    worker.await_log("correct sources.missing.topic");
    scene
        .cluster
        .create_topic(&missing.topic, 1, &[("cleanup.policy", "compact")]);
    (scene.cluster).produce(&missing.topic, events::order("F").iter().map(Record::event));
    for source in [&trimmed, &forgotten, &missing] {
        source.await_worked_off(&scene);
        let stalled = format!("ealp_source_stalled{{source=\"{}\"}}", source.name);
        wait_until("the source to be well", || gauge(&worker, &stalled) == 0.0);
    }
    assert_eq!(
        scene.revisions(),
        ["A/1", "B/1", "C/1", "D/1", "E/1", "F/1"]
    );
    assert_eq!(forgotten.assert_taken_in_once(&scene), 8);
    scene
        .run(&["check"])
        .exits_with(0)
        .says("missing is compacted");
}
