//! The watermark, and the forgetting of orders.

use std::cmp::Reverse;

use super::change::{OrderNumber, Step};
use super::order::Order;
use super::{Book, Span};
use crate::model::{OrderKey, RecordTime, TradeDate};

/// The watermark moves to the median of this many records, so that a few wild ones cannot move it.
const SAMPLES: usize = 9;

/// The most orders forgotten at one move of the watermark, which keeps a transaction small.
const FORGOTTEN_AT_ONCE: usize = 1_000;

impl Book {
    /// Notes a record's time, and forgets the orders whose retention is over.
    pub fn observe(&mut self, time: RecordTime) {
        let watermark = &mut self.watermark;
        watermark.samples.push(time);
        if watermark.samples.len() < SAMPLES {
            return;
        }
        watermark.now = watermark
            .now
            .max(*watermark.samples.select_nth_unstable(SAMPLES / 2).1);
        watermark.samples.clear();
        for _ in 0..FORGOTTEN_AT_ONCE {
            let Some(number) = self.next_due() else { break };
            self.expire(number);
        }
        self.reopen_oldest();
    }

    /// Refuses an order's events from now on, because it was allocated from events that are gone.
    pub fn bar(&mut self, key: &OrderKey) {
        let held = self.orders.get(key).map(|order| order.number);
        let now = self
            .watermark
            .samples
            .iter()
            .copied()
            .fold(self.watermark.now, RecordTime::max);
        let number = held.unwrap_or_else(|| self.open(key.clone(), now));
        self.make(number, Step::Emptied);
    }

    /// Whether no more orders are opened on the trade date of `key`.
    pub(super) fn is_forgotten(&self, key: &OrderKey) -> bool {
        key.trade_date.is_some() && key.trade_date <= self.watermark.forgotten_through
    }

    fn deadline(&self, order: &Order) -> RecordTime {
        let retained = (order.last_event_time)
            .saturating_add(self.rules.current().book.retention.milliseconds());
        match order.key.trade_date {
            Some(trade_date) if order.emptied => trade_date.over_at().max(retained),
            _ => retained,
        }
    }

    /// Events put deadlines off without touching the queue. Orders still come out in the order of
    /// their true deadlines, so a restored book forgets just as the one that it was made from.
    fn next_due(&mut self) -> Option<OrderNumber> {
        while self.deadlines.peek()?.0.0 < self.watermark.now {
            let Reverse((queued, number)) = self.deadlines.pop()?;
            match self
                .orders
                .numbered(number)
                .map(|order| self.deadline(order))
            {
                Some(deadline) if deadline == queued => return Some(number),
                Some(deadline) => self.deadlines.push(Reverse((deadline, number))),
                None => {}
            }
        }
        None
    }

    fn expire(&mut self, number: OrderNumber) {
        let order = self.orders.numbered(number).expect("a due order is held");
        // The orders of a block leave one by one, and that is no loss to one that is finished.
        let (key, is_settled) = (
            order.key.clone(),
            order.is_finished() && !order.has_unmatched_amendment(),
        );
        let occasion = format!(
            "it left the book after {} with no event,",
            self.rules.current().book.retention
        );
        let advice = "if the platform sent that, keying may be the cause, for all events of an order must go to one partition";
        if !is_settled {
            self.give_up(&key, &occasion, advice);
        }
        // Closing a date that is still to come, or still running, would refuse its new orders.
        match key.trade_date.map(TradeDate::over_at) {
            Some(over_at) if over_at >= self.watermark.now => self.make(number, Step::Emptied),
            _ => {
                self.make(number, Step::Forgotten);
                self.watermark.forgotten_through =
                    self.watermark.forgotten_through.max(key.trade_date);
            }
        }
    }

    /// Receipts are kept from the opening of the oldest order. One that outlives its peers by far
    /// is opened anew, so that it does not hold all of theirs.
    fn reopen_oldest(&mut self) {
        let long = 2 * self.rules.current().book.retention.milliseconds()
            + Span::from_days(3).milliseconds();
        let now = self.watermark.now;
        let outlived =
            |order: &&Order| (order.opened - now).abs() > long && self.deadline(order) >= now;
        let Some(order) = self.orders.iter().next().filter(outlived).cloned() else {
            return;
        };
        // A timestamp from the far future would keep the order for ever.
        let time = order.last_event_time.min(now.saturating_add(long));
        self.write_anew(&order, Vec::new(), now, time);
    }

    /// Opens an order again under a new number, with `first` before its events, which get `time`.
    pub(super) fn write_anew(
        &mut self,
        order: &Order,
        first: Vec<Step>,
        now: RecordTime,
        time: RecordTime,
    ) -> OrderNumber {
        self.make(order.number, Step::Forgotten);
        let number = self.open(OrderKey::clone(&order.key), now);
        for step in first.into_iter().chain(order.steps(time)) {
            self.make(number, step);
        }
        number
    }
}
