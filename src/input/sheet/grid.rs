//! A file's bytes as the one table that is to be read: its header, and the rows under that.

use super::columns::Columns;
use super::field::{Field, SheetKind};
use super::options::SheetOptions;
use super::report::{Report, SheetError};
use super::row::{Page, Row};
use super::spelling::rows;
use super::tables::{self, TITLE_ROWS, Table};
use super::{delimited, encoding, workbook};
use crate::input::validate::quote;
use crate::model::Reason;

/// The most columns that a table may have.
const COLUMNS: usize = 1_000;

pub struct Grid {
    pub header: Row,
    pub columns: Columns,
    /// Those under the header that are not empty.
    pub rows: Vec<Row>,
    /// `None` in a workbook.
    pub separator: Option<u8>,
}

impl Grid {
    pub fn read(
        bytes: &[u8],
        kind: SheetKind,
        options: &SheetOptions,
        report: &mut Report,
    ) -> Result<Self, SheetError> {
        let (pages, separator) = match workbook::is_one(bytes) {
            true => (workbook::read(bytes, &mut report.warnings)?, None),
            false => {
                let text = encoding::decode(bytes, options.encoding, &mut report.warnings)?;
                let text = text.replace("\r\n", "\n").replace('\r', "\n");
                let text = text.trim_end_matches('\u{1a}');
                let separator = separator(text, kind, options);
                let rows = delimited::rows(text, separator).collect();
                (
                    vec![Page {
                        name: String::new(),
                        rows,
                    }],
                    Some(separator),
                )
            }
        };
        check_header(&pages, kind, options, report)?;
        if let Some(separator) = separator {
            let is_above = |row: &&Row| !Columns::find(row, kind, options).lacks(kind).is_empty();
            let mut under_header = pages[0].rows.iter().skip_while(is_above).skip(1);
            under_header.try_for_each(|row| delimited::check_quotes(row, separator))?;
        }
        let tables = pages
            .into_iter()
            .flat_map(|page| tables::split(page, kind, options));
        let Table {
            mut header,
            mut columns,
            rows,
            ..
        } = choose(tables.collect(), kind, options, report)?;
        if header.cells().skip(COLUMNS).any(|it| !it.is_empty()) {
            let detail = format!("the header is past the limit of {COLUMNS} columns; remove some");
            return Err(SheetError::new(header.line, Reason::LimitExceeded, detail));
        }
        header.cells.truncate(COLUMNS);
        columns.truncate(COLUMNS);
        report.named_columns.clone_from(&columns.named);
        (columns.settle_rivals(&header, &rows))
            .map_err(|it| SheetError::invalid(header.line, it))?;
        Ok(Self {
            header,
            columns,
            rows,
            separator,
        })
    }
}

/// How far a row is from being the header. The nearest comes first.
fn distance(row: &Row, kind: SheetKind, options: &SheetOptions) -> (usize, bool, isize, u64) {
    let columns = Columns::find(row, kind, options);
    let lacking = columns.lacks(kind).len();
    let known = if lacking == 0 {
        0
    } else {
        columns.count().cast_signed()
    };
    (lacking, row.filled_cells().count() < 2, -known, row.line)
}

/// The separator under which a row comes nearest to naming the needed columns.
fn separator(text: &str, kind: SheetKind, options: &SheetOptions) -> u8 {
    let nearest = |most| {
        let distances = delimited::SEPARATORS.into_iter().flat_map(|separator| {
            let rows = delimited::rows(text, separator).take(most).enumerate();
            rows.filter(|(at, row)| *at < TITLE_ROWS || tables::may_be_header(row))
                .map(move |(_, row)| (distance(&row, kind, options), separator))
        });
        distances.min_by_key(|(distance, _)| *distance)
    };
    // A statement may have long tables of other things first.
    let found = nearest(TITLE_ROWS).filter(|((lacking, ..), _)| *lacking == 0);
    found
        .or_else(|| nearest(usize::MAX))
        .map_or(b',', |(_, separator)| separator)
}

