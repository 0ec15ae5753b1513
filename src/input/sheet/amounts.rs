//! Checks an order's money against the amounts that the sheet itself gives for its rows.

use super::field::Field;
use super::report::Report;
use super::row::Row;
use super::rows::Sheet;
use super::spelling::Vocabulary;
use super::{figures, hints, numbers};
use crate::input::pb;
use crate::model::Price;

/// The unused columns that say what a row's trade is worth, with or without its charges.
pub struct Amounts {
    columns: Vec<usize>,
    /// One of them is after charges.
    has_net: bool,
    /// The first line of each order that has been given a multiplier.
    multiplied: Vec<u64>,
    /// The same for those that have lost their charges.
    contradicted: Vec<u64>,
    /// Some order has charges, and nothing gives or shows its multiplier.
    lacks_multiplier: bool,
}

impl Amounts {
    pub fn new(sheet: &Sheet) -> Self {
        const WORTH: Vocabulary =
            Vocabulary("amount amt net gross proceeds principal consideration total");
        const OTHER: Vocabulary = Vocabulary("price qty quantity units pnl pl profit position");
        let mut unused = sheet.unused();
        unused.retain(|(at, values)| {
            let is_in = |words: &Vocabulary| words.is_in(sheet.heading(*at));
            is_in(&WORTH)
                && ![OTHER, hints::CHARGE].iter().any(is_in)
                && values.iter().all(|it| numbers::is_number(it))
        });
        let columns: Vec<_> = unused.into_iter().map(|(at, _)| at).collect();
        Self {
            has_net: columns
                .iter()
                .any(|at| Vocabulary("net").is_in(sheet.heading(*at))),
            columns,
            multiplied: Vec::new(),
            contradicted: Vec::new(),
            lacks_multiplier: false,
        }
    }

    /// Gives an option the multiplier that its amounts show. If they show that the principal is
    /// something else again, it takes the charges away, so that no wrong net money is booked.
    pub fn settle(
        &mut self,
        sheet: &Sheet,
        rows: &[&Row],
        details: &mut pb::Details,
        fills: &mut [pb::Fill],
    ) {
        if !details.multiplier.is_empty()
            || sheet.options.settles(Field::Multiplier)
            || sheet.options.scaled_symbols.contains(&details.symbol)
        {
            return;
        }
        // Whether some column has each row's principal times `factor`, give or take its charges and some hundredths.
        let shows = |factor: i128, percent: i128| {
            let fits = |at: usize, row: &Row, fill: &pb::Fill| {
                let worth = figures::principal(sheet, row)? * factor;
                let charges = fill.charges.iter().filter_map(|it| it.amount.parse().ok());
                let slack: i128 = charges.map(|it: Price| it.atoms().abs()).sum();
                let gap = (figures::of(sheet, row.cell(at))?.abs() - worth).abs();
                Some(gap <= slack + figures::CENT + worth / 100 * percent)
            };
            let rows = || rows.iter().zip(&*fills);
            (self.columns.iter())
                .any(|at| rows().all(|(row, fill)| fits(*at, row, fill) == Some(true)))
        };
        if fills.iter().all(|it| it.charges.is_empty()) || shows(1, 2) {
            return;
        }
        // A charge that names its currency beside that of the order is never added wrongly.
        let is_converted = || {
            let mut charges = fills.iter().flat_map(|it| &it.charges);
            !details.currency.is_empty()
                && charges.all(|it| !it.currency.is_empty() && it.currency != details.currency)
        };
        if shows(100, 0) {
            details.multiplier = "100".into();
            self.multiplied.push(rows[0].line);
        } else if self.has_net && !is_converted() {
            fills.iter_mut().for_each(|it| it.charges.clear());
            self.contradicted.push(rows[0].line);
        } else {
            self.lacks_multiplier |= !details.strike.is_empty()
                || !details.maturity.is_empty()
                || details.put_or_call != 0
                || self.is_scaled(sheet, rows[0]);
        }
    }

    /// Whether a row's amounts are all many times its principal, or a small part of it.
    fn is_scaled(&self, sheet: &Sheet, row: &Row) -> bool {
        let worth = figures::principal(sheet, row).unwrap_or(0);
        let amounts = self
            .columns
            .iter()
            .filter_map(|at| figures::of(sheet, row.cell(*at)));
        let mut amounts = amounts.filter(|it| *it != 0).peekable();
        amounts.peek().is_some() && amounts.all(|it| !figures::are_near(it, worth, 75))
    }

    pub fn report(&self, report: &mut Report) {
        let orders = |lines: &[u64]| match lines {
            [line] => Some(format!("the order on line {line}")),
            _ => Some(format!(
                "{} orders from line {} on",
                lines.len(),
                lines.first()?
            )),
        };
        report.notes.extend(
            orders(&self.multiplied)
                .map(|orders| format!("the amounts show a multiplier of 100 for {orders}")),
        );
        report.warnings.extend(orders(&self.contradicted).map(|orders| {
            format!("left out the charges and the net money of {orders}, whose net amount is far from price × quantity; set the symbol in allocation.multipliers or allocation.price_factors, or give --column multiplier= if the principal is right")
        }));
        if self.lacks_multiplier {
            report.warnings.push("it seems to have options, futures or bonds, but no column is the multiplier; unless the settings give one, their principal is only price × quantity".into());
        }
    }
}
