//! The rows of one list of accounts, as what each account asks for.

use foldhash::HashMap;

use super::field::Field;
use super::report::SheetError;
use super::row::Row;
use super::rows::{Sheet, without_percent};
use crate::input::pb;
use crate::model::Quantity;

pub fn instruction(sheet: &Sheet, rows: &[&Row]) -> Result<pb::Instruction, SheetError> {
    let field = sheet.size_field();
    let is_percentage = |row| without_percent(sheet.text(row, field)).is_some();
    let in_percent = is_percentage(rows[0]);
    let mut lines = HashMap::default();
    let (mut accounts, mut total) = (Vec::new(), Some(Quantity::ZERO));
    for row in rows {
        let (account, size) = (
            sheet.id(row, Field::Account)?,
            sheet.number::<Quantity>(row, field)?,
        );
        if let Some(line) = lines.insert(account, row.line) {
            let why = format!("is also on line {line}; list each account once");
            return Err(sheet.fault(row, Field::Account, &why));
        }
        if is_percentage(row) != in_percent && !size.is_zero() {
            return Err(sheet.fault(
                row,
                field,
                "mixes percentages and plain numbers; write all one way",
            ));
        }
        total = total.and_then(|total| Quantity::total([total, size]));
        let (quantity, weight) = match field == Field::Weight || in_percent {
            true => (String::new(), size.to_string()),
            false => (size.to_string(), String::new()),
        };
        accounts.push(pb::AccountShare {
            account: account.into(),
            quantity,
            weight,
        });
    }
    // Thirds are written as 33%, but a larger gap is a missing row.
    let about_100 = Quantity::ONE.times(99u8)..=Quantity::ONE.times(101u8);
    if let Some(total) = total.filter(|total| in_percent && !about_100.contains(total)) {
        let detail = format!(
            "the percentages add up to {total}, not 100; correct them, or drop the % to use them as weights"
        );
        return Err(SheetError::invalid(rows[0].line, detail));
    }
    let trade_unit = sheet.common(rows, Field::TradeUnit, |row| {
        let is_given = !sheet.text(row, Field::TradeUnit).is_empty();
        is_given
            .then(|| sheet.number::<Quantity>(row, Field::TradeUnit))
            .transpose()
    })?;
    Ok(pb::Instruction {
        accounts,
        trade_unit: trade_unit.map(|unit| unit.to_string()).unwrap_or_default(),
        ..Default::default()
    })
}
