//! An order as it stands, with all that bears on it: its chain, its accounts and its block.

use std::sync::Arc;

use super::members::{Member, Place, Progress};
use super::stand_in::StandIn;
use crate::book::Book;
use crate::book::facts::{Filling, Form};
use crate::book::links::{Chain, Claim};
use crate::book::packing::Arrival;
use crate::book::store::{Order, OrderNumber};
use crate::model::{
    Amount, Charge, Details, Fill, Id, Instruction, OrderKey, Price, Quantity, Scheme,
};

/// Who is to get an order's fills.
pub enum Accounts {
    Given(Arc<Instruction>),
    Missing,
    /// Some fragments of the instruction with this id are missing.
    Partial(Id),
    /// Those that it had are no longer its own, so what they were booked is to be cancelled.
    Withdrawn,
    /// Another order answers for it: the first of its chain, or the lead of its block.
    Elsewhere(Option<OrderNumber>),
}

pub struct Assessment<'a> {
    pub book: &'a Book,
    pub order: &'a Order,
    pub chain: Chain<'a>,
    pub accounts: Accounts,
    /// The scheme that gives them, if one does.
    pub scheme: Option<Arc<Scheme>>,
    pub is_closed: bool,
    /// Of the whole block.
    pub filling: Filling,
    pub(super) own: Progress,
    pub(super) members: Option<Arc<Vec<Member>>>,
    /// The name of an order of its block or its last revision that has left the book.
    pub lost: Option<Id>,
    /// The instruction's executions, while they stand in for the fills.
    pub(super) stand_in: Option<Arc<StandIn>>,
    /// It has been settled by that, and no event since has made a difference.
    pub is_settled: bool,
    /// It needs no completion, since an instruction has stated its totals.
    pub(super) is_confirmed: bool,
}

impl Book {
    pub(in crate::book) fn assess<'a>(&'a self, order: &'a Order) -> Assessment<'a> {
        let chain = self.chain(order);
        let mut it = Assessment {
            book: self,
            order,
            accounts: Accounts::Elsewhere(Some(chain.head.number)),
            scheme: None,
            is_closed: self.is_closed(order),
            filling: Filling::Filled,
            own: Progress::default(),
            members: None,
            lost: None,
            stand_in: None,
            is_settled: false,
            is_confirmed: false,
            chain,
        };
        if it.chain.head.number == order.number {
            let instructed = it.find_accounts();
            it.own = self.progress(&it.chain, instructed);
            it.find_filling();
        }
        it
    }
}

impl<'a> Assessment<'a> {
    /// Returns the arrival of its instruction.
    fn find_accounts(&mut self) -> Arrival {
        let (book, facts) = (self.book, self.chain.facts());
        let latest = facts.instructions.latest();
        let standing = latest.filter(|it| facts.instructions.withdrawal_of(&it.mark).is_none());
        self.accounts = match (book.claim(&self.chain), standing) {
            (Claim::Lead(lead), _) => Accounts::Elsewhere(Some(lead.head.number)),
            (Claim::Lost, _) => Accounts::Elsewhere(None),
            (Claim::Lapsed, _) => Accounts::Withdrawn,
            (Claim::Own, Some(it)) => match it.instruction(&facts.log) {
                Some(instruction) if instruction.other_orders.is_empty() => {
                    Accounts::Given(instruction)
                }
                Some(instruction) => {
                    let members =
                        self.members
                            .insert(book.members(&self.chain, &instruction, &it.mark));
                    match members.iter().any(|it| it.place == Place::Left) {
                        true => Accounts::Withdrawn,
                        false => Accounts::Given(instruction),
                    }
                }
                None if it.form == Form::Partial => Accounts::Partial(it.mark.id.clone()),
                None => Accounts::Withdrawn,
            },
            (Claim::Own, None) if latest.is_some() || facts.instructions.has_own => {
                Accounts::Withdrawn
            }
            (Claim::Own, None) => {
                let name = &facts.details().of_order.block_account;
                let kept = self.order.scheme.as_ref().filter(|it| it.name == *name);
                self.scheme = kept.or_else(|| book.schemes.get(name)).cloned();
                (self.scheme.as_ref()).map_or(Accounts::Missing, |it| {
                    Accounts::Given(it.instruction.clone())
                })
            }
        };
        standing.map_or(Arrival::MAX, |it| it.mark.arrival)
    }

