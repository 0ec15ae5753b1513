//! The members of a JSON object, read as the fields of an event. A refusal names the field.

use std::cell::RefCell;
use std::fmt::Display;

use super::Result;
use super::node::{self, Json, Member, Shape, malformed};
use super::scan::Scan;
use crate::input::validate::quote;
use crate::model::{Reason, Rejection, limits};

/// The most unknown fields that are noted of one event.
const UNKNOWN: usize = 32;

pub struct Object<'outer, J: Json> {
    members: Vec<Member<J>>,
    /// What comes before a member's name in a refusal, such as `completed.fills[2].`.
    path: &'outer dyn Display,
    /// The paths of the event's members that nobody has asked for.
    unknown: &'outer RefCell<Vec<String>>,
}

/// The members of an object, or of the only object in an array.
pub fn whole(bytes: &[u8]) -> Result<Vec<Member<&str>>> {
    if Scan::is_too_deep(bytes) {
        return Err(Reason::LimitExceeded.because(format!(
            "the JSON is nested past the limit of {} levels; flatten or drop the deep field",
            limits::NESTING
        )));
    }
    let mut text = node::utf8(bytes)?;
    if text.trim_start().starts_with('[') {
        let items: Vec<&serde_json::value::RawValue> =
            serde_json::from_str(text).map_err(malformed)?;
        let [only] = items[..] else {
            return Err(several_events(items.len()));
        };
        text = only.get();
    }
    node::members(text).map_err(malformed)
}

