//! Refuses to pool rows that an unused column tells apart.

use foldhash::HashMap;

use super::descriptions::contract;
use super::field::Field;
use super::inference::{self, is_isin, is_pair};
use super::meanings::{self, Transaction};
use super::pools::Pools;
use super::report::SheetError;
use super::row::Row;
use super::rows::Sheet;
use super::spelling::{Vocabulary, is_blank, is_digits, letters};
use super::{dates, figures, hints, numbers};
use crate::input::validate::quote;
use crate::model::Side;

/// Pairs of words that may be the two sides, though it is not certain which is which.
const OPPOSITES: [[&str; 2]; 10] = [
    ["entry", "exit"],
    ["long", "short"],
    ["bid", "ask"],
    ["bid", "offer"],
    ["debit", "credit"],
    ["in", "out"],
    ["c", "v"],
    ["k", "v"],
    ["a", "v"],
    ["p", "s"],
];

/// Two rows that would be pooled, and the field that their column may be.
type Finding<'a> = ([&'a Row; 2], Field);

pub fn check(sheet: &Sheet, pools: &Pools) -> Result<(), SheetError> {
    let mut unused = sheet.unused();
    // Venues go with instruments, so the column that names those is to be found first.
    unused.sort_by_key(|(_, values)| values.iter().any(|it| meanings::is_circumstance(it)));
    let columns = || {
        unused.iter().map(|(at, values)| Column {
            sheet,
            pools,
            at: *at,
            header: sheet.heading(*at),
            values,
        })
    };
    let tests = [
        Column::sides,
        Column::dates,
        Column::instruments,
        Column::currencies,
        Column::orders,
        Column::prices_apart,
    ];
    let found = tests.iter().find_map(|test| {
        columns().find_map(|column| {
            Some((
                column.at,
                test(&column).filter(|(_, field)| !is_waived(sheet, *field))?,
            ))
        })
    });
    found.map_or(Ok(()), |(at, (rows, field))| {
        Err(refusal(sheet, at, rows, field))
    })
}

/// With `--column FIELD=` the user has asked to pool across that field.
pub fn is_waived(sheet: &Sheet, field: Field) -> bool {
    sheet.options.settles(field) && !sheet.has(field)
}

pub fn refusal(sheet: &Sheet, at: usize, [first, second]: [&Row; 2], field: Field) -> SheetError {
    let (name, field) = (sheet.name_of(at), field.name());
    let detail = format!(
        "the column {name} is not read, but has {} here and {} on line {}, in rows that would be taken together; give --column {field}={name} if it is the {field}, or --column ignore={name} if they do belong together",
        quote(second.cell(at)),
        quote(first.cell(at)),
        first.line
    );
    SheetError::invalid(second.line, detail)
}

struct Column<'a> {
    sheet: &'a Sheet<'a>,
    pools: &'a Pools,
    at: usize,
    header: &'a str,
    values: &'a [&'a str],
}

impl<'a> Column<'a> {
    fn differs<T: PartialEq>(
        &self,
        field: Field,
        meaning: impl Fn(&'a str) -> Option<T>,
    ) -> Option<Finding<'a>> {
        // Where none of the sample has a meaning, the rest is not worth reading.
        self.values.iter().find_map(|it| meaning(it))?;
        Some((self.pools.differing(self.sheet, self.at, meaning)?, field))
    }

