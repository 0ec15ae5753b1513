//! Commissions, fees and taxes: their columns, their currency and their sign.

use super::charge_sign::{charges_shown, sign_by_net_amount, signs, usual_sign};
use super::columns::Evidence;
use super::field::{CHARGES, Field};
use super::options::ChargeSign;
use super::report::{Report, SheetError};
use super::row::Row;
use super::rows::Sheet;
use super::spelling::{Vocabulary, is_blank, letters};
use super::{figures, hints, inference, numbers, pools};
use crate::input::pb;
use crate::input::validate::quote;
use crate::model::Price;

const KINDS: [(Field, Vocabulary); 3] = [
    (
        Field::Commission,
        Vocabulary("comm comms *commission brokerage courtage provision comisión *手数料 *佣金"),
    ),
    (
        Field::Tax,
        Vocabulary("tax taxes stamp vat gst stt levy steuer steuern *消費税 *印花税"),
    ),
    (
        Field::Fee,
        Vocabulary(
            "fee fees charge charges costs sec taf nscc orf gebühr* frais transactiekosten *手续费 *过户费 *其他费",
        ),
    ),
];

/// These make a header that of a rate.
const RATE: Vocabulary = Vocabulary("rate % pct percent bps per");

/// These make it that of something else than a charge on the trade.
const NO_CHARGE: Vocabulary = Vocabulary(
    "net gross incl* inclusive excl* after before with without less price basis cost id no code type lot year tier gain withholding",
);

fn kind(header: &str) -> Option<Field> {
    KINDS
        .iter()
        .find(|(_, words)| words.is_in(header))
        .map(|(field, _)| *field)
}

/// Takes the columns whose headers are those of charges, and those that give their currencies.
pub fn find(sheet: &mut Sheet, report: &mut Report) {
    let (mut found, mut rates) = (Vec::new(), Vec::new());
    for (at, values) in sheet.unused() {
        let header = sheet.heading(at);
        let Some(field) = kind(header) else { continue };
        match values
            .iter()
            .any(|it| numbers::is_number(it.trim_end_matches('%')))
        {
            false if hints::CURRENCY.is_in(header) => found.push((Field::ChargeCurrency, at)),
            true if RATE.is_in(header) => rates.push((field, at)),
            true if !NO_CHARGE.is_in(header) => found.push((field, at)),
            _ => {}
        }
    }
    for (field, at) in found {
        if !sheet.options.settles(field) {
            sheet.grid.columns.take(field, at, Evidence::Header(0));
        }
    }
    for (field, at) in rates.into_iter().filter(|(field, _)| sheet.seeks(*field)) {
        report.warnings.push(format!(
            "{} is a rate, and is not read; net money has no {} unless a column gives its amount",
            sheet.name_of(at),
            field.name()
        ));
    }
    sheet.learn_notation(&[
        Field::Commission,
        Field::Fee,
        Field::Tax,
        Field::Strike,
        Field::Multiplier,
    ]);
    release_totals(sheet);
}

/// A column that sums the other charges would count them twice.
fn release_totals(sheet: &mut Sheet) {
    for (field, at) in columns(sheet) {
        let others: Vec<_> = columns(sheet)
            .into_iter()
            .filter(|(_, it)| *it != at)
            .collect();
        let size = |row: &Row, at| figures::of(sheet, row.cell(at)).unwrap_or(0).abs();
        let is_sum_of = |is_part: &dyn Fn(Field) -> bool| {
            let sum = |row| {
                others
                    .iter()
                    .filter(|(kind, _)| is_part(*kind))
                    .map(|(_, at)| size(row, *at))
                    .sum::<i128>()
            };
            others.iter().any(|(kind, _)| is_part(*kind))
                && sheet
                    .grid
                    .rows
                    .iter()
                    .all(|row| (sum(row) - size(row, at)).abs() <= figures::CENT)
        };
        let header = sheet.heading(at);
        let is_combined = Vocabulary("total all sum").is_in(header)
            || KINDS.iter().filter(|(_, it)| it.is_in(header)).count() > 1;
        if is_combined
            && !sheet.options.settles(field)
            && (is_sum_of(&|_| true) || is_sum_of(&|it| it == field))
        {
            sheet.grid.columns.release(at);
        }
    }
}

fn columns(sheet: &Sheet) -> Vec<(Field, usize)> {
    CHARGES
        .iter()
        .flat_map(|field| {
            sheet
                .grid
                .columns
                .all(*field)
                .iter()
                .map(|at| (*field, *at))
        })
        .collect()
}

/// How a sheet's charges are read.
pub struct Charges {
    columns: Vec<ChargeColumn>,
    /// Unused columns of currencies, in any of which a charge could be.
    currencies: Vec<usize>,
}

struct ChargeColumn {
    field: Field,
    at: usize,
    sign: ChargeSign,
    currency_at: Option<usize>,
    currency_in_header: Option<String>,
}

