//! One key that a user has set, in a file or a variable.

use std::fmt::Display;

use config::{Value, ValueKind};

use crate::kafka::Properties;

/// Tables whose keys users choose, so that a key's case and dots are part of it.
const OPEN_TABLES: [&[&str]; 5] = [
    PROPERTIES,
    &["allocation", "trade_units"],
    &["allocation", "multipliers"],
    &["allocation", "price_factors"],
    &["allocation", "average_price", "ticks"],
];
const PROPERTIES: &[&str] = &["kafka", "properties"];

pub struct Setting {
    /// The section, then the key within it.
    pub path: Vec<String>,
    pub value: Value,
    /// The file or variable that set it.
    pub origin: String,
}

impl Setting {
    /// TOML reads the unquoted key `sasl.password` as a table within a table, so rejoin those.
    pub fn from_file(mut path: Vec<String>, value: Value, origin: String) -> Self {
        if let Some(depth) = open_table_depth(&path) {
            let key = path.split_off(depth).join(".");
            path.push(key);
        }
        Self {
            path,
            value,
            origin,
        }
    }

    /// The path that a variable's name spells. Names without `__` are not ours: Kubernetes sets
    /// `EALP_PORT` and others beside a service named `ealp`.
    pub fn path_of_variable(name: &str) -> Option<Vec<String>> {
        let name = name.strip_prefix("EALP_").filter(|it| it.contains("__"))?;
        let mut path: Vec<_> = name.split("__").map(str::to_lowercase).collect();
        if let Some(depth) = open_table_depth(&path) {
            let key = name.splitn(depth + 1, "__").last()?;
            path.truncate(depth);
            path.push(if path == PROPERTIES {
                property_of_variable(key)
            } else {
                key.to_owned()
            });
        }
        Some(path)
    }

    /// Reads a secret that is given as a file, and checks a property.
    pub fn resolve(mut self) -> Result<Self, String> {
        if let Some(key) = self.secret_in_file() {
            let file = self.text()?;
            // The name is left out, in case the secret itself was put in its place.
            let text = std::fs::read_to_string(file)
                .map_err(|error| self.fault(format!("cannot read the file: {error}")))?;
            let secret = text.trim_end_matches(['\r', '\n']);
            if secret.is_empty() {
                return Err(self.fault("the file is empty"));
            }
            self.value = secret.into();
            self.rename(key);
        }
        if self.path == PROPERTIES && !matches!(self.value.kind, ValueKind::Table(_)) {
            // serde's error would quote the value, which may well hold a password.
            return Err(self.fault("expected a table, with a key for each property"));
        }
        if let Some(name) = self.property() {
            Properties::check(name, &self.text()?).map_err(|reason| self.fault(reason))?;
            self.rename(Properties::canonical(name).to_owned());
        }
        Ok(self)
    }

    /// An error that says where to look.
    pub fn fault(&self, reason: impl Display) -> String {
        format!("{} (from {}): {reason}", self.path.join("."), self.origin)
    }

    fn property(&self) -> Option<&str> {
        match self.path.as_slice() {
            [_, _, name] if self.path[..2] == *PROPERTIES => Some(name),
            _ => None,
        }
    }

    /// The key of the secret whose file this setting names, if it names one.
    fn secret_in_file(&self) -> Option<String> {
        if self.path == ["desk", "token_file"] {
            return Some("token".into());
        }
        if self.path == ["schema_registry", "password_file"] {
            return Some("password".into());
        }
        let name = self.property()?.strip_suffix(".file")?;
        Properties::is_secret(name).then(|| name.into())
    }

    fn rename(&mut self, key: String) {
        self.path.pop();
        self.path.push(key);
    }

    fn text(&self) -> Result<String, String> {
        match self.value.kind {
            ValueKind::Array(_) | ValueKind::Table(_) => {
                Err(self.fault("expected a string, a number or a boolean"))
            }
            _ => Ok(self.value.to_string()),
        }
    }
}

/// The length of the open table's own path, if `path` leads into one.
fn open_table_depth(path: &[String]) -> Option<usize> {
    let leads_into = |table: &&[&str]| path.len() > table.len() && path[..table.len()] == **table;
    OPEN_TABLES.into_iter().find(leads_into).map(<[_]>::len)
}

/// Shells allow no dot in a variable's name, so an underscore stands for it.
fn property_of_variable(key: &str) -> String {
    let key = key.to_lowercase();
    if key == "log_level" {
        return key;
    }
    key.replace("__", ".").replace('_', ".")
}
