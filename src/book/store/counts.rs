//! Running counts of a book's orders, so that nobody has to visit every one.

use std::collections::BTreeSet;

use super::change::OrderNumber;
use super::order::Order;
use crate::book::life::Stage;
use crate::model::{Digester, Id, RecordTime, TradeDate};

#[derive(Default)]
pub struct Counts {
    pub fills: usize,
    /// The completed ones first, by how long they have waited.
    pub unfinished: BTreeSet<Place>,
    pub uncompleted: usize,
    /// The unfinished ones that a close can reach, by trade date and source.
    pub by_day: BTreeSet<(TradeDate, Id, OrderNumber)>,
    /// Those that a scheme may help, by the digest of its name.
    pub by_scheme: BTreeSet<(u64, OrderNumber)>,
}

pub type Place = (RecordTime, OrderNumber);

pub const UNCOMPLETED: RecordTime = RecordTime::MAX;

pub fn scheme_digest(name: &str) -> u64 {
    Digester::default().text(name).finish() as u64
}

/// What one order adds to the counts.
#[derive(Default)]
struct Contribution {
    fills: usize,
    unfinished: Option<Place>,
    scheme: Option<(u64, OrderNumber)>,
}

impl Contribution {
    #[inline]
    fn of(order: &Order) -> Self {
        let since = order.status.waiting_since.unwrap_or(UNCOMPLETED);
        Self {
            fills: order.facts.executions.fills.len(),
            scheme: order.status.waiting_since.and_then(|_| {
                let own = || scheme_digest(&order.facts.details().of_order.block_account);
                let digest = order.status.awaited_scheme.unwrap_or_else(own);
                (digest != 0).then_some((digest, order.number))
            }),
            unfinished: (!order.is_finished()).then_some((since, order.number)),
        }
    }
}

impl Counts {
    pub fn add(&mut self, order: &mut Order) {
        self.replace(&Contribution::default(), order);
    }

    /// Runs `change` on an order, and follows what it does.
    #[inline]
    pub fn follow<T>(&mut self, order: &mut Order, change: impl FnOnce(&mut Order) -> T) -> T {
        let before = Contribution::of(order);
        let result = change(order);
        self.replace(&before, order);
        result
    }

    /// The same, for a `change` that at most adds a fill. It reads less of most orders.
    #[inline]
    pub fn follow_fill<T>(&mut self, order: &mut Order, change: impl FnOnce(&mut Order) -> T) -> T {
        if order.stage != Stage::Trading {
            return self.follow(order, change);
        }
        self.fills -= order.facts.executions.fills.len();
        let result = change(order);
        self.fills += order.facts.executions.fills.len();
        result
    }

    #[inline]
    fn replace(&mut self, before: &Contribution, order: &mut Order) {
        order.stage = order.find_stage();
        let after = Contribution::of(order);
        self.fills = self.fills + after.fills - before.fills;
        if (before.unfinished, before.scheme) != (after.unfinished, after.scheme) {
            self.move_order(order, before, after);
        }
    }

    fn move_order(&mut self, order: &Order, before: &Contribution, after: Contribution) {
        (before.scheme.iter()).for_each(|it| _ = self.by_scheme.remove(it));
        self.by_scheme.extend(after.scheme);
        if before.unfinished == after.unfinished {
            return;
        }
        if let Some(date) = order.key.trade_date {
            let entry = (date, order.key.source.clone(), order.number);
            match after.unfinished {
                Some(_) => self.by_day.insert(entry),
                None => self.by_day.remove(&entry),
            };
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
