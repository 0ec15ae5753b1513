//! Best fit: deals a table, then by turns tries to prove it and to improve it.

// The first table.
mod dealing;
mod flips;
mod grid;
mod lot;
mod opening;
mod residue;
mod routes;
pub mod sequence;
mod split;

// Improving a table.
mod local_search;
mod partners;
pub mod penalty;
mod rationing;

// The bound and the proof.
mod absorbing;
pub mod means;
mod odd_units;
mod packing;
mod patterns;
pub mod proof;
mod reachable_costs;

use super::apportion::apportion;
use super::budget::Budget;
use super::exact::compare_dispersion;
use super::margins::Margins;
use super::paper;
use super::table::Table;
use means::Means;
use penalty::Penalties;
use proof::Proof;
use rationing::Rationing;
use sequence::Sequence;

/// It does not ration, takes no short cuts in a proof, and has less patience.
const FIRST_VERSION: u32 = 1;
/// Few such blocks resist proof, so more time on those adds little to the mean.
const PATIENCE_WITHOUT_RATIONING: u64 = 4;
/// The first round is short, since most of the blocks that need one need no more.
const FIRST_ROUND_STEPS_PER_ROW: u64 = 400;
/// More than floats can lose in summing a dispersion, as a share of it.
const ROUNDING_MARGIN: f64 = 1e-11;

pub struct Fit {
    pub table: Table,
    /// In ticks squared. It means nothing once the table is `proven`.
    pub lower_bound: f64,
    pub proven: bool,
}

pub fn solve(margins: &Margins, steps: u64, version: u32) -> Fit {
    let mut smallest_first: Vec<usize> = (0..margins.rows.len()).collect();
    smallest_first.sort_by_key(|&row| margins.rows[row]);
    let apportioned = apportion(&margins.rows, margins.total_cost.into());
    let table = dealing::deal(margins, &smallest_first, &apportioned);
    let fit = Fit {
        table,
        lower_bound: 0.0,
        proven: false,
    };
    let mut solver = Solver {
        margins,
        smallest_first: &smallest_first,
        apportioned,
        fit,
    };
    if !solver.is_proven() {
        solver.search(&Effort::new(margins, steps), version);
    }
    if !solver.is_proven() {
        solver.compare_with_paper();
    }
    solver.fit
}

/// The part of the caller's steps that a block is worth. The few blocks that resist proof decide
/// the mean time, and a small one has long stopped improving when a large one still does.
struct Effort {
    /// Grows with the square root of the cells: a sixteenth up to 256 cells, all from 65,536.
    steps: u64,
    /// The steps allowed since the last improvement. Few units make few tables to try, so this
    /// grows with the square of the units: a 64th up to 128 units, all from 1,024.
    patience: u64,
}

impl Effort {
    fn new(margins: &Margins, steps: u64) -> Effort {
        let cells = margins.rows.len().saturating_mul(margins.columns.len());
        let units = margins.units.clamp(128, 1_024);
        Effort {
            steps: steps / 256 * cells.isqrt().clamp(16, 256) as u64,
            patience: steps / 1_024 * units / 1_024 * units,
        }
    }
}

struct Solver<'a> {
    margins: &'a Margins,
    smallest_first: &'a [usize],
    apportioned: Vec<i128>,
    fit: Fit,
}

