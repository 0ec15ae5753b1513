//! Making one order of two, once an event shows that they are the same.

use std::sync::Arc;

use super::Book;
use super::change::Step;
use super::known_details::KnownDetails;
use super::order::Order;
use crate::model::{Event, Id, Names, OrderKey, Reason, RecordTime, Rejection, TradeEvent};

impl Book {
    /// Merges an order that has new `names` with those that they lead to. Returns its key afterwards.
    pub(super) fn merge_namesakes(
        &mut self,
        mut key: Arc<OrderKey>,
        names: &Names,
        time: RecordTime,
    ) -> Arc<OrderKey> {
        let own_id = key.order_id.clone();
        for name in names.aliases.iter().chain([&own_id]) {
            // Events that knew the order only by this name have opened it under that.
            let opened = self
                .orders
                .get(&key.with_id(name))
                .filter(|it| it.key != key && *name != own_id);
            if let Some(other) = opened.map(|it| it.key.clone()) {
                key = self.merge(key, other, time);
            }
            if let Some(later) = self.only_alike(&key, self.orders.continuing(&key.with_id(name))) {
                key = self.merge(key, later, time);
            }
        }
        if let Some(replaced) = names.continues.as_ref().map(|name| key.with_id(name)) {
            let called = self
                .orders
                .get(&replaced)
                .into_iter()
                .chain(self.orders.with_alias(&replaced));
            if let Some(earlier) = self.only_alike(&key, called) {
                key = self.merge(earlier, key, time);
            }
        }
        key
    }

    /// Takes into a new order of a Monday what was opened for it on the weekend, for want of a date.
    pub(super) fn merge_weekend(&mut self, key: &Arc<OrderKey>, time: RecordTime) {
        let is_eve = |order: &&Order| {
            let days = [1, 2].map(|days| order.key.trade_date.and_then(|it| it.plus(days)));
            days.contains(&key.trade_date) && key.trade_date.is_some_and(|it| !it.is_weekend())
        };
        let weekend = self
            .orders
            .day_before(key)
            .filter(|it| it.is_of_inferred_weekend() && it.standing.revision == 0);
        if let Some(weekend) = weekend.filter(is_eve).map(|it| it.key.clone()) {
            self.merge(key.clone(), weekend, time);
        }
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

    /// Moves the events of `second` into `first`, or the other way if only `second` is booked.
    /// Returns the key of the one that has them all.
    fn merge(
        &mut self,
        first: Arc<OrderKey>,
        second: Arc<OrderKey>,
        time: RecordTime,
    ) -> Arc<OrderKey> {
        let (Some(mut into), Some(mut from)) = (self.orders.get(&first), self.orders.get(&second))
        else {
            return first;
        };
        if from.standing.revision > 0 {
            (into, from) = (from, into);
        }
        let (key, number, emptied_number) = (into.key.clone(), into.number, from.number);
        match steps_of_merger(into, from, time) {
            Ok(steps) => {
                self.make(emptied_number, Step::Forgotten);
                steps.into_iter().for_each(|step| self.make(number, step));
                key
            }
            Err(rejection) => {
                let fault = Reason::ConflictingDuplicate.because(format!(
                    "an event says that it is the same as {}, but they stay apart, for {}",
                    from.key, rejection.detail
                ));
                let raised = self
                    .orders
                    .update(&key, |order| (order.raise(fault, false), order.standing));
                if let Some((exception, standing)) = raised {
                    self.outputs.push(exception);
                    self.keep(number, Step::Judged(standing));
                }
                first
            }
        }
    }
}

fn steps_of_merger(into: &Order, from: &Order, time: RecordTime) -> Result<Vec<Step>, Rejection> {
    if from.standing.revision > 0 || from.emptied || into.emptied {
        return Err(Reason::ConflictingDuplicate
            .because("each may have been allocated; check that no fill is booked twice"));
    }
    let alias = Names {
        aliases: vec![from.key.order_id.clone()],
        ..Names::default()
    };
    let alias = TradeEvent::new(OrderKey::default(), Id::default(), Event::Names(alias));
    let (mut merged, mut steps, mut parts) = (into.clone(), Vec::new(), Vec::new());
    for event in from.events().chain([alias]) {
        let event_id = event.event_id.clone();
        merged.admit(event, &mut parts)?;
        for event in parts.drain(..) {
            merged.record(&event_id, &event, time);
            steps.push(Step::Recorded {
                event_id: event_id.clone(),
                event,
                time,
            });
        }
    }
    steps.extend(from.instructions.joined_to().cloned().map(Step::Joined));
    Ok(steps)
}
