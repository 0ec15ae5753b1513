//! One test's topics, group and settings.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::Value;
use tempfile::TempDir;

use super::{Broker, Cluster, Finished, Process, Record, Worker, v1, wait_until};

pub struct Topics {
    pub input: String,
    pub allocations: String,
    pub exceptions: String,
    pub dead_letters: String,
    pub state: String,
}

/// Names that no other test uses, and the settings that lead `ealp` to them.
pub struct Scene {
    pub cluster: Cluster,
    pub group: String,
    pub topics: Topics,
    variables: BTreeMap<String, String>,
    /// The words that go before `ealp` on each command line.
    launcher: Vec<String>,
    folder: TempDir,
}

impl Scene {
    /// A scene on the shared broker. Of its topics only the input exists.
    pub fn new(partitions: i32) -> Self {
        Self::on(Broker::shared(), partitions)
    }

    pub fn on(broker: &Broker, partitions: i32) -> Self {
        let scene = Self::without_topics(&broker.address());
        (scene.cluster).create_topic(&scene.topics.input, partitions, &[]);
        scene
    }

    /// A scene whose broker need not be running.
    pub fn without_topics(brokers: &str) -> Self {
        static SCENES: AtomicU32 = AtomicU32::new(0);
        let group = format!("scene{}", SCENES.fetch_add(1, Ordering::Relaxed));
        let mut variables = BTreeMap::new();
        let mut topic = |key: &str| {
            let name = format!("{group}.{}", key.replace('_', "-"));
            variables.insert(variable(&format!("topics.{key}")), name.clone());
            name
        };
        let topics = Topics {
            input: topic("input"),
            allocations: topic("allocations"),
            exceptions: topic("exceptions"),
            dead_letters: topic("dead_letters"),
            state: topic("state"),
        };
        let mut scene = Self {
            cluster: Cluster::at(brokers),
            group: group.clone(),
            topics,
            variables,
            launcher: Vec::new(),
            folder: TempDir::new().unwrap(),
        };
        scene.set("kafka.brokers", brokers);
        scene.set("kafka.group_id", &group);
        // So that a killed worker is soon missed, and a rebalance soon noticed.
        scene.set("kafka.properties.session.timeout.ms", "4000");
        scene.set("kafka.properties.heartbeat.interval.ms", "300");
        scene
    }

    /// Gives a setting, such as `book.retention` or `kafka.properties.linger.ms`, to every
    /// command that starts from now on.
    pub fn set(&mut self, key: &str, value: &str) {
        self.variables.insert(variable(key), value.into());
    }

    pub fn unset(&mut self, key: &str) {
        self.variables.remove(&variable(key));
    }

    /// Starts every command from now on through one more program, such as `env NAME=value`, which
    /// must replace itself with the rest of its arguments.
    pub fn launch_through(&mut self, words: &[&str]) {
        self.launcher.extend(words.iter().map(|&it| it.into()));
    }

    /// Writes a file that lasts as long as the scene.
    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, contents).unwrap();
        path
    }

    /// `ealp` with this scene's settings and no others. `TEST_BINARY` may name another build.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let binary = std::env::var_os("TEST_BINARY").unwrap_or(env!("CARGO_BIN_EXE_ealp").into());
        self.command_of(binary, arguments)
    }

    pub fn command_of(&self, binary: impl AsRef<Path>, arguments: &[&str]) -> Command {
        let launcher = self.launcher.iter().map(PathBuf::from);
        let mut words = launcher.chain([std::path::absolute(binary).unwrap()]);
        let mut command = Command::new(words.next().unwrap());
        command.args(words);
        for (name, _) in std::env::vars_os() {
            if name.as_encoded_bytes().starts_with(b"EALP_") {
                command.env_remove(name);
            }
        }
        command.args(arguments).envs(&self.variables);
        command.current_dir(&self.folder);
        command
    }

    /// Runs a command to its end.
    #[track_caller]
    pub fn run(&self, arguments: &[&str]) -> Finished {
        Process::spawn(&mut self.command(arguments)).finish()
    }

    /// Starts `ealp run`, and does not wait for it.
    pub fn worker(&self) -> Worker {
        Worker::spawn(&mut self.command(&["run"]))
    }

    /// Publishes events as JSON, keyed by order id.
    pub fn send<'a>(&self, events: impl IntoIterator<Item = &'a Value>) {
        self.produce(events.into_iter().map(Record::event));
    }

    /// Like [`Self::send`], to one partition whatever the keys.
    pub fn send_to<'a>(&self, partition: i32, events: impl IntoIterator<Item = &'a Value>) {
        let records = events.into_iter().map(Record::event);
        self.produce(records.map(|it| it.on_partition(partition)));
    }

    /// Publishes records to the input topic.
    pub fn produce(&self, records: impl IntoIterator<Item = Record>) {
        self.cluster.produce(&self.topics.input, records);
    }

    /// The group's offset on each input partition, or zero.
    pub fn committed(&self) -> Vec<i64> {
        let group = self.cluster.consumer(&self.group);
        self.cluster.committed(&group, &self.topics.input)
    }

    /// Waits until the group has committed all the input that there is now.
    #[track_caller]
    pub fn await_caught_up(&self) {
        let ends = self.cluster.ends(&self.topics.input);
        let group = self.cluster.consumer(&self.group);
        wait_until("the group to catch up", || {
            let committed = self.cluster.committed(&group, &self.topics.input);
            committed.iter().zip(&ends).all(|(at, end)| at >= end)
        });
    }

    /// Runs a worker until it has caught up, and stops it.
    #[track_caller]
    pub fn work_off(&self) {
        let mut worker = self.worker();
        worker.await_restored(self.cluster.partitions(&self.topics.input) as usize);
        self.await_caught_up();
        worker.stop();
    }

    pub fn allocations(&self) -> Vec<v1::Allocation> {
        let records = self.cluster.read(&self.topics.allocations);
        records.iter().map(Record::decode).collect()
    }

    /// Each published allocation as `ORDER/REVISION`, by order and then as a consumer reads them.
    pub fn revisions(&self) -> Vec<String> {
        let mut allocations = self.allocations();
        allocations.sort_by(|left, right| left.order_id.cmp(&right.order_id));
        let name = |it: &v1::Allocation| format!("{}/{}", it.order_id, it.revision);
        allocations.iter().map(name).collect()
    }

    pub fn exceptions(&self) -> Vec<v1::OrderException> {
        let records = self.cluster.read(&self.topics.exceptions);
        records.iter().map(Record::decode).collect()
    }

    pub fn dead_letters(&self) -> Vec<Record> {
        self.cluster.read(&self.topics.dead_letters)
    }
}

fn variable(key: &str) -> String {
    let name = match key.strip_prefix("kafka.properties.") {
        Some(property) => format!("kafka__properties__{}", property.replace('.', "_")),
        None => key.replace('.', "__"),
    };
    format!("EALP_{}", name.to_uppercase())
}
