//! What a proof reasons with.

use super::odd_units::OddUnits;
use super::patterns::UnitPool;
use crate::solver::margins::Margins;

pub struct Means {
    pub unit_pool: UnitPool,
    pub odd_units: Option<OddUnits>,
    /// Whether it settles ties and rules costs out by their odd units. Version 1 does neither.
    pub takes_short_cuts: bool,
}

impl Means {
    pub fn new(margins: &Margins, takes_short_cuts: bool) -> Means {
        Means {
            unit_pool: UnitPool::new(margins, &margins.columns),
            odd_units: OddUnits::new(margins),
            takes_short_cuts,
        }
    }

    /// The odd units, if costs may be ruled out by them.
    pub fn sieve(&self) -> Option<&OddUnits> {
        self.odd_units
            .as_ref()
            .filter(|it| self.takes_short_cuts && it.is_coarse())
    }
}
