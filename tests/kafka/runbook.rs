//! Runs the commands of docs/recovery.md as they are written there.

use crate::support::{Finished, Scene};

const RUNBOOK: &str = include_str!("../../docs/recovery.md");

/// Each section's heading, and its lines that start with `ealp`.
fn sections() -> impl Iterator<Item = (&'static str, Vec<&'static str>)> {
    RUNBOOK.split("\n## ").skip(1).map(|section| {
        let mut lines = section.lines();
        let heading = lines.next().unwrap();
        (
            heading,
            lines.filter(|it| it.starts_with("ealp ")).collect(),
        )
    })
}

/// Runs a section's commands in order. Each must exit with 0, unless its comment says `exits 1`.
#[track_caller]
pub fn follow<const N: usize>(scene: &Scene, heading: &str) -> [Finished; N] {
    let (_, lines) = sections().find(|it| it.0 == heading).unwrap();
    let lines: [&str; N] = lines.try_into().unwrap();
    lines.map(|line| {
        let (command, comment) = line.split_once('#').unwrap_or((line, ""));
        let arguments: Vec<_> = command.split_whitespace().skip(1).collect();
        let code = i32::from(comment.contains("exits 1"));
        scene.run(&arguments).exits_with(code)
    })
}

#[test]
fn every_section_with_commands_is_followed_by_a_test() {
    let tests = [
        include_str!("never_guesses.rs"),
        include_str!("placement/mod.rs"),
        include_str!("recovery/redrive.rs"),
        include_str!("recovery/rebuild.rs"),
        include_str!("recovery/replay.rs"),
        include_str!("recovery/verify.rs"),
    ];
    for (heading, _) in sections().filter(|(_, lines)| !lines.is_empty()) {
        let call = format!("{heading:?})");
        assert!(tests.iter().any(|it| it.contains(&call)), "{heading}");
    }
}
