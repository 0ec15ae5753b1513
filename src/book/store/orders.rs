//! A book's orders, and the ways to find them. Every change to one goes through here.

use std::collections::BTreeSet;
use std::ops::Bound;
use std::sync::Arc;

use super::change::{Change, OrderNumber, Step};
use super::counts::{Counts, UNCOMPLETED};
use super::mentions::{Mentions, Role};
use super::order::Order;
use super::table::OrderTable;
use crate::book::packing::Arrival;
use crate::model::{BookSize, Event, Id, OrderKey, TradeDate};

#[derive(Default)]
pub struct Orders {
    pub(super) table: OrderTable,
    numbers: BTreeSet<OrderNumber>,
    sorted_keys: BTreeSet<Arc<OrderKey>>,
    mentions: Mentions,
    counts: Counts,
    /// No order has a later trade date.
    pub last_date: Option<TradeDate>,
}

impl Orders {
    pub fn get(&self, key: &OrderKey) -> Option<&Order> {
        self.table.get(key)
    }

    pub fn numbered(&self, number: OrderNumber) -> Option<&Order> {
        self.table.numbered(number)
    }

    /// Those with these numbers.
    pub fn each(
        &self,
        numbers: impl IntoIterator<Item = OrderNumber>,
    ) -> impl Iterator<Item = &Order> {
        numbers.into_iter().filter_map(|it| self.numbered(it))
    }

    /// All orders, the first opened first.
    pub fn iter(&self) -> impl Iterator<Item = &Order> {
        self.each(self.numbers.iter().copied())
    }

    pub fn unfinished(&self) -> impl Iterator<Item = &Order> {
        self.each(self.counts.unfinished.iter().map(|it| it.1))
    }

    /// The unfinished orders of a trade date from `source`, or from all if that is empty.
    pub fn unfinished_on(&self, date: TradeDate, source: &Id) -> BTreeSet<OrderNumber> {
        (self.counts.by_day.range((date, source.clone(), 0)..))
            .take_while(|(day, from, _)| *day == date && (source.is_empty() || from == source))
            .map(|it| it.2)
            .collect()
    }

    /// Those that a scheme may help whose name has this digest.
    pub fn awaiting_scheme(&self, digest: u64) -> BTreeSet<OrderNumber> {
        let entries = (self.counts.by_scheme).range((digest, 0)..=(digest, OrderNumber::MAX));
        entries.map(|it| it.1).collect()
    }

    pub fn with_id_prefix(&self, prefix: &str) -> impl Iterator<Item = &Order> {
        (self
            .sorted_keys
            .range(OrderKey::default().with_id(&prefix.into())..))
        .take_while(move |key| key.order_id.starts_with(prefix))
        .filter_map(|key| self.get(key))
    }

