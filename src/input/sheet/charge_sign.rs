//! Whether a sheet writes the charges that are paid as positive or as negative.

use super::field::Field;
use super::options::ChargeSign;
use super::report::SheetError;
use super::row::Row;
use super::rows::Sheet;
use super::{figures, hints};
use crate::model::Side;

/// How many cells of these columns are above zero, and how many below.
pub fn signs(sheet: &Sheet, columns: &[usize]) -> [usize; 2] {
    let cells = sheet
        .grid
        .rows
        .iter()
        .flat_map(|row| columns.iter().map(|at| row.cell(*at)));
    let figures = cells.filter_map(|it| figures::of(sheet, it));
    figures.fold([0, 0], |[above, below], it| {
        [above + usize::from(it > 0), below + usize::from(it < 0)]
    })
}

/// The sign that nearly all commissions have, or else nearly all charges. Rebates are the rarer.
pub fn usual_sign(sheet: &Sheet, columns: &[(Field, usize)]) -> Result<ChargeSign, SheetError> {
    let all: Vec<_> = columns.iter().map(|(_, at)| *at).collect();
    let counts = [sheet.grid.columns.all(Field::Commission), &all].map(|it| signs(sheet, it));
    match counts
        .into_iter()
        .find(|it| *it != [0, 0])
        .unwrap_or_default()
    {
        [above, below] if above >= 3 * below => Ok(ChargeSign::Positive),
        [above, below] if below >= 3 * above => Ok(ChargeSign::Negative),
        _ => {
            let names: Vec<_> = all.iter().map(|at| sheet.name_of(*at)).collect();
            let detail = format!(
                "the charges under {} have both signs, and no net amount shows which is paid; give --charge-sign positive, negative or either",
                names.join(" and ")
            );
            Err(SheetError::invalid(sheet.grid.header.line, detail))
        }
    }
}

/// The sign under which the charges lead from each row's principal to an amount in another column.
pub fn sign_by_net_amount(sheet: &Sheet, columns: &[(Field, usize)]) -> Option<ChargeSign> {
    let is_amount = |at: &usize| !columns.is_empty() && hints::AMOUNT.is_in(sheet.heading(*at));
    let fits = |net: usize, sign: ChargeSign| {
        let gap = |row: &Row| {
            let written = columns
                .iter()
                .filter_map(|(_, at)| figures::of(sheet, row.cell(*at)));
            let charged: i128 = written.map(|it| sign.paid(it)).sum();
            // Rounding to cents hides a smaller charge.
            (charged.abs() > figures::CENT)
                .then_some((charges_shown(sheet, row, net)? - charged).abs())
        };
        let mut gaps = sheet.grid.rows.iter().filter_map(gap).peekable();
        gaps.peek().is_some() && gaps.all(|it| it <= figures::CENT)
    };
    let signs = [
        ChargeSign::Positive,
        ChargeSign::Negative,
        ChargeSign::Either,
    ];
    let mut amounts = sheet.grid.columns.unused().into_iter().filter(is_amount);
    amounts.find_map(|net| signs.into_iter().find(|sign| fits(net, *sign)))
}

/// What a row's net amount leaves for charges.
pub fn charges_shown(sheet: &Sheet, row: &Row, net: usize) -> Option<i128> {
    let above = figures::of(sheet, row.cell(net))?.abs() - figures::principal(sheet, row)?;
    Some(if sheet.side(row).ok()?? == Side::Buy {
        above
    } else {
        -above
    })
}
