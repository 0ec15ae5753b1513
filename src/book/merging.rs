//! Making one order of two, once an event shows that they are the same.

use std::sync::Arc;

use super::Book;
use super::change::Step;
use super::known_details::KnownDetails;
use super::order::Order;
use crate::model::{Event, Id, Names, OrderKey, Reason, RecordTime, Rejection, TradeEvent};

/// The record at hand, and what its mergers have come to.
pub(super) struct Mergers {
    /// The order that has the record's events now.
    pub key: Arc<OrderKey>,
    pub time: RecordTime,
    /// The record has an instruction, which is therefore the latest.
    pub instructs: bool,
    pub has_merged: bool,
    /// The orders that shared a block with any that was merged.
    pub related: Vec<Arc<OrderKey>>,
    /// The names of the orders that are to join its block.
    pub newly_listed: Vec<Id>,
}

/// Of two orders that are merged, the one whose instruction and completion stand.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Later {
    First,
    Second,
}

impl Book {
    /// Merges an order that has new `names` with those that they lead to.
    pub(super) fn merge_namesakes(&mut self, at: &mut Mergers, names: &Names) {
        let own_id = at.key.order_id.clone();
        for name in names.aliases.iter().chain([&own_id]) {
            let (key, named) = (at.key.clone(), at.key.with_id(name));
            // Events that knew the order only by this name have opened it under that.
            if let (Some(order), Some(opened)) = (self.orders.get(&key), self.orders.get(&named))
                && opened.number != order.number
            {
                let later = match at.instructs || opened.number < order.number {
                    true => Later::First,
                    false => Later::Second,
                };
                self.merge_or_raise(at, &key, &named, later);
            }
            let key = at.key.clone();
            if let Some(replacing) = self.only_alike(&key, self.orders.continuing(&named))
                && self.is_one_chain(&key, &replacing)
            {
                self.merge_or_raise(at, &key, &replacing, Later::Second);
            }
        }
        let key = at.key.clone();
        if let Some(replaced) = names
            .continues
            .as_ref()
            .and_then(|it| self.replaced(&key, it))
        {
            self.merge_or_raise(at, &replaced, &key, Later::Second);
        }
    }

    /// Merges an order with a finished one that it has replaced, now that it counts that one's fills.
    pub(super) fn merge_finished_chain(&mut self, at: &mut Mergers) {
        let key = at.key.clone();
        let Some(order) = self.orders.get(&key).filter(|it| it.counts_other_fills()) else {
            return;
        };
        let replaced = (order.continued().filter(|name| !order.is_called(name)))
            .find_map(|name| self.replaced(&key, name));
        if let Some(replaced) = replaced {
            // If they cannot be merged, the order waits for those fills, and says so.
            let _ = self.merge(at, &replaced, &key, Later::Second);
        }
    }

    /// Takes into a new order of a Monday what was opened for it on the weekend, for want of a date.
    pub(super) fn merge_weekend(&mut self, at: &mut Mergers) {
        let key = at.key.clone();
        let is_its_eve = |order: &&Order| {
            let after = [1, 2].map(|days| order.key.trade_date.and_then(|it| it.plus(days)));
            order.is_of_inferred_weekend()
                && order.standing.revision == 0
                && after.contains(&key.trade_date)
                && key.trade_date.is_some_and(|it| !it.is_weekend())
        };
        let weekend = self.orders.day_before(&key).filter(is_its_eve);
        if let Some(weekend) = weekend.map(|it| it.key.clone()) {
            self.merge_or_raise(at, &key, &weekend, Later::First);
        }
    }

    /// The order called `name` that the one with this key carries on.
    fn replaced(&self, key: &OrderKey, name: &Id) -> Option<Arc<OrderKey>> {
        let named = key.with_id(name);
        let called = self.orders.get(&named).into_iter();
        self.only_alike(key, called.chain(self.orders.with_alias(&named)))
            .filter(|replaced| self.is_one_chain(replaced, key))
    }

    /// Some venues replace an order by ending it and starting another, which counts from zero.
    fn is_one_chain(&self, replaced: &OrderKey, replacing: &OrderKey) -> bool {
        let both = self.orders.get(replaced).zip(self.orders.get(replacing));
        both.is_some_and(|(replaced, replacing)| {
            let has_ended = replaced.completion.is_some() && replaced.has_fills();
            let are_booked = replaced.standing.revision > 0 && replacing.standing.revision > 0;
            !has_ended || replacing.counts_other_fills() || are_booked
        })
    }

