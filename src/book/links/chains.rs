//! Chains: orders that aliases, `continues` or a weekend make one.
//!
//! A chain follows from its orders' facts alone. The cache only saves working it out at each event.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use super::merged::{Merged, Part};
use super::ties::{Link, Tie};
use crate::book::Book;
use crate::book::facts::Facts;
use crate::book::store::{Order, OrderNumber, Role};
use crate::model::{Event, OrderKey};

/// Nearly every chain is a single order.
#[derive(Clone)]
pub struct Chain<'a> {
    /// The order under whose id it is booked.
    pub head: &'a Order,
    pub merged: Option<Arc<Merged>>,
}

impl Chain<'_> {
    pub fn facts(&self) -> &Facts {
        self.merged
            .as_ref()
            .map_or(&self.head.facts, |it| &it.facts)
    }

    pub fn numbers(&self) -> impl Iterator<Item = OrderNumber> {
        let all = self.merged.iter().flat_map(|it| it.orders.iter().copied());
        all.chain(self.merged.is_none().then_some(self.head.number))
    }

    pub fn is(&self, other: &Chain) -> bool {
        self.head.number == other.head.number
    }
}

#[derive(Default)]
pub struct ChainCache {
    /// Each order's place in `chains`.
    slots: HashMap<OrderNumber, OrderNumber>,
    chains: HashMap<OrderNumber, Arc<Merged>>,
    /// Orders of the chains that any event may change, which hold only until the next.
    fleeting: Vec<OrderNumber>,
}

impl ChainCache {
    fn get(&self, order: OrderNumber) -> Option<&Arc<Merged>> {
        self.chains.get(self.slots.get(&order)?)
    }

    pub fn is_empty(&self) -> bool {
        self.chains.is_empty()
    }

    pub fn evict(&mut self, order: OrderNumber) {
        let slot = self.slots.get(&order);
        if let Some(chain) = slot.and_then(|it| self.chains.remove(it)) {
            chain.orders.iter().for_each(|it| _ = self.slots.remove(it));
        }
    }

    /// `slot` is that of the orders that it had before `new` ones came.
    fn keep(&mut self, slot: OrderNumber, chain: Merged, new: impl Iterator<Item = OrderNumber>) {
        self.slots.extend(new.map(|it| (it, slot)));
        self.chains.insert(slot, Arc::new(chain));
    }
}

/// The orders whose chains an event may have changed.
pub struct Relinked {
    pub orders: Vec<OrderNumber>,
    /// Whether those may have other orders than before.
    pub is_reshaped: bool,
}

impl Book {
    pub(in crate::book) fn chain<'a>(&'a self, order: &'a Order) -> Chain<'a> {
        let cached = || self.chains.borrow().get(order.number).cloned();
        let built = || (self.build(order), cached()).1;
        let merged = (!order.names().met.is_empty()).then(|| cached().or_else(built));
        let merged = merged.flatten().filter(|it| it.orders.len() > 1);
        let head = merged.as_ref().and_then(|it| it.head(&self.orders));
        Chain {
            head: head.unwrap_or(order),
            merged,
        }
    }

