//! One partition's orders: an event in, outputs and state changes out.

mod amendments;
mod booking;
mod change;
mod event_log;
mod executions;
mod fills;
mod identity;
mod judgement;
mod order;
mod orders;
mod packed;
mod readiness;
mod retention;
mod rules;
mod span;
#[cfg(test)]
mod tests;
mod view;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

pub use booking::Booking;
pub use change::{Change, OrderNumber, Standing, Step, Watermark};
pub use rules::{BookSettings, Rules};
pub use span::Span;

use crate::model::{
    Event, Id, OrderKey, Output, Reason, RecordTime, Rejection, RulesNumber, TradeEvent,
};
use order::Order;
use orders::Orders;
use readiness::Readiness;
use rules::AdoptedRules;

/// What an event did to the book.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Applied {
    New,
    Repeat,
}

/// The orders of one input partition.
///
/// Give it each event with [`Book::apply`], and publish [`Book::take_outputs`]. The same events,
/// times and rules give the same outputs, which is what lets a replay stand in for the live run.
///
/// A book made by [`Book::resume`] also keeps [`Book::take_changes`]. Stored along with its
/// [`Book::watermark`], and fed to [`Book::redo`] of another, they make the same book again.
pub struct Book {
    rules: AdoptedRules,
    watermark: Watermark,
    orders: Orders,
    /// For each order, a time that is no later than the end of its retention.
    deadlines: BinaryHeap<Reverse<(RecordTime, OrderNumber)>>,
    outputs: Vec<Output>,
    changes: Option<Vec<Change>>,
    /// The new parts of the record at hand. It is kept for its capacity.
    parts: Vec<Event>,
}

impl Book {
    /// An empty book that keeps no changes.
    pub fn new(rules: Arc<Rules>) -> Self {
        Self {
            rules: AdoptedRules::new(rules),
            watermark: Watermark::default(),
            orders: Orders::default(),
            deadlines: BinaryHeap::new(),
            outputs: Vec::new(),
            changes: None,
            parts: Vec::new(),
        }
    }

    /// A book that keeps its changes, and has no orders until the stored ones are redone.
    pub fn resume(rules: Arc<Rules>, watermark: Watermark) -> Self {
        Self {
            watermark,
            changes: Some(Vec::new()),
            ..Self::new(rules)
        }
    }

    /// Works under other rules from now on. An order that is booked keeps those that it has.
    pub fn adopt(&mut self, rules: Arc<Rules>) {
        self.rules.push(rules);
        // A shorter retention brings deadlines forward.
        let at_once = |order: &Order| Reverse((RecordTime::MIN, order.number));
        self.deadlines = self.orders.iter().map(at_once).collect();
    }

    /// The number of the rules in force.
    pub fn rules_number(&self) -> RulesNumber {
        self.rules.current_number()
    }

    /// Applies a record whole, or refuses it and leaves its order as it was.
    pub fn apply(&mut self, event: TradeEvent, time: RecordTime) -> Result<Applied, Rejection> {
        let TradeEvent {
            key,
            event_id,
            event,
        } = event;
        self.observe(time);
        // A timestamp from long ago must not cut the order's retention short.
        let time = time.max(self.watermark.now).min(RecordTime::MAX - 1);
        self.parts.clear();
        let known = self
            .admit(&key, &event_id, event)
            .map_err(|rejection| rejection.of(&key))?;
        if self.parts.is_empty() {
            return Ok(Applied::Repeat);
        }
        if !known {
            self.open(key.clone(), time);
        }
        self.record(&key, &event_id, time);
        Ok(Applied::New)
    }

    /// Ends the input: an order that waits, and has not said why, raises `INCOMPLETE`.
    ///
    /// Returns a warning for each finished order with an amendment that never found its fill.
    pub fn close(&mut self) -> Vec<String> {
        let mut warnings = Vec::new();
        let keys: Vec<_> = self.orders.iter().map(|order| order.key.clone()).collect();
        for key in keys {
            self.orders.update(&key, |order| {
                if order.is_finished() {
                    warnings.extend(
                        order
                            .waits_for()
                            .map(|what| format!("{key} never got {what}")),
                    );
                } else if order.standing.cause.is_none() {
                    let advice = "add that to the input";
                    self.outputs
                        .extend(order.give_up("the input ended", advice));
                }
            });
        }
        warnings
    }

