//! Running a program that gets credentials, with a limit on its time and output.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use super::error::LoginError;
use super::renewal::TIMEOUT;
use super::token::READ_LIMIT;
use crate::kafka::Secret;

/// The one of a program's streams that is kept. The other is discarded, and reaches no log.
#[derive(Clone, Copy)]
pub enum Stream {
    Output,
    Error,
}

pub fn shell(line: &Secret) -> Command {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", line.expose()]);
    command
}

/// Returns how the program ended, and what it wrote to `kept`. Errors call it `name`.
pub fn run(
    name: &'static str,
    command: &mut Command,
    kept: Stream,
) -> Result<(ExitStatus, Vec<u8>), LoginError> {
    run_within(command, kept, TIMEOUT)
        .map_err(|error| LoginError::Spawn(name, error))?
        .ok_or(LoginError::Timeout(name, TIMEOUT.as_secs()))
}

/// Returns nothing if the time ran out.
pub fn run_within(
    command: &mut Command,
    kept: Stream,
    timeout: Duration,
) -> io::Result<Option<(ExitStatus, Vec<u8>)>> {
    let (pipe, its_end) = io::pipe()?;
    let (report, written) = mpsc::channel();
    thread::Builder::new().spawn(move || {
        let mut text = Vec::new();
        let read = pipe.take(READ_LIMIT).read_to_end(&mut text);
        report.send(read.map(|_| text))
    })?;
    match kept {
        Stream::Output => command.stdout(its_end).stderr(Stdio::null()),
        Stream::Error => command.stderr(its_end).stdout(Stdio::null()),
    };
    let spawned = command.stdin(Stdio::null()).process_group(0).spawn();
    // `command` holds the pipe open too, and the reader waits until nobody does.
    command.stdout(Stdio::null()).stderr(Stdio::null());
    let mut child = spawned?;

    let start = Instant::now();
    if let Ok(text) = written.recv_timeout(timeout) {
        while start.elapsed() < timeout {
            if let Some(status) = child.try_wait()? {
                return Ok(Some((status, text?)));
            }
            thread::sleep(Duration::from_millis(5));
        }
    }
    kill_with_descendants(&child);
    child.wait().map(|_| None)
}

/// The standard library ends only the shell, which would leave a hung program at each attempt.
#[expect(unsafe_code)]
fn kill_with_descendants(child: &Child) {
    // SAFETY: the call takes no pointer. The child leads a group of its own and has not been waited
    // for, so the id is still its.
    unsafe { libc::killpg(child.id().cast_signed(), libc::SIGKILL) };
}
