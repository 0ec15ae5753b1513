//! Finds the fields of a sheet of fills whose headers are not known, by what their cells hold.

use super::columns::Evidence;
use super::field::{CHARGES, Field};
use super::meanings::{self, Status, Transaction};
use super::pools::Pools;
use super::row::Row;
use super::rows::Sheet;
use super::spelling::{is_blank, is_digits, letters, words};
use super::{dates, hints, numbers};
use crate::model::Side;

/// Finds the columns that say whether a row is a trade, and on which side.
pub fn find_kinds(sheet: &mut Sheet) {
    if let Some(at) = side_column(sheet) {
        sheet.take(Field::Side, at);
    }
    for (field, holds) in [
        (Field::Status, holds_statuses as Test),
        (Field::Transaction, holds_transactions),
    ] {
        let found = columns_that(sheet, holds).into_iter();
        for at in found.filter(|_| !sheet.options.settles(field)) {
            let has_sides = sheet
                .values(at)
                .iter()
                .any(|it| matches!(sheet.transaction(it), Some(Transaction::Sided(_))));
            sheet.take(
                if has_sides && sheet.seeks(Field::Side) {
                    Field::Side
                } else {
                    field
                },
                at,
            );
        }
    }
}

/// Finds the columns that tell trades apart, and returns the pools that these leave.
pub fn find_orders(sheet: &mut Sheet) -> Pools {
    sheet.is_signed =
        !sheet.has(Field::Side) && sheet.grid.rows.iter().any(|it| sheet.is_negative(it));
    let certain = [
        (Field::Symbol, holds_instruments as Test),
        (Field::PutOrCall, holds_puts_and_calls),
        (Field::BlockAccount, holds_block_accounts),
    ];
    for (field, holds) in certain {
        if let Some(at) = sheet
            .seeks(field)
            .then(|| columns_that(sheet, holds))
            .and_then(|it| it.first().copied())
        {
            sheet.take(field, at);
        }
    }
    find_traded_currency(sheet);
    // These change an order's key, and so the ties between its accounts. They are taken only if needed.
    let mut pools = Pools::of(sheet);
    let finders = [
        (Field::TradeDate, date_column as Finder),
        (Field::OrderId, order_column),
        (Field::Currency, currency_column),
    ];
    for (field, find) in finders {
        if let Some(at) = sheet.seeks(field).then(|| find(sheet, &pools)).flatten() {
            sheet.take(field, at);
            sheet.learn_notation(&[]);
            pools = Pools::of(sheet);
        }
    }
    pools
}

type Test = fn(&Sheet, usize, &[&str]) -> bool;
type Finder = fn(&Sheet, &Pools) -> Option<usize>;

fn columns_that(sheet: &Sheet, holds: Test) -> Vec<usize> {
    let unused = sheet.unused().into_iter();
    unused
        .filter(|(at, values)| holds(sheet, *at, values))
        .map(|(at, _)| at)
        .collect()
}

fn is_full(sheet: &Sheet, at: usize) -> bool {
    sheet.grid.rows.iter().all(|row| !is_blank(row.cell(at)))
}

/// The column that gives most trades a side, if it does better than one that its header made the side.
fn side_column(sheet: &Sheet) -> Option<usize> {
    if sheet.options.settles(Field::Side) {
        return None;
    }
    let is_priced = |row: &&Row| {
        [Field::Price, Field::Quantity]
            .iter()
            .all(|it| !is_blank(sheet.text(row, *it)))
    };
    let cells = |at| {
        sheet
            .grid
            .rows
            .iter()
            .filter(is_priced)
            .map(move |row| row.cell(at))
    };
    let sided = |at| cells(at).filter(|it| sheet.side_in(it).is_some()).count();
    let holds_sides = |(at, values): &(usize, Vec<&str>)| {
        let header = sheet.heading(*at);
        let has_words = values
            .iter()
            .any(|it| matches!(sheet.transaction(it), Some(Transaction::Sided(_))));
        let codes: Vec<_> = values
            .iter()
            .filter(|it| !is_digits(it))
            .filter_map(|it| meanings::side_code(it))
            .collect();
        let has_both = codes.contains(&Side::Buy)
            && codes.contains(&Side::Sell)
            && codes.len() == values.len();
        let has_codes = has_both
            || (!codes.is_empty()
                && (hints::SIDE.is_in(header) || hints::KIND.is_in(header))
                && !values.iter().any(|it| letters(it) == "long"));
        let is_unknown = |it: &&str| sheet.side_in(it).is_none() && sheet.transaction(it).is_none();

        let is_understood = || match hints::REMARK.is_in(header) {
            true => {
                sided(*at) == cells(*at).count()
                    && values.iter().all(|it| meanings::is_only_side(it))
            }
            false => cells(*at).filter(is_unknown).count() * 2 <= cells(*at).count(),
        };
        (has_words || has_codes) && !hints::CIRCUMSTANCE.is_in(header) && is_understood()
    };
    let candidates = sheet.unused().into_iter().filter(holds_sides);
    let best = candidates
        .min_by_key(|(at, values)| (usize::MAX - sided(*at), values.len(), *at))?
        .0;
    (sided(best) > sheet.grid.columns.get(Field::Side).map_or(0, sided)).then_some(best)
}