/// Fails unless some row names all the needed columns.
fn check_header(
    pages: &[Page],
    kind: SheetKind,
    options: &SheetOptions,
    report: &mut Report,
) -> Result<(), SheetError> {
    let rows = pages.iter().flat_map(|page| page.rows.iter().enumerate());
    let nearest = rows
        .filter(|(at, row)| *at < TITLE_ROWS || tables::may_be_header(row))
        .filter(|(_, row)| row.cells().any(|it| it.contains(char::is_alphanumeric)))
        .min_by_key(|(_, row)| distance(row, kind, options));
    let Some((_, row)) = nearest else {
        report
            .warnings
            .push("it is empty, as an export that failed may leave it".into());
        return Err(SheetError::malformed(
            1,
            "the sheet is empty; export it again, or give it a header and rows",
        ));
    };
    let columns = Columns::find(row, kind, options);
    let lacking: Vec<_> = columns.lacks(kind).into_iter().map(Field::name).collect();
    if lacking.is_empty() {
        return Ok(());
    }
    report.notes.push(columns.describe(row));
    let headers: Vec<_> = row.filled_cells().take(40).map(quote).collect();
    let flags: Vec<_> = lacking
        .iter()
        .map(|it| format!("--column {it}=HEADER"))
        .collect();
    let remedy = match row.has_figures() {
        true => "add a header row",
        false => &format!(
            "name {} with {}, or add what the sheet lacks",
            if flags.len() == 1 { "it" } else { "them" },
            flags.join(" ")
        ),
    };
    let detail = format!(
        "no column is the {} among {}; {remedy}",
        lacking.join(" or the "),
        headers.join(", ")
    );
    Err(SheetError::malformed(row.line, detail))
}

/// The one table that has the needed columns, or the one of those that `--table` names.
fn choose(
    tables: Vec<Table>,
    kind: SheetKind,
    options: &SheetOptions,
    report: &mut Report,
) -> Result<Table, SheetError> {
    let (mut fitting, mut others): (Vec<_>, Vec<_>) = tables
        .into_iter()
        .partition(|it| it.columns.lacks(kind).is_empty());
    let has_prices =
        |it: &Table| Columns::find(&it.header, SheetKind::Fills, options).has(Field::Price);
    let preferences: [&dyn Fn(&Table) -> bool; 3] = [
        &|it| options.tables.iter().any(|name| it.is_called(name)),
        &|it| !it.rows.is_empty(),
        // One workbook may hold both the fills, with their block account, and the accounts.
        &|it| kind == SheetKind::Fills || !has_prices(it),
    ];
    for is_preferred in preferences {
        if fitting.iter().any(is_preferred) {
            others.extend(fitting.extract_if(.., |it| !is_preferred(it)));
        }
    }
    let is_named = |table: &Table| options.tables.iter().any(|name| table.is_called(name));
    let are_alike = fitting.iter().all(|it| it.is_like(&fitting[0]));
    // One name that fits several tables chooses none of them.
    if are_alike && fitting.len() <= options.tables.len() && fitting.iter().all(is_named) {
        fitting.dedup_by(|next, first| {
            first.rows.append(&mut next.rows);
            true
        });
    }
    if let [first, _, ..] = &fitting[..] {
        let listed = &fitting[..fitting.len().min(10)];
        let flag = |table: &Table| match listed.iter().filter(|it| it.title == table.title).count()
        {
            1 if !table.title.is_empty() => format!("--table {}", quote(&table.title)),
            _ => format!("--table {}", table.header.line),
        };
        let names: Vec<_> = listed.iter().map(Table::name).collect();
        let flags: Vec<_> = listed.iter().map(flag).collect();
        let detail = format!(
            "the file has {} tables that could be meant: {}; choose with {}{}",
            fitting.len(),
            names.join(", "),
            flags.join(" or "),
            if are_alike {
                ", or give several to read them as one"
            } else {
                ""
            }
        );
        return Err(SheetError::invalid(first.header.line, detail));
    }
    others.retain(|it| !it.rows.is_empty());
    if !others.is_empty() {
        let names: Vec<_> = others.iter().take(20).map(Table::name).collect();
        let count = others.iter().map(|it| it.rows.len()).sum();
        report.warnings.push(format!(
            "left out {} of other tables: {}",
            rows(count),
            names.join(", ")
        ));
    }
    fitting.pop().ok_or_else(|| {
        SheetError::malformed(1, "no row is a header with the needed columns; add one")
    })
}
