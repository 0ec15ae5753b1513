//! Refuses a price or a quantity that another column shows to be the order's, or a total.

use super::columns::Evidence;
use super::field::Field;
use super::pools::Pools;
use super::report::SheetError;
use super::row::Row;
use super::rows::Sheet;
use super::spelling::{Vocabulary, letters};
use super::{figures, hints, numbers};
use crate::input::validate::quote;

const TRADED: Vocabulary =
    Vocabulary("fill filled exec executed execution done traded dealt deal cum* matched");

/// Fails if another column says that less has traded than the quantity.
pub fn check_quantity(sheet: &Sheet) -> Result<(), SheetError> {
    const OTHER: Vocabulary =
        Vocabulary("price px rate value total % pct percent count fee commission");
    let is_rival = |header: &str| {
        TRADED.is_in(header)
            && ![OTHER, hints::ID].iter().any(|it| it.is_in(header))
            && !["time", "date"]
                .iter()
                .any(|it| letters(header).contains(it))
    };
    for at in rivals(sheet, Field::Quantity, 2).filter(|at| is_rival(sheet.heading(*at))) {
        let figures = |row: &Row| {
            Some((
                figures::of(sheet, row.cell(at))?.abs(),
                figures::of(sheet, sheet.text(row, Field::Quantity))?.abs(),
            ))
        };
        let mut rows = sheet.grid.rows.iter();
        let is_never_more = rows
            .clone()
            .filter_map(figures)
            .all(|(traded, ordered)| traded <= ordered);
        let is_less = |row: &&Row| {
            figures(row).is_some_and(|(traded, ordered)| traded < ordered)
                && !figures::is_amount(sheet, row, at)
        };
        if let Some(row) = rows.find(is_less).filter(|_| is_never_more) {
            return Err(refusal(sheet, row, Field::Quantity, at, "what was ordered"));
        }
    }
    Ok(())
}

/// Fails if the quantity is another column times the price, as the Volume of some exchanges is.
pub fn check_turnover(sheet: &Sheet) -> Result<(), SheetError> {
    let rows = &sheet.grid.rows;
    for at in rivals(sheet, Field::Quantity, 2) {
        let pair = |row: &Row| {
            let units = sheet
                .plain(row.cell(at))
                .ok()?
                .trim_start_matches('-')
                .parse()
                .ok()?;
            let worth = figures::times(figures::price(sheet, row)?, units)?;
            Some((worth, figures::of(sheet, sheet.text(row, Field::Quantity))?))
        };
        let is_worth = |row| {
            pair(row).is_some_and(|(worth, size)| size != 0 && figures::are_near(worth, size, 1))
        };
        // At a price of 1, quantity and turnover are one.
        let is_telling = |row: &&Row| {
            figures::price(sheet, row).is_some_and(|it| !figures::are_near(it, figures::ONE, 1))
        };
        let may_be_quantity =
            Vocabulary("amount amt qty quantity size units shares base").is_in(sheet.heading(at));
        if may_be_quantity
            && rows.iter().all(is_worth)
            && let Some(row) = rows.iter().find(is_telling)
        {
            return Err(refusal(
                sheet,
                row,
                Field::Quantity,
                at,
                "the row's worth in money",
            ));
        }
    }
    Ok(())
}

/// Fails if a column has words such as MIO, by which a number beside them is to be multiplied.
pub fn check_scale(sheet: &Sheet) -> Result<(), SheetError> {
    for (at, values) in sheet.unused() {
        let header = sheet.heading(at);
        // MLN is also a coin, which then stands among others.
        let scales: Vec<_> = values.iter().filter(|it| numbers::is_scale(it)).collect();
        let scale = scales.first().filter(|_| scales.len() * 2 >= values.len());
        if let Some(scale) =
            scale.filter(|_| !hints::is_incidental(header) && !hints::names_instrument(header))
        {
            let name = sheet.name_of(at);
            let detail = format!(
                "the column {name} is not read, but has {}, which may multiply a number; write the numbers in full, or if they are give --column ignore={name}",
                quote(scale)
            );
            return Err(SheetError::invalid(sheet.grid.header.line, detail));
        }
    }
    Ok(())
}

