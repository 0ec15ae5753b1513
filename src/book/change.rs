//! What a book tells its journal, which is all that it takes to make the book again.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::booking::Booking;
use super::fills::PackedFills;
use crate::model::{
    Digest, Event, Id, OrderKey, Quantity, Reason, RecordTime, RulesNumber, Scheme, TradeDate,
};

/// Counts a book's orders in the order in which they were opened.
pub type OrderNumber = u64;

/// One step in the life of an order. [`Step::SchemeAdopted`] alone is of no order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub order: OrderNumber,
    pub step: Step,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Opened {
        key: OrderKey,
        time: RecordTime,
    },
    /// A new event. A completion's fills and instruction are recorded before it, on their own.
    Recorded {
        event_id: Id,
        event: Event,
        time: RecordTime,
    },
    /// Its trade date has been closed.
    Closed,
    /// The instruction of the order with this id has taken it into its block.
    Joined(Id),
    /// It is booked by this scheme, and keeps it.
    SchemeUsed(Arc<Scheme>),
    SchemeAdopted(SchemeVersion),
    Judged(Standing),
    /// A revision has gone out, with this table.
    Booked(Booking),
    /// The order's events are dropped, and its name is kept.
    Emptied,
    Forgotten,
    /// The whole order again, so that the journal can drop its earlier steps.
    Snapshot(Box<Snapshot>),
}

impl Step {
    /// Whether an order can be made from this step on.
    pub fn begins_an_order(&self) -> bool {
        matches!(self, Self::Opened { .. } | Self::Snapshot(_))
    }

    /// Whether it lies between the beginning and the end of an order.
    pub fn is_within_an_order(&self) -> bool {
        !self.begins_an_order() && !matches!(self, Self::Forgotten | Self::SchemeAdopted(_))
    }

    /// The rules by which it says that its order was booked.
    pub fn rules(&self) -> Option<RulesNumber> {
        match self {
            Self::Judged(standing) => Some(standing.rules),
            Self::Snapshot(it) => it.steps.iter().filter_map(|(_, it)| it.step.rules()).max(),
            _ => None,
        }
    }
}

/// An order exactly as it stands, in a fraction of the bytes of its steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot {
    pub key: OrderKey,
    pub opened: RecordTime,
    /// The times of the events between these two are not kept.
    pub first_event_time: RecordTime,
    pub last_event_time: RecordTime,
    /// What the fills must add up to at least, by their cumulative quantities.
    pub claimed: Quantity,
    pub was_amended_last: bool,
    pub fills: PackedFills,
    /// Its other steps, each with the number of fills that came before it. The last has all.
    pub steps: Vec<(usize, Change)>,
}

/// A scheme as it stands from some time on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemeVersion {
    pub scheme: Arc<Scheme>,
    /// Those of its last versions, by which a resend of one is known.
    pub event_ids: Vec<Id>,
}

/// What has been published about an order. A restore reads it, and never allocates again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Standing {
    /// The last revision, or 0.
    pub revision: u32,
    /// The digest of the last revision's result.
    pub result: Digest,
    /// The rules of the first revision, which every later one keeps.
    pub rules: RulesNumber,
    /// How many exceptions the order has raised.
    pub exceptions: u32,
    /// The last exception, while its cause holds.
    pub cause: Option<Reason>,
    /// What a multi-day order had filled before this trade date.
    pub earlier_days: Quantity,
    /// The same when its completion came, which later amendments of those days leave as it is.
    pub earlier_days_at_completion: Quantity,
    /// Another order's block has its fills.
    pub in_block: bool,
    /// Since when the order has been completed but not allocated as it stands.
    pub waiting_since: Option<RecordTime>,
}

/// How far a book has got in record time, and what it has forgotten by then.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Watermark {
    /// The record time by which orders expire. It never goes back.
    pub now: RecordTime,
    /// Record times that have not yet moved `now`.
    pub samples: Vec<RecordTime>,
    /// No order is opened for this trade date or an earlier one.
    pub forgotten_through: Option<TradeDate>,
    pub next_order: OrderNumber,
    /// The trade dates that are closed, each for one source or, if that is empty, for all.
    pub closed_days: BTreeSet<(TradeDate, Id)>,
}
