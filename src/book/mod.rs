//! One partition's orders: an event in, outputs and state changes out.

mod admission;
mod amendments;
mod assessment;
mod blocks;
mod booked_money;
mod booking;
mod change;
mod closing;
mod counts;
mod days;
mod event_log;
mod executions;
mod fills;
mod identity;
mod instructions;
mod judgement;
mod known_details;
mod locating;
mod merging;
mod order;
mod order_table;
mod orders;
mod packed;
mod packed_events;
mod packed_uuid;
mod prefetch;
mod readiness;
mod recording;
mod retention;
mod rules;
mod scheme_table;
mod schemes;
mod snapshot;
mod span;
mod stand_in;
mod status;
#[cfg(test)]
mod tests;
mod unassigned;
mod usual_fill;
mod view;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

pub use booking::Booking;
pub use change::{Change, OrderNumber, SchemeVersion, Snapshot, Standing, Step, Watermark};
pub use fills::PackedFills;
pub use prefetch::PREFETCHED_AT_ONCE;
pub use rules::{BookSettings, Rules};
pub use span::Span;

use crate::model::{Event, OrderKey, Output, RecordTime, Rejection, RulesNumber, TradeEvent};
use order::Order;
use orders::Orders;
use rules::AdoptedRules;
use scheme_table::SchemeTable;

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
    schemes: SchemeTable,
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
            schemes: SchemeTable::default(),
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
    pub fn apply(&mut self, event: &TradeEvent, time: RecordTime) -> Result<Applied, Rejection> {
        self.observe(time);
        // A timestamp from long ago must not cut the order's retention short.
        let time = time.max(self.watermark.now).min(RecordTime::MAX - 1);
        match &event.event {
            Event::Fill(fill) if self.take_usual_fill(event, fill, time) => Ok(Applied::New),
            Event::Scheme(it) => self.apply_scheme(event.event_id.clone(), it.clone(), time),
            Event::DayClosed => Ok(self.close_day(&event.key, time)),
            _ => self.apply_to_order(event.clone(), time),
        }
    }

    /// Ends the input: an order that waits, and has not said why, raises `INCOMPLETE`.
    ///
    /// Returns a warning for each finished order with an amendment that never found its fill.
    pub fn close(&mut self) -> Vec<String> {
        let mut warnings = Vec::new();
        let keys: Vec<_> = self.orders.iter().map(|order| order.key.clone()).collect();
        for key in keys {
            let Some(order) = self.orders.get(&key) else {
                continue;
            };
            if !order.is_finished() && order.standing.cause.is_none() {
                self.give_up(&key, "the input ended", "add that to the input");
            } else if order.is_finished() && order.executions.has_amendments() {
                warnings.extend(
                    self.assess(order)
                        .waits_for()
                        .map(|what| format!("{key} never got {what}")),
                );
            }
        }
        warnings
    }

    pub fn take_outputs(&mut self) -> impl ExactSizeIterator<Item = Output> {
        self.outputs.drain(..)
    }

    /// Those that [`Book::take_changes`] would give.
    pub fn changes(&self) -> &[Change] {
        self.changes.as_deref().unwrap_or_default()
    }

    pub fn take_changes(&mut self) -> impl Iterator<Item = Change> {
        (self.changes.as_mut().map(|it| it.drain(..)).into_iter()).flatten()
    }

    pub fn watermark(&self) -> &Watermark {
        &self.watermark
    }

    /// No change to an order with a lower number is needed any more.
    pub fn oldest_order(&self) -> OrderNumber {
        (self.orders.iter().next()).map_or(self.watermark.next_order, |order| order.number)
    }

    pub fn has_order(&self, number: OrderNumber) -> bool {
        self.orders.numbered(number).is_some()
    }

    /// Makes a stored change again. It publishes nothing.
    pub fn redo(&mut self, change: &Change) {
        match &change.step {
            Step::SchemeAdopted(version) => return self.schemes.adopt(version),
            Step::Snapshot(snapshot) => return self.redo_snapshot(change.order, snapshot),
            Step::SchemeUsed(scheme) => {
                let step = Step::SchemeUsed(self.schemes.shared(scheme));
                return self.orders.redo(&Change { step, ..*change });
            }
            Step::Opened { .. } | Step::Emptied => self
                .deadlines
                .push(Reverse((RecordTime::MIN, change.order))),
            _ => {}
        }
        self.orders.redo(change);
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
        self.keep(order, change.step);
    }

    /// Keeps for the journal a change that has been made.
    fn keep(&mut self, order: OrderNumber, step: Step) {
        if let Some(changes) = &mut self.changes {
            changes.push(Change { order, step });
        }
    }
}
