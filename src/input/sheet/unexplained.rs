//! Judges the columns that differ within a pool, and that neither header nor cells explain.
//!
//! No list of words knows every language. So such a column is taken to be whatever the sheet
//! lacks, and refused as that. If the sheet lacks nothing, it gets a warning.

use foldhash::HashSet;

use super::field::Field;
use super::pools::Pools;
use super::report::{Report, SheetError};
use super::row::Row;
use super::rows::Sheet;
use super::spelling::{Vocabulary, is_blank, is_digits};
use super::{dates, figures, hints, meanings, mixing, numbers};
use crate::input::validate::quote;

/// A column of sides has no more different values than this.
const SIDES: usize = 4;

pub fn check(sheet: &Sheet, pools: &Pools, report: &mut Report) -> Result<(), SheetError> {
    for (at, values) in sheet.unused() {
        check_marks(sheet, pools, at, &values)?;
        if is_explained(sheet, at, &values) {
            continue;
        }
        let Some([first, second]) = pools.differing(sheet, at, |it| Some(it.to_lowercase())) else {
            continue;
        };
        let name = sheet.name_of(at);
        let flags: Vec<_> = (may_be(sheet, at, &values).iter())
            .map(|field| format!("--column {0}={name} if it is the {0}, ", field.name()))
            .collect();
        let [one, other] = [first, second].map(|row| quote(row.cell(at)));
        let finding = format!(
            "the column {name} is not read, but has {one} on line {} and {other} on line {}, in rows of one order",
            first.line, second.line
        );
        let otherwise = format!("--column ignore={name} if they do belong together");
        let remedy = if !flags.is_empty() {
            flags.concat()
        } else if values.len() == 2 && halves_each_pool(sheet, pools, at, values[0]) {
            format!("--where {name}!={one} if those rows sum up the others, ")
        } else {
            report.warnings.push(format!("{finding}; give {otherwise}"));
            continue;
        };
        return Err(SheetError::invalid(
            second.line,
            format!("{finding}; give {remedy}or {otherwise}"),
        ));
    }
    Ok(())
}

/// Whether the column is one that differs from fill to fill.
fn is_explained(sheet: &Sheet, at: usize, values: &[&str]) -> bool {
    let header = sheet.heading(at);
    let all = |test: fn(&str) -> bool| values.iter().all(|it| test(it));
    let has_digits = all(|it| it.contains(char::is_numeric));
    let is_figure = || {
        hints::FIGURE.is_in(header)
            || (sheet.grid.rows.iter().take(20)).all(|row| figures::is_amount(sheet, row, at))
    };
    let is_chosen = || {
        (sheet.options.filters.iter()).any(|it| sheet.grid.header.columns_named(&it.header) == [at])
    };
    hints::is_incidental(header)
        || is_chosen()
        || Vocabulary("openclose addremove ordertype settled").is_in(header)
        || hints::STATUS.is_in(header)
        || (has_digits && (hints::TIME.is_in(header) || hints::ID.is_in(header)))
        || (has_digits
            && all(|it| it.contains(':') || dates::is_time(it) || dates::resembles_date(it)))
        || (all(numbers::is_number) && is_figure())
        || all(meanings::is_circumstance)
        || (has_digits && are_serial(sheet, values))
}

/// Ids of fills: one for each row, and long or alike but for their digits.
fn are_serial(sheet: &Sheet, values: &[&str]) -> bool {
    let stems: HashSet<_> = values
        .iter()
        .map(|it| it.replace(char::is_numeric, ""))
        .collect();
    let is_long = |it: &&str| it.len() >= 10 && !it.contains(' ');
    let has_stem =
        stems.len() == 1 && values[0].starts_with(char::is_alphabetic) && !values[0].contains(' ');
    sheet.has_one_for_each_row(values) && (has_stem || values.iter().all(is_long))
}

fn lacks(sheet: &Sheet, field: Field) -> bool {
    let is_signed = field == Field::Side && sheet.is_signed;
    !sheet.has(Field::OrderId)
        && !sheet.has(field)
        && !is_signed
        && !mixing::is_waived(sheet, field)
}

/// The fields that the sheet lacks, and that these values could be.
fn may_be(sheet: &Sheet, at: usize, values: &[&str]) -> Vec<Field> {
    let has_words = !values.iter().all(|it| numbers::is_number(it));
    // A first column of 1 and 2 counts the rows.
    let has_codes = at > 0
        && values
            .iter()
            .all(|it| ["-1", "+1", "0", "1", "2"].contains(it));
    let is_named = hints::NAME.is_in(sheet.heading(at)) && values.iter().all(|it| is_digits(it));
    let fits = [
        (
            Field::Side,
            values.len() <= SIDES && (has_words || has_codes),
        ),
        (Field::Symbol, has_words || is_named),
    ];
    let fitting = fits
        .into_iter()
        .filter(|(field, fits)| *fits && lacks(sheet, *field));
    fitting.map(|(field, _)| field).collect()
}

/// Whether in every pool the rows with this cell are worth what the others are, as a summary is.
fn halves_each_pool(sheet: &Sheet, pools: &Pools, at: usize, cell: &str) -> bool {
    pools.rows(sheet).all(|rows| {
        let total = |figure: &dyn Fn(&Row) -> Option<i128>, is_marked: bool| {
            let half = rows
                .iter()
                .filter(|row| (row.cell(at) == cell) == is_marked);
            half.map(|row| figure(row))
                .try_fold(0i128, |sum, it| sum.checked_add(it?))
        };
        let size = |row: &Row| sheet.size(row)?.atoms().try_into().ok();
        let worth = |row: &Row| figures::principal(sheet, row);
        // The price of a summary is rounded.
        let are_near = |(one, other): (i128, i128)| (one - other).abs() <= one / 10_000;
        total(&size, true) == total(&size, false)
            && total(&worth, true)
                .zip(total(&worth, false))
                .is_some_and(are_near)
    })
}

/// A side may be given by which of two columns is filled in, as with Debit and Credit.
fn check_marks(sheet: &Sheet, pools: &Pools, at: usize, values: &[&str]) -> Result<(), SheetError> {
    const SIDED: Vocabulary =
        Vocabulary("debit credit buy sell bought sold paid received soll haben");
    if !lacks(sheet, Field::Side) || !(SIDED.is_in(sheet.heading(at)) || values == ["+"]) {
        return Ok(());
    }
    let is_marked =
        |row: &Row| !is_blank(row.cell(at)) && figures::of(sheet, row.cell(at)) != Some(0);
    let odd = pools.rows(sheet).find_map(|rows| {
        let other = rows
            .iter()
            .find(|row| is_marked(row) != is_marked(rows[0]))?;
        Some((rows[0].line, other.line))
    });
    odd.map_or(Ok(()), |(first, second)| {
        let name = sheet.name_of(at);
        let detail = format!(
            "the column {name} is not read, but may set this row's side apart from that on line {first}; add a column of sides, or give --column ignore={name} if they are of one side"
        );
        Err(SheetError::invalid(second, detail))
    })
}
