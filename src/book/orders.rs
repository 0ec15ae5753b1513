//! A book's orders, and the ways to find them. Only [`Orders::redo`] and [`Orders::update`] change any.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::change::{Change, OrderNumber, Step};
use super::order::Order;
use crate::model::{BookSize, OrderKey, RecordTime};

#[derive(Default)]
pub struct Orders {
    by_key: HashMap<Arc<OrderKey>, Box<Order>, FixedState>,
    by_number: BTreeMap<OrderNumber, Arc<OrderKey>>,
    sorted_keys: BTreeSet<Arc<OrderKey>>,
    counts: Counts,
}

/// Running counts, so that nobody has to visit every order.
#[derive(Default)]
struct Counts {
    fills: usize,
    /// The completed ones first, by how long they have waited.
    unfinished: BTreeSet<Place>,
    uncompleted: usize,
}

type Place = (RecordTime, OrderNumber);

const UNCOMPLETED: RecordTime = RecordTime::MAX;

/// What one order adds to the counts.
#[derive(Default)]
struct Contribution {
    fills: usize,
    unfinished: Option<Place>,
}

impl Contribution {
    fn of(order: &Order) -> Self {
        let since = order.standing.waiting_since.unwrap_or(UNCOMPLETED);
        Self {
            fills: order.executions.fills.len(),
            unfinished: (!order.is_finished()).then_some((since, order.number)),
        }
    }
}

impl Counts {
    fn replace(&mut self, before: &Contribution, after: &Contribution) {
        self.fills = self.fills + after.fills - before.fills;
        if before.unfinished == after.unfinished {
            return;
        }
        if let Some(place) = before.unfinished {
            self.unfinished.remove(&place);
            self.uncompleted -= usize::from(place.0 == UNCOMPLETED);
        }
        if let Some(place) = after.unfinished {
            self.unfinished.insert(place);
            self.uncompleted += usize::from(place.0 == UNCOMPLETED);
        }
    }
}

impl Orders {
    pub fn get(&self, key: &OrderKey) -> Option<&Order> {
        self.by_key.get(key).map(Box::as_ref)
    }

    pub fn numbered(&self, number: OrderNumber) -> Option<&Order> {
        self.get(self.by_number.get(&number)?)
    }

    /// All orders, the first opened first.
    pub fn iter(&self) -> impl Iterator<Item = &Order> {
        self.by_number.values().filter_map(|key| self.get(key))
    }

    pub fn unfinished(&self) -> impl Iterator<Item = &Order> {
        (self.counts.unfinished.iter()).filter_map(|&(_, number)| self.numbered(number))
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

    /// The same order on its latest earlier trade date.
    pub fn day_before(&self, key: &OrderKey) -> Option<&Order> {
        let earlier = (self.sorted_keys.range::<OrderKey, _>(..key).rev())
            .take_while(|other| other.order_id == key.order_id && other.trade_date.is_some())
            .find(|other| other.source == key.source)?;
        self.get(earlier)
    }

    pub fn size(&self) -> BookSize {
        let longest = self.counts.unfinished.first().map(|&(since, _)| since);
        BookSize {
            orders: self.by_key.len(),
            fills: self.counts.fills,
            open: self.counts.uncompleted,
            waiting: self.counts.unfinished.len() - self.counts.uncompleted,
            waiting_since: longest.filter(|since| *since != UNCOMPLETED),
        }
    }

    /// Runs `change` on an order, if there is one with this key.
    pub fn update<T>(&mut self, key: &OrderKey, change: impl FnOnce(&mut Order) -> T) -> Option<T> {
        let order = self.by_key.get_mut(key)?;
        let before = Contribution::of(order);
        let result = change(order);
        self.counts.replace(&before, &Contribution::of(order));
        Some(result)
    }

    /// Makes a change as the journal has it.
    ///
    /// A journal is cut at the opening of the oldest order in the book, so a change to an unknown
    /// order belongs to one that has been forgotten.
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
        let Some(key) = self.by_number.get(number).cloned() else {
            return;
        };
        self.update(&key, |order| match step {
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
            Step::Booked(booking) => order.booking = Some(booking.clone()),
            Step::Opened { .. } | Step::Emptied | Step::Forgotten => {
                *order = Order::new(key.clone(), *number, order.opened);
                order.emptied = true;
            }
        });
        if *step == Step::Forgotten {
            self.by_key.remove(&key);
            self.by_number.remove(number);
            self.sorted_keys.remove(&key);
        }
    }

    fn open(&mut self, order: Order) {
        self.counts
            .replace(&Contribution::default(), &Contribution::of(&order));
        self.by_number.insert(order.number, order.key.clone());
        self.sorted_keys.insert(order.key.clone());
        self.by_key.insert(order.key.clone(), Box::new(order));
    }
}
