//! An order's event, from its arrival to the judgement of every order that it bears on.

use std::sync::Arc;

use super::change::Step;
use super::judgement::Inputs;
use super::merging::Mergers;
use super::order::Order;
use super::{Applied, Book};
use crate::model::{Event, Id, Names, OrderKey, Reason, RecordTime, Rejection, TradeEvent};

impl Book {
    pub(super) fn apply_to_order(
        &mut self,
        mut event: TradeEvent,
        time: RecordTime,
    ) -> Result<Applied, Rejection> {
        let located = self
            .locate(&event)
            .map_err(|rejection| rejection.of(&event.key))?;
        let mut key = located.unwrap_or_else(|| std::mem::take(&mut event.key));
        if let Some(lead) = self.lead_withdrawn_by(&key, &event) {
            (key, event.names) = (lead, Names::default());
        }
        let event_id = event.event_id.clone();
        self.parts.clear();
        let is_known = self
            .admit(&key, event)
            .map_err(|rejection| rejection.of(&key))?;
        if self.parts.is_empty() {
            return Ok(Applied::Repeat);
        }
        if !is_known {
            self.open(key.clone(), time);
        }
        if !(is_known && self.record_lone_fill(&key, &event_id, time)) {
            self.record(Arc::new(key), is_known, &event_id, time);
        }
        Ok(Applied::New)
    }

    /// Fills `self.parts`, and returns whether the order is in the book already.
    fn admit(&mut self, key: &OrderKey, event: TradeEvent) -> Result<bool, Rejection> {
        let settings = &self.rules.current().book;
        let too_late = |what: &str| {
            Err(Reason::TooLate.because(format!(
                "{what} has been forgotten after book.retention ({}), so this may have been allocated before; if it has not, send the whole order under a new id and a current trade date",
                settings.retention
            )))
        };
        match self.orders.get(key) {
            Some(order) if order.emptied => return too_late("the order"),
            Some(order) => {
                order.admit(event, &mut self.parts)?;
                return match self.changes_forgotten_block(order, &self.parts) {
                    true => too_late("another order of its block"),
                    false => Ok(true),
                };
            }
            None => {}
        }
        if self.is_forgotten(key) {
            return too_late("the trade date");
        }
        let (size, most) = (self.orders.size(), settings.max_open_orders);
        if size.open + size.waiting >= most {
            return Err(Reason::LimitExceeded.because(format!(
                "the partition has its limit of {most} unfinished orders; finish some or raise book.max_open_orders, then redrive"
            )));
        }
        Order::new(Arc::new(key.clone()), 0, 0).admit(event, &mut self.parts)?;
        Ok(false)
    }

    /// Takes `self.parts` in without a judgement, if they are one fill that calls for none.
    fn record_lone_fill(&mut self, key: &OrderKey, event_id: &Id, time: RecordTime) -> bool {
        let ([Event::Fill(fill)], Some(order)) = (&self.parts[..], self.orders.get(key)) else {
            return false;
        };
        if self.is_closed(key) || !order.trades_on_after(fill) {
            return false;
        }
        let step = Step::Recorded {
            event_id: event_id.clone(),
            event: self.parts.remove(0),
            time,
        };
        self.make(order.number, step);
        true
    }

