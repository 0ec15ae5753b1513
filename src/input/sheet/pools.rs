//! Gathers the rows that belong together: an order's fills, or a list's accounts.

use foldhash::HashMap;
use jiff::civil::Date;

use super::field::Field;
use super::row::Row;
use super::rows::Sheet;
use super::spelling::is_blank;
use super::{meanings, numbers};
use crate::model::Side;

/// With the symbol and the side, these tell orders apart in a sheet that has no order ids.
pub const SERIES: [Field; 4] = [
    Field::Maturity,
    Field::Strike,
    Field::PutOrCall,
    Field::BlockAccount,
];

/// The numbers of the rows in each pool, in the order of the sheet.
pub struct Pools(Vec<Vec<usize>>);

#[derive(PartialEq, Eq, Hash)]
struct Identity<'a> {
    ids: [&'a str; 3],
    date: Result<Date, &'a str>,
    trade: Option<(&'a str, Option<&'static str>, [String; 4])>,
}

impl Pools {
    pub fn of(sheet: &Sheet) -> Self {
        let (mut pools, mut places) = (Vec::<Vec<usize>>::new(), HashMap::default());
        let mut last_date = ("", Err(""));
        for (at, row) in sheet.grid.rows.iter().enumerate() {
            let cell = sheet.text(row, Field::TradeDate);
            if cell != last_date.0 {
                last_date = (cell, sheet.date_in(cell).or(Err(cell)));
            }
            let identity = Identity {
                ids: [Field::OrderId, Field::Source, Field::Scheme].map(|it| sheet.text(row, it)),
                date: last_date.1,
                trade: (!sheet.has(Field::OrderId)).then(|| {
                    let side = sheet.side(row).ok().flatten().map(Side::name);
                    (
                        sheet.text(row, Field::Symbol),
                        side,
                        SERIES.map(|it| series(sheet, row, it)),
                    )
                }),
            };
            let place = *places.entry(identity).or_insert(pools.len());
            pools.resize_with(pools.len().max(place + 1), Vec::new);
            pools[place].push(at);
        }
        // In a sheet of accounts, a currency may be the account's own.
        if sheet.has(Field::Price) && !sheet.has(Field::OrderId) {
            pools = pools
                .into_iter()
                .flat_map(|it| by_currency(sheet, it))
                .collect();
        }
        Self(pools)
    }

    pub fn rows<'s>(&self, sheet: &'s Sheet) -> impl Iterator<Item = Vec<&'s Row>> {
        (self.0.iter()).map(|pool| pool.iter().map(|at| &sheet.grid.rows[*at]).collect())
    }

    /// Two rows of one pool whose cells in a column mean different things.
    pub fn differing<'s, T: PartialEq>(
        &self,
        sheet: &'s Sheet,
        at: usize,
        meaning: impl Fn(&'s str) -> Option<T>,
    ) -> Option<[&'s Row; 2]> {
        self.0
            .iter()
            .filter(|pool| pool.len() > 1)
            .find_map(|pool| {
                let mut rows = pool
                    .iter()
                    .map(|it| &sheet.grid.rows[*it])
                    .filter(|row| !is_blank(row.cell(at)));
                let (first, meant) = rows.find_map(|row| Some((row, meaning(row.cell(at))?)))?;
                let differs = |row: &&'s Row| {
                    row.cell(at) != first.cell(at)
                        && meaning(row.cell(at)).is_some_and(|it| it != meant)
                };
                Some([first, rows.find(differs)?])
            })
    }
}

/// A field of [`SERIES`] in the one spelling that all its spellings come to. Empty: none.
pub fn series(sheet: &Sheet, row: &Row, field: Field) -> String {
    let cell = sheet.text(row, field);
    let plain = match field {
        _ if is_blank(cell) => Some(String::new()),
        Field::Maturity => sheet
            .date_in(cell)
            .ok()
            .map(|it| it.strftime("%Y%m%d").to_string()),
        Field::Strike => sheet.figure(cell).map(|it| {
            if it.atoms() == 0 {
                String::new()
            } else {
                it.to_string()
            }
        }),
        Field::PutOrCall => meanings::put_or_call(cell).map(|it| it.name().into()),
        _ => None,
    };
    plain.unwrap_or_else(|| cell.into())
}

/// That of the currency column, or else the one that is written with the price.
pub fn currency(sheet: &Sheet, row: &Row) -> Option<String> {
    match sheet.text(row, Field::Currency) {
        "" => numbers::currency(sheet.text(row, Field::Price)),
        given => Some(given.into()),
    }
}

/// A pool in one currency stays whole, though some of its rows may not name that.
fn by_currency(sheet: &Sheet, pool: Vec<usize>) -> Vec<Vec<usize>> {
    let of = |at: &usize| currency(sheet, &sheet.grid.rows[*at]);
    let known = pool.iter().filter_map(of).max_by_key(String::len);
    if known.is_none_or(|known| {
        pool.iter()
            .filter_map(of)
            .all(|it| numbers::may_be_same_currency(&known, &it))
    }) {
        return vec![pool];
    }
    let mut parts = HashMap::<_, Vec<usize>>::default();
    for at in pool {
        parts.entry(of(&at)).or_default().push(at);
    }
    let mut parts: Vec<_> = parts.into_values().collect();
    parts.sort();
    parts
}
