//! The members of a JSON object, kept as they were written until they are asked for.
//!
//! That is what keeps numbers away from floats, and lets a refusal name the field.

use std::borrow::Cow;
use std::fmt::{self, Display};

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{Result, Scan};
use crate::input::validate::quote;
use crate::model::{Reason, Rejection, limits};

pub struct Object<'json, 'path> {
    members: Members<'json>,
    /// What comes before a member's name in a refusal, such as `completed.fills[2].`.
    path: &'path dyn Display,
}

impl<'json> Object<'json, '_> {
    pub fn whole(bytes: &'json [u8]) -> Result<Self> {
        if Scan::is_too_deep(bytes) {
            return Err(Reason::LimitExceeded.because(format!(
                "the JSON is nested past the limit of {} levels; flatten or drop the deep field",
                limits::NESTING
            )));
        }
        let mut text = str::from_utf8(bytes).map_err(|error| {
            let at = error.valid_up_to();
            Reason::Malformed.because(format!(
                "byte {at} of the JSON is not UTF-8; write it as UTF-8"
            ))
        })?;
        if text.trim_start().starts_with('[') {
            let items: Vec<&RawValue> = serde_json::from_str(text).map_err(malformed)?;
            let [only] = items[..] else {
                return Err(several_events(items.len()));
            };
            text = only.get();
        }
        let members = serde_json::from_str(text).map_err(malformed)?;
        Ok(Self { members, path: &"" })
    }

    /// A string, or a number as it was written. An absent member is empty.
    pub fn text(&self, name: &str) -> Result<String> {
        self.get(name)?
            .map_or_else(|| Ok(String::new()), |json| self.text_of(name, json))
    }

    /// An array of what [`Self::text`] reads.
    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        let Some(json) = self.get(name)?.filter(|json| json.starts_with('[')) else {
            return Ok(Vec::new());
        };
        let items: Vec<&RawValue> = serde_json::from_str(json).map_err(malformed)?;
        items
            .iter()
            .map(|item| self.text_of(name, item.get()))
            .collect()
    }

    fn text_of(&self, name: &str, json: &str) -> Result<String> {
        match json.as_bytes() {
            [b'"', ..] => {
                serde_json::from_str(json).map_err(|_| self.wrong(name, json, "valid Unicode"))
            }
            [b'-' | b'0'..=b'9', ..] => Ok(json.into()),
            _ => Err(self.wrong(name, json, "a string or a number")),
        }
    }

    pub fn decimal(&self, name: &str) -> Result<String> {
        let short = self.get(name)?.and_then(short_form_of_double);
        short.map_or_else(|| self.text(name), Ok)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        match self.get(name)? {
            None | Some("false" | "\"false\"") => Ok(false),
            Some("true" | "\"true\"") => Ok(true),
            Some(json) => Err(self.wrong(name, json, "true or false")),
        }
    }

    /// An enum's value, by number or by name. The name's prefix, which is the member's, is optional.
    pub fn choice(
        &self,
        name: &str,
        code_of: impl Fn(&str) -> Option<i32>,
        hint: &str,
    ) -> Result<i32> {
        let text = self.text(name)?;
        if text.is_empty() {
            return Ok(0);
        }
        let spelled = text.trim().to_ascii_uppercase().replace(['-', ' '], "_");
        code_of(&spelled)
            .or_else(|| code_of(&format!("{}_{spelled}", name.to_ascii_uppercase())))
            .or_else(|| text.parse().ok())
            .ok_or_else(|| self.wrong(name, &text, hint))
    }

    pub fn child<T>(&self, name: &str, read: fn(&Object) -> Result<T>) -> Result<Option<T>> {
        let json = self.get(name)?;
        json.map(|json| self.descend(&name, json, read)).transpose()
    }

    /// For a name that a platform may have used for a text or a number before the schema had it.
    /// That stays an unknown field.
    pub fn child_if_object<T>(
        &self,
        name: &str,
        read: fn(&Object) -> Result<T>,
    ) -> Result<Option<T>> {
        let json = self.get(name)?.filter(|json| json.starts_with('{'));
        json.map(|json| self.descend(&name, json, read)).transpose()
    }

    /// The same for a list.
    pub fn list_if_array<T>(&self, name: &str, read: fn(&Object) -> Result<T>) -> Result<Vec<T>> {
        match self.get(name)? {
            Some(json) if json.starts_with('[') => self.list(name, read),
            _ => Ok(Vec::new()),
        }
    }

    pub fn list<T>(&self, name: &str, read: fn(&Object) -> Result<T>) -> Result<Vec<T>> {
        let json = self.get(name)?.unwrap_or("[]");
        let items: Vec<&RawValue> =
            serde_json::from_str(json).map_err(|_| self.wrong(name, json, "an array"))?;
        if items.len() > limits::FILLS {
            return Err(Reason::LimitExceeded.because(format!(
                "{}{name} has {} items, past the limit of {} for a list; split the order",
                self.path,
                items.len(),
                limits::FILLS
            )));
        }
        (items.iter().enumerate())
            .map(|(at, item)| self.descend(&format_args!("{name}[{at}]"), item.get(), read))
            .collect()
    }

    fn descend<T>(
        &self,
        name: &dyn Display,
        json: &str,
        read: fn(&Object) -> Result<T>,
    ) -> Result<T> {
        read(&Object {
            members: serde_json::from_str(json).map_err(|_| self.wrong(name, json, "an object"))?,
            path: &format_args!("{}{name}.", self.path),
        })
    }

    /// A member's JSON, unless it is absent or null.
    fn get(&self, name: &str) -> Result<Option<&'json str>> {
        let mut values = (self.members.0.iter())
            .filter(|(key, value)| is_spelling(&key.0, name) && value.get() != "null")
            .map(|(_, value)| value.get());
        let first = values.next();
        if values.any(|other| Some(other) != first) {
            let path = self.path;
            let detail = format!("{path}{name} is given twice, with different values; keep one");
            return Err(Reason::Invalid.because(detail));
        }
        Ok(first)
    }

    fn wrong(&self, name: impl Display, json: &str, wanted: &str) -> Rejection {
        let (path, json) = (self.path, quote(json));
        Reason::Invalid.because(format!("{path}{name} is {json}; it must be {wanted}"))
    }
}

