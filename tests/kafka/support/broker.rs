//! Real Kafka brokers, run through `tests/kafka/broker`.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

use super::free_port;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/kafka/broker");

/// Runs a command until standard input closes. The kernel closes it however the test process
/// ends, so no broker outlives it, not even the shared one, which is never dropped.
const UNTIL_INPUT_CLOSES: &str = r#""$@" & exec >&-; read -r _; kill $! 2>/dev/null; wait"#;

/// What sets a private broker apart. `tests/kafka/broker` describes each.
#[derive(Clone, Default)]
pub struct BrokerOptions {
    /// Lines such as `name=value`.
    pub properties: Vec<String>,
    pub format_arguments: Vec<String>,
    pub java_options: Option<String>,
    /// Each `TOPIC:PARTITIONS`.
    pub topics: Vec<String>,
    /// The [`Broker::folder`] of another, whose cluster this one joins.
    pub join: Option<PathBuf>,
}

pub struct Broker {
    port: u16,
    options: BrokerOptions,
    data: Option<TempDir>,
    running: Option<Running>,
}

struct Running {
    supervisor: Child,
    java: Pid,
}

impl Broker {
    /// The broker of all tests that do it no harm.
    pub fn shared() -> &'static Self {
        static SHARED: LazyLock<Broker> =
            LazyLock::new(|| Broker::launch(free_port(), BrokerOptions::default(), None));
        &SHARED
    }

    /// A broker of the test's own, which keeps its data through [`Self::kill`].
    pub fn private(port: u16, options: BrokerOptions) -> Self {
        Self::launch(port, options, Some(TempDir::new().unwrap()))
    }

    fn launch(port: u16, options: BrokerOptions, data: Option<TempDir>) -> Self {
        let mut broker = Self {
            port,
            options,
            data,
            running: None,
        };
        broker.start();
        broker
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// Starts a broker that was killed, and returns when it is ready.
    pub fn start(&mut self) {
        let mut command = Command::new("bash");
        command
            .args(["-c", UNTIL_INPUT_CLOSES, "supervisor", SCRIPT])
            .arg(self.port.to_string())
            .args(&self.options.topics)
            .env("BROKER_PROPERTIES", self.options.properties.join("\n"))
            .env(
                "BROKER_FORMAT_ARGUMENTS",
                self.options.format_arguments.join("\n"),
            )
            .env_remove("BROKER_DATA")
            .env("BROKER_JOIN", self.options.join.clone().unwrap_or_default())
            .envs(self.data.iter().map(|data| ("BROKER_DATA", data.path())))
            .envs((self.options.java_options.iter()).map(|it| ("BROKER_JAVA_OPTIONS", it)));
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut supervisor = command.spawn().unwrap();
        let mut line = String::new();
        let mut output = BufReader::new(supervisor.stdout.take().unwrap());
        output.read_line(&mut line).unwrap();
        let java = line
            .split(", ")
            .find_map(|field| field.strip_prefix("process ")?.parse().ok())
            .map(Pid::from_raw);
        let Some(java) = java else {
            supervisor.wait().unwrap();
            panic!("Kafka did not start; `tests/run` installs what it needs");
        };
        self.running = Some(Running { supervisor, java });
    }

    /// Ends the broker with SIGKILL.
    pub fn kill(&mut self) {
        if let Some(mut running) = self.running.take() {
            // It fails only when the broker is gone already.
            let _ = kill(running.java, Signal::SIGKILL);
            running.supervisor.wait().unwrap();
        }
    }

    /// Where a private broker keeps its data.
    pub fn folder(&self) -> &Path {
        self.data.as_ref().unwrap().path()
    }

    /// What a private broker has logged since it last started.
    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder().join("server.log")).unwrap()
    }

    /// Limits what the producers with a client id may write.
    pub fn set_quota(&self, client_id: &str, bytes_a_second: u64) {
        let mut tool = Self::tool("org.apache.kafka.tools.ConfigCommand");
        tool.args(["--bootstrap-server", &self.address(), "--alter"]);
        tool.args(["--entity-type", "clients", "--entity-name", client_id]);
        tool.args([
            "--add-config",
            &format!("producer_byte_rate={bytes_a_second}"),
        ]);
        let output = tool.output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }

    /// A command that runs one of Kafka's tools, such as `org.apache.kafka.tools.AclCommand`.
    pub fn tool(class: &str) -> Command {
        let found = Command::new(SCRIPT).arg("--class-path").output().unwrap();
        assert!(found.status.success(), "no Kafka; try `tests/run`");
        let class_path = String::from_utf8(found.stdout).unwrap();
        let mut command = Command::new("java");
        command.args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp"]);
        command.args([class_path.trim_end(), class]);
        command
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        self.kill();
    }
}
