//! Finding the order that an event belongs to, where its key alone does not say.

use super::Book;
use super::known_details::KnownDetails;
use super::order::Order;
use crate::model::{Event, Id, OrderKey, Reason, Rejection, TradeEvent};

impl Book {
    /// The key of the event's order, if that is another than the event's own.
    pub(super) fn locate(&self, event: &TradeEvent) -> Result<Option<OrderKey>, Rejection> {
        let is_inferred = match &event.event {
            Event::Names(alone) => alone.trade_date_inferred,
            _ => event.names.trade_date_inferred,
        };
        if !is_inferred && !self.orders.has_aliases() {
            return Ok(None);
        }
        let same_day = self.called(&event.key, event)?;
        let other_day = is_inferred
            .then(|| self.on_another_day(event, same_day))
            .flatten();
        Ok(other_day
            .or(same_day)
            .map(|order| OrderKey::clone(&order.key)))
    }

    /// The order that has this key, or this alias.
    fn called(&self, key: &OrderKey, event: &TradeEvent) -> Result<Option<&Order>, Rejection> {
        if let Some(order) = self.orders.get(key) {
            return Ok(Some(order));
        }
        let mut orders: Vec<_> = self.orders.with_alias(key).collect();
        if orders.len() > 1 {
            let details = event.stated_details();
            orders.retain(|order| {
                KnownDetails::disagreement_with(&details, order.known_details()).is_none()
            });
        }
        match orders[..] {
            [first, second, ..] => Err(Reason::Invalid.because(format!(
                "that is an alias of both {} and {}; send the event with its order's own id",
                first.key, second.key
            ))),
            _ => Ok(orders.pop()),
        }
    }

    /// For an event whose date is only that of its time: its order, if that is on another date.
    fn on_another_day<'a>(
        &'a self,
        event: &TradeEvent,
        same_day: Option<&'a Order>,
    ) -> Option<&'a Order> {
        let earlier = || self.trading_day_before(&event.key);
        let holder = |holds: &dyn Fn(&Order) -> bool| {
            let mut days = same_day.into_iter().chain(self.days_before(&event.key));
            days.find(|order| holds(order))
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
            Event::Instruction(it) if !it.replaces.is_empty() => {
                holder(&|order| order.instructions.has_seen(&it.replaces))
            }
            _ if same_day.is_some_and(|order| !order.is_idle()) => None,
            Event::Instruction(_) => earlier().filter(|order| {
                let instructions = &order.instructions;
                let lacks_one =
                    !instructions.has_own() || instructions.missing_fragments().is_some();
                (lacks_one && !order.is_idle()) || order.has_had(event)
            }),
            Event::Completed(it) if it.fills.is_empty() && !it.filled_quantity.is_zero() => {
                earlier().filter(|order| {
                    order.executions.live == it.filled_quantity
                        || order.carried_over() == Some(it.filled_quantity)
                })
            }
            _ => None,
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
            let is_known = |id: &Id| order.executions.holds(id);
            order.completion.is_none()
                || match &event.event {
                    Event::Fill(fill) => is_known(&fill.exec_id) || !order.is_finished(),
                    Event::Completed(it) => it.fills.iter().all(|fill| is_known(&fill.exec_id)),
                    _ => true,
                }
        };
        on(1)
            .or_else(|| on(-1).filter(is_of_friday))
            .or_else(|| on(2))
    }
}
