//! The costs that a row might aim at, and which bundles would give it each.

use super::bundles::{Bundle, Bundles};
use super::{Ceiling, Rationing};

/// A cost for a row.
pub struct Target {
    cost: i128,
    /// The cost less the row's ideal.
    pub miss: i16,
    pub penalty: i64,
    /// What the row's odd units must add up to.
    pub residue: usize,
}

/// The targets of all rows of one size.
pub struct Targets {
    pub rows: usize,
    /// Least penalty first.
    pub all: Vec<Target>,
    /// The least and the most that the rest of a row can cost, beside 0, 1, 2, … odd units.
    rest: Vec<Option<[i128; 2]>>,
}

impl Targets {
    /// Lists the costs for `rows` that are near their ideal and not beyond the `ceiling`.
    pub fn new(rationing: &Rationing, rows: &[usize], bundles: &Bundles, ceiling: Ceiling) -> Self {
        let units = rationing.margins.rows[rows[0]];
        let curve = rationing.penalties.curves[rows[0]];
        let target = |miss: i16| {
            let cost = curve.ideal + i128::from(miss);
            Target {
                cost,
                miss,
                penalty: ceiling.rescale(curve.penalty(cost)),
                residue: rationing.grid.residue_of(units, cost),
            }
        };
        let is_useful = |target: &Target| target.penalty <= ceiling.penalty;
        // Half a step reaches every residue, but not always on the side that the other rows need.
        let reach = (rationing.grid.spacing * 3 / 4) as i16;
        let mut all = Vec::with_capacity(2 * reach as usize + 3);
        all.extend((0..=reach).map(target).take_while(is_useful));
        all.extend((-reach..0).rev().map(target).take_while(is_useful));
        // However poor it is, a row must have a cost that needs no odd units.
        if all.iter().all(|target| target.residue != 0) {
            let below = -(rationing.grid.residue_of(units, curve.ideal) as i16);
            all.extend([below, below + rationing.grid.spacing as i16].map(target));
        }
        all.sort_by_key(|target| target.penalty);

        let pool = &rationing.on_grid;
        let rest = (0..=units.min(bundles.most_units.into()))
            .map(|odd| (units - odd <= pool.units()).then(|| pool.cost_range(units - odd)));
        Targets {
            rows: rows.len(),
            all,
            rest: rest.collect(),
        }
    }

    /// Whether units on the grid might make up the rest of `target`, if no other row wanted them.
    #[inline]
    pub fn suits(&self, target: &Target, bundle: &Bundle) -> bool {
        matches!(self.rest.get(usize::from(bundle.units)), Some(&Some([least, most]))
            if (least..=most).contains(&(target.cost - bundle.cost)))
    }
}
