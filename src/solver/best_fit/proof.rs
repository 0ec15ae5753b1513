//! Branch and bound over the rows' costs: finds a fairer table, or proves that there is none.
//!
//! The search gives each row a cost that it can reach, smallest row first, and thinks about units only
//! when it has a whole list of costs that beats the best table. Penalties prune what is clearly
//! worse. Whatever they cannot tell from a tie is settled in exact arithmetic.

use std::collections::BTreeMap;

use super::absorbing::Absorbing;
use super::means::Means;
use super::packing::Packing;
use super::penalty::{Curve, MOST_PENALTY, Penalties};
use super::reachable_costs::ReachableCosts;
use crate::solver::apportion::apportion;
use crate::solver::budget::Budget;
use crate::solver::exact::compare_dispersion;
use crate::solver::margins::Margins;
use crate::solver::table::Table;

/// The search recurses once for each row. This many take about 400 KB of stack in a release build.
const MOST_ROWS: usize = 700;
/// Bounds the memory of [`Proof::learnt`].
const MOST_LEARNT: usize = 1 << 17;

pub struct Proof<'a> {
    margins: &'a Margins,
    penalties: &'a Penalties,
    /// One for each row, smallest row first.
    levels: Vec<Level>,
    /// One for each size of row.
    reachable: Vec<ReachableCosts<'a>>,
    absorbing: Absorbing,
    means: &'a Means,
    /// The least penalty below each node that has been searched to the end. Many paths lead to one
    /// node, and a search that ran out of steps resumes from here.
    learnt: BTreeMap<Node, u128>,
    /// No table has a lower total penalty.
    pub floor: u128,
}

#[derive(Clone, Copy)]
struct Level {
    row: usize,
    /// An index into `reachable`.
    size: usize,
    /// How many later rows have the same size.
    equals_after: u64,
    /// The least penalty of all larger rows.
    larger_floor: u128,
}

/// What the choices so far leave for the rows from `depth` on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    depth: usize,
    /// How far from their ideals the rows must be, in all.
    excess: i128,
    odd_units: u64,
    /// Equal rows choose best cost first: the first offer left, and its places taken.
    offer: usize,
    taken: u64,
}

enum Retreat {
    /// The cost at this depth cannot be had together with those above it.
    To(usize),
    GaveUp,
}

struct Search<'a, 'b> {
    best: &'b mut Table,
    /// A table with a greater total penalty is certainly less fair than the best.
    ceiling: u128,
    /// From this total penalty up to the ceiling, a table may be exactly as fair as the best.
    ties_from: u128,
    costs: Vec<i128>,
    packing: Packing<'a>,
    budget: &'b mut Budget,
}

