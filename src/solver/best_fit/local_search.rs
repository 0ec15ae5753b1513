//! Improves a table by chains of trades: a row takes the units it needs from a second row, the second makes
//! up for them from a third, and so on.
//!
//! A chain stands unless the table is worse for it. Those that change nothing but who holds which
//! units stand too: they are what frees the units that a later chain needs.

use super::dealing;
use super::partners::Partners;
use super::penalty::Penalties;
use super::residue::ResidueSearch;
use super::sequence::Sequence;
use super::split::Split;
use crate::solver::budget::Budget;
use crate::solver::margins::Margins;
use crate::solver::table::{Holding, Table};

const LONGEST_CHAIN: u64 = 6;
/// The most rows whose units are pooled and dealt again at once.
const LARGEST_GROUP: u64 = 6;
/// A row this small has too few units to make up a residue, and flips serve it well enough.
const MOST_UNITS_WITHOUT_GRID: u64 = 6;

/// Makes chains until the budget is spent or the table's penalty is down to `floor`.
pub fn improve(
    margins: &Margins,
    penalties: &Penalties,
    table: &mut Table,
    floor: u128,
    sequence: &mut Sequence,
    budget: &mut Budget,
) {
    let curves = penalties.curves.iter().zip(&table.costs);
    let row_penalties: Vec<u128> = curves.map(|(curve, &cost)| curve.penalty(cost)).collect();
    let penalty = row_penalties.iter().sum();
    let mut search = LocalSearch {
        margins,
        penalties,
        table,
        penalty,
        row_penalties,
        sequence,
        budget,
        split: Split::default(),
        residues: ResidueSearch::default(),
        undo: Vec::new(),
        spare: Vec::new(),
    };
    let mut partners = Partners::new(margins, penalties);
    for count in (0..(2 * margins.rows.len()).max(32)).cycle() {
        if search.penalty <= floor || search.budget.is_spent() {
            break;
        }
        if count == 0 {
            partners.survey(search.table, search.budget);
        }
        search.run(&partners);
    }
}

struct LocalSearch<'a> {
    margins: &'a Margins,
    penalties: &'a Penalties,
    table: &'a mut Table,
    /// The table's total.
    penalty: u128,
    row_penalties: Vec<u128>,
    sequence: &'a mut Sequence,
    budget: &'a mut Budget,
    split: Split,
    residues: ResidueSearch,
    /// The rows that this chain has changed, as they were, oldest first.
    undo: Vec<SavedRow>,
    /// Emptied rows, kept to spare allocations.
    spare: Vec<Vec<Holding>>,
}

struct SavedRow {
    row: usize,
    cost: i128,
    penalty: u128,
    holdings: Vec<Holding>,
}

/// Whose good a split between a row and its partner seeks.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aim {
    /// The row gets its ideal cost, and the partner bears the difference.
    Row,
    /// The least penalty for the two together.
    Both,
}

