//! Rounding that gives every account its due on average.
//!
//! The accounts are the leaves of a binary tree, placed by the bits of their lots. Each branch gets
//! its quota rounded down or up, and a draw at each fork rounds its two halves so that they add up
//! and each goes up with the probability of its fraction.
//!
//! A fork keeps its draw when the quantity or other accounts change. So an amendment of one unit
//! moves units along a few paths of the tree, where one draw for all accounts would move half of them.

use super::draws::Draws;
use super::pro_rata::quota;
use crate::model::Id;

struct Leaf {
    lot: u128,
    weight: u128,
    /// Its place in the caller's list.
    at: usize,
}

struct Tree {
    total: u128,
    whole: u128,
    draws: Draws,
    shares: Vec<u128>,
}

/// Shares `total` among accounts with these weights, of which some are above zero.
pub fn by_draw(total: u128, accounts: &[&Id], weights: &[u128], draws: Draws) -> Vec<u128> {
    let mut leaves: Vec<Leaf> = (accounts.iter().zip(weights).enumerate())
        .map(|(at, (account, &weight))| Leaf {
            lot: draws.of_account(account),
            weight,
            at,
        })
        .collect();
    leaves.sort_by_key(|leaf| leaf.lot);
    let mut tree = Tree {
        total,
        whole: weights.iter().sum(),
        draws,
        shares: vec![0; weights.len()],
    };
    tree.divide(&leaves, total);
    tree.shares
}

impl Tree {
    /// `units` is the quota of these leaves together, rounded down or up.
    fn divide(&mut self, leaves: &[Leaf], units: u128) {
        let [first, .., last] = leaves else {
            return self.shares[leaves[0].at] = units;
        };
        // The fork is named by the lowest lot that its right half could hold.
        let (fork, middle) = match (first.lot ^ last.lot).checked_ilog2() {
            Some(bit) => {
                let fork = last.lot >> bit << bit;
                (fork, leaves.partition_point(|leaf| leaf.lot < fork))
            }
            None => (first.lot ^ leaves.len() as u128, 1),
        };
        let (left, right) = leaves.split_at(middle);
        let [(left_floor, left_rest), (right_floor, right_rest)] = [left, right].map(|half| {
            quota(
                self.total,
                half.iter().map(|it| it.weight).sum(),
                self.whole,
            )
        });
        let rests = left_rest + right_rest;
        let left_goes_up = match units - left_floor - right_floor {
            0 => false,
            1 if rests < self.whole => self.draws.favour(fork, left_rest, rests),
            // Here both may go up, which has used some of the left's chance.
            1 => (self.draws).favour(fork, self.whole - right_rest, 2 * self.whole - rests),
            _ => true,
        };
        let left_units = left_floor + u128::from(left_goes_up);
        self.divide(left, left_units);
        self.divide(right, units - left_units);
    }
}
