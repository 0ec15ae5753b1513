//! A record, from its arrival until its new parts are among its order's facts.

use std::sync::Arc;

use super::life::{Kind, Reaction, reaction};
use super::links::{Claim, Part};
use super::packing::FIRST_ARRIVAL;
use super::store::{Order, Step};
use super::{Applied, Book};
use crate::model::{
    Batch, Event, Fill, Names, OrderKey, Quantity, Reason, RecordTime, Rejection, TradeEvent,
    limits,
};

impl Book {
    /// A short cut for nearly every record: one more fill, which calls for nothing. Returns whether
    /// it was such a one. [`Book::apply_to_order`] gives the same result, by the same checks.
    #[inline]
    pub(super) fn take_usual_fill(
        &mut self,
        record: &TradeEvent,
        fill: &Fill,
        time: RecordTime,
    ) -> bool {
        let taken = self.orders.add_fill(&record.key, |order| {
            let is_usual = reaction(order.stage, Kind::Fill) == Reaction::Keep
                && order
                    .facts
                    .executions
                    .limit_passed(1, Some(fill.quantity))
                    .is_none()
                && order.new_names(&record.names).is_none()
                && (record.details.iter()).all(|it| !order.facts.details().lacks(it));
            (is_usual && order.record_if_new(fill, time)).then_some(order.number)
        });
        let Some(order) = taken.flatten() else {
            return false;
        };
        if self.changes.is_some() {
            let (event_id, event) = (record.event_id.clone(), Event::Fill(fill.clone()));
            self.keep(
                order,
                Step::Recorded {
                    event_id,
                    event,
                    arrival: 0,
                    time,
                },
            );
        }
        true
    }

    pub(super) fn apply_to_order(
        &mut self,
        record: &TradeEvent,
        time: RecordTime,
    ) -> Result<Applied, Rejection> {
        let order = self.locate(record).map_err(|it| it.of(&record.key))?;
        let key = order.map_or(&record.key, |it| &it.key);
        let events = self.admit(order, record).map_err(|it| it.of(key))?;
        if events.is_empty() {
            return Ok(Applied::Repeat);
        }
        let number = order
            .map(|it| it.number)
            .unwrap_or_else(|| self.open(record.key.clone(), time));
        let mut parts: Vec<Part> = Vec::with_capacity(events.len());
        for event in events {
            let mut arrival = 0;
            if !matches!(event, Event::Fill(_)) {
                arrival = FIRST_ARRIVAL.max(self.watermark.last_arrival + 1);
                self.watermark.last_arrival = arrival;
            }
            let event_id = record.event_id.clone();
            parts.push((event_id.clone(), event.clone(), arrival));
            self.make(
                number,
                Step::Recorded {
                    event_id,
                    event,
                    arrival,
                    time,
                },
            );
        }
        self.settle_after(number, &parts, time);
        Ok(Applied::New)
    }

    /// The new parts of a record, each as an event of its own. A refusal leaves no trace.
    fn admit(&self, order: Option<&Order>, record: &TradeEvent) -> Result<Vec<Event>, Rejection> {
        let settings = &self.rules.current().book;
        let too_late = |what: &str| {
            Err(Reason::TooLate.because(format!(
                "{what} has been forgotten after book.retention ({}), so this may have been allocated before; if it has not, send the whole order under a new id and a current trade date",
                settings.retention
            )))
        };
        let Some(order) = order else {
            let (size, most) = (self.orders.size(), settings.max_open_orders);
            if self.is_forgotten(&record.key) {
                return too_late("the trade date");
            } else if size.open + size.waiting >= most {
                return Err(Reason::LimitExceeded.because(format!(
                    "the partition has its limit of {most} unfinished orders; finish some or raise book.max_open_orders, then redrive"
                )));
            }
            return self.new_parts(
                &Order::new(Arc::new(OrderKey::clone(&record.key)), 0, 0),
                record,
            );
        };
        if Kind::of(&record.event)
            .iter()
            .any(|it| reaction(order.stage, *it) == Reaction::Refuse)
        {
            return too_late("the order");
        }
        let parts = self.new_parts(order, record)?;
        match !parts.is_empty() && self.is_stranded(order) {
            true => too_late("another order of its block"),
            false => Ok(parts),
        }
    }

    /// Whether it is booked with an order that has left the book, as earlier releases let happen.
    fn is_stranded(&self, order: &Order) -> bool {
        let has_lost_lead = || {
            let chain = self.chain(order);
            chain.head.status.in_block && !matches!(self.claim(&chain), Claim::Lead(_))
        };
        (order.status.in_block && has_lost_lead())
            || self
                .holders(order)
                .any(|it| self.lost_from_booking(it).is_some())
    }

