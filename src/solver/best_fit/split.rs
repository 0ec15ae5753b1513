//! Divides some units between one row and everybody else, so that the row has a wanted cost.
//!
//! This is the move that all of best fit is made of. "Everybody else" is the pool of units not yet
//! dealt while a table is built, and one other row while it is improved.

use super::sequence::Sequence;
use crate::solver::budget::Budget;
use crate::solver::margins::Margins;
use crate::solver::table::Holding;

/// A flip empties a lot or halves the gap, so this many are enough for all but a hopeless gap.
const MOST_FLIPS: usize = 48;
/// How many of the row's lots a double flip may give from.
const MOST_GIVING_LOTS: usize = 4;

/// The units at one price: the row's and the others'.
#[derive(Clone, Copy, Debug)]
pub struct Lot {
    pub tick: i128,
    pub column: usize,
    pub mine: u64,
    pub theirs: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Split {
    /// Cheapest first.
    pub lots: Vec<Lot>,
    /// The wanted cost less the row's cost.
    pub gap: i128,
    /// Which way to miss if the gap cannot be closed: 1 for dearer, -1 for cheaper, or 0.
    pub lean: i128,
    /// Room for the lots that each side holds, kept to spare allocations.
    giving: Vec<usize>,
    taking: Vec<(i128, usize)>,
}

impl Split {
    /// A pool with `units` in each column, of which the row has nothing yet.
    pub fn of_pool(margins: &Margins, units: &[u64]) -> Split {
        let lot = |(column, &theirs): (usize, &u64)| Lot {
            tick: margins.ticks[column],
            column,
            mine: 0,
            theirs,
        };
        Split::of_lots(
            units
                .iter()
                .enumerate()
                .map(lot)
                .filter(|lot| lot.theirs > 0)
                .collect(),
        )
    }

    pub fn of_lots(lots: Vec<Lot>) -> Split {
        Split {
            lots,
            ..Split::default()
        }
    }

    /// Starts over with the holdings of two rows.
    pub fn load(&mut self, margins: &Margins, mut mine: &[Holding], mut theirs: &[Holding]) {
        self.lots.clear();
        let first = |holdings: &[Holding]| {
            holdings
                .first()
                .map_or(usize::MAX, |holding| holding.column)
        };
        while !mine.is_empty() || !theirs.is_empty() {
            let column = first(mine).min(first(theirs));
            let take = |holdings: &mut &[Holding]| match holdings.split_first() {
                Some((holding, rest)) if holding.column == column => {
                    *holdings = rest;
                    holding.units
                }
                _ => 0,
            };
            let (mine, theirs) = (take(&mut mine), take(&mut theirs));
            self.lots.push(Lot {
                tick: margins.ticks[column],
                column,
                mine,
                theirs,
            });
        }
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
    pub fn miss(&self, gap: i128) -> u128 {
        ((gap << 2) + self.lean).unsigned_abs()
    }

    /// Narrows the gap by single and double flips, as far as they go.
    pub fn close_gap(&mut self, sequence: &mut Sequence, budget: &mut Budget) {
        for _ in 0..MOST_FLIPS {
            if self.gap == 0 {
                return;
            }
            self.list_sides();
            budget.spend(8 + 2 * self.lots.len());
            let has_flipped = self.flip_once();
            if budget.is_spent() || !(has_flipped || self.flip_twice(sequence, budget)) {
                return;
            }
        }
    }

    pub fn take(&mut self, lot: usize, units: u64) {
        let lot = &mut self.lots[lot];
        lot.theirs -= units;
        lot.mine += units;
        self.gap -= lot.tick * i128::from(units);
    }

    pub fn give(&mut self, lot: usize, units: u64) {
        let lot = &mut self.lots[lot];
        lot.mine -= units;
        lot.theirs += units;
        self.gap += lot.tick * i128::from(units);
    }

    pub fn flip(&mut self, given: usize, taken: usize, units: u64) {
        self.give(given, units);
        self.take(taken, units);
    }

    fn list_sides(&mut self) {
        self.giving.clear();
        self.taking.clear();
        for (at, lot) in self.lots.iter().enumerate() {
            if lot.mine > 0 {
                self.giving.push(at);
            }
            if lot.theirs > 0 {
                self.taking.push((lot.tick, at));
            }
        }
    }

    /// Makes the flip whose width is nearest to the gap, as many times as helps.
    fn flip_once(&mut self) -> bool {
        let (mut least, mut best) = (self.miss(self.gap), None);
        let mut above = 0;
        for &given in &self.giving {
            let wanted = self.lots[given].tick + self.gap;
            while above < self.taking.len() && self.taking[above].0 < wanted {
                above += 1;
            }
            for &(tick, taken) in
                &self.taking[above.saturating_sub(1)..self.taking.len().min(above + 1)]
            {
                if self.miss(wanted - tick) < least {
                    (least, best) = (self.miss(wanted - tick), Some((given, taken)));
                }
            }
        }
        let Some((given, taken)) = best else {
            return false;
        };
        let width = self.lots[taken].tick - self.lots[given].tick;
        let most = self.lots[given].mine.min(self.lots[taken].theirs);
        let units = if most == 1 {
            1
        } else {
            (self.gap / width).clamp(1, most.into()) as u64
        };
        self.flip(given, taken, units);
        true
    }

    /// Makes the best exchange of two units for two.
    fn flip_twice(&mut self, sequence: &mut Sequence, budget: &mut Budget) -> bool {
        while self.giving.len() > MOST_GIVING_LOTS {
            self.giving.swap_remove(sequence.index(self.giving.len()));
        }
        let (mut least, mut best) = (self.miss(self.gap), None);
        'search: for (at, &first) in self.giving.iter().enumerate() {
            for &second in &self.giving[at + usize::from(self.lots[first].mine < 2)..] {
                budget.spend(2 + self.taking.len());
                let wanted = self.lots[first].tick + self.lots[second].tick + self.gap;
                let mut between = &self.taking[..];
                while let (Some(&(cheap, low)), Some(&(dear, high))) =
                    (between.first(), between.last())
                {
                    let gap = wanted - cheap - dear;
                    if self.miss(gap) < least && (low != high || self.lots[low].theirs > 1) {
                        (least, best) = (self.miss(gap), Some([(first, low), (second, high)]));
                        if gap == 0 {
                            break 'search;
                        }
                    }
                    between = if gap > 0 {
                        &between[1..]
                    } else {
                        &between[..between.len() - 1]
                    };
                }
            }
        }
        for (given, taken) in best.into_iter().flatten() {
            self.flip(given, taken, 1);
        }
        best.is_some()
    }
}
