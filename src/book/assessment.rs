//! An order as it stands, with all that bears on it: its scheme, and the other orders of its block.

use std::sync::Arc;

use super::Book;
use super::known_details::KnownDetails;
use super::order::Order;
use super::readiness::Filling;
use super::stand_in::StandIn;
use crate::model::{
    Amount, Charge, Details, Fill, Id, Instruction, Price, Quantity, Reason, Rejection, Scheme,
};

pub struct Assessment<'a> {
    pub order: &'a Order,
    pub instruction: Option<Arc<Instruction>>,
    /// The scheme that gives the instruction, if one does.
    pub scheme: Option<Arc<Scheme>>,
    /// The other orders of its block.
    pub members: Vec<&'a Order>,
    /// Another order's block has its fills.
    pub in_block: bool,
    /// The accounts that it had are no longer its own, so what they were booked is to be cancelled.
    pub is_withdrawn: bool,
    pub filling: Filling,
    /// A listed order that has left the book.
    pub lost_member: Option<Id>,
    /// The instruction's executions, while they stand in for the fills.
    stand_in: Option<StandIn>,
}

impl Book {
    pub(super) fn assess<'a>(&'a self, order: &'a Order) -> Assessment<'a> {
        let mut it = Assessment {
            order,
            instruction: order.instructions.standing(&order.log),
            scheme: None,
            members: Vec::new(),
            in_block: self.lead_of(order).is_some_and(|lead| lead.lists(order)),
            is_withdrawn: order.instructions.is_withdrawn()
                || order.instructions.joined_to().is_some(),
            filling: order.filling(),
            lost_member: None,
            stand_in: None,
        };
        if it.instruction.is_none() && !order.instructions.has_own() {
            let name = &order.known_details().of_order.block_account;
            let kept = order.scheme.as_ref().filter(|scheme| scheme.name == *name);
            it.scheme = kept.or_else(|| self.schemes.get(name)).cloned();
            it.instruction = it.scheme.as_ref().map(|scheme| scheme.instruction.clone());
        }
        for member in self.members_of(order) {
            match member {
                Ok(member)
                    if self
                        .lead_of(member)
                        .is_some_and(|lead| lead.number == order.number) =>
                {
                    it.members.push(member)
                }
                // It has had an instruction of its own since, and must not be booked twice.
                Ok(_) => (it.instruction, it.is_withdrawn) = (None, true),
                Err(name) => it.lost_member = Some(name.clone()),
            }
        }
        it.members.sort_by_key(|member| member.number);
        it.members.dedup_by_key(|member| member.number);
        it.settle_filling();
        it
    }
}

