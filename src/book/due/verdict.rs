//! What should stand for an order: an allocation when it is ready, or an exception that says why not.

use std::sync::Arc;

use super::assessment::{Accounts, Assessment};
use crate::allocation::{self, OnMismatch, Request};
use crate::book::booked::{self, Booking};
use crate::book::facts::Filling;
use crate::book::life::Reaction;
use crate::book::store::{BookingStatus, Order, scheme_digest};
use crate::book::{Book, ledger};
use crate::model::{
    Allocation, Digest, Fill, Id, Instruction, OrderKey, Reason, Rejection, Scheme,
};

#[derive(Default)]
pub struct Verdict {
    /// The next revision, which may turn out to be the same as the last.
    pub revision: Option<Revision>,
    pub fault: Option<Rejection>,
    pub waits: bool,
    /// It has only what follows from the facts, and nothing of what is published.
    pub status: BookingStatus,
}

/// An allocation, and what its order is to keep of it.
pub struct Revision {
    pub allocation: Allocation,
    pub result: Digest,
    pub booking: Booking,
    pub other_orders: Vec<Id>,
    pub scheme: Option<Arc<Scheme>>,
}

/// What the fills and the accounts together call for.
enum Due<'a> {
    Nothing,
    Trading,
    Wait,
    TooManyFills,
    Allocation(&'a Instruction),
}

