//! How orders and books stand, for people who watch.

use std::sync::Arc;

use super::{Allocation, Details, OrderKey, Quantity, Reason, RecordTime, TradeEvent};

/// Where an order in the book stands, for people who watch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OrderStatus {
    pub key: OrderKey,
    pub details: Details,
    /// The sum of the live fills.
    pub filled: Quantity,
    /// What the completion says was filled.
    pub completed: Option<Quantity>,
    /// The last revision published, or 0.
    pub revision: u32,
    /// What the order waits for, as a phrase such as "an instruction". `None`: nothing.
    pub waits_for: Option<String>,
    /// The exception that still holds.
    pub exception: Option<Reason>,
    pub last_event_time: RecordTime,
}

/// One order in full, for people who watch.
#[derive(Clone, Debug, PartialEq)]
pub struct OrderStory {
    pub status: OrderStatus,
    /// The fills as they first came, and then the order's other events in their order.
    pub events: Vec<TradeEvent>,
    /// The last revision, as it was booked.
    pub standing: Option<Arc<Allocation>>,
}

/// How much one partition's book holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BookSize {
    /// Orders within their retention, allocated or not.
    pub orders: usize,
    pub fills: usize,
    /// Unfinished orders with no completion yet.
    pub open: usize,
    /// Completed orders that are not allocated as they stand.
    pub waiting: usize,
    /// The record time at which the one that has waited longest began to.
    pub waiting_since: Option<RecordTime>,
}
