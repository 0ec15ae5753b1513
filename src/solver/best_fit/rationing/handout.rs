//! Turns rations into a table: each row gets its odd units, and makes up the rest on the grid.

use std::cmp::Reverse;

use super::Rationing;
use super::bundles::Bundles;
use super::choices::Ration;
use crate::solver::best_fit::dealing::fill;
use crate::solver::best_fit::residue::ResidueSearch;
use crate::solver::best_fit::sequence::Sequence;
use crate::solver::best_fit::split::Split;
use crate::solver::budget::Budget;
use crate::solver::table::{Holding, Table};

/// Handing out has a budget of its own for each row, since half a table is of no use.
const STEPS_PER_ROW: u64 = 20_000;

/// What a row lacks beside its odd units.
struct Rest {
    row: usize,
    units: u64,
    cost: i128,
}

/// A row misses its ration's cost if others have taken the units on the grid that it needs.
pub fn hand_out(rationing: &Rationing, bundles: &Bundles, rations: &[Ration]) -> Table {
    let Rationing { margins, grid, .. } = *rationing;
    let (mut table, mut pool) = (Table::empty(margins), margins.columns.clone());
    let mut rests = Vec::with_capacity(rations.len());
    for (&row, ration) in rationing.order.iter().zip(rations) {
        let bundle = &bundles.all[usize::from(ration.bundle)];
        for (&column, &units) in bundles.columns.iter().zip(&bundle.stock.0) {
            table.add(margins, row, column, units as u64);
            pool[column] -= units as u64;
        }
        rests.push(Rest {
            row,
            units: margins.rows[row] - u64::from(bundle.units),
            cost: rationing.penalties.curves[row].ideal + i128::from(ration.miss) - bundle.cost,
        });
    }
    rests.retain(|rest| rest.units > 0);
    // Those with the least choice go first: with one or two units, or far from the average.
    rests.sort_by_key(|rest| {
        let distance = rest.cost.unsigned_abs() / u128::from(rest.units);
        (rest.units.min(3), Reverse(distance / grid.spacing as u128))
    });

    let (mut residues, mut sequence) = (ResidueSearch::default(), Sequence::default());
    let mut fill = |split: &mut Split, units, cost| {
        let budget = &mut Budget::new(STEPS_PER_ROW);
        fill(split, units, cost, &mut residues, &mut sequence, budget);
        split.gap == 0
    };
    let mut split = Split::default();
    for Rest { row, units, cost } in rests {
        split.load_pool(margins, &pool);
        split.lots.retain(|lot| grid.contains(lot.tick));
        let on_grid: u64 = split.lots.iter().map(|lot| lot.theirs).sum();
        if on_grid < units || !fill(&mut split, units, cost) {
            // The row starts again, and may also have the odd units that nobody was given.
            for Holding { column, units } in table.rows[row].drain(..) {
                pool[column] += units;
            }
            let cost = cost + std::mem::take(&mut table.costs[row]);
            split.load_pool(margins, &pool);
            fill(&mut split, margins.rows[row], cost);
        }
        for Holding { column, units } in split.mine() {
            table.add(margins, row, column, units);
            pool[column] -= units;
        }
    }
    for (column, &units) in pool.iter().enumerate() {
        table.add(margins, rationing.order[rations.len()], column, units);
    }
    table
}
