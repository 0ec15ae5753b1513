//! Divides some units between one row and everybody else, so that the row has a wanted cost.
//!
//! This is the move that all of best fit is made of. "Everybody else" is the pool of units not yet
//! dealt while a table is built, and one other row while it is improved.

use std::hint::select_unpredictable;

use super::flips::{self, NARROW_LIMIT, Narrow, Sides, Ticks, Wide};
use super::lot::{Lot, list_sides};
use super::sequence::Sequence;
use crate::solver::budget::Budget;
use crate::solver::exact::cost_of;
use crate::solver::margins::Margins;
use crate::solver::table::Holding;

/// A flip empties a lot or halves the gap, so this many are enough for all but a hopeless gap.
const MOST_FLIPS: usize = 48;

#[derive(Clone, Debug, Default)]
pub struct Split {
    /// Cheapest first.
    pub lots: Vec<Lot>,
    /// The wanted cost less the row's cost.
    pub gap: i128,
    /// Which way to miss if the gap cannot be closed: 1 for dearer, -1 for cheaper, or 0.
    pub lean: i128,
    /// Kept to spare allocations.
    sides: Sides<Narrow>,
}

impl Split {
    /// A pool with `units` in each column, of which the row has nothing yet.
    pub fn of_pool(margins: &Margins, units: &[u64]) -> Split {
        let mut split = Split::default();
        split.load_pool(margins, units);
        split
    }

    /// Starts over with such a pool.
    pub fn load_pool(&mut self, margins: &Margins, units: &[u64]) {
        let lot = |(column, &theirs): (usize, &u64)| Lot {
            tick: margins.ticks[column],
            column,
            mine: 0,
            theirs,
        };
        self.lots.clear();
        self.lots.extend(units.iter().enumerate().map(lot));
        self.lots.retain(|lot| lot.theirs > 0);
        (self.gap, self.lean) = (0, 0);
    }

    pub fn of_lots(lots: Vec<Lot>) -> Split {
        Split {
            lots,
            ..Split::default()
        }
    }

    /// Starts over with the holdings of two rows.
    pub fn load(&mut self, margins: &Margins, mine: &[Holding], theirs: &[Holding]) {
        const END: Holding = Holding {
            column: usize::MAX,
            units: 0,
        };
        self.lots.clear();
        let (mut next_mine, mut next_theirs) = (0, 0);
        loop {
            let mine = mine.get(next_mine).unwrap_or(&END);
            let theirs = theirs.get(next_theirs).unwrap_or(&END);
            let column = mine.column.min(theirs.column);
            let Some(&tick) = margins.ticks.get(column) else {
                return;
            };
            self.lots.push(Lot {
                tick,
                column,
                mine: select_unpredictable(mine.column == column, mine.units, 0),
                theirs: select_unpredictable(theirs.column == column, theirs.units, 0),
            });
            next_mine += usize::from(mine.column == column);
            next_theirs += usize::from(theirs.column == column);
        }
    }

    /// The reverse of [`load`](Self::load).
    pub fn store(&self, mine: &mut Vec<Holding>, theirs: &mut Vec<Holding>) {
        let holding = |lot: &Lot, units| Holding {
            column: lot.column,
            units,
        };
        list_sides(&self.lots, mine, theirs, |_, lot| {
            [holding(lot, lot.mine), holding(lot, lot.theirs)]
        });
    }

    pub fn mine(&self) -> impl Iterator<Item = Holding> {
        self.lots
            .iter()
            .filter(|lot| lot.mine > 0)
            .map(|lot| Holding {
                column: lot.column,
                units: lot.mine,
            })
    }

    pub fn theirs(&self) -> impl Iterator<Item = Holding> {
        self.lots
            .iter()
            .filter(|lot| lot.theirs > 0)
            .map(|lot| Holding {
                column: lot.column,
                units: lot.theirs,
            })
    }

    /// How bad it is to be left with `gap`.
    pub fn miss(&self, gap: i128) -> Wide {
        flips::miss(Wide::of(gap), Wide::of(self.lean))
    }

    /// Narrows the gap by single and double flips, as far as they go.
    pub fn close_gap(&mut self, sequence: &mut Sequence, budget: &mut Budget) {
        let size = |lot: Option<&Lot>| lot.map_or(0, |it| it.tick.unsigned_abs());
        let dearest = size(self.lots.first()).max(size(self.lots.last()));
        if dearest.max(self.gap.unsigned_abs()) >= NARROW_LIMIT {
            return self.close_gap_with(&mut Sides::<Wide>::default(), sequence, budget);
        }
        let mut sides = std::mem::take(&mut self.sides);
        self.close_gap_with(&mut sides, sequence, budget);
        self.sides = sides;
    }

    fn close_gap_with<T: Ticks>(
        &mut self,
        sides: &mut Sides<T>,
        sequence: &mut Sequence,
        budget: &mut Budget,
    ) {
        for _ in 0..MOST_FLIPS {
            if self.gap == 0 {
                return;
            }
            sides.load(&self.lots);
            budget.spend(8 + 2 * self.lots.len());
            let (gap, lean) = (T::of(self.gap), T::of(self.lean));
            if let Some((given, taken)) = sides.single(gap, lean) {
                self.flip_while_it_helps(given, taken);
            } else if !budget.is_spent()
                && let Some(both) = sides.double(&self.lots, (gap, lean), sequence, budget)
            {
                (both.into_iter()).for_each(|(given, taken)| self.flip(given, taken, 1));
                continue;
            } else {
                return;
            }
            if budget.is_spent() {
                return;
            }
        }
    }

    pub fn take(&mut self, lot: usize, units: u64) {
        let lot = &mut self.lots[lot];
        lot.theirs -= units;
        lot.mine += units;
        self.gap -= cost_of(lot.tick, units);
    }

    pub fn give(&mut self, lot: usize, units: u64) {
        let lot = &mut self.lots[lot];
        lot.mine -= units;
        lot.theirs += units;
        self.gap += cost_of(lot.tick, units);
    }

    pub fn flip(&mut self, given: usize, taken: usize, units: u64) {
        self.give(given, units);
        self.take(taken, units);
    }

    fn flip_while_it_helps(&mut self, given: usize, taken: usize) {
        let width = self.lots[taken].tick - self.lots[given].tick;
        let most = self.lots[given].mine.min(self.lots[taken].theirs);
        let units = if most == 1 || self.gap.unsigned_abs() / 2 < width.unsigned_abs() {
            1
        } else {
            (self.gap / width).clamp(1, most.into()) as u64
        };
        self.flip(given, taken, units);
    }
}
