//! A sheet's rows, read by field.

use std::cell::RefCell;
use std::str::FromStr;

use foldhash::{HashMap, HashSet};
use jiff::civil::Date;

use super::columns::Evidence;
use super::dates::{self, DateOrder};
use super::field::{Field, SheetKind};
use super::grid::Grid;
use super::meanings::{self, Transaction};
use super::numbers::{self, DecimalMark};
use super::options::{Meaning, SheetOptions};
use super::report::{Report, SheetError};
use super::row::Row;
use super::spelling::{is_blank, is_digits};
use crate::input::validate::{self, quote};
use crate::model::{NumberError, Price, Quantity, Side};

/// A column is judged by this many of its different values.
const SAMPLE: usize = 200;

pub struct Sheet<'a> {
    pub grid: Grid,
    pub options: &'a SheetOptions,
    decimal_mark: Option<DecimalMark>,
    date_order: Option<DateOrder>,
    /// No column gives the side, and sales have negative quantities.
    pub is_signed: bool,
    /// What cells have been found to mean. Most rows repeat a few words.
    transactions: RefCell<HashMap<String, Option<Transaction>>>,
}

impl<'a> Sheet<'a> {
    /// Reads a sheet with `read`, and reports its columns whether or not that succeeds.
    pub fn read<T>(
        bytes: &[u8],
        kind: SheetKind,
        options: &'a SheetOptions,
        report: &mut Report,
        read: impl FnOnce(&mut Self, &mut Report) -> Result<T, SheetError>,
    ) -> Result<T, SheetError> {
        let grid = Grid::read(bytes, kind, options, report)?;
        let (decimal_mark, date_order) = (options.decimal_mark, options.date_order);
        let mut sheet = Self {
            grid,
            options,
            decimal_mark,
            date_order,
            is_signed: false,
            transactions: RefCell::default(),
        };
        sheet.learn_notation(&[
            Field::Price,
            Field::Quantity,
            Field::Weight,
            Field::TradeUnit,
        ]);
        sheet.drop_empty_columns();
        let content = read(&mut sheet, report);
        report
            .notes
            .insert(0, sheet.grid.columns.describe(&sheet.grid.header));
        content
    }

    /// Takes the decimal mark from these fields, and the order of dates, unless they are known.
    pub fn learn_notation(&mut self, numbers: &[Field]) {
        let Grid {
            columns,
            rows,
            separator,
            ..
        } = &self.grid;
        let cells = |field: &Field| {
            (columns.all(*field).iter()).flat_map(|at| rows.iter().map(|row| row.cell(*at)))
        };
        let numbers = numbers
            .iter()
            .flat_map(cells)
            .map(|cell| without_percent(cell).unwrap_or(cell));
        let dates = [Field::TradeDate, Field::SettlementDate]
            .iter()
            .flat_map(cells);
        self.decimal_mark = self
            .decimal_mark
            .or_else(|| DecimalMark::shown_by(numbers, *separator));
        self.date_order = self.date_order.or_else(|| DateOrder::shown_by(dates));
    }

    /// Leaves out each row that has a reason, which goes on from "2 rows".
    pub fn leave_out(
        &mut self,
        reasons: Vec<Option<String>>,
        report: &mut Report,
    ) -> Result<(), SheetError> {
        let mut reasons = reasons.into_iter();
        self.grid.rows.retain(|row| {
            let reason = reasons.next().flatten();
            reason
                .inspect(|why| report.leave_out(row.line, why))
                .is_none()
        });
        if self.grid.rows.is_empty() {
            let omissions: Vec<_> = report.omissions().collect();
            let detail = match &*omissions.join(", ") {
                "" => "the sheet has no rows under its header; export it again, or add some".into(),
                rows => format!(
                    "the sheet has only {rows}; if a word there marks trades, give --word WORD=trade"
                ),
            };
            return Err(SheetError::invalid(self.grid.header.line, detail));
        }
        Ok(())
    }

    /// A column that is empty all the way down is as good as none.
    pub fn drop_empty_columns(&mut self) {
        let Grid {
            header,
            columns,
            rows,
            ..
        } = &mut self.grid;
        let kept = [Field::Account, Field::Scheme].map(|it| columns.get(it));
        for at in (0..header.width()).filter(|at| !kept.contains(&Some(*at))) {
            if rows.iter().all(|row| row.cell(at).is_empty()) {
                columns.release(at);
            }
        }
    }

