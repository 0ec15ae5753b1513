//! A sheet's rows, read by field and gathered by order.

use std::str::FromStr;

use foldhash::HashMap;

use super::columns::{Field, SheetKind, letters};
use super::dates::{self, DateOrder};
use super::grid::{Grid, Row};
use super::numbers::{self, DecimalMark};
use super::{Reading, SheetError, SheetOptions};
use crate::input::validate::{self, quote};
use crate::input::{Instrument, pb};
use crate::model::{NumberError, OrderKey, Reason, TradeDate};

pub struct Sheet {
    pub grid: Grid,
    decimal_mark: Option<DecimalMark>,
    date_order: Option<DateOrder>,
}

/// The rows of one order. Without a column of order ids, those of one symbol and side.
pub struct OrderRows<'a> {
    /// What the sheet has no column for is empty, the order id too.
    pub key: OrderKey,
    pub rows: Vec<&'a Row>,
}

impl Sheet {
    pub fn read(bytes: &[u8], kind: SheetKind, options: &SheetOptions) -> Result<Self, SheetError> {
        let grid = Grid::read(bytes, kind, options)?;
        let cells = |field| {
            let column = grid.columns.get(field).into_iter();
            column.flat_map(|at| grid.rows.iter().map(move |row| row.cell(at)))
        };
        let numbers = [
            Field::Price,
            Field::Quantity,
            Field::Weight,
            Field::TradeUnit,
        ]
        .into_iter()
        .flat_map(cells);
        let numbers = numbers.map(|cell| without_percent(cell).unwrap_or(cell));
        let mut sheet = Self {
            decimal_mark: (options.decimal_mark)
                .or_else(|| DecimalMark::shown_by(numbers, grid.separator)),
            date_order: (options.date_order)
                .or_else(|| DateOrder::shown_by(cells(Field::TradeDate))),
            grid,
        };
        sheet.drop_unused_columns();
        Ok(sheet)
    }

    /// Drops each row whose flag is false.
    pub fn keep_rows(&mut self, flags: Vec<bool>) -> Result<(), SheetError> {
        let mut flags = flags.into_iter();
        self.grid.rows.retain(|_| flags.next() == Some(true));
        if self.grid.rows.is_empty() {
            let detail = "the sheet has no rows under its header; add some";
            return Err(SheetError::invalid(self.grid.header.line, detail));
        }
        self.drop_unused_columns();
        self.check_widths()
    }

    pub fn into_reading<T>(self, content: T) -> Reading<T> {
        Reading {
            content,
            warnings: self.grid.warnings,
            named_columns: self.grid.columns.named,
        }
    }

    pub fn has(&self, field: Field) -> bool {
        self.grid.columns.has(field)
    }

