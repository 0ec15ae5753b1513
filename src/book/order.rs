//! One order, and what it holds.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use super::booking::Booking;
use super::change::{OrderNumber, Standing, Step};
use super::event_log::EventLog;
use super::executions::Executions;
use super::instructions::Instructions;
use super::known_details::KnownDetails;
use crate::model::{
    Charge, Event, Fill, Id, Names, OrderKey, Quantity, Reason, RecordTime, Scheme, TradeEvent,
};

/// The fields that a [usual fill](super::usual_fill) needs come first, in few lines of the cache.
#[derive(Clone)]
#[repr(C)]
pub struct Order {
    pub executions: Executions,
    pub key: Arc<OrderKey>,
    pub number: OrderNumber,
    pub last_event_time: RecordTime,
    details: Option<Box<KnownDetails>>,
    /// Caches [`Order::trades_on_after_any_fill`]. [`super::counts`] sets it after each change.
    pub trades_on: bool,
    /// Its last event was a bust or a correction.
    pub was_amended_last: bool,
    /// Its retention is over and its events are gone. It stays until its trade date is over too,
    /// so that the same order is not allocated again.
    pub emptied: bool,
    /// Its trade date has been closed.
    pub is_closed: bool,
    pub has_spread_legs: bool,
    names: Option<Box<KnownNames>>,

    pub standing: Standing,
    pub completion: Option<Completion>,
    pub instructions: Instructions,
    pub opened: RecordTime,
    pub first_event_time: RecordTime,
    /// Every event but the fills and names.
    pub log: EventLog,
    /// Those of the latest completion that had any.
    pub completion_charges: Box<[Charge]>,
    /// The scheme that it was booked by.
    pub scheme: Option<Arc<Scheme>>,
    /// The table of the standing revision.
    pub booking: Option<Booking>,
    pub instructed_accounts: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Completion {
    pub filled_quantity: Quantity,
    pub spans_days: bool,
}

#[derive(Clone, Default)]
struct KnownNames {
    aliases: BTreeSet<Id>,
    continued: BTreeSet<Id>,
    trade_date_inferred: bool,
}

impl Order {
    pub fn new(key: Arc<OrderKey>, number: OrderNumber, time: RecordTime) -> Self {
        Self {
            key,
            number,
            opened: time,
            first_event_time: time,
            last_event_time: time,
            executions: Executions::default(),
            log: EventLog::default(),
            instructions: Instructions::default(),
            completion: None,
            completion_charges: Box::default(),
            scheme: None,
            standing: Standing::default(),
            booking: None,
            trades_on: false,
            emptied: false,
            is_closed: false,
            has_spread_legs: false,
            was_amended_last: false,
            instructed_accounts: 0,
            details: None,
            names: None,
        }
    }

    /// Takes in a part that [`Order::admit`] has passed.
    pub fn record(&mut self, event_id: &Id, event: &Event, time: RecordTime) {
        self.note_event(time, self.is_blank());
        self.was_amended_last = matches!(event, Event::Bust { .. } | Event::Correction(_));
        let place = match event {
            Event::Fill(fill) => return self.executions.fill(fill),
            Event::Names(names) => return self.add_names(names),
            _ => self.log.push(event_id, event, self.executions.fills.len()),
        };
        // An attempt to mend an exception deserves an answer, also when it fails the same way.
        let cause = &mut self.standing.cause;
        match event {
            Event::Correction(correction) => self.executions.correct(correction),
            Event::Bust { ref_exec_id } => self.executions.bust(ref_exec_id),
            Event::Instruction(instruction) => {
                cause.take_if(|cause| *cause != Reason::QuantityMismatch);
                self.instructed_accounts += instruction.accounts.len();
                let counts = self.instructions.add(instruction, place);
                if counts && (instruction.details.is_some() || self.details.is_some()) {
                    self.details.get_or_insert_default().instruct(instruction);
                }
            }
            Event::Completed(completed) => {
                cause.take_if(|cause| *cause == Reason::QuantityMismatch);
                self.executions.complete();
                self.completion = Some(Completion {
                    filled_quantity: completed.filled_quantity,
                    spans_days: completed.spans_days
                        || self.completion.is_some_and(|it| it.spans_days),
                });
                if !completed.charges.is_empty() {
                    self.completion_charges = completed.charges[..].into();
                }
            }
            Event::Withdrawal { instruction_id } => self.instructions.withdraw(instruction_id),
            Event::Details(details) => self.details.get_or_insert_default().add(details),
            Event::RestatedDetails(details) => {
                cause.take_if(|cause| *cause == Reason::ConflictingDetails);
                self.details.get_or_insert_default().restate(details);
            }
            _ => self.has_spread_legs = true,
        }
    }

    /// Takes in a fill as [`Order::record`] does, unless its exec id is known.
    pub fn record_if_new(&mut self, fill: &Fill, time: RecordTime) -> bool {
        let is_first = self.is_blank();
        let is_new = self.executions.fill_if_new(fill);
        if is_new {
            self.note_event(time, is_first);
            self.was_amended_last = false;
        }
        is_new
    }

    fn note_event(&mut self, time: RecordTime, is_first: bool) {
        if is_first {
            (self.first_event_time, self.last_event_time) = (time, time);
        }
        self.last_event_time = self.last_event_time.max(time);
    }

