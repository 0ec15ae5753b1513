//! What an order publishes: an allocation when it is ready, or an exception that says why not.

use std::sync::Arc;

use super::booking::Booking;
use super::identity;
use super::order::Order;
use super::readiness::Readiness;
use super::rules::AdoptedRules;
use crate::allocation::{self, Request};
use crate::model::{
    Allocation, Details, OrderException, OrderKey, OrderStatus, Output, Reason, RecordTime,
    Rejection,
};

impl Order {
    /// Brings the standing up to date with the events, and returns what that publishes.
    pub fn judge(&mut self, rules: &AdoptedRules, time: RecordTime) -> Option<Output> {
        let readiness = self.readiness();
        let verdict = match readiness {
            Readiness::Ready => self.allocate(rules).map(Some),
            Readiness::TooManyFills => Err(self.mismatch()),
            _ => Ok(None),
        };
        let earlier_cause = self.standing.cause.take();
        let waits = verdict.is_err()
            || matches!(
                readiness,
                Readiness::FillsMissing | Readiness::NoInstruction
            );
        self.standing.waiting_since = waits.then(|| self.standing.waiting_since.unwrap_or(time));
        match verdict {
            Ok(allocation) => self.publish(allocation?),
            Err(rejection) => {
                self.standing.cause = Some(rejection.reason);
                (self.standing.cause != earlier_cause).then(|| self.raise(rejection, false))
            }
        }
    }

    pub fn details(&self) -> Details {
        let instruction = self.log.instruction();
        instruction.map(|it| it.details()).unwrap_or_default()
    }

    /// The standing revision, as it was booked. State format 1 did not keep it.
    pub fn booked(&self, rules: &AdoptedRules) -> Option<Allocation> {
        let settings = &rules.numbered(self.standing.rules).allocation;
        let (details, block) = (self.booking.as_ref())?.unpack(&self.executions, settings)?;
        Some(Allocation {
            key: OrderKey::clone(&self.key),
            revision: self.standing.revision,
            rules: self.standing.rules,
            details,
            block,
        })
    }

    /// Works out the next revision of an order that is ready.
    pub fn allocate(&self, rules: &AdoptedRules) -> Result<Allocation, Rejection> {
        let instruction = (self.log.instruction()).expect("a ready order has an instruction");
        let number = match self.standing.revision {
            0 => rules.current_number(),
            _ => self.standing.rules,
        };
        let (details, previous) = (instruction.details(), self.booked(rules));
        let request = Request {
            key: &self.key,
            details: &details,
            instruction: &instruction,
            fills: &self.executions.live_fills(),
            previous: previous.as_ref().map(|it| &it.block),
        };
        let block = allocation::allocate(request, &rules.numbered(number).allocation);
        Ok(Allocation {
            key: OrderKey::clone(&self.key),
            revision: self.standing.revision + 1,
            rules: number,
            block: block.map_err(|mut rejection| {
                if number != rules.current_number() {
                    rejection.detail += "; a change of settings does not reach this order, which keeps those of its first booking";
                }
                rejection
            })?,
            details,
        })
    }

    /// The exception with which an unfinished order leaves the book.
    pub fn give_up(&mut self, occasion: &str, advice: &str) -> Option<Output> {
        let detail = format!(
            "{occasion} while it waited for {}; {advice}",
            self.waits_for()?
        );
        Some(self.raise(Reason::Incomplete.because(detail), true))
    }

    pub fn status(&self) -> OrderStatus {
        OrderStatus {
            key: OrderKey::clone(&self.key),
            details: self.details(),
            filled: self.executions.live,
            completed: self.completion.map(|_| self.completed_today()),
            revision: self.standing.revision,
            waits_for: self.waits_for(),
            exception: self.standing.cause,
            last_event_time: self.last_event_time,
        }
    }

    pub fn waits_for(&self) -> Option<String> {
        let (live, completed) = (self.executions.live, self.completed_today());
        let mut needs = Vec::new();
        let readiness = self.readiness();
        if !self.log.has_instruction() && readiness != Readiness::NothingToBook && !self.emptied {
            needs.push("an instruction".to_owned());
        }
        needs.extend(match (readiness, self.standing.cause) {
            (Readiness::NoCompletion, _) if !self.emptied => {
                Some(format!("a completion ({live} filled)"))
            }
            (Readiness::FillsMissing, _) => {
                Some(format!("more fills ({live} filled, {completed} completed)"))
            }
            (Readiness::TooManyFills, _) => Some(format!(
                "a bust or a new completion ({live} filled, {completed} completed)"
            )),
            (_, Some(cause)) => Some(format!(
                "an instruction or amendment that mends {}",
                cause.name()
            )),
            (_, None) => None,
        });
        if let Some(exec_id) = self.executions.missing_reference() {
            needs.push(format!(
                "the fill {exec_id:?}, which a bust or correction names"
            ));
        }
        (!needs.is_empty()).then(|| needs.join(" and "))
    }

    fn mismatch(&self) -> Rejection {
        let live = self.executions.live;
        Reason::QuantityMismatch.because(format!(
            "the fills add up to {live} but the completion says {}; send a completion for {live}, or bust the fills that do not belong (if a bust was sent, keying may be the cause: it must go to the order's partition)",
            self.completed_today()
        ))
    }

    fn publish(&mut self, allocation: Allocation) -> Option<Output> {
        let result = identity::of_result(&allocation.details, &allocation.block);
        if self.standing.revision > 0 && self.standing.result == result {
            return None;
        }
        (self.standing.revision, self.standing.result) = (allocation.revision, result);
        self.standing.rules = allocation.rules;
        self.booking = Some(Booking::pack(&allocation, &self.executions));
        self.rest();
        Some(Output::Allocation(Arc::new(allocation)))
    }

    fn raise(&mut self, rejection: Rejection, with_events: bool) -> Output {
        let Rejection { reason, mut detail } = rejection.of(&self.key);
        if self.standing.revision > 0 {
            detail += &format!(" (revision {} still stands)", self.standing.revision);
        }
        self.standing.exceptions += 1;
        Output::Exception(Arc::new(OrderException {
            key: OrderKey::clone(&self.key),
            number: self.standing.exceptions,
            reason,
            detail,
            events: if with_events {
                self.events().collect()
            } else {
                Vec::new()
            },
        }))
    }
}
