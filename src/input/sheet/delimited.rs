//! Text as rows of cells, with a separator between them.

use super::report::SheetError;
use super::row::Row;
use crate::model::Reason;

pub const SEPARATORS: [u8; 4] = *b",;\t|";

/// The rows that are not empty.
pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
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
pub fn check_quotes(row: &Row, separator: u8) -> Result<(), SheetError> {
    let separators = row.width().saturating_sub(1).max(1);
    let is_row = |line: &str| line.bytes().filter(|it| *it == separator).count() >= separators;
    if row.cells().any(|cell| cell.lines().skip(1).any(is_row)) {
        let detail = "a quoted cell runs on over what look like rows; close its quote";
        return Err(SheetError::new(row.line, Reason::Malformed, detail));
    }
    Ok(())
}
