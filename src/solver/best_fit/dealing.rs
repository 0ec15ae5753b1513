//! Builds a table: the smallest row first, each filled to its apportioned cost.
//!
//! Small rows have the fewest ways to reach a cost and suffer most from missing it, so they choose
//! while the pool is full. The largest row takes what is left. Most blocks need nothing more.

use super::lot::Lot;
use super::residue::ResidueSearch;
use super::sequence::Sequence;
use super::split::Split;
use crate::solver::apportion::apportion;
use crate::solver::budget::Budget;
use crate::solver::margins::Margins;
use crate::solver::table::{Holding, Table};

/// Every row looks through the whole pool, so rows × lots beyond this are dealt in two halves.
const MOST_CELLS: usize = 1 << 23;
/// Dealing has a budget of its own, because there must be a table whatever the caller allows.
const MOST_STEPS: u64 = 80_000_000;
/// Fewer rows than this are never halved: a half needs enough of them to even out its misses.
const FEWEST_ROWS_TO_HALVE: usize = 32;
const GRIDS_TO_TRY: usize = 4;

/// Deals the whole block to `rows`, which are listed smallest first.
pub fn deal(margins: &Margins, rows: &[usize], apportioned: &[i128]) -> Table {
    let mut table = Table::empty(margins);
    let targets = rows.iter().map(|&row| apportioned[row]).collect();
    let pool = Split::of_pool(margins, &margins.columns);
    let mut dealer = Dealer {
        margins,
        table: &mut table,
        residues: &mut ResidueSearch::default(),
        sequence: &mut Sequence::default(),
    };
    dealer.deal(
        rows,
        targets,
        pool,
        MOST_CELLS,
        &mut Budget::new(MOST_STEPS),
    );
    table
}

/// Pools the units of `rows`, which are listed smallest first, and deals them out afresh.
pub fn deal_again(
    margins: &Margins,
    table: &mut Table,
    rows: &[usize],
    residues: &mut ResidueSearch,
    sequence: &mut Sequence,
    budget: &mut Budget,
) {
    let mut lots = Vec::with_capacity(rows.iter().map(|&row| table.rows[row].len()).sum());
    for &row in rows {
        let lot = |Holding { column, units }| Lot {
            tick: margins.ticks[column],
            column,
            mine: 0,
            theirs: units,
        };
        lots.extend(table.rows[row].drain(..).map(lot));
    }
    budget.spend(100 + 8 * lots.len());
    lots.sort_unstable_by_key(|lot| lot.column);
    lots.dedup_by(|later, kept| {
        let is_same = later.column == kept.column;
        kept.theirs += if is_same { later.theirs } else { 0 };
        is_same
    });
    Dealer {
        margins,
        table,
        residues,
        sequence,
    }
    .apportion_and_deal(rows, lots, MOST_CELLS, budget);
}

/// Gives the row of `pool`, which has nothing yet, `units` at as near to `cost` as can be found.
pub fn fill(
    pool: &mut Split,
    units: u64,
    cost: i128,
    residues: &mut ResidueSearch,
    sequence: &mut Sequence,
    budget: &mut Budget,
) {
    budget.spend(40 + 2 * pool.lots.len());
    if pool.take_in_few_tickets(units, cost) {
        return;
    }
    pool.take_from_ends(units, cost);
    pool.close_gap(sequence, budget);
    for _ in 0..GRIDS_TO_TRY {
        // For one or two units, the flips have tried everything.
        if pool.gap != 0 && units > 2 && !budget.is_spent() {
            residues.close_gap(pool, sequence, budget);
        }
    }
}

struct Dealer<'a> {
    margins: &'a Margins,
    table: &'a mut Table,
    residues: &'a mut ResidueSearch,
    sequence: &'a mut Sequence,
}

impl Dealer<'_> {
    fn deal(
        &mut self,
        rows: &[usize],
        mut targets: Vec<i128>,
        mut pool: Split,
        most_cells: usize,
        budget: &mut Budget,
    ) {
        if rows.len() >= FEWEST_ROWS_TO_HALVE
            && rows.len().saturating_mul(pool.lots.len()) > most_cells
        {
            return self.deal_halves(rows, &targets, pool, most_cells, budget);
        }
        let sizes = self.sizes(rows);
        let mut cost_left: i128 = targets.iter().sum();
        let mut dealt_since_miss = 0;
        let last = rows.len() - 1;
        for (at, &row) in rows[..last].iter().enumerate() {
            let rows_left = rows.len() - at;
            // After a miss the other rows must share the difference. Where they are many, that
            // waits a little, or the time would be quadratic.
            if dealt_since_miss * 32 >= rows_left {
                targets[at..].copy_from_slice(&apportion(&sizes[at..], cost_left));
                dealt_since_miss = 0;
            }
            // A hard row may have twice its share of the steps, but not those of all later rows.
            let steps = budget.left() / rows_left as u64 * 2;
            budget.lend(steps, |budget| {
                fill(
                    &mut pool,
                    sizes[at],
                    targets[at],
                    self.residues,
                    self.sequence,
                    budget,
                )
            });
            self.table.costs[row] = targets[at] - pool.gap;
            cost_left -= self.table.costs[row];
            dealt_since_miss += usize::from(dealt_since_miss > 0 || pool.gap != 0);

            budget.spend(20 + pool.lots.len());
            pool.lots.retain_mut(|lot| {
                if lot.mine > 0 {
                    let units = std::mem::take(&mut lot.mine);
                    self.table.rows[row].push(Holding {
                        column: lot.column,
                        units,
                    });
                }
                lot.theirs > 0
            });
        }
        self.table.rows[rows[last]].extend(pool.theirs());
        self.table.costs[rows[last]] = cost_left;
    }

    /// Gives every other row about every other lot, so that each half is the whole in miniature.
    fn deal_halves(
        &mut self,
        rows: &[usize],
        targets: &[i128],
        mut pool: Split,
        most_cells: usize,
        budget: &mut Budget,
    ) {
        let halves =
            [0, 1].map(|first| rows[first..].iter().copied().step_by(2).collect::<Vec<_>>());
        pool.take_throughout(
            self.sizes(&halves[0]).iter().sum(),
            targets.iter().step_by(2).sum(),
        );
        budget.lend(budget.left() / 8, |budget| {
            pool.close_gap(self.sequence, budget)
        });
        let lots_of = |side: fn(&Lot) -> u64| {
            let held = pool.lots.iter().filter(|lot| side(lot) > 0);
            held.map(|lot| Lot {
                mine: 0,
                theirs: side(lot),
                ..*lot
            })
            .collect()
        };
        let (mine, theirs) = (lots_of(|lot| lot.mine), lots_of(|lot| lot.theirs));
        budget.lend(budget.left() / 2, |budget| {
            self.apportion_and_deal(&halves[0], mine, most_cells / 2, budget)
        });
        self.apportion_and_deal(&halves[1], theirs, most_cells / 2, budget);
    }

    fn apportion_and_deal(
        &mut self,
        rows: &[usize],
        lots: Vec<Lot>,
        most_cells: usize,
        budget: &mut Budget,
    ) {
        let cost = lots
            .iter()
            .map(|lot| lot.tick * i128::from(lot.theirs))
            .sum();
        self.deal(
            rows,
            apportion(&self.sizes(rows), cost),
            Split::of_lots(lots),
            most_cells,
            budget,
        );
    }

    fn sizes(&self, rows: &[usize]) -> Vec<u64> {
        rows.iter().map(|&row| self.margins.rows[row]).collect()
    }
}
