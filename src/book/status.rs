//! What an order waits for, in words.

use super::assessment::Assessment;
use super::readiness::Filling;
use crate::model::{OrderStatus, Reason};

impl Assessment<'_> {
    pub fn waits_for(&self) -> Option<String> {
        if self.order.emptied || self.in_block || (self.order.is_idle() && self.order.is_finished())
        {
            return None;
        }
        let mended = self
            .order
            .standing
            .cause
            .filter(|it| !matches!(it, Reason::Overdue | Reason::UnmatchedAmendment));
        let trades = match self.filling {
            Filling::Filled => {
                mended.map(|it| format!("an instruction or amendment that mends {}", it.name()))
            }
            _ => self.missing_trades(),
        };
        let needs: Vec<_> = self
            .missing_accounts()
            .into_iter()
            .chain(trades)
            .chain(self.unmatched())
            .collect();
        (!needs.is_empty()).then(|| needs.join(" and "))
    }

    fn missing_accounts(&self) -> Option<String> {
        if self.instruction.is_some() || self.is_void() {
            return None;
        }
        let block_account = &self.order.known_details().of_order.block_account;
        Some(match self.order.instructions.missing_fragments() {
            Some(id) => format!("the other fragments of instruction {id:?}"),
            None if self.is_withdrawn => "a new instruction".into(),
            None if !block_account.is_empty() => {
                format!("an instruction, or the scheme {block_account:?}")
            }
            None => "an instruction".into(),
        })
    }

    fn missing_trades(&self) -> Option<String> {
        if let Some(name) = &self.lost_member {
            return Some(format!(
                "order {name:?} of its block, which has left the book"
            ));
        }
        let order = self
            .orders()
            .find(|it| it.filling() == self.filling)
            .unwrap_or(self.order);
        let (live, completed) = (order.executions.live, order.completed_today());
        let need = match self.filling {
            _ if order.has_spread_legs && order.executions.fills.len() == 0 => {
                "the fills of a spread whose legs have traded (if the feed has legs alone, set input.fix.spreads to \"legs\" and send it again)".into()
            }
            Filling::NoCompletion => format!("a completion ({live} filled)"),
            Filling::TooManyFills => format!("a bust or a new completion ({live} filled, {completed} completed)"),
            _ if order.completion.is_some() => format!("more fills ({live} filled, {completed} completed)"),
            _ => {
                let traded = order.executions.claimed.max(order.instructions.block_quantity);
                format!("more fills, or a completion ({live} filled, but its events show that {traded} traded)")
            }
        };
        Some(if order.number == self.order.number {
            need
        } else {
            format!("{need} of {}", order.key)
        })
    }

    pub fn status(&self) -> OrderStatus {
        let order = self.order;
        OrderStatus {
            key: (*order.key).clone(),
            details: self.details(),
            filled: self.live(),
            completed: match order.completion {
                Some(_) => Some(order.completed_today()),
                None => order.standing.waiting_since.map(|_| self.live()),
            },
            revision: order.standing.revision,
            waits_for: self.waits_for(),
            exception: order.standing.cause,
            last_event_time: order.last_event_time,
        }
    }
}
