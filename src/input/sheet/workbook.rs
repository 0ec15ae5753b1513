//! An `.xlsx` workbook as rows of text, which read as those of a CSV file do.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use csv::StringRecord;

use super::report::SheetError;
use super::row::{Page, Row};
use crate::input::validate::quote;
use crate::model::Reason;

/// The most that a workbook may unpack to, and the most that its cells may take as text.
const BYTES: u64 = 512 << 20;

/// What a cell takes in memory beside its text, even an empty one.
const CELL_BYTES: u64 = 8;

/// The digits of a number that a spreadsheet keeps. Any others come of binary fractions.
const DIGITS: usize = 15;

pub fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The worksheets that are not hidden.
pub fn read(bytes: &[u8], warnings: &mut Vec<String>) -> Result<Vec<Page>, SheetError> {
    check_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut pages, mut room) = (Vec::new(), BYTES);
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.visible != SheetVisible::Visible {
            warnings.push(format!(
                "left out the hidden worksheet {}",
                quote(&sheet.name)
            ));
        } else if sheet.typ == SheetType::WorkSheet {
            let rows = rows(&mut workbook, &sheet.name, &mut room)?;
            pages.push(Page {
                name: sheet.name,
                rows,
            });
        }
    }
    Ok(pages)
}

/// Unpacks each part to nowhere, since its stated size may be false. This checks its checksum too.
fn check_size(bytes: &[u8]) -> Result<(), SheetError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut room = BYTES;
    for at in 0..archive.len() {
        let mut part = archive.by_index(at).map_err(damaged)?.take(room + 1);
        spend(
            &mut room,
            io::copy(&mut part, &mut io::sink()).map_err(damaged)?,
        )?;
    }
    Ok(())
}

fn rows(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    room: &mut u64,
) -> Result<Vec<Row>, SheetError> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut rows: Vec<Row> = Vec::new();
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        let format = (reader.styles().get(style)).and_then(|it| it.number_format.as_ref());
        let text = text(cell.get_value(), format.map_or("", |it| &it.format_code));
        let (row, column) = cell.get_position();
        let (line, column) = (u64::from(row) + 1, column as usize);
        let last_line = rows.last().map_or(0, |it| it.line);
        if text.trim().is_empty() {
            continue;
        } else if line > last_line {
            let (after_gap, cells) = (line > last_line + 1, StringRecord::new());
            rows.push(Row {
                line,
                after_gap,
                cells,
            });
        }
        let row = rows
            .last_mut()
            .filter(|it| it.line == line && it.width() <= column);
        let row = row.ok_or_else(|| damaged("its cells are out of order"))?;
        let skipped = column - row.width();
        spend(room, text.len() as u64 + CELL_BYTES * (skipped as u64 + 1))?;
        row.cells
            .extend(std::iter::repeat_n("", skipped).chain([&*text]));
    }
    Ok(rows)
}

fn text(value: &DataRef, format: &str) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(it) => it.to_string(),
        DataRef::Float(it) => formatted(*it, format),
        DataRef::SharedString(it) => (*it).into(),
        DataRef::String(it) | DataRef::DateTimeIso(it) | DataRef::DurationIso(it) => it.clone(),
        DataRef::Bool(it) => it.to_string(),
        DataRef::DateTime(it) => date_and_time(it),
        DataRef::Error(it) => it.to_string(),
    }
}

/// A number with all its digits, and with what its format adds to its meaning.
fn formatted(value: f64, format: &str) -> String {
    // What stands in quotes or after a backslash is only shown.
    let mut codes = format.split('"').step_by(2);
    if codes.any(|it| it.replace("\\%", "").contains('%')) {
        return format!("{}%", number(value * 100.0));
    }
    let number = number(value);
    // An account number may have leading zeros only by its format.
    match format.len() <= DIGITS && format.bytes().all(|it| it == b'0') && value >= 0.0 {
        true => format!("{number:0>width$}", width = format.len()),
        false => number,
    }
}

fn number(value: f64) -> String {
    let scientific = format!("{value:.decimals$E}", decimals = DIGITS - 1);
    // Written so, an id that has lost its last digits is known as one.
    if value.abs() >= 1e15 {
        return scientific.replace('E', "E+");
    }
    let plain = scientific.parse().unwrap_or(value).to_string();
    // 1.234 could be taken for a thousand and more, and 1.2340 cannot.
    match plain.split_once('.') {
        Some((_, fraction)) if fraction.len() == 3 => plain + "0",
        _ => plain,
    }
}

fn date_and_time(value: &ExcelDateTime) -> String {
    // The last day that a spreadsheet knows is in the year 9999.
    if !(0.0..2_958_466.0).contains(&value.as_f64()) {
        return number(value.as_f64());
    }
    let (year, month, day, hour, minute, second, _) = value.to_ymd_hms_milli();
    let (date, time) = (
        format!("{year}-{month:02}-{day:02}"),
        format!("{hour:02}:{minute:02}:{second:02}"),
    );
    match value.as_f64() {
        days if days < 1.0 || value.is_duration() => time,
        days if days.fract() == 0.0 => date,
        _ => format!("{date} {time}"),
    }
}

fn spend(room: &mut u64, bytes: u64) -> Result<(), SheetError> {
    *room = room.checked_sub(bytes).ok_or_else(|| {
        let detail = format!(
            "the workbook unpacks past the limit of {} MiB; save the sheet as CSV",
            BYTES >> 20
        );
        SheetError::new(1, Reason::LimitExceeded, detail)
    })?;
    Ok(())
}

fn damaged(cause: impl ToString) -> SheetError {
    let cause = quote(&cause.to_string());
    let detail = format!(
        "the file is an archive, but no sound .xlsx workbook ({cause}); unpack it, or save it again as .xlsx or CSV"
    );
    SheetError::malformed(1, detail)
}
