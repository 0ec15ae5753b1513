//! Stage two of the paper: flips across the four quadrants, until none is good.
//!
//! The paper leaves the order of flips open. Here the widest good flip between two rows goes
//! first, and a run of equal flips is made in one move, so time does not grow with the quantity.

use crate::solver::budget::Budget;
use crate::solver::exact::compare_fractions;
use crate::solver::margins::Margins;
use crate::solver::table::{Holding, Table};

/// Ends the stage on tables with so many thousands of rows that it would take seconds.
const MOST_STEPS: u64 = 40_000_000;

/// Flips until the table is the paper's local optimum.
pub fn flip_quadrants(margins: &Margins, table: &mut Table) {
    let mut stage = Flipping {
        margins,
        fair_costs: margins
            .rows
            .iter()
            .map(|&units| margins.fair_cost(units).0)
            .collect(),
        first_after_average: margins.ticks.partition_point(|&tick| tick <= 0),
        innermost: vec![None; margins.rows.len()],
        table,
        budget: Budget::new(MOST_STEPS),
    };
    let mut order: Vec<usize> = (0..margins.rows.len()).collect();
    for &row in &order {
        stage.find_innermost(row);
    }
    let mut flipped_in_pass = vec![0; order.len()];
    for pass in 1.. {
        let average = |row: usize| (stage.table.costs[row], margins.rows[row]);
        order.sort_by(|&left, &right| compare_fractions(average(left), average(right)));
        let (below, above) = order.split_at(order.partition_point(|&row| stage.is_below(row)));
        stage.budget.spend(16 * order.len());
        for &low in below {
            for &high in above.iter().rev() {
                if !stage.is_below(low) || stage.budget.is_spent() {
                    break;
                }
                stage.budget.spend(1);
                let changed = flipped_in_pass[low].max(flipped_in_pass[high]) + 1 >= pass;
                if changed && stage.has_good_flip(low, high) {
                    stage.flip_pair(low, high);
                    (flipped_in_pass[low], flipped_in_pass[high]) = (pass, pass);
                }
            }
        }
        if !flipped_in_pass.contains(&pass) {
            break;
        }
    }
}

struct Flipping<'a> {
    margins: &'a Margins,
    table: &'a mut Table,
    /// The most that each row can cost and be at or below the average.
    fair_costs: Vec<i128>,
    first_after_average: usize,
    /// Of the prices that a row may give away, the nearest to the average. The narrowest flip
    /// between two rows is good if any is, so this settles a pair in one comparison.
    innermost: Vec<Option<i128>>,
    budget: Budget,
}

impl Flipping<'_> {
    fn is_below(&self, row: usize) -> bool {
        self.table.costs[row] <= self.fair_costs[row]
    }

    /// The row's holdings on its own side of the average, cheapest first.
    fn quadrant(&self, row: usize) -> &[Holding] {
        let holdings = &self.table.rows[row];
        let line = holdings.partition_point(|holding| holding.column < self.first_after_average);
        if self.is_below(row) {
            &holdings[..line]
        } else {
            &holdings[line..]
        }
    }

    fn find_innermost(&mut self, row: usize) {
        let quadrant = self.quadrant(row);
        let holding = if self.is_below(row) {
            quadrant.last()
        } else {
            quadrant.first()
        };
        self.innermost[row] = holding.map(|holding| self.margins.ticks[holding.column]);
    }

    /// Whether moving `width` ticks of cost from `high` to `low` narrows their distance. It does if
    /// their averages have not yet met half way through the move.
    fn is_good(&self, low: usize, high: usize, width: i128) -> bool {
        let (costs, rows) = (&self.table.costs, &self.margins.rows);
        compare_fractions(
            (2 * costs[low] + width, rows[low]),
            (2 * costs[high] - width, rows[high]),
        )
        .is_lt()
    }

    fn has_good_flip(&self, low: usize, high: usize) -> bool {
        let (Some(cheap), Some(dear)) = (self.innermost[low], self.innermost[high]) else {
            return false;
        };
        self.is_below(low) && !self.is_below(high) && self.is_good(low, high, dear - cheap)
    }

    /// Flips until one of the rows crosses the average, or no flip between them is good.
    fn flip_pair(&mut self, low: usize, high: usize) {
        let ticks = &self.margins.ticks;
        while self.has_good_flip(low, high) && !self.budget.is_spent() {
            let room = (self.fair_costs[low] - self.table.costs[low])
                .min(self.table.costs[high] - self.fair_costs[high] - 1);
            let (mut cheap, mut dear) = (self.quadrant(low), self.quadrant(high));
            let mut steps = 16 + (cheap.len() + dear.len()) / 8;
            let (given, taken, width) = loop {
                let (given, taken) = (cheap[0], dear[dear.len() - 1]);
                let width = ticks[taken.column] - ticks[given.column];
                if width <= room || cheap.len() + dear.len() == 2 {
                    break (given, taken, width);
                }
                if dear.len() == 1
                    || (cheap.len() > 1 && -ticks[given.column] >= ticks[taken.column])
                {
                    cheap = &cheap[1..];
                } else {
                    dear = &dear[..dear.len() - 1];
                }
                steps += 1;
            };
            // Every flip that leaves both rows on their sides of the average is good.
            let units = (room / width).clamp(1, given.units.min(taken.units).into()) as u64;
            self.table.flip(
                self.margins,
                [low, high],
                [given.column, taken.column],
                units,
            );
            self.find_innermost(low);
            self.find_innermost(high);
            self.budget.spend(steps);
        }
    }
}