    fn differs_if(&self, holds: bool, field: Field) -> Option<Finding<'a>> {
        holds.then(|| self.differs(field, |it| Some(it.to_lowercase())))?
    }

    fn all(&self, test: impl Fn(&str) -> bool) -> bool {
        self.values.iter().all(|it| test(it))
    }

    fn sides(&self) -> Option<Finding<'a>> {
        let Self { sheet, header, .. } = *self;
        // "Buy more later" is a remark, and "Bought 100" is not.
        let is_remark = |cell: &str| {
            hints::REMARK.is_in(header)
                && !meanings::is_only_side(cell)
                && !cell
                    .split_whitespace()
                    .nth(1)
                    .is_some_and(numbers::is_number)
        };
        let is_buy = |cell| match sheet.transaction(cell) {
            Some(Transaction::Sided(side)) if !is_remark(cell) => Some(side == Side::Buy),
            _ => None,
        };
        if sheet.has(Field::Side) || sheet.is_signed {
            return (!hints::is_incidental(header)).then(|| self.differs(Field::Side, is_buy))?;
        }
        let plain: Vec<_> = self.values.iter().map(|it| letters(it)).collect();
        let has_opposites = OPPOSITES
            .iter()
            .any(|pair| pair.iter().all(|word| plain.iter().any(|it| it == word)));
        let is_unknown =
            |it: &&str| sheet.transaction(it).is_none() && !meanings::is_circumstance(it);
        let is_hinted =
            (hints::SIDE.is_in(header) && self.values.len() <= 4 && !hints::FIGURE.is_in(header))
                || (hints::KIND.is_in(header)
                    && self.values.iter().any(is_unknown)
                    && !hints::ID.is_in(header)
                    && !hints::TIME.is_in(header)
                    && !self.all(numbers::is_number));
        let is_flag = Vocabulary("buyer seller").is_in(header)
            && self.all(|it| Vocabulary("true false yes no y n 0 1").has(&letters(it)));
        let is_cash = || {
            sheet
                .grid
                .rows
                .iter()
                .take(20)
                .all(|row| figures::is_amount(sheet, row, self.at))
        };
        (self.differs(Field::Side, is_buy))
            .or_else(|| {
                self.differs_if(
                    is_flag || ((has_opposites || is_hinted) && !hints::is_incidental(header)),
                    Field::Side,
                )
            })
            .or_else(|| {
                is_cash()
                    .then(|| self.differs(Field::Side, |it| Some(figures::of(sheet, it)? < 0)))?
            })
    }

    fn dates(&self) -> Option<Finding<'a>> {
        let Self { sheet, header, .. } = *self;
        let field = match sheet.has(Field::TradeDate) || hints::EXPIRY.is_in(header) {
            true => Field::Maturity,
            false => Field::TradeDate,
        };
        // A clock runs past midnight within one trade date.
        let is_clock = self.all(|it| it.contains(':') || (is_digits(it) && it.len() >= 10));
        let is_harmless = hints::CLERICAL_DATE.is_in(header) || hints::is_incidental(header);
        let is_dated = inference::holds_dates(header, self.values);
        // A date with no year cannot be read, and still tells days apart.
        let has_days = hints::TIME.is_in(header)
            && self.all(|it| {
                dates::without_time(it)
                    .split(['/', '-', ' '])
                    .filter(|it| !it.is_empty())
                    .count()
                    >= 2
                    && it.contains(char::is_numeric)
            });
        let is_telling = match field {
            Field::Maturity if hints::EXPIRY.is_in(header) => {
                !is_clock && !hints::ORDER.is_in(header)
            }
            Field::Maturity => {
                is_dated && !is_clock && !is_harmless && !hints::OTHER_DATE.is_in(header)
            }
            _ => {
                let resembles = !hints::ID.is_in(header)
                    && self.all(|it| dates::resembles_date(it) && !dates::is_time(it));
                (is_dated || has_days || resembles) && !is_harmless
            }
        };
        is_telling.then(|| self.differs(field, |it| Some(inference::day(sheet, it))))?
    }

    fn instruments(&self) -> Option<Finding<'a>> {
        let Self { sheet, header, .. } = *self;
        let is_unnamed = !sheet.has(Field::Symbol) && !sheet.has(Field::OrderId);
        let is_open = !hints::is_incidental(header) && !hints::FIGURE.is_in(header);

        let is_ticker = |it: &str| {
            (2..=8).contains(&it.len())
                && it.bytes().all(|it| it.is_ascii_uppercase() || it == b'.')
        };
        let is_name = |it: &str| !it.contains(char::is_numeric) && hints::NAME.is_in(header);
        let has_names = is_unnamed
            && is_open
            && self.all(|it| (is_ticker(it) || is_name(it)) && sheet.transaction(it).is_none())
            && !self.values.iter().any(|it| meanings::is_circumstance(it));
        let is_hinted = hints::names_instrument(header) && !hints::FIGURE.is_in(header);
        let has_puts_and_calls =
            is_open && self.values.len() == 2 && self.all(|it| meanings::put_or_call(it).is_some());
        (self.differs_if(
            is_hinted || has_names || self.all(|it| is_isin(it) || is_pair(it)),
            Field::Symbol,
        ))
        .or_else(|| {
            self.differs_if(
                Vocabulary("strike* exercise ejercicio exercice *行权 *행사").is_in(header),
                Field::Strike,
            )
        })
        .or_else(|| self.differs_if(has_puts_and_calls, Field::PutOrCall))
        .or_else(|| {
            (is_open && !hints::ID.is_in(header) && !hints::TIME.is_in(header))
                .then(|| self.differs(Field::Symbol, contract))?
        })
    }

    fn currencies(&self) -> Option<Finding<'a>> {
        let Self { sheet, header, .. } = *self;
        let is_read =
            inference::holds_currencies(header, self.values) && !hints::is_incidental(header);
        // With no better column, that of the account or of the settlement may be the price's.
        let is_only_one = !sheet.has(Field::Currency)
            && !hints::REMARK.is_in(header)
            && !hints::CHARGE.is_in(header)
            && (self.all(numbers::names_currency)
                || (hints::CURRENCY.is_in(header)
                    && self.all(|it| !it.contains(char::is_numeric))));
        self.differs_if(is_read || is_only_one, Field::Currency)
    }

    /// An id that some rows share is no fill's, and one that no two pools share may be an order's.
    fn orders(&self) -> Option<Finding<'a>> {
        let Self {
            sheet, header, at, ..
        } = *self;
        let shortest = if hints::ID.is_in(header) { 1 } else { 3 };
        let is_id = |it: &str| {
            it.len() >= shortest
                && it.contains(char::is_numeric)
                && !it.contains([' ', ':', ','])
                && (is_digits(it) || !numbers::is_number(it))
                && (is_digits(it) || !dates::is_date(it))
        };
        let is_other = hints::is_incidental(header)
            || hints::FIGURE.is_in(header)
            || hints::TIME.is_in(header)
            || hints::COUNTER.is_in(header)
            || Vocabulary("exec* fill match*").is_in(header);
        let is_hinted = hints::names_order(header);
        if sheet.has(Field::OrderId) || !(is_hinted || (!is_other && self.all(is_id))) {
            return None;
        }
        let (mut homes, mut is_shared) = (HashMap::default(), false);
        for (pool, rows) in self.pools.rows(sheet).enumerate() {
            for cell in rows
                .iter()
                .map(|row| row.cell(at))
                .filter(|it| !is_blank(it))
            {
                match homes.insert(cell, pool) {
                    Some(home) if home != pool && !is_hinted => return None,
                    home => is_shared |= home.is_some(),
                }
            }
        }
        self.differs_if(is_hinted || is_shared, Field::OrderId)
    }

    /// Whatever a column holds, it tells instruments apart if its values have prices far apart.
    fn prices_apart(&self) -> Option<Finding<'a>> {
        let Self {
            sheet, header, at, ..
        } = *self;
        let has_numbers = self.all(numbers::is_number);
        let is_other = hints::is_incidental(header)
            || hints::FIGURE.is_in(header)
            || hints::TIME.is_in(header)
            || hints::ID.is_in(header);
        let is_amount = || {
            sheet
                .grid
                .rows
                .iter()
                .take(20)
                .all(|row| figures::is_amount(sheet, row, at))
        };
        if sheet.has(Field::OrderId)
            || is_other
            || self.all(|it| it.contains(':') || meanings::is_circumstance(it))
            || (has_numbers && is_amount())
        {
            return None;
        }
        let is_derivative = sheet.has(Field::PutOrCall) || sheet.has(Field::Maturity);
        let lacks_strike = has_numbers && is_derivative && !sheet.has(Field::Strike);
        let (field, percent) = match () {
            () if lacks_strike => (Field::Strike, 0),
            () if has_numbers && sheet.has(Field::Symbol) => (Field::Strike, 25),
            () if has_numbers || sheet.has(Field::Symbol) => (Field::Symbol, 25),
            () => (Field::Symbol, 10),
        };
        let gap = |rows: Vec<&'a Row>| {
            let mut priced: Vec<_> = rows
                .into_iter()
                .filter_map(|row| Some((figures::price(sheet, row)?, row)))
                .collect();
            priced.sort_by_key(|(price, _)| *price);
            let last: HashMap<_, _> = priced
                .iter()
                .enumerate()
                .map(|(place, (_, row))| (row.cell(at), place))
                .collect();
            let mut reach = 0;
            priced
                .array_windows()
                .enumerate()
                .find_map(|(place, [(low, below), (high, above)])| {
                    reach = reach.max(last[below.cell(at)]);
                    (reach == place && !figures::are_near(*low, *high, percent))
                        .then_some([*below, *above])
                })
        };
        Some((
            self.pools
                .rows(sheet)
                .filter(|it| it.len() > 1)
                .find_map(gap)?,
            field,
        ))
    }
}