impl LocalSearch<'_> {
    fn run(&mut self, partners: &Partners) {
        let before = self.penalty;
        let mut row = partners.starter(self.sequence);
        if self.sequence.one_in(24) {
            row = self.deal_again(row, partners);
        }
        for legs_left in (0..=self.sequence.below(LONGEST_CHAIN)).rev() {
            let has_begun = !self.undo.is_empty();
            if has_begun && self.penalty <= before {
                break;
            }
            self.budget.spend(30);
            let partner = partners.suggest(row, self.table, self.sequence);
            if partner == row {
                continue;
            }
            let aim = if legs_left > 0 && (!has_begun || self.sequence.one_in(2)) {
                Aim::Row
            } else {
                Aim::Both
            };
            let is_content = self.table.costs[row] == self.penalties.curves[row].ideal;
            let shake = !has_begun && (is_content || self.sequence.one_in(8));
            self.split_again(row, partner, aim, shake);
            if self.harm_done(partner) > self.harm_done(row) {
                row = partner;
            }
        }
        let stands = self.penalty < before
            || (self.penalty == before && (!self.adds_tickets() || self.sequence.one_in(4)));
        while let Some(mut saved) = self.undo.pop() {
            if !stands {
                std::mem::swap(&mut self.table.rows[saved.row], &mut saved.holdings);
                self.table.costs[saved.row] = saved.cost;
                self.row_penalties[saved.row] = saved.penalty;
            }
            saved.holdings.clear();
            self.spare.push(saved.holdings);
        }
        self.penalty = self.penalty.min(before);
    }

    /// Divides the units of two rows between them anew. To `shake` is to start with a blind flip,
    /// so that the same two rows do not always come to the same split.
    fn split_again(&mut self, row: usize, partner: usize, aim: Aim, shake: bool) {
        let (mut shift, mut lean) = self.wanted_shift(row, partner, aim);
        if shift == 0 && !shake {
            return;
        }
        // Splitting is quickest from the side with fewer units.
        let (mut small, mut large) = (row, partner);
        if self.margins.rows[row] > self.margins.rows[partner] {
            (small, large, shift, lean) = (partner, row, -shift, -lean);
        }
        let split = &mut self.split;
        split.load(
            self.margins,
            &self.table.rows[small],
            &self.table.rows[large],
        );
        (split.gap, split.lean) = (shift, lean);
        self.budget.spend(20 + 3 * split.lots.len());
        if shake {
            let [given, taken] =
                [small, large].map(|row| self.sequence.pick(&self.table.rows[row]));
            let most = given.units.min(taken.units);
            let units = if self.sequence.one_in(2) {
                most
            } else {
                1 + self.sequence.below(most)
            };
            let lot = |holding: Holding| {
                split
                    .lots
                    .partition_point(|lot| lot.column < holding.column)
            };
            split.flip(lot(given), lot(taken), units);
        }
        split.close_gap(self.sequence, self.budget);
        if split.gap != 0 && self.margins.rows[small] > MOST_UNITS_WITHOUT_GRID {
            self.residues.close_gap(split, self.sequence, self.budget);
        }
        shift -= split.gap;
        if shift == 0 && !shake {
            return;
        }
        self.budget.spend(20 + 2 * split.lots.len());
        let [mut mine, mut theirs] = [(); 2].map(|()| self.spare.pop().unwrap_or_default());
        split.store(&mut mine, &mut theirs);
        self.replace(small, mine, self.table.costs[small] + shift);
        self.replace(large, theirs, self.table.costs[large] - shift);
    }

    /// The whole ticks that `row` should take over from `partner`, and which way that was rounded.
    fn wanted_shift(&self, row: usize, partner: usize, aim: Aim) -> (i128, i128) {
        let (curves, costs) = (&self.penalties.curves, &self.table.costs);
        let (mut pull, mut weight) = (
            -curves[row].half_slope(costs[row]),
            i128::from(curves[row].weight),
        );
        if aim == Aim::Both {
            pull += curves[partner].half_slope(costs[partner]);
            weight += i128::from(curves[partner].weight);
        }
        let halves = (2 * pull).div_euclid(weight.max(1));
        ((halves + 1) >> 1, if halves & 1 == 0 { 1 } else { -1 })
    }

    /// Pools the units of `row` and a few partners and deals them afresh, which can untie a knot
    /// that no two of them can. Returns one of the group, to go on with.
    fn deal_again(&mut self, row: usize, partners: &Partners) -> usize {
        let mut group = Vec::with_capacity(LARGEST_GROUP as usize);
        group.push(row);
        for _ in 0..2 + self.sequence.below(LARGEST_GROUP - 2) {
            let partner = partners.suggest(self.sequence.pick(&group), self.table, self.sequence);
            if !group.contains(&partner) {
                group.push(partner);
            }
        }
        group.sort_by_key(|&row| self.margins.rows[row]);
        for &row in &group {
            let mut copy = self.spare.pop().unwrap_or_default();
            copy.clone_from(&self.table.rows[row]);
            self.replace(row, copy, self.table.costs[row]);
        }
        dealing::deal_again(
            self.margins,
            self.table,
            &group,
            &mut self.residues,
            self.sequence,
            self.budget,
        );
        for &row in &group {
            self.update_penalty(row);
        }
        self.sequence.pick(&group)
    }

    fn replace(&mut self, row: usize, holdings: Vec<Holding>, cost: i128) {
        let cost = std::mem::replace(&mut self.table.costs[row], cost);
        let holdings = std::mem::replace(&mut self.table.rows[row], holdings);
        self.undo.push(SavedRow {
            row,
            cost,
            penalty: self.row_penalties[row],
            holdings,
        });
        self.update_penalty(row);
    }

    fn update_penalty(&mut self, row: usize) {
        let penalty = self.penalties.curves[row].penalty(self.table.costs[row]);
        self.penalty = self.penalty + penalty - self.row_penalties[row];
        self.row_penalties[row] = penalty;
    }

    /// How much this chain has raised the row's penalty.
    fn harm_done(&self, row: usize) -> i128 {
        let Some(saved) = self.undo.iter().find(|saved| saved.row == row) else {
            return 0;
        };
        self.row_penalties[row] as i128 - saved.penalty as i128
    }

    /// Whether this chain has raised the number of cells, each a ticket for the back office.
    fn adds_tickets(&self) -> bool {
        let (mut before, mut after) = (0, 0);
        for (at, saved) in self.undo.iter().enumerate() {
            if self.undo[..at]
                .iter()
                .all(|earlier| earlier.row != saved.row)
            {
                before += saved.holdings.len();
                after += self.table.rows[saved.row].len();
            }
        }
        after > before
    }
}