fn holds_statuses(sheet: &Sheet, at: usize, values: &[&str]) -> bool {
    let header = sheet.heading(at);
    let status = |cell: &&str| {
        (cell.len() > 1 && words(cell).len() <= 3).then(|| meanings::status(cell, false))?
    };
    let statuses: Vec<_> = values.iter().filter_map(status).collect();
    let has = |wanted: &[Status]| statuses.iter().any(|it| wanted.contains(it));
    let is_filled = values
        .iter()
        .any(|it| ["filled", "executed"].contains(&&*letters(it)));
    let is_telling = has(&[Status::Unfilled, Status::Cancelled, Status::Reversal])
        || (is_filled && values.len() > 1);
    let is_hinted = hints::STATUS.is_in(header) && !hints::OTHER_DATE.is_in(header);
    let is_plain = is_hinted
        || (statuses.len() == values.len()
            && has(&[Status::Filled, Status::PartlyFilled, Status::Booked])
            && is_full(sheet, at));
    // Words that are not known are then asked about.
    let is_named =
        hints::names_status(header) || ["filled", "executed"].contains(&&*letters(header));
    let has_choices = values.len() > 1 && !values.iter().any(|it| it.contains(char::is_numeric));
    (is_named && has_choices) || (is_telling && is_plain && !hints::is_incidental(header))
}

fn holds_transactions(sheet: &Sheet, at: usize, values: &[&str]) -> bool {
    let header = sheet.heading(at);
    let kinds: Vec<_> = values.iter().map(|it| sheet.transaction(it)).collect();
    let is_hinted = hints::KIND.is_in(header);
    let is_short_reversal = |(cell, kind): (&&str, &Option<_>)| {
        *kind == Some(Transaction::Reversal) && words(cell).len() <= 2
    };
    let is_telling = values.iter().any(|it| meanings::is_only_no_trade(it))
        || values.iter().zip(&kinds).any(is_short_reversal)
        || (kinds.contains(&Some(Transaction::Trade))
            && (kinds.contains(&Some(Transaction::Order))
                || kinds.contains(&Some(Transaction::NoTrade))
                || (is_hinted && kinds.contains(&None))));
    // Beside "Buy", another short word is another kind of transaction.
    let has_others = kinds
        .iter()
        .any(|it| matches!(it, Some(Transaction::Sided(_))))
        && (kinds.contains(&None) || kinds.contains(&Some(Transaction::Reversal)))
        && sheet.has(Field::Side)
        && (is_hinted || values.iter().all(|it| words(it).len() <= 2))
        && values.iter().any(|it| meanings::is_only_side(it));

    let is_named = values.iter().any(|it| sheet.options.meaning(it).is_some());
    let is_other = hints::is_incidental(header)
        || hints::names_instrument(header)
        || hints::CHARGE.is_in(header);
    is_named || ((is_telling || has_others) && !is_other && (is_hinted || is_full(sheet, at)))
}

fn holds_instruments(sheet: &Sheet, at: usize, values: &[&str]) -> bool {
    let header = sheet.heading(at);
    let are_figures =
        values.iter().all(|it| numbers::is_number(it)) && !values.iter().all(|it| is_digits(it));
    let is_hinted = hints::names_instrument(header) && !are_figures;
    (is_hinted || values.iter().all(|it| is_isin(it) || is_pair(it))) && is_full(sheet, at)
}

fn holds_puts_and_calls(sheet: &Sheet, at: usize, values: &[&str]) -> bool {
    let is_option = |it: &&&str| meanings::put_or_call(it).is_some();
    let has_words = values.iter().filter(is_option).any(|it| it.len() > 2);
    // Beside no strike, C and P could be anything.
    let has_codes = sheet.has(Field::Strike) && values.iter().all(|it| is_option(&it));
    (has_words || has_codes) && !hints::is_incidental(sheet.heading(at))
}

fn holds_block_accounts(sheet: &Sheet, at: usize, _: &[&str]) -> bool {
    const HEADERS: [&str; 8] = [
        "scheme",
        "account",
        "accountid",
        "accountno",
        "accountnumber",
        "acct",
        "masteraccount",
        "口座",
    ];
    sheet.options.has_schemes && HEADERS.contains(&&*letters(sheet.heading(at)))
}

/// Digits alone are a date only under a header that says so.
pub fn holds_dates(header: &str, values: &[&str]) -> bool {
    let is_hinted = hints::TIME.is_in(header) || hints::OTHER_DATE.is_in(header);
    let is_plain = |it: &str| {
        !numbers::is_number(it)
            || (it.len() == 8 && it.starts_with("20") && !hints::ID.is_in(header))
    };
    let is_clock = |it: &str| dates::is_time(it) && !letters(header).contains("dat") && is_hinted;
    let dated = values
        .iter()
        .filter(|it| dates::is_date(it) && !is_clock(it) && (is_hinted || is_plain(it)))
        .count();
    dated * 2 > values.len()
        && !hints::REMARK.is_in(header)
        && (is_hinted || !hints::ID.is_in(header))
}

