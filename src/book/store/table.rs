//! Where orders are kept: one hash table, which a key and a number both lead to.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashTable};

use super::change::OrderNumber;
use super::order::Order;
use crate::model::OrderKey;

/// Leads to an order's place in the table without a look at any order.
#[derive(Clone, Copy)]
pub struct KeyHash(u64);

impl KeyHash {
    pub fn of(key: &OrderKey) -> Self {
        Self(FixedState::default().hash_one(key))
    }
}

#[derive(Default)]
pub struct OrderTable {
    orders: HashTable<Box<Order>>,
    hashes: HashMap<OrderNumber, KeyHash, FixedState>,
}

impl OrderTable {
    pub fn get(&self, key: &OrderKey) -> Option<&Order> {
        Some(self.orders.find(KeyHash::of(key).0, |it| *it.key == *key)?)
    }

    pub fn get_mut(&mut self, key: &OrderKey) -> Option<&mut Order> {
        Some((self.orders).find_mut(KeyHash::of(key).0, |it| *it.key == *key)?)
    }

    pub fn numbered(&self, number: OrderNumber) -> Option<&Order> {
        Some((self.orders).find(self.hash_of(number)?.0, |it| it.number == number)?)
    }

    pub fn numbered_mut(&mut self, number: OrderNumber) -> Option<&mut Order> {
        let hash = self.hash_of(number)?;
        Some(self.orders.find_mut(hash.0, |it| it.number == number)?)
    }

    pub fn hash_of(&self, number: OrderNumber) -> Option<KeyHash> {
        self.hashes.get(&number).copied()
    }

    /// Most likely the order with this hash, though it may be another. The order is not read.
    #[inline]
    pub fn guess(&self, hash: KeyHash) -> Option<&Order> {
        Some(self.orders.find(hash.0, |_| true)?)
    }

    /// It takes the place of any with the same key.
    pub fn insert(&mut self, order: Order) {
        let hash = KeyHash::of(&order.key);
        self.hashes.insert(order.number, hash);
        (self.orders)
            .entry(
                hash.0,
                |it| it.key == order.key,
                |it| KeyHash::of(&it.key).0,
            )
            .insert(Box::new(order));
    }

    pub fn remove(&mut self, number: OrderNumber) -> Option<Box<Order>> {
        let hash = self.hashes.remove(&number)?;
        let entry = self.orders.find_entry(hash.0, |it| it.number == number);
        Some(entry.ok()?.remove().0)
    }
}
