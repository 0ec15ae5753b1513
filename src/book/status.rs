//! How an order stands, what it waits for and what would mend it, in words.

use super::assessment::Assessment;
use super::order::Order;
use super::readiness::Filling;
use crate::model::{OrderState, OrderStatus, Reason};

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
        let order = self.laggard();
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
        Some(self.naming(order, need))
    }

    /// The order of the block that holds it back.
    fn laggard(&self) -> &Order {
        let found = self.orders().find(|it| it.filling() == self.filling);
        found.unwrap_or(self.order)
    }

    fn naming(&self, order: &Order, need: String) -> String {
        if order.number == self.order.number {
            need
        } else {
            format!("{need} of {}", order.key)
        }
    }

    fn mended_by(&self) -> Option<String> {
        let block_account = &self.order.known_details().of_order.block_account;
        let accounts = self.missing_accounts().map(|_| {
            if block_account.is_empty() || self.order.instructions.has_own() {
                "instruction".into()
            } else {
                format!("instruction, or scheme {block_account:?}")
            }
        });
        let unmatched = self.unmatched().map(|_| {
            "the fill or instruction that is named; for a mistyped id, see docs/book.md".into()
        });
        let events = [
            self.mend_of_fault(),
            accounts,
            self.mend_of_trades(),
            unmatched,
        ];
        let events: Vec<_> = events.into_iter().flatten().collect();
        (!events.is_empty()).then(|| events.join("; "))
    }

    fn mend_of_fault(&self) -> Option<String> {
        Some(match self.order.standing.cause? {
            Reason::Overdue | Reason::UnmatchedAmendment | Reason::QuantityMismatch => return None,
            Reason::Overfill => format!("instruction for all {}, or bust", self.live()),
            Reason::OddLot => "instruction with a residual_account or another trade_unit".into(),
            Reason::MinimumNotMet => "instruction with a lower minimum_quantity".into(),
            Reason::ConflictingDetails => "restated_details, or an instruction that agrees".into(),
            Reason::ConflictingDuplicate => "bust or correction of the doubled fill".into(),
            _ => "instruction or correction, as its exception says".into(),
        })
    }

    fn mend_of_trades(&self) -> Option<String> {
        let order = self.laggard();
        let (live, completed) = (order.executions.live, order.completed_today());
        let completion = format!("completed with filled_quantity {live}");
        let event = match self.filling {
            Filling::Filled => return None,
            _ if self.lost_member.is_some() => "instruction without the order that has left".into(),
            Filling::NoCompletion if live.is_zero() || order.is_shown_to_lack_fills() => {
                "fill, then completed".into()
            }
            Filling::NoCompletion if order.key.trade_date.is_some() => {
                format!("{completion}, or day_closed")
            }
            Filling::NoCompletion => completion,
            Filling::TooManyFills => format!("bust, or {completion}"),
            Filling::FillsMissing if completed > live => {
                format!("fill for the missing {}, or {completion}", completed - live)
            }
            Filling::FillsMissing => format!("fill, or {completion}"),
        };
        Some(self.naming(order, event))
    }

    fn state(&self) -> OrderState {
        let standing = &self.order.standing;
        match () {
            () if standing.cause.is_some() => OrderState::Exception,
            () if standing.waiting_since.is_some() => OrderState::Waiting,
            () if !self.order.is_finished() => OrderState::Open,
            () if standing.in_block => OrderState::InBlock,
            () if standing.revision == 0 => OrderState::Empty,
            // State format 1 has no exception for this.
            () if self.unmatched().is_some() => OrderState::Waiting,
            () if self.live().is_zero() || self.is_withdrawn => OrderState::Cancelled,
            () => OrderState::Allocated,
        }
    }

    pub fn status(&self) -> OrderStatus {
        let (order, state) = (self.order, self.state());
        let is_unfinished = state.is_unfinished();
        OrderStatus {
            key: (*order.key).clone(),
            state,
            since: match state {
                OrderState::Open => order.opened,
                _ => (order.standing.waiting_since).unwrap_or(order.last_event_time),
            },
            details: self.details(),
            filled: self.live(),
            completed: match order.completion {
                Some(_) => Some(order.completed_today()),
                None => order.standing.waiting_since.map(|_| self.live()),
            },
            revision: order.standing.revision,
            waits_for: is_unfinished.then(|| self.waits_for()).flatten(),
            mended_by: is_unfinished.then(|| self.mended_by()).flatten(),
            exception: order.standing.cause,
            last_event_time: order.last_event_time,
        }
    }
}
