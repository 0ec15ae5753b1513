//! Shares out the odd units of a block whose other units lie on a coarse grid.
//!
//! Units on the grid change a row's cost by whole steps only, so its odd units alone decide how
//! near to its ideal it can come. Rationing plans those and nothing else, which is many times
//! quicker than trading whole rows, and then makes up each row on the grid.

mod annealing;
mod bundles;
mod choices;
mod handout;
mod stock;
mod targets;
mod tolls;

use std::iter::repeat_n;

use super::grid::PriceGrid;
use super::patterns::UnitPool;
use super::penalty::Penalties;
use crate::solver::budget::Budget;
use crate::solver::exact::compare_dispersion;
use crate::solver::margins::Margins;
use crate::solver::table::Table;
use annealing::Annealing;
use bundles::{Bundles, SPACINGS};
use choices::Ration;
use targets::Targets;
use tolls::Tolls;

/// The largest row takes all the odd units that nobody needs, which with more rows are too many.
const MOST_ROWS: usize = 64;
/// The last attempt is made only if the one before took off more than one part in this many.
const WORTHWHILE_GAIN: u128 = 16;

/// How thorough one attempt is.
struct Attempt {
    bundles: usize,
    toll_rounds: usize,
    steps_per_row: u64,
}

/// Each goes on from the plan of the one before.
const ATTEMPTS: [Attempt; 3] = [
    Attempt {
        bundles: 400,
        toll_rounds: 10,
        steps_per_row: 700,
    },
    Attempt {
        bundles: 1_500,
        toll_rounds: 20,
        steps_per_row: 3_500,
    },
    Attempt {
        bundles: 3_000,
        toll_rounds: 24,
        steps_per_row: 10_000,
    },
];

pub struct Rationing<'a> {
    margins: &'a Margins,
    penalties: &'a Penalties,
    /// The rows, smallest first.
    order: &'a [usize],
    grid: PriceGrid,
    on_grid: UnitPool,
    attempts_left: &'static [Attempt],
    /// A ration for every row but the largest, once an attempt has found them.
    plan: Vec<Ration>,
    /// Whether the units on the grid sufficed to make the last table as fair as its plan.
    has_kept_to_plan: bool,
}

impl<'a> Rationing<'a> {
    /// `order` lists the rows smallest first. There is none unless the block has a coarse grid.
    pub fn new(margins: &'a Margins, penalties: &'a Penalties, order: &'a [usize]) -> Option<Self> {
        if !(2..=MOST_ROWS).contains(&order.len()) {
            return None;
        }
        let grid = PriceGrid::of_most_units(margins, SPACINGS)?;
        Some(Rationing {
            margins,
            penalties,
            order,
            grid,
            on_grid: UnitPool::on_grid(margins, grid),
            attempts_left: &ATTEMPTS,
            plan: Vec::new(),
            has_kept_to_plan: false,
        })
    }

    /// Whether another attempt is worth its time.
    pub fn is_promising(&self) -> bool {
        !self.attempts_left.is_empty()
    }

    /// How many of a block's `steps` the general search may now go on for without a gain.
    ///
    /// Trading whole rows seldom adds to a rationed table, and the chance of a proof falls quickly
    /// with the rows: all the steps up to 7 rows, and a sixteenth from 23. But a plan that failed,
    /// as where rows compete for units on the grid, says nothing of what can be gained.
    pub fn patience(&self, steps: u64) -> u64 {
        match self.has_kept_to_plan {
            true => steps / (self.order.len().pow(2) as u64 / 32).clamp(1, 16),
            false => u64::MAX,
        }
    }

    /// Replaces `best` if it finds a fairer table. It is content with a total penalty of `floor`.
    pub fn attempt(&mut self, best: &mut Table, floor: u128, budget: &mut Budget) {
        let Some(attempt) = self.attempts_left.split_off_first() else {
            return;
        };
        let before = self.penalties.total(&best.costs);
        let steps = attempt.steps_per_row * self.order.len() as u64;
        let table = budget.lend(steps, |budget| {
            self.find_table(attempt, floor, Ceiling::new(before), budget)
        });
        if let Some(table) = table
            && compare_dispersion(&self.margins.rows, &table.costs, &best.costs).is_lt()
        {
            *best = table;
        }
        let after = self.penalties.total(&best.costs);
        let has_gained = self.has_kept_to_plan && before > after + after / WORTHWHILE_GAIN;
        if self.attempts_left.len() == 1 && !has_gained {
            self.attempts_left = &[];
        }
    }

    fn find_table(
        &mut self,
        attempt: &Attempt,
        floor: u128,
        ceiling: Ceiling,
        budget: &mut Budget,
    ) -> Option<Table> {
        if budget.is_spent() {
            return None;
        }
        let Rationing {
            margins,
            penalties,
            order,
            ..
        } = *self;
        let bundles = Bundles::new(margins, self.grid, attempt.bundles);
        let (&largest, others) = order.split_last()?;
        let sizes: Vec<Targets> = others
            .chunk_by(|&left, &right| margins.rows[left] == margins.rows[right])
            .map(|rows| Targets::new(self, rows, &bundles, ceiling))
            .collect();
        let tolls = Tolls::new(&bundles, &sizes, ceiling, attempt.toll_rounds);
        let lists: Vec<Vec<Ration>> = (sizes.iter())
            .map(|targets| choices::list(targets, &bundles, &tolls, ceiling))
            .collect::<Option<_>>()?;
        let choices: Vec<&[Ration]> = (lists.iter().zip(&sizes))
            .flat_map(|(list, targets)| repeat_n(&list[..], targets.rows))
            .collect();

        let ideals: i128 = penalties.curves.iter().map(|curve| curve.ideal).sum();
        let excess = i128::from(margins.total_cost) - ideals;
        let mut search = Annealing::new(
            &bundles,
            &choices,
            penalties.curves[largest],
            ceiling,
            excess,
        );
        // A longer list of bundles begins with the shorter one, but the tolls and the scale are new.
        for (old, &row) in self.plan.iter().zip(order) {
            let curve = penalties.curves[row];
            let penalty = ceiling.rescale(curve.penalty(curve.ideal + i128::from(old.miss)));
            search.push(Ration::new(
                old.miss,
                penalty,
                old.bundle.into(),
                &bundles,
                &tolls,
            ));
        }
        search.complete(budget)?;
        let (planned, plan) = search.run(tolls.floor.max(ceiling.rescale(floor)), budget);

        let table = handout::hand_out(self, &bundles, &plan);
        // Rescaling has rounded each row's penalty down.
        self.has_kept_to_plan =
            ceiling.rescale(penalties.total(&table.costs)) <= planned + order.len() as i64;
        self.plan = plan;
        Some(table)
    }
}

/// The penalty to beat. It sets a scale on which sums of penalties and tolls fit in 64 bits.
#[derive(Clone, Copy)]
struct Ceiling {
    penalty: i64,
    dropped_bits: u32,
}

impl Ceiling {
    const BITS: u32 = 36;

    fn new(penalty: u128) -> Ceiling {
        let dropped_bits = (u128::BITS - penalty.leading_zeros()).saturating_sub(Self::BITS);
        Ceiling {
            penalty: (penalty >> dropped_bits) as i64,
            dropped_bits,
        }
    }

    /// Penalties far above the ceiling are all alike.
    #[inline]
    fn rescale(self, penalty: u128) -> i64 {
        (penalty >> self.dropped_bits).min(1 << (Self::BITS + 12)) as i64
    }
}
