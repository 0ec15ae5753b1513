//! Lays the variables over the file and the file over the defaults.
//!
//! The `config` crate parses and converts. The layers are merged here, key by key, because its
//! own merge reads dots in a key as nesting, folds the case of variables and forgets origins.

use std::ffi::OsString;
use std::path::Path;

use config::{ConfigError, FileFormat, Format, Map, Value, ValueKind};

use super::Settings;
use super::setting::Setting;

pub fn load(
    file: Option<&Path>,
    variables: impl Iterator<Item = (OsString, OsString)>,
) -> Result<Settings, String> {
    let mut settings = resolve(file.map(read_file).transpose()?.unwrap_or_default())?;
    settings.extend(resolve(read_variables(variables)?)?);
    deserialize(&settings).map_err(|error| blame(&settings, &error))
}

fn read_file(file: &Path) -> Result<Vec<Setting>, String> {
    let origin = file.display().to_string();
    let bytes = std::fs::read(file)
        .map_err(|error| format!("cannot read the settings in {origin}: {error}"))?;
    // A byte-order mark overrides the encoding, as in what PowerShell writes.
    let (text, encoding, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
    if is_damaged {
        let line = 1 + text
            .lines()
            .take_while(|it| !it.contains('\u{fffd}'))
            .count();
        return Err(format!(
            "{origin}: line {line} is not {}; save the file as UTF-8",
            encoding.name()
        ));
    }
    let table = FileFormat::Toml
        .parse(None, &text)
        .map_err(|error| format!("{origin}: {}", without_excerpt(&error.to_string())))?;
    let mut settings = Vec::new();
    flatten(&[], table, &origin, &mut settings);
    Ok(settings)
}

/// A syntax error's position and cause, without the quoted line, which may hold a secret.
fn without_excerpt(error: &str) -> String {
    let is_excerpt = |line: &str| {
        line.trim_start_matches(|it: char| it == ' ' || it.is_ascii_digit())
            .starts_with('|')
    };
    let lines: Vec<_> = error.lines().filter(|line| !is_excerpt(line)).collect();
    lines.join(": ")
}

fn flatten(
    parent: &[String],
    table: Map<String, Value>,
    origin: &str,
    settings: &mut Vec<Setting>,
) {
    for (key, value) in table {
        let path = [parent, &[key]].concat();
        match value.kind {
            ValueKind::Table(table) if !table.is_empty() => flatten(&path, table, origin, settings),
            _ => settings.push(Setting::from_file(path, value, origin.into())),
        }
    }
}

fn read_variables(
    variables: impl Iterator<Item = (OsString, OsString)>,
) -> Result<Vec<Setting>, String> {
    let mut settings = Vec::new();
    for (name, value) in variables {
        let origin = name.to_string_lossy().into_owned();
        if let Some(path) = Setting::path_of_variable(&origin) {
            let value = value.to_str().ok_or(format!("{origin} is not UTF-8"))?;
            let value = value.into();
            settings.push(Setting {
                path,
                value,
                origin,
            });
        }
    }
    Ok(settings)
}

/// Resolves one layer, within which no setting may be given in two ways.
fn resolve(layer: Vec<Setting>) -> Result<Vec<Setting>, String> {
    let mut layer: Vec<_> = layer
        .into_iter()
        .map(Setting::resolve)
        .collect::<Result<_, _>>()?;
    layer.sort_by(|left, right| left.path.cmp(&right.path));
    match layer.windows(2).find(|pair| pair[0].path == pair[1].path) {
        Some(pair) => Err(pair[0].fault(format!(
            "it is set again in {}, by another name or as a file",
            pair[1].origin
        ))),
        None => Ok(layer),
    }
}

fn deserialize(settings: &[Setting]) -> Result<Settings, ConfigError> {
    tree(settings).try_deserialize()
}

fn tree(settings: &[Setting]) -> Value {
    let mut root = Value::new(None, ValueKind::Table(Map::new()));
    for setting in settings {
        insert(&mut root, &setting.path, &setting.value);
    }
    root
}

fn insert(node: &mut Value, path: &[String], value: &Value) {
    let Some((key, rest)) = path.split_first() else {
        *node = value.clone();
        return;
    };
    if let ValueKind::Table(table) = &mut node.kind {
        insert(table.entry(key.clone()).or_default(), rest, value);
    } else {
        node.kind = ValueKind::Table(Map::new());
        insert(node, path, value);
    }
}

/// Names the setting behind an error: the last one that gives the same error when it stands alone.
fn blame(settings: &[Setting], error: &ConfigError) -> String {
    let message = error.to_string();
    let is_cause = |setting: &&Setting| {
        deserialize(std::slice::from_ref(setting)).is_err_and(|alone| alone.to_string() == message)
    };
    match settings.iter().rfind(is_cause) {
        Some(setting) => setting.fault(choices(setting).unwrap_or_else(|| cause(error))),
        None => message,
    }
}

/// An error without the part of its key that `config` adds.
fn cause(error: &ConfigError) -> String {
    match error {
        ConfigError::At { error, .. } => cause(error),
        ConfigError::Type {
            unexpected,
            expected,
            ..
        } => format!("expected {expected}, found {unexpected}"),
        other => other.to_string().replace("unknown field", "unknown key"),
    }
}

/// The error for a word that is none of a setting's choices. Unlike `config`, serde lists them.
fn choices(setting: &Setting) -> Option<String> {
    let json = tree(std::slice::from_ref(setting)).try_deserialize().ok()?;
    let error = serde_json::from_value::<Settings>(json).err()?.to_string();
    Some(format!(
        "unknown value {}",
        error.strip_prefix("unknown variant ")?
    ))
}
