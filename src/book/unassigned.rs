//! The orders that nothing gives accounts, for a caller that has some to give.

use super::Book;
use crate::model::OrderStatus;

impl Book {
    /// Those that have traded, each with whether it had accounts that were withdrawn.
    pub fn without_accounts(&self) -> impl Iterator<Item = (OrderStatus, bool)> {
        (self.orders.iter())
            .filter(|order| order.executions.fills.len() > 0)
            .filter(|order| order.instructions.missing_fragments().is_none())
            .map(|order| self.assess(order))
            .filter(|it| it.instruction.is_none() && !it.in_block)
            .map(|it| (it.status(), it.is_withdrawn))
    }
}
