//! Which part of the input a command is about.

use std::collections::BTreeMap;
use std::ops::Range;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;

use super::error::RecoveryError;
use crate::book::Span;
use crate::kafka::{Cluster, Error, Result};
use crate::model::RecordTime;

/// A place in the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Point {
    Time(RecordTime),
    /// By partition. A partition that is not named is left out.
    Offsets(BTreeMap<i32, i64>),
}

impl FromStr for Point {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let place = |place: &str| {
            let (partition, offset) = place.trim().split_once(':')?;
            Some((
                partition.parse::<u16>().ok()?.into(),
                offset.parse::<u64>().ok()?.try_into().ok()?,
            ))
        };
        if let Some(offsets) = text.split(',').map(place).collect() {
            return Ok(Self::Offsets(offsets));
        }
        if let Ok(ago) = text.trim_end_matches("ago").trim().parse::<Span>() {
            return Ok(Self::Time(
                Timestamp::now().as_millisecond() - ago.milliseconds(),
            ));
        }
        let in_utc = |time: DateTime| TimeZone::UTC.to_timestamp(time).ok();
        (text.parse::<Timestamp>().ok())
            .or_else(|| in_utc(text.parse().ok()?))
            .or_else(|| in_utc(text.parse::<Date>().ok()?.into()))
            .map(|time| Self::Time(time.as_millisecond()))
            .ok_or("expected a time (2026-12-17T09:00:00Z), a duration ago (2h) or partition:offset (0:1500)")
    }
}

/// The allocations that records from one point up to another call for, perhaps of one order id.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub from: Option<Point>,
    pub to: Option<Point>,
    pub order: Option<String>,
}

impl Selection {
    /// The selected offsets of a partition of the input, which has `partitions`.
    pub(super) fn offsets(
        &self,
        cluster: &Cluster,
        topic: &str,
        partition: i32,
        partitions: i32,
    ) -> Result<Range<i64>> {
        let resolve = |point: &Option<Point>, unlimited| match point {
            None => Ok(Some(unlimited)),
            Some(Point::Time(time)) => Ok(Some(
                cluster
                    .offset_at(topic, partition, *time)?
                    .unwrap_or(i64::MAX),
            )),
            Some(Point::Offsets(offsets)) => match offsets.range(partitions..).next() {
                Some((unknown, _)) => Err(Error::fatal(RecoveryError::NoPartition(
                    topic.into(),
                    *unknown,
                ))),
                None => Ok(offsets.get(&partition).copied()),
            },
        };
        Ok(
            match (resolve(&self.from, 0)?, resolve(&self.to, i64::MAX)?) {
                (Some(from), Some(to)) => from..to,
                _ => 0..0,
            },
        )
    }

    pub(super) fn has_order(&self, order_id: &str) -> bool {
        self.order.as_ref().is_none_or(|order| order == order_id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_is_a_time_a_duration_ago_or_offsets() {
        for text in [
            "1970-01-02",
            "1970-01-02 00:00",
            "1970-01-02T09:00:00+09:00",
        ] {
            assert_eq!(text.parse(), Ok(Point::Time(86_400_000)), "{text}");
        }
        assert_eq!(
            "0:5, 2:7".parse(),
            Ok(Point::Offsets([(0, 5), (2, 7)].into()))
        );
        let Ok(Point::Time(earlier)) = "2h ago".parse() else {
            panic!()
        };
        assert!(earlier <= Timestamp::now().as_millisecond() - 7_200_000);
        for text in ["", "yesterday", "0:-1", "-2h"] {
            assert!(text.parse::<Point>().is_err(), "{text}");
        }
    }
}
