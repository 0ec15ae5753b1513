//! The costs that rows of one size can have, best first, and how many of them can have each.
//!
//! This is what makes the bound stronger than the apportionment: a small row cannot reach every
//! cost, and many small rows compete for the few units that reach the best ones.

use std::ops::ControlFlow;

use super::means::Means;
use super::odd_units::OddUnits;
use super::patterns::{Listing, Stop};
use super::penalty::{Curve, MOST_PENALTY};
use crate::solver::budget::Budget;
use crate::solver::margins::Margins;

/// Costs that take longer than this to rule out count as reachable, which only weakens the bound.
const STEPS_TO_RULE_OUT: u64 = 4_000;
const LONGEST_PATTERN: usize = 64;
/// The sieve takes one cost at a time. A wider gap is crossed by listing, in growing strides.
const MOST_SIEVED: usize = 256;
/// A larger row can nearly always make up on the grid what its odd units leave.
const MOST_UNITS_TO_LIST_ON_A_GRID: u64 = 12;

#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub cost: i128,
    pub penalty: u128,
    /// No more rows of this size than this can have the cost at once.
    pub places: u64,
}

/// Written as far as it is read, outwards from the ideal cost.
pub struct ReachableCosts<'a> {
    margins: &'a Margins,
    means: &'a Means,
    units: u64,
    curve: Curve,
    offers: Vec<Offer>,
    /// The nearest cost not yet offered, below the ideal and above it.
    frontiers: [Frontier; 2],
}

#[derive(Clone, Copy)]
enum Frontier {
    Unchecked(i128),
    Checked(i128),
    Exhausted,
}

impl<'a> ReachableCosts<'a> {
    pub fn new(
        margins: &'a Margins,
        means: &'a Means,
        units: u64,
        curve: Curve,
    ) -> ReachableCosts<'a> {
        let frontiers = [curve.ideal - 1, curve.ideal].map(Frontier::Unchecked);
        ReachableCosts {
            margins,
            means,
            units,
            curve,
            offers: Vec::new(),
            frontiers,
        }
    }

    pub fn offer(&mut self, index: usize, budget: &mut Budget) -> Option<Offer> {
        while self.offers.len() <= index {
            let fronts = (0..2).filter_map(|side| match self.frontiers[side] {
                Frontier::Unchecked(cost) | Frontier::Checked(cost) => {
                    Some((self.curve.penalty(cost), side, cost))
                }
                Frontier::Exhausted => None,
            });
            let (penalty, side, cost) = fronts.min()?;
            let outwards = [-1, 1][side];
            self.frontiers[side] = if let Frontier::Checked(_) = self.frontiers[side] {
                self.offers.push(Offer {
                    cost,
                    penalty,
                    places: self.places(cost, budget),
                });
                Frontier::Unchecked(cost + outwards)
            } else {
                let next = self.next_cost(cost, outwards, budget);
                next.map_or(Frontier::Exhausted, Frontier::Checked)
            };
        }
        Some(self.offers[index])
    }

    /// The least total penalty of `rows` rows that choose from offer `index` on, when `taken` of
    /// that offer's places are gone.
    pub fn least_penalty(
        &mut self,
        mut rows: u64,
        mut index: usize,
        mut taken: u64,
        budget: &mut Budget,
    ) -> u128 {
        let mut total = 0;
        while rows > 0 {
            budget.spend(2);
            let Some(offer) = self.offer(index, budget) else {
                return MOST_PENALTY;
            };
            let seated = rows.min(offer.places - taken);
            total += offer.penalty * u128::from(seated);
            (rows, index, taken) = (rows - seated, index + 1, 0);
        }
        total
    }

    /// The first cost from `start` on, going `outwards`, that cannot be ruled out.
    fn next_cost(&self, start: i128, outwards: i128, budget: &mut Budget) -> Option<i128> {
        if self.units == 1 {
            let ticks = &self.margins.ticks;
            let above = ticks.partition_point(|&tick| tick < start + i128::from(outwards < 0));
            return if outwards > 0 {
                ticks.get(above).copied()
            } else {
                ticks[..above].last().copied()
            };
        }
        let [least, most] = self.means.unit_pool.cost_range(self.units);
        let mut near = if outwards > 0 {
            start.max(least)
        } else {
            start.min(most)
        };
        let (mut width, mut sieved) = (0, 0);
        budget.spend(20);
        while (least..=most).contains(&near) {
            if let Some(sieve) = self.means.sieve().filter(|_| sieved < MOST_SIEVED) {
                if self.is_ruled_out_by(sieve, near, budget) {
                    (near, sieved) = (near + outwards, sieved + 1);
                    continue;
                }
                if self.units > MOST_UNITS_TO_LIST_ON_A_GRID {
                    return Some(near);
                }
            }
            let far = near + outwards * width;
            let nearest = budget.lend(STEPS_TO_RULE_OUT, |budget| {
                self.nearest_between(near, far, budget)
            });
            if nearest.is_some() {
                return nearest;
            }
            (near, width) = (far + outwards, 4 * width + 1);
        }
        None
    }

    fn is_ruled_out_by(&self, sieve: &OddUnits, cost: i128, budget: &mut Budget) -> bool {
        !budget.is_spent()
            && budget.lend(STEPS_TO_RULE_OUT, |budget| {
                sieve.rule_out(&[(self.units, cost)], budget)
            })
    }

    /// Of the costs from `near` to `far`, the nearest that cannot be ruled out.
    fn nearest_between(&self, near: i128, far: i128, budget: &mut Budget) -> Option<i128> {
        let costs = [near.min(far), near.max(far)];
        let mut listing = Listing {
            costs,
            pattern: Vec::new(),
            depth_left: LONGEST_PATTERN,
            budget,
        };
        let mut nearest = None;
        let outcome = self.means.unit_pool.list(
            self.units,
            usize::MAX,
            &mut listing,
            &mut |listing, cost| {
                if cost == near {
                    return ControlFlow::Break(Stop::Found);
                }
                nearest = Some(cost);
                listing.costs[usize::from(far > near)] = cost + (near - far).signum();
                ControlFlow::Continue(())
            },
        );
        if outcome.is_break() {
            Some(near)
        } else {
            nearest
        }
    }

    /// Exact for one and two units, where no two patterns of one cost share a column.
    fn places(&self, cost: i128, budget: &mut Budget) -> u64 {
        let Margins { ticks, columns, .. } = self.margins;
        let units_at = |tick: i128| {
            ticks
                .binary_search(&tick)
                .map_or(0, |column| columns[column])
        };
        match self.units {
            1 => units_at(cost),
            2 if !budget.is_spent() => {
                budget.spend(2 * ticks.len());
                let cheaper = ticks
                    .iter()
                    .zip(columns)
                    .take_while(|&(&tick, _)| 2 * tick <= cost);
                cheaper
                    .map(|(&tick, &units)| {
                        if 2 * tick == cost {
                            units / 2
                        } else {
                            units.min(units_at(cost - tick))
                        }
                    })
                    .sum()
            }
            _ => u64::MAX,
        }
    }
}