    fn add_names(&mut self, names: &Names) {
        let known = self.names.get_or_insert_default();
        known.aliases.extend(names.aliases.iter().cloned());
        known.continued.extend(names.continues.clone());
        known.trade_date_inferred |= names.trade_date_inferred;
    }

    pub fn known_details(&self) -> &KnownDetails {
        static NONE: LazyLock<KnownDetails> = LazyLock::new(KnownDetails::default);
        self.details.as_deref().unwrap_or(&NONE)
    }

    pub fn has_details(&self) -> bool {
        self.details.is_some()
    }

    pub fn aliases(&self) -> impl Iterator<Item = &Id> {
        self.names.iter().flat_map(|names| &names.aliases)
    }

    /// The names of the orders that it has replaced.
    pub fn continued(&self) -> impl Iterator<Item = &Id> {
        self.names.iter().flat_map(|names| &names.continued)
    }

    pub fn continues(&self, name: &Id) -> bool {
        (self.names.as_ref()).is_some_and(|it| it.continued.contains(name))
    }

    pub fn is_called(&self, name: &Id) -> bool {
        self.key.order_id == *name
            || self
                .names
                .as_ref()
                .is_some_and(|it| it.aliases.contains(name))
    }

    pub fn name_count(&self) -> usize {
        self.names
            .as_ref()
            .map_or(0, |it| it.aliases.len() + it.continued.len())
    }

    /// Whether it was opened on a Saturday or Sunday by an event that gave only its time.
    pub fn is_of_inferred_weekend(&self) -> bool {
        self.names.as_ref().is_some_and(|it| it.trade_date_inferred)
    }

    /// Whether it has had no event yet.
    pub fn is_blank(&self) -> bool {
        !self.has_fills() && self.log.len() == 0 && self.names.is_none()
    }

    pub fn has_fills(&self) -> bool {
        self.executions.fills.len() > 0
    }

    /// Whether it has a bust, correction or withdrawal, and not what that names.
    pub fn has_unmatched_amendment(&self) -> bool {
        self.executions.missing_reference().is_some()
            || self.instructions.unmatched_withdrawal().is_some()
    }

    /// Whether nothing says that it has traded or will, as of an order that was only placed.
    pub fn is_idle(&self) -> bool {
        !(self.has_fills()
            || self.instructions.has_own()
            || self.has_unmatched_amendment()
            || self.has_spread_legs)
    }

    /// Whether nothing more is owed for this order.
    pub fn is_finished(&self) -> bool {
        let Standing {
            revision,
            in_block,
            waiting_since,
            ..
        } = self.standing;
        let is_over = self.completion.is_some() || self.is_closed || revision > 0 || in_block;
        self.emptied || (waiting_since.is_none() && (is_over || self.is_idle()))
    }

    /// Gives back memory. An allocated order is kept for days, and seldom hears anything more.
    pub fn rest(&mut self) {
        self.executions.fills.rest();
        self.log.rest();
        self.instructions.rest();
    }

    /// Events that would make this order again.
    pub fn events(&self) -> impl Iterator<Item = TradeEvent> {
        let (count, claimed) = (self.executions.fills.len(), self.executions.claimed);
        let fills = self
            .executions
            .fills
            .iter()
            .zip(1..)
            .map(move |(mut fill, number)| {
                if number == count {
                    fill.cumulative_quantity = claimed;
                }
                Event::Fill(fill)
            });
        (self
            .names()
            .chain(fills)
            .map(|event| (Id::default(), event)))
        .chain(self.log.iter())
        .map(|(event_id, event)| TradeEvent::new(OrderKey::clone(&self.key), event_id, event))
    }

    /// Events that would give it its other names again.
    pub fn names(&self) -> impl Iterator<Item = Event> {
        let alias = |name: &Id| Names {
            aliases: vec![name.clone()],
            ..Names::default()
        };
        let continued = |name: &Id| Names {
            continues: Some(name.clone()),
            ..Names::default()
        };
        let inferred = Names {
            trade_date_inferred: true,
            ..Names::default()
        };
        let names = (self
            .is_of_inferred_weekend()
            .then_some(inferred)
            .into_iter())
        .chain(self.aliases().map(alias))
        .chain(self.continued().map(continued));
        names.map(Event::Names)
    }

    /// The steps that make it again once it is opened, with `time` as that of its events.
    pub fn steps(&self, time: RecordTime) -> Vec<Step> {
        let recorded = |it: TradeEvent| Step::Recorded {
            event_id: it.event_id,
            event: it.event,
            time,
        };
        let mut steps: Vec<_> = self.events().map(recorded).collect();
        if let Some((lead, logged)) = self.instructions.joining() {
            let since = self.log.len() - logged;
            steps.insert(steps.len() - since, Step::Joined(lead.clone()));
        }
        steps.extend(self.last_steps());
        steps
    }

    /// The steps that follow those of its events.
    pub fn last_steps(&self) -> impl Iterator<Item = Step> {
        let steps = [
            self.is_closed.then_some(Step::Closed),
            self.scheme.clone().map(Step::SchemeUsed),
            Some(if self.emptied {
                Step::Emptied
            } else {
                Step::Judged(self.standing)
            }),
            self.booking.clone().map(Step::Booked),
        ];
        steps.into_iter().flatten()
    }
}
