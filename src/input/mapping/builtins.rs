//! The named filters that a mapping may call.
//!
//! They are jq's, without those that need floats or that look at the clock or the environment.

use std::cell::RefCell;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jaq_core::box_iter::box_once;
use jaq_core::data::HasLut;
use jaq_core::load::parse::Def;
use jaq_core::native::{self, Fun, bome, unary, v};
use jaq_core::{DataT, Error, Lut, Native, RunPtr, ValR};
use jiff::Timestamp;

use super::number::{Fraction, Number};
use super::operators::exactly;
use super::shortcut::Shortcut;
use super::value::Value;
use super::{budget, parse};

/// Runs a shortcut, by its number. No user can write this name or the next.
pub const SHORTCUT: &str = "!shortcut";
/// Notes that an error came from making the named field, and passes it on.
pub const BLAME: &str = "!blame";

/// Definitions that need floats or end the process, and those that are natives here.
const LEFT_OUT: &str = "nan infinite isnan isinfinite isfinite isnormal finites normals logb \
    significand drem nexttoward scalb gamma halt halt_error empty null true false tonumber";

/// What jq has and jaq lacks.
const ADDED: &str = "
    def IN(values): . as $wanted | any(values; . == $wanted);
    def IN(inputs; values): any(inputs; IN(values));
    def INDEX(rows; name): [rows | {key: (name | tostring), value: .}] | from_entries;
    def INDEX(name): INDEX(.[]; name);
    def exp10: pow(10; .);";

/// The natives that are taken from jaq's optional ones.
const OPTIONAL: &str = "escape_html unescape_html encode_uri decode_uri encode_base64 \
    decode_base64 matches split_matches split_ fromdateiso8601 todateiso8601 strftime gmtime \
    strptime mktime debug_empty stderr_empty";

/// Tells jaq our types.
pub struct Exact;

impl DataT for Exact {
    type V<'a> = Value;
    type Data<'a> = &'a Run<'a>;
}

/// What the natives share while a filter works on one record.
pub struct Run<'a> {
    pub lut: &'a Lut<Exact>,
    pub shortcuts: &'a [Shortcut],
    /// The last error that a field was blamed for, and that field's path.
    pub blamed: RefCell<Option<(Value, String)>>,
}

impl<'a> HasLut<'a, Exact> for &'a Run<'a> {
    /// jaq calls this for every term that it evaluates.
    fn lut(&self) -> &'a Lut<Exact> {
        budget::spend(1);
        self.lut
    }
}

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|it| it == name)
}

pub fn definitions<'s>() -> Vec<Def<&'s str>> {
    let added = jaq_core::load::parse(ADDED, |parser| parser.defs());
    let all = jaq_core::defs()
        .chain(jaq_std::defs())
        .chain(jaq_json::defs())
        .chain(added.expect("they are definitions"));
    all.filter(|it| !is_among(LEFT_OUT, it.name)).collect()
}

/// Of two with one name, jaq takes the first.
pub fn natives() -> impl Iterator<Item = Fun<Exact>> {
    let empty = Native::<Exact>::new(|_| Box::new(std::iter::empty()))
        .with_paths(|_| Box::new(std::iter::empty()))
        .with_update(|(_, input), _| box_once(Ok(input)));
    (own()
        .into_iter()
        .map(|(name, arity, run)| native::run::<Exact>((name, v(arity), run))))
    .chain([("empty", v(0), empty)])
    .chain(jaq_core::funs::<Exact>())
    .chain(jaq_std::base_funs::<Exact>().filter(|(name, ..)| *name != "halt"))
    .chain(jaq_std::extra_funs::<Exact>().filter(|(name, ..)| is_among(OPTIONAL, name)))
}

fn own() -> Vec<(&'static str, usize, RunPtr<Exact>)> {
    vec![
        (SHORTCUT, 1, |(mut context, input)| {
            let number = context.pop_var().integer().unwrap_or_default();
            bome(context.data().shortcuts[number as usize].run(&input))
        }),
        (BLAME, 1, |(mut context, error)| {
            let name = context.pop_var();
            let (name, blamed) = (name.as_str().unwrap_or_default(), &context.data().blamed);
            let path = match blamed.take() {
                Some((same, inner)) if same == error => format!("{name}.{inner}"),
                _ => name.into(),
            };
            blamed.replace(Some((error.clone(), path)));
            bome(Err(Error::new(error)))
        }),
        ("null", 0, |_| bome(Ok(Value::Null))),
        ("true", 0, |_| bome(Ok(true.into()))),
        ("false", 0, |_| bome(Ok(false.into()))),
        ("floor", 0, |it| bome(exactly(&it.1, Fraction::floor))),
        ("ceil", 0, |it| bome(exactly(&it.1, Fraction::ceiling))),
        ("round", 0, |it| bome(exactly(&it.1, Fraction::rounded))),
        ("trunc", 0, |it| bome(exactly(&it.1, Fraction::truncated))),
        ("fabs", 0, |it| bome(exactly(&it.1, Some).and_then(length))),
        ("pow", 2, |(mut context, _)| {
            let (exponent, base) = (context.pop_var(), context.pop_var());
            bome(integer(exponent).and_then(|exponent| exactly(&base, |it| it.power(exponent))))
        }),
        ("length", 0, |it| bome(length(it.1))),
        ("tojson", 0, |it| bome(Ok(it.1.to_json()))),
        ("tonumber", 0, |it| bome(to_number(it.1))),
        ("fromjson", 0, |it| bome(from_json(&it.1))),
        ("has", 1, |it| unary(it, has)),
        ("contains", 1, |it| {
            unary(it, |whole, part| Ok(contains(&whole, &part).into()))
        }),
        ("indices", 1, |it| unary(it, indices)),
        ("decimal", 1, |it| unary(it, decimal)),
        ("date_in", 1, |it| unary(it, date_in)),
    ]
}

