//! The facts of several orders that are one, and where completions part them again.

use std::collections::BTreeSet;

use super::ties::{Link, Tie};
use crate::book::facts::{Completion, Facts, Filling};
use crate::book::packing::Arrival;
use crate::book::store::{Order, OrderNumber, Orders, Role};
use crate::model::{Event, Id, Quantity};

/// One new part of a record: its event id, itself and its arrival.
pub type Part = (Id, Event, Arrival);

#[derive(Clone, Default)]
pub struct Merged {
    pub orders: BTreeSet<OrderNumber>,
    pub facts: Facts,
    /// The exec ids that two of its orders have for equal executions, which count once.
    pub twins: BTreeSet<Id>,
    /// Those that two have for different ones.
    pub clashes: BTreeSet<Id>,
    /// Some executions are left out, for they would pass a limit.
    pub limit_passed: Option<&'static str>,
    /// Its orders that another lists or has booked, or that have joined a block.
    pub pointed_at: BTreeSet<OrderNumber>,
    /// Those that may not have left everything to the first yet.
    pub active: BTreeSet<OrderNumber>,
    /// The one whose completion counts.
    pub completed_by: Option<OrderNumber>,
    /// Those that follow no other, and those that have published.
    roots: BTreeSet<OrderNumber>,
    booked: BTreeSet<OrderNumber>,
    completed: BTreeSet<OrderNumber>,
    replaced: BTreeSet<OrderNumber>,
    last_arrival: Arrival,
}

impl Merged {
    /// Takes in more orders, and those of `links` that bind two of all that it then has.
    pub fn absorb(&mut self, all: &Orders, more: &[&Order], links: &[Link]) {
        self.orders.extend(more.iter().map(|it| it.number));
        self.roots.extend(more.iter().map(|it| it.number));
        let details = self.facts.details();
        let adds_nothing = |event: &Event| matches!(event, Event::Details(it) if **it == details.of_order && details.restated == 0);
        let mut logged = more.iter().flat_map(|it| it.facts.log.iter());
        if self.last_arrival == 0
            || logged.all(|it| it.arrival > self.last_arrival || adds_nothing(&it.event))
        {
            self.add_facts_of(more.to_vec());
        } else {
            (self.facts, self.twins, self.last_arrival) = Default::default();
            self.add_facts_of(all.each(self.orders.iter().copied()).collect());
        }
        let is_within = |it: &&Link| {
            [it.first, it.follower]
                .iter()
                .all(|it| self.orders.contains(it))
        };
        for link in links.iter().filter(|it| it.binds()).filter(is_within) {
            self.roots.remove(&link.follower);
            self.replaced
                .extend((link.tie == Tie::Continues).then_some(link.first));
        }
        more.iter().for_each(|it| self.note(all, it));
        self.choose_completion(all);
    }

    /// Takes in the parts that one of its orders has just had.
    pub fn follow(&mut self, all: &Orders, order: &Order, parts: &[Part]) {
        parts
            .iter()
            .for_each(|(id, event, arrival)| self.add(id, event, *arrival));
        self.note(all, order);
    }

    fn add_facts_of(&mut self, mut orders: Vec<&Order>) {
        orders.sort_by_key(|it| &it.key);
        for order in &orders {
            self.facts.cumulative.widen(&order.facts.cumulative);
            let fills = order.facts.executions.fills.iter();
            fills.for_each(|it| self.add("", &Event::Fill(it), 0));
        }
        let mut logged: Vec<_> = orders.iter().flat_map(|it| it.facts.log.iter()).collect();
        logged.sort_by_key(|it| it.arrival);
        logged
            .iter()
            .for_each(|it| self.add(&it.event_id, &it.event, it.arrival));
    }

    fn add(&mut self, event_id: &str, event: &Event, arrival: Arrival) {
        let facts = &mut self.facts;
        if let Event::Names(_) = event {
            return;
        }
        self.last_arrival = self.last_arrival.max(arrival);
        let Some((execution, named)) = event.execution() else {
            let is_repeat = match event {
                Event::Details(it) => !facts.details().lacks(it),
                other => facts.is_new(event_id, other) == Ok(false),
            };
            if !is_repeat {
                facts.add(event_id, event, arrival);
            }
            return;
        };
        let (executions, exec_id) = (&mut facts.executions, &execution.exec_id);
        let first = || {
            (executions.correction(exec_id).map(|it| it.fill.clone()))
                .or(executions.fills.get(exec_id))
        };
        match executions.is_new(execution, named) {
            Ok(false) if first().is_some_and(|it| it.charges == execution.charges) => {
                _ = self.twins.insert(exec_id.clone())
            }
            Ok(false) | Err(_) => _ = self.clashes.insert(exec_id.clone()),
            Ok(true) => match executions.limit_passed(1, Some(execution.quantity)) {
                Some(limit) => self.limit_passed = Some(limit),
                None if named.is_none() => _ = executions.fill(execution),
                None => facts.add(event_id, event, arrival),
            },
        }
    }

