//! The coarse grid that most of a block's prices lie on.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use super::lot::Lot;
use super::sequence::Sequence;
use crate::solver::exact::{cost_of, gcd};
use crate::solver::margins::Margins;

/// Work modulo a grid takes time and memory in proportion to its spacing.
pub const WIDEST_SPACING: u128 = 2_500;
/// Among this many of the largest columns, two or three nearly always give the grid away.
const LEADING_COLUMNS: usize = 6;

/// The prices that differ from `origin` by a multiple of `spacing`.
#[derive(Clone, Copy, Debug)]
pub struct PriceGrid {
    origin: i128,
    pub spacing: usize,
}

impl PriceGrid {
    pub fn new(origin: i128, spacing: u128) -> Option<PriceGrid> {
        (2..=WIDEST_SPACING)
            .contains(&spacing)
            .then_some(PriceGrid {
                origin,
                spacing: spacing as usize,
            })
    }

    /// The grid through a few units drawn from the lots, which is likely to be the one with most.
    pub fn guess(lots: &[Lot], sequence: &mut Sequence) -> Option<PriceGrid> {
        let units: u64 = lots.iter().map(|lot| lot.mine + lot.theirs).sum();
        let least_draws = 2 + sequence.below(4);
        let mut draw = || {
            // A draw by lot keeps one huge lot from hiding the others.
            if sequence.one_in(4) {
                return sequence.pick(lots).tick;
            }
            let mut before = sequence.below(units);
            let drawn = lots.iter().find(|lot| {
                let found = before < lot.mine + lot.theirs;
                before = before.saturating_sub(lot.mine + lot.theirs);
                found
            });
            drawn.map_or(0, |lot| lot.tick)
        };
        let (origin, mut spacing) = (draw(), 0);
        (1..8).find_map(|draws| {
            let finer = gcd(draw().abs_diff(origin), spacing);
            if finer != 1 {
                spacing = finer;
            }
            PriceGrid::new(origin, spacing).filter(|_| draws >= least_draws)
        })
    }

    /// The grid through two or three of the largest columns that leaves the fewest odd units for its
    /// spacing, if it has one of these `spacings` and holds half the block or more.
    pub fn of_most_units(margins: &Margins, spacings: RangeInclusive<u128>) -> Option<PriceGrid> {
        let mut largest: Vec<_> = margins.columns.iter().zip(&margins.ticks).collect();
        largest.sort_by_key(|&(units, _)| Reverse(units));
        let ticks: Vec<i128> = largest
            .iter()
            .take(LEADING_COLUMNS)
            .map(|&(_, &tick)| tick)
            .collect();
        let mut grids = Vec::new();
        for (at, &origin) in ticks.iter().enumerate() {
            for (next, second) in ticks.iter().enumerate().skip(at + 1) {
                for third in &ticks[next..] {
                    let spacing = gcd(second.abs_diff(origin), third.abs_diff(origin));
                    grids.extend(
                        PriceGrid::new(origin, spacing).filter(|_| spacings.contains(&spacing)),
                    );
                }
            }
        }
        let odd_units = |grid: PriceGrid| -> u64 {
            let odd = largest.iter().filter(|&&(_, &tick)| !grid.contains(tick));
            odd.map(|&(units, _)| units).sum()
        };
        (grids.into_iter().map(|grid| (odd_units(grid), grid)))
            .filter(|&(odd, _)| odd <= margins.units / 2)
            .min_by_key(|&(odd, grid)| u128::from(odd) * WIDEST_SPACING / grid.spacing as u128)
            .map(|(_, grid)| grid)
    }

    /// `ticks` modulo the spacing.
    pub fn wrap(self, ticks: i128) -> usize {
        match i32::try_from(ticks) {
            Ok(small) => small.rem_euclid(self.spacing as i32) as usize,
            Err(_) => ticks.rem_euclid(self.spacing as i128) as usize,
        }
    }

    pub fn contains(self, tick: i128) -> bool {
        self.residue_of(1, tick) == 0
    }

    /// How far `cost` is from anything that `units` on the grid can cost.
    pub fn residue_of(self, units: u64, cost: i128) -> usize {
        self.wrap(cost - cost_of(self.origin, units))
    }
}
