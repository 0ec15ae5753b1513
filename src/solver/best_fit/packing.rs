//! Decides whether rows can all have given costs at once, and finds the units if they can.

use std::ops::ControlFlow;

use super::dealing::fill;
use super::odd_units::OddUnits;
use super::patterns::{Demand, Listing, Stop, UnitPool};
use super::residue::ResidueSearch;
use super::sequence::Sequence;
use super::split::Split;
use crate::solver::budget::Budget;
use crate::solver::margins::Margins;
use crate::solver::table::{Holding, Table};

/// Levels of recursion, one for each holding: a small part of any thread's stack.
const DEEPEST: usize = 200;

/// A stack of demands, and one way to meet them all.
pub struct Packing<'a> {
    margins: &'a Margins,
    sieve: Option<&'a OddUnits>,
    demands: Vec<Demand>,
    /// The holdings that meet each demand, in no particular order of price.
    patterns: Vec<Vec<Holding>>,
    /// The units of each column that no pattern uses.
    pool: Vec<u64>,
    /// Room for the work on one demand, kept to spare allocations.
    split: Split,
    spare: Vec<(UnitPool, Vec<Holding>)>,
    residues: ResidueSearch,
    sequence: Sequence,
}

impl<'a> Packing<'a> {
    pub fn new(margins: &'a Margins, sieve: Option<&'a OddUnits>) -> Packing<'a> {
        Packing {
            margins,
            sieve,
            demands: Vec::new(),
            patterns: Vec::new(),
            pool: margins.columns.clone(),
            split: Split::default(),
            spare: Vec::new(),
            residues: ResidueSearch::default(),
            sequence: Sequence::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.demands.len()
    }

    /// The table in which `rows` get the patterns in turn, and the one row after them the pool.
    pub fn table(&self, rows: impl Iterator<Item = usize>) -> Table {
        let pool = self
            .pool
            .iter()
            .enumerate()
            .map(|(column, &units)| Holding { column, units })
            .collect();
        let mut table = Table::empty(self.margins);
        for (row, pattern) in rows.zip(self.patterns.iter().chain([&pool])) {
            for holding in pattern {
                table.add(self.margins, row, holding.column, holding.units);
            }
        }
        table
    }

    /// Keeps only the first `count` demands.
    pub fn truncate(&mut self, count: usize) {
        self.demands.truncate(count);
        for holding in self.patterns.drain(self.demands.len()..).flatten() {
            self.pool[holding.column] += holding.units;
        }
    }

    /// Adds a demand if it can be met beside the others. `None` if that could not be decided.
    pub fn push(&mut self, demand: Demand, budget: &mut Budget) -> Option<bool> {
        self.demands.push(demand);
        let split = &mut self.split;
        split.load_pool(self.margins, &self.pool);
        budget.spend(self.pool.len());
        fill(
            split,
            demand.0,
            demand.1,
            &mut self.residues,
            &mut self.sequence,
            budget,
        );
        if split.gap == 0 {
            self.patterns.push(split.mine().collect());
            for holding in split.mine() {
                self.pool[holding.column] -= holding.units;
            }
            return Some(true);
        }

        if self.is_ruled_out(budget) {
            self.demands.pop();
            return Some(false);
        }

        // The earlier rows may have taken units that this one needs, so all start again.
        let mut search = Repacking {
            margins: self.margins,
            pool: self.margins.columns.clone(),
            patterns: Vec::new(),
            spare: &mut self.spare,
        };
        let mut demands: Vec<(usize, Demand)> = self.demands.iter().copied().enumerate().collect();
        // Rows of one unit have no choice. The new row goes next, as the likeliest to fail.
        let singles = demands
            .iter()
            .take_while(|(_, demand)| demand.0 == 1)
            .count();
        if singles < demands.len() {
            demands[singles..].rotate_right(1);
        }
        let outcome = search.place(&demands, usize::MAX, DEEPEST, budget);
        if outcome == ControlFlow::Break(Stop::Found) {
            search.patterns.sort_unstable_by_key(|&(index, _)| index);
            self.patterns = search
                .patterns
                .into_iter()
                .map(|(_, pattern)| pattern)
                .collect();
            self.pool = search.pool;
            return Some(true);
        }
        self.demands.pop();
        outcome.is_continue().then_some(false)
    }

    fn is_ruled_out(&self, budget: &mut Budget) -> bool {
        self.sieve.is_some_and(|sieve| {
            let mut newest_first = self.demands.clone();
            newest_first.rotate_right(1);
            budget.lend(budget.left() / 2, |budget| {
                sieve.rule_out(&newest_first, budget)
            })
        })
    }
}

/// A search through every pattern of every row.
struct Repacking<'a> {
    margins: &'a Margins,
    pool: Vec<u64>,
    /// Filled in on the way back from a success, each with its demand's index.
    patterns: Vec<(usize, Vec<Holding>)>,
    /// Kept from the rows that have been given up, to spare allocations.
    spare: &'a mut Vec<(UnitPool, Vec<Holding>)>,
}

impl Repacking<'_> {
    fn place(
        &mut self,
        demands: &[(usize, Demand)],
        last_column: usize,
        depth_left: usize,
        budget: &mut Budget,
    ) -> ControlFlow<Stop> {
        let Some((&(index, demand), later)) = demands.split_first() else {
            return ControlFlow::Break(Stop::Found);
        };
        budget.spend(40 + 2 * self.pool.len());
        let (mut unit_pool, pattern) = self.spare.pop().unwrap_or_default();
        unit_pool.load(self.margins, &self.pool);
        let mut listing = Listing {
            costs: [demand.1; 2],
            pattern,
            depth_left,
            budget,
        };
        let outcome = unit_pool.list(demand.0, last_column, &mut listing, &mut |listing, _| {
            for holding in &listing.pattern {
                self.pool[holding.column] -= holding.units;
            }
            // Rows with equal demands can trade patterns, so one order of them is enough.
            let is_twin_next = later.first().is_some_and(|next| next.1 == demand);
            let last_column = if is_twin_next {
                listing.pattern[0].column
            } else {
                usize::MAX
            };
            let outcome = self.place(later, last_column, listing.depth_left, listing.budget);
            if outcome == ControlFlow::Break(Stop::Found) {
                self.patterns.push((index, listing.pattern.clone()));
            } else {
                for holding in &listing.pattern {
                    self.pool[holding.column] += holding.units;
                }
            }
            outcome
        });
        listing.pattern.clear();
        self.spare.push((unit_pool, listing.pattern));
        outcome
    }
}
