//! The [ledger check](super::ledger) of what stands, for an order that shows as finished.

use super::due::Accounts;
use super::store::Order;
use super::{Book, ledger};
use crate::model::{Block, OrderKey, Rejection};

impl Book {
    /// Each order whose standing revision is not its live fills, though it shows as finished.
    pub fn audit(&self) -> impl Iterator<Item = (&OrderKey, Rejection)> {
        (self.orders.iter())
            .filter_map(|it| Some((&*it.key, self.audit_order(it).err()?.of(&it.key))))
    }

    pub(super) fn audit_order(&self, order: &Order) -> Result<(), Rejection> {
        if order.emptied || !order.is_finished() {
            return Ok(());
        }
        let it = self.assess(order);
        if let Accounts::Elsewhere(answering) = it.accounts {
            let answering = answering.and_then(|it| self.orders.numbered(it));
            // One that is unfinished, void or in a block itself has its own check.
            let claims_all = answering.filter(|it| it.is_finished() && it.status.stands());
            let has_traded = order.facts.has_fills()
                && claims_all.is_some_and(|it| it.key.trade_date == order.key.trade_date);
            return match (self.holders(order).count(), has_traded) {
                // Its own fills have come after those that the instruction lists were booked.
                (0, true) if claims_all.is_some_and(|it| !self.assess(it).listed().is_empty()) => {
                    Ok(())
                }
                (0, true) => Err(ledger::difference(
                    "its fills are not booked, and no order waits to book them",
                )),
                _ if order.status.stands() => Err(ledger::difference(
                    "it stands booked, and another order answers for it",
                )),
                _ => Ok(()),
            };
        }
        let block = match self.booked(order) {
            _ if it.lost.is_some() || order.status.in_block => return Ok(()),
            Some(booked) => booked.block,
            // State format 1 kept no table.
            None if order.status.revision > 0 => return Ok(()),
            None => Block::default(),
        };
        if order.status.stands() {
            self.check_sole_holder(order, &order.names().booked_with)?;
        }
        ledger::check(self, &it.chains(), it.listed(), false, &block)
    }
}