    pub fn take_outputs(&mut self) -> impl ExactSizeIterator<Item = Output> {
        self.outputs.drain(..)
    }

    pub fn take_changes(&mut self) -> impl Iterator<Item = Change> {
        self.changes
            .iter_mut()
            .flat_map(|changes| changes.drain(..))
    }

    pub fn watermark(&self) -> &Watermark {
        &self.watermark
    }

    /// No change to an order with a lower number is needed any more.
    pub fn oldest_order(&self) -> OrderNumber {
        (self.orders.iter().next()).map_or(self.watermark.next_order, |order| order.number)
    }

    /// Makes a stored change again. It publishes nothing.
    pub fn redo(&mut self, change: &Change) {
        if let Step::Opened { .. } | Step::Emptied = change.step {
            self.deadlines
                .push(Reverse((RecordTime::MIN, change.order)));
        }
        self.orders.redo(change);
    }

    /// Fills `self.parts`, and returns whether the order is in the book already.
    fn admit(&mut self, key: &OrderKey, event_id: &str, event: Event) -> Result<bool, Rejection> {
        let too_late = |what: &str| {
            Err(Reason::TooLate.because(format!(
                "{what} has been forgotten after book.retention ({}), so this may have been allocated before; if it has not, send the whole order under a new id and a current trade date",
                self.rules.current().book.retention
            )))
        };
        match self.orders.get(key) {
            Some(order) if order.emptied => return too_late("the order"),
            Some(order) => return order.admit(event_id, event, &mut self.parts).map(|()| true),
            None => {}
        }
        if key.trade_date.is_some() && key.trade_date <= self.watermark.forgotten_through {
            return too_late("the trade date");
        }
        let (size, most) = (
            self.orders.size(),
            self.rules.current().book.max_open_orders,
        );
        if size.open + size.waiting >= most {
            return Err(Reason::LimitExceeded.because(format!(
                "the partition has its limit of {most} unfinished orders; finish some or raise book.max_open_orders, then redrive"
            )));
        }
        Order::new(Arc::new(key.clone()), 0, 0).admit(event_id, event, &mut self.parts)?;
        Ok(false)
    }

    /// Takes `self.parts` into their order, and judges it.
    fn record(&mut self, key: &OrderKey, event_id: &Id, time: RecordTime) {
        let completes = |part: &Event| matches!(part, Event::Completed(_));
        let day_before = self
            .parts
            .last()
            .is_some_and(completes)
            .then(|| self.orders.day_before(key));
        let earlier = day_before.flatten().and_then(|order| order.completion);
        let reinstructed = self
            .parts
            .iter()
            .any(|part| matches!(part, Event::Instruction(_)));

        self.orders.update(key, |order| {
            let number = order.number;
            let mut keep = |step| {
                if let Some(changes) = &mut self.changes {
                    changes.push(Change {
                        order: number,
                        step,
                    });
                }
            };
            let ready_fills = |order: &Order| {
                (order.readiness() == Readiness::Ready).then_some(order.executions.version)
            };
            let (standing, judged_fills) = (order.standing, ready_fills(order));
            for event in self.parts.drain(..) {
                order.record(event_id, &event, time);
                keep(Step::Recorded {
                    event_id: event_id.clone(),
                    event,
                    time,
                });
            }
            if let Some(earlier) = earlier.filter(|earlier| earlier.spans_days) {
                order.standing.earlier_days = earlier.filled_quantity;
            }
            // The same fills and instruction would give the same result, at the cost of a solve.
            if reinstructed || judged_fills.is_none() || judged_fills != ready_fills(order) {
                self.outputs.extend(order.judge(&self.rules, time));
            }
            if order.standing != standing {
                keep(Step::Judged(order.standing));
            }
            if order.standing.revision != standing.revision {
                order.booking.clone().map(Step::Booked).map(keep);
            }
        });
    }

    fn open(&mut self, key: OrderKey, time: RecordTime) -> OrderNumber {
        let number = self.watermark.next_order;
        self.watermark.next_order += 1;
        self.make(number, Step::Opened { key, time });
        number
    }

    /// Makes a change and keeps it for the journal.
    fn make(&mut self, order: OrderNumber, step: Step) {
        let change = Change { order, step };
        self.redo(&change);
        if let Some(changes) = &mut self.changes {
            changes.push(change);
        }
    }
}
