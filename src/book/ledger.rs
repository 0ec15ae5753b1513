//! The ledger check: whether what is booked is the live fills, each exactly once.
//!
//! It takes nothing from the way in which an allocation was made. It goes from the legs back to the
//! fills and amendments as they came, and compares the totals with the running sums.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use super::Book;
use super::facts::{Executions, short_form};
use super::links::Chain;
use super::store::{Order, Role};
use crate::model::{Amount, Block, Fill, Id, Price, Quantity, Reason, Rejection};

type Finding = Result<(), String>;

/// Checks a table against the `chains` that it is to book, and the `listed` executions that stand
/// in for their fills. Only an order that shows as unfinished may leave a live fill out.
pub fn check(
    book: &Book,
    chains: &[Chain],
    listed: &[Fill],
    is_unfinished: bool,
    block: &Block,
) -> Result<(), Rejection> {
    let finding = adds_up(block).and_then(|()| {
        let live = || Quantity::total(chains.iter().map(|it| it.facts().executions.live()));
        if listed.is_empty() && live() != Some(block.quantity) {
            return Err(format!(
                "it books {}, but the live fills add up to {}",
                block.quantity,
                live().unwrap_or(Quantity::MAX)
            ));
        }
        let has_legs = block.accounts.iter().any(|it| !it.legs.is_empty());
        match chains {
            [only]
                if listed.is_empty()
                    && only.facts().executions.amendments.is_none()
                    && agrees_at_a_glance(only, block) =>
            {
                Ok(())
            }
            _ if has_legs => traces_back(book, chains, listed, is_unfinished, block),
            _ if listed.is_empty() && live_notional(chains) != block.notional => Err(format!(
                "its notional of {} is not that of the fills",
                block.notional
            )),
            _ => Ok(()),
        }
    });
    finding.map_err(|it| difference(&it))
}

pub fn difference(finding: &str) -> Rejection {
    Reason::Unbalanced.because(format!(
        "the ledger does not balance, for {finding}; this is a fault in ealp, so report it with the order's events, and check its booking by hand"
    ))
}

/// The accounts add up to the block, and their legs to them.
fn adds_up(block: &Block) -> Finding {
    let (mut quantity, mut notional) = (Quantity::ZERO, Amount::ZERO);
    for it in &block.accounts {
        let legs = (it.legs.iter()).fold((Quantity::ZERO, Amount::ZERO), |sum, leg| {
            (sum.0 + leg.quantity, sum.1 + leg.price * leg.quantity)
        });
        if !it.legs.is_empty() && legs != (it.quantity, it.notional) {
            return Err(format!(
                "the legs of {:?} add up to {} for {}, not to {} for {}",
                it.account, legs.0, legs.1, it.quantity, it.notional
            ));
        }
        quantity += it.quantity;
        notional += it.notional + it.residual_cash.unwrap_or_default();
    }
    match (quantity, notional) == (block.quantity, block.notional) {
        true => Ok(()),
        false => Err(format!(
            "the accounts add up to {quantity} for {notional}, not to {} for {}",
            block.quantity, block.notional
        )),
    }
}

fn live_notional(chains: &[Chain]) -> Amount {
    let fills = chains
        .iter()
        .flat_map(|it| it.facts().executions.live_fills());
    fills.map(|it| it.price * it.quantity).sum()
}

/// For fills that nothing amends: a hash total of the legs against one of the fills.
fn agrees_at_a_glance(chain: &Chain, block: &Block) -> bool {
    let weigh = |exec_id: &Id, price: Price, quantity: Quantity| {
        u128::from(FixedState::default().hash_one((exec_id, price)) | 1)
            .wrapping_mul(quantity.atoms())
    };
    let (fills, mut legs) = (
        chain.facts().executions.fills.iter(),
        block.accounts.iter().flat_map(|it| &it.legs).peekable(),
    );
    if legs.peek().is_none() {
        return fills.map(|it| it.price * it.quantity).sum::<Amount>() == block.notional;
    }
    fills
        .map(|it| weigh(&it.exec_id, it.price, it.quantity))
        .fold(0, u128::wrapping_add)
        == legs
            .map(|it| weigh(&it.exec_id, it.price, it.quantity))
            .fold(0, u128::wrapping_add)
}

