//! Publishing the difference between what should stand and what is booked, for every order that
//! an event bears on.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Book;
use super::due::{Revision, Verdict};
use super::life::{Kind, Reaction, reaction};
use super::links::Part;
use super::store::{BookingStatus, Order, OrderNumber, Role, Step};
use crate::model::{
    Event, Fill, HeldEvents, OrderException, OrderKey, Output, Reason, RecordTime, Rejection,
    TradeDate,
};

type Day = (Option<TradeDate>, OrderNumber);

/// What has happened, and to which orders.
struct Occasion<'a> {
    order: OrderNumber,
    /// That one, and those whose chains it may have changed.
    orders: Vec<OrderNumber>,
    kinds: &'a [Kind],
    reaches_members: bool,
    /// Only if nothing else has happened.
    fills: Option<&'a [&'a Fill]>,
}

impl Book {
    /// Settles all that the new `parts` of an order bear on.
    pub(super) fn settle_after(&mut self, number: OrderNumber, parts: &[Part], time: RecordTime) {
        let Some(order) = self.orders.numbered(number) else {
            return;
        };
        let mut kinds: Vec<_> = parts
            .iter()
            .flat_map(|it| Kind::of(&it.1))
            .copied()
            .collect();
        kinds.dedup();
        let relinked = self.relink(order, parts);
        let fills: Vec<_> = parts
            .iter()
            .filter_map(|it| Some(it.1.execution()?.0))
            .collect();
        let is_named = |other: &&Order| {
            let names = parts.iter().filter_map(|it| {
                if let Event::Names(it) = &it.1 {
                    Some(it)
                } else {
                    None
                }
            });
            let mut names = names.flat_map(|it| it.aliases.iter().chain(&it.continues));
            names.any(|it| other.is_called(it) || other.names().continued.contains_key(it))
        };
        let namesake = kinds
            .contains(&Kind::Remark)
            .then(|| self.booked_namesakes(order).into_iter().find(is_named));
        if let Some(other) = namesake.flatten() {
            let fault = Reason::ConflictingDuplicate.because(format!(
                "an event says that it is the same as {}, but they stay apart, for each may have been allocated; check that no fill is booked twice",
                other.key
            ));
            let mut status = order.status;
            self.outputs
                .push(exception(order, &mut status, fault, HeldEvents::default()));
            self.make(number, Step::Judged(status));
        }
        let occasion = Occasion {
            order: number,
            orders: relinked.orders,
            reaches_members: relinked.is_reshaped || kinds.iter().any(|it| it.reaches_members()),
            fills: (kinds == [Kind::Fill] && !relinked.is_reshaped).then_some(&fills),
            kinds: &kinds,
        };
        self.settle_with_later_days(&occasion, time);
    }

    /// The same after something that is no event of the order's own, such as a close.
    pub(super) fn settle(&mut self, order: OrderNumber, kind: Kind, time: RecordTime) {
        if (self.orders.numbered(order))
            .is_some_and(|it| reaction(it.stage, kind) != Reaction::Keep)
        {
            self.settle_with_later_days(&Occasion::of(order, &[kind]), time);
        }
    }

    fn settle_with_later_days(&mut self, occasion: &Occasion, time: RecordTime) {
        let (mut days, mut seen) = (self.settle_together(occasion, time), BTreeSet::new());
        while let Some((_, number)) = days.pop_first() {
            let Some(order) = self.orders.numbered(number).filter(|_| seen.insert(number)) else {
                continue;
            };
            let chain = self.chain(order);
            let has_ended = chain.facts().completion.is_some() || self.is_closed(order);
            if !chain.facts().may_count_others() {
                continue;
            }
            if has_ended && self.earlier(&chain, &self.run_before(&chain)) != order.status.earlier {
                days.extend(self.settle_together(&Occasion::of(number, &[Kind::Change]), time));
            } else {
                days.extend(self.later_days(order));
                self.scope(&Occasion::of(number, &[]));
            }
        }
    }

    fn later_days(&self, order: &Order) -> Vec<Day> {
        let days = self.next_days(&self.chain(order));
        days.iter()
            .map(|it| (it.head.key.trade_date, it.head.number))
            .collect()
    }

