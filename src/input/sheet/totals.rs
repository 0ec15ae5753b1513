//! Tells the rows that are fills or accounts from the totals and notes among them.
//!
//! To take a row for a total is to drop it, so a total has to add up. One that does not shows that
//! rows are missing.

use foldhash::HashMap;

use super::field::{Field, SheetKind};
use super::figures;
use super::labels::is_total_word;
use super::report::{Report, SheetError};
use super::row::Row;
use super::rows::Sheet;
use super::spelling::{Vocabulary, letters, words};
use crate::model::Quantity;

/// These mark a total only in a row that adds up, for they may be tickers.
pub const SUMMARY_WORDS: Vocabulary =
    Vocabulary("average avg summa suma soma summary toplam celkem");

/// Words that may follow "Total" without making it the name of a fund.
const FILLER_WORDS: &str =
    "for of all order orders shares quantity qty fills accounts allocated rows trades transactions";

/// Keeps only the rows that are fills or accounts.
pub fn leave_out(
    sheet: &mut Sheet,
    kind: SheetKind,
    report: &mut Report,
) -> Result<(), SheetError> {
    sheet.leave_out(reasons(sheet, kind)?, report)?;
    sheet.drop_empty_columns();
    sheet.check_widths()
}

/// For each row, why it is no fill or account.
fn reasons(sheet: &Sheet, kind: SheetKind) -> Result<Vec<Option<String>>, SheetError> {
    let rows = &sheet.grid.rows;
    let mut sums = Sums::default();
    // A total counts the rows that `--where` has left out.
    sums.all.is_unknown = kind == SheetKind::Fills && !sheet.options.filters.is_empty();
    let mut reasons = Vec::with_capacity(rows.len());
    let mut in_footer = false;
    for (at, row) in rows.iter().enumerate() {
        let candidate = Candidate {
            sheet,
            row,
            size: sheet.size(row),
            sums: &sums,
        };
        // As "Disclaimer", above its text.
        let is_title = || {
            row.after_gap
                && row.filled_cells().count() == 1
                && rows.get(at + 1).is_some_and(|next| is_note(next, true))
        };
        let reason = if is_note(row, in_footer) || is_title() {
            Some("with only a remark")
        } else if candidate.is_labelled_total()?
            || (kind == SheetKind::Fills && candidate.is_loosely_labelled_total())
            || candidate.is_bare_total(kind, at + 1 == rows.len())
        {
            sums.section = Sum::default();
            Some("with a total")
        } else {
            sums.add(sheet, row, candidate.size);
            None
        };
        in_footer = reason.is_some();
        reasons.push(reason.map(String::from));
    }
    Ok(reasons)
}

#[derive(Clone, Copy, Default)]
struct Sum {
    size: Quantity,
    rows: u64,
    /// A row's size cannot be read. That row's own fault will say so.
    is_unknown: bool,
}

#[derive(Default)]
struct Sums<'a> {
    all: Sum,
    /// Since the last total.
    section: Sum,
    by_order: HashMap<&'a str, Sum>,
    previous: Option<&'a Row>,
    /// Sales are written as negative, so a total over several orders is not the sum of the sizes.
    has_signs: bool,
}

impl<'a> Sums<'a> {
    fn add(&mut self, sheet: &Sheet, row: &'a Row, size: Option<Quantity>) {
        let list = if sheet.has(Field::Scheme) {
            Field::Scheme
        } else {
            Field::OrderId
        };
        let of_order = self.by_order.entry(sheet.text(row, list)).or_default();
        for sum in [&mut self.all, &mut self.section, of_order] {
            let total = size.and_then(|size| Quantity::total([sum.size, size]));
            sum.size = total.unwrap_or(sum.size);
            sum.is_unknown |= total.is_none();
            sum.rows += 1;
        }
        self.previous = Some(row);
        self.has_signs |= sheet.text(row, Field::Quantity).starts_with(['-', '(']);
    }

    /// The sums that a total in `row` could be of.
    fn candidates(&self, row: &Row) -> impl Iterator<Item = &Sum> {
        let of_orders = row
            .filled_cells()
            .filter_map(|cell| self.by_order.get(cell));
        [&self.all, &self.section].into_iter().chain(of_orders)
    }
}

/// A row that may be a total of those above it.
struct Candidate<'a> {
    sheet: &'a Sheet<'a>,
    row: &'a Row,
    size: Option<Quantity>,
    sums: &'a Sums<'a>,
}

