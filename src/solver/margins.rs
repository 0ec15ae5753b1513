//! The constants of a problem table, in the form that every stage works with.

/// Row sums, column sums and prices.
///
/// Prices are in ticks from the block's average rounded down, which keeps the costs of fair rows
/// near zero however large the block is. The average itself is `total_cost / units`, in `0..1`.
#[derive(Clone, Debug)]
pub struct Margins {
    /// The units that each row must get.
    pub rows: Vec<u64>,
    /// The units in each column.
    pub columns: Vec<u64>,
    /// Each column's price, strictly rising.
    pub ticks: Vec<i128>,
    pub units: u64,
    pub total_cost: u64,
}

impl Margins {
    pub fn new(rows: Vec<u64>, columns: Vec<u64>, mut ticks: Vec<i128>) -> Margins {
        let units: u64 = columns.iter().sum();
        let cost: i128 = ticks
            .iter()
            .zip(&columns)
            .map(|(&tick, &units)| tick * i128::from(units))
            .sum();
        let origin = cost.div_euclid(units.into());
        for tick in &mut ticks {
            *tick -= origin;
        }
        let total_cost = (cost - origin * i128::from(units)) as u64;
        Margins {
            rows,
            columns,
            ticks,
            units,
            total_cost,
        }
    }

    /// What `units` cost at the block's average: whole ticks, and a remainder over `self.units`.
    pub fn fair_cost(&self, units: u64) -> (i128, u64) {
        let product = u128::from(units) * u128::from(self.total_cost);
        let whole = product / u128::from(self.units);
        (
            whole as i128,
            (product - whole * u128::from(self.units)) as u64,
        )
    }

    /// The dispersion of rows with these costs, in ticks squared. For reports, never decisions.
    pub fn dispersion(&self, costs: &[i128]) -> f64 {
        let of_row = |(&units, &cost): (&u64, &i128)| {
            let (whole, remainder) = self.fair_cost(units);
            // Both terms are kept positive, so that nothing cancels.
            let distance = if cost > whole {
                (cost - whole - 1) as f64 + (self.units - remainder) as f64 / self.units as f64
            } else {
                (whole - cost) as f64 + remainder as f64 / self.units as f64
            };
            distance * distance / units as f64
        };
        self.rows.iter().zip(costs).map(of_row).sum()
    }
}
