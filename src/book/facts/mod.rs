//! What events have said of an order. Nothing here knows what is booked, or any other order.
//!
//! Fills may be added at any time, and other events in their order of [`Arrival`]. So the facts of
//! several orders merge to the same whole, whichever is taken first.

mod amendments;
mod cumulative;
mod details;
mod executions;
mod filling;
mod fragments;
mod instructions;

use std::sync::{Arc, LazyLock};

pub use amendments::{Reach, short_form};
pub use cumulative::Cumulative;
pub use details::KnownDetails;
pub use executions::Executions;
pub use filling::{Earlier, Filling};
pub use instructions::{Form, Instructions, Mark};

use crate::book::packing::{Arrival, EventLog, Repeat};
use crate::model::{Charge, Event, Fill, Instruction, Quantity, Reason, Rejection};

/// The fields that one more fill needs come first, in few lines of the processor's cache.
#[derive(Clone, Default)]
#[repr(C)]
pub struct Facts {
    details: Option<Box<KnownDetails>>,
    pub executions: Executions,
    pub cumulative: Cumulative,
    /// The latest.
    pub completion: Option<Completion>,
    pub spans_days: bool,
    pub has_spread_legs: bool,
    /// Those of the latest completion that had any.
    pub completion_charges: Box<[Charge]>,
    pub instructions: Instructions,
    /// Every event but the fills and names.
    pub log: EventLog,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Completion {
    pub quantity: Quantity,
    pub arrival: Arrival,
}

impl Facts {
    /// Whether one part of a record is new rather than a repeat. It fails if it is neither.
    pub fn is_new(&self, event_id: &str, event: &Event) -> Result<bool, Rejection> {
        if let Some((fill, ref_exec_id)) = event.execution() {
            return self.executions.is_new(fill, ref_exec_id);
        }
        if let Event::Bust { ref_exec_id } = event {
            let amendments = self.executions.amendments.as_ref();
            return Ok(amendments.is_none_or(|it| it.bust_of(ref_exec_id).is_none()));
        }
        if matches!(event, Event::Details(it) if !self.details().lacks(it)) {
            return Ok(false);
        }
        match self.log.repeat(event_id, event) {
            None => Ok(true),
            Some(Repeat::Same) => Ok(false),
            Some(Repeat::OtherContent) => Err(Reason::ConflictingDuplicate.because(format!(
                "event_id {event_id:?} is known with other content for its {} event; the first stands, so send the change with a new event_id",
                Event::KINDS[event.kind()]
            ))),
        }
    }

    /// Adds a fill unless its exec id is known, and returns whether it did.
    #[inline]
    pub fn fill(&mut self, fill: &Fill) -> bool {
        let is_new = self.executions.fill(fill);
        if is_new {
            self.cumulative.add(fill, &self.executions);
        }
        is_new
    }

    /// Takes in one new part of a record, which is the latest so far.
    pub fn add(&mut self, event_id: &str, event: &Event, arrival: Arrival) {
        let fills = self.executions.fills.len();
        let mut log = || self.log.push(event_id, event, arrival, fills);
        match event {
            Event::Fill(fill) => _ = self.fill(fill),
            Event::Correction(it) => {
                log();
                self.executions.amend(arrival, &it.ref_exec_id, Some(it));
            }
            Event::Bust { ref_exec_id } => {
                log();
                self.executions.amend(arrival, ref_exec_id, None);
            }
            Event::Instruction(it) => {
                let place = log();
                self.instructions.add(it, arrival, &self.log, place);
                self.take_details_of(it, arrival);
            }
            Event::Withdrawal { instruction_id } => {
                log();
                self.instructions.withdraw(instruction_id, arrival);
            }
            Event::Completed(it) => {
                log();
                let quantity = it.filled_quantity;
                self.completion = Some(Completion { quantity, arrival });
                self.spans_days |= it.spans_days;
                if !it.charges.is_empty() {
                    self.completion_charges = it.charges[..].into();
                }
            }
            Event::Details(it) => {
                log();
                self.details.get_or_insert_default().add(it);
            }
            Event::RestatedDetails(it) => {
                log();
                self.details.get_or_insert_default().restate(it, arrival);
            }
            Event::SpreadLeg => (self.has_spread_legs, _) = (true, log()),
            Event::MismatchAccepted { .. } => _ = log(),
            // Names are links between orders, a batch comes in its parts, and the rest is of no order.
            Event::Names(_) | Event::Batch(_) | Event::Scheme(_) | Event::DayClosed => {}
        }
    }

    /// The instruction that stands has the last word, whenever the others come.
    fn take_details_of(&mut self, instruction: &Instruction, arrival: Arrival) {
        if instruction.details.is_none() && self.details.is_none() {
            return;
        }
        let details = self.details.get_or_insert_default();
        let earlier = self
            .instructions
            .latest()
            .filter(|it| it.mark.arrival != arrival);
        if earlier.is_none_or(|it| it.mark.arrival > details.restated) {
            details.instruct(instruction);
            let standing = earlier.and_then(|it| it.instruction(&self.log));
            standing.iter().for_each(|it| details.instruct(it));
        }
    }

    pub fn details(&self) -> &KnownDetails {
        static NONE: LazyLock<KnownDetails> = LazyLock::new(KnownDetails::default);
        self.details.as_deref().unwrap_or(&NONE)
    }

    pub fn has_details(&self) -> bool {
        self.details.is_some()
    }

    pub fn has_fills(&self) -> bool {
        self.executions.fills.len() > 0
    }

    pub fn has_accepted(&self, code: &str) -> bool {
        let is_it =
            |event: Event| matches!(event, Event::MismatchAccepted { code: it } if it == code);
        self.log.iter().any(|it| is_it(it.event))
    }

    /// The latest instruction that is not out of date, if it is whole.
    pub fn latest_instruction(&self) -> Option<Arc<Instruction>> {
        self.instructions.latest()?.instruction(&self.log)
    }

    /// Whether nothing says that it has traded or will, as of an order that was only placed.
    pub fn is_idle(&self) -> bool {
        !(self.has_fills()
            || self.instructions.has_own
            || self.has_spread_legs
            || self.executions.amendments.is_some()
            || self.instructions.unmatched_withdrawals().next().is_some())
    }

    /// Gives back memory. An allocated order is kept for days, and seldom hears anything more.
    pub fn compact(&mut self) {
        self.executions.fills.compact();
        self.log.compact();
        self.instructions.compact();
    }
}
