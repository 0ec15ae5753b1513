//! Where a report's orders come from: an index, a book that has read files, or printed allocations.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use super::instructions::Instructed;
use super::tally::Report;
use crate::book::{Book, Change, OrderNumber, Step};
use crate::desk::chain::with_chain;
use crate::desk::error::Result;
use crate::desk::figures::count;
use crate::desk::index::{Filter, Index, OrderRow, changes, day_of, omissions};
use crate::desk::listing::in_pieces;
use crate::model::{Event, OrderKey, Output};
use crate::output::{PartJoiner, allocation_message};
use crate::schema::pb;
use crate::state::RuleSet;

impl Report {
    /// Adds the orders of an index that are within the period.
    pub fn read_index(&mut self, index: &Index, present: &RuleSet) -> Result<()> {
        self.doubts.extend(index.read(omissions)?);
        let mut unfinished = 0;
        in_pieces(index, &Filter::default(), |piece| {
            let day = |order: &OrderRow| day_of(&order.key, order.opened());
            let covered: Vec<_> = piece
                .iter()
                .filter(|it| self.covers(day(it).parse().ok()))
                .collect();
            unfinished += covered.iter().filter(|it| it.state.is_unfinished()).count() as i64;
            index.read(|db| {
                for order in covered.into_iter().filter(|it| it.revision > 0) {
                    let instructed = Instructed::of(&changes(db, order)?, order.revision);
                    match order.standing(db, present)? {
                        Some(allocation) => self.add(&day(order), &allocation, &instructed),
                        None => self.orders.unreadable += 1,
                    }
                }
                Ok(())
            })
        })?;
        self.note_unfinished(unfinished);
        Ok(())
    }
}

/// Gathers each order's last revision and its changes, from files.
#[derive(Default)]
pub struct Collector {
    parts: PartJoiner,
    standing: BTreeMap<OrderKey, pb::Allocation>,
    /// The highest revision of which any part was seen.
    last: BTreeMap<OrderKey, u32>,
    /// The orders that have two allocations under one revision.
    contradicted: BTreeSet<OrderKey>,
    numbers: BTreeMap<OrderKey, OrderNumber>,
    /// The orders that have each key as an alias, or continue it.
    mentions: BTreeMap<OrderKey, Vec<OrderNumber>>,
    changes: BTreeMap<OrderNumber, Vec<Change>>,
}

impl Collector {
    /// Takes what a book that keeps its changes has done.
    pub fn take_from(&mut self, book: &mut Book) {
        for change in book
            .take_changes()
            .filter(|it| !matches!(it.step, Step::SchemeAdopted(_)))
        {
            if let Step::Opened { key, .. } = &change.step {
                self.numbers.insert(key.clone(), change.order);
            }
            let changes = self.changes.entry(change.order).or_default();
            if let Step::Recorded {
                event: Event::Names(names),
                ..
            } = &change.step
                && let Some(Step::Opened { key, .. }) = changes.first().map(|it| &it.step)
            {
                for name in names.aliases.iter().chain(&names.continues) {
                    self.mentions
                        .entry(key.with_id(name))
                        .or_default()
                        .push(change.order);
                }
            }
            changes.push(change);
        }
        for output in book.take_outputs() {
            if let Output::Allocation(it) = output {
                self.take_part(allocation_message(&it));
            }
        }
    }

    pub fn take_part(&mut self, part: pb::Allocation) {
        let key = OrderKey {
            order_id: part.order_id.as_str().into(),
            source: part.source.as_str().into(),
            trade_date: part.trade_date.parse().ok(),
        };
        let last = self.last.entry(key.clone()).or_default();
        *last = part.revision.max(*last);
        let Some(whole) = self.parts.join(part) else {
            return;
        };
        match self.standing.get(&key) {
            Some(known) if known.revision > whole.revision => {}
            Some(known) if known.revision == whole.revision => {
                self.contradicted
                    .extend((known.accounts != whole.accounts).then_some(key));
            }
            _ => {
                self.contradicted.remove(&key);
                self.standing.insert(key, whole);
            }
        }
    }

    pub fn add_to(self, report: &mut Report) {
        let mut undated = 0;
        for (key, last) in &self.last {
            if !report.covers(key.trade_date) {
                undated += i64::from(key.trade_date.is_none());
                continue;
            }
            let is_sound =
                |it: &&pb::Allocation| it.revision == *last && !self.contradicted.contains(key);
            let Some(allocation) = self.standing.get(key).filter(is_sound) else {
                report.orders.unreadable += 1;
                continue;
            };
            let of = |it: &OrderNumber| self.changes.get(it).cloned().unwrap_or_default();
            let called = |key: &OrderKey| {
                let mentioning = self.mentions.get(key).into_iter().flatten();
                Ok::<_, Infallible>(
                    self.numbers
                        .get(key)
                        .into_iter()
                        .chain(mentioning)
                        .map(of)
                        .collect(),
                )
            };
            let Ok(changes) = with_chain(self.numbers.get(key).map(of).unwrap_or_default(), called);
            let instructed = Instructed::of(&changes, allocation.revision);
            report.add(&key.trade_date_text(), allocation, &instructed);
        }
        let words = format!(
            "{} with no trade date, which no period covers.",
            count(undated, "order")
        );
        report.doubts.extend((undated > 0).then_some(words));
    }
}
