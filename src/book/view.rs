//! Looking into a book without changing it.

use std::sync::Arc;

use super::order::Order;
use super::rules::AdoptedRules;
use super::{Book, identity};
use crate::model::{Allocation, BookSize, OrderKey, OrderStatus, OrderStory};

/// An order taken out of its book, so that the work of telling its story holds nobody up.
pub struct OrderCopy {
    order: Order,
    rules: AdoptedRules,
}

impl Book {
    pub fn size(&self) -> BookSize {
        self.orders.size()
    }

    /// The last revision of an order that is in the book.
    pub fn revision(&self, key: &OrderKey) -> Option<u32> {
        self.orders.get(key).map(|order| order.standing.revision)
    }

    /// The unfinished orders: first the completed ones, the longest wait first.
    pub fn waiting(&self) -> impl Iterator<Item = OrderStatus> {
        self.orders.unfinished().map(Order::status)
    }

    pub fn search(&self, id_prefix: &str) -> impl Iterator<Item = OrderStatus> {
        let found = self.orders.with_id_prefix(id_prefix);
        found.filter(|order| !order.emptied).map(Order::status)
    }

    pub fn copy(&self, key: &OrderKey) -> Option<OrderCopy> {
        let order = self.orders.get(key).filter(|order| !order.emptied)?.clone();
        Some(OrderCopy {
            order,
            rules: self.rules.clone(),
        })
    }
}

impl OrderCopy {
    pub fn story(&self) -> OrderStory {
        let Self { order, rules } = self;
        let standing = order.booked(rules).or_else(|| self.allocated_again());
        OrderStory {
            status: order.status(),
            events: order.events().collect(),
            standing: standing.map(Arc::new),
        }
    }

    /// State format 1 kept only a digest of a revision, which says whether this is the same.
    fn allocated_again(&self) -> Option<Allocation> {
        let Self { order, rules } = self;
        let revision = order.standing.revision;
        let again = (revision > 0 && order.is_finished()).then(|| order.allocate(rules))?;
        let again = Allocation {
            revision,
            ..again.ok()?
        };
        (identity::of_result(&again.details, &again.block) == order.standing.result)
            .then_some(again)
    }
}
