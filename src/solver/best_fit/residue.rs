//! Closes the gaps that one or two flips cannot, by arithmetic modulo a grid of prices.
//!
//! Most units of a block trade on a coarse grid, whole cents say, and a few trade off it. Flips on
//! the grid change a cost by whole cents only. The rest of the gap must come from units off the
//! grid, often dozens of them, and which ones is a small subset-sum problem.

use super::grid::PriceGrid;
use super::routes::Routes;
use super::sequence::Sequence;
use super::split::Split;
use crate::solver::budget::Budget;

/// Bounds the subset-sum problem. A few lots off the grid already reach every residue.
const MOST_SOURCES: usize = 16;

/// Units of one lot that could change sides: positive if the row would take them.
#[derive(Clone, Copy)]
struct Transfer {
    lot: usize,
    units: i32,
}

/// Room for the work, kept from one gap to the next to spare allocations.
#[derive(Default)]
pub struct ResidueSearch {
    /// Of each lot's price.
    residues: Vec<usize>,
    /// All that a lot off the grid could take or give.
    sources: Vec<Transfer>,
    transfers: Vec<Transfer>,
    routes: Routes,
    trial: Split,
    on_grid: Split,
}

impl ResidueSearch {
    /// Tries one grid, and keeps the result if it is no worse.
    pub fn close_gap(&mut self, split: &mut Split, sequence: &mut Sequence, budget: &mut Budget) {
        budget.spend(20 + 2 * split.lots.len());
        let Some(grid) = PriceGrid::guess(&split.lots, sequence) else {
            return;
        };
        let residues = split.lots.iter().map(|lot| grid.residue_of(1, lot.tick));
        self.residues.clear();
        self.residues.extend(residues);
        self.list_transfers(split, grid, sequence);
        budget.spend(30 + 4 * split.lots.len() + self.transfers.len());
        self.find_routes(grid, grid.wrap(split.gap), budget);

        // The row can always stay as it is, so some residue is within reach.
        let toward_lean = if split.lean < 0 { -1 } else { 1 };
        let mut beyond = 0;
        while !self.routes.reaches(grid.wrap(split.gap + beyond)) {
            beyond = if beyond.signum() == toward_lean {
                -beyond
            } else {
                toward_lean - beyond
            };
        }
        if split.miss(-beyond) >= split.miss(split.gap) {
            return;
        }

        self.trial.lots.clone_from(&split.lots);
        (self.trial.gap, self.trial.lean) = (split.gap, split.lean);
        let mut units_taken = 0;
        for transfer in self.routes.route(grid.wrap(split.gap + beyond)) {
            let Transfer { lot, units } = self.transfers[transfer];
            if units > 0 {
                self.trial.take(lot, units.unsigned_abs().into());
            } else {
                self.trial.give(lot, units.unsigned_abs().into());
            }
            units_taken += i64::from(units);
        }
        budget.spend(60 + 6 * split.lots.len());
        if self.refill_grid(units_taken, sequence, budget)
            && split.miss(self.trial.gap) <= split.miss(split.gap)
        {
            std::mem::swap(&mut split.lots, &mut self.trial.lots);
            split.gap = self.trial.gap;
        }
    }

    /// Cuts the lots off the grid into transfers of 1, 2, 4, … units, which add up to any amount.
    fn list_transfers(&mut self, split: &Split, grid: PriceGrid, sequence: &mut Sequence) {
        self.sources.clear();
        for (at, lot) in split.lots.iter().enumerate() {
            for (direction, units) in [(1, lot.theirs), (-1, lot.mine)] {
                if units > 0 && self.residues[at] != 0 {
                    self.sources.push(Transfer {
                        lot: at,
                        units: direction * units.min(grid.spacing as u64 - 1) as i32,
                    });
                    let last = self.sources.len() - 1;
                    self.sources.swap(last, sequence.index(last + 1));
                }
            }
        }
        self.transfers.clear();
        for &Transfer { lot, units } in self.sources.iter().take(MOST_SOURCES) {
            let (mut left, mut size) = (units.abs(), 1);
            while left > 0 {
                self.transfers.push(Transfer {
                    lot,
                    units: units.signum() * size.min(left),
                });
                (left, size) = (left - size, 2 * size);
            }
        }
        // Lot by lot makes few tickets; smallest first moves few units, which a small row needs.
        if sequence.one_in(2) {
            self.transfers.sort_by_key(|it| it.units.unsigned_abs());
        }
    }

    /// Adds transfers until the `wanted` residue is within reach, or there are no more.
    fn find_routes(&mut self, grid: PriceGrid, wanted: usize, budget: &mut Budget) {
        self.routes.start(grid.spacing);
        for transfer in &self.transfers {
            if self.routes.reaches(wanted) {
                break;
            }
            budget.spend(4 + self.routes.count() / 2);
            let step = transfer.units * self.residues[transfer.lot] as i32;
            self.routes.add(grid.wrap(step.into()));
        }
        budget.spend(grid.spacing / 8);
    }

    /// Deals the trial's lots on the grid afresh, to make up for `units_taken` off it and to close
    /// the gap.
    fn refill_grid(
        &mut self,
        units_taken: i64,
        sequence: &mut Sequence,
        budget: &mut Budget,
    ) -> bool {
        let (trial, grid) = (&mut self.trial, &mut self.on_grid);
        let on_grid = || (0..self.residues.len()).filter(|&at| self.residues[at] == 0);
        let (mut held, mut available) = (0, 0);
        grid.lots.clear();
        for at in on_grid() {
            held += trial.lots[at].mine;
            trial.give(at, trial.lots[at].mine);
            available += trial.lots[at].theirs;
            grid.lots.push(trial.lots[at]);
        }
        let Some(units) = held
            .checked_add_signed(-units_taken)
            .filter(|&units| units <= available)
        else {
            return false;
        };
        grid.lean = trial.lean;
        grid.take_from_ends(units, trial.gap);
        grid.close_gap(sequence, budget);
        for (at, lot) in on_grid().zip(&grid.lots) {
            trial.take(at, lot.mine);
        }
        trial.close_gap(sequence, budget);
        true
    }
}
