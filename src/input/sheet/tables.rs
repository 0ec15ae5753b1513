//! Cuts a statement into its tables, each of which starts at a header.

use super::columns::Columns;
use super::field::{Field, SheetKind};
use super::options::SheetOptions;
use super::row::{Page, Row};
use super::spelling::letters;
use super::{hints, labels, numbers};
use crate::input::validate::quote;

/// In this many rows from the top, even one with a number in it may be the header.
pub const TITLE_ROWS: usize = 100;

pub struct Table {
    /// The line above its header, or else the name of its worksheet. It may be empty.
    pub title: String,
    worksheet: String,
    pub header: Row,
    /// The letters of each of the header's cells.
    headings: Vec<String>,
    pub columns: Columns,
    pub rows: Vec<Row>,
}

impl Table {
    pub fn is_called(&self, name: &str) -> bool {
        let is_name = |title: &String| !title.is_empty() && letters(title) == letters(name);
        is_name(&self.title) || is_name(&self.worksheet) || name.parse() == Ok(self.header.line)
    }

    pub fn name(&self) -> String {
        match &*self.title {
            "" => format!("the one on line {}", self.header.line),
            title => format!("{} on line {}", quote(title), self.header.line),
        }
    }

    /// Reports repeat the header on each page.
    fn is_headed_by(&self, row: &Row) -> bool {
        let is_same =
            |(at, cell)| self.headings.get(at).map_or("", |it: &String| it) == letters(cell);
        row.cells().enumerate().all(is_same)
            && self.headings.iter().skip(row.width()).all(String::is_empty)
    }

    /// Whether a row above a repeat of the header is the title of another table, and not of a page.
    fn is_ended_by(&self, row: &Row) -> bool {
        let title = row.filled_cells().next().unwrap_or("");
        let has_names = [Field::OrderId, Field::Scheme]
            .iter()
            .any(|it| self.columns.has(*it));
        is_title(row) && labels::is_heading(title) && (!has_names || labels::denies_trades(title))
    }

    /// Whether what seemed a header was only a row with no figures, for fills come after it.
    fn goes_on_in(&self, next: &Self) -> bool {
        let is_fill = |row: &Row| self.could_hold(row) && row.width() == self.header.width();
        next.columns.count() < 2
            && !is_marked_as_header(&next.header)
            && next
                .header
                .filled_cells()
                .all(|it| !hints::FIGURE.is_in(it))
            && next.rows.iter().any(is_fill)
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.worksheet == other.worksheet && self.is_headed_by(&other.header)
    }

    /// Whether the row has a price and a quantity where this table has them.
    fn could_hold(&self, row: &Row) -> bool {
        let is_number = |field| {
            self.columns
                .get(field)
                .is_some_and(|at| numbers::is_number(row.cell(at)))
        };
        is_number(Field::Price) && is_number(Field::Quantity)
    }
}

pub fn may_be_header(row: &Row) -> bool {
    row.filled_cells().count() >= 2 && !row.has_figures()
}

/// What stands above the first header is in no table.
pub fn split(page: Page, kind: SheetKind, options: &SheetOptions) -> Vec<Table> {
    let mut tables: Vec<Table> = Vec::new();
    let (mut above, mut is_found) = (Vec::new(), false);
    let mut rows = page.rows.into_iter().enumerate().peekable();
    while let Some((at, row)) = rows.next() {
        if let Some(table) = tables.last_mut().filter(|it| it.is_headed_by(&row)) {
            table
                .rows
                .pop_if(|it| is_title(it) && it.filled_cells().eq([&*table.title]));
            if !table.rows.last().is_some_and(|it| table.is_ended_by(it)) {
                continue;
            }
        }
        let next = rows.peek().map(|(_, row)| row);
        let is_candidate = may_be_header(&row) || (!is_found && at < TITLE_ROWS);
        let columns = is_candidate
            .then(|| Columns::find(&row, kind, options))
            .filter(|columns| {
                let current = tables.last();
                let is_whole = columns.lacks(kind).is_empty()
                    && !current.is_some_and(|it| it.could_hold(&row));
                // Among accounts, to take a row for the header of something else would lose those after it.
                is_whole
                    || (kind == SheetKind::Fills
                        && heads_other_things(&row, columns, current, next))
            });
        let current = tables.last_mut().map_or(&mut above, |it| &mut it.rows);
        let Some(columns) = columns else {
            current.push(row);
            continue;
        };
        let title = current.pop_if(|it| is_title(it));
        is_found |= columns.lacks(kind).is_empty();
        let title = match &title {
            Some(title) => title.filled_cells().collect(),
            None if is_marked_as_header(&row) => row.cell(0).into(),
            None => page.name.clone(),
        };
        let (worksheet, headings) = (page.name.clone(), row.cells().map(letters).collect());
        tables.push(Table {
            title,
            worksheet,
            header: row,
            headings,
            columns,
            rows: Vec::new(),
        });
    }
    tables.dedup_by(|next, table| {
        let is_part = table.goes_on_in(next);
        if is_part {
            table.rows.push(std::mem::take(&mut next.header));
            table.rows.append(&mut next.rows);
        }
        is_part
    });
    tables
}

/// Whether a row starts a table that has no fills. A damaged fill has no figures either.
fn heads_other_things(
    row: &Row,
    columns: &Columns,
    current: Option<&Table>,
    next: Option<&Row>,
) -> bool {
    let is_set_apart =
        row.after_gap || current.is_some_and(|it| it.rows.last().is_some_and(is_title));
    let is_interruption = current
        .is_some_and(|it| it.could_hold(row) || next.is_some_and(|next| it.could_hold(next)));
    let has_rows = next.is_some_and(|it| !it.after_gap && it.filled_cells().count() >= 2);
    may_be_header(row)
        && (is_marked_as_header(row)
            || columns.count() >= 2
            || (is_set_apart && has_rows && !is_interruption))
}

/// Interactive Brokers starts each row with its table's name, and then `Header` or `Data`.
fn is_marked_as_header(row: &Row) -> bool {
    row.cell(1) == "Header"
}

fn is_title(row: &Row) -> bool {
    row.filled_cells().count() == 1 && !row.has_figures()
}
