//! What FIX says of an allocation and its message does not. On Kafka it is in headers.

use crate::model::{Allocation, RecordTime};
use crate::output::record::{Headers, header};

#[derive(Clone, Copy)]
pub struct Occasion {
    /// The revision before it was a cancellation, so there is nothing to replace.
    pub follows_cancel: bool,
    /// Gives a date to an order that has none.
    pub time: RecordTime,
}

impl Occasion {
    /// Adds those headers that an allocation needs, which an event at `time` has called for.
    pub fn note(mut headers: Headers, allocation: &Allocation, time: RecordTime) -> Headers {
        if allocation.block.follows_cancel {
            headers = headers.with(header::FOLLOWS_CANCEL, true);
        }
        if allocation.key.trade_date.is_none() {
            headers = headers.with(header::TIME, time);
        }
        headers
    }

    /// Reads them back. `time` stands in where they give none.
    pub fn of(headers: &Headers, time: RecordTime) -> Self {
        Self {
            follows_cancel: headers.get(header::FOLLOWS_CANCEL) == Some(true),
            time: headers.get(header::TIME).unwrap_or(time),
        }
    }
}
