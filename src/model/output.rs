//! What the book says about an order.

use std::fmt;
use std::sync::Arc;

use super::{Allocation, OrderKey, Reason, TradeEvent};

/// A message that an event or the passing of time calls for.
#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Allocation(Arc<Allocation>),
    Exception(Arc<OrderException>),
}

impl Output {
    pub fn key(&self) -> &OrderKey {
        match self {
            Self::Allocation(allocation) => &allocation.key,
            Self::Exception(exception) => &exception.key,
        }
    }
}

/// An order cannot be allocated as it stands.
#[derive(Clone, Debug, PartialEq)]
pub struct OrderException {
    pub key: OrderKey,
    /// Counts the order's exceptions from 1.
    pub number: u32,
    pub reason: Reason,
    pub detail: String,
    /// All that the order held, when it leaves the book unfinished.
    pub events: HeldEvents,
}

/// What can list events, as often as it is asked to.
pub trait EventSource: Send + Sync {
    fn events(&self) -> Box<dyn Iterator<Item = TradeEvent> + '_>;
}

/// Events that stay packed until they are listed, since an order may have a million.
#[derive(Clone, Default)]
pub struct HeldEvents(pub Vec<Arc<dyn EventSource>>);

impl HeldEvents {
    pub fn iter(&self) -> impl Iterator<Item = TradeEvent> {
        self.0.iter().flat_map(|source| source.events())
    }
}

impl PartialEq for HeldEvents {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl fmt::Debug for HeldEvents {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}
