//! A sheet of fills, as a completed block for each order in it.

use foldhash::HashMap;

use super::amounts::Amounts;
use super::charges::{self, Charges};
use super::columns::Evidence;
use super::field::{Field, SheetKind};
use super::options::SheetOptions;
use super::report::{Report, SheetError};
use super::row::Row;
use super::rows::{self, Sheet};
use super::trades::{self, Doubts};
use super::{
    dates, descriptions, figures, headings, inference, lookalikes, mixing, numbers, orders, rivals,
    summaries, totals, unexplained,
};
use crate::input::{FileRecord, pb, validate};
use crate::model::{OrderKey, Price, Quantity, Side};

/// A record for each order, or else one for each of its rows that cannot be read.
pub fn read_fills(
    bytes: &[u8],
    options: &SheetOptions,
    report: &mut Report,
) -> Result<Vec<FileRecord>, SheetError> {
    Sheet::read(bytes, SheetKind::Fills, options, report, |sheet, report| {
        trades::filter(sheet, report)?;
        headings::check(sheet)?;
        totals::leave_out(sheet, SheetKind::Fills, report)?;
        charges::find(sheet, report);
        rivals::check_quantity(sheet)?;
        rivals::check_scale(sheet)?;
        inference::find_kinds(sheet);
        let doubts = trades::select(sheet, report)?;
        drop_unclear_settlement(sheet, report);
        let pools = inference::find_orders(sheet);
        if sheet.is_signed {
            report
                .notes
                .push("no column gives the side, so a negative quantity is read as a sale".into());
        }
        rivals::check_price(sheet, &pools)?;
        rivals::check_turnover(sheet)?;
        summaries::check(sheet, &pools, report)?;
        mixing::check(sheet, &pools)?;
        descriptions::check(sheet, &pools)?;
        unexplained::check(sheet, &pools, report)?;
        lookalikes::check(sheet)?;
        report.has_made_up_ids = !sheet.has(Field::OrderId);
        let mut blocks = Blocks::new(sheet, doubts, report)?;
        blocks.read(&pools.rows(sheet).collect::<Vec<_>>(), report)
    })
}

/// A settlement date is only passed on, so one in doubt is not worth the sheet.
fn drop_unclear_settlement(sheet: &mut Sheet, report: &mut Report) {
    let Some(at) = sheet.grid.columns.get(Field::SettlementDate) else {
        return;
    };
    let values = sheet.values(at);
    // "Valuta" is also a word for the currency.
    if !sheet.options.settles(Field::SettlementDate) && !values.iter().any(|it| dates::is_date(it))
    {
        return sheet.grid.columns.release(at);
    }
    let mut dated = values.into_iter().filter(|it| dates::is_date(it));
    if let Some(why) = dated.find_map(|it| {
        Some(format!(
            "{} {}",
            validate::quote(it),
            sheet.date_in(it).err()?
        ))
    }) {
        report
            .warnings
            .push(format!("the settlement dates are not read, since {why}"));
        sheet.grid.columns.release(at);
    }
}

struct Blocks<'a> {
    sheet: &'a Sheet<'a>,
    charges: Charges,
    amounts: Amounts,
    doubts: Doubts,
    /// The first line in doubt for each order id, or each symbol in a sheet that has none.
    doubted: HashMap<&'a str, u64>,
}

impl<'a> Blocks<'a> {
    fn new(sheet: &'a Sheet, doubts: Doubts, report: &mut Report) -> Result<Self, SheetError> {
        let in_doubt = sheet
            .grid
            .rows
            .iter()
            .rev()
            .filter(|row| doubts.contains_key(&row.line));
        Ok(Self {
            sheet,
            charges: Charges::new(sheet, report)?,
            amounts: Amounts::new(sheet),
            doubted: in_doubt.map(|row| (name(sheet, row), row.line)).collect(),
            doubts,
        })
    }

    fn read(
        &mut self,
        pools: &[Vec<&Row>],
        report: &mut Report,
    ) -> Result<Vec<FileRecord>, SheetError> {
        let keys = orders::keys(self.sheet, pools)?;
        let (mut records, mut lines) = (Vec::new(), HashMap::default());
        for (key, rows) in keys.iter().zip(pools) {
            if let Some(line) = lines.insert(key, rows[0].line) {
                let detail = format!(
                    "its id would be that of the order on line {line}; add a column of order ids"
                );
                return Err(SheetError::invalid(rows[0].line, detail).of(key));
            }
            match self.block(key, rows, report) {
                Ok(event) => records.push(FileRecord {
                    line: rows[0].line,
                    event: validate(event).map(Some),
                }),
                Err(faults) => records.extend(faults.into_iter().map(|it| it.of(key).into())),
            }
        }
        self.amounts.report(report);
        Ok(records)
    }

