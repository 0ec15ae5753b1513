//! The processes that are measured.

use std::fs::{self, File};
use std::process::{Child, Command};

use anyhow::{Context, Result, bail};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

use crate::Options;
use crate::broker::COMPRESSION;
use crate::trial::Topics;

/// The unit of the times in `/proc`, on every Linux.
const TICKS_PER_SECOND: f64 = 100.0;

/// `--peer` overrides any of these.
const PEER_DEFAULTS: [&str; 4] = [
    "-Xmx96m",
    "-XX:+UseSerialGC",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "store=rocksdb",
];

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    Consume,
    Streams,
    Ealp,
    BestFit,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::Consume => "consume loop",
            Kind::Streams => "Kafka Streams",
            Kind::Ealp => "ealp, ealp",
            Kind::BestFit => "ealp, best-fit",
        }
    }
}

/// A running process. Dropping it kills it.
pub struct Contender {
    process: Child,
    /// Holds its log, and the peer's stores.
    folder: TempDir,
}

impl Contender {
    /// `peer` adds to the peer's properties.
    pub fn start(kind: Kind, topics: &Topics, options: &Options, peer: &[String]) -> Result<Self> {
        let folder = TempDir::with_prefix("ealp-compare.")?;
        let mut command = match kind {
            Kind::Consume => consume_loop(topics)?,
            Kind::Streams => streams(topics, &folder, &[&options.peer, peer].concat()),
            Kind::Ealp => ealp(topics, options, "ealp"),
            Kind::BestFit => ealp(topics, options, "best-fit"),
        };
        let log = File::create(folder.path().join("log"))?;
        let process = command.stdout(log.try_clone()?).stderr(log).spawn();
        Ok(Self {
            process: process.with_context(|| format!("starting {}", kind.name()))?,
            folder,
        })
    }

    /// Fails, with the process's log, if it has ended.
    pub fn check(&mut self) -> Result<()> {
        if let Some(status) = self.process.try_wait()? {
            bail!("a contender ended ({status}):\n{}", self.log());
        }
        Ok(())
    }

    /// Has it leave its group, so that the next need not wait for its session to time out.
    pub fn stop(mut self) -> Result<()> {
        kill(
            Pid::from_raw(self.process.id().cast_signed()),
            Signal::SIGTERM,
        )?;
        self.process.wait()?;
        Ok(())
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }

    /// User and system time of all its threads.
    pub fn cpu_seconds(&self) -> Result<f64> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.process.id()))?;
        let (_, after_name) = stat.rsplit_once(") ").context("an unknown /proc format")?;
        let mut ticks = 0.0;
        for field in after_name.split(' ').skip(11).take(2) {
            ticks += field.parse::<f64>()?;
        }
        Ok(ticks / TICKS_PER_SECOND)
    }

    pub fn resident_megabytes(&self) -> Result<f64> {
        self.megabytes("VmRSS:")
    }

    pub fn peak_megabytes(&self) -> Result<f64> {
        self.megabytes("VmHWM:")
    }

    fn megabytes(&self, field: &str) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id()))?;
        let line = status.lines().find_map(|line| line.strip_prefix(field));
        let kibibytes = line.with_context(|| format!("no {field} in /proc"))?;
        Ok(kibibytes.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0 / 1e6)
    }
}

impl Drop for Contender {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn consume_loop(topics: &Topics) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["--bench", "consume-loop", &topics.brokers, &topics.group]);
    command.arg(&topics.input);
    Ok(command)
}

fn streams(topics: &Topics, folder: &TempDir, changes: &[String]) -> Command {
    let build = concat!(env!("CARGO_MANIFEST_DIR"), "/target/streams");
    let changes = changes.iter().map(String::as_str);
    let (java_options, properties): (Vec<_>, Vec<_>) =
        (PEER_DEFAULTS.into_iter().chain(changes)).partition(|it| it.starts_with('-'));
    let mut command = Command::new("java");
    command
        // RocksDB unpacks its library there, and a killed process does not clean up.
        .arg(format!("-Djava.io.tmpdir={}", folder.path().display()))
        .args(java_options)
        .args(["-cp", &format!("{build}/classes:{build}/dependency/*")])
        .arg("ealp.streams.Main")
        .arg(format!("bootstrap.servers={}", topics.brokers))
        .arg(format!("application.id={}", topics.group))
        .arg(format!("input={}", topics.input))
        .arg(format!("output={}", topics.output))
        .arg(format!("producer.compression.type={COMPRESSION}"))
        .args(properties);
    command
}

/// Nothing is tuned: these settings only name things.
fn ealp(topics: &Topics, options: &Options, method: &str) -> Command {
    let own = |name| format!("{}-{name}", topics.group);
    let mut command = Command::new(&options.ealp);
    command
        .arg("run")
        .env("EALP_ALLOCATION__METHOD", method)
        .env("EALP_HTTP__LISTEN", "127.0.0.1:0")
        .env("EALP_KAFKA__BROKERS", &topics.brokers)
        .env("EALP_KAFKA__GROUP_ID", &topics.group)
        .env("EALP_TOPICS__INPUT", &topics.input)
        .env("EALP_TOPICS__ALLOCATIONS", &topics.output)
        .env("EALP_TOPICS__EXCEPTIONS", own("exceptions"))
        .env("EALP_TOPICS__DEAD_LETTERS", own("dead-letters"))
        .env("EALP_TOPICS__STATE", own("state"));
    if topics.is_source {
        let mapping = concat!(env!("CARGO_MANIFEST_DIR"), "/config/demo/oms.jq");
        command
            .env("EALP_SOURCES__OMS__TOPIC", &topics.input)
            .env("EALP_SOURCES__OMS__MAP_FILE", mapping)
            .env("EALP_INTAKE__PARTITIONS", topics.partitions.to_string())
            .env("EALP_TOPICS__INPUT", topics.mapped());
    }
    command
}
