//! The close of a trade date.

use super::change::Step;
use super::judgement::Inputs;
use super::{Applied, Book};
use crate::model::{Id, OrderKey, RecordTime, TradeDate};

/// The most closes that are remembered: years of them, even for many sources.
const CLOSES: usize = 1_000;

impl Book {
    /// Closes the date of `day`, for its source or for all, and judges its unfinished orders.
    pub(super) fn close_day(&mut self, day: &OrderKey, time: RecordTime) -> Applied {
        let Some(trade_date) = day.trade_date.filter(|_| !self.is_closed(day)) else {
            return Applied::Repeat;
        };
        let watermark = &mut self.watermark;
        if watermark.closed_days.len() >= CLOSES {
            watermark.closed_days.pop_first();
        }
        watermark
            .closed_days
            .insert((trade_date, day.source.clone()));

        let due = self
            .orders
            .unfinished_on(trade_date, &day.source)
            .filter(|order| !order.is_closed);
        let mut due: Vec<_> = due.map(|order| (order.number, order.key.clone())).collect();
        due.sort_unstable_by_key(|(number, _)| *number);
        for (number, key) in &due {
            let members = self
                .orders
                .get(key)
                .into_iter()
                .flat_map(|it| self.members_of(it).flatten());
            let block: Vec<_> = members.map(|it| it.number).chain([*number]).collect();
            block
                .into_iter()
                .for_each(|number| self.make(number, Step::Closed));
            self.link_to_earlier_days(key);
            self.judge(key, Inputs::Changed, time);
            self.carry_forward(key, time);
        }
        Applied::New
    }

    /// Takes a date as closed, in a book that has no orders yet.
    pub fn inherit_close(&mut self, trade_date: TradeDate, source: Id) {
        self.watermark.closed_days.insert((trade_date, source));
    }

    /// Whether the trade date of the order with this key is closed.
    pub(super) fn is_closed(&self, key: &OrderKey) -> bool {
        let closed = &self.watermark.closed_days;
        key.trade_date.is_some_and(|date| {
            !closed.is_empty()
                && [Id::default(), key.source.clone()]
                    .into_iter()
                    .any(|source| closed.contains(&(date, source)))
        })
    }
}
