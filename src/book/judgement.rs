//! What an order publishes: an allocation when it is ready, or an exception that says why not.

use std::sync::Arc;

use super::Book;
use super::assessment::Assessment;
use super::booking::Booking;
use super::change::Step;
use super::executions::fill_numbers;
use super::identity;
use super::order::Order;
use super::readiness::Filling;
use super::rules::AdoptedRules;
use crate::allocation::{self, Request};
use crate::model::{
    Allocation, Fill, Instruction, OrderException, OrderKey, Output, Reason, RecordTime, Rejection,
    Scheme,
};

/// What an order calls for as it stands.
#[derive(Default)]
struct Verdict {
    /// The next revision, which may turn out to be the same as the last.
    revision: Option<(Revision, Option<Arc<Scheme>>)>,
    fault: Option<Rejection>,
    waits: bool,
    in_block: bool,
}

/// An allocation, and what its order is to keep of it.
pub struct Revision {
    pub allocation: Allocation,
    booking: Booking,
}

/// Whether anything that an allocation is made from may have changed since the last judgement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inputs {
    Changed,
    Same,
    /// Its standing revision may have the fills of an order that its block no longer has.
    BlockShrank,
}

impl Book {
    /// Brings an order's standing up to date with its events, and publishes what that calls for.
    pub(super) fn judge(&mut self, key: &OrderKey, inputs: Inputs, time: RecordTime) {
        let Some(order) = self.orders.get(key).filter(|order| !order.emptied) else {
            return;
        };
        let verdict = self.assess(order).verdict(&self.rules, inputs);
        let (number, outputs, mut steps) = (order.number, &mut self.outputs, Vec::new());
        self.orders.update(key, |order| {
            let before = order.standing;
            if let Some((revision, scheme)) = verdict.revision {
                outputs.extend(order.publish(revision));
                if order.standing.revision != before.revision {
                    steps.extend(order.booking.clone().map(Step::Booked));
                    steps.extend(
                        scheme
                            .filter(|it| order.scheme.replace(it.clone()).as_ref() != Some(it))
                            .map(Step::SchemeUsed),
                    );
                }
            }
            let standing = &mut order.standing;
            standing.in_block = verdict.in_block;
            standing.waiting_since = verdict.waits.then(|| before.waiting_since.unwrap_or(time));
            standing.cause = verdict.fault.as_ref().map(|fault| fault.reason);
            if let Some(fault) = verdict
                .fault
                .filter(|fault| Some(fault.reason) != before.cause)
            {
                outputs.push(order.raise(fault, false));
            }
            steps.extend((order.standing != before).then_some(Step::Judged(order.standing)));
        });
        steps.into_iter().for_each(|step| self.keep(number, step));
    }

    /// Raises the exception with which an order leaves the book, if it waits for anything.
    pub(super) fn give_up(&mut self, key: &OrderKey, occasion: &str, advice: &str) {
        let is_settled = |order: &Order| order.is_finished() && !order.executions.has_amendments();
        let order = self.orders.get(key).filter(|order| !is_settled(order));
        if let Some(what) = order.and_then(|order| self.assess(order).waits_for()) {
            let fault = Reason::Incomplete
                .because(format!("{occasion} while it waited for {what}; {advice}"));
            self.outputs
                .extend(self.orders.update(key, |order| order.raise(fault, true)));
        }
    }
}