    /// The one other of `candidates` that trades the same. Two sessions may use one client order id.
    fn only_alike<'a>(
        &self,
        key: &OrderKey,
        candidates: impl Iterator<Item = &'a Order>,
    ) -> Option<Arc<OrderKey>> {
        let mut others = candidates.filter(|it| *it.key != *key).peekable();
        others.peek()?;
        let details = &self.orders.get(key)?.known_details().of_order;
        let mut alike = others
            .filter(|it| KnownDetails::disagreement_with(details, it.known_details()).is_none());
        alike
            .next()
            .filter(|_| alike.next().is_none())
            .map(|it| it.key.clone())
    }

    fn merge_or_raise(
        &mut self,
        at: &mut Mergers,
        first: &OrderKey,
        second: &OrderKey,
        later: Later,
    ) {
        let Err(rejection) = self.merge(at, first, second, later) else {
            return;
        };
        let other = if *first == *at.key { second } else { first };
        let fault = Reason::ConflictingDuplicate.because(format!(
            "an event says that it is the same as {other}, but they stay apart, for {}",
            rejection.detail
        ));
        let raise = |order: &mut Order| (order.raise(fault, false), order.number, order.standing);
        if let Some((exception, number, standing)) = self.orders.update(&at.key, raise) {
            self.outputs.push(exception);
            self.keep(number, Step::Judged(standing));
        }
    }

    /// Moves the events of `second` into `first`, or the other way if only `second` is booked.
    fn merge(
        &mut self,
        at: &mut Mergers,
        first: &OrderKey,
        second: &OrderKey,
        later: Later,
    ) -> Result<(), Rejection> {
        let (Some(first), Some(second)) = (self.orders.get(first), self.orders.get(second)) else {
            return Ok(());
        };
        let (into, from, into_is_later) = match second.standing.revision {
            0 => (first, second, later == Later::First),
            _ => (second, first, later == Later::Second),
        };
        let plan = Plan::of(into, from, into_is_later, at.time)?;
        at.related
            .extend([into, from].into_iter().flat_map(|it| self.related_to(it)));
        (at.key, at.has_merged) = (into.key.clone(), true);
        let (mut number, gone) = (into.number, from.number);
        let listed = [into, from].map(|it| it.instructions.listed().clone());
        let outdated = (!plan.outdated.is_empty()).then(|| into.clone());
        self.make(gone, Step::Forgotten);
        if let Some(into) = outdated {
            let time = into.last_event_time;
            number = self.write_anew(&into, plan.outdated, at.time, time);
        }
        plan.added
            .into_iter()
            .for_each(|step| self.make(number, step));
        // Fragments from the two may have made an instruction whole.
        let now = self
            .orders
            .get(&at.key)
            .into_iter()
            .flat_map(|it| it.instructions.listed());
        at.newly_listed.extend(
            now.filter(|name| !listed.iter().any(|it| it.contains(*name)))
                .cloned(),
        );
        Ok(())
    }
}

/// The steps that give one order the events of another.
struct Plan {
    /// To go before its own events, since the latest instruction and completion stand.
    outdated: Vec<Step>,
    added: Vec<Step>,
}

impl Plan {
    fn of(
        into: &Order,
        from: &Order,
        into_is_later: bool,
        time: RecordTime,
    ) -> Result<Self, Rejection> {
        if from.standing.revision > 0 || from.emptied || into.emptied {
            return Err(Reason::ConflictingDuplicate
                .because("each may have been allocated; check that no fill is booked twice"));
        }
        // One block may list two names of what turns out to be one order.
        let is_in_block_of = |order: &Order, lead: &Order| {
            (order.instructions.joined_to()).is_some_and(|name| lead.is_called(name))
        };
        let keeps_own = into_is_later && into.instructions.has_own() && !is_in_block_of(into, from);
        let is_outdated = |event: &Event| match event {
            Event::Instruction(it) if it.pre_trade => {
                into_is_later && into.instructions.has_pre_trade()
            }
            Event::Instruction(_) | Event::Withdrawal { .. } => keeps_own,
            Event::Completed(_) => into_is_later && into.completion.is_some(),
            _ => false,
        };
        let alias = Event::Names(Names {
            aliases: vec![from.key.order_id.clone()],
            ..Names::default()
        });
        let alias = TradeEvent::new(OrderKey::default(), Id::default(), alias);
        let (mut ids, mut events, mut parts) = (Vec::new(), Vec::new(), Vec::new());
        for event in from.events().chain([alias]) {
            let event_id = event.event_id.clone();
            into.admit(event, &mut parts)?;
            events.append(&mut parts);
            ids.resize(events.len(), event_id);
        }
        into.check_limits(&events)?;

        let (mut outdated, mut added) = (Vec::new(), Vec::new());
        for (event_id, event) in ids.into_iter().zip(events) {
            let steps = if is_outdated(&event) {
                &mut outdated
            } else {
                &mut added
            };
            steps.push(Step::Recorded {
                event_id,
                event,
                time,
            });
        }
        if !keeps_own && !is_in_block_of(from, into) {
            added.extend(from.instructions.joined_to().cloned().map(Step::Joined));
        }
        Ok(Self { outdated, added })
    }
}
