//! How close together the averages are in a table that the solver has not filled, or not all of.

use ethnum::I256;

use crate::model::{AccountAllocation, Amount, Fairness, Price, Quantity};

/// The highest of the rows' averages less the lowest, each rounded to `decimals`.
pub fn spread<'a>(rows: impl IntoIterator<Item = &'a AccountAllocation>, decimals: u32) -> Price {
    let averages = rows
        .into_iter()
        .map(|row| row.notional.average(row.quantity, decimals));
    let range = averages.fold(None, |range: Option<(Price, Price)>, average| {
        let (lowest, highest) = range.unwrap_or((average, average));
        Some((lowest.min(average), highest.max(average)))
    });
    range.map_or_else(Price::default, |(lowest, highest)| highest - lowest)
}

/// Measures rows of whole units. It claims no bound, and an optimum only where all are equal.
pub fn measure(rows: &[AccountAllocation], unit: Quantity, decimals: u32) -> Fairness {
    let units = |row: &AccountAllocation| I256::from(row.quantity.in_units(unit).0);
    let notional: Amount = rows.iter().map(|row| row.notional).sum();
    let all_units: I256 = rows.iter().map(units).sum();
    let (fair, fair_rest) = notional.atoms().div_rem_euclid(all_units.max(I256::ONE));
    let atoms_per_price = unit.atoms() as f64 * 10u64.pow(Price::DECIMALS) as f64;
    let mut fairness = Fairness {
        price_spread: spread(rows, decimals),
        proven_optimal: true,
        ..Fairness::default()
    };
    for row in rows {
        let (cost, rest) = row.notional.atoms().div_rem_euclid(units(row));
        let gap = (cost - fair).as_f64() / atoms_per_price;
        fairness.dispersion += units(row).as_f64() * gap * gap;
        fairness.proven_optimal &= cost == fair && rest * all_units == fair_rest * units(row);
    }
    fairness
}
