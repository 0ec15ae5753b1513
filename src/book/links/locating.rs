//! Finding the order that an event belongs to, where its key alone does not say.

use super::chains::Chain;
use crate::book::Book;
use crate::book::facts::{Facts, Form, KnownDetails};
use crate::book::packing::Arrival;
use crate::book::store::{Order, Role};
use crate::model::{Event, OrderKey, Reason, Rejection, TradeEvent};

impl Book {
    /// The event's order, if that is in the book.
    pub(in crate::book) fn locate(&self, event: &TradeEvent) -> Result<Option<&Order>, Rejection> {
        let same_day = self.called(&event.key, event)?;
        let is_inferred = event.all_names().trade_date_inferred;
        let other_day = is_inferred.then(|| self.on_another_day(event, same_day));
        Ok(other_day.flatten().or(same_day))
    }

    /// The order that has this key, or this alias.
    fn called(&self, key: &OrderKey, event: &TradeEvent) -> Result<Option<&Order>, Rejection> {
        if let Some(order) = self.orders.get(key) {
            return Ok(Some(order));
        }
        let aliased = || self.orders.mentioning(key, Role::Alias);
        let Some(_) = aliased().nth(1) else {
            return Ok(aliased().next());
        };
        let details = event.stated_details();
        let mut alike = aliased()
            .filter(|it| KnownDetails::disagreement_with(&details, it.facts.details()).is_none());
        let Some(first) = alike.next() else {
            return Ok(None);
        };
        match alike.find(|it| !self.chain(it).is(&self.chain(first))) {
            None => Ok(Some(first)),
            Some(second) => Err(Reason::Invalid.because(format!(
                "that is an alias of both {} and {}; send the event with its order's own id",
                second.key, first.key
            ))),
        }
    }

    /// For an event whose date is only that of its time: its order, if that is on another date.
    fn on_another_day<'a>(
        &'a self,
        event: &TradeEvent,
        same_day: Option<&'a Order>,
    ) -> Option<&'a Order> {
        let holder = |holds: &dyn Fn(&Facts) -> bool| {
            let mut days = same_day.into_iter().chain(self.days_before(&event.key));
            days.find(|order| {
                holds(&order.facts) || self.chain(order).merged.is_some_and(|it| holds(&it.facts))
            })
        };
        let last_day = |fits: &dyn Fn(&Chain) -> bool| {
            let has_traded = same_day.is_some_and(|it| !self.chain(it).facts().is_idle());
            let last = self
                .trading_day_before(&event.key)
                .filter(|it| !has_traded && fits(it));
            last.map(|it| it.head)
        };
        let found = match &event.event {
            Event::Bust { ref_exec_id } => holder(&|it| it.executions.holds(ref_exec_id)),
            Event::Correction(correction) => {
                holder(&|it| it.executions.holds(&correction.ref_exec_id))
            }
            Event::Withdrawal { instruction_id } => {
                holder(&|it| it.instructions.has_seen(instruction_id))
            }
            Event::Instruction(it) if it.pre_trade => None,
            Event::Instruction(new) if !new.replaces.is_empty() => {
                holder(&|it| it.instructions.has_seen(&new.replaces))
            }
            Event::Instruction(_) => last_day(&|day| {
                let (facts, own) = (day.facts(), day.facts().instructions.own());
                let has_one = (facts.instructions.has_own
                    && own.is_none_or(|it| it.form != Form::Partial))
                    || !self.listers(day).is_empty();
                let has_had_it = !event.event_id.is_empty()
                    && facts.is_new(&event.event_id, &event.event) == Ok(false);
                (!has_one && !facts.is_idle()) || has_had_it
            }),
            Event::Completed(it) if it.fills.is_empty() && !it.filled_quantity.is_zero() => {
                last_day(&|day| {
                    let live = day.facts().executions.live();
                    let counts_on = self.carries_over(day) && day.facts().may_count_others();
                    let earlier = counts_on.then(|| self.run_before(day).total_at(Arrival::MAX));
                    [live, live + earlier.unwrap_or_default()].contains(&it.filled_quantity)
                })
            }
            Event::Fill(_)
            | Event::Completed(_)
            | Event::Batch(_)
            | Event::Details(_)
            | Event::RestatedDetails(_)
            | Event::Names(_)
            | Event::SpreadLeg
            | Event::MismatchAccepted { .. }
            | Event::Scheme(_)
            | Event::DayClosed => None,
        };
        found.or_else(|| {
            self.beside_the_weekend(event)
                .filter(|_| same_day.is_none())
        })
    }

    /// Few markets trade on a Saturday or Sunday, but in UTC their Friday and Monday reach into both.
    fn beside_the_weekend(&self, event: &TradeEvent) -> Option<&Order> {
        let date = event.key.trade_date.filter(|date| date.is_weekend())?;
        let on = |days| {
            let trade_date = Some(date.plus(days).filter(|it| !it.is_weekend())?);
            self.called(
                &OrderKey {
                    trade_date,
                    ..event.key.clone()
                },
                event,
            )
            .ok()?
        };
        let is_of_friday = |order: &&Order| {
            let friday = self.chain(order);
            let is_known = |id: &str| friday.facts().executions.holds(id);
            if let Event::Fill(fill) = &event.event {
                return friday.facts().completion.is_none()
                    || is_known(&fill.exec_id)
                    || !friday.head.is_finished();
            }
            let Event::Completed(it) = &event.event else {
                return true;
            };
            friday.facts().completion.is_none()
                || it.fills.iter().all(|fill| is_known(&fill.exec_id))
        };
        on(1)
            .or_else(|| on(-1).filter(is_of_friday))
            .or_else(|| on(2))
    }
}
