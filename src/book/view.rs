//! Looking into a book without changing it.

use std::sync::Arc;

use super::order::Order;
use super::rules::AdoptedRules;
use super::{Book, identity};
use crate::model::{Allocation, BookSize, OrderKey, OrderStatus, OrderStory, TradeEvent};

/// An order taken out of its book, so that the work of telling its story holds nobody up.
pub struct OrderCopy {
    order: Order,
    status: OrderStatus,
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

    /// Every key by which an event would find an order here: its own, and those of its aliases.
    pub fn names(&self) -> impl Iterator<Item = OrderKey> {
        self.orders.iter().flat_map(|order| {
            let names = [&order.key.order_id]
                .into_iter()
                .chain(order.aliases())
                .chain(order.continued());
            names.map(|name| order.key.with_id(name))
        })
    }

    /// The key of every order here.
    pub fn keys(&self) -> impl Iterator<Item = &OrderKey> {
        self.orders.iter().map(|order| &*order.key)
    }

    /// Whether an event would find its order here, and so open none under its own key.
    pub fn knows(&self, event: &TradeEvent) -> bool {
        self.orders.get(&event.key).is_some() || self.locate(event) != Ok(None)
    }

    /// The unfinished orders: first the completed ones, the longest wait first.
    pub fn waiting(&self) -> impl Iterator<Item = OrderStatus> {
        self.orders
            .unfinished()
            .map(|order| self.assess(order).status())
    }

    pub fn search(&self, id_prefix: &str) -> impl Iterator<Item = OrderStatus> {
        let found = self
            .orders
            .with_id_prefix(id_prefix)
            .filter(|order| !order.emptied);
        found.map(|order| self.assess(order).status())
    }

    pub fn copy(&self, key: &OrderKey) -> Option<OrderCopy> {
        let order = self.orders.get(key).filter(|order| !order.emptied)?;
        Some(OrderCopy {
            order: order.clone(),
            status: self.assess(order).status(),
            rules: self.rules.clone(),
        })
    }
}

impl OrderCopy {
    pub fn story(&self) -> OrderStory {
        let standing = self
            .order
            .booked(&self.rules)
            .or_else(|| self.allocated_again());
        OrderStory {
            status: self.status.clone(),
            events: self.order.events().collect(),
            standing: standing.map(Arc::new),
        }
    }

    /// State format 1 kept only a digest of a revision, which says whether this is the same.
    fn allocated_again(&self) -> Option<Allocation> {
        let Self { order, rules, .. } = self;
        let (revision, no_others) = (order.standing.revision, Book::new(Arc::default()));
        let assessment = no_others.assess(order);
        let instruction = assessment
            .instruction
            .as_ref()
            .filter(|_| revision > 0 && order.is_finished())?;
        let again = Allocation {
            revision,
            ..assessment.allocate(rules, instruction).ok()?
        };
        (identity::of_result(&again.details, &again.block) == order.standing.result)
            .then_some(again)
    }
}
