//! Lists every way in which one row can take its units from a pool, within a range of costs.

use std::ops::ControlFlow;

use crate::solver::budget::Budget;
use crate::solver::margins::Margins;
use crate::solver::table::Holding;

/// Why a listing ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Found,
    /// Steps or stack ran out, so nothing is known about the patterns not yet listed.
    GaveUp,
}

/// A pool's units in a line, cheapest first, with running totals.
pub struct UnitPool {
    columns: Vec<usize>,
    ticks: Vec<i128>,
    /// One longer than `columns`, as is `cost_before`.
    units_before: Vec<u64>,
    cost_before: Vec<i128>,
}

/// A listing under way.
pub struct Listing<'a> {
    /// The least and the most that a pattern may cost. The visitor may narrow them.
    pub costs: [i128; 2],
    /// The pattern so far, dearest first.
    pub pattern: Vec<Holding>,
    /// How many more levels of recursion the stack is trusted with.
    pub depth_left: usize,
    pub budget: &'a mut Budget,
}

impl UnitPool {
    pub fn new(margins: &Margins, pool: &[u64]) -> UnitPool {
        let columns: Vec<usize> = (0..pool.len()).filter(|&column| pool[column] > 0).collect();
        let (mut units_before, mut cost_before) = (
            Vec::with_capacity(columns.len() + 1),
            Vec::with_capacity(columns.len() + 1),
        );
        let (mut units, mut cost) = (0, 0);
        for &column in &columns {
            units_before.push(units);
            cost_before.push(cost);
            units += pool[column];
            cost += margins.ticks[column] * i128::from(pool[column]);
        }
        units_before.push(units);
        cost_before.push(cost);
        UnitPool {
            ticks: columns
                .iter()
                .map(|&column| margins.ticks[column])
                .collect(),
            columns,
            units_before,
            cost_before,
        }
    }

    /// The least and the most that `units` can cost.
    pub fn cost_range(&self, units: u64) -> [i128; 2] {
        [
            self.cheapest(units),
            self.dearest(units, self.columns.len()),
        ]
    }

    /// Calls `visit` with the cost of each pattern of `units` from the columns up to `last_column`.
    pub fn list(
        &self,
        units: u64,
        last_column: usize,
        listing: &mut Listing,
        visit: &mut dyn FnMut(&mut Listing, i128) -> ControlFlow<Stop>,
    ) -> ControlFlow<Stop> {
        self.extend(
            self.columns
                .partition_point(|&column| column <= last_column),
            units,
            0,
            listing,
            visit,
        )
    }

    /// Adds `units` from the places before `end` to a pattern that has `cost` so far.
    fn extend(
        &self,
        end: usize,
        units: u64,
        cost: i128,
        listing: &mut Listing,
        visit: &mut dyn FnMut(&mut Listing, i128) -> ControlFlow<Stop>,
    ) -> ControlFlow<Stop> {
        if units == 0 {
            let is_wanted = (listing.costs[0]..=listing.costs[1]).contains(&cost);
            return if is_wanted {
                visit(listing, cost)
            } else {
                ControlFlow::Continue(())
            };
        }
        listing.budget.spend(6);
        let dearest_tick = listing.costs[1] - cost - self.cheapest(units - 1);
        for place in (0..self.ticks[..end].partition_point(|&tick| tick <= dearest_tick)).rev() {
            if self.units_before[place + 1] < units
                || cost + self.dearest(units, place + 1) < listing.costs[0]
            {
                break;
            }
            let cost_with = |taken: u64| cost + self.ticks[place] * i128::from(taken);
            let fewest = units.saturating_sub(self.units_before[place]).max(1);
            let most = units.min(self.units_before[place + 1] - self.units_before[place]);
            let most = last_where(fewest, most, |taken| {
                cost_with(taken) + self.cheapest(units - taken) <= listing.costs[1]
            });
            for taken in (fewest..=most).rev() {
                listing.budget.spend(12);
                if listing.budget.is_spent() || listing.depth_left == 0 {
                    return ControlFlow::Break(Stop::GaveUp);
                }
                if cost_with(taken) + self.dearest(units - taken, place) < listing.costs[0] {
                    break;
                }
                listing.pattern.push(Holding {
                    column: self.columns[place],
                    units: taken,
                });
                listing.depth_left -= 1;
                self.extend(place, units - taken, cost_with(taken), listing, visit)?;
                listing.depth_left += 1;
                listing.pattern.pop();
            }
        }
        ControlFlow::Continue(())
    }

    fn cheapest(&self, units: u64) -> i128 {
        if units == 0 {
            return 0;
        }
        let place = self.units_before.partition_point(|&before| before < units) - 1;
        self.cost_before[place] + self.ticks[place] * i128::from(units - self.units_before[place])
    }

    /// The cost of the dearest `units` in the places before `end`.
    fn dearest(&self, units: u64, end: usize) -> i128 {
        if units == 0 {
            return 0;
        }
        self.cost_before[end] - self.cheapest(self.units_before[end] - units)
    }
}

/// The last number up to `high` for which `holds`, or `low` if there is none after it.
fn last_where(mut low: u64, mut high: u64, holds: impl Fn(u64) -> bool) -> u64 {
    while low < high {
        let middle = high - (high - low) / 2;
        if holds(middle) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    low
}
