//! How jaq makes, indexes and updates our values.

use std::ops::Range;

use jaq_core::box_iter::{BoxIter, box_once};
use jaq_core::path::Opt;
use jaq_core::{Error, ValR, ValX, val};

use super::budget;
use super::number::Number;
use super::operators::{insert, owned};
use super::value::{Name, Value, search};
use crate::model::Reason;

const ITERABLE: &str = "iterable (array or object)";

impl jaq_core::ValT for Value {
    fn from_num(text: &str) -> ValR<Self> {
        Ok(Self::Number(Number::written(text)))
    }

    fn from_map<I: IntoIterator<Item = (Self, Self)>>(members: I) -> ValR<Self> {
        let named = |(name, value): (Self, Self)| match name.as_str() {
            Some(text) => Ok((Name::from(text), value)),
            None => Err(Error::typ(name, "a field's name")),
        };
        members
            .into_iter()
            .map(named)
            .collect::<Result<_, _>>()
            .map(Self::object)
    }

    fn key_values(self) -> BoxIter<'static, ValR<(Self, Self), Self>> {
        match self {
            Self::Array(items, _) => Box::new((0..items.len()).map(move |at| {
                budget::spend(1);
                Ok((at.into(), items[at].clone()))
            })),
            Self::Object(members, _) => Box::new(
                (0..members.len())
                    .map(move |at| Ok((Self::text(&members[at].0), members[at].1.clone()))),
            ),
            other => box_once(Err(Error::typ(other, ITERABLE))),
        }
    }

    fn values(self) -> Box<dyn Iterator<Item = ValR<Self>>> {
        Box::new(self.key_values().map(|member| Ok(member?.1)))
    }

    fn index(self, index: &Self) -> ValR<Self> {
        match (&self, index) {
            (Self::Null, _) => Ok(Self::Null),
            (Self::Object(..), Self::Text(name)) => {
                Ok(self.member(name).cloned().unwrap_or_default())
            }
            (Self::Array(items, _), Self::Number(_)) => {
                Ok(position(index, items.len())?.map_or(Self::Null, |at| items[at].clone()))
            }
            (Self::Array(..) | Self::Text(_), Self::Object(..)) => self.range(bounds(index)),
            _ => Err(Error::index(self, index.clone())),
        }
    }

    fn range(self, range: val::Range<&Self>) -> ValR<Self> {
        match &self {
            Self::Null => Ok(self),
            Self::Array(items, _) => Ok(items[span(range, items.len())?].iter().cloned().collect()),
            Self::Text(text) => {
                budget::spend_on_text(text.len());
                let span = span(range, text.chars().count())?;
                Ok(String::from_iter(text.chars().take(span.end).skip(span.start)).into())
            }
            _ => Err(Error::typ(self, "array or string")),
        }
    }

    fn map_values<'a, I: Iterator<Item = ValX<'a, Self>>>(
        self,
        opt: Opt,
        update: impl Fn(Self) -> I,
    ) -> ValX<'a, Self> {
        match self {
            Self::Array(items, _) => items.iter().cloned().flat_map(update).collect(),
            Self::Object(members, _) => {
                let updated = (members.iter().cloned())
                    .filter_map(|(name, value)| Some(update(value).next()?.map(|it| (name, it))));
                updated.collect::<Result<_, _>>().map(Self::object)
            }
            other => opt.fail(other, |it| Error::typ(it, ITERABLE).into()),
        }
    }

    fn map_index<'a, I: Iterator<Item = ValX<'a, Self>>>(
        self,
        index: &Self,
        opt: Opt,
        update: impl Fn(Self) -> I,
    ) -> ValX<'a, Self> {
        match (self, index) {
            (Self::Null, Self::Text(name)) => {
                let made = update(Self::Null).next().transpose()?;
                Ok(made.map_or(Self::Null, |it| Self::object(vec![((&**name).into(), it)])))
            }
            (Self::Object(mut shared, mut depth), Self::Text(name)) => {
                let members = owned(&mut shared);
                let old = search(members, name).map(|at| members.remove(at).1);
                if let Some(new) = update(old.unwrap_or_default()).next().transpose()? {
                    depth = depth.max(Self::depth_around([&new]));
                    insert(members, (&**name).into(), new);
                }
                Ok(Self::Object(shared, depth))
            }
            (array @ Self::Array(..), Self::Object(..)) => {
                array.map_range(bounds(index), opt, update)
            }
            (Self::Array(mut shared, mut depth), Self::Number(_)) => {
                let Some(at) = position(index, shared.len())? else {
                    let outside = Error::str(format_args!("index {index} is out of bounds"));
                    return opt.fail(Self::Array(shared, depth), |_| outside.into());
                };
                let items = owned(&mut shared);
                match update(std::mem::take(&mut items[at])).next().transpose()? {
                    Some(new) => (depth, items[at]) = (depth.max(Self::depth_around([&new])), new),
                    None => drop(items.remove(at)),
                }
                Ok(Self::Array(shared, depth))
            }
            (other, _) => opt.fail(other, |it| Error::index(it, index.clone()).into()),
        }
    }

    fn map_range<'a, I: Iterator<Item = ValX<'a, Self>>>(
        self,
        range: val::Range<&Self>,
        opt: Opt,
        update: impl Fn(Self) -> I,
    ) -> ValX<'a, Self> {
        let Self::Array(items, _) = &self else {
            return opt.fail(self, |it| Error::typ(it, "array").into());
        };
        let span = span(range, items.len())?;
        let part = |items: &[Self]| items.iter().cloned().collect::<Self>();
        let middle = update(part(&items[span.clone()])).next().transpose()?;
        let start = (part(&items[..span.start]) + middle.unwrap_or_default())?;
        Ok((start + part(&items[span.end..]))?)
    }

    fn as_bool(&self) -> bool {
        self.is_true()
    }

    fn into_string(self) -> Self {
        match self {
            Self::Text(_) => self,
            other => other.to_json(),
        }
    }
}

