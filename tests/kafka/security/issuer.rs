//! The issuer of the tokens that the secured broker accepts.

use std::path::Path;
use std::process::Command;

use crate::support::{Process, Scene, free_port};

pub const SCRIPT: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/kafka/security/issuer.py"
);

/// How the header and the claims of any JWT begin.
pub const START_OF_A_TOKEN: &str = "eyJ";

/// Runs `issuer.py` among the secured broker's `files`.
fn spawn(files: &Path, arguments: &[&str]) -> Process {
    let mut python = Command::new("python3");
    Process::spawn(python.arg(SCRIPT).args(arguments).current_dir(files))
}

pub fn keys(files: &Path) -> String {
    spawn(files, &["keys"]).finish().exits_with(0).stdout
}

pub fn token(files: &Path, seconds: i32, audience: &str) -> String {
    let mut issuer = spawn(files, &["token", &seconds.to_string(), audience]);
    issuer.finish().exits_with(0).stdout
}

/// An OIDC token endpoint, whose certificate the broker's CA has signed.
pub struct Endpoint {
    port: u16,
    running: Option<Process>,
}

impl Endpoint {
    /// Leads `scene` to an endpoint that is not yet running. It does not say which CA to trust.
    pub fn for_scene(scene: &mut Scene, files: &Path) -> Self {
        let port = free_port();
        let secret = files.join("password");
        for (name, value) in [
            ("method", "oidc"),
            ("token.endpoint.url", &format!("https://127.0.0.1:{port}/")),
            ("client.id", "ealp"),
            ("client.secret.file", secret.to_str().unwrap()),
            ("scope", "kafka trades&more"),
        ] {
            scene.set(&format!("kafka.properties.sasl.oauthbearer.{name}"), value);
        }
        scene.launch_through(&["env", "no_proxy=127.0.0.1"]);
        Self {
            port,
            running: None,
        }
    }

    /// Serves tokens that last `seconds`.
    pub fn start(&mut self, files: &Path, seconds: u32) {
        let arguments = ["serve", &seconds.to_string(), &self.port.to_string()];
        let process = self.running.insert(spawn(files, &arguments));
        process.await_log("listening");
    }

    pub fn stop(&mut self) {
        self.running = None;
    }

    /// How many tokens it has given since it started.
    pub fn issued(&self) -> usize {
        self.running.as_ref().unwrap().output().lines().count()
    }
}