fn integer(value: Value) -> ValR<i64, Value> {
    value.integer().ok_or_else(|| Error::typ(value, "integer"))
}

fn text(value: &Value) -> ValR<&str, Value> {
    let text = value.as_str().inspect(|it| budget::spend_on_text(it.len()));
    text.ok_or_else(|| Error::typ(value.clone(), "string"))
}

fn length(value: Value) -> ValR<Value> {
    match &value {
        Value::Null => Ok(0i64.into()),
        Value::Bool(_) => Err(Error::typ(value, "something with a length")),
        Value::Number(_) if value < 0i64.into() => -value,
        Value::Number(_) => Ok(value),
        Value::Text(_) => Ok(text(&value)?.chars().count().into()),
        Value::Array(items, _) => Ok(items.len().into()),
        Value::Object(members, _) => Ok(members.len().into()),
    }
}

fn from_json(value: &Value) -> ValR<Value> {
    parse::parse(text(value)?.as_bytes()).map_err(|_| Error::typ(value.clone(), "a number or JSON"))
}

/// As in jq, a text may have a plus or leading zeros, which JSON does not allow.
fn to_number(value: Value) -> ValR<Value> {
    if let Value::Number(_) = value {
        return Ok(value);
    }
    let written = text(&value)?.trim_ascii();
    let (sign, unsigned) = match written.strip_prefix('-') {
        Some(rest) => ("-", rest),
        None => ("", written.strip_prefix('+').unwrap_or(written)),
    };
    let is_digit = |it: char| it.is_ascii_digit();
    let digits = unsigned.trim_start_matches('0');
    let zero = if digits.starts_with(is_digit) {
        ""
    } else {
        "0"
    };
    match parse::parse([sign, zero, digits].concat().as_bytes()) {
        Ok(number @ Value::Number(_)) if unsigned.starts_with(|it| is_digit(it) || it == '.') => {
            Ok(number)
        }
        _ => Err(Error::typ(value, "number")),
    }
}

fn has(container: Value, key: Value) -> ValR<Value> {
    match (&container, key.as_str(), key.integer()) {
        (Value::Object(..) | Value::Null, Some(name), _) => {
            Ok(container.member(name).is_some().into())
        }
        (Value::Array(items, _), _, Some(at)) => Ok((0..items.len() as i64).contains(&at).into()),
        _ => Err(Error::index(container, key)),
    }
}

fn contains(whole: &Value, part: &Value) -> bool {
    budget::spend_on_text(whole.as_str().map_or(0, str::len));
    match (whole, part) {
        (Value::Text(whole), Value::Text(part)) => whole.contains(&**part),
        (Value::Array(whole, _), Value::Array(parts, _)) => {
            (parts.iter()).all(|part| whole.iter().any(|it| contains(it, part)))
        }
        (Value::Object(..), Value::Object(parts, _)) => (parts.iter())
            .all(|(name, part)| whole.member(name).is_some_and(|it| contains(it, part))),
        _ => whole == part,
    }
}

fn indices(whole: Value, part: Value) -> ValR<Value> {
    fn places<T: PartialEq>(whole: &[T], part: &[T]) -> Value {
        let windows = whole.windows(part.len().max(1)).enumerate();
        let windows = windows.inspect(|_| budget::spend_on_text(part.len()));
        (windows
            .filter(|(_, it)| *it == part)
            .map(|(at, _)| at.into()))
        .collect()
    }
    let letters = |value| text(value).map(|it| Vec::from_iter(it.chars()));
    Ok(match (&whole, &part) {
        (Value::Null, _) => whole,
        (Value::Array(whole, _), Value::Array(part, _)) => places(whole, part),
        (Value::Array(whole, _), _) => places(whole, &[part]),
        _ => places(&letters(&whole)?, &letters(&part)?),
    })
}

/// A decimal as Kafka Connect writes it in JSON.
fn decimal(base64: Value, scale: Value) -> ValR<Value> {
    // About one such text in four is base64 too, of quite another number.
    if text(&base64)?.bytes().all(|it| it.is_ascii_digit()) {
        return Err(Error::typ(
            base64,
            "base64; for digits, use tonumber and divide",
        ));
    }
    let (bytes, scale) = (BASE64_STANDARD.decode(text(&base64)?), integer(scale)?);
    let number = bytes.ok().and_then(|it| Number::of_unscaled(&it, scale));
    number
        .map(Value::Number)
        .ok_or_else(|| Error::typ(base64, "a decimal in base64"))
}

/// The date in a time zone, at milliseconds since 1970 or at a time of RFC 3339.
fn date_in(time: Value, zone: Value) -> ValR<Value> {
    // The years 1990 to 2199. Seconds and microseconds of those fall outside.
    const PLAUSIBLE: std::ops::Range<i64> = 631_152_000_000..7_258_118_400_000;
    let instant = match &time {
        Value::Text(text) => text.parse().ok(),
        _ => (time.integer().filter(|it| PLAUSIBLE.contains(it)))
            .and_then(|it| Timestamp::from_millisecond(it).ok()),
    };
    let instant = instant.ok_or_else(|| {
        Error::str(format_args!(
            "date_in takes whole milliseconds since 1970, or a time with its offset such as 2026-12-18T14:30:00Z; multiply seconds by 1000, divide microseconds by 1000 and floor, and take .[:10] of a local time. It got {time}"
        ))
    })?;
    let zone = jiff::tz::TimeZone::get(text(&zone)?).map_err(Error::str)?;
    Ok(zone.to_datetime(instant).date().to_string().into())
}
