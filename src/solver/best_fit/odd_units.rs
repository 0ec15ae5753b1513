//! What the units off a block's grid say about the costs that rows can have.
//!
//! Units on the grid change a cost by whole steps only. So a cost can be ruled out by its odd units
//! alone, which are far fewer than the ways to fill a row.

use std::cmp::Reverse;

use super::grid::{PriceGrid, WIDEST_SPACING};
use super::patterns::{Demand, UnitPool};
use crate::solver::budget::Budget;
use crate::solver::exact::{cost_of, gcd};
use crate::solver::margins::Margins;

/// With more columns than this off the grid, odd units are not scarce.
const MOST_COLUMNS: usize = 24;
/// On a finer grid every residue is easy to reach, and trying to rule a cost out wastes steps.
const LEAST_COARSE_SPACING: usize = 10;
/// Levels of recursion, one for each row and odd column: a small part of any thread's stack.
const DEEPEST: usize = 400;
/// The need of a residue that the odd units cannot add up to.
const OUT_OF_REACH: u64 = u64::MAX;

pub struct OddUnits {
    grid: PriceGrid,
    on_grid: UnitPool,
    /// The price and the units of each odd column, the largest first.
    columns: Vec<(i128, u64)>,
    pub available: u64,
    /// The fewest units that add up to each residue, from no column, the first, the first two, …
    fewest: Vec<Vec<u64>>,
    /// The most that any row can need.
    pub greatest_need: u64,
}

impl OddUnits {
    pub fn new(margins: &Margins) -> Option<OddUnits> {
        let grid = grid_of_scarcest(margins)?;
        let mut columns: Vec<_> = odd_columns(margins, grid).collect();
        columns.sort_by_key(|&(_, units)| Reverse(units));
        let mut of_none = vec![OUT_OF_REACH; grid.spacing];
        of_none[0] = 0;
        let mut fewest = vec![of_none];
        for &(tick, units) in &columns {
            let so_far = fewest.last()?.clone();
            fewest.push(with_column(so_far, grid.residue_of(1, tick), units));
        }
        let needs = fewest.last()?.iter().copied();
        Some(OddUnits {
            grid,
            on_grid: UnitPool::on_grid(margins, grid),
            available: columns.iter().map(|&(_, units)| units).sum(),
            greatest_need: needs.filter(|&need| need != OUT_OF_REACH).max()?,
            columns,
            fewest,
        })
    }

    pub fn is_coarse(&self) -> bool {
        self.grid.spacing >= LEAST_COARSE_SPACING
    }

    /// How many a row needs at least. Rows that need more than there are cannot all be served.
    pub fn needed(&self, units: u64, cost: i128) -> u64 {
        self.fewest[self.columns.len()][self.grid.residue_of(units, cost)]
    }

    /// True only if no sharing of the odd units meets all `demands`, even with the whole grid open
    /// to each row. It is quickest with the likeliest to fail first.
    pub fn rule_out(&self, demands: &[Demand], budget: &mut Budget) -> bool {
        let mut left = [0; MOST_COLUMNS];
        for (left, &(_, units)) in left.iter_mut().zip(&self.columns) {
            *left = units;
        }
        // What rules out the first few rows rules out all.
        let rows = demands.len().min(DEEPEST / (self.columns.len() + 2));
        !self.may_serve(&demands[..rows], &mut left, budget)
    }

    fn may_serve(&self, demands: &[Demand], left: &mut [u64], budget: &mut Budget) -> bool {
        demands.split_first().is_none_or(|(&demand, later)| {
            self.may_complete(demand, self.columns.len(), later, left, budget)
        })
    }

    /// Whether the rest of a row may come from the first `columns` and the grid, and leave enough
    /// for the `later` rows.
    fn may_complete(
        &self,
        (units, cost): Demand,
        columns: usize,
        later: &[Demand],
        left: &mut [u64],
        budget: &mut Budget,
    ) -> bool {
        budget.spend(4);
        if self.fewest[columns][self.grid.residue_of(units, cost)] > units {
            return false;
        }
        if budget.is_spent() {
            return true;
        }
        let Some(at) = columns.checked_sub(1) else {
            budget.spend(20);
            let is_in_range = |[least, most]: [i128; 2]| (least..=most).contains(&cost);
            return units <= self.on_grid.units()
                && is_in_range(self.on_grid.cost_range(units))
                && self.may_serve(later, left, budget);
        };
        (0..=left[at].min(units)).any(|taken| {
            let rest = (units - taken, cost - cost_of(self.columns[at].0, taken));
            left[at] -= taken;
            let may = self.may_complete(rest, at, later, left, budget);
            left[at] += taken;
            may || budget.is_spent()
        })
    }
}

/// Of the grids through the largest columns, the one where odd units are scarcest.
fn grid_of_scarcest(margins: &Margins) -> Option<PriceGrid> {
    let mut largest_first: Vec<usize> = (0..margins.columns.len()).collect();
    largest_first.sort_by_key(|&column| Reverse(margins.columns[column]));
    let origin = margins.ticks[largest_first[0]];
    let (mut spacing, mut grids) = (0, Vec::new());
    for column in largest_first {
        let finer = gcd(margins.ticks[column].abs_diff(origin), spacing);
        if finer != spacing && finer != 1 {
            spacing = finer;
            grids.extend(PriceGrid::new(origin, spacing));
        }
    }
    grids.retain(|&grid| odd_columns(margins, grid).count() <= MOST_COLUMNS);
    grids.into_iter().min_by_key(|&grid| {
        let available: u64 = odd_columns(margins, grid).map(|(_, units)| units).sum();
        u128::from(available) * WIDEST_SPACING / grid.spacing as u128
    })
}

fn odd_columns(margins: &Margins, grid: PriceGrid) -> impl Iterator<Item = (i128, u64)> {
    let columns = (margins.ticks.iter().copied()).zip(margins.columns.iter().copied());
    columns.filter(move |&(tick, _)| !grid.contains(tick))
}

/// The `fewest` units for each residue, once there are also so many `units` with this `residue`.
fn with_column(mut fewest: Vec<u64>, residue: usize, units: u64) -> Vec<u64> {
    let spacing = fewest.len();
    let (mut left, mut size) = (units.min(spacing as u64), 1);
    while left > 0 {
        let taken = size.min(left);
        let mut without = fewest.clone();
        without.rotate_right(residue * taken as usize % spacing);
        for (fewest, without) in fewest.iter_mut().zip(without) {
            *fewest = without.saturating_add(taken).min(*fewest);
        }
        (left, size) = (left - taken, 2 * size);
    }
    fewest
}
