//! What a book tells its journal, which is all that it takes to make the book again.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::book::booked::Booking;
use crate::book::facts::{Cumulative, Earlier};
use crate::book::packing::{Arrival, PackedFills};
use crate::model::{
    Digest, Digester, Event, Id, OrderKey, Reason, RecordTime, RulesNumber, Scheme, TradeDate,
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
        /// 0 for a fill, and in earlier formats.
        arrival: Arrival,
        time: RecordTime,
    },
    /// Its trade date has been closed.
    Closed,
    /// From state format 2: the instruction of the order with this id has taken it into its block.
    Joined(Id),
    /// It is booked by this scheme, and keeps it.
    SchemeUsed(Arc<Scheme>),
    SchemeAdopted(SchemeVersion),
    Judged(BookingStatus),
    /// A revision has gone out, with this table.
    Booked {
        booking: Booking,
        /// Those whose fills it has too. `None` in state format 2.
        other_orders: Option<Vec<Id>>,
    },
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
            Self::Judged(status) => Some(status.rules),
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
    pub cumulative: Cumulative,
    pub fills: PackedFills,
    /// Its other steps, each with the number of fills that came before it. The last has all.
    pub steps: Vec<(usize, Change)>,
}

/// A scheme as it stands from some time on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemeVersion {
    pub scheme: Arc<Scheme>,
    /// Those of its last versions, by which a resend of one is known. Each has a digest of that
    /// version's accounts, which earlier formats have as 0.
    pub event_ids: Vec<(Id, u64)>,
}

/// What has been published about an order. A restore reads it, and never allocates again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BookingStatus {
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
    /// As last worked out, for when those days have left the book.
    pub earlier: Earlier,
    /// Another order answers for its fills: the first of its chain, or the lead of its block.
    pub in_block: bool,
    /// Since when the order has been completed but not allocated as it stands.
    pub waiting_since: Option<RecordTime>,
    /// If it is the first of a chain, whose facts are more than its own: whether that is finished.
    pub is_chain_finished: Option<bool>,
    /// While it waits: the digest of the name of a scheme that could help, or 0. Earlier formats
    /// have `None`.
    pub awaited_scheme: Option<u64>,
    /// The code of its mismatch, or 0.
    pub mismatch: u32,
}

impl BookingStatus {
    /// Whether its last revision books anything.
    pub fn stands(&self) -> bool {
        self.revision > 0 && self.result != Digester::default().finish()
    }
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
    pub last_arrival: Arrival,
    /// The trade dates that are closed, each for one source or, if that is empty, for all.
    pub closed_days: BTreeSet<(TradeDate, Id)>,
}
