//! What a phrase such as "Bought 10 ACME 50 Call" says of the instrument.

use super::dates;
use super::field::Field;
use super::meanings::{self, Transaction};
use super::pools::Pools;
use super::report::SheetError;
use super::rows::Sheet;
use super::spelling::{is_digits, words};
use crate::input::validate::quote;

/// Fails if a column that gives the side or the kind of each row also names two instruments in one pool.
pub fn check(sheet: &Sheet, pools: &Pools) -> Result<(), SheetError> {
    if sheet.has(Field::OrderId) || sheet.options.settles(Field::Symbol) {
        return Ok(());
    }
    let columns = &sheet.grid.columns;
    for &at in [Field::Side, Field::Transaction]
        .iter()
        .flat_map(|it| columns.all(*it))
    {
        let instrument = |cell: &str| match sheet.has(Field::Symbol) {
            _ if meanings::put_or_call(cell).is_some() && cell.len() > 2 => Some(words(cell)),
            true => contract(cell),
            false => Some(subject(cell))
                .filter(|it| !it.is_empty() && sheet.options.meaning(cell).is_none()),
        };
        if !sheet
            .values(at)
            .into_iter()
            .any(|it| instrument(it).is_some())
        {
            continue;
        }
        if let Some([first, second]) = pools.differing(sheet, at, instrument) {
            let (name, own) = (sheet.name_of(at), columns.get(Field::Symbol));
            let own = own.map(|at| sheet.name_of(at)).unwrap_or_default();
            let remedy = match columns.get(Field::Side) == Some(at) {
                true => "add a column that names each in full".into(),
                false => format!("give --column symbol={name} if it names them"),
            };
            let detail = format!(
                "{} here and {} on line {} seem to be two instruments, in rows that would be taken together; {remedy}, or give --column symbol={own} if they are one",
                quote(second.cell(at)),
                quote(first.cell(at)),
                first.line
            );
            return Err(SheetError::invalid(second.line, detail));
        }
    }
    Ok(())
}

/// The words of a phrase without its side, and without the quantity and price that differ from fill to fill.
fn subject(cell: &str) -> Vec<String> {
    let mut all = words(cell.split('@').next().unwrap_or(cell));
    if matches!(meanings::transaction(cell), Some(Transaction::Sided(_))) {
        all.retain(|it| !meanings::is_only_side(it) && it != "transaction");
        all.drain(..usize::from(all.first().is_some_and(|it| is_digits(it))));
    } else if meanings::is_only_side(cell) {
        all.clear();
    }
    all
}

/// The words of a cell that names an option or a future, such as "ESH7", "MAR 26" or "50 Call".
pub fn contract(cell: &str) -> Option<Vec<String>> {
    let all = subject(cell);
    let is_code = |word: &String| {
        let stem = word.trim_end_matches(|it: char| it.is_ascii_digit());
        let digits = word.len() - stem.len();
        let is_future = (1..=2).contains(&digits)
            && (3..=5).contains(&stem.len())
            && stem.ends_with(|it| "fghjkmnquvxz".contains(it));
        let is_option = digits > 0
            && stem
                .strip_suffix(['c', 'p'])
                .is_some_and(|it| it.bytes().rev().take_while(u8::is_ascii_digit).count() == 6);
        is_option
            || (digits > 0 && stem.len() == 3 && dates::is_month(stem))
            || (is_future && all.len() == 1 && !cell.contains(char::is_lowercase))
    };
    let is_series = |word: &String| {
        ["call", "put"].contains(&&**word) || (word.len() == 3 && dates::is_month(word))
    };
    let ends_as_option = matches!(&all[..], [_, .., strike, last] if is_digits(strike) && ["c", "p"].contains(&&**last));
    let has_figure = cell.contains(char::is_numeric) && !cell.contains(':');
    (has_figure && (ends_as_option || all.iter().any(|it| is_code(it) || is_series(it))))
        .then_some(all)
}
