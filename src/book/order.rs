//! One order: which events are new to it, and what it holds.

use std::sync::Arc;

use super::booking::Booking;
use super::change::{OrderNumber, Standing};
use super::event_log::EventLog;
use super::executions::Executions;
use super::identity::Identity;
use crate::model::{
    Completed, Event, Id, OrderKey, Quantity, Reason, RecordTime, Rejection, TradeEvent, limits,
};

#[derive(Clone)]
pub struct Order {
    pub key: Arc<OrderKey>,
    pub number: OrderNumber,
    pub opened: RecordTime,
    pub last_event_time: RecordTime,
    pub executions: Executions,
    /// Every event but the fills, whose place among the others makes no difference.
    pub log: EventLog,
    pub completion: Option<Completion>,
    pub standing: Standing,
    /// The table of the standing revision.
    pub booking: Option<Booking>,
    /// Its retention is over and its events are gone. It stays until its trade date is over too,
    /// so that the same order is not allocated again.
    pub emptied: bool,
    /// Its last event was a bust or a correction.
    pub was_amended_last: bool,
    instructed_accounts: usize,
}

#[derive(Clone, Copy)]
pub struct Completion {
    pub filled_quantity: Quantity,
    pub spans_days: bool,
}

impl Order {
    pub fn new(key: Arc<OrderKey>, number: OrderNumber, time: RecordTime) -> Self {
        Self {
            key,
            number,
            opened: time,
            last_event_time: time,
            executions: Executions::default(),
            log: EventLog::default(),
            completion: None,
            standing: Standing::default(),
            booking: None,
            emptied: false,
            was_amended_last: false,
            instructed_accounts: 0,
        }
    }

    /// Puts the new parts of a record into `parts`, each as an event of its own.
    ///
    /// The order is not changed, so a record that is refused leaves no trace.
    pub fn admit(
        &self,
        event_id: &str,
        event: Event,
        parts: &mut Vec<Event>,
    ) -> Result<(), Rejection> {
        let mut offer = |part: Event| {
            if self.is_new(event_id, &part)? {
                parts.push(part);
            }
            Ok(())
        };
        match event {
            Event::Completed(Completed {
                filled_quantity,
                spans_days,
                fills,
                instruction,
            }) => {
                fills
                    .into_iter()
                    .map(Event::Fill)
                    .try_for_each(&mut offer)?;
                instruction
                    .into_iter()
                    .map(Event::Instruction)
                    .try_for_each(&mut offer)?;
                offer(Event::Completed(Completed {
                    filled_quantity,
                    spans_days,
                    fills: Vec::new(),
                    instruction: None,
                }))?;
            }
            simple => offer(simple)?,
        }
        self.check_limits(parts)
    }

    /// Takes in a part that [`Order::admit`] has passed.
    pub fn record(&mut self, event_id: &Id, event: &Event, time: RecordTime) {
        let is_first = self.log.len() + self.executions.fills.len() == 0;
        self.last_event_time = if is_first {
            time
        } else {
            self.last_event_time.max(time)
        };
        self.was_amended_last = matches!(event, Event::Bust { .. } | Event::Correction(_));
        match event {
            Event::Fill(fill) => return self.executions.fill(fill),
            Event::Correction(correction) => self.executions.correct(correction),
            Event::Bust { ref_exec_id } => self.executions.bust(ref_exec_id),
            // An attempt to mend an exception deserves an answer, also when it fails the same way.
            Event::Instruction(instruction) => {
                self.standing
                    .cause
                    .take_if(|cause| *cause != Reason::QuantityMismatch);
                self.instructed_accounts += instruction.accounts.len();
            }
            Event::Completed(completed) => {
                self.standing
                    .cause
                    .take_if(|cause| *cause == Reason::QuantityMismatch);
                self.executions.complete();
                self.completion = Some(Completion {
                    filled_quantity: completed.filled_quantity,
                    spans_days: completed.spans_days,
                });
            }
        }
        self.log.push(event_id, event);
    }

    /// Whether nothing more is owed for this order.
    pub fn is_finished(&self) -> bool {
        self.emptied || (self.completion.is_some() && self.standing.waiting_since.is_none())
    }

    /// Gives back memory. An allocated order is kept for days, and seldom hears anything more.
    pub fn rest(&mut self) {
        self.executions.fills.rest();
        self.log.rest();
    }

    /// Events that would make this order again.
    pub fn events(&self) -> impl Iterator<Item = TradeEvent> {
        let fills = self
            .executions
            .fills
            .iter()
            .map(|fill| (Id::default(), Event::Fill(fill)));
        (fills.chain(self.log.iter())).map(|(event_id, event)| TradeEvent {
            key: OrderKey::clone(&self.key),
            event_id,
            event,
        })
    }

    fn is_new(&self, event_id: &str, event: &Event) -> Result<bool, Rejection> {
        let Identity { name, content } = match event {
            Event::Fill(fill) => return self.executions.is_new(fill, None),
            Event::Correction(correction) => {
                return self
                    .executions
                    .is_new(&correction.fill, Some(&correction.ref_exec_id));
            }
            Event::Bust { ref_exec_id } => return Ok(!self.executions.has_bust(ref_exec_id)),
            _ => Identity::of(event_id, event).expect("instructions and completions have one"),
        };
        match self.log.content_of(name) {
            None => Ok(true),
            Some(first) if first == content => Ok(false),
            Some(_) => Err(Reason::ConflictingDuplicate.because(format!(
                "event_id {event_id:?} is known with other content for its {} event; the first stands, so send the change with a new event_id",
                Event::KINDS[event.kind()]
            ))),
        }
    }

    fn check_limits(&self, parts: &[Event]) -> Result<(), Rejection> {
        let (mut fills, mut changes) = (self.executions.fills.len(), self.log.len());
        let mut accounts = self.instructed_accounts;
        let mut gross = Some(self.executions.gross);
        let mut add = |quantity| gross = gross.and_then(|gross| Quantity::total([gross, quantity]));
        for part in parts {
            match part {
                Event::Fill(fill) => add(fill.quantity),
                Event::Correction(correction) => add(correction.fill.quantity),
                Event::Instruction(instruction) => accounts += instruction.accounts.len(),
                Event::Completed(_) | Event::Bust { .. } => {}
            }
            match part {
                Event::Fill(_) => fills += 1,
                _ => changes += 1,
            }
        }
        let limit = match () {
            () if fills > limits::FILLS => format!("{} fills", limits::FILLS),
            () if changes > limits::CHANGES => {
                format!("{} events other than fills", limits::CHANGES)
            }
            () if accounts > limits::INSTRUCTED_ACCOUNTS => {
                format!(
                    "{} accounts in all its instructions",
                    limits::INSTRUCTED_ACCOUNTS
                )
            }
            () if gross.is_none() => "10^20 in all its fills and corrections".to_owned(),
            () => return Ok(()),
        };
        Err(Reason::LimitExceeded.because(format!(
            "this would take the order past its limit of {limit}; send the rest under another order id"
        )))
    }
}
