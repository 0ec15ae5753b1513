//! One partition's orders: an event in, outputs and state changes out.
//!
//! ```text
//! events ──▶ facts ──▶ links ──▶ due ──▶ minus what is booked ──▶ messages
//!          (admission)                        (settling)  └──▶ ledger check
//! ```
//!
//! [`life`] says what each kind of event does to an order at each stage.

mod admission;
mod audit;
mod booked;
mod closing;
mod due;
mod facts;
mod ledger;
mod life;
mod links;
mod packing;
mod retention;
mod rules;
mod schemes;
mod settling;
mod span;
mod store;
#[cfg(test)]
mod tests;
mod view;

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

pub use booked::Booking;
pub use facts::{Cumulative, Earlier};
pub use packing::PackedFills;
pub use rules::{BookSettings, Rules};
pub use span::Span;
pub use store::{
    BookingStatus, Change, OrderNumber, PREFETCHED_AT_ONCE, SchemeVersion, Snapshot, Step,
    Watermark,
};

use crate::model::{Event, OrderKey, Output, RecordTime, Rejection, RulesNumber, TradeEvent};
use due::BlockCache;
use links::ChainCache;
use rules::AdoptedRules;
use store::{Order, Orders, SchemeTable};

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
    /// These two may be emptied at any time, and no result changes.
    chains: RefCell<ChainCache>,
    blocks: RefCell<BlockCache>,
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
            chains: RefCell::default(),
            blocks: RefCell::default(),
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
        self.empty_caches();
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
            Event::DayClosed => self.close_day(&event.key, time),
            _ => self.apply_to_order(event, time),
        }
    }

    /// Ends the input: an order that waits, and has not said why, raises `INCOMPLETE`.
    pub fn close(&mut self) {
        let silent = self
            .orders
            .iter()
            .filter(|it| !it.is_finished() && it.status.cause.is_none());
        for number in silent.map(|it| it.number).collect::<Vec<_>>() {
            self.give_up(number, "the input ended", "add that to the input");
        }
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
        self.empty_caches();
        self.change(change);
    }

    fn change(&mut self, change: &Change) {
        let number = change.order;
        if let Step::Emptied | Step::Forgotten = change.step
            && self
                .orders
                .numbered(number)
                .is_some_and(|it| !it.is_alone())
        {
            self.empty_caches();
        }
        match &change.step {
            Step::SchemeAdopted(version) => self.schemes.adopt(version),
            Step::Snapshot(snapshot) => self.redo_snapshot(number, snapshot),
            Step::SchemeUsed(scheme) => {
                let step = Step::SchemeUsed(self.schemes.shared(scheme));
                self.orders.redo(&Change { step, ..*change });
            }
            Step::Opened { .. } | Step::Emptied | Step::Forgotten => {
                self.blocks.get_mut().evict(number);
                self.deadlines.push(Reverse((RecordTime::MIN, number)));
                self.orders.redo(change);
            }
            Step::Recorded { .. }
            | Step::Closed
            | Step::Joined(_)
            | Step::Judged(_)
            | Step::Booked { .. } => self.orders.redo(change),
        }
    }

    fn empty_caches(&mut self) {
        if !self.chains.get_mut().is_empty() || !self.blocks.get_mut().is_empty() {
            (self.chains, self.blocks) = Default::default();
        }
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
        self.change(&change);
        self.keep(order, change.step);
    }

    /// Keeps for the journal a change that has been made.
    fn keep(&mut self, order: OrderNumber, step: Step) {
        if let Some(changes) = &mut self.changes {
            changes.push(Change { order, step });
        }
    }
}
