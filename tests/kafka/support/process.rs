//! Running `ealp` processes. Each is killed when dropped, and shows its log if the test failed.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::NamedTempFile;

use super::{TIMEOUT, free_port, wait_for, wait_until};

pub struct Process {
    child: Child,
    arguments: String,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
    /// Where all that it has printed goes when it is dropped.
    pub transcript: Option<PathBuf>,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let [stdout, stderr] = [(); 2].map(|()| NamedTempFile::new().unwrap());
        command.stdin(Stdio::null());
        command.stdout(stdout.reopen().unwrap());
        command.stderr(stderr.reopen().unwrap());
        let program = command.get_program().to_owned();
        let missing = |error| panic!("cannot run {program:?} ({error}); try `tests/run`");
        Self {
            child: command.spawn().unwrap_or_else(missing),
            arguments: format!("{:?}", command.get_args().collect::<Vec<_>>()),
            stdout,
            stderr,
            transcript: None,
        }
    }

    /// Standard output so far.
    pub fn output(&self) -> String {
        read(&self.stdout)
    }

    /// Standard error so far.
    pub fn log(&self) -> String {
        read(&self.stderr)
    }

    /// The first line of the log that holds `text`.
    #[track_caller]
    pub fn await_log(&self, text: &str) -> String {
        wait_for(&format!("{text:?} in the log"), || {
            let log = self.log();
            log.lines().find(|it| it.contains(text)).map(String::from)
        })
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Does nothing to a process that has ended, whose id may be another's by now.
    pub fn signal(&mut self, signal: Signal) {
        if self.status().is_none() {
            kill(Pid::from_raw(self.id() as i32), signal).unwrap();
        }
    }

    /// How the process ended, if it has.
    pub fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    /// Waits for the process to end by itself.
    #[track_caller]
    pub fn finish(&mut self) -> Finished {
        let status = wait_for("a process to end", || self.status());
        Finished {
            code: status.code(),
            stdout: self.output(),
            stderr: self.log(),
        }
    }

    /// Sends SIGTERM, and expects exit code 0.
    #[track_caller]
    pub fn stop(&mut self) {
        self.signal(Signal::SIGTERM);
        self.finish().exits_with(0);
    }

    pub fn kill(&mut self) {
        self.signal(Signal::SIGKILL);
        self.child.wait().unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if let Some(path) = &self.transcript {
            std::fs::write(path, self.log() + &self.output()).unwrap();
        }
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            let last = lines[lines.len().saturating_sub(40)..].join("\n");
            eprintln!("--- process {} {}\n{last}", self.id(), self.arguments);
        }
    }
}

fn read(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&std::fs::read(file).unwrap()).into_owned()
}

/// A process that has ended.
pub struct Finished {
    /// None when a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn exits_with(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Expects `text` on either stream.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let said = format!("{}{}", self.stdout, self.stderr);
        assert!(said.contains(text), "no {text:?} in:\n{said}");
        self
    }

    /// Standard output, as JSON Lines.
    #[track_caller]
    pub fn json_lines(&self) -> Vec<Value> {
        let lines = self.stdout.lines().map(serde_json::from_str);
        lines.collect::<Result<_, _>>().unwrap()
    }
}

/// A process that serves the HTTP pages.
pub struct Worker {
    process: Process,
    /// `127.0.0.1:PORT`.
    pub address: String,
}

impl Worker {
    /// Gives `command` a port of its own. It does not wait for the worker to be ready.
    pub fn spawn(command: &mut Command) -> Self {
        let address = format!("127.0.0.1:{}", free_port());
        let process = Process::spawn(command.env("EALP_HTTP__LISTEN", &address));
        Self { process, address }
    }

    /// The status and body of a page, once the worker listens.
    #[track_caller]
    pub fn get(&self, path: &str) -> (u16, String) {
        wait_for("an HTTP answer", || self.try_get(path))
    }

    pub fn try_get(&self, path: &str) -> Option<(u16, String)> {
        let mut stream = TcpStream::connect(&self.address).ok()?;
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        let request = format!("GET {path} HTTP/1.0\r\nHost: {}\r\n\r\n", self.address);
        stream.write_all(request.as_bytes()).ok()?;
        let mut response = String::new();
        stream.read_to_string(&mut response).ok()?;
        let (head, body) = response.split_once("\r\n\r\n")?;
        Some((head.split(' ').nth(1)?.parse().ok()?, body.into()))
    }

    /// Waits until the worker has taken up this many partitions.
    #[track_caller]
    pub fn await_restored(&mut self, partitions: usize) {
        wait_until("partitions to be restored", || {
            assert_eq!(self.status(), None, "the worker has stopped");
            self.log().matches(" restored ").count() >= partitions
        });
    }

    #[track_caller]
    pub fn await_ready(&self) {
        wait_until("a worker to be ready", || self.get("/ready").0 == 200);
    }
}

impl Deref for Worker {
    type Target = Process;

    fn deref(&self) -> &Process {
        &self.process
    }
}

impl DerefMut for Worker {
    fn deref_mut(&mut self) -> &mut Process {
        &mut self.process
    }
}
