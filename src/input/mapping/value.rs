//! The values that a filter works on: JSON's, with exact numbers.
//!
//! jaq's own type does its arithmetic in floats, and has no bounds.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use compact_str::CompactString;

use super::budget;
use super::number::Number;
use super::text::Text;
use crate::input::json::{Json, Member, Shape};
use crate::model::{Reason, limits};

pub type Name = CompactString;

/// Levels of arrays and objects. Bounding it keeps all recursion over values shallow.
type Depth = usize;

/// The variants are in jq's order.
#[derive(Clone, Debug, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Number(Number),
    Text(Text),
    Array(Rc<Vec<Value>>, Depth),
    /// Sorted by name, with no name twice.
    Object(Rc<Vec<(Name, Value)>>, Depth),
}

impl Value {
    pub fn text(text: &str) -> Self {
        budget::spend_on_text(text.len());
        Self::Text(text.into())
    }

    /// The shortest decimal that reads back as this float, which is the one that its writer had.
    /// NaN and the infinities are texts, which no field takes for a number.
    pub fn float(float: impl fmt::Display) -> Self {
        match float.to_string() {
            text if text.ends_with(|it: char| it.is_ascii_digit()) => {
                Self::Number(Number::written(&text))
            }
            text => text.into(),
        }
    }

    /// Of members with the same name, the last stands.
    pub fn object(mut members: Vec<(Name, Self)>) -> Self {
        if !members.is_sorted_by(|left, right| left.0 < right.0) {
            members.reverse();
            members.sort_by(|left, right| left.0.cmp(&right.0));
            members.dedup_by(|left, right| left.0 == right.0);
        }
        Self::sorted_object(members)
    }

    pub(super) fn sorted_object(members: Vec<(Name, Self)>) -> Self {
        budget::spend(members.len());
        let depth = Self::depth_around(members.iter().map(|(_, value)| value));
        Self::Object(members.into(), depth)
    }

    pub(super) fn depth_around<'a>(children: impl IntoIterator<Item = &'a Self>) -> Depth {
        let depths = children.into_iter().map(|child| match child {
            Self::Array(_, depth) | Self::Object(_, depth) => *depth,
            _ => 0,
        });
        match depths.max().unwrap_or(0) {
            limits::NESTING.. => budget::stop(Reason::LimitExceeded.because(format!(
                "a value is nested past the limit of {} levels",
                limits::NESTING
            ))),
            deepest => deepest + 1,
        }
    }

    pub fn member(&self, name: &str) -> Option<&Self> {
        let Self::Object(members, _) = self else {
            return None;
        };
        // Most names differ in length, which makes this the quicker way among a few.
        let at = match members.len() {
            ..=16 => members.iter().position(|(it, _)| it == name)?,
            _ => search(members, name).ok()?,
        };
        Some(&members[at].1)
    }

    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn integer(&self) -> Option<i64> {
        match self {
            Self::Number(number) => number.integer(),
            _ => None,
        }
    }

    pub fn is_true(&self) -> bool {
        !matches!(self, Self::Null | Self::Bool(false))
    }

    /// As JSON. A text would hide a fraction from the check that it is a decimal.
    pub(super) fn to_json(&self) -> Self {
        self.refuse_fractions();
        self.to_string().into()
    }

    fn refuse_fractions(&self) {
        budget::spend(1);
        match self {
            Self::Number(number @ Number::Recurring(_)) => {
                budget::stop(Reason::Invalid.because(format!(
                    "the filter makes text of {number}, whose decimals have no end; round it first"
                )))
            }
            Self::Array(items, _) => items.iter().for_each(Self::refuse_fractions),
            Self::Object(members, _) => members.iter().for_each(|it| it.1.refuse_fractions()),
            _ => {}
        }
    }

    fn rank(&self) -> u8 {
        match self {
            Self::Null => 0,
            Self::Bool(_) => 1,
            Self::Number(_) => 2,
            Self::Text(_) => 3,
            Self::Array(..) => 4,
            Self::Object(..) => 5,
        }
    }
}

/// Where a name is, or where it belongs.
pub(super) fn search(members: &[(Name, Value)], name: &str) -> Result<usize, usize> {
    members.binary_search_by(|(it, _)| it.as_str().cmp(name))
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        budget::spend_on_text(self.as_str().map_or(0, str::len) / 8);
        match (self, other) {
            (Self::Bool(left), Self::Bool(right)) => left.cmp(right),
            (Self::Number(left), Self::Number(right)) => left.compare(right),
            (Self::Text(left), Self::Text(right)) => left.cmp(right),
            (Self::Array(left, _), Self::Array(right, _)) => left.iter().cmp(right.iter()),
            (Self::Object(left, _), Self::Object(right, _)) => {
                budget::spend(left.len().min(right.len()));
                let names = (left.iter().map(|it| &it.0)).cmp(right.iter().map(|it| &it.0));
                names.then_with(|| left.iter().cmp(right.iter()))
            }
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |text: &str| {
            budget::spend_on_text(text.len());
            serde_json::Value::from(text)
        };
        let comma = |at| if at > 0 { "," } else { "" };
        budget::spend(1);
        match self {
            Self::Null => formatter.write_str("null"),
            Self::Bool(flag) => flag.fmt(formatter),
            Self::Number(number) => number.fmt(formatter),
            Self::Text(text) => quoted(text).fmt(formatter),
            Self::Array(items, _) => {
                formatter.write_str("[")?;
                for (at, item) in items.iter().enumerate() {
                    write!(formatter, "{}{item}", comma(at))?;
                }
                formatter.write_str("]")
            }
            Self::Object(members, _) => {
                formatter.write_str("{")?;
                for (at, (name, value)) in members.iter().enumerate() {
                    write!(formatter, "{}{}:{value}", comma(at), quoted(name))?;
                }
                formatter.write_str("}")
            }
        }
    }
}

impl FromIterator<Self> for Value {
    fn from_iter<I: IntoIterator<Item = Self>>(items: I) -> Self {
        let items: Vec<_> = items.into_iter().inspect(|_| budget::spend(1)).collect();
        let depth = Self::depth_around(&items);
        Self::Array(items.into(), depth)
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<i64> for Value {
    fn from(whole: i64) -> Self {
        Self::Number(Number::Integer(whole))
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::text(&text)
    }
}

/// Lets the reader of JSON events read a filter's output as it is.
impl<'a> Json for &'a Value {
    type Name = &'a str;

    const HAS_CODES: bool = false;

    fn shape(self) -> Shape {
        match self {
            Value::Null => Shape::Null,
            Value::Bool(flag) => Shape::Bool(*flag),
            Value::Number(Number::Recurring(_)) => Shape::Fraction,
            Value::Number(_) => Shape::Number,
            Value::Text(_) => Shape::Text,
            Value::Array(..) => Shape::Array,
            Value::Object(..) => Shape::Object,
        }
    }

    fn text(self) -> Option<String> {
        let text = match self {
            Value::Text(text) | Value::Number(Number::Decimal(text)) => String::from(&**text),
            other => other.to_string(),
        };
        budget::spend_on_text(text.len());
        Some(text)
    }

    fn items(self) -> Option<Vec<Self>> {
        let Value::Array(items, _) = self else {
            return None;
        };
        budget::spend(items.len());
        Some(items.iter().collect())
    }

    fn members(self) -> Option<Vec<Member<Self>>> {
        let Value::Object(members, _) = self else {
            return None;
        };
        budget::spend(members.len());
        Some(
            (members
                .iter()
                .map(|(name, value)| Member::new(name.as_str(), value)))
            .collect(),
        )
    }
}
