//! Bytes as rows of cells under a header: the separator, and the title above.

use csv::StringRecord;

use super::columns::{Columns, SheetKind, letters};
use super::{SheetError, SheetOptions, encoding};
use crate::input::validate::quote;
use crate::model::Reason;

const SEPARATORS: [u8; 4] = *b",;\t|";

/// The header is looked for in this many rows.
const TITLE_ROWS: usize = 100;

pub struct Row {
    pub line: u64,
    /// Whether an empty row comes just before it.
    pub after_gap: bool,
    cells: StringRecord,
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
}

pub struct Grid {
    pub header: Row,
    pub columns: Columns,
    /// Those under the header that are not empty.
    pub rows: Vec<Row>,
    pub separator: u8,
    pub warnings: Vec<String>,
}

impl Grid {
    pub fn read(bytes: &[u8], kind: SheetKind, options: &SheetOptions) -> Result<Self, SheetError> {
        let mut warnings = Vec::new();
        let text = encoding::decode(bytes, options.encoding, &mut warnings)?;
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let text = text.trim_end_matches('\u{1a}');
        let (separator, header, columns) = find_header(text, kind, options)?;
        if let Some(doubt) = &columns.doubt {
            return Err(SheetError::invalid(header.line, doubt));
        }
        // Reports repeat the header on each page.
        let is_header = |row: &Row| row.cells().map(letters).eq(header.cells().map(letters));
        let rows = rows(text, separator).filter(|row| row.line > header.line && !is_header(row));
        let rows: Vec<_> = rows.collect();
        for row in &rows {
            check_quotes(row, separator)?;
        }
        Ok(Self {
            header,
            columns,
            rows,
            separator,
            warnings,
        })
    }
}

/// The first row that names the needed columns, under any separator.
fn find_header(
    text: &str,
    kind: SheetKind,
    options: &SheetOptions,
) -> Result<(u8, Row, Columns), SheetError> {
    let candidates = SEPARATORS.into_iter().flat_map(|separator| {
        rows(text, separator).take(TITLE_ROWS).map(move |row| {
            let columns = Columns::find(&row.cells().collect::<Vec<_>>(), kind, &options.columns);
            (separator, row, columns)
        })
    });
    let best = candidates.min_by_key(|(_, row, columns)| {
        (
            columns.lacks(kind).len(),
            row.filled_cells().count() < 2,
            row.line,
        )
    });
    let Some((separator, row, columns)) = best else {
        return Err(SheetError::new(
            1,
            Reason::Malformed,
            "the sheet is empty; give it a header and rows",
        ));
    };
    let Some(lacking) = columns.lacks(kind).first().map(|field| field.name()) else {
        return Ok((separator, row, columns));
    };
    let headers: Vec<_> = row.filled_cells().take(20).map(quote).collect();
    let detail = format!(
        "no column is the {lacking} among {}; add a header row, or name it with --column {lacking}=HEADER",
        headers.join(", ")
    );
    Err(SheetError::new(row.line, Reason::Malformed, detail))
}

/// The rows that are not empty.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let bytes = text.as_bytes();
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(separator)
        .has_headers(false)
        .flexible(true);
    // The reader's own count of lines leaves out the blank ones before a row.
    let (mut counted, mut line, mut after_gap) = (0, 1, false);
    // Flexible rows of valid text in memory cannot fail.
    let records = builder.from_reader(bytes).into_records().flatten();
    records.filter_map(move |cells| {
        let position = cells.position()?.byte() as usize;
        let blanks = bytes[position..]
            .iter()
            .take_while(|it| **it == b'\n')
            .count();
        line += memchr::memchr_iter(b'\n', &bytes[counted..position + blanks]).count() as u64;
        counted = position + blanks;
        let row = Row {
            line,
            after_gap: after_gap || blanks > 0,
            cells,
        };
        after_gap = row.filled_cells().next().is_none();
        (!after_gap).then_some(row)
    })
}

/// A quote that is never closed takes the rows after it into its cell, where nobody misses them.
fn check_quotes(row: &Row, separator: u8) -> Result<(), SheetError> {
    let separators = row.width().saturating_sub(1).max(1);
    let is_row = |line: &str| line.bytes().filter(|it| *it == separator).count() >= separators;
    if row.cells().any(|cell| cell.lines().skip(1).any(is_row)) {
        let detail = "a quoted cell runs on over what look like rows; close its quote";
        return Err(SheetError::new(row.line, Reason::Malformed, detail));
    }
    Ok(())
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
