//! A book's orders, and the ways to find them. Every change to one goes through here.

use std::collections::BTreeSet;
use std::ops::Bound;
use std::sync::Arc;

use super::change::{Change, OrderNumber, Step};
use super::counts::{Counts, UNCOMPLETED};
use super::order::Order;
use super::order_table::OrderTable;
use crate::model::{BookSize, Event, Id, OrderKey, TradeDate};

#[derive(Default)]
pub struct Orders {
    table: OrderTable,
    numbers: BTreeSet<OrderNumber>,
    sorted_keys: BTreeSet<Arc<OrderKey>>,
    /// Each alias as a key, with the order that has it.
    aliases: NameIndex,
    /// The same for the names of replaced orders.
    continued: NameIndex,
    counts: Counts,
}

type NameIndex = BTreeSet<(OrderKey, OrderNumber)>;

impl Orders {
    pub fn get(&self, key: &OrderKey) -> Option<&Order> {
        self.table.get(key)
    }

    pub fn numbered(&self, number: OrderNumber) -> Option<&Order> {
        self.table.numbered(number)
    }

    pub fn table(&self) -> &OrderTable {
        &self.table
    }

    /// All orders, the first opened first.
    pub fn iter(&self) -> impl Iterator<Item = &Order> {
        (self.numbers.iter()).filter_map(|number| self.numbered(*number))
    }

    pub fn unfinished(&self) -> impl Iterator<Item = &Order> {
        (self.counts.unfinished.iter()).filter_map(|&(_, number)| self.numbered(number))
    }

    /// The unfinished orders of a trade date from `source`, or from all if that is empty.
    pub fn unfinished_on(&self, date: TradeDate, source: &Id) -> impl Iterator<Item = &Order> {
        (self.counts.by_day.range((date, source.clone(), 0)..))
            .take_while(move |(day, from, _)| *day == date && (source.is_empty() || from == source))
            .filter_map(|(_, _, number)| self.numbered(*number))
    }

    pub fn with_id_prefix(&self, prefix: &str) -> impl Iterator<Item = &Order> {
        let first = OrderKey {
            order_id: prefix.into(),
            ..OrderKey::default()
        };
        (self.sorted_keys.range(first..))
            .take_while(move |key| key.order_id.starts_with(prefix))
            .filter_map(|key| self.get(key))
    }

    pub fn has_aliases(&self) -> bool {
        !self.aliases.is_empty()
    }

    pub fn has_continued(&self) -> bool {
        !self.continued.is_empty()
    }

    /// The orders that have the id of `key` as an alias, on its date and from its source.
    pub fn with_alias<'a>(&'a self, key: &OrderKey) -> impl Iterator<Item = &'a Order> + use<'a> {
        self.look_up(&self.aliases, key)
    }

    /// The orders that have replaced one with this key.
    pub fn continuing<'a>(&'a self, key: &OrderKey) -> impl Iterator<Item = &'a Order> + use<'a> {
        self.look_up(&self.continued, key)
    }

    fn look_up<'a>(
        &'a self,
        index: &'a NameIndex,
        key: &OrderKey,
    ) -> impl Iterator<Item = &'a Order> + use<'a> {
        // Nobody needs more of them, and a feed may give every order the same alias.
        const ENOUGH: usize = 64;
        let entries = index
            .range((key.clone(), 0)..=(key.clone(), OrderNumber::MAX))
            .rev()
            .take(ENOUGH);
        entries.filter_map(|(_, number)| self.numbered(*number))
    }

    /// The order that has the id or alias of `key`, on the latest earlier trade date that has one.
    pub fn day_before(&self, key: &OrderKey) -> Option<&Order> {
        let own = self.sorted_keys.range::<OrderKey, _>(..key).next_back();
        let own = own
            .filter(|other| is_other_day(key, other))
            .and_then(|it| self.get(it));
        let aliased = || self.aliases.range(..(key.clone(), 0)).next_back();
        own.or_else(|| self.numbered(aliased().filter(|(other, _)| is_other_day(key, other))?.1))
    }

    /// The same order on its next later trade date.
    pub fn day_after(&self, key: &OrderKey) -> Option<&Order> {
        let later = self
            .sorted_keys
            .range::<OrderKey, _>((Bound::Excluded(key), Bound::Unbounded))
            .next();
        self.get(later.filter(|other| is_other_day(key, other))?)
    }

    pub fn waiting_with_block_account(&self, name: &Id) -> Vec<Arc<OrderKey>> {
        let entries = (self.counts.by_block_account)
            .range((name.clone(), 0)..=(name.clone(), OrderNumber::MAX));
        entries
            .filter_map(|(_, number)| Some(self.numbered(*number)?.key.clone()))
            .collect()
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

    /// Runs `change` on an order, if there is one with this key.
    pub fn update<T>(&mut self, key: &OrderKey, change: impl FnOnce(&mut Order) -> T) -> Option<T> {
        Some(self.counts.follow(self.table.get_mut(key)?, change))
    }

    /// The same, for a `change` that at most adds a fill.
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
        if let Step::Opened { key, time } = step {
            return self.open(Order::new(Arc::new(key.clone()), *number, *time));
        }
        let Some(order) = self.table.numbered_mut(*number) else {
            return;
        };
        let entry = |name| (order.key.with_id(name), *number);
        match step {
            Step::Recorded {
                event_id,
                event: event @ Event::Fill(_),
                time,
            } => return (self.counts).follow_fill(order, |it| it.record(event_id, event, *time)),
            Step::Recorded {
                event: Event::Names(names),
                ..
            } => {
                self.aliases.extend(names.aliases.iter().map(entry));
                self.continued.extend(names.continues.iter().map(entry));
            }
            Step::Emptied | Step::Forgotten => {
                for entry in order.aliases().chain(order.continued()).map(entry) {
                    self.aliases.remove(&entry);
                    self.continued.remove(&entry);
                }
            }
            _ => {}
        }
        self.counts.follow(order, |order| match step {
            Step::Recorded {
                event_id,
                event,
                time,
            } => order.record(event_id, event, *time),
            Step::Judged(standing) => {
                order.standing = *standing;
                if order.is_finished() {
                    order.rest();
                }
            }
            Step::Closed => order.is_closed = true,
            Step::Joined(lead) => order.instructions.join(lead, order.log.len()),
            Step::SchemeUsed(scheme) => order.scheme = Some(scheme.clone()),
            Step::SchemeAdopted(_) | Step::Snapshot(_) => {}
            Step::Booked(booking) => order.booking = Some(booking.clone()),
            Step::Opened { .. } | Step::Emptied | Step::Forgotten => {
                *order = Order::new(order.key.clone(), *number, order.opened);
                order.emptied = true;
            }
        });
        if let Step::Forgotten = step {
            self.sorted_keys.remove(&order.key);
            self.numbers.remove(number);
            self.table.remove(*number);
        }
    }

    fn open(&mut self, order: Order) {
        self.counts.add(&order);
        self.numbers.insert(order.number);
        self.sorted_keys.insert(order.key.clone());
        self.table.insert(order);
    }
}

fn is_other_day(key: &OrderKey, other: &OrderKey) -> bool {
    (&key.order_id, &key.source) == (&other.order_id, &other.source)
        && key.trade_date.and(other.trade_date).is_some()
}
