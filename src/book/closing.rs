//! The close of a trade date.

use super::life::Kind;
use super::store::Order;
use super::{Applied, Book};
use crate::model::{Id, OrderKey, Reason, RecordTime, Rejection, TradeDate, limits};

/// Every commit carries the closes, so past this many those go whose retention is over.
const KEPT_ANYWAY: usize = 1_000;

impl Book {
    /// Closes the date of `day`, for its source or for all, and settles its unfinished orders.
    pub(super) fn close_day(
        &mut self,
        day: &OrderKey,
        time: RecordTime,
    ) -> Result<Applied, Rejection> {
        let Some(trade_date) = day.trade_date.filter(|_| !self.is_date_closed(day)) else {
            return Ok(Applied::Repeat);
        };
        self.forget_old_closes();
        let closes = &mut self.watermark.closed_days;
        let bytes = closes.iter().map(|it| it.1.len()).sum::<usize>() + day.source.len();
        if closes.len() >= limits::CLOSES || bytes > limits::CLOSED_SOURCE_BYTES {
            return Err(Reason::LimitExceeded.because(format!(
                "the close of {trade_date} would be past the limit of {} closes within book.retention, or of {} bytes in their sources; complete its orders one by one, and close later dates for all sources at once",
                limits::CLOSES,
                limits::CLOSED_SOURCE_BYTES
            )));
        }
        closes.insert((trade_date, day.source.clone()));
        self.empty_caches();
        for number in self.orders.unfinished_on(trade_date, &day.source) {
            self.settle(number, Kind::Close, time);
        }
        Ok(Applied::New)
    }

    /// A date whose close is forgotten takes no more orders, which would never be completed.
    fn forget_old_closes(&mut self) {
        let (watermark, retention) = (&mut self.watermark, self.rules.current().book.retention);
        while watermark.closed_days.len() >= KEPT_ANYWAY
            && let Some((date, _)) = watermark.closed_days.first()
            && date.over_at().saturating_add(retention.milliseconds()) < watermark.now
        {
            watermark.forgotten_through = watermark.forgotten_through.max(Some(*date));
            watermark.closed_days.pop_first();
        }
    }

    /// Takes a date as closed, in a book that has no orders yet.
    pub fn inherit_close(&mut self, trade_date: TradeDate, source: Id) {
        self.watermark.closed_days.insert((trade_date, source));
    }

    pub(super) fn is_closed(&self, order: &Order) -> bool {
        order.is_closed || self.is_date_closed(&order.key)
    }

    fn is_date_closed(&self, key: &OrderKey) -> bool {
        let closed = &self.watermark.closed_days;
        let is_closed_for = |date, source| closed.contains(&(date, source));
        !closed.is_empty()
            && (key.trade_date).is_some_and(|it| {
                is_closed_for(it, Id::default()) || is_closed_for(it, key.source.clone())
            })
    }
}