impl<J: Json> Object<'_, J> {
    /// What `read` makes of an event's members, and the paths of those that it leaves unread.
    pub fn read_event<T>(members: Vec<Member<J>>, read: Read<J, T>) -> Result<(T, Vec<String>)> {
        let unknown = RefCell::default();
        let made = Object {
            members,
            path: &"",
            unknown: &unknown,
        }
        .read(read)?;
        Ok((made, unknown.into_inner()))
    }

    /// A string, or a number as it was written. An absent member is empty.
    pub fn text(&self, name: &str) -> Result<String> {
        (self.get(name, None)?).map_or_else(|| Ok(String::new()), |json| self.text_of(name, json))
    }

    /// An array of what [`Self::text`] reads.
    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        let items = self.get(name, Some(Shape::Array))?.and_then(J::items);
        (items
            .into_iter()
            .flatten()
            .map(|item| self.text_of(name, item)))
        .collect()
    }

    fn text_of(&self, name: &str, json: J) -> Result<String> {
        match json.shape() {
            Shape::Text | Shape::Number => json
                .text()
                .ok_or_else(|| self.wrong(name, json, "valid Unicode")),
            Shape::Fraction => {
                Err(self.wrong(name, json, "a decimal that ends, so round it in the filter"))
            }
            _ => Err(self.wrong(name, json, "a string or a number")),
        }
    }

    pub fn decimal(&self, name: &str) -> Result<String> {
        let Some(json) = self.get(name, None)? else {
            return Ok(String::new());
        };
        let text = self.text_of(name, json)?;
        let short = (json.shape() == Shape::Number).then(|| short_form_of_double(&text));
        Ok(short.flatten().unwrap_or(text))
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        let Some(json) = self.get(name, None)? else {
            return Ok(false);
        };
        match json.shape() {
            Shape::Bool(flag) => Ok(flag),
            _ => (json.text().and_then(|it| it.parse().ok()))
                .ok_or_else(|| self.wrong(name, json, "true or false")),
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
            .or_else(|| text.parse().ok().filter(|_| J::HAS_CODES))
            .ok_or_else(|| self.wrong(name, &text, hint))
    }

    pub fn child<T>(&self, name: &str, read: Read<J, T>) -> Result<Option<T>> {
        let json = self.get(name, None)?;
        json.map(|json| self.descend(&name, json, read)).transpose()
    }

    /// For a name that a platform may have used for a text or a number before the schema had it.
    /// That stays an unknown field.
    pub fn child_if_object<T>(&self, name: &str, read: Read<J, T>) -> Result<Option<T>> {
        let json = self.get(name, Some(Shape::Object))?;
        json.map(|json| self.descend(&name, json, read)).transpose()
    }

    /// The same for a list.
    pub fn list_if_array<T>(&self, name: &str, read: Read<J, T>) -> Result<Vec<T>> {
        self.items(name, self.get(name, Some(Shape::Array))?, read)
    }

    pub fn list<T>(&self, name: &str, read: Read<J, T>) -> Result<Vec<T>> {
        self.items(name, self.get(name, None)?, read)
    }

    fn items<T>(&self, name: &str, json: Option<J>, read: Read<J, T>) -> Result<Vec<T>> {
        let Some(json) = json else {
            return Ok(Vec::new());
        };
        let items = json
            .items()
            .ok_or_else(|| self.wrong(name, json, "an array"))?;
        if items.len() > limits::FILLS {
            return Err(Reason::LimitExceeded.because(format!(
                "{}{name} has {} items, past the limit of {} for a list; split the order",
                self.path,
                items.len(),
                limits::FILLS
            )));
        }
        (items.into_iter().enumerate())
            .map(|(at, item)| self.descend(&format_args!("{name}[{at}]"), item, read))
            .collect()
    }

    fn descend<T>(&self, name: &dyn Display, json: J, read: Read<J, T>) -> Result<T> {
        Object {
            members: json
                .members()
                .ok_or_else(|| self.wrong(name, json, "an object"))?,
            path: &format_args!("{}{name}.", self.path),
            unknown: self.unknown,
        }
        .read(read)
    }

    fn read<T>(&self, read: Read<J, T>) -> Result<T> {
        let made = read(self)?;
        let mut unknown = self.unknown.borrow_mut();
        let unread =
            (self.members.iter()).filter(|it| !it.is_read.get() && it.value.shape() != Shape::Null);
        let room = UNKNOWN - unknown.len();
        unknown.extend(
            unread
                .take(room)
                .map(|it| format!("{}{}", self.path, it.name.as_ref())),
        );
        Ok(made)
    }

    /// A member's value, unless it is absent, null, or not of the one `shape` that counts.
    fn get(&self, name: &str, shape: Option<Shape>) -> Result<Option<J>> {
        let mut first = None;
        for member in self
            .members
            .iter()
            .filter(|it| is_spelling(it.name.as_ref(), name))
        {
            let (value, found) = (member.value, member.value.shape());
            if found == Shape::Null || shape.is_some_and(|it| it != found) {
                continue;
            }
            member.is_read.set(true);
            if first.replace(value).is_some_and(|other| other != value) {
                let path = self.path;
                let detail =
                    format!("{path}{name} is given twice, with different values; keep one");
                return Err(Reason::Invalid.because(detail));
            }
        }
        Ok(first)
    }

    fn wrong(&self, name: impl Display, json: impl Display, wanted: &str) -> Rejection {
        let (path, json) = (self.path, quote(&json.to_string()));
        Reason::Invalid.because(format!("{path}{name} is {json}; it must be {wanted}"))
    }
}

type Read<J, T> = fn(&Object<J>) -> Result<T>;

/// Whether `key` is the snake_case `name` in any case, as `orderId` and `OrderID` are `order_id`.
#[inline]
fn is_spelling(key: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        let letters = text.bytes().filter(|byte| !b"_- ".contains(byte));
        letters.map(|byte| byte.to_ascii_lowercase())
    }
    // Most keys are told apart by their first letter.
    if let (Some(first @ b'a'..=b'z'), Some(wanted)) = (key.bytes().next(), name.bytes().next())
        && first != wanted
    {
        return false;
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

fn several_events(count: usize) -> Rejection {
    Reason::Invalid.because(format!(
        "the record is a JSON array of {count} events; send each as a record of its own"
    ))
}
