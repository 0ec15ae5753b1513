//! A short cut for nearly every record: one more fill of an order that it cannot complete.
//!
//! Whatever is unusual or wrong is left to [`super::recording`], which gives the same result.

use super::Book;
use super::change::{Change, Standing, Step};
use super::order::Order;
use crate::model::{Event, Fill, Quantity, RecordTime, TradeEvent, limits};

impl Book {
    /// Takes in the `fill` of a record if it is such a one, and returns whether it was.
    pub(super) fn take_usual_fill(
        &mut self,
        record: &TradeEvent,
        fill: &Fill,
        time: RecordTime,
    ) -> bool {
        if self.is_closed(&record.key) {
            return false;
        }
        let taken = self.orders.add_fill(&record.key, |order| {
            let is_usual = order.has_room_for(fill)
                && order.knows_all_beside(record)
                && (order.trades_on || order.trades_on_after(fill));
            (is_usual && order.record_if_new(fill, time)).then_some(order.number)
        });
        let Some(order) = taken.flatten() else {
            return false;
        };
        if let Some(changes) = &mut self.changes {
            let step = Step::Recorded {
                event_id: record.event_id.clone(),
                event: Event::Fill(fill.clone()),
                time,
            };
            changes.push(Change { order, step });
        }
        true
    }
}

impl Order {
    fn has_room_for(&self, fill: &Fill) -> bool {
        let gross = Quantity::total([self.executions.gross, fill.quantity]);
        self.executions.fills.len() < limits::FILLS && gross.is_some()
    }

    /// Whether a record is surely of this order, and has no names or details that are new to it.
    fn knows_all_beside(&self, record: &TradeEvent) -> bool {
        let names = &record.names;
        let is_called = |name| self.is_called(name);
        !(names.trade_date_inferred && self.is_idle())
            && names.aliases.iter().all(is_called)
            && (names.continues.iter()).all(|it| is_called(it) || self.continues(it))
            && (record.details.iter()).all(|it| !self.known_details().lacks(it))
    }

    /// Whether it has fills, and no further one can leave anything to be judged.
    pub fn trades_on_after_any_fill(&self) -> bool {
        self.has_fills()
            && self.is_trading_alone()
            && self.instructions.block_quantity.is_zero()
            && self.continued().next().is_none()
    }

    fn is_trading_alone(&self) -> bool {
        let instructions = &self.instructions;
        let is_over = self.completion.is_some() || self.is_closed || self.emptied;
        let is_alone = instructions.listed().is_empty() && instructions.joined_to().is_none();
        !is_over && is_alone && self.standing == Standing::default()
    }

    /// Whether one more fill leaves nothing to be judged.
    pub fn trades_on_after(&self, fill: &Fill) -> bool {
        let (executions, instructions) = (&self.executions, &self.instructions);
        let live = executions.live + fill.quantity;
        let may_reach_block = || {
            !instructions.block_quantity.is_zero()
                && (live == instructions.block_quantity || executions.has_amendments())
        };
        let may_extend_chain = || {
            fill.cumulative_quantity > live
                && !self.counts_other_fills()
                && self.continued().next().is_some()
        };
        self.is_trading_alone() && !may_reach_block() && !may_extend_chain()
    }
}