/// Each leg is of an execution that nothing amends, and each such fill is in the legs whole.
fn traces_back(
    book: &Book,
    chains: &[Chain],
    listed: &[Fill],
    is_unfinished: bool,
    block: &Block,
) -> Finding {
    let mut booked = HashMap::<(&str, Price), (Quantity, bool)>::default();
    for leg in block.accounts.iter().flat_map(|it| &it.legs) {
        booked.entry((&leg.exec_id, leg.price)).or_default().0 += leg.quantity;
    }
    let ids: Vec<_> = booked.keys().map(|it| it.0).collect();
    let mut booked: HashMap<_, _> = booked
        .into_iter()
        .map(|((id, price), it)| ((Id::from(id), price), it))
        .collect();
    let mut tick_off = |fill: &Fill| {
        let entry = booked.get_mut(&(fill.exec_id.clone(), fill.price));
        entry
            .filter(|it| it.0 == fill.quantity)
            .map(|it| it.1 = true)
            .is_some()
    };
    for chain in chains {
        let executions = &chain.facts().executions;
        for fill in book
            .orders
            .each(chain.numbers())
            .flat_map(|it| it.facts.executions.fills.iter())
        {
            let may_be_amended = || {
                [short_form(&fill.exec_id), fill.part_of()]
                    .into_iter()
                    .flatten()
                    .any(|it| is_named(executions, it))
            };
            if !is_named(executions, &fill.exec_id)
                && !tick_off(&fill)
                && !may_be_amended()
                && !is_unfinished
            {
                return Err(format!(
                    "the live fill {:?} of {} at {} is not booked as that",
                    fill.exec_id, fill.quantity, fill.price
                ));
            }
        }
        let corrections = executions
            .amendments
            .iter()
            .flat_map(|all| ids.iter().filter_map(|id| all.correction(id)));
        for (_, correction) in corrections.filter(|it| !is_named(executions, &it.1.fill.exec_id)) {
            tick_off(&correction.fill);
        }
    }
    let is_amended = |fill: &&Fill| {
        chains
            .iter()
            .any(|it| is_named(&it.facts().executions, &fill.exec_id))
    };
    listed
        .iter()
        .filter(|it| !is_amended(it))
        .for_each(|it| _ = tick_off(it));
    match booked.iter().filter(|(_, (_, is_ticked))| !is_ticked).min() {
        None => Ok(()),
        Some(((exec_id, price), (quantity, _))) => Err(format!(
            "it books {quantity} at {price} of {exec_id:?}, which is no live fill"
        )),
    }
}

fn is_named(executions: &Executions, exec_id: &str) -> bool {
    executions
        .amendments
        .as_ref()
        .is_some_and(|it| it.names(exec_id))
}

impl Book {
    /// The orders whose standing revisions have the fills of this one.
    pub(super) fn holders<'a>(&'a self, order: &'a Order) -> impl Iterator<Item = &'a Order> {
        let others = self.orders.pointing_at(order, Role::Books).map(|it| it.0);
        others.chain([order]).filter(|it| it.status.stands())
    }

    /// Fails if a third order has booked fills of `order`, or of the others with these ids.
    pub(super) fn check_sole_holder(&self, order: &Order, others: &[Id]) -> Result<(), Rejection> {
        let others = others
            .iter()
            .filter_map(|it| self.orders.get(&order.key.with_id(it)));
        for traded in others.chain([order]).filter(|it| it.facts.has_fills()) {
            if let Some(holder) = self.holders(traded).find(|it| it.number != order.number) {
                return Err(difference(&format!(
                    "the fills of {} stand booked under {} too",
                    traded.key, holder.key
                )));
            }
        }
        Ok(())
    }
}
