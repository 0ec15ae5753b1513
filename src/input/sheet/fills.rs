//! A sheet of fills, as a completed block for each order in it.

use super::columns::{Field, SheetKind, letters};
use super::grid::Row;
use super::rows::{self, OrderRows, Sheet};
use super::{Reading, SheetError, SheetOptions, totals};
use crate::input::{FileRecord, Instrument, pb, validate};
use crate::model::{OrderKey, Price, Quantity};

/// Beginnings of the statuses of a row that undoes or changes a trade, or never was one.
const NOT_TRADES: [&str; 9] = [
    "bust",
    "cancel",
    "cxl",
    "correct",
    "reject",
    "revers",
    "void",
    "tradecancel",
    "tradecorrect",
];

/// An entry for each order, or else one for each of its rows that cannot be read.
pub fn read_fills(
    bytes: &[u8],
    options: &SheetOptions,
) -> Result<Reading<Vec<FileRecord>>, SheetError> {
    let sheet = totals::read_without_totals(bytes, SheetKind::Fills, options)?;
    let mut entries = Vec::new();
    for group in sheet.groups()? {
        match block(&sheet, &group) {
            Ok(entry) => entries.push(entry),
            Err(faults) => entries.extend(faults.into_iter().map(FileRecord::from)),
        }
    }
    Ok(sheet.into_reading(entries))
}

fn block(sheet: &Sheet, group: &OrderRows) -> Result<FileRecord, Vec<SheetError>> {
    let instrument = sheet
        .instrument(&group.rows)
        .map_err(|it| vec![it.of(&group.key)])?;
    let key = OrderKey {
        order_id: match &*group.key.order_id {
            "" => instrument.as_order_id().into(),
            given => given.into(),
        },
        ..group.key.clone()
    };
    // Some brokers write sales as negative. One such row among others is a reversal, and refused.
    let is_negative = |row: &&Row| {
        sheet
            .decimal(row, Field::Quantity)
            .is_ok_and(|it| it.starts_with('-'))
    };
    let is_signed = matches!(instrument.side, pb::Side::Sell | pb::Side::SellShort)
        && group.rows.iter().all(is_negative);
    let (mut fills, mut faults) = (Vec::new(), Vec::new());
    for (row, number) in group.rows.iter().zip(1..) {
        match fill(sheet, row, number, is_signed) {
            Ok(fill) => fills.push(fill),
            Err(fault) => faults.push(fault.of(&key)),
        }
    }
    if !faults.is_empty() {
        return Err(faults);
    }
    let completed = pb::Completed {
        fills,
        ..Default::default()
    };
    let event = pb::TradeEvent {
        order_id: key.order_id.as_str().into(),
        trade_date: key.trade_date_text(),
        source: key.source.as_str().into(),
        event_id: String::new(),
        event: Some(pb::trade_event::Event::Completed(completed)),
        ..Default::default()
    };
    Ok(FileRecord {
        line: group.rows[0].line,
        event: validate(event).map(Some),
        instrument: Some(instrument),
    })
}

fn fill(sheet: &Sheet, row: &Row, number: u64, is_signed: bool) -> Result<pb::Fill, SheetError> {
    let status = letters(sheet.text(row, Field::Status));
    if NOT_TRADES.iter().any(|it| status.starts_with(it)) || ["g", "h"].contains(&&*status) {
        let why = "is not that of a trade that stands; leave only the fills that do";
        return Err(sheet.fault(row, Field::Status, why));
    }
    let price: Price = sheet.number(row, Field::Price)?;
    let size = sheet.decimal(row, Field::Quantity)?;
    let quantity: Quantity = rows::parse(row, Field::Quantity, &size[usize::from(is_signed)..])?;
    if quantity.is_zero() {
        return Err(sheet.fault(row, Field::Quantity, "is zero; remove the row"));
    }
    Ok(pb::Fill {
        exec_id: match sheet.id(row, Field::ExecId)? {
            // Not its line, which a title or an empty row would change.
            "" => format!("fill-{number}"),
            given => given.into(),
        },
        price: price.to_string(),
        quantity: quantity.to_string(),
        ..Default::default()
    })
}

impl Instrument {
    /// The id of an order in a sheet that has none, such as `AAPL-buy`.
    pub(super) fn as_order_id(&self) -> String {
        let symbol = if self.symbol.is_empty() {
            "block"
        } else {
            &self.symbol
        };
        match validate::side(self.side.into()) {
            Ok(Some(side)) => format!("{symbol}-{}", side.name()),
            _ => symbol.into(),
        }
    }
}
