//! Orders as text for a terminal, a program or a spreadsheet, a piece at a time.

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::error::Result;
use super::figures::{instant, timestamp};
use super::index::{Filter, Index, OrderRow, Search};
use crate::output::{csv_row, visible};

/// How many orders are in memory at once.
const PIECE: i64 = 2_000;

const TITLES: [&str; 10] = [
    "Order",
    "Date",
    "Source",
    "Symbol",
    "Filled",
    "Revision",
    "State",
    "Since (UTC)",
    "Waits for",
    "Mended by",
];

pub const COLUMNS: [&str; 16] = [
    "order_id",
    "trade_date",
    "source",
    "partition",
    "state",
    "symbol",
    "side",
    "filled_quantity",
    "completed_quantity",
    "revision",
    "since",
    "waits_for",
    "mended_by",
    "reason",
    "detail",
    "dead_letters",
];

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum Format {
    /// For people
    #[default]
    Table,
    /// One object a line
    Json,
    /// One row for each order
    Csv,
}

/// Gives `take` the orders that pass a filter, the first opened first. Between pieces the index is free.
pub(super) fn in_pieces(
    index: &Index,
    filter: &Filter,
    mut take: impl FnMut(&[OrderRow]) -> Result<()>,
) -> Result<()> {
    let (search, mut last) = (index.read(|db| Search::new(db, filter))?, -1);
    loop {
        let piece = index.read(|db| search.after(db, last, PIECE))?;
        let Some(row) = piece.last() else {
            return Ok(());
        };
        last = row.id;
        take(&piece)?;
    }
}

pub fn count(index: &Index, filter: &Filter) -> Result<i64> {
    Ok(index.read(|db| Search::new(db, filter))?.total)
}

/// Without `knows_letters`, an order's count of dead letters is left empty.
pub fn print(
    index: &Index,
    filter: &Filter,
    format: Format,
    knows_letters: bool,
    out: &mut impl std::io::Write,
) -> Result<()> {
    let (mut text, mut widths) = (String::new(), None);
    if let Format::Csv = format {
        csv_row(&mut text, &[&COLUMNS]);
    }
    in_pieces(index, filter, |piece| {
        match format {
            Format::Table => table(&mut text, piece, &mut widths),
            Format::Json => piece
                .iter()
                .for_each(|row| json(&mut text, row, knows_letters)),
            Format::Csv => piece
                .iter()
                .for_each(|row| csv(&mut text, row, knows_letters, &[])),
        }
        Ok(out.write_all(std::mem::take(&mut text).as_bytes())?)
    })?;
    out.write_all(text.as_bytes())?;
    Ok(out.flush()?)
}

/// One row of [`COLUMNS`], and `more` after them.
pub(super) fn csv(out: &mut String, row: &OrderRow, knows_letters: bool, more: &[&str]) {
    let cells = values(row, knows_letters).map(|value| match value {
        Cell::Text(text) => text.unwrap_or_default(),
        Cell::Number(number) => number.map(|it| it.to_string()).unwrap_or_default(),
    });
    csv_row(out, &[&cells.each_ref().map(String::as_str), more]);
}

#[derive(Serialize)]
#[serde(untagged)]
enum Cell {
    Text(Option<String>),
    Number(Option<i64>),
}

fn values(row: &OrderRow, knows_letters: bool) -> [Cell; COLUMNS.len()] {
    let text = |text: &str| Cell::Text(Some(text.into()));
    [
        text(&row.key.order_id),
        text(&row.key.trade_date_text()),
        text(&row.key.source),
        Cell::Number(Some(row.partition.into())),
        text(row.state.name()),
        text(&row.symbol),
        text(&row.side),
        text(&row.filled),
        Cell::Text(row.completed.clone()),
        Cell::Number(Some(row.revision.into())),
        text(&timestamp(row.since)),
        Cell::Text(row.waits_for.clone()),
        Cell::Text(row.mended_by.clone()),
        Cell::Text(row.reason.clone()),
        Cell::Text(row.detail.clone()),
        Cell::Number(knows_letters.then_some(row.dead_letters.into())),
    ]
}

fn json(out: &mut String, row: &OrderRow, knows_letters: bool) {
    let member = |(name, value): (&&str, Cell)| format!("\"{name}\":{}", serde_json::json!(value));
    let members: Vec<_> = COLUMNS
        .iter()
        .zip(values(row, knows_letters))
        .map(member)
        .collect();
    out.push('{');
    for character in members.join(",").chars() {
        // What `visible` would spell out is escaped as JSON does it.
        match visible(character.encode_utf8(&mut [0; 4])).len() == character.len_utf8() {
            true => out.push(character),
            false => out.push_str(&format!("\\u{:04x}", u32::from(character))),
        }
    }
    out.push_str("}\n");
}

/// The first piece decides the columns' widths.
fn table(out: &mut String, piece: &[OrderRow], widths: &mut Option<[usize; TITLES.len()]>) {
    let cells = |row: &OrderRow| {
        let mut state = row.state.name().to_owned();
        state.extend(row.reason.as_ref().map(|reason| format!(" {reason}")));
        state.extend((row.dead_letters > 0).then(|| format!(" ({} refused)", row.dead_letters)));
        [
            &*row.key.order_id,
            &row.key.trade_date_text(),
            &row.key.source,
            &row.symbol,
            &row.filled,
            &row.revision.to_string(),
            &state,
            &instant(row.since),
            row.waits_for.as_deref().unwrap_or_default(),
            row.mended_by.as_deref().unwrap_or_default(),
        ]
        .map(|cell| visible(cell).into_owned())
    };
    let titles = widths.is_none().then(|| TITLES.map(String::from));
    let lines: Vec<_> = titles.into_iter().chain(piece.iter().map(cells)).collect();
    let widest = |column: usize| {
        lines
            .iter()
            .map(|line| line[column].width())
            .max()
            .unwrap_or(0)
    };
    let widths = widths.get_or_insert_with(|| std::array::from_fn(widest));
    for line in &lines {
        let padded = |(cell, width): (&String, &usize)| {
            format!("{cell}{}  ", " ".repeat(width.saturating_sub(cell.width())))
        };
        let line: String = line.iter().zip(&*widths).map(padded).collect();
        out.extend([line.trim_end(), "\n"]);
    }
}
