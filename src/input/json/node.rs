//! What the reader of events needs of a JSON value, and that for JSON text.
//!
//! The text of a value is kept as it was written until it is asked for. That is what keeps numbers
//! away from floats.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt::{self, Display};

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::model::{Reason, Rejection};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Null,
    Bool(bool),
    Number,
    /// A mapping's number whose decimals have no end.
    Fraction,
    Text,
    Array,
    Object,
}

/// A JSON value: its text, or what a mapping has made.
pub trait Json: Copy + Display + PartialEq {
    type Name: AsRef<str>;

    /// Whether a number may stand for a side or another choice, as in protobuf's JSON. One that a
    /// mapping passes on is the platform's own code, in which 1 may be a sale.
    const HAS_CODES: bool;

    fn shape(self) -> Shape;
    /// A string's content, or a number as it was written. `None` if it is not Unicode.
    fn text(self) -> Option<String>;
    fn items(self) -> Option<Vec<Self>>;
    fn members(self) -> Option<Vec<Member<Self>>>;
}

pub struct Member<J: Json> {
    pub name: J::Name,
    pub value: J,
    /// Whether a field of the event has come from it.
    pub(super) is_read: Cell<bool>,
}

impl<J: Json> Member<J> {
    pub fn new(name: J::Name, value: J) -> Self {
        Self {
            name,
            value,
            is_read: Cell::new(false),
        }
    }
}

impl<'json> Json for &'json str {
    type Name = Cow<'json, str>;

    const HAS_CODES: bool = true;

    fn shape(self) -> Shape {
        match self.as_bytes() {
            [b'n', ..] => Shape::Null,
            [b't' | b'f', ..] => Shape::Bool(self == "true"),
            [b'"', ..] => Shape::Text,
            [b'[', ..] => Shape::Array,
            [b'{', ..] => Shape::Object,
            _ => Shape::Number,
        }
    }

    fn text(self) -> Option<String> {
        match self.shape() {
            Shape::Text => serde_json::from_str(self).ok(),
            _ => Some(self.into()),
        }
    }

    fn items(self) -> Option<Vec<Self>> {
        let items: Vec<&RawValue> = serde_json::from_str(self).ok()?;
        Some(items.into_iter().map(RawValue::get).collect())
    }

    fn members(self) -> Option<Vec<Member<Self>>> {
        members(self).ok()
    }
}

pub fn members(object: &str) -> serde_json::Result<Vec<Member<&str>>> {
    serde_json::from_str(object).map(|Members(all)| all)
}

pub fn utf8(bytes: &[u8]) -> Result<&str, Rejection> {
    str::from_utf8(bytes).map_err(|error| {
        let at = error.valid_up_to();
        Reason::Malformed.because(format!(
            "byte {at} of the JSON is not UTF-8; write it as UTF-8"
        ))
    })
}

pub fn malformed(error: serde_json::Error) -> Rejection {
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

struct Members<'json>(Vec<Member<&'json str>>);

#[derive(Deserialize)]
struct FieldName<'json>(#[serde(borrow)] Cow<'json, str>);

impl<'json> Deserialize<'json> for Members<'json> {
    fn deserialize<D: Deserializer<'json>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::with_capacity(16)))
    }
}

impl<'json> Visitor<'json> for Members<'json> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'json>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((FieldName(name), value)) = map.next_entry::<_, &RawValue>()? {
            self.0.push(Member::new(name, value.get()));
        }
        Ok(self)
    }
}