    fn block(
        &mut self,
        key: &OrderKey,
        rows: &[&Row],
        report: &mut Report,
    ) -> Result<pb::TradeEvent, Vec<SheetError>> {
        let sheet = self.sheet;
        self.check_doubts(rows)?;
        let mut details = orders::details(sheet, rows).map_err(|it| vec![it])?;
        // Some brokers write sales as negative. One such row among others is a reversal, and refused.
        let is_sale = matches!(sheet.side(rows[0]), Ok(Some(Side::Sell | Side::SellShort)));
        let is_signed = is_sale && rows.iter().all(|row| sheet.is_negative(row));
        let (mut fills, mut faults) = (Vec::new(), Vec::new());
        for (row, number) in rows.iter().zip(1..) {
            match self.fill(row, number, is_signed) {
                Ok(fill) => fills.push(fill),
                Err(fault) => faults.push(fault),
            }
        }
        faults.extend(check_repeats(sheet, rows, report).err());
        faults.extend(self.settle_currency(rows, &fills, &mut details).err());
        if !faults.is_empty() {
            return Err(faults);
        }
        self.amounts.settle(sheet, rows, &mut details, &mut fills);
        Ok(pb::TradeEvent {
            order_id: key.order_id.as_str().into(),
            trade_date: key.trade_date_text(),
            source: key.source.as_str().into(),
            details: (details != pb::Details::default()).then_some(details),
            event: Some(pb::trade_event::Event::Completed(pb::Completed {
                fills,
                ..Default::default()
            })),
            ..Default::default()
        })
    }

    /// A row whose side is not known, or that undoes a trade, may belong to any order of its name.
    fn check_doubts(&self, rows: &[&Row]) -> Result<(), Vec<SheetError>> {
        let Some(line) = self.doubted.get(name(self.sheet, rows[0])) else {
            return Ok(());
        };
        let mut faults: Vec<_> = rows
            .iter()
            .filter_map(|row| self.doubts.get(&row.line))
            .cloned()
            .collect();
        if faults.is_empty() {
            let detail = format!(
                "the row on line {line} is in doubt, and may bear on this order; settle that"
            );
            faults.push(SheetError::invalid(rows[0].line, detail));
        }
        Err(faults)
    }

    fn fill(&self, row: &Row, number: u64, is_signed: bool) -> Result<pb::Fill, SheetError> {
        let sheet = self.sheet;
        let price: Price = sheet.number(row, Field::Price)?;
        let size = sheet.decimal(row, Field::Quantity)?;
        let quantity: Quantity =
            rows::parse(row, Field::Quantity, &size[usize::from(is_signed)..])?;
        Ok(pb::Fill {
            exec_id: match sheet.id(row, Field::ExecId)? {
                // Not its line, which a title or an empty row would change.
                "" => format!("fill-{number}"),
                given => given.into(),
            },
            price: price.to_string(),
            quantity: quantity.to_string(),
            charges: self.charges.read(sheet, row)?,
            ..Default::default()
        })
    }

    /// Checks that the order has one currency, and looks for its name if a charge has one.
    fn settle_currency(
        &self,
        rows: &[&Row],
        fills: &[pb::Fill],
        details: &mut pb::Details,
    ) -> Result<(), SheetError> {
        let sheet = self.sheet;
        orders::written_currency(sheet, rows, Field::Quantity, "")?;
        let written = orders::written_currency(sheet, rows, Field::Price, &details.currency)?;
        let mut charged = fills
            .iter()
            .flat_map(|it| &it.charges)
            .map(|it| &it.currency)
            .filter(|it| !it.is_empty())
            .peekable();
        if details.currency.is_empty() && charged.peek().is_some() {
            let in_header = sheet
                .grid
                .columns
                .get(Field::Price)
                .and_then(|at| numbers::currency_in_header(sheet.heading(at)));
            let stated = Some(written).filter(|it| !it.is_empty()).or(in_header);
            details.currency = match stated {
                Some(code) if code.contains(char::is_alphabetic) => code,
                Some(sign) => charged
                    .find(|it| numbers::may_be_same_currency(it, &sign))
                    .cloned()
                    .unwrap_or_default(),
                // A pair such as BTC-USD is priced in its second.
                None => charged
                    .find(|it| details.symbol.ends_with(*it) && details.symbol != **it)
                    .cloned()
                    .unwrap_or_default(),
            };
        }
        Ok(())
    }
}

fn name<'r>(sheet: &Sheet, row: &'r Row) -> &'r str {
    sheet.text(
        row,
        if sheet.has(Field::OrderId) {
            Field::OrderId
        } else {
            Field::Symbol
        },
    )
}

/// Rows with one exec id are one fill, so the header has to make sure that it is an exec id.
fn check_repeats(sheet: &Sheet, rows: &[&Row], report: &mut Report) -> Result<(), SheetError> {
    let columns = &sheet.grid.columns;
    let Some(at) = columns.get(Field::ExecId).filter(|_| rows.len() > 1) else {
        return Ok(());
    };
    let mut seen = HashMap::default();
    for row in rows.iter().filter(|row| !row.cell(at).is_empty()) {
        let Some(first) = seen.insert(row.cell(at), row) else {
            continue;
        };
        let is_copy = first.cells().eq(row.cells());
        let is_same_fill = figures::price(sheet, first) == figures::price(sheet, row)
            && sheet.size(first) == sheet.size(row);
        let is_certain = match columns.evidence(Field::ExecId) {
            Some(Evidence::Flag | Evidence::Header(0)) => true,
            evidence => evidence == Some(Evidence::Header(1)) && is_copy,
        };
        if !is_certain {
            let name = sheet.name_of(at);
            let why = format!(
                "is also on line {}; give --column exec_id={name} if the row is a repeat, or --column order_id={name} if both are fills of one order",
                first.line
            );
            return Err(sheet.fault(row, Field::ExecId, &why));
        } else if is_same_fill {
            report.leave_out(row.line, "with the exec id of an earlier row");
        }
    }
    Ok(())
}
