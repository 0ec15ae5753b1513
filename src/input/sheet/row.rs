//! One row of cells.

use csv::StringRecord;

use super::spelling::letters;
use crate::input::validate::quote;

#[derive(Default)]
pub struct Row {
    /// In a workbook, the row's number in its worksheet.
    pub line: u64,
    /// Whether an empty row comes just before it.
    pub after_gap: bool,
    pub cells: StringRecord,
}

/// The rows of a text file or of one worksheet, without the empty ones.
pub struct Page {
    /// Empty for a text file.
    pub name: String,
    pub rows: Vec<Row>,
}

impl Row {
    pub fn cell(&self, at: usize) -> &str {
        self.cells.get(at).map_or("", bare)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(bare)
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn filled_cells(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// Whether any cell is a number, a date or a time, as those of a header are not.
    pub fn has_figures(&self) -> bool {
        self.cells().any(|cell| {
            cell.contains(|it: char| it.is_numeric()) && !cell.contains(char::is_alphabetic)
        })
    }

    /// The columns that a user may mean by `name`, if this row is the header: `#3` is the third.
    pub fn columns_named(&self, name: &str) -> Vec<usize> {
        let all = || 0..self.width();
        let exact: Vec<_> = all().filter(|at| self.cell(*at) == name).collect();
        if !exact.is_empty() {
            return exact;
        }
        if let Some(Ok(number)) = name.strip_prefix('#').map(str::parse::<usize>) {
            return all().filter(|at| at + 1 == number).collect();
        }
        let wanted = letters(name);
        (all().filter(|at| !wanted.is_empty() && letters(self.cell(*at)) == wanted)).collect()
    }

    /// How a message names a column of this header, so that a flag can take the same words.
    pub fn name_of(&self, at: usize) -> String {
        let name = self.cell(at);
        let is_unique = || self.cells().filter(|it| *it == name).count() == 1;
        match !name.is_empty() && name.chars().nth(48).is_none() && is_unique() {
            true => quote(name),
            false => format!("\"#{}\"", at + 1),
        }
    }
}

/// A cell without padding, and without the `="007"` that keeps a spreadsheet from making it a number.
fn bare(cell: &str) -> &str {
    let cell = cell.trim_matches(|it: char| {
        it.is_whitespace() || matches!(it, '\0' | '\u{feff}' | '\u{200b}')
    });
    let quoted = cell.strip_prefix("=\"").or(cell.strip_prefix('"'));
    quoted
        .and_then(|it| it.strip_suffix('"'))
        .filter(|it| !it.contains('"'))
        .unwrap_or(cell)
}
