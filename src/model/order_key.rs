//! What names an order.

use std::fmt;
use std::str::FromStr;

use jiff::SignedDuration;
use jiff::civil::{Date, Weekday, date};

use super::{Digest, Digester, Id, RecordTime};

/// Platforms reuse order ids across days and sessions, so an order is all three of these.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct OrderKey {
    pub order_id: Id,
    /// Empty when the platform gives none.
    pub source: Id,
    /// It is compared last, so that the days of one order sort together.
    pub trade_date: Option<TradeDate>,
}

impl OrderKey {
    /// The order with this id, on the same date and from the same source.
    pub fn with_id(&self, order_id: &Id) -> Self {
        Self {
            order_id: order_id.clone(),
            ..self.clone()
        }
    }

    /// Whether both have a trade date, and differ in nothing else.
    pub fn is_other_day_of(&self, other: &Self) -> bool {
        (&self.order_id, &self.source) == (&other.order_id, &other.source)
            && self.trade_date.and(other.trade_date).is_some()
    }

    pub fn digest(&self) -> Digest {
        Digester::default()
            .text(&self.source)
            .text(&self.trade_date_text())
            .text(&self.order_id)
            .finish()
    }

    /// Ranks `account` in the order whose key has the digest `order`.
    pub fn tie_break(order: Digest, account: &str) -> Digest {
        Digester::default().number(order).text(account).finish()
    }

    pub fn allocation_id(&self, revision: u32) -> String {
        format!("{:032x}-{revision}", self.digest())
    }

    pub fn exception_id(&self, number: u32) -> String {
        format!("{:032x}-e{number}", self.digest())
    }

    /// The trade date as messages spell it: empty when there is none.
    pub fn trade_date_text(&self) -> String {
        self.trade_date.map_or_else(String::new, |d| d.to_string())
    }
}

impl fmt::Display for OrderKey {
    /// Names the order for a person, with control characters escaped.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "order {:?}", self.order_id)?;
        if let Some(trade_date) = self.trade_date {
            write!(formatter, " of {trade_date}")?;
        }
        if !self.source.is_empty() {
            write!(formatter, " from {:?}", self.source)?;
        }
        Ok(())
    }
}

/// The business day of an order, written `YYYY-MM-DD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TradeDate(pub Date);

impl TradeDate {
    pub fn is_weekend(self) -> bool {
        matches!(self.0.weekday(), Weekday::Saturday | Weekday::Sunday)
    }

    /// The date so many days later, or earlier.
    pub fn plus(self, days: i64) -> Option<Self> {
        self.0
            .checked_add(SignedDuration::from_hours(24 * days))
            .ok()
            .map(Self)
    }

    /// The time by which this date is over in every time zone.
    pub fn over_at(self) -> RecordTime {
        let start = self.0.duration_since(date(1970, 1, 1));
        (start + SignedDuration::from_hours(48)).as_secs() * 1000
    }
}

impl FromStr for TradeDate {
    type Err = &'static str;

    /// Reads `YYYY-MM-DD`, or `YYYYMMDD` as FIX has it.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |digits: &[u8]| {
            digits.iter().try_fold(0i16, |number, digit| {
                let value = digit.is_ascii_digit().then(|| digit - b'0')?;
                Some(number * 10 + i16::from(value))
            })
        };
        let read = || match *text.as_bytes() {
            [a, b, c, d, b'-', e, f, b'-', g, h] | [a, b, c, d, e, f, g, h] => {
                let (month, day) = (number(&[e, f])? as i8, number(&[g, h])? as i8);
                Date::new(number(&[a, b, c, d])?, month, day).ok()
            }
            _ => None,
        };
        read().map(Self).ok_or("is not a date such as 2026-12-17")
    }
}

impl fmt::Display for TradeDate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
