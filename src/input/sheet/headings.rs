//! Refuses a table in which a line of its own says something of the rows under it.

use super::dates;
use super::field::Field;
use super::labels::{denies_trades, is_heading};
use super::report::SheetError;
use super::row::Row;
use super::rows::Sheet;
use crate::input::validate::quote;

pub fn check(sheet: &Sheet) -> Result<(), SheetError> {
    let is_lone = |row: &Row| row.filled_cells().count() == 1;
    let rows = &sheet.grid.rows;
    let first = rows.iter().position(|it| !is_lone(it)).unwrap_or(0);
    let last = rows.iter().rposition(|it| !is_lone(it)).unwrap_or(0);
    for (place, row) in rows[..last]
        .iter()
        .enumerate()
        .filter(|(_, it)| is_lone(it))
    {
        let at = row.cells().position(|it| !it.is_empty()).unwrap_or(0);
        let text = row.cell(at);
        let may_give_date = !sheet.has(Field::TradeDate) && text.contains(char::is_numeric);
        let may_give_more = may_give_date || !sheet.has(Field::Symbol) || !sheet.has(Field::Side);
        let parts_orders = place > first && !sheet.has(Field::OrderId) && may_give_more;
        if (is_heading(text) || dates::is_date(text)) && (parts_orders || denies_trades(text)) {
            let (text, name) = (quote(text), sheet.name_of(at));
            let detail = format!(
                "{text} may be a heading that sets the rows under it apart; give them a column or a file of their own, or if it is a remark give --where {name}!={text}"
            );
            return Err(SheetError::invalid(row.line, detail));
        }
    }
    Ok(())
}