impl Candidate<'_> {
    fn is_labelled_total(&self) -> Result<bool, SheetError> {
        let Self {
            sheet, row, sums, ..
        } = self;
        let ids = [Field::Account, Field::ExecId, Field::OrderId].map(|it| sheet.text(row, it));
        let mut labels = row.filled_cells().take(1).chain(ids);
        if !labels.any(|label| is_label(label, sums.previous)) || self.trades_the_ticker_total() {
            return Ok(false);
        }
        let field = sheet.size_field();
        if self.is_blank(field) || self.adds_up(1) || sums.all.is_unknown || sums.has_signs {
            return Ok(true);
        }
        let sum = if sums.section.rows > 0 {
            sums.section
        } else {
            sums.all
        };
        let why = format!(
            "is a total, but the rows above add up to {}; restore the missing rows, or remove this one",
            sum.size
        );
        Err(sheet.fault(row, field, &why))
    }

    /// "Total Buy" or "Average" could be a name, but not in a row with the sum and about the price of those above.
    fn is_loosely_labelled_total(&self) -> bool {
        let (Self { sheet, row, .. }, Some(previous)) = (self, self.sums.previous) else {
            return false;
        };
        let is_label = |at: usize| {
            let is_marked = |word: &String| is_total_word(word) || SUMMARY_WORDS.has(word);
            row.cell(at) != previous.cell(at) && words(row.cell(at)).iter().any(is_marked)
        };
        let has_like_price = || {
            let prices = figures::price(sheet, row).zip(figures::price(sheet, previous));
            prices.is_none_or(|(own, other)| figures::are_near(own, other, 5))
        };
        let named =
            [Field::Symbol, Field::OrderId, Field::ExecId].map(|it| sheet.grid.columns.get(it));
        self.adds_up(2)
            && named.into_iter().flatten().chain([0]).any(is_label)
            && has_like_price()
            && !self.trades_the_ticker_total()
    }

    /// Without a label, the row must lack too much to be an entry with one cell left out.
    fn is_bare_total(&self, kind: SheetKind, is_last: bool) -> bool {
        use Field::{Account, ExecId, OrderId, Price, Side, Symbol, TradeDate};
        let is_bare = match kind {
            SheetKind::Fills => {
                let marks = [Price, ExecId, OrderId, Symbol, Side, TradeDate].into_iter();
                marks
                    .filter(|it| self.sheet.has(*it) && self.is_blank(*it))
                    .count()
                    >= 2
            }
            SheetKind::Accounts | SheetKind::Schemes => {
                let is_plausible = !self.is_share() || self.size.is_some_and(is_whole_share);
                is_last && self.is_blank(Account) && is_plausible
            }
        };
        is_bare && self.adds_up(2)
    }

    /// TOTAL is also a ticker, but then its row is as full as the others.
    fn trades_the_ticker_total(&self) -> bool {
        let has_ticker = |row| is_total_word(self.sheet.text(row, Field::Symbol));
        let is_like = |previous: &Row| {
            self.row.filled_cells().count() >= previous.filled_cells().count()
                && (self.sheet.has(Field::ExecId) || !self.adds_up(2))
        };
        has_ticker(self.row)
            && !self.is_blank(Field::Price)
            && (self.sums.previous).is_none_or(|previous| has_ticker(previous) || is_like(previous))
    }

    /// Whether its size is a sum of at least this many rows.
    fn adds_up(&self, least_rows: u64) -> bool {
        let Some(size) = self.size else { return false };
        // Shares are shown rounded, and their total is of the unrounded ones.
        let tolerance = if self.is_share() {
            size.atoms() / 100
        } else {
            0
        };
        (self.sums.candidates(self.row)).any(|sum| {
            sum.rows >= least_rows && sum.size.atoms().abs_diff(size.atoms()) <= tolerance
        })
    }

    fn is_share(&self) -> bool {
        let field = self.sheet.size_field();
        field == Field::Weight || self.sheet.text(self.row, field).ends_with('%')
    }

    fn is_blank(&self, field: Field) -> bool {
        self.sheet.text(self.row, field).is_empty()
    }
}

/// "Total", "A-1 Total" or "Total (3 fills)", but not "Total Return Fund".
fn is_label(cell: &str, previous: Option<&Row>) -> bool {
    if cell.len() > 300
        || cell
            .bytes()
            .all(|it| !it.is_ascii_alphabetic() && it.is_ascii())
    {
        return false;
    }
    let words = || cell.split_whitespace();
    let is_filler = |word: &str| {
        let plain = letters(word);
        is_total_word(word)
            || plain.bytes().all(|it| it.is_ascii_digit())
            || FILLER_WORDS.split(' ').any(|it| it == plain)
            || previous.is_some_and(|row| row.cells().any(|cell| letters(cell) == plain))
    };
    is_total_word(cell) || (words().any(is_total_word) && words().all(is_filler))
}

fn is_whole_share(size: Quantity) -> bool {
    size == Quantity::ONE || size == Quantity::ONE.times(100u8)
}

/// A remark or a rule, which unlike a row with cells missing is set apart or has no letter or digit.
fn is_note(row: &Row, in_footer: bool) -> bool {
    let mut cells = row.filled_cells();
    let (first, is_alone) = (cells.next().unwrap_or(""), cells.next().is_none());
    let is_prose = first.split_whitespace().count() >= 3 || first.contains(": ");
    let is_rule = row
        .cells()
        .all(|cell| cell.chars().all(|it| "-=_*` ".contains(it)));
    let is_comment = first.starts_with("# ");
    is_rule || (is_alone && (is_comment || (is_prose && (in_footer || row.after_gap))))
}
