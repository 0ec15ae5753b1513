//! One order written out whole, and made again from that.
//!
//! A snapshot keeps the order's events in their order of arrival, and so needs none of what the book
//! has worked out from them. Taking one changes nothing, so it may happen at any time.

use super::Book;
use super::change::{Change, OrderNumber, Snapshot, Step};
use super::order::Order;
use crate::model::{Event, Id};

impl Book {
    /// `None` if the order has left the book.
    pub fn snapshot(&self, number: OrderNumber) -> Option<Change> {
        let order = self.orders.numbered(number)?;
        let change = |step| Change {
            order: number,
            step,
        };
        let steps = steps_among_fills(order).into_iter();
        Some(change(Step::Snapshot(Box::new(Snapshot {
            key: (*order.key).clone(),
            opened: order.opened,
            first_event_time: order.first_event_time,
            last_event_time: order.last_event_time,
            claimed: order.executions.claimed,
            was_amended_last: order.was_amended_last,
            fills: order.executions.fills.packed(),
            steps: steps.map(|(fills, step)| (fills, change(step))).collect(),
        }))))
    }

    pub(super) fn redo_snapshot(&mut self, order: OrderNumber, snapshot: &Snapshot) {
        let Snapshot {
            key,
            opened,
            first_event_time,
            last_event_time,
            claimed,
            was_amended_last,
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
                (self.orders).update(key, |order| order.executions.fill_from(&mut fills, taken));
            }
            self.redo(change);
        }
        self.orders.update(key, |order| {
            order.first_event_time = *first_event_time;
            order.last_event_time = *last_event_time;
            order.executions.claimed = *claimed;
            order.was_amended_last = *was_amended_last;
        });
    }
}

/// All but its fills, each with the number of those that came before it.
fn steps_among_fills(order: &Order) -> Vec<(usize, Step)> {
    let mut steps: Vec<_> = (order.names().map(|it| (0, untimed(Id::default(), it)))).collect();
    let mut joinings = order.instructions.joinings().iter().peekable();
    let joined = |(lead, _): &(Id, usize)| Step::Joined(lead.clone());
    for (logged, (fills, event_id, event)) in order.log.among_fills().enumerate() {
        while let Some(joining) = joinings.next_if(|(_, then)| *then <= logged) {
            steps.push((fills, joined(joining)));
        }
        steps.push((fills, untimed(event_id, event)));
    }
    let last = joinings.map(joined).chain(order.last_steps());
    steps.extend(last.map(|step| (order.executions.fills.len(), step)));
    steps
}

fn untimed(event_id: Id, event: Event) -> Step {
    Step::Recorded {
        event_id,
        event,
        time: 0,
    }
}
