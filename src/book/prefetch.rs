//! Getting orders into the processor's cache just before their events.
//!
//! Thousands of orders take turns, so an order has left the cache by the time of its next fill.
//! Waiting for one takes longer than the work on a fill, and waiting for many at once hardly longer
//! than for one. Nothing here changes a result.

use super::Book;
use super::change::OrderNumber;
use super::order_table::KeyHash;
use crate::model::OrderKey;

/// For how many events it is worth doing.
pub const PREFETCHED_AT_ONCE: usize = 16;

const CACHE_LINE: usize = 64;

impl Book {
    pub fn prefetch<'a>(&self, keys: impl Iterator<Item = &'a OrderKey>) {
        self.prefetch_orders(keys.map(KeyHash::of).collect());
    }

    pub fn prefetch_numbered(&self, numbers: impl Iterator<Item = OrderNumber>) {
        let table = self.orders.table();
        self.prefetch_orders(numbers.filter_map(|it| table.hash_of(it)).collect());
    }

    /// Each loop is short, so that the processor can run ahead through its loads.
    fn prefetch_orders(&self, hashes: Vec<KeyHash>) {
        let mut orders = Vec::with_capacity(2 * hashes.len());
        for hash in hashes {
            (self.orders.table().candidates(hash)).for_each(|order| orders.push(order));
        }
        orders.iter().for_each(|order| prefetch(*order));
        for order in orders {
            prefetch(&*order.key);
            order.executions.fills.prefetch();
        }
    }
}

/// Starts to load a value into the cache, and does not wait for it.
#[inline]
pub fn prefetch<T>(value: &T) {
    let (start, size) = (std::ptr::from_ref(value).cast::<u8>(), size_of::<T>());
    for line in 0..=(size - 1).div_ceil(CACHE_LINE) {
        prefetch_line(start.wrapping_add((line * CACHE_LINE).min(size - 1)));
    }
}

#[inline]
#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code)]
fn prefetch_line(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 has the instruction, and it is a hint that faults at no address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch_line(_address: *const u8) {}
