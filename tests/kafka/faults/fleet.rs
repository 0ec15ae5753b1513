//! The workers of a run. Each has a client id of its own, by which the proxy knows it.

use std::collections::BTreeMap;
use std::process::Command;

use fastrand::Rng;
use rdkafka::consumer::BaseConsumer;

use super::evidence::Evidence;
use crate::support::{Finished, Process, Scene, Source, Worker, wait_for, wait_until};

pub struct Fleet<'a> {
    scene: &'a Scene,
    source: Option<&'a Source>,
    evidence: &'a Evidence,
    /// The first is the `allocation.method` of those that start.
    methods: [&'static str; 2],
    /// Reads the group's offsets.
    group: BaseConsumer,
    workers: BTreeMap<String, Worker>,
    started: u32,
}

impl<'a> Fleet<'a> {
    pub fn new(scene: &'a Scene, source: Option<&'a Source>, evidence: &'a Evidence) -> Self {
        Self {
            scene,
            source,
            evidence,
            methods: ["best-fit", "ealp"],
            group: scene.cluster.consumer(&scene.group),
            workers: BTreeMap::new(),
            started: 0,
        }
    }

    pub fn size(&self) -> usize {
        self.workers.len()
    }

    /// The client id that the next worker will have.
    pub fn next_name(&self) -> String {
        format!("worker{}", self.started)
    }

    pub fn join(&mut self) {
        let name = self.next_name();
        let worker = self.spawn(self.scene.command(&["run"]));
        self.workers.insert(name, worker);
    }

    /// Starts a worker that is not expected to last, so the fleet does not keep it.
    pub fn spawn(&mut self, mut command: Command) -> Worker {
        let name = self.next_name();
        command.env("EALP_KAFKA__PROPERTIES__CLIENT_ID", &name);
        self.started += 1;
        let mut worker = Worker::spawn(command.env("EALP_ALLOCATION__METHOD", self.methods[0]));
        worker.transcript = Some(self.evidence.folder.join(name + ".log"));
        worker
    }

    /// Runs a command with the workers' settings, for as long as the input's length makes it take.
    pub fn run(&self, arguments: &[&str]) -> Finished {
        let mut command = self.scene.command(arguments);
        let mut process = Process::spawn(command.env("EALP_ALLOCATION__METHOD", self.methods[0]));
        let name = format!("{}-before-{}.log", arguments[0], self.next_name());
        process.transcript = Some(self.evidence.folder.join(name));
        loop {
            let said = process.log().len();
            wait_until("a command to get on", || {
                process.status().is_some() || process.log().len() > said
            });
            if process.status().is_some() {
                return process.finish();
            }
        }
    }

    /// The same, and again if it fails, as an operator would after an outage. The run's log says so.
    pub fn run_to_success(&self, arguments: &[&str]) {
        for is_last in [false, false, true] {
            // A stopped worker's session has to time out first.
            let finished = wait_for("the group to be empty", || {
                Some(self.run(arguments)).filter(|it| !it.stderr.contains("is live"))
            });
            if finished.code == Some(0) || is_last {
                finished.exits_with(0);
                return;
            }
            let cause = finished.stderr.lines().last().unwrap_or_default();
            (self.evidence).say(format!("{arguments:?} has failed: {cause}"));
        }
    }

    pub fn change_method(&mut self) {
        self.methods.reverse();
    }

    pub fn names(&self) -> Vec<String> {
        self.workers.keys().cloned().collect()
    }

    pub fn stop(&mut self, name: &str) {
        let mut worker = self.take(name);
        // One that has only just been started cannot handle a signal yet.
        worker.await_log("starting");
        worker.stop();
    }

    /// None for a worker that has been taken, whose last requests can still be on their way.
    pub fn named(&mut self, name: &str) -> Option<&mut Worker> {
        self.workers.get_mut(name)
    }

    pub fn take(&mut self, name: &str) -> Worker {
        self.workers.remove(name).unwrap()
    }

    pub fn take_any(&mut self, random: &mut Rng) -> Worker {
        let name = random.choice(self.workers.keys()).unwrap().clone();
        self.take(&name)
    }

    /// Waits until every partition has committed once more.
    pub fn await_progress(&mut self) {
        let before = self.committed();
        wait_until("every partition to commit", || {
            self.assert_alive();
            let now = self.committed();
            now.iter().zip(&before).all(|(now, before)| now > before)
        });
    }

    /// The offsets of the input's partitions, and then of the source's.
    fn committed(&self) -> Vec<i64> {
        let scene = self.scene;
        let mut offsets = scene.cluster.committed(&self.group, &scene.topics.input);
        offsets.extend(self.source.iter().flat_map(|it| it.committed(scene)));
        offsets
    }

    /// Only growth gives a worker a reason to stop by itself, and nothing a reason to halt a partition.
    pub fn assert_alive(&mut self) {
        for (name, worker) in &mut self.workers {
            assert_eq!(worker.status(), None, "{name} stopped by itself");
            assert!(
                !worker.log().contains("halted: "),
                "{name} halted a partition"
            );
        }
    }
}
