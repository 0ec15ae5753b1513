//! Looking into a book without changing it.

use std::sync::Arc;

use super::change::OrderNumber;
use super::order::Order;
use super::{Book, identity};
use crate::model::{
    Allocation, BookSize, Instruction, OrderKey, OrderStatus, RecordTime, TradeEvent,
};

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

    /// The earliest last event of an order that has traded and has no completion, among the `most`
    /// first of [`Book::waiting`].
    pub fn idle_since(&self, most: usize) -> Option<RecordTime> {
        let has_traded = |order: &&Order| {
            let has_own = !order.executions.live.is_zero() && !order.instructions.has_executions;
            has_own || !self.assess(order).live().is_zero()
        };
        let is_open = |it: &&Order| it.completion.is_none() && it.standing.waiting_since.is_none();
        let open = self.orders.unfinished().take(most).filter(is_open);
        open.filter(has_traded).map(|it| it.last_event_time).min()
    }

    pub fn search(&self, id_prefix: &str) -> impl Iterator<Item = OrderStatus> {
        let found = self
            .orders
            .with_id_prefix(id_prefix)
            .filter(|order| !order.emptied);
        found.map(|order| self.assess(order).status())
    }

    #[cfg(test)]
    pub fn events_of(&self, key: &OrderKey) -> Vec<TradeEvent> {
        self.orders
            .get(key)
            .into_iter()
            .flat_map(Order::events)
            .collect()
    }

    /// Whether an order here has the id of `key` as an alias.
    pub fn is_alias(&self, key: &OrderKey) -> bool {
        self.orders.with_alias(key).next().is_some()
    }

    pub fn key_of(&self, number: OrderNumber) -> Option<&OrderKey> {
        Some(&self.orders.numbered(number)?.key)
    }

    /// It is right only if the book has the orders that [`Book::companions_of`] names.
    pub fn status_of(&self, number: OrderNumber) -> Option<OrderStatus> {
        Some(self.assess(self.orders.numbered(number)?).status())
    }

    /// The ids or aliases of the orders that an order lists, and of the one that lists it.
    pub fn companions_of(&self, number: OrderNumber) -> Vec<OrderKey> {
        let Some(order) = self.orders.numbered(number) else {
            return Vec::new();
        };
        let instructions = &order.instructions;
        let names = instructions.listed().iter().chain(instructions.joined_to());
        names.map(|name| order.key.with_id(name)).collect()
    }

    /// The instruction that an order has now, of its own or from a scheme.
    pub fn instruction_of(&self, number: OrderNumber) -> Option<Arc<Instruction>> {
        self.assess(self.orders.numbered(number)?).instruction
    }

    /// An order's last revision, as it was booked.
    pub fn standing_of(&self, key: &OrderKey) -> Option<Allocation> {
        let has_its_rules = |order: &&Order| order.standing.rules <= self.rules_number();
        let order = self.orders.get(key).filter(has_its_rules)?;
        (order.booked(&self.rules)).or_else(|| self.allocated_again(order))
    }

    /// State format 1 kept only a digest of a revision, which says whether this is the same.
    fn allocated_again(&self, order: &Order) -> Option<Allocation> {
        let (revision, assessment) = (order.standing.revision, self.assess(order));
        let instruction = assessment
            .instruction
            .as_ref()
            .filter(|_| revision > 0 && order.is_finished())?;
        let again = Allocation {
            revision,
            ..assessment
                .allocate(&self.rules, instruction)
                .ok()?
                .allocation
        };
        (identity::of_result(&again.details, &again.block) == order.standing.result)
            .then_some(again)
    }
}