impl<'a> Assessment<'a> {
    /// The order, and then the others of its block.
    pub fn orders(&self) -> impl Iterator<Item = &'a Order> {
        [self.order].into_iter().chain(self.members.iter().copied())
    }

    fn settle_filling(&mut self) {
        if Quantity::total(self.orders().map(|it| it.executions.gross)).is_none() {
            return self.filling = Filling::TooManyFills;
        }
        let stated = self
            .instruction
            .clone()
            .filter(|it| !it.block_quantity.is_zero());
        let orders: Vec<_> = stated.iter().flat_map(|_| self.orders()).collect();
        self.stand_in = stated.as_ref().and_then(|it| StandIn::of(it, &orders));
        let is_confirmed = || stated.as_ref().is_some_and(|it| self.are_the_fills_of(it));
        // A close completes an order at nothing, but not one whose instruction says that it traded.
        let come = self
            .orders()
            .map(|it| it.executions.original)
            .sum::<Quantity>();
        let is_short = stated.as_ref().is_some_and(|it| come < it.block_quantity);
        let lacks_all_fills_of_one = || {
            let says_so = !self.members.is_empty()
                || stated.as_ref().is_some_and(|it| it.average_price.is_some());
            is_short
                && says_so
                && self
                    .orders()
                    .any(|it| it.completion.is_none() && !it.has_fills())
        };
        // What is booked needs no completion, but an order that has joined it since does.
        let is_booked_whole = self.order.standing.revision > 0
            && (self.members.is_empty() || (stated.is_some() && !is_short));
        let by_completions = self.orders().map(Order::filling).max();
        self.filling = match by_completions.unwrap_or(self.filling) {
            _ if self.lost_member.is_some() => Filling::FillsMissing,
            _ if self.stand_in.is_some() => Filling::Filled,
            Filling::NoCompletion if is_booked_whole || is_confirmed() => Filling::Filled,
            Filling::Filled if lacks_all_fills_of_one() => Filling::FillsMissing,
            other => other,
        };
    }

    pub fn has_stand_in(&self) -> bool {
        self.stand_in.is_some()
    }

    /// Whether the fills have the instruction's quantity, and its average price to the last digit.
    fn are_the_fills_of(&self, instruction: &Instruction) -> bool {
        let Some(stated) = instruction
            .average_price
            .filter(|_| self.live() == instruction.block_quantity)
        else {
            return false;
        };
        let notional: Amount = self
            .fills()
            .iter()
            .map(|fill| fill.price * fill.quantity)
            .sum();
        let average = notional.average(instruction.block_quantity, Price::DECIMALS);
        let mut last_digit = 10i128.pow(Price::DECIMALS - 2);
        while stated.atoms() % last_digit != 0 {
            last_digit /= 10;
        }
        (average - stated).atoms().abs() < last_digit
    }

    /// The sum of the block's live fills.
    pub fn live(&self) -> Quantity {
        match &self.stand_in {
            Some(stand_in) => stand_in.live(),
            None => {
                Quantity::total(self.orders().map(|it| it.executions.live)).unwrap_or(Quantity::MAX)
            }
        }
    }

    /// The block's live fills, which carry the charges of the whole order too.
    pub fn fills(&self) -> Vec<Fill> {
        let mut fills = Vec::new();
        match &self.stand_in {
            Some(stand_in) => {
                fills = stand_in.fills();
                let totals: Vec<_> = self.completion_charges().cloned().collect();
                self.replace_charges(&mut fills, &totals);
            }
            None => self.orders().for_each(|order| {
                let mut own = order.executions.live_fills();
                self.replace_charges(&mut own, &order.completion_charges);
                if fills.is_empty() {
                    fills = own
                } else {
                    fills.append(&mut own)
                }
            }),
        }
        self.replace_charges(
            &mut fills,
            self.instruction.as_ref().map_or(&[], |it| &it.charges),
        );
        fills
    }

    fn completion_charges(&self) -> impl Iterator<Item = &'a Charge> {
        self.orders().flat_map(|it| &it.completion_charges)
    }

    /// Puts charges of a whole order in the place of its fills' charges of the same kind and currency.
    fn replace_charges(&self, fills: &mut [Fill], totals: &[Charge]) {
        if totals.is_empty() {
            return;
        }
        let currency = &self.details().currency;
        let are_alike = |own: &Charge, total: &Charge| {
            own.kind == total.kind && own.currency_on(currency) == total.currency_on(currency)
        };
        for (at, fill) in fills.iter_mut().enumerate() {
            (fill.charges).retain(|own| !totals.iter().any(|total| are_alike(own, total)));
            let applies = |total: &&Charge| at == 0 || total.is_rate();
            fill.charges.extend(totals.iter().filter(applies).cloned());
        }
    }

    /// Fails if a rate holds for a part of the block, whose fills cannot be told from the others.
    pub fn check_rates(&self) -> Result<(), Rejection> {
        if self.order.instructions.has_mixed_rates {
            return Err(Reason::Invalid.because(
                "the fragments of its instruction state different rates of charges; send the instruction again under a new id, with the same rates in each or with amounts",
            ));
        }
        if self.has_stand_in()
            && !self.members.is_empty()
            && self.completion_charges().any(Charge::is_rate)
        {
            return Err(Reason::Invalid.because(
                "a completion states a rate of charges for one order of its block, and the instruction's executions do not say which are that order's; send the orders' fills",
            ));
        }
        Ok(())
    }

    fn instrument(&self) -> Details {
        self.instruction
            .as_ref()
            .map(|it| it.instrument())
            .unwrap_or_default()
    }

    /// All that is known of what the block trades.
    pub fn details(&self) -> Details {
        let known = self.orders().filter(|it| it.has_details());
        known.fold(self.instrument(), |details, order| {
            order.known_details().with(&details)
        })
    }

    pub fn check_details(&self) -> Result<(), Rejection> {
        if self.order.has_details() {
            self.order.known_details().check(&self.instrument())?;
        }
        let details = (!self.members.is_empty()).then(|| self.details());
        for (member, details) in self.members.iter().zip(details.iter().cycle()) {
            let known = member.known_details();
            known
                .check(&known.with(&Details::default()))
                .map_err(|it| it.of(&member.key))?;
            if let Some(disagreement) = KnownDetails::disagreement_with(details, known) {
                return Err(Reason::ConflictingDetails.because(format!(
                    "its instruction lists {}, but their {disagreement}; send an instruction for each",
                    member.key
                )));
            }
        }
        Ok(())
    }

    /// The exception for [`Filling::TooManyFills`].
    pub fn mismatch(&self) -> Rejection {
        let Some(order) = self
            .orders()
            .find(|it| it.filling() == Filling::TooManyFills)
        else {
            return Reason::LimitExceeded.because("its block's fills add up past the limit of 10^20; send an instruction for each order");
        };
        let live = order.executions.live;
        let mismatch = Reason::QuantityMismatch.because(format!(
            "the fills add up to {live} but the completion says {}; send a completion for {live}, or bust the fills that do not belong (if a bust was sent, keying may be the cause: it must go to the order's partition)",
            order.completed_today()
        ));
        if order.number == self.order.number {
            mismatch
        } else {
            mismatch.of(&order.key)
        }
    }

    /// Whether it is completed with nothing to book or cancel, for which it needs no instruction.
    pub fn is_void(&self) -> bool {
        self.filling == Filling::Filled
            && self.live().is_zero()
            && (self.order.standing.revision == 0 || self.is_withdrawn)
    }

    /// What an amendment names and the block lacks.
    pub fn unmatched(&self) -> Option<String> {
        let fill = match &self.stand_in {
            Some(stand_in) => stand_in.missing_reference(),
            None => self
                .orders()
                .find_map(|it| it.executions.missing_reference()),
        };
        let fill = fill.map(|id| format!("the fill {id:?}, which a bust or correction names"));
        let instruction = self
            .orders()
            .find_map(|it| it.instructions.unmatched_withdrawal());
        fill.or_else(|| {
            instruction.map(|id| format!("the instruction {id:?}, which a withdrawal names"))
        })
    }
}
