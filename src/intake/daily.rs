//! The close at a set time of each day.
//!
//! Every worker does it, and none asks whether another has: the books take a repeat as one.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::TimeZone;

use super::close::close_day;
use super::job::Intake;
use crate::kafka::{Error, Shutdown};
use crate::model::{OrderKey, TradeDate};
use crate::telemetry::Telemetry;

/// A worker that starts closes this many dates, in case none ran when they were due.
const DAYS_BACK: i64 = 7;

const TICK: Duration = Duration::from_secs(1);
const RETRY: Duration = Duration::from_secs(10);

pub fn run(
    intake: &Intake,
    at: Time,
    zone: &TimeZone,
    on_close: impl Fn(TradeDate),
    telemetry: &Telemetry,
    shutdown: &Shutdown,
) {
    let mut closed = None;
    while !shutdown.wait(TICK) {
        let Some(due) = last_due(at, zone, Timestamp::now()).filter(|it| Some(*it) > closed) else {
            continue;
        };
        let dates = (1 - DAYS_BACK..=0)
            .filter_map(|days| due.plus(days))
            .filter(|it| Some(*it) > closed);
        let days = Vec::from_iter(dates.map(|it| OrderKey {
            trade_date: Some(it),
            ..OrderKey::default()
        }));
        telemetry.close_is_due(true);
        match close_day(intake, &days, Duration::MAX, shutdown) {
            Ok(()) => {
                closed = Some(due);
                telemetry.close_is_due(false);
                tracing::info!("closed {due}");
                on_close(due);
            }
            Err(Error::Cancelled) => {}
            Err(error) => {
                tracing::warn!("the close of {due} will be tried again: {error}");
                shutdown.wait(RETRY);
            }
        }
    }
}

/// The latest date whose close is due by `now`.
fn last_due(at: Time, zone: &TimeZone, now: Timestamp) -> Option<TradeDate> {
    let local = zone.to_datetime(now);
    let days_back = i64::from(local.time() < at) + i64::from(at.hour() < 12);
    TradeDate(local.date()).plus(-days_back)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_due_at_its_local_time_and_a_time_before_noon_is_on_the_next_day() {
        let zone = TimeZone::get("America/New_York").unwrap();
        for (at, now, due) in [
            ("17:30", "2026-12-17T22:29:59Z", "2026-12-16"),
            ("17:30", "2026-12-17T22:30:00Z", "2026-12-17"),
            ("17:30", "2026-12-18T04:00:00Z", "2026-12-17"),
            ("17:30", "2026-07-17T21:30:00Z", "2026-07-17"),
            ("02:30", "2026-12-18T07:29:59Z", "2026-12-16"),
            ("02:30", "2026-12-18T07:30:00Z", "2026-12-17"),
            // On this night the clocks skip that time.
            ("02:30", "2026-03-08T07:00:00Z", "2026-03-07"),
        ] {
            let found = last_due(at.parse().unwrap(), &zone, now.parse().unwrap());
            assert_eq!(found, due.parse().ok(), "{at} {now}");
        }
    }
}