impl Charges {
    pub fn new(sheet: &Sheet, report: &mut Report) -> Result<Self, SheetError> {
        let places = columns(sheet);
        let stated = sheet
            .options
            .charge_sign
            .or_else(|| sign_by_net_amount(sheet, &places));
        let sign = stated.map_or_else(|| usual_sign(sheet, &places), Ok)?;
        let column = |(field, at): (Field, usize)| ChargeColumn {
            field,
            at,
            // No tax is paid back on a trade, so a column of one sign is all paid.
            sign: match signs(sheet, &[at]) {
                [0, _] | [_, 0] if field == Field::Tax && stated.is_none() => ChargeSign::Either,
                _ => sign,
            },
            currency_at: currency_column(sheet, field, at),
            currency_in_header: numbers::currency_in_header(sheet.heading(at)),
        };
        let columns: Vec<_> = places.into_iter().map(column).collect();
        for ChargeColumn { at, sign, .. } in &columns {
            let (name, [positive, negative]) = (sheet.name_of(*at), signs(sheet, &[*at]));
            let (paid, rebates) = match sign {
                ChargeSign::Positive => ("positive", negative),
                ChargeSign::Negative => ("negative", positive),
                ChargeSign::Either => continue,
            };
            if rebates > 0 && stated.is_none() {
                report.warnings.push(format!("{paid} charges are read as paid, and so {rebates} under {name} as rebates; if that is wrong, give --charge-sign"));
            } else if negative > 0 {
                report
                    .notes
                    .push(format!("{paid} amounts under {name} are read as paid"));
            }
        }
        let charges = Self {
            columns,
            currencies: inference::currency_columns(sheet),
        };
        charges.check_net_amounts(sheet, report);
        Ok(charges)
    }

    /// A row's charges, without those of zero. Each has a currency only if the sheet gives it one.
    pub fn read(&self, sheet: &Sheet, row: &Row) -> Result<Vec<pb::Charge>, SheetError> {
        let mut charges = Vec::new();
        for column in self.columns.iter().filter(|it| !is_blank(row.cell(it.at))) {
            let (cell, kind) = (row.cell(column.at), column.field.name());
            let fault = |why: &str| {
                let detail = format!(
                    "the {kind} {} {why}, or do without by --column ignore={}",
                    quote(cell),
                    sheet.name_of(column.at)
                );
                SheetError::invalid(row.line, detail)
            };
            sheet.plain(cell).map_err(|why| fault(&why))?;
            let written = figures::of(sheet, cell)
                .ok_or_else(|| fault("is too large or too fine; correct it"))?;
            let amount = column.sign.paid(written);
            let in_column = column
                .currency_at
                .map(|at| row.cell(at))
                .filter(|it| !is_blank(it));
            let currency = in_column
                .map(str::to_uppercase)
                .or_else(|| numbers::currency(cell))
                .or_else(|| column.currency_in_header.clone());
            let currency = currency.unwrap_or_default();
            if let Some(at) = self
                .second_currency(sheet, row)
                .filter(|_| currency.is_empty() && amount != 0)
            {
                let name = sheet.name_of(at);
                return Err(fault(&format!(
                    "may be in the currency under {name}; if so give --column charge_currency={name} and if not --column ignore={name}"
                )));
            }
            let is_sign = !currency.is_empty() && !currency.contains(char::is_alphabetic);
            if is_sign
                && pools::currency(sheet, row)
                    .is_some_and(|it| !numbers::may_be_same_currency(&it, &currency))
                && amount != 0
            {
                return Err(fault(
                    "is in another currency than the price, and a sign does not say which; write its code",
                ));
            }
            charges.extend((amount != 0).then(|| pb::Charge {
                kind: kind.into(),
                amount: Price::from_atoms(amount).to_string(),
                currency: if is_sign { String::new() } else { currency },
                ..Default::default()
            }));
        }
        Ok(charges)
    }

    /// An unused column in which the row has another currency than the price's, or than in another.
    fn second_currency(&self, sheet: &Sheet, row: &Row) -> Option<usize> {
        let mut given = self
            .currencies
            .iter()
            .copied()
            .filter(|at| !is_blank(row.cell(*at)));
        let known =
            pools::currency(sheet, row).or_else(|| Some(row.cell(given.next_back()?).into()))?;
        given.find(|at| !numbers::may_be_same_currency(&known, row.cell(*at)))
    }

    /// Warns if the sheet has its own net amounts, and the charges do not lead to them.
    fn check_net_amounts(&self, sheet: &Sheet, report: &mut Report) {
        let is_net = |at: &usize| {
            Vocabulary("net netto").is_in(sheet.heading(*at))
                && !Vocabulary("price pnl pl profit position").is_in(sheet.heading(*at))
        };
        let Some(net) = sheet.grid.columns.unused().into_iter().find(is_net) else {
            return;
        };
        let misses = |row: &&Row| {
            let paid = |it: &ChargeColumn| Some(it.sign.paid(figures::of(sheet, row.cell(it.at))?));
            let charged: i128 = self.columns.iter().filter_map(paid).sum();
            charged != 0
                && charges_shown(sheet, row, net)
                    .is_some_and(|it| (it - charged).abs() > figures::CENT)
        };
        report.warnings.extend(sheet.grid.rows.iter().find(misses).map(|row| {
            format!("on line {}, {} is not the principal with the charges that were read; name any other with --column fee=HEADER, and check the multiplier and the currencies", row.line, sheet.name_of(net))
        }));
    }
}

fn currency_column(sheet: &Sheet, field: Field, at: usize) -> Option<usize> {
    let is_named = sheet.options.settles(Field::ChargeCurrency);
    let candidates = sheet
        .grid
        .columns
        .all(Field::ChargeCurrency)
        .iter()
        .copied();
    let fitting = candidates.filter(|it| is_named || kind(sheet.heading(*it)) == Some(field));
    fitting.min_by_key(|it| {
        (
            !letters(sheet.heading(*it)).contains(&letters(sheet.heading(at))),
            it.abs_diff(at + 1),
        )
    })
}
