//! Running counts of a book's orders, so that nobody has to visit every one.

use std::collections::BTreeSet;

use super::change::OrderNumber;
use super::order::Order;
use crate::model::{Id, RecordTime, TradeDate};

#[derive(Default)]
pub struct Counts {
    pub fills: usize,
    /// The completed ones first, by how long they have waited.
    pub unfinished: BTreeSet<Place>,
    pub uncompleted: usize,
    /// The unfinished ones that a close can reach, by trade date and source.
    pub by_day: BTreeSet<(TradeDate, Id, OrderNumber)>,
    /// The completed ones that have a block account, which a scheme of that name may help.
    pub by_block_account: BTreeSet<(Id, OrderNumber)>,
}

pub type Place = (RecordTime, OrderNumber);

pub const UNCOMPLETED: RecordTime = RecordTime::MAX;

/// What one order adds to the counts.
#[derive(Default)]
struct Contribution {
    fills: usize,
    unfinished: Option<Place>,
    block_account: Option<(Id, OrderNumber)>,
}

impl Contribution {
    #[inline]
    fn of(order: &Order) -> Self {
        let since = order.standing.waiting_since.unwrap_or(UNCOMPLETED);
        Self {
            fills: order.executions.fills.len(),
            block_account: order.standing.waiting_since.and_then(|_| {
                let name = &order.known_details().of_order.block_account;
                (!name.is_empty()).then(|| (name.clone(), order.number))
            }),
            unfinished: (!order.is_finished()).then_some((since, order.number)),
        }
    }
}

impl Counts {
    pub fn add(&mut self, order: &Order) {
        self.replace(&Contribution::default(), order);
    }

    /// Runs `change` on an order, and follows what it does.
    #[inline]
    pub fn follow<T>(&mut self, order: &mut Order, change: impl FnOnce(&mut Order) -> T) -> T {
        let before = Contribution::of(order);
        let result = change(order);
        order.trades_on = order.trades_on_after_any_fill();
        self.replace(&before, order);
        result
    }

    /// The same, for a `change` that at most adds a fill. It reads less of most orders.
    #[inline]
    pub fn follow_fill<T>(&mut self, order: &mut Order, change: impl FnOnce(&mut Order) -> T) -> T {
        if !order.trades_on {
            return self.follow(order, change);
        }
        self.fills -= order.executions.fills.len();
        let result = change(order);
        self.fills += order.executions.fills.len();
        result
    }

    #[inline]
    fn replace(&mut self, before: &Contribution, order: &Order) {
        let after = Contribution::of(order);
        self.fills = self.fills + after.fills - before.fills;
        if (before.unfinished, &before.block_account) != (after.unfinished, &after.block_account) {
            self.move_order(order, before, after);
        }
    }

    fn move_order(&mut self, order: &Order, before: &Contribution, after: Contribution) {
        if before.block_account != after.block_account {
            before
                .block_account
                .iter()
                .for_each(|it| _ = self.by_block_account.remove(it));
            self.by_block_account.extend(after.block_account);
        }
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
