//! Mappings: jq filters that make events of a platform's own records.
//!
//! jaq parses and runs the filter. This folder gives it values with exact numbers, and a budget.

mod access;
mod budget;
mod builtins;
mod compile;
mod nulls;
mod number;
mod operators;
mod parse;
mod shortcut;
#[cfg(test)]
mod tests;
mod text;
mod value;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jaq_core::{Ctx, Vars};

pub use compile::FilterError;
pub use nulls::NullFields;
pub use number::Number;
pub use parse::parse;
pub use value::Value;

use super::{json, validate};
use crate::model::{Reason, RecordTime, Rejection, TradeEvent};
use builtins::{Exact, Run};
use compile::{Program, Purpose, compile};

/// The most events from one record.
const EVENTS: usize = 100_000;

/// The most characters of a filter's error, which may quote the whole record.
const ERROR_LENGTH: usize = 300;

/// What a record has beside its value.
#[derive(Clone, Copy, Default)]
pub struct Envelope<'a> {
    pub key: Option<&'a [u8]>,
    pub headers: &'a [(String, Option<Vec<u8>>)],
    pub timestamp: Option<RecordTime>,
    pub partition: i32,
    pub offset: i64,
}

type Variable = (&'static str, fn(&Envelope) -> Value);

const VARIABLES: [Variable; 5] = [
    ("$key", |it| text_or_base64(it.key)),
    ("$headers", |it| {
        let headers = it.headers.iter();
        Value::object(
            headers
                .map(|(name, it)| (name.into(), text_or_base64(it.as_deref())))
                .collect(),
        )
    }),
    ("$timestamp", |it| {
        it.timestamp.map_or(Value::Null, Value::from)
    }),
    ("$partition", |it| i64::from(it.partition).into()),
    ("$offset", |it| it.offset.into()),
];

fn text_or_base64(bytes: Option<&[u8]>) -> Value {
    bytes.map_or(Value::Null, |it| {
        str::from_utf8(it).map_or_else(|_| base64(it), Value::text)
    })
}

pub fn base64(bytes: &[u8]) -> Value {
    BASE64_STANDARD.encode(bytes).into()
}

pub struct Mapping {
    quick: Program,
    /// Runs only after the other has failed.
    diagnostic: Program,
    /// Those that the filter mentions.
    variables: Vec<Variable>,
}

impl Mapping {
    pub fn new(code: &str) -> Result<Self, FilterError> {
        let variables = Vec::from_iter(VARIABLES.into_iter().filter(|it| code.contains(it.0)));
        let names = Vec::from_iter(variables.iter().map(|it| it.0));
        Ok(Self {
            quick: compile(code, &names, Purpose::Speed)?,
            diagnostic: compile(code, &names, Purpose::Diagnosis)?,
            variables,
        })
    }

    /// All the events of a record of this many `bytes`, whose value `read` gives. If one is
    /// refused, so is the record.
    pub fn apply(
        &self,
        bytes: usize,
        envelope: &Envelope,
        read: impl Fn() -> Result<Value, Rejection>,
    ) -> Result<Vec<TradeEvent>, Rejection> {
        self.apply_noting(bytes, envelope, None, read)
    }

    /// Also shows each event to `nulls`.
    pub fn apply_noting(
        &self,
        bytes: usize,
        envelope: &Envelope,
        nulls: Option<&NullFields>,
        read: impl Fn() -> Result<Value, Rejection>,
    ) -> Result<Vec<TradeEvent>, Rejection> {
        let attempt = |program| {
            budget::within(bytes, || {
                let mut events = Vec::new();
                self.run(program, read()?, envelope, |output| {
                    events.push(event(&output)?);
                    nulls.inspect(|it| it.note("", &output));
                    if events.len() > EVENTS {
                        let detail =
                            format!("the filter gives more than {EVENTS} events for one record");
                        return Err(Reason::LimitExceeded.because(detail));
                    }
                    Ok(())
                })?;
                Ok(events)
            })
        };
        attempt(&self.quick).map_err(|first| match first.reason {
            Reason::Invalid => attempt(&self.diagnostic).err().unwrap_or(first),
            _ => first,
        })
    }

    fn run(
        &self,
        program: &Program,
        input: Value,
        envelope: &Envelope,
        mut take: impl FnMut(Value) -> Result<(), Rejection>,
    ) -> Result<(), Rejection> {
        if let Ok(only) = program.first_try.run(&input) {
            return take(only);
        }
        let run = Run {
            lut: &program.filter.lut,
            shortcuts: &program.shortcuts,
            blamed: Default::default(),
        };
        let variables = Vars::new(self.variables.iter().map(|(_, read)| read(envelope)));
        for output in program
            .filter
            .id
            .run((Ctx::<Exact>::new(&run, variables), input))
        {
            take(output.map_err(|it| {
                let error = it
                    .get_err()
                    .map(jaq_core::Error::into_val)
                    .unwrap_or_default();
                failure(&error, run.blamed.take())
            })?)?;
        }
        Ok(())
    }
}

fn failure(error: &Value, blamed: Option<(Value, String)>) -> Rejection {
    let field = blamed
        .filter(|(its, _)| its == error)
        .map(|(_, path)| format!(" at {path}"));
    let text = error
        .as_str()
        .map_or_else(|| error.to_string(), String::from);
    let field = field.unwrap_or_default();
    Reason::Invalid.because(format!("the filter failed{field}: {text:.ERROR_LENGTH$}"))
}

fn event(output: &Value) -> Result<TradeEvent, Rejection> {
    let remedy = match output {
        Value::Object(..) => {
            let (event, unknown) = json::read_value(output)?;
            json::refuse_unknown(&unknown, &event)?;
            return validate(event);
        }
        Value::Array(..) => "an array; add `| .[]` to give its items",
        _ => "something else; use `select` or `empty` to skip a record",
    };
    Err(Reason::Invalid.because(format!(
        "an event is an object, and the filter gives {remedy}"
    )))
}