    /// Returns the next days of the orders that it has settled.
    fn settle_together(&mut self, occasion: &Occasion, time: RecordTime) -> BTreeSet<Day> {
        let scope = self.scope(occasion);
        let own = self
            .orders
            .numbered(occasion.order)
            .map(|it| self.chain(it).head.number);
        let mut verdicts = Vec::with_capacity(scope.len());
        for order in self
            .orders
            .each(scope.iter().copied())
            .filter(|it| !it.emptied)
        {
            let reactions = occasion.kinds.iter().map(|it| reaction(order.stage, *it));
            let reaction = reactions
                .max()
                .filter(|_| Some(order.number) == own)
                .unwrap_or(Reaction::Settle);
            let it = self.assess(order);
            if !it.is_settled {
                let verdict = it.verdict(reaction);
                it.remember(!verdict.waits);
                verdicts.push((order.number, verdict, reaction));
            }
        }
        // Those that give fills up go first, so that no fill is booked twice even for a moment.
        let books = |it: &Verdict| {
            it.revision
                .as_ref()
                .map(|it| !it.allocation.block.accounts.is_empty())
        };
        verdicts.sort_by_key(|(number, it, _)| (books(it) != Some(false), Some(*number) != own));
        let (mut unchecked, mut waiting) = (Vec::new(), verdicts);
        while !waiting.is_empty() {
            let (free, blocked): (Vec<_>, Vec<_>) = waiting
                .into_iter()
                .partition(|it| self.check_free(it.0, &it.1).is_ok());
            let next;
            (next, waiting) = if free.is_empty() {
                (blocked, free)
            } else {
                (free, blocked)
            };
            for (number, mut verdict, reaction) in next {
                if let Err(fault) = self.check_free(number, &verdict) {
                    (verdict.revision, verdict.fault, verdict.waits) = (None, Some(fault), true);
                }
                unchecked.extend((books(&verdict) != Some(true)).then_some(number));
                self.publish(number, verdict, reaction, time);
            }
        }
        for number in unchecked {
            if let Some(Err(fault)) = self.orders.numbered(number).map(|it| self.audit_order(it)) {
                let verdict = Verdict {
                    fault: Some(fault),
                    waits: true,
                    ..Verdict::default()
                };
                self.publish(number, verdict, Reaction::Settle, time);
            }
        }
        let heads = self
            .orders
            .each(scope.iter().copied())
            .filter(|it| self.chain(it).head.number == it.number);
        let days = heads.flat_map(|it| self.later_days(it)).collect();
        for number in scope {
            let order = self.orders.numbered(number);
            if order.is_some_and(|it| !it.status.in_block && it.is_finished() && !it.is_alone()) {
                self.chains.get_mut().evict(number);
            }
        }
        days
    }

    /// Every order that `occasion` bears on, on their own date. It brings the blocks' cache up to date.
    fn scope(&self, occasion: &Occasion) -> BTreeSet<OrderNumber> {
        let mut scope = BTreeSet::new();
        let mut next: Vec<_> = self.orders.each(occasion.orders.iter().copied()).collect();
        let mut answering = Vec::new();
        while let Some(order) = next.pop() {
            if !scope.insert(order.number) || order.is_alone() {
                continue;
            }
            let chain = self.chain(order);
            answering.extend(self.holders(order));
            if chain.head.number != order.number {
                self.blocks.borrow_mut().evict(order.number);
                next.push(chain.head);
                continue;
            }
            if occasion.reaches_members {
                self.blocks.borrow_mut().evict(order.number);
                next.extend(self.ever_listed(&chain).iter().map(|it| it.head));
            }
            for (lister, mark, name) in self.listers(&chain) {
                if lister
                    .facts()
                    .instructions
                    .own()
                    .is_some_and(|it| it.mark == mark)
                {
                    self.refresh_member(lister.head, &name.order_id);
                    answering.push(lister.head);
                }
            }
            answering.extend(
                self.pointing_at(&chain, Role::Books)
                    .iter()
                    .map(|it| it.0)
                    .filter(|it| it.status.stands()),
            );
        }
        scope.extend(answering.iter().map(|it| it.number));
        scope
            .iter()
            .for_each(|it| self.blocks.borrow_mut().follow_fills(*it, occasion.fills));
        scope
    }

