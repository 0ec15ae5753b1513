//! Looking into a book without changing it.

use std::sync::Arc;

use super::Book;
use super::due::Accounts;
use super::life::Stage;
use super::store::{Order, OrderNumber, Role};
use crate::model::{
    Allocation, BookSize, Instruction, OrderKey, OrderStatus, RecordTime, TradeEvent,
};

impl Book {
    pub fn size(&self) -> BookSize {
        self.orders.size()
    }

    /// The last revision of an order that is in the book.
    pub fn revision(&self, key: &OrderKey) -> Option<u32> {
        self.orders.get(key).map(|order| order.status.revision)
    }

    /// Every key whose events belong here: those of its orders, and all that they mention.
    pub fn names(&self) -> impl Iterator<Item = OrderKey> {
        self.orders.iter().flat_map(|order| {
            let mentioned = order.mentions().into_iter().map(|it| it.0);
            [OrderKey::clone(&order.key)].into_iter().chain(mentioned)
        })
    }

    /// The key of every order here, and of those that their blocks list.
    pub fn keys(&self) -> impl Iterator<Item = OrderKey> {
        self.orders.iter().flat_map(|order| {
            let listed = order.facts.instructions.listed();
            let listed = listed.map(|it| order.key.with_id(it.0));
            [OrderKey::clone(&order.key)].into_iter().chain(listed)
        })
    }

    /// Whether an event's order is here, or an order here lists it.
    pub fn knows(&self, event: &TradeEvent) -> bool {
        let is_listed = || {
            self.orders
                .mentioning(&event.key, Role::Lists)
                .next()
                .is_some()
        };
        self.orders.get(&event.key).is_some()
            || !matches!(self.locate(event), Ok(None))
            || is_listed()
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
        let has_traded = |order: &&Order| match order.stage {
            Stage::Trading => !order.facts.executions.live().is_zero(),
            _ => !self.assess(order).live().is_zero(),
        };
        let is_open = |it: &&Order| it.status.waiting_since.is_none();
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
            .flat_map(crate::model::EventSource::events)
            .collect()
    }

    /// Whether an order here has the id of `key` as an alias.
    pub fn is_alias(&self, key: &OrderKey) -> bool {
        self.orders.mentioning(key, Role::Alias).next().is_some()
    }

    pub fn key_of(&self, number: OrderNumber) -> Option<&OrderKey> {
        Some(&self.orders.numbered(number)?.key)
    }

    /// It is right only if the book has the orders that [`Book::companions_of`] names.
    pub fn status_of(&self, number: OrderNumber) -> Option<OrderStatus> {
        Some(self.assess(self.orders.numbered(number)?).status())
    }

    /// The keys by which the other orders of its chain and block are called, or call it.
    pub fn companions_of(&self, number: OrderNumber) -> Vec<OrderKey> {
        let Some(order) = self.orders.numbered(number) else {
            return Vec::new();
        };
        let is_tied = order.is_tied() || !order.is_finished();
        let own = order
            .names()
            .joined
            .iter()
            .map(|it| &it.0)
            .chain(is_tied.then_some(&order.key.order_id));
        let mentioned = order
            .mentions()
            .into_iter()
            .filter(|it| is_tied || it.1 == Role::Lists);
        own.map(|it| order.key.with_id(it))
            .chain(mentioned.map(|it| it.0))
            .collect()
    }

    /// The orders that have traded and that nothing gives accounts, each with whether it had some.
    pub fn without_accounts(&self) -> impl Iterator<Item = (OrderStatus, bool)> {
        let assessed = self.orders.iter().map(|it| self.assess(it));
        assessed
            .filter(|it| it.chain.facts().has_fills())
            .filter_map(|it| match it.accounts {
                Accounts::Missing => Some((it.status(), false)),
                Accounts::Withdrawn => Some((it.status(), true)),
                Accounts::Given(_) | Accounts::Partial(_) | Accounts::Elsewhere(_) => None,
            })
    }

    /// The instruction that an order has now, of its own or from a scheme.
    pub fn instruction_of(&self, number: OrderNumber) -> Option<Arc<Instruction>> {
        let head = self.chain(self.orders.numbered(number)?).head;
        self.assess(head).instruction().cloned()
    }

    /// The orders that are booked as one with this, and itself.
    pub fn chain_of(&self, number: OrderNumber) -> Vec<OrderNumber> {
        let chain = self.orders.numbered(number).map(|it| self.chain(it));
        chain.iter().flat_map(|it| it.numbers()).collect()
    }

    /// An order's last revision, as it was booked.
    pub fn standing_of(&self, key: &OrderKey) -> Option<Allocation> {
        let has_its_rules = |order: &&Order| order.status.rules <= self.rules_number();
        let order = self.orders.get(key).filter(has_its_rules)?;
        self.booked(order).or_else(|| self.allocated_again(order))
    }

    /// State format 1 kept only a digest of a revision, which says whether this is the same.
    fn allocated_again(&self, order: &Order) -> Option<Allocation> {
        let (revision, it) = (order.status.revision, self.assess(order));
        let instruction = it
            .instruction()
            .filter(|_| revision > 0 && order.is_finished())?;
        let again = it.revision(instruction, &it.fills()).ok()?;
        (again.result == order.status.result).then_some(Allocation {
            revision,
            ..again.allocation
        })
    }
}