    /// Makes a column a field for what its cells hold.
    pub fn take(&mut self, field: Field, at: usize) {
        self.grid.columns.take(field, at, Evidence::Cells);
    }

    pub fn has(&self, field: Field) -> bool {
        self.grid.columns.has(field)
    }

    /// Whether no column is this field, and the user has not said that none is.
    pub fn seeks(&self, field: Field) -> bool {
        !self.has(field) && !self.options.settles(field)
    }

    pub fn heading(&self, at: usize) -> &str {
        self.grid.header.cell(at)
    }

    /// A column's name, as a flag would take it.
    pub fn name_of(&self, at: usize) -> String {
        self.grid.header.name_of(at)
    }

    /// The first of a column's different values, without blanks.
    pub fn values(&self, at: usize) -> Vec<&str> {
        let mut seen = HashSet::default();
        let cells = self.grid.rows.iter().map(|row| row.cell(at));
        cells
            .filter(|it| !is_blank(it) && seen.insert(*it))
            .take(SAMPLE)
            .collect()
    }

    /// Whether a column with these [`Self::values`] seems to repeat none.
    pub fn has_one_for_each_row(&self, values: &[&str]) -> bool {
        values.len() == self.grid.rows.len().min(SAMPLE)
    }

    /// The columns that are no field and not empty, each with its [`Self::values`].
    pub fn unused(&self) -> Vec<(usize, Vec<&str>)> {
        let columns = self.grid.columns.unused().into_iter();
        columns
            .map(|at| (at, self.values(at)))
            .filter(|(_, values)| !values.is_empty())
            .collect()
    }

