//! Refuses a sheet in which some rows sum up the fills beside them, and no known word says so.
//!
//! Fills of 100, 100 and 200 are common, so a sum alone shows nothing. Its price has to be the
//! average too, and something has to set it apart.

use foldhash::HashMap;

use super::field::Field;
use super::labels::is_total_word;
use super::pools::Pools;
use super::report::{Report, SheetError};
use super::row::Row;
use super::rows::Sheet;
use super::{figures, hints, numbers, totals};
use crate::input::validate::quote;
use crate::model::{Amount, Price, Quantity};

/// A row with the quantity and the average price of those just after or before it.
struct Sum<'a> {
    row: &'a Row,
    /// The first and the last of those.
    parts: [&'a Row; 2],
    count: usize,
    /// Its price is not that of both of these.
    is_average: bool,
    is_of_whole_pool: bool,
}

pub fn check(sheet: &Sheet, pools: &Pools, report: &mut Report) -> Result<(), SheetError> {
    let pools = pools.rows(sheet).filter(|rows| rows.len() > 1);
    let sums: Vec<_> = pools
        .filter_map(|rows| sums(sheet, &rows))
        .flatten()
        .collect();
    if sums.iter().all(|it| it.count == 1) {
        return Ok(());
    }
    let columns = &sheet.grid.columns;
    let mut markers = columns
        .unused()
        .into_iter()
        .chain(columns.get(Field::ExecId));
    if let Some((at, sum)) = markers.find_map(|at| Some((at, marked_by(sheet, at, &sums)?))) {
        let (name, cell) = (sheet.name_of(at), quote(sum.row.cell(at)));
        return Err(refusal(
            sum,
            &format!(
                "leave such rows out with --where {name}!={cell}, or if they are fills give --column ignore={name}"
            ),
        ));
    }
    let is_suspect = |it: &&Sum| it.is_average && it.is_of_whole_pool && !has_own_marks(sheet, it);
    for sum in sums
        .iter()
        .filter(is_suspect)
        .filter(|_| sheet.seeks(Field::ExecId))
    {
        // A price with more decimals than the market's can only be an average.
        let decimals = |row| {
            Some(
                sheet
                    .figure(sheet.text(row, Field::Price))?
                    .to_string()
                    .split_once('.')?
                    .1
                    .len(),
            )
        };
        if decimals(sum.row)
            > sum
                .parts
                .into_iter()
                .map(decimals)
                .max()
                .flatten()
                .max(Some(2))
        {
            return Err(refusal(
                sum,
                "remove it, or if every row is a fill give --column exec_id=",
            ));
        }
        report.warnings.push(format!("line {} is read as a fill, though it has the sum and the average price of its order's other rows; if it is their total, remove it", sum.row.line));
    }
    Ok(())
}

/// Whether the row has a time or an id that neither of its parts has, as a fill of its own would.
fn has_own_marks(sheet: &Sheet, Sum { row, parts, .. }: &Sum) -> bool {
    let is_mark = |at: &usize| {
        row.cell(*at).contains(':')
            || (hints::ID.is_in(sheet.heading(*at)) && !row.cell(*at).is_empty())
    };
    (0..sheet.grid.header.width())
        .filter(is_mark)
        .any(|at| parts.iter().all(|it| it.cell(at) != row.cell(at)))
}

fn refusal(
    Sum {
        row,
        parts: [first, last],
        ..
    }: &Sum,
    remedy: &str,
) -> SheetError {
    let detail = format!(
        "the row is the sum of those on lines {} to {}, at their average price, and would count them twice; {remedy}",
        first.line, last.line
    );
    SheetError::invalid(row.line, detail)
}

/// A sum whose cell in a column is one that only sums have.
fn marked_by<'a>(sheet: &Sheet, at: usize, sums: &'a [Sum<'a>]) -> Option<&'a Sum<'a>> {
    let header = sheet.heading(at);
    let is_marked = |sum: &&Sum| {
        let (own, [first, last]) = (sum.row.cell(at), sum.parts.map(|it| it.cell(at)));
        let is_word = first == last
            && (!hints::is_incidental(header)
                || totals::SUMMARY_WORDS.is_in(own)
                || is_total_word(own))
            && !numbers::is_number(own)
            && !own.contains(':');
        own != first && own != last && ((own.is_empty() && !hints::REMARK.is_in(header)) || is_word)
    };
    let mut marked = HashMap::<_, Vec<&Sum>>::default();
    for sum in sums.iter().filter(is_marked) {
        marked.entry(sum.row.cell(at)).or_default().push(sum);
    }
    let mut counts = HashMap::<_, usize>::default();
    for row in sheet
        .grid
        .rows
        .iter()
        .filter(|row| marked.contains_key(row.cell(at)))
    {
        *counts.entry(row.cell(at)).or_default() += 1;
    }
    let is_convincing = |(cell, sums): &(&str, Vec<&Sum>)| {
        let several = sums.iter().filter(|it| it.count > 1);
        let is_hinted = hints::KIND.is_in(header)
            || totals::SUMMARY_WORDS.is_in(cell)
            || is_total_word(cell)
            || (cell.is_empty() && (hints::ID.is_in(header) || hints::TIME.is_in(header)));
        counts[cell] == sums.len()
            && (is_hinted || several.clone().count() > 1 || several.clone().any(|it| it.is_average))
    };
    let found = marked
        .into_iter()
        .filter(is_convincing)
        .flat_map(|(_, sums)| sums);
    found.filter(|it| it.count > 1).min_by_key(|it| it.row.line)
}

/// `None` if some row's figures cannot be read, which its own fault will say.
fn sums<'a>(sheet: &Sheet, rows: &[&'a Row]) -> Option<Vec<Sum<'a>>> {
    let fills = rows.iter().map(|row| {
        Some((
            Price::from_atoms(figures::price(sheet, row)?),
            sheet.size(row).filter(|it| !it.is_zero())?,
        ))
    });
    let fills: Vec<_> = fills.collect::<Option<_>>()?;
    let mut running = vec![(Quantity::ZERO, Amount::ZERO)];
    for (at, (price, size)) in fills.iter().enumerate() {
        running.push((
            Quantity::total([running[at].0, *size])?,
            running[at].1 + *price * *size,
        ));
    }
    let place = |atoms: Option<u128>| {
        running
            .binary_search_by_key(&atoms?, |it| it.0.atoms())
            .ok()
    };
    let sum = |at: usize| {
        let (price, size) = fills[at];
        let after =
            place(running[at + 1].0.atoms().checked_add(size.atoms())).map(|end| (at + 1, end));
        let before =
            place(running[at].0.atoms().checked_sub(size.atoms())).map(|start| (start, at));
        let has_price = |(start, end): &(usize, usize)| {
            let notional = running[*end].1 - running[*start].1;
            (2..=Price::DECIMALS).any(|decimals| notional.average(size, decimals) == price)
        };
        let (start, end) = after
            .into_iter()
            .chain(before)
            .filter(has_price)
            .max_by_key(|(start, end)| end - start)?;
        Some(Sum {
            row: rows[at],
            parts: [rows[start], rows[end - 1]],
            count: end - start,
            is_average: fills[start].0 != price || fills[end - 1].0 != price,
            is_of_whole_pool: end - start + 1 == rows.len(),
        })
    };
    Some((0..rows.len()).filter_map(sum).collect())
}
