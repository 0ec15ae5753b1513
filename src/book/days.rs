//! Orders that trade on several days, whose completions count from the first.

use super::Book;
use super::change::Step;
use super::judgement::Inputs;
use super::order::Order;
use super::readiness::Filling;
use crate::model::{OrderKey, Quantity, RecordTime};

/// How many of an order's other dates are searched.
const DAYS_SEARCHED: usize = 64;

impl Order {
    /// Whether it was only placed, replaced or instructed on this date, which later days pass over.
    fn is_quiet(&self) -> bool {
        !self.has_fills() && self.completion.is_none() && !self.emptied
    }
    /// What has been filled by the end of this day, if a later day may count on from it.
    pub(super) fn carried_over(&self) -> Option<Quantity> {
        let (live, earlier) = (self.executions.live, self.standing.earlier_days);
        let since_first_day = Quantity::total([earlier, live]);
        let Some(completion) = self.completion else {
            let (claimed, original) = (self.executions.claimed, self.executions.original);
            let is_linked =
                !(earlier.is_zero() && self.standing.earlier_days_at_completion.is_zero());
            return match () {
                () if !self.is_closed && self.standing.revision == 0 => None,
                () if claimed <= original => Some(live),
                // With no completion and no close, nothing has linked it to its earlier days.
                () if !is_linked => Quantity::total([claimed - original, live]),
                () => since_first_day,
            };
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
    /// The order with the id or alias of `key` on its earlier dates, the latest first.
    pub(super) fn days_before(&self, key: &OrderKey) -> impl Iterator<Item = &Order> {
        let before = |day: &&Order| self.orders.day_before(&day.key);
        std::iter::successors(self.orders.day_before(key), before).take(DAYS_SEARCHED)
    }

    pub(super) fn trading_day_before(&self, key: &OrderKey) -> Option<&Order> {
        self.days_before(key).find(|day| !day.is_quiet())
    }

    fn trading_day_after(&self, key: &OrderKey) -> Option<&Order> {
        let after = |day: &&Order| self.orders.day_after(&day.key);
        let days = std::iter::successors(self.orders.day_after(key), after);
        days.take(DAYS_SEARCHED).find(|day| !day.is_quiet())
    }
    /// Notes what an order that has just ended had filled on earlier days.
    pub(super) fn link_to_earlier_days(&mut self, key: &OrderKey) {
        let Some(order) = self.orders.get(key) else {
            return;
        };
        let earlier = ([&key.order_id].into_iter().chain(order.continued()))
            .find_map(|name| self.trading_day_before(&key.with_id(name)));
        if let Some(earlier) = earlier.and_then(Order::carried_over) {
            self.set_earlier_days(key, earlier, earlier);
        }
    }

    /// Tells an order's later days what it has come to, and judges those that this changes.
    pub(super) fn carry_forward(&mut self, key: &OrderKey, time: RecordTime) {
        let mut day = self.orders.get(key).filter(|it| !it.is_quiet());
        while let Some(total) = day.and_then(Order::carried_over)
            && let Some(next) = day.and_then(|day| self.trading_day_after(&day.key))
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