/// An index, which counts from the end if it is negative.
fn from_start(index: &Value, length: usize) -> ValR<i64, Value> {
    let at = (index.integer()).ok_or_else(|| Error::typ(index.clone(), "integer"))?;
    Ok(if at < 0 { at + length as i64 } else { at })
}

fn position(index: &Value, length: usize) -> ValR<Option<usize>, Value> {
    Ok(usize::try_from(from_start(index, length)?)
        .ok()
        .filter(|at| *at < length))
}

fn span(range: val::Range<&Value>, length: usize) -> ValR<Range<usize>, Value> {
    let edge = |index: Option<&Value>, default| match index {
        None | Some(Value::Null) => Ok(default),
        Some(index) => from_start(index, length).map(|at| at.clamp(0, length as i64) as usize),
    };
    let start = edge(range.start, 0)?;
    Ok(start..edge(range.end, length)?.max(start))
}

/// In a path, a slice is an object.
fn bounds(slice: &Value) -> val::Range<&Value> {
    slice.member("start")..slice.member("end")
}

impl From<val::Range<Self>> for Value {
    fn from(range: val::Range<Self>) -> Self {
        let edges = [("start", range.start), ("end", range.end)];
        Self::object(
            edges
                .map(|(name, edge)| (name.into(), edge.unwrap_or_default()))
                .into(),
        )
    }
}

impl jaq_std::ValT for Value {
    fn into_seq<S: FromIterator<Self>>(self) -> Result<S, Self> {
        match self {
            Self::Array(items, _) => Ok(items
                .iter()
                .inspect(|_| budget::spend(1))
                .cloned()
                .collect()),
            other => Err(other),
        }
    }

    fn is_int(&self) -> bool {
        self.integer().is_some()
    }

    fn as_isize(&self) -> Option<isize> {
        self.integer()?.try_into().ok()
    }

    fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number.fraction()?.approximate()),
            _ => None,
        }
    }

    fn is_utf8_str(&self) -> bool {
        self.as_str().is_some()
    }

    fn as_bytes(&self) -> Option<&[u8]> {
        (self.as_str().map(str::as_bytes)).inspect(|it| budget::spend_on_text(it.len()))
    }

    fn as_sub_str(&self, bytes: &[u8]) -> Self {
        text_of(bytes)
    }

    fn from_utf8_bytes(bytes: impl AsRef<[u8]> + Send + 'static) -> Self {
        text_of(bytes.as_ref())
    }
}

fn text_of(bytes: &[u8]) -> Value {
    match str::from_utf8(bytes) {
        Ok(text) => Value::text(text),
        Err(_) => budget::stop(Reason::Invalid.because(
            "the filter makes a text that is not UTF-8; for a decimal in base64, use decimal(SCALE)",
        )),
    }
}

impl From<isize> for Value {
    fn from(whole: isize) -> Self {
        (whole as i64).into()
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        (count as i64).into()
    }
}

/// Only jq's date filters make floats, for parts of a second.
impl From<f64> for Value {
    fn from(seconds: f64) -> Self {
        Self::float(seconds)
    }
}
