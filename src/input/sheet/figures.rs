//! Checks a row's figures against each other. All are in the smallest units of a price.

use super::field::Field;
use super::row::Row;
use super::rows::Sheet;
use crate::model::{Price, Quantity};

pub const ONE: i128 = 10i128.pow(Price::DECIMALS);

pub const CENT: i128 = ONE / 100;

/// A cell's number, with its sign.
pub fn of(sheet: &Sheet, cell: &str) -> Option<i128> {
    sheet.figure(cell).map(Price::atoms)
}

pub fn price(sheet: &Sheet, row: &Row) -> Option<i128> {
    of(sheet, sheet.text(row, Field::Price))
}

/// `None` if the product is past the limit of a price.
pub fn times(figure: i128, quantity: Quantity) -> Option<i128> {
    let product =
        (Price::from_atoms(figure) * quantity).atoms() / Quantity::ONE.atoms().cast_signed();
    i128::try_from(product)
        .ok()
        .filter(|it| it.unsigned_abs() <= ONE.unsigned_abs() * 10u128.pow(15))
}

/// Price times quantity times any multiplier, without a sign.
pub fn principal(sheet: &Sheet, row: &Row) -> Option<i128> {
    let multiplier = match sheet.text(row, Field::Multiplier) {
        "" => None,
        _ => sheet.number(row, Field::Multiplier).ok(),
    };
    let notional = times(price(sheet, row)?.abs(), sheet.size(row)?)?;
    times(notional, multiplier.unwrap_or(Quantity::ONE))
}

/// Whether two figures are within some hundredths of the larger, whatever their signs.
pub fn are_near(one: i128, other: i128, percent: i128) -> bool {
    let (one, other) = (one.abs(), other.abs());
    (one - other).abs() * 100 <= one.max(other) * percent
}

/// Whether a cell is about what its row's trade is worth, as a share's or an option's.
pub fn is_amount(sheet: &Sheet, row: &Row, at: usize) -> bool {
    let both = of(sheet, row.cell(at)).zip(principal(sheet, row));
    both.is_some_and(|(cell, worth)| {
        [worth, worth * 100]
            .iter()
            .any(|it| are_near(cell, *it, 10))
    })
}