    /// The orders that mention `key` in this role.
    pub fn mentioning<'a>(
        &'a self,
        key: &OrderKey,
        role: Role,
    ) -> impl Iterator<Item = &'a Order> + use<'a> {
        (self.mentions.of(key, role, role)).filter_map(|it| self.numbered(it.1))
    }

    /// The orders that mention one of the names of `order` in this role, each with that name.
    pub fn pointing_at<'a>(
        &'a self,
        order: &'a Order,
        role: Role,
    ) -> impl Iterator<Item = (&'a Order, &'a OrderKey)> {
        let names = order.names().met.iter();
        let own = names
            .filter(|it| order.is_called(&it.order_id) && it.trade_date == order.key.trade_date);
        own.flat_map(move |key| self.mentioning(key, role).map(move |it| (it, key)))
            .filter(|(it, _)| it.number != order.number)
    }

    /// The order that has the id or alias of `key`, on the latest earlier trade date that has one.
    pub fn day_before(&self, key: &OrderKey) -> Option<&Order> {
        let own = self.sorted_keys.range::<OrderKey, _>(..key).next_back();
        match own.filter(|other| key.is_other_day_of(other)) {
            Some(own) => self.get(own),
            None => self.numbered(self.mentions.before(key, Role::Alias)?),
        }
    }

    /// The orders that have the id of `key`, or continue it, on its next later trade date.
    pub fn day_after(&self, key: &OrderKey) -> impl Iterator<Item = &Order> + use<'_> {
        let later = (Bound::Excluded(key), Bound::Unbounded);
        let own = self.sorted_keys.range::<OrderKey, _>(later).next();
        let own = own
            .filter(|other| key.is_other_day_of(other))
            .and_then(|it| self.get(it));
        own.into_iter()
            .chain(self.each(self.mentions.after(key, Role::Continues)))
    }

    pub fn size(&self) -> BookSize {
        let longest = self.counts.unfinished.first().map(|&(since, _)| since);
        BookSize {
            orders: self.numbers.len(),
            fills: self.counts.fills,
            open: self.counts.uncompleted,
            waiting: self.counts.unfinished.len() - self.counts.uncompleted,
            waiting_since: longest.filter(|since| *since != UNCOMPLETED),
        }
    }

    /// Runs `change` on an order, if there is one with this number.
    pub(super) fn update(&mut self, number: OrderNumber, change: impl FnOnce(&mut Order)) {
        if let Some(order) = self.table.numbered_mut(number) {
            self.counts.follow(order, change);
        }
    }

    /// The same by its key, for a `change` that at most adds a fill.
    #[inline]
    pub fn add_fill<T>(
        &mut self,
        key: &OrderKey,
        change: impl FnOnce(&mut Order) -> T,
    ) -> Option<T> {
        Some(self.counts.follow_fill(self.table.get_mut(key)?, change))
    }

    /// Makes a change as the journal has it.
    ///
    /// A journal has the opening or a snapshot of every order in the book. So a change to an
    /// unknown order belongs to one that has been forgotten, or whose snapshot is still to come.
    pub fn redo(
        &mut self,
        Change {
            order: number,
            step,
        }: &Change,
    ) {
        let number = *number;
        match step {
            Step::Opened { key, time } => {
                self.open(Order::new(Arc::new(key.clone()), number, *time))
            }
            Step::Recorded {
                event_id,
                event,
                arrival,
                time,
            } => {
                let Some(order) = self.table.numbered_mut(number) else {
                    return;
                };
                let record = |order: &mut Order| order.record(event_id, event, *arrival, *time);
                if let Event::Fill(_) = event {
                    return self.counts.follow_fill(order, record);
                }
                self.counts.follow(order, record);
                self.index_names(number, event);
            }
            Step::Judged(status) => self.update(number, |order| {
                order.status = *status;
                if order.is_finished() {
                    order.facts.compact();
                }
            }),
            Step::Booked {
                booking,
                other_orders,
            } => {
                self.update(number, |order| order.booking = Some(booking.clone()));
                self.set_booked_with(number, other_orders.clone());
            }
            Step::Closed => self.update(number, |order| order.is_closed = true),
            Step::Joined(lead) => self.update(number, |order| {
                order.names_mut().joined = Some((lead.clone(), order.facts.log.len() as Arrival));
            }),
            Step::SchemeUsed(scheme) => {
                self.update(number, |order| order.scheme = Some(scheme.clone()))
            }
            Step::Emptied => self.empty(number),
            Step::Forgotten => {
                self.empty(number);
                if let Some(order) = self.table.remove(number) {
                    self.sorted_keys.remove(&order.key);
                    self.numbers.remove(&number);
                }
            }
            Step::SchemeAdopted(_) | Step::Snapshot(_) => {}
        }
    }

    fn open(&mut self, mut order: Order) {
        let (key, number) = (order.key.clone(), order.number);
        self.counts.add(&mut order);
        self.numbers.insert(number);
        self.sorted_keys.insert(key.clone());
        self.last_date = self.last_date.max(key.trade_date);
        self.table.insert(order);
        self.meet(number, &key, None);
    }

    fn empty(&mut self, number: OrderNumber) {
        for (key, role) in self
            .numbered(number)
            .map(Order::mentions)
            .unwrap_or_default()
        {
            self.mentions.0.remove(&(key, role, number));
        }
        self.update(number, |order| {
            *order = Order::new(order.key.clone(), number, order.opened);
            order.emptied = true;
        });
    }

    fn index_names(&mut self, number: OrderNumber, event: &Event) {
        if let Event::Names(names) = event {
            self.mention(number, &names.aliases, Role::Alias);
            self.mention(number, names.continues.as_slice(), Role::Continues);
            if let Some(monday) = self.numbered(number).and_then(Order::monday) {
                self.mention_key(number, monday, Role::Eve);
            }
        } else if let Some(instruction) = event.instruction() {
            self.mention(number, &instruction.other_orders, Role::Lists);
        }
    }

    /// State format 2 did not keep them, but cancelled a block as soon as it listed others.
    fn set_booked_with(&mut self, number: OrderNumber, others: Option<Vec<Id>>) {
        let Some(order) = self.table.numbered_mut(number) else {
            return;
        };
        let listed = || Some(order.facts.latest_instruction()?.other_orders.clone());
        let others = others.or_else(listed).unwrap_or_default();
        if others != order.names().booked_with {
            for name in std::mem::replace(&mut order.names_mut().booked_with, others.clone()) {
                (self.mentions.0).remove(&(order.key.with_id(&name), Role::Books, number));
            }
            self.mention(number, &others, Role::Books);
        }
    }

    fn mention(&mut self, number: OrderNumber, names: &[Id], role: Role) {
        for name in names {
            let key = self.numbered(number).map(|it| it.key.with_id(name));
            key.into_iter()
                .for_each(|key| self.mention_key(number, key, role));
        }
    }

    fn mention_key(&mut self, number: OrderNumber, key: OrderKey, role: Role) {
        self.update(number, |order| _ = order.names_mut());
        self.mentions.0.insert((key.clone(), role, number));
        self.meet(number, &key, Some(role));
    }

    /// Notes who has met whom, now that an order mentions `key`, or with no `role` has it.
    fn meet(&mut self, number: OrderNumber, key: &OrderKey, role: Option<Role>) {
        // An alias meets those who point at the name, and they meet those who are called by it.
        let (first, last) = match role {
            None => (Role::Alias, Role::Books),
            Some(Role::Alias) => (Role::Continues, Role::Books),
            Some(Role::Continues | Role::Eve | Role::Lists | Role::Books) => {
                (Role::Alias, Role::Alias)
            }
        };
        let named = role.and_then(|_| self.get(key)).map(|it| (None, it.number));
        let others = self
            .mentions
            .of(key, first, last)
            .map(|it| (Some(it.0), it.1));
        let mut all: Vec<_> = others.chain(named).filter(|it| it.1 != number).collect();
        all.extend((!all.is_empty()).then_some((role, number)));
        // A lead knows its members, and needs no note of each.
        for (_, number) in all.into_iter().filter(|it| it.0 < Some(Role::Lists)) {
            self.update(number, |order| {
                _ = order.names_mut().met.insert(key.clone())
            });
        }
    }
}
