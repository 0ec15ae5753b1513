//! `ealp demo`, as a newcomer runs it.

use std::io::Write;
use std::process::{Command, Stdio};

fn ealp(arguments: &[&str], input: &str) -> (Option<i32>, String, String) {
    let mut child = Command::new(env!("CARGO_BIN_EXE_ealp"))
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut pipe, input) = (child.stdin.take().unwrap(), input.to_owned());
    std::thread::spawn(move || pipe.write_all(input.as_bytes()));
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code(),
        text(output.stdout),
        text(output.stderr),
    )
}

#[test]
fn the_demo_reads_a_whole_day_back_and_says_that_its_broker_keeps_nothing() {
    let (code, shown, log) = ealp(&["demo", "--orders", "120", "--exit"], "");
    assert_eq!(code, Some(0), "{log}");
    assert!(log.contains("keeps nothing"), "{log}");
    // The only warnings are those of the day's own mishaps.
    let is_mishap = |line: &str| line.contains("exception") || line.contains("dead letter");
    let mut warnings = log.lines().filter(|it| it.contains("WARN"));
    assert!(warnings.all(is_mishap), "{log}");
    let seen = [
        "(new)",
        "(replace)",
        "exception REASON_OVERFILL",
        "dead letter REASON_INVALID",
    ];
    assert_eq!(
        seen.map(|text| shown.matches(text).count()),
        [119, 20, 10, 10]
    );
}

#[test]
fn the_demos_events_alone_give_the_same_day() {
    let (code, events, _) = ealp(&["demo", "--events", "--orders", "120"], "");
    assert_eq!(code, Some(0));
    let (_, results, _) = ealp(&["allocate", "-", "--output", "json"], &events);
    let seen = [
        "ACTION_NEW",
        "ACTION_REPLACE",
        "REASON_OVERFILL",
        "REASON_INVALID",
        "REASON_INCOMPLETE",
    ];
    assert_eq!(
        seen.map(|text| results.matches(text).count()),
        [119, 20, 10, 10, 1]
    );
}
