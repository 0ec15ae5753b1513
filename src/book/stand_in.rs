//! The executions that an instruction lists, in the place of fills that have not come.

use std::sync::Arc;

use super::executions::Executions;
use super::order::Order;
use crate::model::{Event, Fill, Id, Instruction, Quantity};

pub enum StandIn {
    AsListed(Arc<Instruction>),
    /// With the busts and corrections of the block's orders.
    Amended(Box<Executions>),
}

impl StandIn {
    /// `None` once the block's `orders` have their own fills, or are completed at another quantity.
    pub fn of(instruction: &Arc<Instruction>, orders: &[&Order]) -> Option<Self> {
        let come = Quantity::total(orders.iter().map(|it| it.executions.original))?;
        if instruction.executions.is_empty() || come >= instruction.block_quantity {
            return None;
        }
        let stand_in = match orders.iter().any(|it| it.executions.has_amendments()) {
            true => Self::Amended(Box::new(amended(&instruction.executions, orders)?)),
            false => Self::AsListed(instruction.clone()),
        };
        if orders.iter().any(|it| it.completion.is_none()) {
            return Some(stand_in);
        }
        let completed = Quantity::total(orders.iter().map(|it| it.completed_today()))?;
        [instruction.block_quantity, stand_in.live()]
            .contains(&completed)
            .then_some(stand_in)
    }

    pub fn live(&self) -> Quantity {
        match self {
            Self::AsListed(instruction) => instruction.block_quantity,
            Self::Amended(executions) => executions.live,
        }
    }

    pub fn fills(&self) -> Vec<Fill> {
        match self {
            Self::AsListed(instruction) => instruction.executions.clone(),
            Self::Amended(executions) => executions.live_fills(),
        }
    }

    pub fn missing_reference(&self) -> Option<&Id> {
        match self {
            Self::AsListed(_) => None,
            Self::Amended(executions) => executions.missing_reference(),
        }
    }
}

/// `None` if they add up past the limit.
fn amended(listed: &[Fill], orders: &[&Order]) -> Option<Executions> {
    let mut executions = Executions::default();
    listed.iter().for_each(|fill| executions.fill(fill));
    for (_, event) in orders.iter().flat_map(|order| order.log.iter()) {
        match event {
            Event::Bust { ref_exec_id } => executions.bust(&ref_exec_id),
            // The instruction may list it already, as the fill that it has made.
            Event::Correction(it)
                if executions.is_new(&it.fill, Some(&it.ref_exec_id)) == Ok(true) =>
            {
                executions.correct(&it);
            }
            _ => {}
        }
    }
    (executions.gross <= Quantity::MAX).then_some(executions)
}