    fn find_filling(&mut self) {
        let listed = self.members.iter().flat_map(|it| it.iter());
        let lost = listed
            .filter(|it| it.place == Place::Lost)
            .map(|it| &it.name)
            .next();
        self.lost = lost
            .or_else(|| self.book.lost_from_booking(self.order))
            .cloned();
        if Quantity::total(self.parts().map(|it| it.gross)).is_none() {
            return self.filling = Filling::TooManyFills;
        }
        let stated = self
            .instruction()
            .filter(|it| !it.block_quantity.is_zero())
            .cloned();
        let is_short =
            (stated.as_ref()).is_some_and(|it| self.sum(|it| it.come) < it.block_quantity);
        if let Some(instruction) = stated
            .as_ref()
            .filter(|it| is_short && !it.executions.is_empty())
        {
            self.find_stand_in(instruction);
        }
        // What is booked needs no completion, but an order that has joined it since does.
        let is_booked_whole = self.order.status.revision > 0
            && match &stated {
                Some(it) => {
                    let can_confirm = it.average_price.is_some() || !it.executions.is_empty();
                    self.members.is_none() || (can_confirm && !is_short)
                }
                None => self.members.is_none() && !self.is_closed,
            };
        self.is_confirmed = self.parts().any(|it| it.completed.is_none())
            && (is_booked_whole || stated.as_ref().is_some_and(|it| self.are_the_fills_of(it)));
        // A close completes an order at nothing, but not one whose instruction says that it traded.
        let has_traded = is_short
            && (self.members.is_some() || stated.is_some_and(|it| it.average_price.is_some()));
        let by_completions = self
            .parts()
            .map(|it| self.filling_of(it))
            .max()
            .unwrap_or_default();
        self.filling = match by_completions {
            _ if self.lost.is_some() => Filling::FillsMissing,
            _ if self.stand_in.is_some() => Filling::Filled,
            Filling::Filled if has_traded && self.parts().any(Progress::lacks_all) => {
                Filling::FillsMissing
            }
            other => other,
        };
    }

    pub(super) fn filling_of(&self, part: &Progress) -> Filling {
        match (self.is_confirmed && part.completed.is_none(), part.has_gap) {
            (false, _) => part.filling,
            (true, false) => Filling::Filled,
            (true, true) => Filling::FillsMissing,
        }
    }

    /// It gives way once its fills have come, or the block is completed at another quantity.
    fn find_stand_in(&mut self, instruction: &Instruction) {
        let settled = self
            .book
            .blocks
            .borrow()
            .stand_ins
            .get(&self.order.number)
            .cloned();
        let was_settled = settled.is_some();
        let made = || StandIn::of(&instruction.executions, &self.chains()).map(Arc::new);
        let is_completed = self.parts().all(|it| it.completed.is_some());
        let completed =
            Quantity::total(self.parts().filter_map(|it| it.completed)).filter(|_| is_completed);
        let holds = |it: &Arc<StandIn>| {
            !it.is_spent()
                && completed
                    .is_none_or(|total| [instruction.block_quantity, it.live].contains(&total))
        };
        self.stand_in = settled.or_else(made).filter(holds);
        self.is_settled = was_settled && self.stand_in.is_some();
    }

    /// Keeps in the cache only what saves time at its block's next event.
    pub fn remember(&self, is_finished: bool) {
        let blocks = &mut *self.book.blocks.borrow_mut();
        match self
            .stand_in
            .as_ref()
            .filter(|_| self.parts().any(|it| !it.gross.is_zero()))
        {
            Some(stand_in) => _ = blocks.stand_ins.insert(self.order.number, stand_in.clone()),
            None if is_finished => blocks.evict(self.order.number),
            None => _ = blocks.stand_ins.remove(&self.order.number),
        }
    }

    /// Whether the fills have the instruction's quantity, and its average price to the last digit.
    fn are_the_fills_of(&self, instruction: &Instruction) -> bool {
        let has_quantity = self.stand_in.is_none() && self.live() == instruction.block_quantity;
        instruction.average_price.is_some_and(|mut stated| {
            stated.written_decimals = 2;
            has_quantity && {
                let notional: Amount = self.fills().iter().map(|it| it.price * it.quantity).sum();
                let average = notional.average(instruction.block_quantity, Price::DECIMALS);
                (average - stated.value).atoms().abs() < stated.unit().atoms()
            }
        })
    }

    pub fn instruction(&self) -> Option<&Arc<Instruction>> {
        match &self.accounts {
            Accounts::Given(instruction) => Some(instruction),
            Accounts::Missing
            | Accounts::Partial(_)
            | Accounts::Withdrawn
            | Accounts::Elsewhere(_) => None,
        }
    }

