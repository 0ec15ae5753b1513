//! An order's event, from its arrival to the judgement of every order that it bears on.

use std::sync::Arc;

use super::change::{Change, Standing, Step};
use super::judgement::Inputs;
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
        let key = located.unwrap_or_else(|| std::mem::take(&mut event.key));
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
        if !(is_known && self.record_usual_fill(&key, &event_id, time)) {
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
            Some(order) => return order.admit(event, &mut self.parts).map(|()| true),
            None => {}
        }
        if key.trade_date.is_some() && key.trade_date <= self.watermark.forgotten_through {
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

    /// A short cut for nearly every record: one more fill of an order that it cannot complete.
    fn record_usual_fill(&mut self, key: &OrderKey, event_id: &Id, time: RecordTime) -> bool {
        let is_closed = self.is_closed(key);
        let [Event::Fill(fill)] = &self.parts[..] else {
            return false;
        };
        let quantity = fill.quantity;
        let recorded = self.orders.update(key, |order| {
            let instructions = &order.instructions;
            let is_trading = !is_closed
                && order.completion.is_none()
                && !order.is_closed
                && order.standing == Standing::default()
                && !instructions.lists_other_orders
                && instructions.joined_to().is_none()
                && (instructions.block_quantity.is_zero()
                    || (order.executions.live + quantity != instructions.block_quantity
                        && !order.executions.has_amendments()));
            let event = self.parts.pop_if(|_| is_trading)?;
            order.record(event_id, &event, time);
            let step = Step::Recorded {
                event_id: event_id.clone(),
                event,
                time,
            };
            if let Some(changes) = &mut self.changes {
                changes.push(Change {
                    order: order.number,
                    step,
                });
            }
            Some(())
        });
        recorded.flatten().is_some()
    }

    /// Takes `self.parts` into their order, and judges it and those that depend on it.
    fn record(&mut self, mut key: Arc<OrderKey>, was_known: bool, event_id: &Id, time: RecordTime) {
        let Some(order) = self.orders.get(&key) else {
            return;
        };
        let (number, version) = (order.number, order.executions.version);
        let logged = order.log.len()
            + self
                .parts
                .iter()
                .filter(|it| !matches!(it, Event::Fill(_) | Event::Names(_)))
                .count();
        let mut related = self.related_to(order);
        let (mut names, mut inputs) = (Names::default(), Inputs::Same);
        let (mut has_ended, mut listed) = (false, Vec::new());
        let mut parts = std::mem::take(&mut self.parts);
        for event in parts.drain(..) {
            match &event {
                Event::Fill(_) | Event::Correction(_) | Event::Bust { .. } => {}
                Event::Completed(completed) => {
                    has_ended = true;
                    inputs = if completed.charges.is_empty() {
                        inputs
                    } else {
                        Inputs::Changed
                    };
                }
                Event::Names(new) => names.clone_from(new),
                other => {
                    inputs = Inputs::Changed;
                    listed.extend(
                        other
                            .instruction()
                            .into_iter()
                            .flat_map(|it| it.other_orders.clone()),
                    );
                }
            }
            self.make(
                number,
                Step::Recorded {
                    event_id: event_id.clone(),
                    event,
                    time,
                },
            );
        }
        self.parts = parts;

        if !was_known {
            self.merge_weekend(&key, time);
        }
        if names != Names::default() || (!was_known && self.orders.has_continued()) {
            key = self.merge_namesakes(key, &names, time);
        }
        listed.iter().for_each(|name| self.join(&key, name, time));
        let Some(order) = self.orders.get(&key) else {
            return;
        };
        let has_merged = order.number != number || order.log.len() > logged;
        if has_merged || order.executions.version != version {
            inputs = Inputs::Changed;
        }
        related.extend(self.related_to(order));
        let (number, closes) = (order.number, !order.is_closed && self.is_closed(&key));
        if closes {
            self.make(number, Step::Closed);
        }
        if has_ended || has_merged || closes {
            self.link_to_earlier_days(&key);
        }
        related.retain(|other| *other != key);
        related.sort();
        related.dedup();
        // Those that give fills up go first, so that no fill is booked twice even for a moment.
        let (leads, others): (Vec<_>, Vec<_>) = related
            .into_iter()
            .partition(|it| self.is_lead_that_books(it));
        others
            .iter()
            .for_each(|other| self.judge(other, Inputs::Changed, time));
        self.judge(&key, inputs, time);
        leads
            .iter()
            .for_each(|lead| self.judge(lead, Inputs::Changed, time));
        self.carry_forward(&key, time);
    }

    fn is_lead_that_books(&self, key: &OrderKey) -> bool {
        self.orders
            .get(key)
            .is_some_and(|order| !self.assess(order).is_withdrawn)
    }

    /// The orders that share a block with `order`.
    fn related_to(&self, order: &Order) -> Vec<Arc<OrderKey>> {
        let related = self
            .lead_of(order)
            .into_iter()
            .chain(self.members_of(order).flatten());
        related.map(|it| it.key.clone()).collect()
    }

    /// Takes the order called `name` into the block of `lead`, and opens it if it has not come yet.
    fn join(&mut self, lead: &OrderKey, name: &Id, time: RecordTime) {
        let key = lead.with_id(name);
        let held = self
            .orders
            .get(&key)
            .or_else(|| self.orders.with_alias(&key).next());
        if held.is_some_and(|order| *order.key == *lead) {
            return;
        }
        let earlier_lead = held
            .and_then(|order| self.lead_of(order))
            .map(|it| it.key.clone());
        let number = held
            .map(|order| order.number)
            .unwrap_or_else(|| self.open(key.clone(), time));
        self.make(number, Step::Joined(lead.order_id.clone()));
        if self.is_closed(&key) {
            self.make(number, Step::Closed);
        }
        if let Some(earlier_lead) = earlier_lead.filter(|it| **it != *lead) {
            self.judge(&earlier_lead, Inputs::Changed, time);
        }
    }
}
