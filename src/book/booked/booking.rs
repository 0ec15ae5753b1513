//! The table of an order's standing revision, packed.
//!
//! A leg is the number of its fill, and a quantity only if it is not the whole fill. One of a
//! fill that the order does not hold itself is spelled out. Totals follow from the legs.
//! These bytes are stored in the state topic, so a released form must stay readable.

use foldhash::HashMap;

use super::money;
use crate::allocation::{self, AllocationSettings};
use crate::book::facts::Executions;
use crate::book::packing::{Packer, Unpacker};
use crate::model::{
    AccountAllocation, AccountChange, Allocation, Block, Details, Fairness, Fill, Id, Leg, Method,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Booking(pub Box<[u8]>);

/// Finds a fill and its number by its exec id. Fills have the even numbers, in order of arrival,
/// and corrections the odd ones.
type Numbers<'a> = dyn Fn(&str) -> Option<(u32, &'a Fill)> + 'a;

/// What would be all of the correction that came 0th, which none is.
const SPELLED_OUT: u128 = 2;

impl Booking {
    /// `executions` are those of the allocation's order, and `fills` are theirs as they first came.
    pub(in crate::book) fn pack(
        allocation: &Allocation,
        executions: &Executions,
        fills: &[Fill],
    ) -> Self {
        let numbered = (0..).step_by(2).zip(fills);
        let by_id: HashMap<_, _> = numbered.map(|it| (it.1.exec_id.as_str(), it)).collect();
        let correction = |exec_id: &str| {
            let (ordinal, correction) = executions.amendments.as_ref()?.correction(exec_id)?;
            Some((2 * ordinal + 1, &correction.fill))
        };
        let numbers = |exec_id: &str| by_id.get(exec_id).copied().or_else(|| correction(exec_id));
        let Block {
            method,
            solver_version,
            trade_unit,
            quantity,
            notional,
            average_price,
            fairness,
            accounts,
            principal_factor: _,
            money: _,
            removed: _,
            follows_cancel: _,
        } = &allocation.block;
        let mut bytes = Vec::with_capacity(128 + 4 * fills.len());
        let packer = &mut Packer(&mut bytes);
        packer.details(&allocation.details);
        packer.id(&allocation.scheme, "");
        packer.choice(Some(*method), &Method::ALL);
        packer.number((*solver_version).into());
        packer.quantity(*trade_unit);
        packer.quantity(*quantity);
        packer.amount(*notional);
        packer.price(*average_price);
        pack_fairness(packer, fairness);

        packer.number(accounts.len() as u128);
        let mut previous = "";
        for account in accounts {
            pack_account(packer, account, previous, &numbers);
            previous = &account.account;
        }
        money::pack(packer, &allocation.block);
        pack_changes(packer, &allocation.block);
        Self(bytes.into())
    }

    /// `settings` are those that it was made under. `None` if `executions` lack a fill of it.
    pub(in crate::book) fn unpack(
        &self,
        executions: &Executions,
        settings: &AllocationSettings,
    ) -> Option<(Details, Id, Block)> {
        let unpacker = &mut Unpacker(&self.0);
        let held: Vec<_> = executions.fills.iter().collect();
        let fills = |number: u32| match number % 2 {
            0 => held.get(number as usize / 2),
            _ => executions.amendments.as_ref()?.replacement(number / 2),
        };
        let (details, scheme) = (unpacker.details(), unpacker.id(""));
        let mut previous = Id::default();
        let mut block = Block {
            method: unpacker.choice(&Method::ALL)?,
            solver_version: unpacker.number() as u32,
            trade_unit: unpacker.quantity(),
            quantity: unpacker.quantity(),
            notional: unpacker.amount(),
            average_price: unpacker.price(),
            fairness: unpack_fairness(unpacker),
            accounts: (0..unpacker.number())
                .map(|_| {
                    previous = unpacker.id(&previous);
                    unpack_account(unpacker, previous.clone(), &fills, settings)
                })
                .collect::<Option<_>>()?,
            ..Block::default()
        };
        money::unpack(unpacker, &mut block);
        unpack_changes(unpacker, &mut block);
        Some((details, scheme, block))
    }
}

