//! Tells trades from the other rows of a statement or an order log.
//!
//! A row is left out only if it says that it is no trade. One that is in doubt is refused.

use foldhash::{HashMap, HashSet};

use super::columns::Evidence;
use super::field::Field;
use super::meanings::{self, Status, Transaction};
use super::options::Meaning;
use super::report::{Report, SheetError};
use super::row::Row;
use super::rows::Sheet;
use super::spelling::{is_blank, letters};
use crate::input::validate::quote;

/// Why a row is refused, by its line.
pub type Doubts = HashMap<u64, SheetError>;

enum Verdict {
    /// With the reason, which goes on from "2 rows".
    LeaveOut(String),
    Refuse(String),
    /// Either an order that did not trade, or what undoes a trade on another row.
    Cancelled(usize),
}

/// Leaves out the rows that `--where` does not want.
pub fn filter(sheet: &mut Sheet, report: &mut Report) -> Result<(), SheetError> {
    let header = &sheet.grid.header;
    let mut filters = Vec::new();
    for filter in &sheet.options.filters {
        let [at] = header.columns_named(&filter.header)[..] else {
            let detail = format!(
                "--where names {}, which is not the header of one column; correct it",
                quote(&filter.header)
            );
            return Err(SheetError::invalid(header.line, detail));
        };
        filters.push((at, filter));
    }
    let is_wanted = |row: &Row| {
        // Several values for one column are alternatives.
        let is_listed = |column| {
            filters
                .iter()
                .any(|(at, it)| *at == column && !it.excludes && it.matches(row.cell(*at)))
        };
        (filters.iter()).all(|(at, it)| {
            if it.excludes {
                !it.matches(row.cell(*at))
            } else {
                is_listed(*at)
            }
        })
    };
    let reasons = sheet
        .grid
        .rows
        .iter()
        .map(|row| (!is_wanted(row)).then(|| "by --where".into()));
    sheet.leave_out(reasons.collect(), report)
}

/// Leaves out the rows that are no trades, and returns those in doubt.
pub fn select(sheet: &mut Sheet, report: &mut Report) -> Result<Doubts, SheetError> {
    let columns = &sheet.grid.columns;
    let kinds: Vec<_> = (columns
        .all(Field::Side)
        .iter()
        .chain(columns.all(Field::Transaction)))
    .map(|at| KindColumn::new(sheet, *at))
    .collect();
    let statuses: Vec<_> = columns
        .all(Field::Status)
        .iter()
        .map(|at| StatusColumn::new(sheet, *at))
        .collect();
    let judge = |row| {
        let by_kind = kinds.iter().filter_map(|it| it.judge(row));
        let by_status = statuses.iter().filter_map(|it| it.judge(row));
        let verdicts = by_kind.chain(by_status).chain(by_figures(sheet, row));
        verdicts.min_by_key(|it| match it {
            Verdict::LeaveOut(_) => 0,
            Verdict::Cancelled(_) => 1,
            Verdict::Refuse(_) => 2,
        })
    };
    let rows = &sheet.grid.rows;
    let verdicts: Vec<_> = rows.iter().map(judge).collect();
    report
        .warnings
        .extend(statuses.iter().filter_map(StatusColumn::warning));
    let has_cancels = verdicts
        .iter()
        .any(|it| matches!(it, Some(Verdict::Cancelled(_))));
    let standing = rows
        .iter()
        .zip(&verdicts)
        .filter(|(_, it)| has_cancels && it.is_none());
    let standing: HashSet<_> = standing.flat_map(|(row, _)| marks(sheet, row)).collect();
    let (mut reasons, mut doubts) = (Vec::new(), Doubts::default());
    for (row, verdict) in rows.iter().zip(verdicts) {
        let verdict = verdict.map(|it| match it {
            Verdict::Cancelled(at) if marks(sheet, row).any(|it| standing.contains(&it)) => refuse(
                sheet,
                row,
                at,
                "may undo the like trade on another row; if so remove both, and if not",
                &["skip"],
            ),
            Verdict::Cancelled(at) => leave_out(sheet, row, at),
            other => other,
        });
        reasons.push(match verdict {
            Some(Verdict::LeaveOut(why)) => Some(why),
            Some(Verdict::Refuse(why)) => {
                doubts.insert(row.line, SheetError::invalid(row.line, why));
                None
            }
            _ => None,
        });
    }
    sheet.leave_out(reasons, report)?;
    sheet.drop_empty_columns();
    Ok(doubts)
}

/// What a row has in common with one that cancels it.
fn marks(sheet: &Sheet, row: &Row) -> impl Iterator<Item = String> + use<> {
    let [order, symbol, price, exec_id] =
        [Field::OrderId, Field::Symbol, Field::Price, Field::ExecId].map(|it| sheet.text(row, it));
    let figures = format!(
        "{:?}",
        (order, symbol, sheet.figure(price), sheet.size(row))
    );
    [figures]
        .into_iter()
        .chain((!exec_id.is_empty()).then(|| format!("{:?}", (order, exec_id))))
}