    /// The executions that stand in for its fills, as they were listed.
    pub fn listed(&self) -> &[Fill] {
        let instruction = self.instruction().filter(|_| self.stand_in.is_some());
        instruction.map_or(&[], |it| &it.executions)
    }

    pub(super) fn inside(&self) -> impl Iterator<Item = &Member> {
        let members = self.members.iter().flat_map(|it| it.iter());
        members.filter(|it| it.place == Place::Inside)
    }

    /// Its own progress, and then that of the others of its block.
    pub(super) fn parts(&self) -> impl Iterator<Item = &Progress> {
        [&self.own]
            .into_iter()
            .chain(self.inside().map(|it| &it.progress))
    }

    /// The part of the block that holds it back, and its key unless that is the order's own.
    pub(super) fn laggard(&self) -> (Option<OrderKey>, &Progress) {
        let is_plain = self.parts().any(|it| self.filling_of(it) == self.filling);
        let lags = |it: &Progress| match is_plain {
            true => self.filling_of(it) == self.filling,
            false => it.lacks_all(),
        };
        let Some(member) = self
            .inside()
            .find(|it| !lags(&self.own) && lags(&it.progress))
        else {
            return (None, &self.own);
        };
        let head = member.head.and_then(|it| self.book.orders.numbered(it));
        let name = head.map_or(&member.name, |it| &it.key.order_id);
        (Some(self.order.key.with_id(name)), &member.progress)
    }

    /// Its own chain, and then the others of its block that have had an event.
    pub fn chains(&self) -> Vec<Chain<'a>> {
        let members = self
            .book
            .orders
            .each(self.inside().filter_map(|it| it.head));
        let mut members: Vec<_> = members.map(|it| self.book.chain(it)).collect();
        members.sort_by_key(|it| it.head.number);
        [self.chain.clone()].into_iter().chain(members).collect()
    }

    fn sum(&self, part: impl Fn(&Progress) -> Quantity) -> Quantity {
        Quantity::total(self.parts().map(part)).unwrap_or(Quantity::MAX)
    }

    /// The sum of the block's live fills.
    pub fn live(&self) -> Quantity {
        self.stand_in
            .as_ref()
            .map_or_else(|| self.sum(|it| it.live), |it| it.live)
    }

    /// The block's live fills, which carry the charges of the whole order too.
    pub fn fills(&self) -> Vec<Fill> {
        let (chains, mut fills) = (self.chains(), Vec::new());
        if let Some(stand_in) = &self.stand_in {
            fills.clone_from(&stand_in.fills);
            let totals = chains
                .iter()
                .flat_map(|it| it.facts().completion_charges.to_vec());
            self.replace_charges(&mut fills, &totals.collect::<Vec<_>>());
        }
        for facts in chains
            .iter()
            .map(Chain::facts)
            .filter(|_| self.stand_in.is_none())
        {
            let mut own = facts.executions.live_fills();
            self.replace_charges(&mut own, &facts.completion_charges);
            if fills.is_empty() {
                fills = own
            } else {
                fills.append(&mut own)
            }
        }
        self.replace_charges(&mut fills, self.instruction().map_or(&[], |it| &it.charges));
        fills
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
            // The platform's net amount is of the fill's own charges.
            (fill.stated.iter_mut()).for_each(|it| it.net = Default::default());
        }
    }

    pub(super) fn instrument(&self) -> Details {
        self.instruction()
            .map(|it| it.instrument())
            .unwrap_or_default()
    }

    /// All that is known of what the block trades.
    pub fn details(&self) -> Details {
        let chains = self.chains();
        let known = chains
            .iter()
            .map(Chain::facts)
            .filter(|it| it.has_details());
        known.fold(self.instrument(), |details, facts| {
            facts.details().with(&details)
        })
    }

    /// Whether it has ended with nothing to book, and no instruction is needed to say so.
    pub(super) fn is_void(&self) -> bool {
        self.filling == Filling::Filled
            && self.live().is_zero()
            && (!self.order.status.stands() || self.instruction().is_none())
    }
}

impl Book {
    /// The name of an order whose fills its standing revision has, and that has left the book.
    pub(in crate::book) fn lost_from_booking<'a>(&self, order: &'a Order) -> Option<&'a Id> {
        let is_gone = |name: &&Id| self.listed_as(&order.key.with_id(name), 0).is_none();
        (order.names().booked_with.iter().find(is_gone)).filter(|_| order.status.stands())
    }
}
