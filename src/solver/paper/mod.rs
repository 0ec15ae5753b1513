//! The method of the EALP paper: spreading, then flipping.

mod flipping;
pub mod spreading;

use super::margins::Margins;
use super::table::Table;

/// A table that no flip across the paper's four quadrants improves.
pub fn solve(margins: &Margins) -> Table {
    let mut table = spreading::spread(margins);
    flipping::flip_quadrants(margins, &mut table);
    table
}
