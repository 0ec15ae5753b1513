//! Which order a FIX message belongs to, which the standard leaves to each pair of firms.

use std::num::NonZeroU32;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Result;
use super::message::Message;
use super::tag::{self, Tag};
use crate::input::validate::quote;
use crate::model::{Reason, TradeDate};
use crate::schema::pb;

/// The `[input.fix]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct FixSettings {
    /// The tag that names an order.
    pub order_id_tag: NonZeroU32,
    /// Makes the session's two CompIDs the order's source, for sessions that share order ids.
    pub session_as_source: bool,
    /// The market's time zone, in which a message without TradeDate (75) gets its date.
    #[serde(deserialize_with = "read_zone", serialize_with = "write_zone")]
    pub time_zone: TimeZone,
    /// When a trading day starts there. From noon on, it is the next date's that starts.
    pub day_starts_at: Time,
    /// Refuses a message with SOH separators whose CheckSum (10) is wrong.
    pub verify_checksum: bool,
    pub spreads: Spreads,
}

/// A spread is reported as a whole (442=3) and again leg by leg (442=2). One of the two is booked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Spreads {
    Whole,
    /// Each leg is an order of its own.
    Legs,
}

impl Default for FixSettings {
    fn default() -> Self {
        Self {
            order_id_tag: const { NonZeroU32::new(tag::ORDER_ID.0).unwrap() },
            session_as_source: false,
            time_zone: TimeZone::UTC,
            day_starts_at: Time::midnight(),
            verify_checksum: true,
            spreads: Spreads::Whole,
        }
    }
}

impl FixSettings {
    /// The tag that names orders.
    pub(super) fn order_id_tag(&self) -> Tag {
        Tag(self.order_id_tag.get(), "order id")
    }

    /// Fills in the order's source and trade date, as far as the message gives them.
    pub(super) fn place_order(&self, message: &Message, event: &mut pb::TradeEvent) -> Result<()> {
        if self.session_as_source {
            // Reports and instructions travel opposite ways, so the direction is left out.
            let mut ends = [
                message.require(tag::SENDER_COMP_ID)?,
                message.require(tag::TARGET_COMP_ID)?,
            ];
            ends.sort();
            event.source = ends.join("/");
        }
        event.trade_date = self.trade_date(message)?;
        event.trade_date_inferred =
            !event.trade_date.is_empty() && message.first(tag::TRADE_DATE).is_none();
        Ok(())
    }

    fn trade_date(&self, message: &Message) -> Result<String> {
        if let Some(date) = message.get(tag::TRADE_DATE)? {
            return Ok(date.into());
        }
        // A resend has a new SendingTime, which may be on another day.
        for tag in [
            tag::TRANSACT_TIME,
            tag::ORIG_SENDING_TIME,
            tag::SENDING_TIME,
        ] {
            if let Some(text) = message.get(tag)? {
                let date = timestamp(&text).and_then(|time| self.date_at(time));
                return date.map(|date| date.to_string()).ok_or_else(|| {
                    Reason::Invalid.because(format!(
                        "{tag} is {}; it must be a UTC time such as 20261217-14:30:00",
                        quote(&text)
                    ))
                });
            }
        }
        Ok(String::new())
    }

    fn date_at(&self, utc: DateTime) -> Option<Date> {
        let local = self
            .time_zone
            .to_datetime(TimeZone::UTC.to_timestamp(utc).ok()?);
        match (
            self.day_starts_at.hour() >= 12,
            local.time() >= self.day_starts_at,
        ) {
            (true, true) => local.date().tomorrow().ok(),
            (false, false) => local.date().yesterday().ok(),
            _ => Some(local.date()),
        }
    }
}

/// Reads `YYYYMMDD-HH:MM:SS`, with any fraction of a second.
fn timestamp(text: &str) -> Option<DateTime> {
    let (date, time) = text.split_once('-')?;
    let (TradeDate(date), time) = (date.parse().ok()?, time.trim_end_matches('Z'));
    let (time, fraction) = time.split_once('.').unwrap_or((time, ""));
    let is_plain = time.len() == 8 && fraction.bytes().all(|byte| byte.is_ascii_digit());
    Some(date.to_datetime(time.parse().ok().filter(|_| is_plain)?))
}

fn read_zone<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<TimeZone, D::Error> {
    let name = String::deserialize(deserializer)?;
    TimeZone::get(&name).map_err(|_| {
        Error::custom(format!(
            "{name:?} is not a time zone such as America/New_York"
        ))
    })
}

fn write_zone<S: Serializer>(
    zone: &TimeZone,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.serialize_str(zone.iana_name().unwrap_or("UTC"))
}