    fn note(&mut self, all: &Orders, order: &Order) {
        let is_pointed_at = |role| all.pointing_at(order, role).next().is_some();
        let is_in_block = order.names().joined.is_some()
            || is_pointed_at(Role::Lists)
            || is_pointed_at(Role::Books);
        self.facts.cumulative.widen(&order.facts.cumulative);
        for (set, belongs) in [
            (&mut self.pointed_at, is_in_block),
            (&mut self.active, !order.status.in_block),
            (&mut self.booked, order.status.revision > 0),
            (&mut self.completed, order.facts.completion.is_some()),
        ] {
            set.extend(belongs.then_some(order.number));
        }
    }

    /// The one under whose id it is booked: one that has published, or else the first.
    pub fn head<'a>(&self, all: &'a Orders) -> Option<&'a Order> {
        let rank = |it: &&'a Order| {
            (
                !it.status.stands(),
                it.status.revision == 0,
                !self.roots.contains(&it.number),
                &it.key,
            )
        };
        // Orders that continue each other in a circle have no first.
        let others = if self.roots.is_empty() {
            &self.orders
        } else {
            &self.roots
        };
        all.each(self.booked.union(others).copied())
            .min_by_key(rank)
    }

    /// The completion of an order that has been replaced is of the chain up to there.
    fn choose_completion(&mut self, all: &Orders) {
        let mut completed: Vec<_> = (all.each(self.completed.iter().copied()))
            .filter_map(|it| Some((it.facts.completion?, it)))
            .collect();
        completed.sort_by_key(|(completion, order)| (completion.arrival, &order.key));
        let (replaced, last): (Vec<_>, Vec<_>) = completed
            .iter()
            .partition(|it| self.replaced.contains(&it.1.number));
        // One that is sent by hand has the id that exceptions show, which is the first.
        let is_of_the_whole = |(completion, order): &&(_, &Order)| {
            self.roots.contains(&order.number)
                && !order.facts.is_filled_alone()
                && self.facts.fits(*completion)
        };
        let has_traded = |(completion, order): &(Completion, &Order)| {
            !completion.quantity.is_zero() || order.facts.has_fills() || !self.facts.has_fills()
        };
        let chosen = (completed
            .last()
            .filter(is_of_the_whole)
            .or(last.last())
            .copied())
        .or_else(|| {
            replaced
                .into_iter()
                .filter(has_traded)
                .max_by_key(|it| it.0.quantity)
        });
        self.facts.completion = chosen.map(|it| it.0);
        self.completed_by = chosen.map(|it| it.1.number);
    }

    /// The replaced order that ended at the most, unless the fills are short of the completion.
    pub fn seam(&self, all: &Orders) -> Option<OrderNumber> {
        let (completion, executions) = (self.facts.completion?, &self.facts.executions);
        let ended = all.each(self.completed.intersection(&self.replaced).copied());
        let ended =
            ended.filter_map(|it| Some((it.facts.completion?.quantity, &it.key, it.number)));
        let last = ended.filter(|it| it.0 > Quantity::ZERO).max()?.2;
        let is_short = executions
            .live()
            .max(executions.live_at(completion.arrival))
            < completion.quantity;
        (!is_short).then(|| {
            self.completed_by
                .filter(|it| self.replaced.contains(it))
                .unwrap_or(last)
        })
    }

    /// Whether it is two chains, given the one that would end at its `seam`.
    pub fn parts_at(&self, seam: OrderNumber, up_to_there: impl FnOnce() -> Self) -> bool {
        match self.completed_by == Some(seam) {
            // What follows has not ended, and is no part of this unless the completion needs it.
            true => up_to_there().facts.filling(Default::default(), false) != Filling::FillsMissing,
            false => !self.facts.is_filled_alone(),
        }
    }
}
