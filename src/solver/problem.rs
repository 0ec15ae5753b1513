//! The public face of the solver: checks a problem, and turns tables back into the caller's terms.

use super::apportion::apportion;
use super::exact::{compare_dispersion, gcd};
use super::margins::Margins;
use super::table::Table;
use super::{VERSION, best_fit, paper};

/// Keeps the product of any two counts of units, and a little more, within an `i128`.
const MOST_UNITS: u128 = 1 << 60;
/// Keeps the square of any total of ticks, summed over all rows, within an `I256`.
const MOST_TICKS: u128 = 1 << 110;

/// Trade units that all cost the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Column {
    /// The cost of one unit, on any scale. It may be negative, and may repeat in other columns.
    pub cost: i128,
    /// How many units there are.
    pub units: u64,
}

/// The units that one row gets from one column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    /// An index into the rows given to [`Problem::new`].
    pub row: usize,
    /// An index into the columns given to [`Problem::new`].
    pub column: usize,
    /// Never zero.
    pub units: u64,
}

/// A filled problem table, and how fair it is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The cells that are not zero, sorted by row and then column.
    pub cells: Vec<Cell>,
    /// Σ units × (row's average − block's average)², in the caller's cost units squared.
    pub dispersion: f64,
    /// No table has a lower dispersion. Equal to `dispersion` when `proven_optimal`.
    pub lower_bound: f64,
    /// Whether it is proved, in exact arithmetic, that no table is fairer.
    pub proven_optimal: bool,
}

/// Why rows and columns do not make a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// There are no rows, or no columns.
    #[error("a problem needs at least one row and one column")]
    Empty,
    /// A row or a column has no units.
    #[error("every row and every column needs at least one unit")]
    ZeroUnits,
    /// The rows ask for more or fewer units than the columns hold.
    #[error("the rows ask for {rows} units, but the columns hold {columns}")]
    UnequalSums {
        /// The sum of the rows.
        rows: u128,
        /// The sum of the columns' units.
        columns: u128,
    },
    /// There are more than 2⁶⁰ units, or the range of costs in ticks times the units reaches 2¹¹⁰.
    #[error("the units, or the range of costs times the units, are too large to work with exactly")]
    TooLarge,
}

/// A checked problem table, ready to be solved by either method.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(super) margins: Margins,
    /// One tick in the caller's cost units: the greatest common divisor of the cost differences.
    tick: u128,
    /// The caller's columns, cheapest first, each with its index.
    sorted: Vec<(usize, Column)>,
}

impl Problem {
    /// Makes a problem from the units that each row must get and the columns they come from.
    ///
    /// # Errors
    ///
    /// If either side is empty or holds a zero, if their sums differ, or if the numbers are
    /// [too large](ProblemError::TooLarge).
    pub fn new(rows: &[u64], columns: &[Column]) -> Result<Problem, ProblemError> {
        let units = total_units(rows, columns)?;
        let mut sorted: Vec<_> = columns.iter().copied().enumerate().collect();
        sorted.sort_unstable_by_key(|&(index, column)| (column.cost, index));
        let above_lowest = |column: Column| column.cost.abs_diff(sorted[0].1.cost);
        let tick = sorted
            .iter()
            .fold(0, |tick, &(_, column)| gcd(above_lowest(column), tick))
            .max(1);
        let range = above_lowest(sorted[sorted.len() - 1].1) / tick;
        if range.saturating_mul(units) >= MOST_TICKS {
            return Err(ProblemError::TooLarge);
        }
        let (ticks, pooled) = sorted
            .chunk_by(|left, right| left.1.cost == right.1.cost)
            .map(|same| {
                let units: u64 = same.iter().map(|(_, column)| column.units).sum();
                ((above_lowest(same[0].1) / tick) as i128, units)
            })
            .unzip();
        let margins = Margins::new(rows.to_vec(), pooled, ticks);
        Ok(Problem {
            margins,
            tick,
            sorted,
        })
    }

    /// Solves by the two stages of the EALP paper, spreading and flipping, to a local optimum.
    ///
    /// To bound time and memory, a table of more than 2²⁰ cells is spread over bands of
    /// neighbouring columns, and flipping ends after a fixed, generous number of steps.
    #[must_use]
    pub fn ealp(&self) -> Solution {
        let table = paper::solve(&self.margins);
        let ideal = apportion(&self.margins.rows, self.margins.total_cost.into());
        let proven = compare_dispersion(&self.margins.rows, &table.costs, &ideal).is_eq();
        self.solution(&table, self.margins.dispersion(&ideal), proven)
    }

    /// Searches for the table of least dispersion, and for a proof that it is the least.
    ///
    /// `steps` limits the search, which ends early on a proof; a small table gets only part of
    /// them. Even with none, the result is never less fair than that of [`ealp`](Self::ealp).
    #[must_use]
    pub fn best_fit(&self, steps: u64) -> Solution {
        self.best_fit_as_of(VERSION, steps)
    }

    /// What [`best_fit`](Self::best_fit) gave at an earlier [`VERSION`], or gives at this one.
    pub(crate) fn best_fit_as_of(&self, version: u32, steps: u64) -> Solution {
        let fit = best_fit::solve(&self.margins, steps, version);
        self.solution(&fit.table, fit.lower_bound, fit.proven)
    }

    fn solution(&self, table: &Table, lower_bound: f64, proven_optimal: bool) -> Solution {
        let scale = self.tick as f64 * self.tick as f64;
        let dispersion = self.margins.dispersion(&table.costs) * scale;
        Solution {
            cells: self.cells(table),
            dispersion,
            lower_bound: if proven_optimal {
                dispersion
            } else {
                dispersion.min(lower_bound * scale)
            },
            proven_optimal,
        }
    }

    /// Deals each pooled column's units back to the caller's columns of that cost.
    fn cells(&self, table: &Table) -> Vec<Cell> {
        let mut left: Vec<u64> = self.sorted.iter().map(|(_, column)| column.units).collect();
        let mut next: Vec<usize> = (0..self.sorted.len())
            .filter(|&at| at == 0 || self.sorted[at - 1].1.cost != self.sorted[at].1.cost)
            .collect();
        let mut cells = Vec::with_capacity(table.cell_count());
        for (row, holdings) in table.rows.iter().enumerate() {
            let first = cells.len();
            for holding in holdings {
                let at = &mut next[holding.column];
                let mut wanted = holding.units;
                while wanted > 0 {
                    let units = wanted.min(left[*at]);
                    cells.push(Cell {
                        row,
                        column: self.sorted[*at].0,
                        units,
                    });
                    wanted -= units;
                    left[*at] -= units;
                    *at += usize::from(left[*at] == 0);
                }
            }
            cells[first..].sort_unstable_by_key(|cell| cell.column);
        }
        cells
    }
}

fn total_units(rows: &[u64], columns: &[Column]) -> Result<u128, ProblemError> {
    if rows.is_empty() || columns.is_empty() {
        return Err(ProblemError::Empty);
    }
    if rows.contains(&0) || columns.iter().any(|column| column.units == 0) {
        return Err(ProblemError::ZeroUnits);
    }
    let rows = rows.iter().copied().map(u128::from).sum();
    let columns = columns.iter().map(|column| u128::from(column.units)).sum();
    if rows != columns {
        return Err(ProblemError::UnequalSums { rows, columns });
    }
    if rows > MOST_UNITS {
        return Err(ProblemError::TooLarge);
    }
    Ok(rows)
}