    /// The orders that mention one of a chain's names in this role, each with that name.
    pub(in crate::book) fn pointing_at<'a>(
        &'a self,
        chain: &Chain<'a>,
        role: Role,
    ) -> Vec<(&'a Order, &'a OrderKey)> {
        let pointing = |order| self.orders.pointing_at(order, role);
        match &chain.merged {
            Some(it) => self
                .orders
                .each(it.pointed_at.iter().copied())
                .flat_map(pointing)
                .collect(),
            None => pointing(chain.head).collect(),
        }
    }

    /// Brings the chains up to date with the `parts` that `order` has just had.
    pub(in crate::book) fn relink(&self, order: &Order, parts: &[Part]) -> Relinked {
        let is_redirected = self.evict_for(order, parts);
        let links = self.links(order);
        if links.is_empty() && !order.is_tied() {
            return Relinked {
                orders: vec![order.number],
                is_reshaped: false,
            };
        }
        let is_plain = !is_redirected && links.iter().all(Link::binds);
        let grown = is_plain.then(|| self.grow(order, &links, parts)).flatten();
        grown.unwrap_or_else(|| self.rebuild(order))
    }

    /// Drops what `parts` may have made untrue. Returns whether they give a name a new meaning.
    fn evict_for(&self, order: &Order, parts: &[Part]) -> bool {
        let cache = &mut *self.chains.borrow_mut();
        std::mem::take(&mut cache.fleeting)
            .into_iter()
            .for_each(|it| cache.evict(it));
        let called = |key: &OrderKey| self.orders.get(key).into_iter().chain(self.aliased(key));
        let mut is_redirected = false;
        for (_, event, _) in parts {
            for name in event
                .instruction()
                .into_iter()
                .flat_map(|it| &it.other_orders)
            {
                called(&order.key.with_id(name)).for_each(|it| cache.evict(it.number));
            }
            let Event::Names(names) = event else { continue };
            for key in names.aliases.iter().map(|it| order.key.with_id(it)) {
                let continuing: Vec<_> = self.orders.mentioning(&key, Role::Continues).collect();
                if called(&key).count() > 1 && !continuing.is_empty() {
                    called(&key)
                        .chain(continuing)
                        .for_each(|it| cache.evict(it.number));
                    is_redirected = true;
                }
            }
        }
        is_redirected
    }

    /// Adds to the largest chain at hand, so that a long one costs no more for each event.
    fn grow(&self, order: &Order, links: &[Link], parts: &[Part]) -> Option<Relinked> {
        let mut cache = self.chains.borrow_mut();
        let ends = || links.iter().flat_map(|it| [it.first, it.follower]);
        let size = |it: &OrderNumber| cache.get(*it).map(|it| it.orders.len());
        let slot = *cache.slots.get(&ends().max_by_key(size)?)?;
        let mut chain = Arc::unwrap_or_clone(cache.chains.remove(&slot)?);
        ends().for_each(|it| cache.evict(it));
        if chain.orders.contains(&order.number) {
            chain.follow(&self.orders, order, parts);
        }
        let (new, links) = self.walk(order, &chain.orders);
        let head = chain.head(&self.orders).map(|it| it.number);
        chain.absorb(&self.orders, &new, &links);
        let is_lasting = self.is_lasting(&chain, &links);
        chain.active.retain(|it| {
            self.orders
                .numbered(*it)
                .is_some_and(|it| !it.status.in_block)
        });
        chain
            .active
            .extend(chain.head(&self.orders).map(|it| it.number));
        let orders = chain
            .active
            .iter()
            .copied()
            .chain(head)
            .chain([order.number])
            .collect();
        cache.keep(slot, chain, new.iter().map(|it| it.number));
        is_lasting.then_some(Relinked {
            orders,
            is_reshaped: !new.is_empty(),
        })
    }

    /// Works out the chain of `order` anew, and those of the orders that it may have parted from.
    fn rebuild(&self, order: &Order) -> Relinked {
        let (mut seen, mut next, mut is_reshaped) = (BTreeSet::new(), vec![(order, true)], false);
        while let Some((order, is_near)) = next.pop() {
            if seen.contains(&order.number) {
                continue;
            }
            let (family, links) = self.build(order);
            let was_tied = family.iter().any(|it| it.is_tied());
            is_reshaped |= was_tied || family.len() > 1;
            seen.extend(family.iter().map(|it| it.number));
            for link in links {
                let may_have_bound = match link.tie {
                    Tie::Same | Tie::Continues | Tie::BothBooked => false,
                    Tie::Ended => is_near && (was_tied || order.facts.completion.is_some()),
                    Tie::Mistaken => true,
                };
                let ends = self
                    .orders
                    .each([link.first, link.follower])
                    .filter(|_| may_have_bound);
                next.extend(ends.map(|it| (it, link.tie == Tie::Mistaken)));
            }
        }
        Relinked {
            orders: seen.into_iter().collect(),
            is_reshaped,
        }
    }

    /// All that bind to `start`, other than `known` ones, and their links.
    fn walk<'a>(
        &'a self,
        start: &'a Order,
        known: &BTreeSet<OrderNumber>,
    ) -> (Vec<&'a Order>, Vec<Link>) {
        let (mut found, mut links) = (vec![start], Vec::new());
        let (mut seen, mut at) = (BTreeSet::from([start.number]), 0);
        while let Some(order) = found.get(at) {
            let own = self.links(order);
            let ends = own
                .iter()
                .filter(|it| it.binds())
                .flat_map(|it| [it.first, it.follower]);
            found.extend(
                self.orders
                    .each(ends.filter(|it| !known.contains(it) && seen.insert(*it))),
            );
            links.extend(own);
            at += 1;
        }
        found.retain(|it| !known.contains(&it.number));
        (found, links)
    }

    /// Whether only the links of an order that has an event can change this chain.
    fn is_lasting(&self, chain: &Merged, links: &[Link]) -> bool {
        let is_sound = chain.clashes.is_empty() && chain.limit_passed.is_none();
        is_sound && links.iter().all(Link::binds) && chain.seam(&self.orders).is_none()
    }

    /// Caches the chains of all that bind to `start`. Returns those orders and their links.
    fn build<'a>(&'a self, start: &'a Order) -> (Vec<&'a Order>, Vec<Link>) {
        let (family, all_links) = self.walk(start, &BTreeSet::new());
        let cache = &mut *self.chains.borrow_mut();
        family.iter().for_each(|it| cache.evict(it.number));
        let merge = |orders: &[&Order], links: &[Link]| {
            let mut chain = Merged::default();
            chain.absorb(&self.orders, orders, links);
            chain
        };
        let mut links = all_links.clone();
        let mut undecided = Vec::from_iter((family.len() > 1).then(|| family.clone()));
        while let Some(orders) = undecided.pop() {
            let chain = merge(&orders, &links);
            if let Some(seam) = chain.seam(&self.orders) {
                let mut rest = links.clone();
                rest.retain(|it| it.first != seam || it.tie != Tie::Continues);
                let pieces = connected(&orders, &rest);
                let own = pieces
                    .iter()
                    .find(|it| it.iter().any(|it| it.number == seam));
                if pieces.len() > 1 && chain.parts_at(seam, || merge(own.unwrap_or(&orders), &rest))
                {
                    (links, _) = (rest, undecided.extend(pieces));
                    continue;
                }
            }
            let slot = orders[0].number;
            if orders.len() < family.len() || !self.is_lasting(&chain, &all_links) {
                cache.fleeting.push(slot);
            }
            cache.keep(slot, chain, orders.iter().map(|it| it.number));
        }
        (family, all_links)
    }
}

/// The groups that `links` make of `orders`.
fn connected<'a>(orders: &[&'a Order], links: &[Link]) -> Vec<Vec<&'a Order>> {
    let binding = links.iter().filter(|it| it.binds());
    let pairs: BTreeSet<_> = binding
        .flat_map(|it| [(it.first, it.follower), (it.follower, it.first)])
        .collect();
    let mut left: HashMap<_, _> = orders.iter().map(|it| (it.number, *it)).collect();
    let group = |start: &&Order| {
        let (mut group, mut next) = (Vec::new(), vec![left.remove(&start.number)?]);
        while let Some(order) = next.pop() {
            let linked = pairs.range((order.number, 0)..=(order.number, OrderNumber::MAX));
            next.extend(linked.filter_map(|it| left.remove(&it.1)));
            group.push(order);
        }
        Some(group)
    };
    orders.iter().filter_map(group).collect()
}