    /// Empty if the sheet has no such column.
    pub fn text<'a>(&self, row: &'a Row, field: Field) -> &'a str {
        self.grid.columns.get(field).map_or("", |at| row.cell(at))
    }

    /// An id that must be there if its column is.
    pub fn id<'a>(&self, row: &'a Row, field: Field) -> Result<&'a str, SheetError> {
        let id = self.text(row, field);
        let is_mangled = || id.get(1..2).is_some_and(|it| ".,".contains(it)) && id.contains("E+");
        match id {
            "" if self.has(field) => Err(self.fault(row, field, "is empty; fill it in")),
            _ if is_mangled() => Err(self.fault(
                row,
                field,
                "is an id that a spreadsheet has rounded; export the column as text",
            )),
            _ => Ok(id),
        }
    }

    /// A cell as a plain decimal. A percentage is read as its number, where a share is wanted.
    pub fn decimal(&self, row: &Row, field: Field) -> Result<String, SheetError> {
        let cell = self.text(row, field);
        if cell.is_empty() {
            return Err(self.fault(row, field, "is empty; fill it in"));
        }
        let share = without_percent(cell).filter(|_| self.has(Field::Account));
        numbers::read(share.unwrap_or(cell), self.decimal_mark)
            .map_err(|why| self.fault(row, field, &why))
    }

    pub fn number<T: FromStr<Err = NumberError>>(
        &self,
        row: &Row,
        field: Field,
    ) -> Result<T, SheetError> {
        parse(row, field, &self.decimal(row, field)?)
    }

    pub fn fault(&self, row: &Row, field: Field, why: &str) -> SheetError {
        let detail = match self.text(row, field) {
            "" => format!("the {} {why}", field.name()),
            cell => format!("the {} {} {why}", field.name(), quote(cell)),
        };
        SheetError::invalid(row.line, detail)
    }

    /// The column of an account's share, or of a fill's size.
    pub fn size_field(&self) -> Field {
        if self.has(Field::Quantity) || !self.has(Field::Weight) {
            Field::Quantity
        } else {
            Field::Weight
        }
    }

    /// The rows by order. A row that could be any order's leaves none that is known to be whole.
    pub fn groups(&self) -> Result<Vec<OrderRows<'_>>, SheetError> {
        let mut groups = Vec::new();
        let mut places = HashMap::default();
        for row in &self.grid.rows {
            let identity = self.identity(row)?;
            let place = *places.entry(identity).or_insert_with_key(|(key, ..)| {
                groups.push(OrderRows {
                    key: key.clone(),
                    rows: Vec::new(),
                });
                groups.len() - 1
            });
            groups[place].rows.push(row);
        }
        Ok(groups)
    }

    /// What the rows of one order trade.
    pub fn instrument(&self, rows: &[&Row]) -> Result<Instrument, SheetError> {
        let text = |field| self.common(rows, field, |row| Ok(self.text(row, field).to_owned()));
        Ok(Instrument {
            symbol: text(Field::Symbol)?.unwrap_or_default(),
            side: (self.common(rows, Field::Side, |row| self.side(row))?).unwrap_or_default(),
            currency: text(Field::Currency)?.unwrap_or_default(),
        })
    }

    /// The value on which all rows that give one agree.
    pub fn common<T: PartialEq>(
        &self,
        rows: &[&Row],
        field: Field,
        read: impl Fn(&Row) -> Result<T, SheetError>,
    ) -> Result<Option<T>, SheetError> {
        let mut given = rows.iter().filter(|row| !self.text(row, field).is_empty());
        let Some(first) = given.next() else {
            return Ok(None);
        };
        let value = read(first)?;
        for row in given {
            if read(row)? != value {
                let why = format!(
                    "differs from that on line {}; an order has only one",
                    first.line
                );
                return Err(self.fault(row, field, &why));
            }
        }
        Ok(Some(value))
    }

    fn identity<'a>(&self, row: &'a Row) -> Result<(OrderKey, &'a str, pb::Side), SheetError> {
        let date = match self.id(row, Field::TradeDate)? {
            "" => None,
            cell => Some(
                dates::read(cell, self.date_order)
                    .map_err(|why| self.fault(row, Field::TradeDate, &why))?,
            ),
        };
        let key = OrderKey {
            order_id: self.id(row, Field::OrderId)?.into(),
            trade_date: date.map(TradeDate),
            source: self.id(row, Field::Source)?.into(),
        };
        if self.has(Field::OrderId) {
            return Ok((key, "", pb::Side::Unspecified));
        }
        Ok((key, self.id(row, Field::Symbol)?, self.side(row)?))
    }

    fn side(&self, row: &Row) -> Result<pb::Side, SheetError> {
        match &*letters(self.id(row, Field::Side)?) {
            "" if !self.has(Field::Side) => Ok(pb::Side::Unspecified),
            "buy" | "b" | "bot" | "bought" | "1" | "sidebuy" | "buytocover" | "kauf" | "achat"
            | "買" | "買い" | "買付" => Ok(pb::Side::Buy),
            "sell" | "s" | "sld" | "sold" | "2" | "sidesell" | "verkauf" | "vente" | "売"
            | "売り" | "売付" => Ok(pb::Side::Sell),
            "sellshort" | "shortsell" | "short" | "ss" | "5" | "sidesellshort" | "空売り" => {
                Ok(pb::Side::SellShort)
            }
            _ => Err(self.fault(
                row,
                Field::Side,
                "is unknown; write buy, sell or sell short",
            )),
        }
    }

    /// A column that is empty all the way down is as good as none.
    fn drop_unused_columns(&mut self) {
        let Grid { columns, rows, .. } = &mut self.grid;
        let account = columns.get(Field::Account);
        columns
            .drop_where(|at| Some(at) != account && rows.iter().all(|row| row.cell(at).is_empty()));
    }

    /// An unquoted `1,000` moves the cells after it, and with them perhaps the order's id.
    fn check_widths(&self) -> Result<(), SheetError> {
        let Grid { header, rows, .. } = &self.grid;
        let named = header
            .cells()
            .enumerate()
            .filter(|(_, it)| !it.is_empty())
            .last()
            .map_or(0, |(at, _)| at + 1);
        // Some programs end each row, but not the header, with a separator.
        let narrowest = rows.iter().map(|row| row.width()).min().unwrap_or(0);
        let width = header.width();
        let is_wide = |row: &&Row| {
            row.width() > width.max(narrowest) || row.cells().skip(width).any(|it| !it.is_empty())
                // A remark may stand beside the table, but a number there has been pushed out of it.
                || row.cells().nth(named).is_some_and(|it| !it.is_empty() && it.bytes().all(|it| it.is_ascii_digit()))
        };
        rows.iter().find(is_wide).map_or(Ok(()), |row| {
            let detail = format!(
                "the row has more cells than the header's {named}; put quotes around a cell that holds {:?}",
                char::from(self.grid.separator)
            );
            Err(SheetError::new(row.line, Reason::Malformed, detail))
        })
    }
}

pub fn parse<T: FromStr<Err = NumberError>>(
    row: &Row,
    field: Field,
    decimal: &str,
) -> Result<T, SheetError> {
    validate::number(&format_args!("the {}", field.name()), decimal)
        .map_err(|rejection| SheetError::new(row.line, rejection.reason, rejection.detail))
}

pub fn without_percent(cell: &str) -> Option<&str> {
    cell.strip_suffix(['%', '％'])
}
