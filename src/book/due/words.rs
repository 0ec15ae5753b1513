//! How an order stands, what it waits for and what would mend it, in words.

use super::assessment::{Accounts, Assessment};
use crate::book::facts::Filling;
use crate::book::life::Stage;
use crate::model::{Id, OrderState, OrderStatus, Reason};

impl Assessment<'_> {
    pub fn waits_for(&self) -> Option<String> {
        let (order, facts) = (self.order, self.chain.facts());
        if order.emptied
            || matches!(self.accounts, Accounts::Elsewhere(_))
            || (facts.is_idle() && order.is_finished())
        {
            return None;
        }
        let fault = order
            .status
            .cause
            .filter(|it| !matches!(it, Reason::Overdue | Reason::UnmatchedAmendment));
        let fault = fault.map(|it| format!("an instruction or amendment that mends {}", it.name()));
        let needs = [
            self.missing_accounts(),
            self.missing_trades().or(fault),
            self.unmatched().map(|it| it.0),
        ];
        joined(needs, " and ")
    }

    fn block_account(&self) -> &Id {
        &self.chain.facts().details().of_order.block_account
    }

    fn missing_accounts(&self) -> Option<String> {
        Some(match (&self.accounts, self.block_account()) {
            _ if self.is_void() => return None,
            (Accounts::Given(_) | Accounts::Elsewhere(_), _) => return None,
            (Accounts::Partial(id), _) => format!("the other fragments of instruction {id:?}"),
            (Accounts::Withdrawn, _) => "a new instruction".into(),
            (Accounts::Missing, name) if name.is_empty() => "an instruction".into(),
            (Accounts::Missing, name) => format!("an instruction, or the scheme {name:?}"),
        })
    }

    fn missing_trades(&self) -> Option<String> {
        if let Some(name) = &self.lost {
            return Some(format!(
                "order {name:?} of its block, which has left the book or is one of several of that name"
            ));
        }
        let (name, part) = self.laggard();
        let order = name
            .as_ref()
            .map_or(Some(self.order), |it| self.book.orders.get(it));
        let (chain, live) = (order.map(|it| self.book.chain(it)), part.live);
        let facts = chain.as_ref().map(|it| it.facts());
        let need = match (self.filling, part.completed) {
            (Filling::Filled, _) if self.stand_in.as_ref().is_some_and(|it| it.has_unlisted) => {
                return Some("the rest of its own fills, since it has some that its instruction's executions lack, or an instruction that lists them all".into());
            }
            (Filling::Filled, _) => return None,
            _ if facts.is_some_and(|it| it.has_spread_legs && !it.has_fills()) => {
                "the fills of a spread whose legs have traded (if the feed has legs alone, set input.fix.spreads to \"legs\" and send it again)".into()
            }
            (Filling::NoCompletion, _) => format!("a completion ({live} filled)"),
            (Filling::TooManyFills, completed) => {
                format!("a bust or a new completion ({live} filled, {} completed)", completed.unwrap_or_default())
            }
            (Filling::FillsMissing, Some(completed)) => format!("more fills ({live} filled, {completed} completed)"),
            (Filling::FillsMissing, None) if name.is_some() && part.lacks_all() => "the fills or the completion".into(),
            (Filling::FillsMissing, None) => {
                let stated = self.instruction().filter(|_| name.is_none()).map(|it| it.block_quantity);
                let traded = stated.max(facts.map(|it| it.cumulative.claimed)).unwrap_or_default();
                format!("more fills, or a completion ({live} filled, but its events show that {traded} traded)")
            }
        };
        Some(
            name.iter()
                .fold(need, |need, key| format!("{need} of {key}")),
        )
    }

    fn mended_by(&self) -> Option<String> {
        let accounts =
            self.missing_accounts()
                .map(|_| match (&self.accounts, self.block_account()) {
                    (Accounts::Missing, name) if !name.is_empty() => {
                        format!("instruction, or scheme {name:?}")
                    }
                    _ => "instruction".into(),
                });
        let unmatched = (self.unmatched()).map(|_| {
            "the fill or instruction that is named; for a mistyped id, see docs/book.md".into()
        });
        joined(
            [
                self.mend_of_fault(),
                accounts,
                self.mend_of_trades(),
                unmatched,
            ],
            "; ",
        )
    }

    fn mend_of_fault(&self) -> Option<String> {
        Some(match self.order.status.cause? {
            Reason::Overdue | Reason::UnmatchedAmendment | Reason::QuantityMismatch => return None,
            Reason::Overfill => format!("instruction for all {}, or bust", self.live()),
            Reason::OddLot => "instruction with a residual_account or another trade_unit".into(),
            Reason::MinimumNotMet => "instruction with a lower minimum_quantity".into(),
            Reason::ConflictingDetails => "restated_details, or an instruction that agrees".into(),
            Reason::ConflictingDuplicate => "bust or correction of the doubled fill".into(),
            Reason::Mismatch => {
                "correction, restated_details or mismatch_accepted, as its exception says".into()
            }
            _ => "instruction or correction, as its exception says".into(),
        })
    }

    fn mend_of_trades(&self) -> Option<String> {
        let (name, part) = self.laggard();
        let (live, completed) = (part.live, part.completed.unwrap_or_default());
        let completion = format!("completed with filled_quantity {live}");
        let event = match self.filling {
            Filling::Filled if self.stand_in.as_ref().is_some_and(|it| it.has_unlisted) => {
                "fill, or instruction".into()
            }
            Filling::Filled => return None,
            _ if self.lost.is_some() => "instruction without the order that has left".into(),
            Filling::NoCompletion if live.is_zero() || part.lacks_fills => {
                "fill, then completed".into()
            }
            Filling::NoCompletion if self.order.key.trade_date.is_some() => {
                format!("{completion}, or day_closed")
            }
            Filling::NoCompletion => completion,
            Filling::TooManyFills => format!("bust, or {completion}"),
            Filling::FillsMissing if completed > live => {
                format!("fill for the missing {}, or {completion}", completed - live)
            }
            Filling::FillsMissing => format!("fill, or {completion}"),
        };
        Some(
            name.iter()
                .fold(event, |event, key| format!("{event} of {key}")),
        )
    }

    fn state(&self) -> OrderState {
        let status = &self.order.status;
        match self.order.stage {
            Stage::Overfilled
            | Stage::Unshared
            | Stage::Disputed
            | Stage::Mismatched
            | Stage::Stuck => OrderState::Exception,
            Stage::Trading | Stage::Waiting if status.waiting_since.is_some() => {
                OrderState::Waiting
            }
            Stage::Trading | Stage::Waiting => OrderState::Open,
            Stage::Finished if status.in_block => OrderState::InBlock,
            Stage::Finished if status.revision == 0 => OrderState::Empty,
            // State format 1 has no exception for this.
            Stage::Finished if self.order.booking.is_none() && self.unmatched().is_some() => {
                OrderState::Waiting
            }
            Stage::Finished if status.stands() => OrderState::Allocated,
            Stage::Finished => OrderState::Cancelled,
            Stage::Expired => OrderState::Empty,
        }
    }

    pub fn status(&self) -> OrderStatus {
        let (order, state) = (self.order, self.state());
        let (is_unfinished, is_head) = (
            state.is_unfinished(),
            self.chain.head.number == order.number,
        );
        OrderStatus {
            key: (*order.key).clone(),
            state,
            since: match state {
                OrderState::Open => order.opened,
                _ => (order.status.waiting_since).unwrap_or(order.last_event_time),
            },
            details: self.details(),
            filled: if is_head {
                self.live()
            } else {
                order.facts.executions.live()
            },
            completed: (self.own.completed).or(order.status.waiting_since.map(|_| self.live())),
            revision: order.status.revision,
            waits_for: is_unfinished.then(|| self.waits_for()).flatten(),
            mended_by: is_unfinished.then(|| self.mended_by()).flatten(),
            exception: order.status.cause,
            last_event_time: order.last_event_time,
        }
    }
}

fn joined(phrases: impl IntoIterator<Item = Option<String>>, by: &str) -> Option<String> {
    phrases
        .into_iter()
        .flatten()
        .reduce(|all, it| all + by + &it)
}