    /// Takes `self.parts` into their order, and judges it and those that depend on it.
    fn record(&mut self, key: Arc<OrderKey>, was_known: bool, event_id: &Id, time: RecordTime) {
        let Some(order) = self.orders.get(&key) else {
            return;
        };
        let news = News::of(&self.parts);
        let (number, traded, instructed) = (
            order.number,
            order.executions.version,
            order.instructions.version,
        );
        // Trades make no difference to the members of a block, only to its lead.
        let related = match news.is_trades_only {
            true => Vec::from_iter(self.lead_of(order).map(|it| it.key.clone())),
            false => self.related_to(order),
        };
        let mut parts = std::mem::take(&mut self.parts);
        for event in parts.drain(..) {
            let event_id = event_id.clone();
            self.make(
                number,
                Step::Recorded {
                    event_id,
                    event,
                    time,
                },
            );
        }
        self.parts = parts;

        let newly_listed = (self.orders.get(&key))
            .filter(|order| order.instructions.version != instructed)
            .map_or_else(Vec::new, |order| {
                order.instructions.listed().iter().cloned().collect()
            });
        let mut mergers = Mergers {
            key,
            time,
            instructs: news.instructs,
            has_merged: false,
            related,
            newly_listed,
        };
        if !was_known {
            self.merge_weekend(&mut mergers);
        }
        if news.names != Names::default() || (!was_known && self.orders.has_continued()) {
            self.merge_namesakes(&mut mergers, &news.names);
        }
        self.merge_finished_chain(&mut mergers);
        let Mergers {
            key,
            has_merged,
            mut related,
            newly_listed,
            ..
        } = mergers;
        for name in &newly_listed {
            related.extend(self.join(&key, name, time));
        }

        let Some(order) = self.orders.get(&key) else {
            return;
        };
        if has_merged || !news.is_trades_only {
            related.extend(self.related_to(order));
        }
        let inputs = if related.iter().any(|other| self.has_dropped(order, other)) {
            Inputs::BlockShrank
        } else if has_merged || self.changes_result(order, &news, traded) {
            Inputs::Changed
        } else {
            Inputs::Same
        };
        let closes = !order.is_closed && self.is_closed(&key);
        if closes {
            self.make(order.number, Step::Closed);
        }
        if news.completes || has_merged || closes {
            self.link_to_earlier_days(&key);
        }
        self.judge_with(&key, inputs, related, time);
    }

    /// Whether `news` may change what an order books, given the version that its executions had.
    fn changes_result(&self, order: &Order, news: &News, traded: u32) -> bool {
        if !order.instructions.has_executions {
            return order.executions.version != traded || news.changes_terms;
        }
        // Its instruction's executions may stand in for its fills, or cease to.
        let is_booked_without_them =
            || order.standing.revision > 0 && self.assess(order).has_stand_in();
        !(news.is_fills_only && is_booked_without_them())
    }

    /// Judges an order and the `related` ones.
    fn judge_with(
        &mut self,
        key: &Arc<OrderKey>,
        inputs: Inputs,
        mut related: Vec<Arc<OrderKey>>,
        time: RecordTime,
    ) {
        related.retain(|other| other != key);
        related.sort();
        related.dedup();
        // Those that give fills up go first, so that no fill is booked twice even for a moment.
        let gives_up = |key: &Arc<OrderKey>| {
            self.orders
                .get(key)
                .is_some_and(|it| self.assess(it).is_withdrawn)
        };
        let (first, last): (Vec<_>, Vec<_>) = related.into_iter().partition(gives_up);
        first
            .iter()
            .for_each(|other| self.judge(other, Inputs::Changed, time));
        self.judge(key, inputs, time);
        last.iter()
            .for_each(|other| self.judge(other, Inputs::Changed, time));
        self.carry_forward(key, time);
    }
}

/// What the new parts of a record bring.
struct News {
    names: Names,
    instructs: bool,
    completes: bool,
    /// It has an instruction, a withdrawal, details, or charges for the whole order.
    changes_terms: bool,
    is_fills_only: bool,
    /// It has only fills, corrections, busts and a completion.
    is_trades_only: bool,
}

impl News {
    fn of(parts: &[Event]) -> Self {
        let is_trade = |part: &Event| {
            matches!(
                part,
                Event::Fill(_) | Event::Correction(_) | Event::Bust { .. } | Event::Completed(_)
            )
        };
        let names = parts.iter().find_map(|part| match part {
            Event::Names(names) => Some(names.clone()),
            _ => None,
        });
        Self {
            names: names.unwrap_or_default(),
            instructs: parts.iter().any(|it| it.instruction().is_some()),
            completes: parts.iter().any(|it| matches!(it, Event::Completed(_))),
            changes_terms: parts.iter().any(|part| match part {
                Event::Completed(completed) => !completed.charges.is_empty(),
                Event::Names(_) => false,
                other => !is_trade(other),
            }),
            is_fills_only: parts.iter().all(|it| matches!(it, Event::Fill(_))),
            is_trades_only: parts.iter().all(is_trade),
        }
    }
}