    /// Empty if the sheet has no such column.
    pub fn text<'r>(&self, row: &'r Row, field: Field) -> &'r str {
        self.grid.columns.get(field).map_or("", |at| row.cell(at))
    }

    /// An id that must be there if its column is.
    pub fn id<'r>(&self, row: &'r Row, field: Field) -> Result<&'r str, SheetError> {
        let id = self.text(row, field);
        let is_mangled = || id.get(1..2).is_some_and(|it| ".,".contains(it)) && id.contains("E+");
        match id {
            "" if self.has(field) => Err(self.fault(
                row,
                field,
                &format!("is empty; fill it in{}", self.remedy_for_empty(field)),
            )),
            _ if is_mangled() => Err(self.fault(
                row,
                field,
                "is an id that a spreadsheet has rounded; export the column as text",
            )),
            _ => Ok(id),
        }
    }

    fn remedy_for_empty(&self, field: Field) -> String {
        match self
            .grid
            .columns
            .get(field)
            .filter(|_| self.has(Field::Price))
        {
            Some(_) if field == Field::ExecId => {
                ", or have the fills numbered by --column exec_id=".into()
            }
            Some(at) => format!(", or leave such rows out by --where {}!=", self.name_of(at)),
            None => String::new(),
        }
    }

    /// A cell as a plain decimal. A percentage is read as its number, where a share is wanted.
    pub fn decimal(&self, row: &Row, field: Field) -> Result<String, SheetError> {
        let cell = self.text(row, field);
        if cell.is_empty() {
            return Err(self.fault(row, field, "is empty; fill it in"));
        }
        let share = without_percent(cell).filter(|_| self.has(Field::Account));
        self.plain(share.unwrap_or(cell))
            .map_err(|why| self.fault(row, field, &why))
    }

    pub fn plain(&self, cell: &str) -> Result<String, String> {
        numbers::read(cell, self.decimal_mark)
    }

    pub fn number<T: FromStr<Err = NumberError>>(
        &self,
        row: &Row,
        field: Field,
    ) -> Result<T, SheetError> {
        parse(row, field, &self.decimal(row, field)?)
    }

    /// A cell of any column as a number, cut to the decimals of a price.
    pub fn figure(&self, cell: &str) -> Option<Price> {
        let plain = self
            .plain(cell)
            .or_else(|_| numbers::read(cell, DecimalMark::shown_by([cell].into_iter(), None)))
            .ok()?;
        let end = plain
            .find('.')
            .filter(|_| !plain.contains(['e', 'E']))
            .map(|at| at + 1 + Price::DECIMALS as usize);
        plain[..end.unwrap_or(usize::MAX).min(plain.len())]
            .parse()
            .ok()
    }

    /// The row's quantity or weight without its sign, if that can be read.
    pub fn size(&self, row: &Row) -> Option<Quantity> {
        self.decimal(row, self.size_field())
            .ok()?
            .trim_start_matches('-')
            .parse()
            .ok()
    }

    pub fn is_negative(&self, row: &Row) -> bool {
        let cell = self.text(row, Field::Quantity);
        cell.contains(['-', '−', '－', '(', '（'])
            && self.plain(cell).is_ok_and(|it| it.starts_with('-'))
    }

    pub fn date(&self, row: &Row, field: Field) -> Result<Option<Date>, SheetError> {
        match self.text(row, field) {
            "" => Ok(None),
            cell => self
                .date_in(cell)
                .map(Some)
                .map_err(|why| self.fault(row, field, &why)),
        }
    }

    pub fn date_in(&self, cell: &str) -> Result<Date, String> {
        dates::read(cell, self.date_order)
    }

    /// What a cell that gives a side or a kind of transaction says.
    pub fn transaction(&self, cell: &str) -> Option<Transaction> {
        if let Some(known) = self.transactions.borrow().get(cell) {
            return *known;
        }
        let meant = match self.options.meaning(cell) {
            Some(Meaning::Side(side)) => Some(Transaction::Sided(side)),
            Some(Meaning::Trade) => Some(Transaction::Trade),
            Some(Meaning::Skip) => Some(Transaction::NoTrade),
            None => meanings::transaction(cell),
        };
        self.transactions.borrow_mut().insert(cell.into(), meant);
        meant
    }

    /// The side that a cell in a column of sides gives.
    pub fn side_in(&self, cell: &str) -> Option<Side> {
        match self.transaction(cell) {
            Some(Transaction::Sided(side)) => Some(side),
            Some(_) => None,
            None => meanings::side_code(cell),
        }
    }

    pub fn side(&self, row: &Row) -> Result<Option<Side>, SheetError> {
        let cell = self.text(row, Field::Side);
        let why = match self.side_in(cell) {
            _ if self.is_signed => {
                return Ok(Some(if self.is_negative(row) {
                    Side::Sell
                } else {
                    Side::Buy
                }));
            }
            side if side.is_some() || !self.has(Field::Side) => return Ok(side),
            _ if cell.is_empty() => "is empty; fill it in".into(),
            _ => format!(
                "is unknown; give --word {}=buy, or =sell, =sell-short or =skip",
                quote(cell)
            ),
        };
        Err(self.fault(row, Field::Side, &why))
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

    /// The value on which all rows that give one agree.
    pub fn common<T: PartialEq>(
        &self,
        rows: &[&Row],
        field: Field,
        read: impl Fn(&Row) -> Result<Option<T>, SheetError>,
    ) -> Result<Option<T>, SheetError> {
        let mut first: Option<(&Row, T)> = None;
        for row in rows {
            match (&first, read(row)?) {
                (None, Some(value)) => first = Some((row, value)),
                (Some((first, known)), Some(value)) if *known != value => {
                    let why = format!(
                        "differs from that on line {}; an order has only one, so give these rows different order ids",
                        first.line
                    );
                    return Err(self.fault(row, field, &why));
                }
                _ => {}
            }
        }
        Ok(first.map(|(_, value)| value))
    }

    /// An unquoted `1,000` moves the cells after it, and with them perhaps the order's id.
    pub fn check_widths(&self) -> Result<(), SheetError> {
        let Grid {
            header,
            rows,
            separator: Some(separator),
            ..
        } = &self.grid
        else {
            return Ok(());
        };
        let named = (0..header.width())
            .rfind(|at| !header.cell(*at).is_empty())
            .map_or(0, |at| at + 1);
        // Some programs end each row, but not the header, with a separator.
        let narrowest = rows.iter().map(Row::width).min().unwrap_or(0);
        let width = header.width();
        let is_wide = |row: &&Row| {
            row.width() > width.max(narrowest) || row.cells().skip(width).any(|it| !it.is_empty())
                // A remark may stand beside the table, but a number there has been pushed out of it.
                || row.cells().nth(named).is_some_and(is_digits)
        };
        rows.iter().find(is_wide).map_or(Ok(()), |row| {
            let detail = format!(
                "the row has more cells than the header's {named}; put quotes around a cell that holds {:?}",
                char::from(*separator)
            );
            Err(SheetError::malformed(row.line, detail))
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
