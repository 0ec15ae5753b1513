//! How orders and books stand, for people who watch.

use super::{Details, OrderKey, Quantity, Reason, RecordTime};

/// Where an order stands, in a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrderState {
    /// It has no completion yet.
    Open,
    /// It is completed, and lacks an instruction or fills.
    Waiting,
    /// It has raised an exception whose cause still holds.
    Exception,
    /// It left the book unfinished.
    Expired,
    Allocated,
    /// Its last revision took everything back.
    Cancelled,
    /// Another order's block has its fills.
    InBlock,
    /// It has nothing to allocate.
    Empty,
}

impl OrderState {
    pub const ALL: [Self; 8] = [
        Self::Open,
        Self::Waiting,
        Self::Exception,
        Self::Expired,
        Self::Allocated,
        Self::Cancelled,
        Self::InBlock,
        Self::Empty,
    ];

    /// Those from which an event can still lead to an allocation that is owed.
    pub const UNFINISHED: [Self; 3] = [Self::Open, Self::Waiting, Self::Exception];

    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Waiting => "waiting",
            Self::Exception => "exception",
            Self::Expired => "expired",
            Self::Allocated => "allocated",
            Self::Cancelled => "cancelled",
            Self::InBlock => "in-block",
            Self::Empty => "empty",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|state| state.name() == name)
    }

    pub fn is_unfinished(self) -> bool {
        Self::UNFINISHED.contains(&self)
    }
}

/// Where an order in the book stands, for people who watch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OrderStatus {
    pub key: OrderKey,
    pub state: OrderState,
    /// When an unfinished order was opened or began to wait. Of others, the last event's time.
    pub since: RecordTime,
    pub details: Details,
    /// The sum of the live fills.
    pub filled: Quantity,
    /// What the completion says was filled.
    pub completed: Option<Quantity>,
    /// The last revision published, or 0.
    pub revision: u32,
    /// What the order waits for, as a phrase such as "an instruction". `None`: nothing.
    pub waits_for: Option<String>,
    /// The events that would end the wait, by their names in the schema.
    pub mended_by: Option<String>,
    /// The exception that still holds.
    pub exception: Option<Reason>,
    pub last_event_time: RecordTime,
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
