//! JSON text to values, with every number as it was written.

use serde_json::value::RawValue;

use super::number::Number;
use super::value::{Name, Value};
use crate::input::json::{self, Json, Scan};
use crate::input::validate::quote;
use crate::model::{Reason, Rejection, limits};

pub fn parse(bytes: &[u8]) -> Result<Value, Rejection> {
    if Scan::is_too_deep(bytes) {
        let detail = format!(
            "the JSON is nested past the limit of {} levels",
            limits::NESTING
        );
        return Err(Reason::LimitExceeded.because(detail));
    }
    let text = json::utf8(bytes)?.trim_ascii();
    if text.starts_with('{') {
        return value(text);
    }
    let raw: &RawValue = serde_json::from_str(text).map_err(json::malformed)?;
    value(raw.get())
}

/// `json` has been checked, unless it is an object.
fn value(json: &str) -> Result<Value, Rejection> {
    Ok(match json.as_bytes() {
        [b'n', ..] => Value::Null,
        [b't', ..] => true.into(),
        [b'f', ..] => false.into(),
        [b'"', inner @ .., b'"'] if !inner.contains(&b'\\') => {
            Value::text(&json[1..json.len() - 1])
        }
        [b'"', ..] => (json.text().map(Value::from)).ok_or_else(|| {
            Reason::Malformed.because(format!("{} is not valid Unicode", quote(json)))
        })?,
        [b'[', ..] => (json.items().into_iter().flatten().map(value)).collect::<Result<_, _>>()?,
        [b'{', ..] => object(json)?,
        _ => Value::Number(Number::written(json)),
    })
}

fn object(json: &str) -> Result<Value, Rejection> {
    let mut written = json::members(json).map_err(json::malformed)?;
    written.sort_unstable_by(|left, right| left.name.cmp(&right.name));
    let mut members: Vec<(Name, Value)> = Vec::with_capacity(written.len());
    for member in written {
        let value = value(member.value)?;
        match members.last().filter(|(name, _)| *name == *member.name) {
            None => members.push((member.name.as_ref().into(), value)),
            Some((_, first)) if *first == value => {}
            Some((name, _)) => {
                let detail = format!("{} is given twice, with different values", quote(name));
                return Err(Reason::Invalid.because(detail));
            }
        }
    }
    Ok(Value::sorted_object(members))
}