impl Assessment<'_> {
    fn verdict(&self, rules: &AdoptedRules, inputs: Inputs) -> Verdict {
        let order = self.order;
        let mut verdict = Verdict {
            in_block: self.in_block,
            ..Verdict::default()
        };
        if (self.is_withdrawn || inputs == Inputs::BlockShrank) && order.standing.revision > 0 {
            let nothing = self.revision(rules, &Instruction::default(), &[]);
            verdict.revision = nothing.ok().map(|it| (it, None));
        }
        if self.in_block {
            return verdict;
        }
        let is_ready = self.filling == Filling::Filled && !self.is_void();
        let is_booked_as_it_is =
            inputs == Inputs::Same && order.standing.revision > 0 && order.is_finished();
        let made = self.check_details().and_then(|()| match &self.instruction {
            _ if self.filling == Filling::TooManyFills => Err(self.mismatch()),
            Some(instruction) if is_ready && !is_booked_as_it_is => {
                self.allocate(rules, instruction).map(Some)
            }
            _ => Ok(None),
        });
        match made {
            Ok(Some(revision)) => verdict.revision = Some((revision, self.scheme.clone())),
            Ok(None) => {}
            Err(fault) => verdict.fault = Some(fault),
        }

        let is_booked = order.standing.revision > 0 || verdict.revision.is_some();
        if let (None, Some(what)) = (&verdict.fault, self.unmatched().filter(|_| is_booked)) {
            verdict.fault = Some(Reason::UnmatchedAmendment.because(format!(
                "it is allocated, but lacks {what}; send that, or if the id is mistyped, follow docs/book.md under \"A mistyped id\""
            )));
        }
        let lacks_something = self.filling == Filling::FillsMissing
            || (is_ready && self.instruction.is_none())
            || (order.is_closed && self.unmatched().is_some())
            || (self.filling == Filling::NoCompletion && !self.members.is_empty());
        if lacks_something && order.is_closed && verdict.fault.is_none() {
            verdict.fault = self.waits_for().map(|what| {
                Reason::Overdue.because(format!(
                    "its trade date is closed, and it waits for {what}; send that"
                ))
            });
        }
        verdict.waits = lacks_something || verdict.fault.is_some();
        verdict
    }

    /// Works out the next revision of an order that is ready.
    pub fn allocate(
        &self,
        rules: &AdoptedRules,
        instruction: &Instruction,
    ) -> Result<Revision, Rejection> {
        let asked = || instruction.accounts.iter().map(|it| it.size).sum();
        if instruction.fragment && instruction.block_quantity != asked() {
            return Err(Reason::Invalid.because(format!(
                "the fragments of its instruction ask for {}, but for a block of {}; send the instruction again under a new id",
                asked(),
                instruction.block_quantity
            )));
        }
        self.check_rates()?;
        let fills = self.fills();
        if !self.members.is_empty() {
            let mut seen = foldhash::HashSet::default();
            if let Some(fill) = fills.iter().find(|fill| !seen.insert(&fill.exec_id)) {
                return Err(Reason::ConflictingDuplicate.because(format!(
                    "two orders of its block have the exec_id {:?}; bust one of the fills, or correct it under a new id",
                    fill.exec_id
                )));
            }
        }
        self.revision(rules, instruction, &fills)
    }

    fn revision(
        &self,
        rules: &AdoptedRules,
        instruction: &Instruction,
        fills: &[Fill],
    ) -> Result<Revision, Rejection> {
        let order = self.order;
        let number = match order.standing.revision {
            0 => rules.current_number(),
            _ => order.standing.rules,
        };
        let previous = order.booked(rules);
        let details = match &previous {
            Some(previous) if self.is_withdrawn => previous.details.clone(),
            _ => self.details(),
        };
        let request = Request {
            key: &order.key,
            details: &details,
            instruction,
            fills,
            previous: previous.as_ref(),
        };
        let block = allocation::allocate(request, &rules.numbered(number).allocation);
        let allocation = Allocation {
            key: OrderKey::clone(&order.key),
            revision: order.standing.revision + 1,
            rules: number,
            scheme: self.scheme.as_ref().map(|it| it.name.clone()).unwrap_or_default(),
            block: block.map_err(|mut rejection| {
                if number != rules.current_number() {
                    rejection.detail += "; a change of settings does not reach this order, which keeps those of its first booking";
                }
                rejection
            })?,
            details,
        };
        Ok(Revision {
            booking: self.booking(&allocation, fills),
            allocation,
        })
    }

    /// `allocation` was made of `fills`. Unless it has no legs, those mostly are the order's own as
    /// they came, which saves unpacking them again.
    fn booking(&self, allocation: &Allocation, fills: &[Fill]) -> Booking {
        let executions = &self.order.executions;
        if self.members.is_empty() && !self.has_stand_in() && !executions.has_amendments() {
            return Booking::pack(allocation, fill_numbers().zip(fills));
        }
        let held: Vec<_> = executions.numbered().collect();
        Booking::pack(allocation, held.iter().map(|(number, it)| (*number, it)))
    }
}

impl Order {
    /// The standing revision, as it was booked. State format 1 did not keep it.
    pub fn booked(&self, rules: &AdoptedRules) -> Option<Allocation> {
        let settings = &rules.numbered(self.standing.rules).allocation;
        let (details, scheme, block) =
            (self.booking.as_ref())?.unpack(&self.executions, settings)?;
        Some(Allocation {
            key: OrderKey::clone(&self.key),
            revision: self.standing.revision,
            rules: self.standing.rules,
            details,
            scheme,
            block,
        })
    }

    fn publish(
        &mut self,
        Revision {
            allocation,
            booking,
        }: Revision,
    ) -> Option<Output> {
        let result = identity::of_result(&allocation.details, &allocation.block);
        if self.standing.revision > 0 && self.standing.result == result {
            return None;
        }
        (self.standing.revision, self.standing.result) = (allocation.revision, result);
        self.standing.rules = allocation.rules;
        self.booking = Some(booking);
        self.rest();
        Some(Output::Allocation(Arc::new(allocation)))
    }

    pub fn raise(&mut self, rejection: Rejection, with_events: bool) -> Output {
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
