//! A length of time, such as a retention, as people write it.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// A whole number of `ms`, `s`, `m`, `h` or `d`, such as `7d`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Span {
    milliseconds: i64,
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a duration such as 500ms, 10s, 15m, 2h or 7d")]
pub struct SpanError(String);

const DAY: i64 = 86_400_000;
const UNITS: [(&str, i64); 5] = [
    ("d", DAY),
    ("h", 3_600_000),
    ("m", 60_000),
    ("s", 1_000),
    ("ms", 1),
];

impl Span {
    pub const fn from_milliseconds(milliseconds: i64) -> Self {
        Self { milliseconds }
    }

    pub const fn from_days(days: i64) -> Self {
        Self::from_milliseconds(days * DAY)
    }

    pub const fn milliseconds(self) -> i64 {
        self.milliseconds
    }

    pub const fn duration(self) -> Duration {
        Duration::from_millis(self.milliseconds as u64)
    }
}

impl FromStr for Span {
    type Err = SpanError;

    fn from_str(text: &str) -> Result<Self, SpanError> {
        let in_unit = |&(name, size): &(&str, i64)| {
            let count: u32 = text.strip_suffix(name)?.trim().parse().ok()?;
            Some(Self::from_milliseconds(i64::from(count) * size))
        };
        UNITS
            .iter()
            .find_map(in_unit)
            .ok_or_else(|| SpanError(text.into()))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let whole = UNITS
            .into_iter()
            .find(|(_, size)| self.milliseconds % size == 0);
        let (name, size) = whole.unwrap_or(("ms", 1));
        write!(formatter, "{}{name}", self.milliseconds / size)
    }
}

impl TryFrom<String> for Span {
    type Error = SpanError;

    fn try_from(text: String) -> Result<Self, SpanError> {
        text.parse()
    }
}

impl From<Span> for String {
    fn from(span: Span) -> Self {
        span.to_string()
    }
}
