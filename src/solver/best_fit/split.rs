//! Divides some units between one row and everybody else, so that the row has a wanted cost.
//!
//! This is the move that all of best fit is made of. "Everybody else" is the pool of units not yet
//! dealt while a table is built, and one other row while it is improved.
//!
//! The inner loops do not branch on prices or units, which a processor cannot predict.

use std::hint::select_unpredictable;

use super::sequence::Sequence;
use crate::solver::budget::Budget;
use crate::solver::exact::cost_of;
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

/// A lot that one side holds units of.
#[derive(Clone, Copy, Debug, Default)]
struct Held {
    tick: i128,
    lot: usize,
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
    giving: Vec<Held>,
    taking: Vec<Held>,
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
    pub fn miss(&self, gap: i128) -> u128 {
        (gap << 2).wrapping_add(self.lean).unsigned_abs()
    }

    /// Narrows the gap by single and double flips, as far as they go.
    pub fn close_gap(&mut self, sequence: &mut Sequence, budget: &mut Budget) {
        for _ in 0..MOST_FLIPS {
            if self.gap == 0 {
                return;
            }
            list_sides(&self.lots, &mut self.giving, &mut self.taking, |at, lot| {
                [Held {
                    tick: lot.tick,
                    lot: at,
                }; 2]
            });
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

    /// Makes the flip whose width is nearest to the gap, as many times as helps.
    fn flip_once(&mut self) -> bool {
        let (mut least, mut best) = (self.miss(self.gap), (0, 0));
        let (mut give, mut take) = (0, 0);
        while let (Some(given), Some(taken)) = (self.giving.get(give), self.taking.get(take)) {
            let gap = self.gap.wrapping_add(given.tick).wrapping_sub(taken.tick);
            (least, best) = select_unpredictable(
                self.miss(gap) < least,
                (self.miss(gap), (given.lot, taken.lot)),
                (least, best),
            );
            take += usize::from(gap > 0);
            give += usize::from(gap <= 0);
        }
        if least == self.miss(self.gap) {
            return false;
        }
        let (given, taken) = best;
        let width = self.lots[taken].tick - self.lots[given].tick;
        let most = self.lots[given].mine.min(self.lots[taken].theirs);
        let units = if most == 1 || self.gap.unsigned_abs() / 2 < width.unsigned_abs() {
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
        'search: for (at, first) in self.giving.iter().enumerate() {
            for second in &self.giving[at + usize::from(self.lots[first.lot].mine < 2)..] {
                budget.spend(2 + self.taking.len());
                let wanted = first.tick + second.tick + self.gap;
                let (mut low, mut end) = (0, self.taking.len());
                while low < end {
                    let (cheap, dear) = (&self.taking[low], &self.taking[end - 1]);
                    let gap = wanted.wrapping_sub(cheap.tick).wrapping_sub(dear.tick);
                    if self.miss(gap) < least
                        && (cheap.lot != dear.lot || self.lots[cheap.lot].theirs > 1)
                    {
                        least = self.miss(gap);
                        best = Some([(first.lot, cheap.lot), (second.lot, dear.lot)]);
                        if gap == 0 {
                            break 'search;
                        }
                    }
                    low += usize::from(gap > 0);
                    end -= usize::from(gap <= 0);
                }
            }
        }
        for (given, taken) in best.into_iter().flatten() {
            self.flip(given, taken, 1);
        }
        best.is_some()
    }
}

/// Lists the lots that the row has units of, and those that the others have, as `describe` puts them.
fn list_sides<T: Copy + Default>(
    lots: &[Lot],
    mine: &mut Vec<T>,
    theirs: &mut Vec<T>,
    describe: impl Fn(usize, &Lot) -> [T; 2],
) {
    mine.resize(lots.len(), T::default());
    theirs.resize(lots.len(), T::default());
    let (mut mine_end, mut theirs_end) = (0, 0);
    for (at, lot) in lots.iter().enumerate() {
        [mine[mine_end], theirs[theirs_end]] = describe(at, lot);
        mine_end += usize::from(lot.mine > 0);
        theirs_end += usize::from(lot.theirs > 0);
    }
    mine.truncate(mine_end);
    theirs.truncate(theirs_end);
}
