//! The problem table, in integers: who gets how many trade units at which cost.
//!
//! Rows are accounts and columns are prices. A [`Solution`] fills the table so that every row and
//! every column keeps its sum, and the rows' average costs lie close together. Closeness is
//! *dispersion*: Σ units × (row's average − block's average)².
//!
//! ```
//! use ealp::solver::{Column, DEFAULT_STEPS, Problem};
//!
//! // One unit each at 100, 101 and 102, for accounts of one and two units.
//! let columns = [100, 101, 102].map(|cost| Column { cost, units: 1 });
//! let problem = Problem::new(&[1, 2], &columns)?;
//!
//! let best = problem.best_fit(DEFAULT_STEPS);
//! let cells: Vec<_> = best.cells.iter().map(|cell| (cell.row, cell.column)).collect();
//! assert_eq!(cells, [(0, 1), (1, 0), (1, 2)]); // Both accounts average 101.
//! assert!(best.proven_optimal);
//!
//! // The paper's method stops at averages of 100 and 101.5.
//! assert_eq!(problem.ealp().dispersion, 1.5);
//! # Ok::<(), ealp::solver::ProblemError>(())
//! ```
//!
//! The same input gives the same table on every platform: no float takes part in a decision, and
//! effort is counted in steps, not in time. Ties go by row index, so a caller who must favour
//! nobody passes the rows in an order that favours nobody.

// What both methods work on.
mod apportion;
mod budget;
mod exact;
mod margins;
mod problem;
mod table;

// The two methods.
mod best_fit;
mod paper;

#[cfg(test)]
mod tests;

pub use problem::{Cell, Column, Problem, ProblemError, Solution};

/// Rises whenever either method's table changes for any input.
pub const VERSION: u32 = 2;

/// The default effort for [`Problem::best_fit`]: a few milliseconds on the hardest small tables,
/// and about a sixth of a second on the hardest large ones. Most tables need none of it.
pub const DEFAULT_STEPS: u64 = 30_000_000;
