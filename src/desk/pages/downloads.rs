//! Each list as CSV, with exact figures. It is written a piece at a time, for it can be long.

use std::io::Write;

use super::events;
use super::lists::{gap, share_of};
use super::view::Question;
use crate::desk::error::Result;
use crate::desk::figures::timestamp;
use crate::desk::index::{Filter, Index, Letters, OrderRow, changes};
use crate::desk::listing::{self, Format};
use crate::output::{Occasion, OutputFormat, Printer, csv_row};
use crate::state::RuleSet;

pub struct Download<'a> {
    pub index: &'a Index,
    pub rules: &'a RuleSet,
    pub knows_letters: bool,
    pub out: &'a mut dyn Write,
}

/// What a download lists, once the question has been understood.
pub enum Subject {
    Orders(Filter),
    Account(Filter),
    DeadLetters,
    Legs(OrderRow, Option<u32>),
    Events(OrderRow),
}

impl Subject {
    /// An inner `Err` says what is wrong with the question.
    pub fn of(
        index: &Index,
        path: &str,
        question: &Question,
    ) -> Result<std::result::Result<Self, String>> {
        let order = || {
            let found =
                index.read(|db| OrderRow::find(db, &question.key(), question.row.parse().ok()));
            found.map(|it| it.ok_or_else(|| "The index has no such order.".to_owned()))
        };
        Ok(match path {
            "/orders.csv" => question.filter().map(Self::Orders),
            "/account.csv" => question.filter().map(Self::Account),
            "/order.csv" => order()?.map(|it| Self::Legs(it, question.revision.parse().ok())),
            "/events.csv" => order()?.map(Self::Events),
            _ => Ok(Self::DeadLetters),
        })
    }
}

impl Download<'_> {
    pub fn write(mut self, subject: &Subject) -> Result<()> {
        match subject {
            Subject::Orders(filter) => listing::print(
                self.index,
                filter,
                Format::Csv,
                self.knows_letters,
                &mut self.out,
            ),
            Subject::Account(filter) => self.account(filter),
            Subject::DeadLetters => self.dead_letters(),
            Subject::Legs(order, number) => self.legs(order, *number),
            Subject::Events(order) => self.events(order),
        }?;
        Ok(self.out.flush()?)
    }

    fn row(&mut self, runs: &[&[&str]]) -> Result<()> {
        let mut line = String::new();
        csv_row(&mut line, runs);
        Ok(self.out.write_all(line.as_bytes())?)
    }

    fn account(&mut self, filter: &Filter) -> Result<()> {
        let own = [
            "account",
            "account_quantity",
            "account_average_price",
            "less_block_average",
            "notional",
            "principal",
            "net_money",
            "currency",
        ];
        self.row(&[&listing::COLUMNS, &own])?;
        listing::in_pieces(self.index, filter, |piece| {
            for order in piece {
                let standing = self
                    .index
                    .read(|db| order.standing(db, self.rules))?
                    .unwrap_or_default();
                let it = share_of(&standing, &filter.account)
                    .cloned()
                    .unwrap_or_default();
                let gap = gap(&it, &standing)
                    .map(|it| it.to_string())
                    .unwrap_or_default();
                let own = [
                    &filter.account,
                    &it.quantity,
                    &it.average_price,
                    &gap,
                    &it.notional,
                    &it.principal,
                    &it.net_money,
                    &standing.currency,
                ];
                let mut line = String::new();
                listing::csv(
                    &mut line,
                    order,
                    self.knows_letters,
                    &own.map(String::as_str),
                );
                self.out.write_all(line.as_bytes())?;
            }
            Ok(())
        })
    }

    fn dead_letters(&mut self) -> Result<()> {
        self.row(&[&[
            "time",
            "origin",
            "order_id",
            "trade_date",
            "source",
            "reason",
            "detail",
            "redriven",
        ]])?;
        let mut before = i64::MAX;
        loop {
            let letters = self
                .index
                .read(|db| Letters::All.list(db, before, 0, 2_000))?;
            let Some(last) = letters.last() else {
                return Ok(());
            };
            before = last.id;
            for it in letters {
                let key = it.order.unwrap_or_default();
                let order = [&*key.order_id, &key.trade_date_text(), &key.source];
                self.row(&[
                    &[&timestamp(it.time), &it.origin],
                    &order,
                    &[&it.reason, &it.detail, &it.is_returned.to_string()],
                ])?;
            }
        }
    }

    fn legs(&mut self, order: &OrderRow, number: Option<u32>) -> Result<()> {
        let allocation = self
            .index
            .read(|db| order.allocation(db, number, self.rules))?;
        let mut printer = Printer::new(OutputFormat::Csv, &mut self.out);
        allocation.iter().try_for_each(|it| {
            printer.allocation(it, Occasion::of(&Default::default(), order.since))
        })?;
        Ok(printer.flush()?)
    }

    fn events(&mut self, order: &OrderRow) -> Result<()> {
        self.row(&[&["time", "event", "exec_id", "quantity", "price", "says"]])?;
        let changes = self.index.read(|db| changes(db, order))?;
        events::told(&changes).try_for_each(|it| {
            self.row(&[&[
                &it.time.map(timestamp).unwrap_or_default(),
                it.kind,
                &it.exec_id,
                &it.quantity,
                &it.price,
                &it.says,
            ]])
        })
    }
}
