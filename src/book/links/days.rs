//! Orders that trade on several days, whose completions count from the first.

use ethnum::I256;

use super::chains::Chain;
use crate::book::Book;
use crate::book::facts::{Earlier, Facts};
use crate::book::packing::Arrival;
use crate::book::store::{Order, Role};
use crate::model::{OrderKey, Quantity};

/// How many of an order's other dates are searched.
const DAYS_SEARCHED: usize = 64;

impl Chain<'_> {
    /// Whether it was only placed, replaced or instructed on this date, which later days pass over.
    fn is_quiet(&self) -> bool {
        !self.facts().has_fills() && self.facts().completion.is_none() && !self.head.emptied
    }
}

/// Days that count on from each other.
#[derive(Default)]
pub struct Run<'a> {
    /// What the platform has counted that is not among their fills.
    base: I256,
    days: Vec<Chain<'a>>,
}

impl Run<'_> {
    fn sum_at(&self, arrival: Arrival) -> I256 {
        let days = self
            .days
            .iter()
            .map(|it| it.facts().executions.live_at(arrival));
        days.fold(self.base, |sum, it| sum + I256::from(it.atoms()))
    }

    /// What they had filled by their amendments up to this arrival.
    pub fn total_at(&self, arrival: Arrival) -> Quantity {
        let total = u128::try_from(self.sum_at(arrival)).map(Quantity::from_atoms);
        total
            .ok()
            .filter(|it| *it <= Quantity::MAX)
            .unwrap_or_default()
    }

    /// The most by which their amendments can have moved the platform's count.
    pub fn slack(&self) -> u128 {
        let reaches = self.days.iter().map(|it| it.facts().executions.reach());
        reaches.fold(0, |sum, it| {
            sum.saturating_add(it.raised).saturating_add(it.lowered)
        })
    }
}

impl Book {
    /// The orders with the id or alias of `key` on its earlier dates, the latest first.
    pub(super) fn days_before(&self, key: &OrderKey) -> impl Iterator<Item = &Order> {
        let before = |day: &&Order| self.orders.day_before(&day.key);
        std::iter::successors(self.orders.day_before(key), before).take(DAYS_SEARCHED)
    }

    pub(super) fn trading_day_before(&self, key: &OrderKey) -> Option<Chain<'_>> {
        self.days_before(key)
            .map(|it| self.chain(it))
            .find(|it| !it.is_quiet())
    }

    fn previous_day(&self, chain: &Chain) -> Option<Chain<'_>> {
        let completed = chain.merged.as_ref().and_then(|it| it.completed_by);
        let orders = self
            .orders
            .each([chain.head.number].into_iter().chain(completed));
        let mut keys = orders.flat_map(|order| {
            let names = [&order.key.order_id]
                .into_iter()
                .chain(order.names().continued.keys());
            names.map(|it| order.key.with_id(it))
        });
        keys.find_map(|it| self.trading_day_before(&it))
            .filter(|it| it.head.key.trade_date < chain.head.key.trade_date)
    }

    /// Whether a later day may count on from this one.
    pub(super) fn carries_over(&self, day: &Chain) -> bool {
        match day.facts().completion {
            Some(_) => day.facts().spans_days,
            None => self.is_closed(day.head) || day.head.status.revision > 0 || self.is_booked(day),
        }
    }

    /// Whether a standing revision has its fills.
    pub(in crate::book) fn is_booked(&self, chain: &Chain) -> bool {
        chain.head.status.stands()
            || (self.pointing_at(chain, Role::Books).iter()).any(|it| it.0.status.stands())
    }

    /// The days that `chain` may count on from.
    pub(in crate::book) fn run_before<'a>(&'a self, chain: &Chain<'a>) -> Run<'a> {
        let (mut days, mut run) = (vec![chain.clone()], Run::default());
        loop {
            let first = &days[days.len() - 1];
            match self
                .previous_day(first)
                .filter(|it| !it.head.emptied && days.len() < DAYS_SEARCHED)
            {
                // Those before it may have left the book.
                None => break run.base = first.head.status.earlier.now.atoms().into(),
                Some(day) if !self.carries_over(&day) => break,
                Some(day) if !day.facts().may_count_others() => break days.push(day),
                Some(day) => days.push(day),
            }
        }
        for day in days.drain(1..).rev() {
            let (facts, earlier) = (day.facts(), self.earlier(&day, &run));
            if !facts.counts(earlier.now) && !facts.counts(earlier.at_completion) {
                run.base += unaccounted(facts, &run);
            }
            run.days.push(day);
        }
        run
    }

    /// What the days of `run` had filled, as `day` counts them.
    pub(in crate::book) fn earlier(&self, day: &Chain, run: &Run) -> Earlier {
        let facts = day.facts();
        let then = facts
            .completion
            .map(|it| it.arrival)
            .or(day.head.facts.log.first_arrival());
        let (now, then) = (run.total_at(Arrival::MAX), run.total_at(then.unwrap_or(0)));
        // What has been booked goes on adding up, whatever becomes of the earlier days.
        let was_booked = || day.head.status.revision > 0 || self.is_booked(day);
        let as_booked = Some(day.head.status.earlier.at_completion).filter(|_| was_booked());
        let counted = [now, then]
            .into_iter()
            .chain(as_booked)
            .find(|it| facts.counts(*it));
        Earlier {
            now,
            at_completion: counted.unwrap_or(then),
        }
    }

    /// The chains that may count on from this one, on their next dates.
    pub(in crate::book) fn next_days<'a>(&'a self, chain: &Chain<'a>) -> Vec<Chain<'a>> {
        if chain
            .head
            .key
            .trade_date
            .is_none_or(|it| Some(it) == self.orders.last_date)
        {
            return Vec::new();
        }
        let orders = self.orders.each(chain.numbers());
        let keys = orders.flat_map(|order| order.ids().map(|it| order.key.with_id(it)));
        let mut later: Vec<_> = keys.flat_map(|it| self.orders.day_after(&it)).collect();
        let mut next = Vec::new();
        while let Some(order) = later.pop() {
            let day = self.chain(order);
            match day.is_quiet() {
                true => later.extend(self.orders.day_after(&order.key)),
                false => next.extend((!day.is(chain)).then_some(day)),
            }
        }
        next
    }
}

/// What a day's own figure counts beyond `run` and its fills, of which some may be missing.
fn unaccounted(facts: &Facts, run: &Run) -> I256 {
    let (executions, signed) = (&facts.executions, |it: Quantity| I256::from(it.atoms()));
    match facts.completion {
        _ if !facts.may_count_others() => I256::ZERO,
        Some(it) => {
            signed(it.quantity) - signed(executions.live_at(it.arrival)) - run.sum_at(it.arrival)
        }
        None => {
            signed(facts.cumulative.claimed)
                - signed(executions.original)
                - run.sum_at(Arrival::MAX)
        }
    }
}
