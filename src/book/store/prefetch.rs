//! Getting orders into the processor's cache just before their events.
//!
//! Thousands of orders take turns, so an order has left the cache by the time of its next fill.
//! Waiting for one takes longer than the work on a fill, and waiting for many at once hardly longer
//! than for one. Nothing here changes a result.

use std::hint::black_box;

use super::change::OrderNumber;
use super::order::Order;
use super::table::KeyHash;
use crate::book::Book;
use crate::model::OrderKey;

/// For how many events it is worth doing.
pub const PREFETCHED_AT_ONCE: usize = 16;

impl Book {
    pub fn prefetch<'a>(&self, keys: impl Iterator<Item = &'a OrderKey>) {
        self.prefetch_orders(keys.map(KeyHash::of));
    }

    pub fn prefetch_numbered(&self, numbers: impl Iterator<Item = OrderNumber>) {
        let table = &self.orders.table;
        self.prefetch_orders(numbers.filter_map(|it| table.hash_of(it)));
    }

    /// Each loop is short, so that the processor runs ahead through its loads. They are real ones,
    /// since a busy processor drops prefetch instructions.
    fn prefetch_orders(&self, wanted: impl Iterator<Item = KeyHash>) {
        let mut hashes = Vec::with_capacity(PREFETCHED_AT_ONCE);
        hashes.extend(wanted);
        let guess = |hash| self.orders.table.guess(hash);
        let orders: Vec<_> = hashes.into_iter().filter_map(guess).collect();
        orders.iter().for_each(|order| order.touch());
        for order in orders {
            black_box((order.key.order_id.len(), order.key.trade_date));
            order.facts.executions.fills.touch();
        }
    }
}

impl Order {
    /// Reads a little of each part that a usual fill needs.
    fn touch(&self) {
        let (executions, cumulative) = (&self.facts.executions, &self.facts.cumulative);
        black_box((executions.gross, cumulative.claimed, cumulative.counted));
        black_box((executions.fills.len(), executions.amendments.is_some()));
        black_box((self.number, self.stage));
    }
}