/// All of a block's accounts are marked, or none is.
fn pack_changes(packer: &mut Packer, block: &Block) {
    packer.flag(block.follows_cancel);
    packer.number(block.removed.len() as u128);
    block.removed.iter().for_each(|name| packer.id(name, ""));
    let is_marked = block.accounts.iter().any(|it| it.change.is_some());
    packer.flag(is_marked);
    for account in block.accounts.iter().filter(|_| is_marked) {
        packer.choice(account.change, &AccountChange::ALL);
    }
}

fn unpack_changes(unpacker: &mut Unpacker, block: &mut Block) {
    block.follows_cancel = unpacker.flag();
    block.removed = (0..unpacker.number()).map(|_| unpacker.id("")).collect();
    if unpacker.flag() {
        for account in &mut block.accounts {
            account.change = unpacker.choice(&AccountChange::ALL);
        }
    }
}

fn pack_fairness(packer: &mut Packer, fairness: &Fairness) {
    let Fairness {
        price_spread,
        dispersion,
        lower_bound,
        proven_optimal,
    } = *fairness;
    packer.price(price_spread);
    packer.number(dispersion.to_bits().into());
    // The two are mostly equal, which then takes one byte.
    packer.number((lower_bound.to_bits() ^ dispersion.to_bits()).into());
    packer.number(proven_optimal.into());
}

fn unpack_fairness(unpacker: &mut Unpacker) -> Fairness {
    let (price_spread, dispersion) = (unpacker.price(), unpacker.number() as u64);
    Fairness {
        price_spread,
        dispersion: f64::from_bits(dispersion),
        lower_bound: f64::from_bits(unpacker.number() as u64 ^ dispersion),
        proven_optimal: unpacker.number() == 1,
    }
}

fn pack_account(packer: &mut Packer, it: &AccountAllocation, previous: &str, numbers: &Numbers) {
    let AccountAllocation {
        account,
        quantity,
        notional: _,
        average_price,
        legs,
        residual_cash,
        money: _,
        change: _,
    } = it;
    packer.id(account, previous);
    packer.number(legs.len() as u128);
    for leg in legs {
        let held = numbers(&leg.exec_id);
        let Some((number, fill)) = held.filter(|(_, fill)| fill.price == leg.price) else {
            packer.number(SPELLED_OUT);
            packer.id(&leg.exec_id, "");
            packer.price(leg.price);
            packer.quantity(leg.quantity);
            continue;
        };
        let is_part = leg.quantity != fill.quantity;
        packer.number(u128::from(number) << 1 | u128::from(is_part));
        if is_part {
            packer.quantity(leg.quantity);
        }
    }
    if legs.is_empty() {
        packer.quantity(*quantity);
        packer.price(*average_price);
        packer.amount(residual_cash.unwrap_or_default());
    }
}

fn unpack_account<'a>(
    unpacker: &mut Unpacker,
    account: Id,
    fills: &impl Fn(u32) -> Option<&'a Fill>,
    settings: &AllocationSettings,
) -> Option<AccountAllocation> {
    let legs = (0..unpacker.number()).map(|_| {
        let flagged = unpacker.number();
        if flagged == SPELLED_OUT {
            return Some(Leg {
                exec_id: unpacker.id(""),
                price: unpacker.price(),
                quantity: unpacker.quantity(),
            });
        }
        let fill = fills((flagged >> 1) as u32)?;
        Some(Leg {
            exec_id: fill.exec_id.clone(),
            price: fill.price,
            quantity: match flagged & 1 {
                0 => fill.quantity,
                _ => unpacker.quantity(),
            },
        })
    });
    let legs: Vec<Leg> = legs.collect::<Option<_>>()?;
    if !legs.is_empty() {
        return Some(allocation::holding(
            account,
            legs,
            settings.average_decimals,
        ));
    }
    let (quantity, average_price) = (unpacker.quantity(), unpacker.price());
    Some(AccountAllocation {
        account,
        quantity,
        notional: average_price * quantity,
        average_price,
        legs,
        residual_cash: Some(unpacker.amount()),
        ..AccountAllocation::default()
    })
}
