//! What the book says about an order.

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
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OrderException {
    pub key: OrderKey,
    /// Counts the order's exceptions from 1.
    pub number: u32,
    pub reason: Reason,
    pub detail: String,
    /// All that the order held, when it leaves the book unfinished.
    pub events: Vec<TradeEvent>,
}
