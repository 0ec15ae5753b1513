//! The fields that a filter names and never fills, as when it misspells a field of the record.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::value::Value;

/// Events have far fewer fields, but a filter may give any name a null.
const FIELDS: usize = 500;

/// For each field of the events so far, whether it has ever had a value.
#[derive(Default)]
pub struct NullFields(RefCell<BTreeMap<String, bool>>);

impl NullFields {
    pub(super) fn note(&self, path: &str, value: &Value) {
        match value {
            Value::Array(items, _) => items.iter().for_each(|it| self.note(path, it)),
            Value::Object(members, _) => members.iter().for_each(|(name, value)| {
                let path = format!("{path}{}{name}", if path.is_empty() { "" } else { "." });
                self.note(&path, value);
                let mut fields = self.0.borrow_mut();
                if fields.len() < FIELDS || fields.contains_key(&path) {
                    *fields.entry(path).or_default() |= !matches!(value, Value::Null);
                }
            }),
            _ => {}
        }
    }

    /// The paths of those that have never had one. It then starts afresh.
    pub fn take(&self) -> impl Iterator<Item = String> + use<> {
        let fields = self.0.take().into_iter();
        fields.filter_map(|(path, has_value)| (!has_value).then_some(path))
    }
}