impl<'a> Proof<'a> {
    /// `order` lists the rows smallest first, and `costs` are those of any table.
    pub fn new(
        margins: &'a Margins,
        means: &'a Means,
        penalties: &'a Penalties,
        order: &[usize],
        costs: &[i128],
        budget: &mut Budget,
    ) -> Proof<'a> {
        let (mut reachable, mut levels, mut floors) = (Vec::new(), Vec::new(), Vec::new());
        for rows in order.chunk_by(|&left, &right| margins.rows[left] == margins.rows[right]) {
            let mut of_size = ReachableCosts::new(
                margins,
                means,
                margins.rows[rows[0]],
                penalties.curves[rows[0]],
            );
            floors.push(of_size.least_penalty(rows.len() as u64, 0, 0, budget));
            for (&row, equals_after) in rows.iter().zip((0..rows.len() as u64).rev()) {
                levels.push(Level {
                    row,
                    size: reachable.len(),
                    equals_after,
                    larger_floor: 0,
                });
            }
            reachable.push(of_size);
        }
        let mut floor = 0;
        for equals in levels
            .chunk_by_mut(|left, right| left.size == right.size)
            .rev()
        {
            equals
                .iter_mut()
                .for_each(|level| level.larger_floor = floor);
            floor += floors[equals[0].size];
        }
        let curves: Vec<Curve> = order.iter().map(|&row| penalties.curves[row]).collect();
        let distance = penalties
            .curves
            .iter()
            .zip(costs)
            .map(|(curve, cost)| cost.abs_diff(curve.ideal))
            .sum();
        Proof {
            margins,
            penalties,
            levels,
            reachable,
            absorbing: Absorbing::new(&curves, distance),
            means,
            learnt: BTreeMap::new(),
            floor,
        }
    }

    /// Replaces `best` with any fairer table that it finds. True if `best` is then optimal.
    pub fn search(&mut self, best: &mut Table, budget: &mut Budget) -> bool {
        if self.levels.len() > MOST_ROWS {
            return false;
        }
        let ideals: i128 = self.penalties.curves.iter().map(|curve| curve.ideal).sum();
        let odd_units = (self.means.odd_units.as_ref()).map_or(0, |odd| odd.available);
        let root = Node {
            depth: 0,
            excess: i128::from(self.margins.total_cost) - ideals,
            odd_units,
            offer: 0,
            taken: 0,
        };
        let (ceiling, costs) = (self.penalties.ceiling(&best.costs), best.costs.clone());
        self.branch(
            root,
            0,
            &mut Search {
                best,
                ceiling,
                ties_from: self.ties_from(&costs),
                costs,
                packing: Packing::new(self.margins, self.means.sieve()),
                budget,
            },
        )
        .is_ok()
    }

    /// Searches below a node reached with `penalty`. Returns a lower bound on the penalty of the
    /// rows below it, which holds however the node is reached.
    fn branch(&mut self, node: Node, penalty: u128, search: &mut Search) -> Result<u128, Retreat> {
        let level = self.levels[node.depth];
        let curve = self.penalties.curves[level.row];
        if node.depth + 1 == self.levels.len() {
            let cost = curve.ideal + node.excess;
            if self.odd_units_left(node, cost).is_none() {
                return Ok(MOST_PENALTY);
            }
            search.costs[level.row] = cost;
            if penalty + curve.penalty(cost) <= search.ceiling {
                self.try_costs(search)?;
            }
            return Ok(curve.penalty(cost));
        }
        let mut least = MOST_PENALTY;
        for index in node.offer.. {
            search.budget.spend(8);
            if search.budget.is_spent() {
                return Err(Retreat::GaveUp);
            }
            let costs = &mut self.reachable[level.size];
            let taken = if index == node.offer { node.taken } else { 0 };
            let Some(offer) = costs.offer(index, search.budget) else {
                break;
            };
            let floor = costs.least_penalty(level.equals_after + 1, index, taken, search.budget)
                + level.larger_floor;
            if penalty + floor > search.ceiling {
                // Later offers are no better.
                least = least.min(floor);
                break;
            }
            let Some(odd_units) = self
                .odd_units_left(node, offer.cost)
                .filter(|_| taken < offer.places)
            else {
                continue;
            };
            let (next_offer, taken) = if level.equals_after > 0 {
                (index, taken + 1)
            } else {
                (0, 0)
            };
            let excess = node.excess - (offer.cost - curve.ideal);
            let child = Node {
                depth: node.depth + 1,
                excess,
                odd_units,
                offer: next_offer,
                taken,
            };
            search.costs[level.row] = offer.cost;
            least = least.min(
                floor.max(offer.penalty + self.visit(child, penalty + offer.penalty, search)?),
            );
        }
        Ok(least)
    }

    /// Like [`branch`](Self::branch), unless what is known of the node already rules it out.
    fn visit(&mut self, node: Node, penalty: u128, search: &mut Search) -> Result<u128, Retreat> {
        let mut least = self.absorbing.least_penalty(node.depth, node.excess);
        if penalty + least <= search.ceiling {
            if penalty + least >= search.ties_from && self.can_only_tie(node.depth, search) {
                return Ok(least);
            }
            search.budget.spend(24);
            least = self.learnt.get(&node).copied().unwrap_or(least);
        }
        if penalty + least > search.ceiling {
            return Ok(least);
        }
        search.packing.truncate(node.depth - 1);
        match self.branch(node, penalty, search) {
            Ok(found) if found > least && self.learnt.len() < MOST_LEARNT => {
                search.budget.spend(32);
                self.learnt.insert(node, found);
                Ok(found)
            }
            Err(Retreat::To(depth)) if depth + 1 == node.depth => Ok(least),
            outcome => outcome.map(|found| found.max(least)),
        }
    }

    /// Whether the table is no fairer than the best even if the rows from `depth` on have their
    /// apportioned costs. Many rows can tie in more ways than could be tried one by one.
    fn can_only_tie(&self, depth: usize, search: &mut Search) -> bool {
        let (chosen, open) = self.levels.split_at(depth);
        search.budget.spend(40 + 16 * self.levels.len());
        let taken: i128 = chosen.iter().map(|it| search.costs[it.row]).sum();
        let sizes: Vec<u64> = open.iter().map(|it| self.margins.rows[it.row]).collect();
        let costs = apportion(&sizes, i128::from(self.margins.total_cost) - taken);
        for (level, cost) in open.iter().zip(costs) {
            search.costs[level.row] = cost;
        }
        compare_dispersion(&self.margins.rows, &search.costs, &search.best.costs).is_ge()
    }

    /// As far below the penalty of these `costs` as rounding might put that of their equal.
    fn ties_from(&self, costs: &[i128]) -> u128 {
        if !self.means.takes_short_cuts {
            return u128::MAX;
        }
        let total = self.penalties.total(costs);
        let rounding = self.penalties.ceiling(costs) - total;
        total.saturating_sub(rounding.saturating_add(costs.len() as u128))
    }

    /// The odd units that later rows can use if the node's row has `cost`; `None` if it cannot.
    fn odd_units_left(&self, node: Node, cost: i128) -> Option<u64> {
        let Some(odd) = &self.means.odd_units else {
            return Some(0);
        };
        let units = self.margins.rows[self.levels[node.depth].row];
        let needed = Some(odd.needed(units, cost)).filter(|&needed| needed <= units)?;
        // Nodes with more than enough are all alike.
        let enough = odd.greatest_need * (self.levels.len() - node.depth - 1) as u64;
        Some(node.odd_units.checked_sub(needed)?.min(enough))
    }

    /// Makes the chosen costs the best table, if they are fairer and there are units to match.
    fn try_costs(&self, search: &mut Search) -> Result<(), Retreat> {
        search.budget.spend(40 + 4 * self.levels.len());
        if compare_dispersion(&self.margins.rows, &search.costs, &search.best.costs).is_ge() {
            return Ok(());
        }
        // The last row takes what the others leave.
        for depth in search.packing.len()..self.levels.len() - 1 {
            let row = self.levels[depth].row;
            match search
                .packing
                .push((self.margins.rows[row], search.costs[row]), search.budget)
            {
                Some(true) => {}
                Some(false) => return Err(Retreat::To(depth)),
                None => return Err(Retreat::GaveUp),
            }
        }
        *search.best = search
            .packing
            .table(self.levels.iter().map(|level| level.row));
        search.budget.spend(8 * search.best.cell_count());
        search.ceiling = self.penalties.ceiling(&search.best.costs);
        search.ties_from = self.ties_from(&search.best.costs);
        Ok(())
    }
}
