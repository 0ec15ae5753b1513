//! The problem table: set up from shares and columns, solved, and read back as legs.

use ethnum::I256;

use super::columns::{self, UnitColumn};
use super::shares::Shares;
use super::{AllocationSettings, holding};
use crate::model::{AccountAllocation, Block, Fairness, Fill, Method, Price, Quantity, Rejection};
use crate::solver::{self, Problem, ProblemError, Solution};

pub fn allocate(
    block: &Block,
    shares: &Shares,
    fills: &[Fill],
    settings: &AllocationSettings,
) -> Result<(Vec<AccountAllocation>, Fairness), Rejection> {
    let decimals = settings.average_decimals;
    let (mut columns, mut left_over) = columns::gather(block, fills, settings.odd_lots)?;
    let mut accounts = Vec::with_capacity(shares.rows.len() + 1);
    let mut fairness = Fairness {
        proven_optimal: true,
        ..Fairness::default()
    };

    if !shares.rows.is_empty() {
        let solution = solve(block, shares, &columns, settings);
        for row in solution.cells.chunk_by(|a, b| a.row == b.row) {
            let mut legs = Vec::with_capacity(row.len());
            for cell in row {
                let quantity = block.trade_unit.times(cell.units);
                columns[cell.column].pieces.take(quantity, &mut legs);
            }
            accounts.push(holding(shares.rows[row[0].row].0.clone(), legs, decimals));
        }
        let averages = || accounts.iter().map(|account| account.average_price);
        fairness = Fairness {
            price_spread: averages().max().unwrap_or_default()
                - averages().min().unwrap_or_default(),
            dispersion: solution.dispersion,
            lower_bound: solution.lower_bound,
            proven_optimal: solution.proven_optimal,
        };
    }

    if let Some((name, _)) = shares.residual {
        if let Some(at) = accounts.iter().position(|account| account.account == name) {
            left_over.append(&mut accounts.swap_remove(at).legs);
        }
        accounts.push(holding(name.clone(), left_over, decimals));
    }
    Ok((accounts, fairness))
}

/// Solves the table, with its dispersion and bound in prices squared.
fn solve(
    block: &Block,
    shares: &Shares,
    columns: &[UnitColumn],
    settings: &AllocationSettings,
) -> Solution {
    let rows: Vec<u64> = shares.rows.iter().map(|&(_, units)| units).collect();
    let (costs, slices) = unit_costs(columns, block.trade_unit);
    let (problem, dropped_bits) = fit(&rows, columns, &costs);
    let mut solution = match block.method {
        Method::Ealp => problem.ealp(),
        _ => problem.best_fit(settings.solver_steps),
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