/// Fails if the price is another column times the quantity, or is not what another says was paid.
pub fn check_price(sheet: &Sheet, pools: &Pools) -> Result<(), SheetError> {
    const PRICE: Vocabulary = Vocabulary("price px prc rate kurs");
    const AVERAGE: Vocabulary = Vocabulary("avg average avgpx");
    const OTHER: Vocabulary = Vocabulary("cost close closing mark fx exchange net orig*");
    let rows = &sheet.grid.rows;
    for at in rivals(sheet, Field::Price, 1) {
        let header = sheet.heading(at);
        let is_total = |row: &Row| {
            let total = figures::times(figures::of(sheet, row.cell(at))?, sheet.size(row)?)?;
            Some(figures::are_near(total, figures::price(sheet, row)?, 1))
        };
        let differs = |row: &&Row| {
            figures::of(sheet, row.cell(at))
                .zip(figures::price(sheet, row))
                .is_some_and(|(one, other)| !figures::are_near(one, other, 1))
        };
        let may_be_price = PRICE.is_in(header)
            || Vocabulary("unit per each limit").is_in(header)
            || !(hints::FIGURE.is_in(header)
                || hints::ID.is_in(header)
                || hints::is_incidental(header));
        if may_be_price
            && rows.iter().all(|row| is_total(row) == Some(true))
            && let Some(row) = rows.iter().find(differs)
        {
            return Err(refusal(
                sheet,
                row,
                Field::Price,
                at,
                "the total for the row",
            ));
        }
        let is_far = |row: &&Row| {
            let both = figures::of(sheet, row.cell(at)).zip(figures::price(sheet, row));
            both.is_some_and(|(limit, price)| limit != 0 && !figures::are_near(limit, price, 50))
        };
        if ["limit", "limitprice"].contains(&&*letters(header))
            && let Some(row) = rows.iter().find(is_far)
        {
            return Err(refusal(
                sheet,
                row,
                Field::Price,
                at,
                "the total for the row",
            ));
        }
        let is_paid = (AVERAGE.is_in(header) || (TRADED.is_in(header) && PRICE.is_in(header)))
            && !OTHER.is_in(header)
            && !hints::AMOUNT.is_in(header)
            && !letters(header).contains("vol");
        if let Some(row) = is_paid
            .then(|| {
                pools
                    .rows(sheet)
                    .find_map(|rows| outside_prices(sheet, &rows, at))
            })
            .flatten()
        {
            return Err(refusal(sheet, row, Field::Price, at, "the order's limit"));
        }
    }
    Ok(())
}

/// The unused columns of numbers, unless the field's header is certain or its column was named.
fn rivals(sheet: &Sheet, field: Field, least_rank: usize) -> impl Iterator<Item = usize> {
    let is_vague = matches!(sheet.grid.columns.evidence(field), Some(Evidence::Header(rank)) if rank >= least_rank);
    let unused = if is_vague { sheet.unused() } else { Vec::new() };
    (unused.into_iter())
        .filter(|(_, values)| values.iter().all(|it| numbers::is_number(it)))
        .map(|(at, _)| at)
}

/// A row whose figure in a column cannot be an average of its order's prices.
fn outside_prices<'a>(sheet: &Sheet, rows: &[&'a Row], at: usize) -> Option<&'a Row> {
    let prices = || rows.iter().filter_map(|row| figures::price(sheet, row));
    let range = prices().min()?..=prices().max()?;
    let is_outside = |row: &&Row| {
        figures::of(sheet, row.cell(at)).is_some_and(|it| {
            // It may be rounded to cents.
            let slack = if it % figures::CENT == 0 {
                figures::CENT / 2
            } else {
                0
            };
            it != 0 && (it + slack < *range.start() || it - slack > *range.end())
        })
    };
    rows.iter().copied().find(is_outside)
}

fn refusal(sheet: &Sheet, row: &Row, field: Field, rival: usize, what: &str) -> SheetError {
    let (name, other) = (field.name(), sheet.name_of(rival));
    let own = sheet
        .grid
        .columns
        .get(field)
        .map(|at| sheet.name_of(at))
        .unwrap_or_default();
    let why = format!(
        "may be {what}, since {other} is {}; choose with --column {name}={other} or --column {name}={own}",
        quote(row.cell(rival))
    );
    sheet.fault(row, field, &why)
}
