//! `ealp allocate` on files of every kind.

mod fix;
mod fix_money;
mod fix_output;
mod fix_venues;
mod json;
mod money;
mod printing;
mod sheets;

use std::process::Command;

use serde_json::Value;

/// What every sample comes to.
const SAMPLE: &str = "A-1 NEW Growth:1000=101500 Pension:2000=203000";

fn sample(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/tests/files/samples/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

/// Runs `allocate` on files that it makes, each given after its flag unless that is empty.
fn allocate(
    files: &[(&str, &[u8])],
    arguments: &[&str],
    settings: &[(&str, &str)],
) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_ealp"));
    command
        .arg("allocate")
        .args(arguments)
        .envs(settings.iter().copied());
    for (number, (flag, bytes)) in files.iter().enumerate() {
        let path = folder.path().join(number.to_string());
        std::fs::write(&path, bytes).unwrap();
        command
            .args([flag].into_iter().filter(|it| !it.is_empty()))
            .arg(path);
    }
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
    )
}

/// The results, with `; ` between them: an allocation's accounts, or a reason and its detail.
fn results(files: &[(&str, &[u8])], arguments: &[&str], settings: &[(&str, &str)]) -> String {
    let (code, output) = allocate(
        files,
        &[arguments, &["--output", "json"]].concat(),
        settings,
    );
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let describe = |line: &str| {
        let message: Value = serde_json::from_str(line).unwrap();
        let body = message.as_object().unwrap().values().next().unwrap();
        if body["reason"].is_string() {
            return format!("{} {}", text(&body["reason"]), text(&body["detail"]));
        }
        let account = |it: &Value| {
            format!(
                " {}:{}={}",
                text(&it["account"]),
                text(&it["quantity"]),
                text(&it["notional"])
            )
        };
        let accounts: String = body["accounts"]
            .as_array()
            .into_iter()
            .flatten()
            .map(account)
            .collect();
        format!(
            "{} {}{accounts}",
            text(&body["order_id"]),
            &text(&body["action"])["ACTION_".len()..]
        )
    };
    let results = output.lines().map(describe).collect::<Vec<_>>().join("; ");
    assert_eq!(code, i32::from(results.contains("REASON_")), "{results}");
    results
}

fn of_file(bytes: impl AsRef<[u8]>) -> String {
    results(&[("", bytes.as_ref())], &[], &[])
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

#[track_caller]
fn assert_says(results: &str, parts: &[&str]) {
    assert!(
        parts.iter().all(|part| results.contains(part)),
        "{parts:?} is not in: {results}"
    );
}