fn by_figures(sheet: &Sheet, row: &Row) -> Option<Verdict> {
    let lacks = |field| is_blank(sheet.text(row, field));
    let is_sideless =
        sheet.has(Field::Side) && sheet.side_in(sheet.text(row, Field::Side)).is_none();
    let is_zero = sheet.text(row, Field::Quantity).contains('0')
        && sheet.size(row).is_some_and(|it| it.is_zero());
    // A fill that has lost a cell or two still has its side, or its order's id.
    let is_cash = match (lacks(Field::Price), lacks(Field::Quantity)) {
        (false, false) => false,
        _ if sheet.has(Field::Side) => {
            is_sideless && (lacks(Field::OrderId) || !lacks(Field::Side))
        }
        (price, quantity) => price && quantity && lacks(Field::OrderId),
    };
    // One word alone may be a heading that tells the rows under it apart.
    let is_lone_amount = || {
        row.cell(0).is_empty()
            && lacks(Field::Symbol)
            && lacks(Field::Price)
            && lacks(Field::Quantity)
            && row.has_figures()
    };
    match () {
        () if is_zero => Some(Verdict::LeaveOut("with a quantity of 0".into())),
        () if is_cash && (row.filled_cells().count() > 1 || is_lone_amount()) => Some(
            Verdict::LeaveOut("with no side, and no price or quantity".into()),
        ),
        () => None,
    }
}

fn leave_out(sheet: &Sheet, row: &Row, at: usize) -> Verdict {
    // A long phrase goes on with a name, and would make each row a kind of its own.
    let opening: Vec<_> = row.cell(at).split_whitespace().take(2).collect();
    Verdict::LeaveOut(format!(
        "with {} under {}",
        quote(&opening.join(" ")),
        quote(sheet.heading(at))
    ))
}

fn refuse(sheet: &Sheet, row: &Row, at: usize, why: &str, meanings: &[&str]) -> Verdict {
    let cell = quote(row.cell(at));
    let flags: Vec<_> = meanings
        .iter()
        .map(|it| format!("--word {cell}={it}"))
        .collect();
    Verdict::Refuse(format!(
        "{cell} under {} {why} give {}",
        quote(sheet.heading(at)),
        flags.join(" or ")
    ))
}

fn refuse_reversal(sheet: &Sheet, row: &Row, at: usize) -> Verdict {
    refuse(
        sheet,
        row,
        at,
        "undoes or changes a trade; leave only the fills that stand, or if the other rows are those,",
        &["skip"],
    )
}

/// A column of sides or of kinds of transaction.
struct KindColumn<'a> {
    sheet: &'a Sheet<'a>,
    at: usize,
    is_side: bool,
    /// The symbols of the rows that it calls trades.
    traded: HashSet<&'a str>,
}

impl<'a> KindColumn<'a> {
    fn new(sheet: &'a Sheet, at: usize) -> Self {
        let is_trade = |row: &&Row| {
            matches!(
                sheet.transaction(row.cell(at)),
                Some(Transaction::Trade | Transaction::Sided(_))
            )
        };
        let traded = sheet
            .grid
            .rows
            .iter()
            .filter(is_trade)
            .map(|row| sheet.text(row, Field::Symbol))
            .collect();
        Self {
            sheet,
            at,
            is_side: sheet.grid.columns.get(Field::Side) == Some(at),
            traded,
        }
    }

    fn judge(&self, row: &Row) -> Option<Verdict> {
        let Self { sheet, at, .. } = *self;
        let cell = row.cell(at);
        let names_trades = !self.traded.is_empty();
        let is_certain = self.is_side
            || names_trades
            || sheet.options.meaning(cell).is_some()
            || sheet.side_in(sheet.text(row, Field::Side)).is_none();
        let in_doubt = |meanings| {
            Some(refuse(
                sheet,
                row,
                at,
                "may or may not be a trade;",
                meanings,
            ))
        };
        match sheet.transaction(cell) {
            Some(Transaction::NoTrade) if is_certain => Some(leave_out(sheet, row, at)),
            Some(Transaction::Reversal) => Some(refuse_reversal(sheet, row, at)),
            Some(Transaction::Order)
                if self.traded.contains(sheet.text(row, Field::Symbol)) && !self.is_side =>
            {
                Some(leave_out(sheet, row, at))
            }
            Some(Transaction::NoTrade) => in_doubt(&["trade", "skip"]),
            _ if self.is_side => sheet.side(row).err().map(|_| match cell {
                "" => Verdict::Refuse("the side is empty; fill it in".into()),
                _ => refuse(
                    sheet,
                    row,
                    at,
                    "is no side that is known;",
                    &["buy", "sell", "skip"],
                ),
            }),
            // With no other column for them, words that are not known may be the sides.
            None if !is_blank(cell) && !sheet.has(Field::Side) => {
                in_doubt(&["buy", "sell", "trade", "skip"])
            }
            Some(Transaction::Order) | None if names_trades && !is_blank(cell) => {
                in_doubt(&["trade", "skip"])
            }
            _ => None,
        }
    }
}

