//! Blocks of several orders. The *lead* has the instruction, which lists the *members*.

use std::sync::Arc;

use super::Book;
use super::change::Step;
use super::order::Order;
use crate::model::{Event, Id, OrderKey, RecordTime, TradeEvent};

impl Order {
    /// Whether its instruction lists `member`, by any of its names.
    pub(super) fn lists(&self, member: &Order) -> bool {
        let mut names = [&member.key.order_id].into_iter().chain(member.aliases());
        names.any(|name| self.instructions.listed().contains(name))
    }
}

impl Book {
    /// The order that `name` stands for beside `order`, unless several have that alias.
    fn named_beside(&self, order: &Order, name: &Id) -> Option<&Order> {
        let key = order.key.with_id(name);
        let by_alias = || {
            let mut aliased = self.orders.with_alias(&key);
            aliased.next().filter(|_| aliased.next().is_none())
        };
        self.orders
            .get(&key)
            .or_else(by_alias)
            .filter(|order| !order.emptied)
    }

    /// The order that took `order` into its block.
    pub(super) fn lead_of(&self, order: &Order) -> Option<&Order> {
        self.named_beside(order, order.instructions.joined_to()?)
    }

    /// The other orders that the instruction of `lead` lists, or the name of one that is not there.
    pub(super) fn members_of<'a>(
        &'a self,
        lead: &'a Order,
    ) -> impl Iterator<Item = Result<&'a Order, &'a Id>> {
        (lead.instructions.listed().iter())
            .map(move |name| self.named_beside(lead, name).ok_or(name))
            .filter(move |member| !member.is_ok_and(|it| it.number == lead.number))
    }

    /// The orders that share a block with `order`.
    pub(super) fn related_to(&self, order: &Order) -> Vec<Arc<OrderKey>> {
        let related = self
            .lead_of(order)
            .into_iter()
            .chain(self.members_of(order).flatten());
        related.map(|it| it.key.clone()).collect()
    }

    /// Whether `lead` took the order with this key into its block, and lists it no more.
    pub(super) fn has_dropped(&self, lead: &Order, key: &OrderKey) -> bool {
        self.orders.get(key).is_some_and(|member| {
            self.lead_of(member)
                .is_some_and(|it| it.number == lead.number)
                && !lead.lists(member)
        })
    }

    /// Takes the order called `name` into the block of `lead`, and opens it if it has not come yet.
    /// Returns the orders with which it has shared a block until now.
    pub(super) fn join(
        &mut self,
        lead: &OrderKey,
        name: &Id,
        time: RecordTime,
    ) -> Vec<Arc<OrderKey>> {
        let key = lead.with_id(name);
        let listing = self
            .orders
            .get(lead)
            .filter(|it| it.instructions.listed().contains(name));
        let Some(listing) = listing else {
            return Vec::new();
        };
        let is_held =
            self.orders.get(&key).is_some() || self.orders.with_alias(&key).next().is_some();
        let (number, former) = match self.named_beside(listing, name) {
            Some(member) if member.number != listing.number => {
                (member.number, self.related_to(member))
            }
            None if !is_held && !self.is_forgotten(&key) => {
                (self.open(key.clone(), time), Vec::new())
            }
            _ => return Vec::new(),
        };
        self.make(number, Step::Joined(lead.order_id.clone()));
        if self.is_closed(&key) {
            self.make(number, Step::Closed);
        }
        former
    }

    /// For a withdrawal that names a block by one of its members: the lead, which has the instruction.
    pub(super) fn lead_withdrawn_by(&self, key: &OrderKey, event: &TradeEvent) -> Option<OrderKey> {
        let Event::Withdrawal { instruction_id } = &event.event else {
            return None;
        };
        let member = self
            .orders
            .get(key)
            .filter(|it| !it.instructions.has_seen(instruction_id))?;
        let lead = self
            .lead_of(member)
            .filter(|it| it.instructions.has_seen(instruction_id));
        // By the time of a resend, the member may have left.
        let mut aliased = (event.names.aliases.iter())
            .flat_map(|name| self.orders.with_alias(&key.with_id(name)));
        let lead = lead
            .filter(|_| !member.has_had(event))
            .or_else(|| aliased.find(|it| it.has_had(event)));
        lead.map(|it| OrderKey::clone(&it.key))
    }

    /// Whether `parts` would change a booked block of which an order has been forgotten.
    pub(super) fn changes_forgotten_block(&self, order: &Order, parts: &[Event]) -> bool {
        let amends = |part: &Event| matches!(part, Event::Bust { .. } | Event::Correction(_));
        let has_lost_lead = order.standing.in_block && self.lead_of(order).is_none();
        let has_lost_member =
            || order.is_finished() && self.members_of(order).any(|it| it.is_err());
        (has_lost_lead && !parts.is_empty()) || (parts.iter().any(amends) && has_lost_member())
    }
}