fn date_column(sheet: &Sheet, pools: &Pools) -> Option<usize> {
    let mut dated = sheet.unused();
    dated.retain(|(at, values)| {
        holds_dates(sheet.heading(*at), values) && !hints::OTHER_DATE.is_in(sheet.heading(*at))
    });
    let rank = |(at, _): &&(usize, _)| {
        let header = letters(sheet.heading(*at));
        let is_of_trade = ["exec", "fill", "trad", "trans", "deal"]
            .iter()
            .any(|it| header.contains(it));
        (
            !is_of_trade,
            hints::CLERICAL_DATE.is_in(sheet.heading(*at)),
            !is_full(sheet, *at),
        )
    };
    let at = dated.iter().min_by_key(rank)?.0;
    pools
        .differing(sheet, at, |it| Some(day(sheet, it)))
        .map(|_| at)
}

/// What two cells have in common if they are of one day.
pub fn day(sheet: &Sheet, cell: &str) -> String {
    sheet
        .date_in(cell)
        .map_or_else(|_| dates::without_time(cell), |it| it.to_string())
}

fn order_column(sheet: &Sheet, pools: &Pools) -> Option<usize> {
    let mut unused = sheet.grid.columns.unused().into_iter();
    unused.find(|at| {
        hints::names_order(sheet.heading(*at))
            && is_full(sheet, *at)
            && pools.differing(sheet, *at, Some).is_some()
    })
}

pub fn holds_currencies(header: &str, values: &[&str]) -> bool {
    let is_of_something_else = hints::CHARGE.is_in(header)
        || hints::OTHER_DATE.is_in(header)
        || hints::REMARK.is_in(header);
    !is_of_something_else
        && values
            .iter()
            .all(|it| numbers::is_currency(&it.to_uppercase()))
}

fn currency_column(sheet: &Sheet, pools: &Pools) -> Option<usize> {
    // A charge that names its currency is added only to an order that is known to have the same.
    let is_charged = CHARGES.iter().any(|it| sheet.has(*it));
    let mut found = currency_columns(sheet);
    found.sort_by_key(|at| !is_of_price(sheet, *at));
    (found.into_iter()).find(|at| {
        (is_charged && is_of_price(sheet, *at))
            || (!hints::is_incidental(sheet.heading(*at))
                && pools.differing(sheet, *at, Some).is_some())
    })
}

/// The unused columns of currencies.
pub fn currency_columns(sheet: &Sheet) -> Vec<usize> {
    columns_that(sheet, |sheet, at, values| {
        holds_currencies(sheet.heading(at), values)
    })
}

fn is_of_price(sheet: &Sheet, at: usize) -> bool {
    let header = letters(sheet.heading(at));
    ["price", "quote", "instrument", "primary"]
        .iter()
        .any(|it| header.contains(it))
}

/// With no symbol, a Currency beside another Quote Currency is what was traded.
fn find_traded_currency(sheet: &mut Sheet) {
    let traded = sheet
        .grid
        .columns
        .get(Field::Currency)
        .filter(|_| sheet.seeks(Field::Symbol) && !sheet.options.settles(Field::Currency));
    let Some(traded) = traded else { return };
    let is_quote = |at: &usize| {
        is_of_price(sheet, *at)
            && sheet
                .grid
                .rows
                .iter()
                .all(|row| row.cell(*at) != row.cell(traded))
    };
    if let Some(quote) = currency_columns(sheet).into_iter().find(is_quote) {
        sheet.take(Field::Currency, quote);
        sheet.take(Field::Symbol, traded);
    }
}

/// Whether the field's column was found by its cells, or by the signs of the quantities.
pub fn is_inferred(sheet: &Sheet, field: Field) -> bool {
    sheet
        .grid
        .columns
        .evidence(field)
        .is_none_or(|it| it == Evidence::Cells)
}

pub fn is_isin(cell: &str) -> bool {
    let bytes = cell.as_bytes();
    if bytes.len() != 12
        || !bytes[..2].iter().all(u8::is_ascii_uppercase)
        || !bytes.iter().all(u8::is_ascii_alphanumeric)
    {
        return false;
    }
    // Its last digit checks the others, with letters as 10 to 35, by Luhn's rule.
    let digits: String = cell
        .chars()
        .filter_map(|it| it.to_digit(36))
        .map(|it| it.to_string())
        .collect();
    let weighed = (digits.bytes().rev().zip([1, 2].into_iter().cycle()))
        .map(|(digit, weight)| u32::from(digit - b'0') * weight);
    weighed.map(|it| it / 10 + it % 10).sum::<u32>() % 10 == 0
}

/// As `BTC-USD` or `EUR/JPY`.
pub fn is_pair(cell: &str) -> bool {
    let is_code =
        |it: &str| (2..=10).contains(&it.len()) && it.bytes().all(|it| it.is_ascii_uppercase());
    cell.split_once(['-', '/', '_'])
        .is_some_and(|(base, quote)| {
            is_code(base)
                && is_code(quote)
                && (numbers::is_currency(base) || numbers::is_currency(quote))
        })
}
