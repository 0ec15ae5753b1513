//! What names the order of some rows, and what that order trades.

use foldhash::{HashMap, HashSet};

use super::field::Field;
use super::pools::{self, SERIES};
use super::report::SheetError;
use super::row::Row;
use super::rows::{Sheet, parse};
use super::spelling::is_blank;
use super::{dates, inference, meanings, numbers};
use crate::input::pb;
use crate::model::{OrderKey, Price, PutOrCall, Quantity, Side, TradeDate};

/// The key of a pool, without an order id if the sheet has none. Its rows all have the same.
///
/// A row that fails here could be any order's, and so leaves none that is known to be whole.
pub fn key(sheet: &Sheet, row: &Row) -> Result<OrderKey, SheetError> {
    sheet.id(row, Field::TradeDate)?;
    if !sheet.has(Field::OrderId) {
        sheet.id(row, Field::Symbol)?;
    }
    Ok(OrderKey {
        order_id: sheet.id(row, Field::OrderId)?.into(),
        trade_date: sheet.date(row, Field::TradeDate)?.map(TradeDate),
        source: sheet.id(row, Field::Source)?.into(),
    })
}

/// The id of an order in a sheet that has none, such as `AAPL-buy`.
pub fn made_up_id(symbol: &str, side: Option<Side>) -> String {
    let symbol = if symbol.is_empty() { "block" } else { symbol };
    side.map_or_else(|| symbol.into(), |side| format!("{symbol}-{}", side.name()))
}

/// The key of each pool of fills. An id that is made up says no more than it has to.
pub fn keys(sheet: &Sheet, pools: &[Vec<&Row>]) -> Result<Vec<OrderKey>, SheetError> {
    let keys: Vec<_> = pools
        .iter()
        .map(|rows| key(sheet, rows[0]))
        .collect::<Result<_, _>>()?;
    if sheet.has(Field::OrderId) {
        return Ok(keys);
    }
    let named = |is_used: &dyn Fn(Field) -> bool| -> Vec<OrderKey> {
        let name = |(key, rows): (&OrderKey, &Vec<&Row>)| {
            let symbol = if is_used(Field::Symbol) {
                sheet.text(rows[0], Field::Symbol)
            } else {
                ""
            };
            let side = sheet
                .side(rows[0])
                .ok()
                .flatten()
                .filter(|_| is_used(Field::Side));
            key.with_id(&made_up_id(symbol, side).into())
        };
        keys.iter().zip(pools).map(name).collect()
    };
    // Ties between accounts rest on the id, so it takes in an inferred field only to be unique.
    let plain = named(&|field| !inference::is_inferred(sheet, field));
    if plain.iter().collect::<HashSet<_>>().len() == plain.len() {
        return Ok(plain);
    }
    let mut keys = named(&|_| true);
    let mut alike = HashMap::<_, Vec<usize>>::default();
    for (at, key) in keys.iter().enumerate() {
        alike.entry(key.clone()).or_default().push(at);
    }
    for places in alike.into_values().filter(|it| it.len() > 1) {
        for field in SERIES.into_iter().chain([Field::Currency]) {
            let part = |at: &usize| match field {
                Field::Currency => pools[*at]
                    .iter()
                    .find_map(|row| pools::currency(sheet, row))
                    .unwrap_or_default(),
                _ => pools::series(sheet, pools[*at][0], field),
            };
            let parts: Vec<_> = places.iter().map(part).collect();
            if parts.iter().any(|it| *it != parts[0]) {
                for (at, part) in places.iter().zip(parts).filter(|(_, it)| !it.is_empty()) {
                    keys[*at].order_id.extend(["-", &part]);
                }
            }
        }
    }
    Ok(keys)
}

/// What the rows of one order trade.
pub fn details(sheet: &Sheet, rows: &[&Row]) -> Result<pb::Details, SheetError> {
    let text = |field| {
        let given =
            |row: &Row| Ok(Some(sheet.text(row, field).to_owned()).filter(|it| !it.is_empty()));
        sheet
            .common(rows, field, given)
            .map(Option::unwrap_or_default)
    };
    let series = |field| {
        let given =
            |row: &Row| Ok(Some(pools::series(sheet, row, field)).filter(|it| !it.is_empty()));
        sheet
            .common(rows, field, given)
            .map(Option::unwrap_or_default)
    };
    let side = sheet.common(rows, Field::Side, |row| {
        match sheet.text(row, Field::Side) {
            "" if !sheet.is_signed => Ok(None),
            _ => sheet.side(row),
        }
    })?;
    let multiplier = sheet.common(rows, Field::Multiplier, |row| {
        match is_blank(sheet.text(row, Field::Multiplier)) {
            true => Ok(None),
            false => sheet
                .number(row, Field::Multiplier)
                .map(|it: Quantity| Some(it).filter(|it| !it.is_zero())),
        }
    })?;
    // A term such as "T+2" or "Cash" is no date.
    let settlement_date =
        sheet.common(rows, Field::SettlementDate, |row| {
            match dates::is_date(sheet.text(row, Field::SettlementDate)) {
                true => sheet.date(row, Field::SettlementDate),
                false => Ok(None),
            }
        })?;
    let strike = series(Field::Strike)?;
    if !strike.is_empty() {
        parse::<Price>(rows[0], Field::Strike, &strike)?;
    }
    Ok(pb::Details {
        symbol: text(Field::Symbol)?,
        side: side_code(side).into(),
        currency: text(Field::Currency)?,
        block_account: series(Field::BlockAccount)?,
        multiplier: multiplier.map(|it| it.to_string()).unwrap_or_default(),
        maturity: series(Field::Maturity)?,
        strike,
        put_or_call: i32::from(match meanings::put_or_call(&series(Field::PutOrCall)?) {
            Some(PutOrCall::Put) => pb::PutOrCall::Put,
            Some(PutOrCall::Call) => pb::PutOrCall::Call,
            None => pb::PutOrCall::Unspecified,
        }),
        settlement_date: settlement_date.map(|it| it.to_string()).unwrap_or_default(),
        ..Default::default()
    })
}

pub fn side_code(side: Option<Side>) -> pb::Side {
    match side {
        None => pb::Side::Unspecified,
        Some(Side::Buy) => pb::Side::Buy,
        Some(Side::Sell) => pb::Side::Sell,
        Some(Side::SellShort) => pb::Side::SellShort,
    }
}

/// The one currency that is written with a field's numbers. It has to be `known`, if that is given.
pub fn written_currency(
    sheet: &Sheet,
    rows: &[&Row],
    field: Field,
    known: &str,
) -> Result<String, SheetError> {
    let mut known = known.to_owned();
    for row in rows {
        let Some(written) = numbers::currency(sheet.text(row, field)) else {
            continue;
        };
        if !known.is_empty() && !numbers::may_be_same_currency(&known, &written) {
            let why = format!(
                "is not in the order's currency, {known:?}; an order has only one, so correct it, or give the row another order id"
            );
            return Err(sheet.fault(row, field, &why));
        }
        if !known.contains(char::is_alphabetic) {
            known = written;
        }
    }
    Ok(known)
}
