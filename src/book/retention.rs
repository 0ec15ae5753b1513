//! The watermark, and the forgetting of orders.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::store::{Order, OrderNumber, Step};
use super::{Book, Span};
use crate::allocation::OnMismatch;
use crate::model::{OrderKey, Reason, RecordTime, TradeDate};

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
            let Some(orders) = self.next_due() else { break };
            self.expire(&orders);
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

    /// Has an order looked at again, since those that it leaves with may be others now.
    pub(super) fn reconsider_deadline(&mut self, order: OrderNumber) {
        let deadline = self.orders.numbered(order).map(|it| self.deadline(it));
        // Otherwise it is still in the queue.
        (self.deadlines).extend(
            deadline
                .filter(|it| *it < self.watermark.now)
                .map(|it| Reverse((it, order))),
        );
    }

    /// The next orders to leave. Those that are linked do so with the last of them.
    ///
    /// Events put deadlines off without touching the queue. Orders still come out in the order of
    /// their true deadlines, so a restored book forgets just as the one that it was made from.
    fn next_due(&mut self) -> Option<BTreeSet<OrderNumber>> {
        while self.deadlines.peek()?.0.0 < self.watermark.now {
            let Reverse(queued) = self.deadlines.pop()?;
            let Some(order) = self.orders.numbered(queued.1) else {
                continue;
            };
            let (own, mut last) = ((self.deadline(order), order.number), None);
            if own == queued {
                let together = self.linked_with(order);
                last = self
                    .orders
                    .each(together.iter().copied())
                    .map(|it| (self.deadline(it), it.number))
                    .max();
                if last <= Some(own) {
                    return Some(together);
                }
            }
            self.deadlines.push(Reverse(last.unwrap_or(own)));
        }
        None
    }

    /// All orders of its chain, and of every block that has ever listed one of them.
    fn linked_with(&self, order: &Order) -> BTreeSet<OrderNumber> {
        let (mut all, mut next) = (BTreeSet::new(), vec![self.chain(order)]);
        while let Some(chain) = next.pop() {
            if !all.contains(&chain.head.number) {
                all.extend(chain.numbers());
                next.extend(self.listers(&chain).into_iter().map(|it| it.0));
                next.extend(self.ever_listed(&chain));
            }
        }
        all
    }

    fn expire(&mut self, orders: &BTreeSet<OrderNumber>) {
        let rules = self.rules.current();
        let is_owed = |it: &&Order| {
            let is_only_flagged = it.status.cause == Some(Reason::Mismatch)
                && it.status.stands()
                && rules.allocation.on_mismatch != OnMismatch::Hold;
            // Earlier releases let an order finish with such an amendment.
            let is_in_doubt = it.facts.executions.missing_reference().is_some() && it.is_alone();
            is_in_doubt || !(it.is_finished() || is_only_flagged)
        };
        let owed = self.orders.each(orders.iter().copied()).filter(is_owed);
        let occasion = format!(
            "it left the book after {} with no event,",
            rules.book.retention
        );
        let advice = "if the platform sent that, keying may be the cause, for all events of an order must go to one partition";
        for number in owed.map(|it| it.number).collect::<Vec<_>>() {
            self.give_up(number, &occasion, advice);
        }
        for &number in orders {
            let trade_date = self
                .orders
                .numbered(number)
                .and_then(|it| it.key.trade_date);
            // Closing a date that is still to come, or still running, would refuse its new orders.
            if trade_date.map(TradeDate::over_at) >= Some(self.watermark.now) {
                self.make(number, Step::Emptied);
            } else {
                self.make(number, Step::Forgotten);
                self.watermark.forgotten_through = self.watermark.forgotten_through.max(trade_date);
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
        let Some(order) = self.orders.iter().next().filter(outlived) else {
            return;
        };
        let (old, new) = (order.number, self.watermark.next_order);
        let mut snapshot = order.snapshot(new);
        // A timestamp from the far future would keep the order for ever.
        (snapshot.opened, snapshot.last_event_time) =
            (now, order.last_event_time.min(now.saturating_add(long)));
        self.watermark.next_order += 1;
        self.make(old, Step::Forgotten);
        self.make(new, Step::Snapshot(Box::new(snapshot)));
    }
}
