//! What an order's events have said that it trades.

use crate::book::packing::Arrival;
use crate::model::{Details, Instruction, Reason, Rejection};

/// Two systems may describe one instrument in different words.
const FREE_TEXT: &[&str] = &["description"];

#[derive(Clone, Default)]
pub struct KnownDetails {
    /// The sum of those that came with anything but an instruction.
    pub of_order: Details,
    /// The first way in which two of those have disagreed.
    disagreement: Option<String>,
    /// The sum of those that came with instructions, since the last that disagreed with them.
    of_instructions: Details,
    /// When they were last restated, or 0.
    pub restated: Arrival,
}

impl KnownDetails {
    /// Whether [`Self::add`] would change anything.
    pub fn lacks(&self, details: &Details) -> bool {
        let disagrees =
            || self.disagreement.is_none() && self.of_order.disagreement(details, &[]).is_some();
        self.of_order != *details && (self.of_order.or(details) != self.of_order || disagrees())
    }

    pub fn add(&mut self, details: &Details) {
        self.disagreement =
            (self.disagreement.take()).or_else(|| self.of_order.disagreement(details, &[]));
        self.of_order = self.of_order.or(details);
    }

    pub fn restate(&mut self, details: &Details, arrival: Arrival) {
        *self = Self {
            of_order: details.clone(),
            restated: arrival,
            ..Self::default()
        };
    }

    /// A new instruction may be there to put an earlier one's details right.
    pub fn instruct(&mut self, instruction: &Instruction) {
        let own = instruction.details.as_deref().cloned().unwrap_or_default();
        let stated = instruction.instrument().or(&own);
        self.of_instructions = match self.of_instructions.disagreement(&stated, FREE_TEXT) {
            Some(_) => own,
            None => own.or(&self.of_instructions),
        };
    }

    /// All that is known, whether or not it agrees. The instruction's word comes first.
    pub fn with(&self, instrument: &Details) -> Details {
        instrument.or(&self.of_instructions).or(&self.of_order)
    }

    /// Fails if any two events disagree. `instrument` is what the standing instruction says.
    pub fn check(&self, instrument: &Details) -> Result<(), Rejection> {
        if let Some(disagreement) = &self.disagreement {
            return Err(Reason::ConflictingDetails.because(format!(
                "its {disagreement}; bust any fills that are another order's, then send restated_details with the right values"
            )));
        }
        let instructed = instrument.or(&self.of_instructions);
        // A manager and a venue may each have a ticker of their own for one security.
        let ignored = match instructed.is_same_security(&self.of_order) {
            true => &["description", "symbol"],
            false => FREE_TEXT,
        };
        let disagreement = (instrument.disagreement(&self.of_instructions, &[]))
            .or_else(|| instructed.disagreement(&self.of_order, ignored));
        disagreement.map_or(Ok(()), |it| {
            Err(Reason::ConflictingDetails.because(format!(
                "its {it}, by its instruction and by its details; send a new instruction, or restated_details if the instruction is right"
            )))
        })
    }

    /// How another order, which is to be in one block with this, differs from it.
    pub fn disagreement_with(details: &Details, other: &Self) -> Option<String> {
        details.disagreement(&other.of_order, &["description", "block_account"])
    }
}
