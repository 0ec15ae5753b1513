//! Metrics, alerts and the dashboard, with a real Prometheus.

use std::fs::{File, read_to_string};
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Process, Record, Scene, Source, Worker, events, free_port, wait_until};

const TOP: &str = env!("CARGO_MANIFEST_DIR");

fn read(path: &str) -> String {
    read_to_string(format!("{TOP}/{path}")).unwrap()
}

fn promtool(arguments: &[&str]) -> Command {
    let mut command = Command::new("promtool");
    command.current_dir(TOP).args(arguments);
    command
}

fn succeeds(command: &mut Command) -> String {
    let output = command
        .output()
        .expect("promtool is missing; tests/run installs it");
    assert!(output.status.success(), "{command:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// The value of the first series that starts with `name`.
#[track_caller]
pub fn gauge(worker: &Worker, name: &str) -> f64 {
    let metrics = worker.get("/metrics").1;
    let line = metrics.lines().find(|it| it.starts_with(name)).expect(name);
    line.rsplit(' ').next().unwrap().parse().unwrap()
}

pub fn await_series(worker: &Worker, lines: &[&str]) {
    for line in lines {
        wait_until(line, || {
            worker.get("/metrics").1.lines().any(|it| it == *line)
        });
    }
}

#[test]
fn every_alert_is_valid_tested_and_in_the_runbook() {
    succeeds(&mut promtool(&[
        "check",
        "rules",
        "config/prometheus/alerts.yml",
    ]));
    succeeds(&mut promtool(&[
        "test",
        "rules",
        "config/prometheus/alerts.test.yml",
    ]));
    let (rules, tests) = (
        read("config/prometheus/alerts.yml"),
        read("config/prometheus/alerts.test.yml"),
    );
    let alerts: Vec<_> = rules
        .lines()
        .filter_map(|it| it.trim().strip_prefix("- alert: "))
        .collect();
    assert!(!alerts.is_empty());
    for alert in alerts {
        assert!(
            tests.contains(&format!("alertname: {alert}\n")),
            "{alert} has no test"
        );
        assert!(rules.contains(&format!("docs/operating.md#{}\n", alert.to_lowercase())));
        assert!(
            read("docs/operating.md").contains(&format!("### {alert}\n")),
            "{alert} has no entry"
        );
    }
}

#[test]
fn metrics_start_at_zero_count_what_was_committed_and_are_documented() {
    let scene = Scene::new(1);
    let worker = scene.worker();
    await_series(
        &worker,
        &[
            r#"ealp_allocations_total{action="cancel",method="ealp"} 0"#,
            r#"ealp_dead_letters_total{reason="too_late"} 0"#,
            "ealp_allocation_latency_seconds_count 0",
        ],
    );

    // A transaction leaves a marker after the last record, which must not count as lag.
    let platform = scene.cluster.writer(Some(&scene.topics.input));
    let others = [
        events::fill("open", "X", "1", 1),
        events::completed("waits", 5),
    ];
    let sent = events::orders(&["A", "A"]).into_iter().chain(others);
    platform.begin();
    platform.write(
        &scene.topics.input,
        sent.map(|it| Record::event(&it))
            .chain([Record::new("A", "{")]),
    );
    platform.commit();
    await_series(
        &worker,
        &[
            r#"ealp_events_total{kind="fill"} 3"#,
            "ealp_repeats_total 4",
            r#"ealp_allocations_total{action="new",method="best-fit"} 1"#,
            r#"ealp_proven_optimal_total{method="best-fit"} 1"#,
            r#"ealp_dead_letters_total{reason="malformed"} 1"#,
            r#"ealp_solver_duration_seconds_bucket{le="+Inf"} 1"#,
            "ealp_open_orders 1",
            "ealp_waiting_orders 1",
            r#"ealp_consumer_lag{partition="0"} 0"#,
        ],
    );

    let metrics = worker.get("/metrics").1;
    succeeds(
        promtool(&["check", "metrics"]).stdin(File::open(scene.file("metrics", &metrics)).unwrap()),
    );
    let manual = read("docs/operating.md");
    for name in metrics
        .lines()
        .filter_map(|it| it.strip_prefix("# TYPE ")?.split(' ').next())
    {
        assert!(
            name.starts_with("process_") || manual.contains(&format!("`{name}`")),
            "{name} is not in the docs"
        );
    }
}

#[test]
fn a_revoked_partition_leaves_no_lag_behind() {
    let scene = Scene::new(2);
    let lags = |worker: &Worker| {
        worker
            .get("/metrics")
            .1
            .matches("ealp_consumer_lag{")
            .count()
    };
    let first = scene.worker();
    wait_until("the lag of both partitions", || lags(&first) == 2);
    let second = scene.worker();
    wait_until("the lag of one partition each", || {
        (lags(&first), lags(&second)) == (1, 1)
    });
}

#[test]
fn prometheus_has_data_for_every_panel_of_the_dashboard() {
    let mut scene = Scene::new(1);
    Source::add(&mut scene, "oms", 1, &[]);
    let (worker, address) = (scene.worker(), format!("127.0.0.1:{}", free_port()));
    let scrape = json!({"job_name": "ealp", "scrape_interval": "500ms", "static_configs": [{"targets": [worker.address]}]});
    let settings = scene.file(
        "prometheus.yml",
        json!({"scrape_configs": [scrape]}).to_string(),
    );
    let _prometheus = Process::spawn(Command::new("prometheus").args([
        format!("--config.file={}", settings.display()),
        format!(
            "--storage.tsdb.path={}",
            settings.with_file_name("series").display()
        ),
        format!("--web.listen-address={address}"),
    ]));

    let dashboard: Value =
        serde_json::from_str(&read("config/grafana/dashboards/ealp.json")).unwrap();
    let panels = dashboard["panels"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|it| it["type"] != "row");
    let queries: Vec<_> = panels
        .flat_map(|panel| panel["targets"].as_array().unwrap())
        .collect();
    assert!(!queries.is_empty());
    let mut orders = 0;
    for query in queries {
        let query = query["expr"]
            .as_str()
            .unwrap()
            .replace("$job", "ealp")
            .replace("$__rate_interval", "5m");
        wait_until(&query, || {
            orders += 1;
            scene.send(&events::order(&format!("A-{orders}")));
            let answer =
                promtool(&["query", "instant", &format!("http://{address}"), &query]).output();
            let answer = String::from_utf8(answer.unwrap().stdout).unwrap();
            answer.contains("=>") && !answer.contains("NaN")
        });
    }
}
