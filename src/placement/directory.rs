//! What the claims in the state topic come to.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};

use foldhash::fast::FixedState;

use crate::model::{OrderKey, Reason, RecordTime, Rejection, TradeDate};
use crate::state::{self, Claim, ClaimsComplete, Key, StateError};

/// The state partition that has all claims, so that they are in one order for everybody.
pub const LOG_PARTITION: i32 = 0;

/// Stands for an order. Should two have the same, one may be held in vain, and none is doubled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(pub(super) u64);

impl Name {
    pub fn of(key: &OrderKey) -> Self {
        Self(key.digest() as u64)
    }
}

/// Why a record of the order `key` is held, where the partition `home` has that order.
pub fn misplaced(key: &OrderKey, home: i32) -> Rejection {
    Reason::Misplaced.because(format!(
        "{key} lives on partition {home}, so the input's keying, partitioner or partition count has changed; `ealp redrive --reason MISPLACED` takes the record there"
    ))
}

/// The home that [`misplaced`] has named, which still refuses an order whose claim is gone.
pub fn home_named_in(rejection: &Rejection) -> Option<i32> {
    let (_, rest) = rejection.detail.rsplit_once(" lives on partition ")?;
    let home = rest.split_once(',')?.0.parse().ok();
    home.filter(|_| rejection.reason == Reason::Misplaced)
}

/// The partition of each claimed order.
#[derive(Default)]
pub struct Directory {
    claims: HashMap<u64, Claim>,
    /// The partition of each order's first claim.
    homes: HashMap<Name, i32, FixedState>,
    /// The number and partition of its other claims, in their order. Few orders have any.
    later: HashMap<Name, VecDeque<(u64, i32)>>,
    /// Whether the orders from before there were claims have theirs.
    pub is_complete: bool,
    /// The last trade date of which some had been forgotten by then, and by which partition.
    forgotten: Option<(TradeDate, i32)>,
}

impl Directory {
    /// Takes in the next record of [`LOG_PARTITION`], whatever it is.
    pub fn read(&mut self, key: Option<&[u8]>, value: Option<&[u8]>) -> Result<(), StateError> {
        match (key.and_then(Key::decode), value) {
            (Some(Key::Claim(number)), Some(value)) => self.add(number, state::decode(value)?),
            (Some(Key::Claim(number)), None) => self.remove(number),
            (Some(Key::ClaimsComplete), value) => {
                let complete: Option<ClaimsComplete> = value.map(state::decode).transpose()?;
                self.is_complete = complete.is_some();
                self.forgotten = complete
                    .and_then(|it| Some((it.forgotten_through.parse().ok()?, it.partition)));
            }
            _ => {}
        }
        Ok(())
    }

    pub fn claimant(&self, name: Name) -> Option<i32> {
        self.homes.get(&name).copied()
    }

    /// A partition that will refuse this order, if it may be one that was forgotten unclaimed.
    pub fn forgetter(&self, key: &OrderKey) -> Option<i32> {
        let (through, partition) = self.forgotten?;
        (key.trade_date? <= through).then_some(partition)
    }

    /// Whether `partition` has a claim to this order, the first or not.
    pub fn has_claim(&self, partition: i32, name: Name) -> bool {
        let mut later = self.later.get(&name).into_iter().flatten();
        self.claimant(name) == Some(partition) || later.any(|(_, it)| *it == partition)
    }

    /// The claims of `partition` from before `time` that are to no order that it `holds`.
    pub fn spent(&self, partition: i32, time: RecordTime, holds: &HashSet<Name>) -> Vec<u64> {
        let is_spent = |claim: &Claim| {
            claim.partition == partition
                && claim.time < time
                && !claim.orders.iter().any(|it| holds.contains(&Name(*it)))
        };
        let spent = self.claims.iter().filter(|(_, claim)| is_spent(claim));
        spent.map(|(number, _)| *number).collect()
    }

    pub fn numbers(&self) -> impl Iterator<Item = u64> {
        self.claims.keys().copied()
    }

    fn add(&mut self, number: u64, claim: Claim) {
        let Entry::Vacant(place) = self.claims.entry(number) else {
            return;
        };
        for name in claim.orders.iter().copied().map(Name) {
            match self.homes.entry(name) {
                Entry::Vacant(home) => drop(home.insert(claim.partition)),
                Entry::Occupied(_) => {
                    (self.later.entry(name).or_default()).push_back((number, claim.partition));
                }
            }
        }
        place.insert(claim);
    }

    fn remove(&mut self, number: u64) {
        let orders = self.claims.remove(&number).map(|it| it.orders);
        for name in orders.into_iter().flatten().map(Name) {
            let Entry::Occupied(mut later) = self.later.entry(name) else {
                self.homes.remove(&name);
                continue;
            };
            match later.get().iter().position(|(it, _)| *it == number) {
                Some(index) => drop(later.get_mut().remove(index)),
                None => (self.homes).extend(later.get_mut().pop_front().map(|(_, it)| (name, it))),
            }
            if later.get().is_empty() {
                later.remove();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Readers come at any time, and compaction has taken the withdrawn claims for some of them.
    #[test]
    fn an_order_belongs_to_its_first_claim_that_stands_whatever_was_withdrawn_before() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut directory, mut standing) = (Directory::default(), Vec::<(u64, Claim)>::new());
        for number in 0..2_000 {
            let record = if standing.len() > random.usize(..8) {
                let (number, _) = standing.remove(random.usize(..standing.len()));
                Key::Claim(number).record(None::<&Claim>)
            } else {
                let claim = Claim {
                    format: state::FORMAT,
                    partition: random.i32(0..3),
                    time: 0,
                    orders: (0..6).filter(|_| random.bool()).collect(),
                };
                standing.push((number, claim.clone()));
                Key::Claim(number).record(Some(&claim))
            };
            (directory.read(record.key.as_deref(), record.value.as_deref())).unwrap();
            for order in 0..6 {
                let first = standing.iter().find(|(_, it)| it.orders.contains(&order));
                assert_eq!(
                    directory.claimant(Name(order)),
                    first.map(|(_, it)| it.partition)
                );
            }
        }
    }

    #[test]
    fn the_home_of_a_held_record_is_read_back_whatever_its_order_is_called() {
        let key = OrderKey {
            order_id: "A lives on partition 9, really".into(),
            ..OrderKey::default()
        };
        assert_eq!(home_named_in(&misplaced(&key, 2)), Some(2));
    }

    #[test]
    fn a_claim_is_spent_only_when_it_is_old_and_none_of_its_orders_is_held() {
        let mut directory = Directory::default();
        for (number, partition, time) in [(1, 0, 5), (2, 0, 5), (3, 0, 50), (4, 1, 5)] {
            let (format, orders) = (state::FORMAT, vec![number, 10 + number]);
            directory.add(
                number,
                Claim {
                    format,
                    partition,
                    time,
                    orders,
                },
            );
        }
        assert_eq!(directory.spent(0, 10, &[Name(12)].into()), [1]);
    }
}
