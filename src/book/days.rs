//! Orders that trade on several days, whose completions count from the first.

use super::Book;
use super::change::Step;
use super::judgement::Inputs;
use super::order::Order;
use super::readiness::Filling;
use crate::model::{OrderKey, Quantity, RecordTime};

impl Order {
    /// What has been filled by the end of this day, if a later day may count on from it.
    pub(super) fn carried_over(&self) -> Option<Quantity> {
        let (live, earlier) = (self.executions.live, self.standing.earlier_days);
        let since_first_day = Quantity::total([earlier, live]);
        let Some(completion) = self.completion else {
            let is_over = self.is_closed || self.standing.revision > 0;
            let counts_earlier = self.executions.claimed > self.executions.original;
            return if counts_earlier {
                since_first_day
            } else {
                Some(live)
            }
            .filter(|_| is_over);
        };
        match self.filling() {
            _ if !completion.spans_days => None,
            Filling::Filled if self.has_filled(completion.filled_quantity) => Some(live),
            Filling::Filled => since_first_day,
            _ => {
                let amended = (completion.filled_quantity + live)
                    .atoms()
                    .checked_sub(self.executions.as_completed.atoms());
                amended
                    .map(Quantity::from_atoms)
                    .filter(|it| *it <= Quantity::MAX)
            }
        }
    }
}

impl Book {
    /// Notes what an order that has just ended had filled on earlier days.
    pub(super) fn link_to_earlier_days(&mut self, key: &OrderKey) {
        let Some(order) = self.orders.get(key) else {
            return;
        };
        let earlier = ([&key.order_id].into_iter().chain(order.continued()))
            .find_map(|name| self.orders.day_before(&key.with_id(name)));
        if let Some(earlier) = earlier.and_then(Order::carried_over) {
            self.set_earlier_days(key, earlier, earlier);
        }
    }

    /// Tells an order's later days what it has come to, and judges those that this changes.
    pub(super) fn carry_forward(&mut self, key: &OrderKey, time: RecordTime) {
        let mut day = self.orders.get(key);
        while let Some(total) = day.and_then(Order::carried_over)
            && let Some(next) = day.and_then(|day| self.orders.day_after(&day.key))
            && next.standing.earlier_days != total
            && (next.completion.is_some() || next.is_closed)
        {
            // A completion that adds up goes on doing so, whatever becomes of the earlier days.
            let at_completion =
                Some(next.standing.earlier_days_at_completion).filter(|it| !it.is_zero());
            let at_completion = next
                .earlier_days_counted()
                .or(at_completion)
                .unwrap_or(total);
            let key = next.key.clone();
            self.set_earlier_days(&key, total, at_completion);
            self.judge(&key, Inputs::Same, time);
            day = self.orders.get(&key);
        }
    }

    fn set_earlier_days(&mut self, key: &OrderKey, now: Quantity, at_completion: Quantity) {
        let Some(order) = self.orders.get(key) else {
            return;
        };
        let mut standing = order.standing;
        (standing.earlier_days, standing.earlier_days_at_completion) = (now, at_completion);
        if standing != order.standing {
            self.make(order.number, Step::Judged(standing));
        }
    }
}
