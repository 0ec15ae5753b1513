//! One order written out whole, and made again from that.
//!
//! A snapshot keeps the order's events in their order of arrival, and so needs none of what the book
//! has worked out from them. Taking one changes nothing, so it may happen at any time.

use super::change::{Change, OrderNumber, Snapshot, Step};
use super::order::Order;
use crate::book::Book;
use crate::model::Id;

impl Order {
    /// `number` is the one that it is to have.
    pub fn snapshot(&self, number: OrderNumber) -> Snapshot {
        let recorded = |event_id, event, arrival| Step::Recorded {
            event_id,
            event,
            arrival,
            time: 0,
        };
        let names = self.naming_events();
        let mut steps: Vec<_> = names
            .map(|(at, it)| (0, recorded(Id::default(), it, at)))
            .collect();
        let (named, log) = (steps.len(), self.facts.log.iter());
        steps.extend(log.map(|it| (it.fills_before, recorded(it.event_id, it.event, it.arrival))));
        if let Some((lead, logged)) = self.names().joined.clone() {
            let at = named + logged as usize;
            let fills = steps[..at].last().map_or(0, |it| it.0);
            steps.insert(at, (fills, Step::Joined(lead)));
        }
        let last = [
            self.is_closed.then_some(Step::Closed),
            self.scheme.clone().map(Step::SchemeUsed),
            Some(if self.emptied {
                Step::Emptied
            } else {
                Step::Judged(self.status)
            }),
            self.booking.clone().map(|booking| Step::Booked {
                booking,
                other_orders: Some(self.names().booked_with.clone()),
            }),
        ];
        let fills = &self.facts.executions.fills;
        steps.extend(last.into_iter().flatten().map(|it| (fills.len(), it)));
        let change = |(fills, step)| {
            (
                fills,
                Change {
                    order: number,
                    step,
                },
            )
        };
        Snapshot {
            key: (*self.key).clone(),
            opened: self.opened,
            first_event_time: self.first_event_time,
            last_event_time: self.last_event_time,
            cumulative: self.facts.cumulative,
            fills: fills.packed(),
            steps: steps.into_iter().map(change).collect(),
        }
    }
}

impl Book {
    /// `None` if the order has left the book.
    pub fn snapshot(&self, order: OrderNumber) -> Option<Change> {
        let step = Step::Snapshot(Box::new(self.orders.numbered(order)?.snapshot(order)));
        Some(Change { order, step })
    }

    pub(in crate::book) fn redo_snapshot(&mut self, order: OrderNumber, snapshot: &Snapshot) {
        let Snapshot {
            key,
            opened,
            first_event_time,
            last_event_time,
            cumulative,
            fills,
            steps,
        } = snapshot;
        let opening = Step::Opened {
            key: key.clone(),
            time: *opened,
        };
        for step in [Step::Forgotten, opening] {
            self.redo(&Change { order, step });
        }
        let (mut fills, mut taken) = (fills.iter(), 0);
        for (fills_before, change) in steps {
            if *fills_before > taken {
                taken = *fills_before;
                (self.orders).update(order, |it| it.facts.executions.fill_from(&mut fills, taken));
            }
            self.redo(change);
        }
        self.orders.update(order, |order| {
            order.first_event_time = *first_event_time;
            order.last_event_time = *last_event_time;
            order.facts.cumulative = *cumulative;
        });
    }
}