struct StatusColumn<'a> {
    sheet: &'a Sheet<'a>,
    at: usize,
    statuses: HashMap<&'a str, Option<Status>>,
    /// Some rows are of orders that have not traded.
    has_orders: bool,
    has_fills: bool,
    has_bookings: bool,
    /// The quantity is what has traded, and not what was ordered.
    is_executed: bool,
    rows_of_order: HashMap<&'a str, usize>,
}

impl<'a> StatusColumn<'a> {
    fn new(sheet: &'a Sheet, at: usize) -> Self {
        let is_fix = ["exectype", "ordstatus"].contains(&&*letters(sheet.heading(at)));
        let (mut statuses, mut rows_of_order) = (HashMap::default(), HashMap::default());
        for row in sheet.grid.rows.iter().filter(|row| !is_blank(row.cell(at))) {
            (statuses.entry(row.cell(at)))
                .or_insert_with(|| meanings::status(row.cell(at), is_fix));
            *rows_of_order
                .entry(sheet.text(row, Field::OrderId))
                .or_default() += 1;
        }
        let has = |wanted: &[Status]| statuses.values().flatten().any(|it| wanted.contains(it));
        let columns = &sheet.grid.columns;
        let heading = columns
            .get(Field::Quantity)
            .map(|at| letters(sheet.heading(at)))
            .unwrap_or_default();
        Self {
            has_orders: has(&[Status::Unfilled, Status::Pending, Status::Cancelled]),
            has_fills: has(&[Status::Filled, Status::PartlyFilled]),
            has_bookings: has(&[Status::Booked]),
            is_executed: columns.evidence(Field::Quantity) == Some(Evidence::Header(0))
                || ["fill", "exec", "cum"]
                    .iter()
                    .any(|it| heading.contains(it)),
            sheet,
            at,
            statuses,
            rows_of_order,
        }
    }

    /// A status that all rows have is most likely that of a fill.
    fn warning(&self) -> Option<String> {
        let [(word, None)] = Vec::from_iter(&self.statuses)[..] else {
            return None;
        };
        let (is_named, word) = (self.sheet.options.meaning(word).is_some(), quote(word));
        (!is_named).then(|| format!("the status {word} is not known, and is read as that of a fill; give --word {word}=trade if it is"))
    }

    fn judge(&self, row: &Row) -> Option<Verdict> {
        let Self { sheet, at, .. } = *self;
        let status = *self.statuses.get(row.cell(at))?;
        let in_doubt = |why| Some(refuse(sheet, row, at, why, &["trade", "skip"]));
        let has_exec_id = !sheet.text(row, Field::ExecId).is_empty();
        let has_traded = self.is_executed && sheet.size(row).is_some_and(|it| !it.is_zero());
        // Several rows of one order may each repeat what it had filled by then.
        let is_alone = || {
            !sheet.has(Field::OrderId) || self.rows_of_order[sheet.text(row, Field::OrderId)] == 1
        };
        match (sheet.options.meaning(row.cell(at)), status) {
            (Some(Meaning::Skip), _) => Some(leave_out(sheet, row, at)),
            (Some(_), _) | (_, Some(Status::Filled | Status::Booked)) => None,
            (_, None) if self.statuses.len() == 1 => None,
            (_, None) => in_doubt("is no status that is known;"),
            (_, Some(Status::Reversal)) => Some(refuse_reversal(sheet, row, at)),
            (_, Some(Status::PartlyFilled))
                if self.has_orders && !self.is_executed && !has_exec_id =>
            {
                in_doubt(
                    "is in a log of orders, whose quantity may be what was ordered; name what traded with --column quantity=HEADER, or",
                )
            }
            (_, Some(Status::PartlyFilled)) => None,
            (_, Some(Status::Cancelled)) if has_traded => {
                in_doubt("may be an order that traded in part, or a trade that was undone;")
            }
            (_, Some(Status::Cancelled)) => Some(Verdict::Cancelled(at)),
            (_, Some(Status::Pending))
                if !self.has_fills && (has_exec_id || self.has_bookings || has_traded) =>
            {
                None
            }
            _ if has_traded && is_alone() => None,
            _ if has_traded => {
                in_doubt("is no fill's status, but the row has a quantity that traded;")
            }
            _ => Some(leave_out(sheet, row, at)),
        }
    }
}
