//! `ealp check`: the settings in effect, then a line for each thing that a worker needs of Kafka.

use std::io::Write;

use serde_json::Value;

use super::{Outcome, Settings};
use crate::check::{self, Verdict};
use crate::intake::RegistryClient;

pub fn execute(settings: &Settings) -> anyhow::Result<Outcome> {
    let intake = settings.intake()?;
    let mut out = std::io::stdout().lock();
    write_settings(&mut out, "", &serde_json::to_value(settings)?)?;
    writeln!(out)?;

    let findings = check::run(
        &settings.job(),
        &intake,
        RegistryClient::new(&settings.schema_registry).as_ref(),
    );
    let width = findings
        .iter()
        .map(|it| it.subject.len())
        .max()
        .unwrap_or(0);
    let mut failures = 0;
    for finding in findings {
        let (label, text) = match finding.verdict {
            Verdict::Passed(fact) => ("ok", fact),
            Verdict::Warned(text) => ("warn", text),
            Verdict::Failed(text) => {
                failures += 1;
                ("FAIL", text)
            }
        };
        let text = text.replace(char::is_control, " ");
        writeln!(out, "{label:4}  {:width$}  {text}", finding.subject)?;
    }
    Ok(Outcome::of(failures))
}

/// Writes a line of TOML for each setting. Secrets have hidden themselves by now.
fn write_settings(out: &mut impl Write, path: &str, value: &Value) -> std::io::Result<()> {
    match value {
        Value::Null => Ok(()),
        Value::Object(table) => table.iter().try_for_each(|(key, value)| {
            let dot = if path.is_empty() { "" } else { "." };
            write_settings(out, &format!("{path}{dot}{}", toml_key(key)), value)
        }),
        _ => writeln!(out, "{path} = {value}"),
    }
}

fn toml_key(key: &str) -> String {
    let is_bare = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
    if !key.is_empty() && key.bytes().all(is_bare) {
        key.into()
    } else {
        Value::from(key).to_string()
    }
}
