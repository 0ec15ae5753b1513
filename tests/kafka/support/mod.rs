//! What the tests stand on: brokers, a [`Scene`] for each test, and the processes in it.
//!
//! Tests wait for conditions, never for a length of time, as the machine may be heavily loaded.

mod broker;
mod cluster;
pub mod events;
mod process;
mod record;
mod scene;
mod source;
mod writer;

use std::collections::BTreeSet;
use std::net::TcpListener;
use std::sync::Mutex;
use std::time::{Duration, Instant};

pub use broker::{Broker, BrokerOptions};
pub use cluster::Cluster;
pub use nix::sys::signal::Signal;
pub use process::{Finished, Process, Worker};
pub use record::Record;
pub use scene::{Scene, Topics};
pub use source::Source;
pub use writer::Writer;

/// The `ealp.v1` messages.
#[allow(dead_code)]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/ealp.v1.rs"));
}

/// How long anything may take before its test fails.
pub const TIMEOUT: Duration = Duration::from_secs(120);

/// Asks `probe` until it has an answer.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(answer) = probe() {
            return answer;
        }
        assert!(start.elapsed() < TIMEOUT, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(40));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// A loopback port that nobody listens on, and that no other test has been given. It is below the
/// range of outgoing connections, so it stays free while its server is down.
pub fn free_port() -> u16 {
    static GIVEN: Mutex<BTreeSet<u16>> = Mutex::new(BTreeSet::new());
    wait_for("a free port", || {
        let port = fastrand::u16(20_000..32_000);
        let is_new = GIVEN.lock().unwrap().insert(port);
        (is_new && TcpListener::bind(("127.0.0.1", port)).is_ok()).then_some(port)
    })
}
