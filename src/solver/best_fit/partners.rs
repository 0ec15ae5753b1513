//! Suggests which rows should trade with which.

use super::penalty::Penalties;
use super::sequence::Sequence;
use crate::solver::budget::Budget;
use crate::solver::margins::Margins;
use crate::solver::table::Table;

/// A survey of a table. It only makes suggestions, so it may lag behind the table.
pub struct Partners<'a> {
    margins: &'a Margins,
    penalties: &'a Penalties,
    /// The row of every holding, column after column.
    holders: Vec<usize>,
    /// Where each column starts in `holders`, and where the last one ends.
    first_holder: Vec<usize>,
    /// The rows that are not at their ideal cost.
    needy: Vec<usize>,
}

impl<'a> Partners<'a> {
    pub fn new(margins: &'a Margins, penalties: &'a Penalties) -> Partners<'a> {
        Partners {
            margins,
            penalties,
            holders: Vec::new(),
            first_holder: Vec::new(),
            needy: Vec::new(),
        }
    }

    pub fn survey(&mut self, table: &Table, budget: &mut Budget) {
        // A counting sort: each column's end, which then moves down to its start.
        self.first_holder.clear();
        self.first_holder.resize(self.margins.columns.len() + 1, 0);
        for holding in table.rows.iter().flatten() {
            self.first_holder[holding.column] += 1;
        }
        let mut total = 0;
        for first in &mut self.first_holder {
            total += *first;
            *first = total;
        }
        self.holders.resize(total, 0);
        for (row, holdings) in table.rows.iter().enumerate() {
            for holding in holdings {
                self.first_holder[holding.column] -= 1;
                self.holders[self.first_holder[holding.column]] = row;
            }
        }
        self.needy.clear();
        self.needy.extend(
            (0..table.rows.len())
                .filter(|&row| table.costs[row] != self.penalties.curves[row].ideal),
        );
        budget.spend(2 * total + self.first_holder.len());
    }

    /// A row to start a chain with: mostly one that has something to gain.
    pub fn starter(&self, sequence: &mut Sequence) -> usize {
        if self.needy.is_empty() || sequence.one_in(8) {
            sequence.index(self.margins.rows.len())
        } else {
            sequence.pick(&self.needy)
        }
    }

    /// A row for `row` to trade with. It may be `row` itself.
    pub fn suggest(&self, row: usize, table: &Table, sequence: &mut Sequence) -> usize {
        match sequence.below(8) {
            0..4 => self.holder_of_wanted_price(row, table, sequence),
            4 if !self.needy.is_empty() => sequence.pick(&self.needy),
            // This favours rows with many prices, which have the most to offer.
            _ => sequence.pick(&self.holders),
        }
    }

    /// A row with a unit that would bring `row` to its ideal cost, or near it, in one flip.
    fn holder_of_wanted_price(&self, row: usize, table: &Table, sequence: &mut Sequence) -> usize {
        let ticks = &self.margins.ticks;
        let given = sequence.pick(&table.rows[row]);
        let wanted = ticks[given.column] + self.penalties.curves[row].ideal - table.costs[row];
        let mut column = ticks
            .partition_point(|&tick| tick < wanted)
            .min(ticks.len() - 1);
        if ticks[column] != wanted || sequence.one_in(3) {
            column = (column + sequence.index(4))
                .saturating_sub(2)
                .min(ticks.len() - 1);
        }
        sequence.pick(&self.holders[self.first_holder[column]..self.first_holder[column + 1]])
    }
}
