//! A count of units for each odd column, in a form that the processor works on all at once.

use std::ops::{AddAssign, SubAssign};

/// Only this many odd columns are rationed, the largest. With more, odd units are plentiful.
pub const MOST_COLUMNS: usize = 24;

/// A count is negative while more is taken than there is. None comes near overflow, and checking
/// for it would keep the columns from being added together.
#[derive(Clone, Copy, Default)]
pub struct Stock(pub [i16; MOST_COLUMNS]);

impl Stock {
    #[inline]
    pub fn covers(&self, wanted: &Stock) -> bool {
        let pairs = self.0.iter().zip(&wanted.0);
        pairs.fold(true, |covers, (held, wanted)| covers & (held >= wanted))
    }

    /// One bit for each column with fewer than `units`.
    #[inline]
    pub fn columns_below(&self, units: i16) -> u32 {
        let columns = self.0.iter().enumerate();
        columns.fold(0, |bits, (at, &held)| bits | u32::from(held < units) << at)
    }
}

impl AddAssign<&Stock> for Stock {
    #[inline]
    fn add_assign(&mut self, other: &Stock) {
        self.0 = std::array::from_fn(|at| self.0[at].wrapping_add(other.0[at]));
    }
}

impl SubAssign<&Stock> for Stock {
    #[inline]
    fn sub_assign(&mut self, other: &Stock) {
        self.0 = std::array::from_fn(|at| self.0[at].wrapping_sub(other.0[at]));
    }
}
