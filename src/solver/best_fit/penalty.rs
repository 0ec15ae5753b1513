//! Dispersion as a sum of one integer penalty for each row, quick enough for inner loops.
//!
//! The rows' costs always add up to the same total, so Σ (cost − units × centre)² / units differs
//! from the dispersion by a constant, whatever the centre. A row's penalty is its term of that sum,
//! less the least that the term can be, scaled up and rounded down. Rounding down makes every sum
//! of penalties a true lower bound; [`Penalties::ceiling`] bounds it from the other side.

use crate::solver::margins::Margins;

/// Where penalties are cut off. It is far above any table worth keeping, and safe to add up.
pub const MOST_PENALTY: u128 = 1 << 104;
/// The centre is in ticks with this many binary places.
const CENTRE_PLACES: u32 = 64;

/// One row's penalty as a function of its cost: a parabola, sampled at whole ticks.
#[derive(Clone, Copy, Debug)]
pub struct Curve {
    /// The cost with no penalty.
    pub ideal: i128,
    /// The scale over the row's units. Each further tick costs twice this more than the last.
    pub weight: u64,
    /// The penalty of the first tick below the ideal, and of the first above.
    pub first_tick: [u64; 2],
}

impl Curve {
    #[inline]
    pub fn penalty(&self, cost: i128) -> u128 {
        let Ok(distance) = u64::try_from(cost.abs_diff(self.ideal)) else {
            return MOST_PENALTY;
        };
        let first = self.first_tick[usize::from(cost > self.ideal)];
        let mean =
            u128::from(distance.saturating_sub(1)) * u128::from(self.weight) + u128::from(first);
        mean.saturating_mul(distance.into()).min(MOST_PENALTY)
    }

    /// Half the parabola's slope at `cost`.
    pub fn half_slope(&self, cost: i128) -> i128 {
        let distance = (cost - self.ideal).clamp(-(1 << 60), 1 << 60) as i64;
        let tilt = (i128::from(self.first_tick[1]) - i128::from(self.first_tick[0])) / 4;
        i128::from(distance) * i128::from(self.weight) + tilt
    }
}

#[derive(Debug)]
pub struct Penalties {
    pub curves: Vec<Curve>,
    /// The penalty that stands for a dispersion of one tick squared.
    pub scale: u128,
}

impl Penalties {
    /// Picks the finest scale at which a table with these `costs` is well below the cut-off.
    /// There is none if a row is some 10¹³ ticks from its ideal, or if there are over 2²⁰ rows.
    pub fn new(margins: &Margins, costs: &[i128]) -> Option<Penalties> {
        let centre = centre(margins);
        let distances = margins
            .rows
            .iter()
            .zip(costs)
            .map(|(&units, cost)| cost.abs_diff(nearest_cost(units, centre).0));
        let squares = distances.fold(1, |sum: u128, distance| {
            sum.saturating_add(distance.saturating_mul(distance))
        });
        let places = (MOST_PENALTY.ilog2() - 4)
            .checked_sub(squares.ilog2())?
            .min(62);
        if places < 12 || margins.rows.len() > 1 << 20 {
            return None;
        }
        let smallest = u128::from(*margins.rows.iter().min()?);
        let curve = |&units: &u64| {
            let (ideal, above_half) = nearest_cost(units, centre);
            // The first tick costs (1 ± 2 × (ideal − units × centre)) / units.
            let first = |part: u128| {
                ((part * smallest / u128::from(units)) >> (CENTRE_PLACES - 1 - places)) as u64
            };
            Curve {
                ideal,
                weight: ((smallest << places) / u128::from(units)) as u64,
                first_tick: [
                    first(above_half.into()),
                    first((1 << CENTRE_PLACES) - u128::from(above_half)),
                ],
            }
        };
        Some(Penalties {
            curves: margins.rows.iter().map(curve).collect(),
            scale: smallest << places,
        })
    }

    pub fn total(&self, costs: &[i128]) -> u128 {
        self.curves
            .iter()
            .zip(costs)
            .map(|(curve, &cost)| curve.penalty(cost))
            .sum()
    }

    /// No less than the total would be without rounding, which loses under distance² in each row.
    pub fn ceiling(&self, costs: &[i128]) -> u128 {
        let distances = self
            .curves
            .iter()
            .zip(costs)
            .map(|(curve, cost)| cost.abs_diff(curve.ideal));
        distances.fold(self.total(costs), |sum, distance| {
            sum.saturating_add(distance.saturating_mul(distance))
        })
    }
}

/// The whole cost nearest to units × centre, and the fraction by which that product exceeds the
/// half tick below it.
fn nearest_cost(units: u64, centre: i128) -> (i128, u64) {
    let fraction = u128::from(units) * u128::from(centre as u64) + (1 << (CENTRE_PLACES - 1));
    let whole = i128::from(units) * i128::from((centre >> CENTRE_PLACES) as i64);
    (whole + (fraction >> CENTRE_PLACES) as i128, fraction as u64)
}

/// The centre that gives the strongest bound: the one at which the rows' favourite costs add up to
/// the block's. Rows of one unit cannot all have their favourite, and take the nearest units.
fn centre(margins: &Margins) -> i128 {
    let singles = margins.rows.iter().filter(|&&units| units == 1).count() as u64;
    let largest = margins.rows.iter().copied().max().unwrap_or(1);
    let precision = (1 << (CENTRE_PLACES - 16)) / i128::from(largest) + 1;
    let fixed = |tick: i128| tick.clamp(-(1 << 60), 1 << 60) << CENTRE_PLACES;
    let (mut low, mut high) = (
        fixed(margins.ticks[0]),
        fixed(margins.ticks[margins.ticks.len() - 1]),
    );
    while high - low > precision {
        let middle = low.midpoint(high);
        let others = margins
            .rows
            .iter()
            .filter(|&&units| units > 1)
            .map(|&units| nearest_cost(units, middle).0);
        let cost = others.sum::<i128>() + cost_of_nearest_units(margins, singles, middle);
        match cost.cmp(&margins.total_cost.into()) {
            std::cmp::Ordering::Less => low = middle,
            std::cmp::Ordering::Equal => return middle,
            std::cmp::Ordering::Greater => high = middle,
        }
    }
    low
}

fn cost_of_nearest_units(margins: &Margins, mut units: u64, centre: i128) -> i128 {
    let ticks = &margins.ticks;
    let mut above = ticks.partition_point(|&tick| tick <= centre >> CENTRE_PLACES);
    let (mut below, mut cost) = (above, 0);
    while units > 0 {
        let is_below_nearer = above == ticks.len()
            || (below > 0 && ticks[below - 1] + ticks[above] > centre >> (CENTRE_PLACES - 1));
        let column = if is_below_nearer { below - 1 } else { above };
        (below, above) = (below.min(column), above.max(column + 1));
        let taken = units.min(margins.columns[column]);
        cost += ticks[column] * i128::from(taken);
        units -= taken;
    }
    cost
}
