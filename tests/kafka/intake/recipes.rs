//! The recipes of docs/connecting.md, as they stand there.

use std::path::Path;

use serde_json::json;

use super::{DATE, booked, scene, scheme};
use crate::support::{Process, Record, Scene, Worker, wait_until};

const MANUAL: &str = include_str!("../../../docs/connecting.md");

/// What every recipe comes to.
pub const BOOKED: &str = "A-1/1 F1:120 F2:180";

pub struct Recipe(&'static str);

impl Recipe {
    fn all() -> impl Iterator<Item = Self> {
        MANUAL.split("\n## ").skip(1).map(Self)
    }

    pub fn headed(heading: &str) -> Self {
        Self::all().find(|it| it.0.starts_with(heading)).unwrap()
    }

    pub fn block(&self, language: &str) -> Option<&'static str> {
        let (_, rest) = self.0.split_once(&format!("```{language}\n"))?;
        Some(rest.split_once("```")?.0)
    }

    /// Each topic, with a record on each line.
    pub fn records(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.0.split("\nOn `").skip(1).map(|text| {
            let (topic, rest) = text.split_once("`:\n\n```").unwrap();
            let (_language, rest) = rest.split_once('\n').unwrap();
            (topic, rest.split_once("```").unwrap().0)
        })
    }

    /// Writes its settings, and starts a worker with them.
    pub fn start(&self, scene: &Scene) -> Worker {
        scene.file("ealp.toml", self.block("toml").unwrap());
        Worker::spawn(&mut scene.command(&["run", "--config", "ealp.toml"]))
    }
}

fn follow(heading: &str) {
    let (recipe, mut scene) = (Recipe::headed(heading), scene());
    for (topic, lines) in recipe.records() {
        scene.cluster.create_topic(topic, 2, &[]);
        let record = |(line, number): (&str, i32)| Record {
            value: Some(line.into()),
            partition: Some(number % 2),
            ..Record::default()
        };
        scene
            .cluster
            .produce(topic, lines.lines().zip(0..).map(record));
    }
    let mut worker = recipe.start(&scene);
    worker.await_restored(4);
    scene.run(&["check", "--config", "ealp.toml"]).exits_with(0);
    if let Some(script) = recipe.block("sh") {
        let folder = Path::new(env!("CARGO_BIN_EXE_ealp")).parent().unwrap();
        scene.launch_through(&["env", &format!("PATH={}", folder.display())]);
        let mut shell = scene.command_of("/bin/sh", &["-ec", script]);
        Process::spawn(&mut shell).finish().exits_with(0);
    }
    wait_until("an allocation", || !scene.allocations().is_empty());
    scene.await_caught_up();
    assert_eq!(booked(&scene), [BOOKED]);
    assert_eq!(scene.allocations()[0].notional, "30550");
    assert_eq!(scene.dead_letters(), []);
}

#[test]
fn flat_json() {
    follow("Flat JSON");
}

#[test]
fn change_events() {
    follow("Change events");
}

#[test]
fn two_topics() {
    follow("Two topics");
}

#[test]
fn a_fix_drop_copy_with_schemes() {
    follow("A FIX drop copy with schemes");
}

/// The recipe for Avro meets Kafka in [`super::registry`].
#[test]
fn every_recipe_can_be_tried_on_a_file() {
    assert_eq!(
        Recipe::all().count(),
        5,
        "a new recipe needs a test on Kafka"
    );
    let scene = scene();
    for recipe in Recipe::all() {
        let settings = recipe.block("toml").unwrap();
        scene.file("ealp.toml", settings);
        let mut arguments = vec!["allocate", "--config=ealp.toml", "--output=json"];
        for (topic, lines) in recipe.records() {
            let heading = format!("]\ntopic = {topic:?}");
            let (before, _) = settings.split_once(&heading).unwrap();
            let (_, name) = before.rsplit_once("[sources.").unwrap();
            scene.file(topic, lines);
            arguments.extend([topic, "--source", name]);
        }
        if recipe.block("sh").is_some() {
            let close = json!({"trade_date": DATE, "day_closed": {}});
            scene.file("events", format!("{}\n{close}\n", scheme()));
            arguments.extend(["events", "--source", ""]);
        }
        let results = scene.run(&arguments).exits_with(0).json_lines();
        assert_eq!(results.len(), 1);
        assert_eq!(results[0]["allocation"]["notional"], "30550");
    }
}

#[test]
fn trying_a_filter_names_a_field_that_it_never_fills() {
    let (recipe, scene) = (Recipe::headed("Flat JSON"), scene());
    scene.file("records", recipe.records().next().unwrap().1);
    let log = |settings: &str| {
        scene.file("ealp.toml", settings);
        let tried = scene.run(&["allocate", "records", "--config=ealp.toml", "--source=oms"]);
        tried.exits_with(0).stderr
    };
    let settings = recipe.block("toml").unwrap();
    assert!(!log(settings).contains("gives null"));
    let misspelt = log(&settings.replace(".ticker", ".tikcer"));
    assert!(
        misspelt.contains(r#"null for "details.symbol" every time"#),
        "{misspelt}"
    );
}