/// Whether `key` is the snake_case `name` in any case, as `orderId` and `OrderID` are `order_id`.
fn is_spelling(key: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        let letters = text.bytes().filter(|byte| !b"_- ".contains(byte));
        letters.map(|byte| byte.to_ascii_lowercase())
    }
    // A leading underscore marks another system's field, as in Elasticsearch's `_source`.
    key == name || (!key.starts_with('_') && letters(key).eq(letters(name)))
}

/// Reads `236.61000000000001` as the `236.61` that its writer had.
///
/// Only a bare number counts, with the 17 digits that C's `%.17g` gives for some decimal of at most
/// 15. Every such decimal has a double of its own, so the way back is no guess.
fn short_form_of_double(json: &str) -> Option<String> {
    fn digits(number: &str) -> String {
        let significand = number.bytes().take_while(|byte| !b"eE".contains(byte));
        let digits = significand.filter(u8::is_ascii_digit);
        digits
            .skip_while(|it| *it == b'0')
            .map(char::from)
            .collect()
    }
    if !(18..=40).contains(&json.len()) || !json.contains('.') {
        return None;
    }
    let double: f64 = json.parse().ok()?;
    let short = format!("{double:e}");
    let is_printed = digits(json) == digits(&format!("{double:.16e}"));
    (double.is_normal() && is_printed && digits(&short).len() <= 15).then_some(short)
}

fn malformed(error: serde_json::Error) -> Rejection {
    let advice = match error.to_string() {
        _ if error.is_eof() => "the JSON is cut short; send the whole event".into(),
        // serde would quote a string of any length.
        _ if error.is_data() => "the JSON is not an object; send each event as one".into(),
        cause if cause.starts_with("trailing characters") => {
            format!("the JSON has {cause} of the record; send each event as a record of its own")
        }
        cause => format!("the JSON is broken: {cause} of the record; correct it and send it again"),
    };
    Reason::Malformed.because(advice)
}

fn several_events(count: usize) -> Rejection {
    Reason::Invalid.because(format!(
        "the record is a JSON array of {count} events; send each as a record of its own"
    ))
}

struct Members<'json>(Vec<(FieldName<'json>, &'json RawValue)>);

#[derive(Deserialize)]
struct FieldName<'json>(#[serde(borrow)] Cow<'json, str>);

impl<'json> Deserialize<'json> for Members<'json> {
    fn deserialize<D: Deserializer<'json>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'json> Visitor<'json> for Members<'json> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'json>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