impl Assessment<'_> {
    fn due(&self) -> Due<'_> {
        use Accounts::{Elsewhere, Given, Missing, Partial, Withdrawn};
        match (self.filling, &self.accounts) {
            (_, Elsewhere(_)) => Due::Nothing,
            (Filling::TooManyFills, _) => Due::TooManyFills,
            (Filling::FillsMissing, _) => Due::Wait,
            (Filling::NoCompletion, _) if self.members.is_some() => Due::Wait,
            (Filling::NoCompletion, _) => Due::Trading,
            (Filling::Filled, _) if self.is_void() => Due::Nothing,
            (Filling::Filled, Given(instruction)) => Due::Allocation(instruction),
            (Filling::Filled, Missing | Partial(_) | Withdrawn) => Due::Wait,
        }
    }

    pub fn verdict(&self, reaction: Reaction) -> Verdict {
        let (mut verdict, due) = (Verdict::default(), self.due());
        verdict.status.in_block = matches!(self.accounts, Accounts::Elsewhere(_));
        if !verdict.status.in_block {
            verdict.waits = matches!(due, Due::Wait)
                || self.stand_in.as_ref().is_some_and(|it| it.has_unlisted);
            let made = self.check_facts().and_then(|()| match due {
                Due::Nothing | Due::Trading | Due::Wait => Ok(None),
                Due::TooManyFills => Err(self.too_many_fills()),
                Due::Allocation(instruction) => self.book_by(instruction, reaction, &mut verdict),
            });
            verdict.fault = match made {
                Ok(flagged) => self.doubt(&verdict).or(flagged),
                Err(fault) => Some(fault),
            };
            verdict.waits |= verdict.fault.is_some();
        }
        if verdict.revision.is_none() && self.must_cancel() {
            verdict.revision = self.revision(&Instruction::default(), &[]).ok();
        }
        let (status, facts) = (&mut verdict.status, self.chain.facts());
        if self.own.completed.is_some()
            || self.own.filling != Filling::NoCompletion
            || self.is_confirmed
        {
            status.earlier = self.own.earlier;
        }
        if self.chain.merged.is_some() && !status.in_block {
            let is_over = !matches!(due, Due::Trading) || facts.is_idle();
            status.is_chain_finished = Some(is_over && !verdict.waits);
        }
        let name = &facts.details().of_order.block_account;
        let may_help = self.filling == Filling::Filled
            && (self.scheme.is_some() || matches!(self.accounts, Accounts::Missing));
        status.awaited_scheme = verdict
            .waits
            .then(|| if may_help { scheme_digest(name) } else { 0 });
        verdict
    }

    /// Gives `verdict` the revision. Returns a mismatch that does not hold it back.
    fn book_by(
        &self,
        instruction: &Instruction,
        reaction: Reaction,
        verdict: &mut Verdict,
    ) -> Result<Option<Rejection>, Rejection> {
        let fills = self.fills();
        self.check_instruction(instruction, &fills)?;
        let mismatch = self.mismatch(&fills);
        verdict.status.mismatch = mismatch.as_ref().map_or(0, |it| it.digest());
        let mismatch = mismatch.map(|it| it.fault());
        if let (Some(fault), OnMismatch::Hold) =
            (&mismatch, self.book.rules.current().allocation.on_mismatch)
        {
            return Err(fault.clone());
        }
        // Another release may have booked it wrongly.
        let is_booked_as_it_is = reaction == Reaction::Review
            && (self.order.is_alone() && instruction.executions.is_empty())
            && (self.order.status.stands() && self.order.status.rules == self.book.rules_number());
        if !is_booked_as_it_is {
            let mut revision = self.revision(instruction, &fills)?;
            let chains = self.chains();
            ledger::check(
                self.book,
                &chains,
                self.listed(),
                verdict.waits,
                &revision.allocation.block,
            )?;
            let orders = self
                .book
                .orders
                .each(chains.iter().flat_map(|it| it.numbers()));
            let is_other = |it: &&Order| {
                it.number != self.order.number && it.key.trade_date == self.order.key.trade_date
            };
            let traded = orders.filter(is_other).filter(|it| it.facts.has_fills());
            revision.other_orders = traded.map(|it| it.key.order_id.clone()).collect();
            revision.other_orders.sort();
            verdict.revision = Some(revision);
        }
        Ok(mismatch)
    }

    /// What casts doubt on an order that has ended, or keeps it from ending on a closed date.
    fn doubt(&self, verdict: &Verdict) -> Option<Rejection> {
        let is_booked = self.order.status.revision > 0 || verdict.revision.is_some();
        let unmatched = (is_booked || self.is_closed || self.is_void())
            .then(|| self.unmatched())
            .flatten();
        match unmatched {
            Some((what, remedy)) if is_booked || !self.is_closed => {
                let state = if is_booked {
                    "is allocated"
                } else {
                    "has ended with nothing filled"
                };
                Some(
                    Reason::UnmatchedAmendment
                        .because(format!("it {state}, but lacks {what}; {remedy}")),
                )
            }
            _ if self.is_closed && (verdict.waits || unmatched.is_some()) => {
                Some(Reason::Overdue.because(format!(
                    "its trade date is closed, and it waits for {}; send that",
                    self.waits_for()?
                )))
            }
            _ => None,
        }
    }

    /// Whether its standing revision has accounts or fills that are no longer its own.
    fn must_cancel(&self) -> bool {
        let has_left = |name: &Id| {
            let chain = self.book.listed_as(&self.order.key.with_id(name), 0);
            chain.is_some_and(|it| {
                !it.is(&self.chain)
                    && !self
                        .inside()
                        .any(|member| member.head == Some(it.head.number))
            })
        };
        self.order.status.stands()
            && self.book.lost_from_booking(self.order).is_none()
            && (self.is_disowned()
                || self.is_void()
                || self.order.names().booked_with.iter().any(has_left))
    }

    fn is_disowned(&self) -> bool {
        matches!(self.accounts, Accounts::Withdrawn | Accounts::Elsewhere(_))
    }

    /// Works out the next revision.
    pub fn revision(
        &self,
        instruction: &Instruction,
        fills: &[Fill],
    ) -> Result<Revision, Rejection> {
        let (order, rules) = (self.order, &self.book.rules);
        let number = match order.status.revision {
            0 => rules.current_number(),
            _ => order.status.rules,
        };
        let previous = self.book.booked(order);
        let details = match &previous {
            Some(previous) if self.is_disowned() => previous.details.clone(),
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
            revision: order.status.revision + 1,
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
        // The fills mostly are the order's own as they came, which saves unpacking those again.
        let executions = &order.facts.executions;
        let are_own =
            order.is_alone() && self.stand_in.is_none() && executions.amendments.is_none();
        let own: Vec<_> = executions.fills.iter().take_while(|_| !are_own).collect();
        Ok(Revision {
            result: booked::of_result(&allocation.details, &allocation.block),
            booking: Booking::pack(&allocation, executions, if are_own { fills } else { &own }),
            other_orders: Vec::new(),
            scheme: self.scheme.clone(),
            allocation,
        })
    }
}

impl Book {
    /// An order's last revision, as it was booked. State format 1 did not keep it.
    pub(in crate::book) fn booked(&self, order: &Order) -> Option<Allocation> {
        let booking = order.booking.as_ref()?;
        let settings = &self.rules.numbered(order.status.rules).allocation;
        let (details, scheme, block) = booking.unpack(&order.facts.executions, settings)?;
        Some(Allocation {
            key: OrderKey::clone(&order.key),
            revision: order.status.revision,
            rules: order.status.rules,
            details,
            scheme,
            block,
        })
    }
}