    fn new_parts(&self, order: &Order, record: &TradeEvent) -> Result<Vec<Event>, Rejection> {
        let mut parts = Vec::from_iter(order.new_names(record.all_names()).map(Event::Names));
        let named = parts.len();
        for part in parts_of(&record.event) {
            if order.facts.is_new(&record.event_id, &part)? {
                if let Event::MismatchAccepted { code } = &part {
                    self.assess(order).check_acceptance(code)?;
                }
                parts.push(part);
            }
        }
        // An instruction may be withdrawn for the very details that the withdrawal repeats.
        let says_more =
            (parts[named..].iter()).any(|part| !matches!(part, Event::Withdrawal { .. }));
        let lacks = |details: &&Arc<_>| match says_more {
            true => {
                order.facts.details().lacks(details)
                    || self.chain(order).facts().details().lacks(details)
            }
            false => {
                matches!(record.event, Event::Fill(_))
                    && order.has_kept_all_details()
                    && order.facts.details().lacks(details)
            }
        };
        if let Some(details) = record.details.as_ref().filter(lacks) {
            parts.insert(named, Event::Details(details.clone()));
        }
        order.check_limits(&parts).map(|()| parts)
    }
}

/// What a record holds beside its names and details.
fn parts_of(event: &Event) -> Vec<Event> {
    let (fills, rest): (_, Vec<_>) = if let Event::Completed(whole) = event {
        let mut bare = whole.clone();
        let (fills, instruction) = (std::mem::take(&mut bare.fills), bare.instruction.take());
        (
            fills,
            instruction
                .map(Event::Instruction)
                .into_iter()
                .chain([Event::Completed(bare)])
                .collect(),
        )
    } else if let Event::Batch(batch) = event {
        let Batch {
            fills,
            corrections,
            busts,
            instruction,
        } = Batch::clone(batch);
        let busts = busts
            .into_iter()
            .map(|ref_exec_id| Event::Bust { ref_exec_id });
        let amendments = corrections.into_iter().map(Event::Correction).chain(busts);
        (
            fills,
            amendments
                .chain(instruction.map(Event::Instruction))
                .collect(),
        )
    } else {
        return Vec::from_iter((!matches!(event, Event::Names(_))).then(|| event.clone()));
    };
    fills.into_iter().map(Event::Fill).chain(rest).collect()
}

impl Order {
    /// Whether details that it lacks cannot be those that a repeated fill had the first time. They
    /// can if they have been restated since, or if it was booked by a release that read none.
    fn has_kept_all_details(&self) -> bool {
        self.facts.details().restated == 0 && (self.status.revision == 0 || self.booking.is_some())
    }

    #[inline]
    fn new_names(&self, names: &Names) -> Option<Names> {
        let is_new = |name: &&_| !self.is_called(name);
        let continues = names
            .continues
            .as_ref()
            .filter(is_new)
            .filter(|it| !self.names().continued.contains_key(*it));
        let is_on_a_weekend =
            || self.is_blank() && self.key.trade_date.is_some_and(|it| it.is_weekend());
        let trade_date_inferred = names.trade_date_inferred && is_on_a_weekend();
        (trade_date_inferred || continues.is_some() || names.aliases.iter().any(|it| is_new(&it)))
            .then(|| Names {
                aliases: names.aliases.iter().filter(is_new).cloned().collect(),
                continues: continues.cloned(),
                trade_date_inferred,
            })
    }

    fn check_limits(&self, parts: &[Event]) -> Result<(), Rejection> {
        let (names, executions) = (self.names(), || parts.iter().filter_map(Event::execution));
        let fills = executions().filter(|it| it.1.is_none()).count();
        let size = |part: &Event| match part {
            Event::Names(it) => it.aliases.len() + it.continues.iter().len(),
            _ => 1,
        };
        let changes = self.facts.log.len()
            + names.aliases.len()
            + names.continued.len()
            + parts.iter().map(size).sum::<usize>()
            - fills;
        let instructed = parts
            .iter()
            .filter_map(Event::instruction)
            .map(|it| it.accounts.len());
        let passed = self
            .facts
            .executions
            .limit_passed(fills, Quantity::total(executions().map(|it| it.0.quantity)));
        let limit = match passed {
            Some(limit) => limit.into(),
            None if changes > limits::CHANGES => {
                format!("{} events other than fills", limits::CHANGES)
            }
            None if self.instructed_accounts + instructed.sum::<usize>()
                > limits::INSTRUCTED_ACCOUNTS =>
            {
                format!(
                    "{} accounts in all its instructions",
                    limits::INSTRUCTED_ACCOUNTS
                )
            }
            None => return Ok(()),
        };
        Err(Reason::LimitExceeded.because(format!(
            "this would take the order past its limit of {limit}; send the rest under another order id"
        )))
    }
}