impl Solver<'_> {
    /// Whether the table has a proof, or needs none because it is as fair as the apportionment.
    fn is_proven(&mut self) -> bool {
        self.fit.proven = self.fit.proven
            || compare_dispersion(&self.margins.rows, &self.fit.table.costs, &self.apportioned)
                .is_eq();
        self.fit.proven
    }

    /// Rations the odd units if the block has a grid, and then proves or improves the table.
    fn search(&mut self, effort: &Effort, version: u32) {
        let margins = self.margins;
        self.fit.lower_bound = margins.dispersion(&self.apportioned);
        let Some(penalties) = Penalties::new(margins, &self.fit.table.costs) else {
            return;
        };
        let mut floor = penalties.ceiling(&self.apportioned);
        let mut budget = Budget::new(effort.steps);
        let mut rationing = (version > FIRST_VERSION)
            .then(|| Rationing::new(margins, &penalties, self.smallest_first))
            .flatten();
        // The first attempt costs less than preparing a proof, and often leaves none needed.
        if let Some(rationing) = &mut rationing {
            rationing.attempt(&mut self.fit.table, floor, &mut budget);
            if self.is_proven() {
                return;
            }
        }
        let means = Means::new(margins, version > FIRST_VERSION);
        let mut proof = budget.lend(effort.steps / 8, |budget| {
            Proof::new(
                margins,
                &means,
                &penalties,
                self.smallest_first,
                &self.fit.table.costs,
                budget,
            )
        });
        floor = floor.max(proof.floor);
        let mut patience = effort.patience;
        if let Some(mut rationing) = rationing {
            while rationing.is_promising() {
                if self.prove(&mut proof, self.first_round(), &mut budget) {
                    return;
                }
                rationing.attempt(&mut self.fit.table, floor, &mut budget);
            }
            patience = patience.min(rationing.patience(effort.steps));
        } else if version > FIRST_VERSION {
            patience = patience.saturating_mul(PATIENCE_WITHOUT_RATIONING);
        }
        self.alternate(&penalties, &mut proof, floor, patience, budget);
        self.raise_lower_bound(&penalties, proof.floor);
    }

    /// Nothing tells in advance whether the table or the proof is what lacks, so both get rounds
    /// of growing length.
    fn alternate(
        &mut self,
        penalties: &Penalties,
        proof: &mut Proof,
        floor: u128,
        patience: u64,
        mut budget: Budget,
    ) {
        let mut sequence = Sequence::default();
        let mut round = self.first_round();
        let mut steps_in_vain = 0_u64;
        loop {
            let before = penalties.total(&self.fit.table.costs);
            let is_last = round >= budget.left();
            if self.prove(proof, round, &mut budget) {
                return;
            }
            budget.lend(round, |budget| {
                local_search::improve(
                    self.margins,
                    penalties,
                    &mut self.fit.table,
                    floor,
                    &mut sequence,
                    budget,
                )
            });
            let has_improved = penalties.total(&self.fit.table.costs) < before;
            steps_in_vain = if has_improved {
                0
            } else {
                steps_in_vain.saturating_add(round)
            };
            round = round.saturating_mul(2);
            let has_stalled = !has_improved && steps_in_vain.saturating_add(round) > patience;
            if self.is_proven() || is_last || has_stalled || budget.is_spent() {
                return;
            }
        }
    }

    fn first_round(&self) -> u64 {
        FIRST_ROUND_STEPS_PER_ROW * self.margins.rows.len() as u64
    }

    /// Gives the proof its part of a `round`. True if the table is then proven.
    fn prove(&mut self, proof: &mut Proof, round: u64, budget: &mut Budget) -> bool {
        self.fit.proven = self.is_proven()
            || budget.lend(round / 2, |budget| {
                proof.search(&mut self.fit.table, budget)
            });
        self.is_proven()
    }

    /// Turns a floor under the total penalty into one under the dispersion.
    fn raise_lower_bound(&mut self, penalties: &Penalties, floor: u128) {
        let costs = &self.fit.table.costs;
        let above_floor =
            penalties.ceiling(costs).saturating_sub(floor) as f64 / penalties.scale as f64;
        // The difference of two large floats may be all rounding, which must not raise the bound.
        let bound = self.margins.dispersion(costs) * (1.0 - ROUNDING_MARGIN) - above_floor;
        self.fit.lower_bound = self.fit.lower_bound.max(bound);
    }

    /// Makes "never less fair than the paper" a fact for any budget, not merely likely.
    fn compare_with_paper(&mut self) {
        let paper = paper::solve(self.margins);
        let by_dispersion =
            compare_dispersion(&self.margins.rows, &paper.costs, &self.fit.table.costs);
        if by_dispersion
            .then(paper.cell_count().cmp(&self.fit.table.cell_count()))
            .is_lt()
        {
            self.fit.table = paper;
            self.is_proven();
        }
    }
}
