//! Lists every way in which one row can take its units from a pool, within a range of costs.

use std::ops::ControlFlow;

use super::grid::PriceGrid;
use crate::solver::budget::Budget;
use crate::solver::exact::cost_of;
use crate::solver::margins::Margins;
use crate::solver::table::Holding;

/// A row's units and the cost that it is to have.
pub type Demand = (u64, i128);

/// Why a listing ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Found,
    /// Steps or stack ran out, so nothing is known about the patterns not yet listed.
    GaveUp,
}

/// A pool's units in a line, cheapest first, with running totals.
#[derive(Default)]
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

/// The places at which the cheapest and the dearest units were last found to end. A listing asks
/// for nearly the same units again and again.
#[derive(Clone, Copy, Default)]
struct Bookmarks {
    cheap: usize,
    dear: usize,
}

impl UnitPool {
    pub fn new(margins: &Margins, pool: &[u64]) -> UnitPool {
        let mut unit_pool = UnitPool::default();
        unit_pool.load(margins, pool);
        unit_pool
    }

    /// The block's units that lie on `grid`.
    pub fn on_grid(margins: &Margins, grid: PriceGrid) -> UnitPool {
        let pool: Vec<u64> = (margins.ticks.iter().zip(&margins.columns))
            .map(|(&tick, &units)| if grid.contains(tick) { units } else { 0 })
            .collect();
        UnitPool::new(margins, &pool)
    }

    /// Starts over with the units that `pool` has in each column.
    pub fn load(&mut self, margins: &Margins, pool: &[u64]) {
        fn make_room<T>(list: &mut Vec<T>, length: usize) {
            list.clear();
            list.reserve(length);
        }
        make_room(&mut self.columns, pool.len());
        make_room(&mut self.ticks, pool.len());
        make_room(&mut self.units_before, pool.len() + 1);
        make_room(&mut self.cost_before, pool.len() + 1);
        let (mut units, mut cost) = (0, 0);
        for (column, (&held, &tick)) in pool.iter().zip(&margins.ticks).enumerate() {
            if held > 0 {
                self.columns.push(column);
                self.ticks.push(tick);
                self.units_before.push(units);
                self.cost_before.push(cost);
                units += held;
                cost += cost_of(tick, held);
            }
        }
        self.units_before.push(units);
        self.cost_before.push(cost);
    }

    pub fn units(&self) -> u64 {
        self.units_before[self.columns.len()]
    }

    /// The least and the most that `units` can cost.
    pub fn cost_range(&self, units: u64) -> [i128; 2] {
        [
            self.cheapest(units, &mut 0),
            self.dearest(units, self.columns.len(), &mut 0),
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
            Bookmarks::default(),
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
        mut marks: Bookmarks,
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
        let dearest_tick = listing.costs[1] - cost - self.cheapest(units - 1, &mut marks.cheap);
        for place in (0..self.ticks[..end].partition_point(|&tick| tick <= dearest_tick)).rev() {
            if self.units_before[place + 1] < units
                || cost + self.dearest(units, place + 1, &mut marks.dear) < listing.costs[0]
            {
                break;
            }
            let cost_with = |taken: u64| cost + cost_of(self.ticks[place], taken);
            let fewest = units.saturating_sub(self.units_before[place]).max(1);
            let most = units.min(self.units_before[place + 1] - self.units_before[place]);
            let most = last_where(fewest, most, |taken| {
                cost_with(taken) + self.cheapest(units - taken, &mut marks.cheap)
                    <= listing.costs[1]
            });
            for taken in (fewest..=most).rev() {
                listing.budget.spend(12);
                if listing.budget.is_spent() || listing.depth_left == 0 {
                    return ControlFlow::Break(Stop::GaveUp);
                }
                if cost_with(taken) + self.dearest(units - taken, place, &mut marks.dear)
                    < listing.costs[0]
                {
                    break;
                }
                listing.pattern.push(Holding {
                    column: self.columns[place],
                    units: taken,
                });
                listing.depth_left -= 1;
                self.extend(
                    place,
                    units - taken,
                    cost_with(taken),
                    marks,
                    listing,
                    visit,
                )?;
                listing.depth_left += 1;
                listing.pattern.pop();
            }
        }
        ControlFlow::Continue(())
    }

    /// The cost of the cheapest `units`. `mark` is a guess at the last one's place, and is set to it.
    #[inline]
    fn cheapest(&self, units: u64, mark: &mut usize) -> i128 {
        if units == 0 {
            return 0;
        }
        let before = &self.units_before;
        let mut place =
            *mark + usize::from(before[*mark + 1] < units) - usize::from(before[*mark] >= units);
        if before[place] >= units || before[place + 1] < units {
            place = before.partition_point(|&before| before < units) - 1;
        }
        *mark = place;
        self.cost_before[place].wrapping_add(cost_of(self.ticks[place], units - before[place]))
    }

    /// The cost of the dearest `units` in the places before `end`.
    #[inline]
    fn dearest(&self, units: u64, end: usize, mark: &mut usize) -> i128 {
        if units == 0 {
            return 0;
        }
        self.cost_before[end] - self.cheapest(self.units_before[end] - units, mark)
    }
}

/// The last number up to `high` for which `holds`, or `low` if there is none after it.
fn last_where(mut low: u64, mut high: u64, mut holds: impl FnMut(u64) -> bool) -> u64 {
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