    fn check_free(&self, number: OrderNumber, verdict: &Verdict) -> Result<(), Rejection> {
        let revision = verdict
            .revision
            .as_ref()
            .filter(|it| !it.allocation.block.accounts.is_empty());
        (self.orders.numbered(number).zip(revision)).map_or(Ok(()), |(order, it)| {
            self.check_sole_holder(order, &it.other_orders)
        })
    }

    fn publish(
        &mut self,
        number: OrderNumber,
        verdict: Verdict,
        reaction: Reaction,
        time: RecordTime,
    ) {
        let Some(order) = self.orders.numbered(number) else {
            return;
        };
        let before = order.status;
        let mut status = BookingStatus {
            revision: before.revision,
            result: before.result,
            rules: before.rules,
            exceptions: before.exceptions,
            cause: verdict.fault.as_ref().map(|it| it.reason),
            waiting_since: verdict.waits.then(|| before.waiting_since.unwrap_or(time)),
            ..verdict.status
        };
        let mut steps =
            Vec::from_iter((!order.is_closed && self.is_closed(order)).then_some(Step::Closed));
        if let Some(Revision {
            allocation,
            result,
            booking,
            other_orders,
            scheme,
        }) = verdict.revision
        {
            let is_new = before.revision == 0 || before.result != result;
            let booking = order.booking.clone().filter(|_| !is_new).unwrap_or(booking);
            if is_new || other_orders != order.names().booked_with {
                let others = other_orders
                    .iter()
                    .filter_map(|it| self.orders.get(&order.key.with_id(it)));
                others
                    .chain([order])
                    .for_each(|it| self.chains.borrow_mut().evict(it.number));
                steps.push(Step::Booked {
                    booking,
                    other_orders: Some(other_orders),
                });
            }
            if is_new {
                (status.revision, status.result, status.rules) =
                    (allocation.revision, result, allocation.rules);
                steps.extend(
                    scheme
                        .filter(|it| order.scheme.as_ref() != Some(it))
                        .map(Step::SchemeUsed),
                );
                self.outputs.push(Output::Allocation(Arc::new(allocation)));
            }
        }
        let is_news = status.cause != before.cause
            || (status.cause == Some(Reason::Mismatch) && status.mismatch != before.mismatch)
            || reaction == Reaction::Answer;
        if let Some(fault) = verdict.fault.filter(|_| is_news) {
            self.outputs
                .push(exception(order, &mut status, fault, HeldEvents::default()));
        }
        if !order.is_alone() {
            self.reconsider_deadline(number);
        }
        steps.extend((status != before).then_some(Step::Judged(status)));
        steps.into_iter().for_each(|step| self.make(number, step));
    }

    /// Raises the exception with which an order leaves the book unfinished.
    pub(super) fn give_up(&mut self, number: OrderNumber, occasion: &str, advice: &str) {
        let Some(order) = self.orders.numbered(number) else {
            return;
        };
        let it = self.assess(order);
        let what = it.waits_for().unwrap_or("an event that books it".into());
        let fault =
            Reason::Incomplete.because(format!("{occasion} while it waited for {what}; {advice}"));
        let chains = it.chains();
        let orders = self.orders.each(chains.iter().flat_map(|it| it.numbers()));
        let events = HeldEvents(orders.map(|it| Arc::new(it.clone()) as _).collect());
        let mut status = order.status;
        self.outputs
            .push(exception(order, &mut status, fault, events));
        self.make(number, Step::Judged(status));
    }
}

impl<'a> Occasion<'a> {
    fn of(order: OrderNumber, kinds: &'a [Kind]) -> Self {
        let reaches_members = kinds.iter().any(|it| it.reaches_members());
        Self {
            order,
            orders: vec![order],
            kinds,
            reaches_members,
            fills: None,
        }
    }
}

fn exception(
    order: &Order,
    status: &mut BookingStatus,
    fault: Rejection,
    events: HeldEvents,
) -> Output {
    let Rejection { reason, mut detail } = fault.of(&order.key);
    if status.revision > 0 {
        detail += &format!(" (revision {} still stands)", status.revision);
    }
    status.exceptions += 1;
    let (key, number) = (OrderKey::clone(&order.key), status.exceptions);
    Output::Exception(Arc::new(OrderException {
        key,
        number,
        reason,
        detail,
        events,
    }))
}
