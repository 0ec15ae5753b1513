//! The problem table: set up from shares and columns, solved, and read back as legs.

use ethnum::I256;

use super::columns::{self, UnitColumn};
use super::shares::Shares;
use super::{AllocationSettings, Request, fairness, holding, turns};
use crate::model::{
    AccountAllocation, Block, Fairness, Id, Leg, Method, Price, Quantity, Rejection,
};
use crate::solver::{self, Cell, Problem, ProblemError, Solution};

/// A filled table.
pub struct Table {
    /// Each account's whole units.
    pub rows: Vec<AccountAllocation>,
    /// Less than a unit, for the residual account.
    pub odd_lot: Vec<Leg>,
    pub fairness: Fairness,
}

impl Table {
    /// Shares the request's fills by the block's method. `rows` ask for all their whole units.
    pub fn fill(
        request: Request,
        block: &Block,
        rows: &[(&Id, u64)],
        settings: &AllocationSettings,
    ) -> Result<Self, Rejection> {
        let (unit, decimals) = (block.trade_unit, settings.average_decimals);
        let (mut columns, odd_lot) = columns::gather(block, request.fills, settings.odd_lots)?;
        let read = |cells: &[Cell], columns: &mut [UnitColumn]| -> Vec<AccountAllocation> {
            let mut legs = Vec::new();
            let row = |cells: &[Cell]| {
                for cell in cells {
                    columns[cell.column]
                        .pieces
                        .take(unit.times(cell.units), &mut legs);
                }
                holding(rows[cells[0].row].0.clone(), legs.split_off(0), decimals)
            };
            cells.chunk_by(|a, b| a.row == b.row).map(row).collect()
        };
        let (rows, fairness) =
            if !rows.is_empty() && matches!(block.method, Method::BestFit | Method::Ealp) {
                let solution = solve(block, rows, &columns, settings);
                let rows = read(&solution.cells, &mut columns);
                let averages = || rows.iter().map(|row| row.average_price);
                let fairness = Fairness {
                    price_spread: averages().max().unwrap_or_default()
                        - averages().min().unwrap_or_default(),
                    dispersion: solution.dispersion,
                    lower_bound: solution.lower_bound,
                    proven_optimal: solution.proven_optimal,
                };
                (rows, fairness)
            } else {
                let costs = unit_costs(&columns, unit).0.into_iter();
                let offered: Vec<_> = costs.zip(columns.iter().map(|it| it.units)).collect();
                let rows = read(
                    &turns::cells(block.method, request, rows, &offered)?,
                    &mut columns,
                );
                let fairness = fairness::measure(&rows, unit, decimals);
                (rows, fairness)
            };
        Ok(Self {
            rows,
            odd_lot,
            fairness,
        })
    }

    /// The rows, with the odd lot given to the residual account.
    pub fn into_accounts(
        self,
        shares: &Shares,
        decimals: u32,
    ) -> (Vec<AccountAllocation>, Fairness) {
        let Self {
            mut rows,
            mut odd_lot,
            fairness,
        } = self;
        if let Some((name, _)) = shares.residual {
            if let Some(at) = rows.iter().position(|row| row.account == name) {
                odd_lot.append(&mut rows.swap_remove(at).legs);
            }
            rows.push(holding(name.clone(), odd_lot, decimals));
        }
        (rows, fairness)
    }
}

/// Solves the table, with its dispersion and bound in prices squared.
fn solve(
    block: &Block,
    rows: &[(&Id, u64)],
    columns: &[UnitColumn],
    settings: &AllocationSettings,
) -> Solution {
    let rows: Vec<u64> = rows.iter().map(|&(_, units)| units).collect();
    let (costs, slices) = unit_costs(columns, block.trade_unit);
    let (problem, dropped_bits) = fit(&rows, columns, &costs);
    let mut solution = match block.method {
        Method::Ealp => problem.ealp(),
        _ => problem.best_fit_as_of(settings.solver_version, settings.solver_steps),
    };
    let cost_per_price = slices as f64 * 10u64.pow(Price::DECIMALS) as f64;
    let scale = cost_per_price / (I256::ONE << dropped_bits).as_f64();
    solution.dispersion /= scale * scale;
    solution.lower_bound /= scale * scale;
    if dropped_bits > 0 {
        (solution.lower_bound, solution.proven_optimal) = (0.0, false);
    }
    solution
}

/// Cuts a unit into as few equal slices as its pieces allow. Returns each column's cost, which
/// is the sum of the prices of one unit's slices, and the number of slices.
fn unit_costs(columns: &[UnitColumn], unit: Quantity) -> (Vec<I256>, u128) {
    let mixed = columns.iter().filter(|column| column.is_mixed());
    let slice = (mixed.flat_map(|column| &column.pieces.0)).fold(unit.atoms(), |slice, piece| {
        greatest_common_divisor(slice, piece.quantity.atoms())
    });
    let slices = unit.atoms() / slice;
    let cost = |price: Price, slices| (price * Quantity::from_atoms(slices)).atoms();
    let costs = columns.iter().map(|column| {
        let pieces = &column.pieces.0;
        if column.is_mixed() {
            (pieces.iter())
                .map(|piece| cost(piece.price, piece.quantity.atoms() / slice))
                .sum()
        } else {
            cost(pieces[0].price, slices)
        }
    });
    (costs.collect(), slices)
}

/// Sets up the problem, leaving out as many of the costs' lowest bits as it must.
///
/// Only extremes of precision and size together lose any. That blurs the solver's view of which
/// table is fairest, and never an amount that is booked.
fn fit(rows: &[u64], columns: &[UnitColumn], costs: &[I256]) -> (Problem, u32) {
    let lowest = costs.iter().copied().min().unwrap_or_default();
    let mut dropped_bits = 0;
    loop {
        let narrowed: Option<Vec<_>> = (columns.iter().zip(costs))
            .map(|(column, cost)| {
                let cost = i128::try_from((cost - lowest) >> dropped_bits).ok()?;
                Some(solver::Column {
                    cost,
                    units: column.units,
                })
            })
            .collect();
        match narrowed.map(|columns| Problem::new(rows, &columns)) {
            Some(Ok(problem)) => return (problem, dropped_bits),
            None | Some(Err(ProblemError::TooLarge)) => dropped_bits += 8,
            Some(Err(error)) => unreachable!("rows and columns hold the same units: {error}"),
        }
    }
}

fn greatest_common_divisor(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
