//! Gives each row one of its rations, within the supply of odd units, by simulated annealing.
//!
//! In one move a row seizes a ration. The rows that hold the units it lacks are ejected from
//! theirs, and take the best that is left.

use super::Ceiling;
use super::bundles::Bundles;
use super::choices::Ration;
use super::stock::Stock;
use crate::solver::best_fit::penalty::Curve;
use crate::solver::best_fit::sequence::Sequence;
use crate::solver::budget::Budget;

/// Heat falls from this to zero as the steps run out.
const FULL_HEAT: i64 = 256;
/// A row seizes one of this many of its best buys.
const BEST_BUYS: usize = 16;

pub struct Annealing<'a> {
    bundles: &'a Bundles,
    /// For every row but the largest, which takes what the others leave.
    choices: &'a [&'a [Ration]],
    largest: Curve,
    ceiling: Ceiling,
    rations: Vec<Ration>,
    left: Stock,
    /// How far from its ideal the largest row is left.
    excess: i128,
    /// The rows that this move has changed, with what they had. The first is the one that seized.
    undo: Vec<(usize, Ration)>,
    sequence: Sequence,
}

impl<'a> Annealing<'a> {
    /// No row has a ration yet. `excess` is how far from their ideals the rows must be, in all.
    pub fn new(
        bundles: &'a Bundles,
        choices: &'a [&'a [Ration]],
        largest: Curve,
        ceiling: Ceiling,
        excess: i128,
    ) -> Self {
        Annealing {
            bundles,
            choices,
            largest,
            ceiling,
            rations: Vec::with_capacity(choices.len()),
            left: bundles.supply,
            excess,
            undo: Vec::new(),
            sequence: Sequence::default(),
        }
    }

    /// Gives `ration` to the first row that has none.
    pub fn push(&mut self, ration: Ration) {
        self.take(ration);
        self.rations.push(ration);
    }

    /// Lets the rows that have no ration choose in turn. Fails if nothing is left for one.
    pub fn complete(&mut self, budget: &mut Budget) -> Option<()> {
        for row in self.rations.len()..self.choices.len() {
            self.push(self.best_left(row, row + 1 == self.choices.len(), budget)?);
        }
        Some(())
    }

    /// Moves until the budget is spent or the penalty is down to `floor`. Returns the least total
    /// penalty that it has seen, with its rations.
    pub fn run(mut self, floor: i64, budget: &mut Budget) -> (i64, Vec<Ration>) {
        let (mut least, mut best) = (self.penalty(), self.rations.clone());
        let steps_per_degree = budget.left() / FULL_HEAT as u64 + 1;
        while least > floor && !budget.is_spent() {
            let heat = (budget.left() / steps_per_degree) as i64;
            // At full heat, a move may waste two rows' share of what there is still to gain.
            let tolerance = 2 * (least - floor) / best.len() as i64 * heat / FULL_HEAT;
            let allowance = self.sequence.below(tolerance as u64) as i64;
            let before = (self.left, self.excess);
            self.undo.clear();
            if self.try_move(heat, allowance, budget).is_none() {
                (self.left, self.excess) = before;
                for &(row, ration) in &self.undo {
                    self.rations[row] = ration;
                }
            } else if self.penalty() < least {
                least = self.penalty();
                best.clone_from(&self.rations);
            }
        }
        (least, best)
    }

    /// Fails, and must then be undone, if it does more harm than the `allowance`.
    fn try_move(&mut self, heat: i64, mut allowance: i64, budget: &mut Budget) -> Option<()> {
        // Tolls make the rows leave units for each other, and minding the largest row would block
        // most moves. Both give way to the true penalties as the heat falls.
        let harm = |it: Ration| it.penalty + (it.outlay - it.penalty) * heat / FULL_HEAT;
        let harm_to_largest = |it: &Self| it.penalty_of_largest(0) * (FULL_HEAT - heat) / FULL_HEAT;

        budget.spend(20);
        let (row, seized) = self.suggest()?;
        allowance += harm_to_largest(self) + harm(self.eject(row)) - harm(seized);
        self.take(seized);
        self.rations[row] = seized;
        while let short @ 1.. = self.left.columns_below(0) {
            let holder = self.holder_of(short)?;
            allowance += harm(self.eject(holder));
        }
        for at in 1..self.undo.len() {
            if allowance < 0 {
                return None;
            }
            let row = self.undo[at].0;
            let ration = self.best_left(row, at + 1 == self.undo.len(), budget)?;
            allowance -= harm(ration);
            self.take(ration);
            self.rations[row] = ration;
        }
        (allowance >= harm_to_largest(self)).then_some(())
    }

    /// The worse served of two rows, and one of its best buys, unless it has that already.
    fn suggest(&mut self) -> Option<(usize, Ration)> {
        let rows = [(); 2].map(|()| self.sequence.index(self.rations.len()));
        let regret = |&row: &usize| self.rations[row].outlay - self.choices[row][0].outlay;
        let row = rows.into_iter().max_by_key(regret)?;
        let within = 1 + self.sequence.index(self.choices[row].len().min(BEST_BUYS));
        let (old, new) = (
            self.rations[row],
            self.sequence.pick(&self.choices[row][..within]),
        );
        ((old.bundle, old.miss) != (new.bundle, new.miss)).then_some((row, new))
    }

    /// Some row that this move has not changed, with units of one of the `columns`.
    fn holder_of(&mut self, columns: u32) -> Option<usize> {
        let start = self.sequence.index(self.rations.len());
        (start..self.rations.len()).chain(0..start).find(|&row| {
            self.rations[row].columns & columns != 0 && self.undo.iter().all(|it| it.0 != row)
        })
    }

    /// The row's best buy among the units left. The row that `is_last` to choose also minds what
    /// that does to the largest.
    fn best_left(&self, row: usize, is_last: bool, budget: &mut Budget) -> Option<Ration> {
        let sold_out = self.left.columns_below(1);
        let (mut least, mut best) = (i64::MAX, None);
        let mut seen = 0;
        for &ration in self.choices[row] {
            if ration.outlay >= least {
                break;
            }
            seen += 1;
            if ration.columns & sold_out == 0 && self.left.covers(self.stock_of(ration)) {
                let harm = if is_last {
                    self.penalty_of_largest(ration.miss)
                } else {
                    0
                };
                if ration.outlay + harm < least {
                    (least, best) = (ration.outlay + harm, Some(ration));
                }
            }
        }
        budget.spend(30 + seen / 2);
        best
    }

    fn take(&mut self, ration: Ration) {
        self.left -= self.stock_of(ration);
        self.excess -= i128::from(ration.miss);
    }

    fn eject(&mut self, row: usize) -> Ration {
        let ration = self.rations[row];
        self.undo.push((row, ration));
        self.left += self.stock_of(ration);
        self.excess += i128::from(ration.miss);
        ration
    }

    fn stock_of(&self, ration: Ration) -> &'a Stock {
        &self.bundles.all[usize::from(ration.bundle)].stock
    }

    fn penalty(&self) -> i64 {
        self.rations.iter().map(|it| it.penalty).sum::<i64>() + self.penalty_of_largest(0)
    }

    /// If one more row is to `miss` its ideal by so much.
    fn penalty_of_largest(&self, miss: i16) -> i64 {
        let cost = self.largest.ideal + self.excess - i128::from(miss);
        self.ceiling.rescale(self.largest.penalty(cost))
    }
}
