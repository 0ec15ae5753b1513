//! What can be said of a published allocation without running the solver.

mod money;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use crate::model::{Amount, Digest, Digester, Price, Quantity};
use crate::schema::pb;

/// Two sound allocations of the same fills have the same audit, whichever method made them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Audit {
    /// The block's quantity and notional.
    totals: Digest,
    /// How much of each fill the legs use, if there are legs.
    fills: Option<Digest>,
    /// Each account's quantity.
    shares: Digest,
    /// The block's principal, charges and net money.
    money: Digest,
}

/// The way in which an allocation contradicts itself.
pub type AuditFailure = &'static str;

impl Audit {
    pub fn of(allocation: &pb::Allocation) -> Result<Self, AuditFailure> {
        let mut used: BTreeMap<(&str, Price), Quantity> = BTreeMap::new();
        let mut shares = Digester::default();
        let (mut quantity, mut notional) = (Quantity::ZERO, Amount::ZERO);
        for account in &allocation.accounts {
            let held = number(&account.quantity)?;
            quantity = add(quantity, held)?;
            notional += cost(account, held, &mut used)?;
            shares.text(&account.account).number(held.atoms());
        }
        if quantity != number(&allocation.quantity)?
            || notional != number::<Amount>(&allocation.notional)?
        {
            return Err("its accounts do not add up to the block");
        }
        let mut fills = Digester::default();
        for ((exec_id, price), quantity) in &used {
            fills
                .text(exec_id)
                .number(price.atoms().cast_unsigned())
                .number(quantity.atoms());
        }
        Ok(Self {
            totals: Digester::default()
                .number(quantity.atoms())
                .text(&notional.to_string())
                .finish(),
            fills: (!used.is_empty()).then(|| fills.finish()),
            shares: shares.finish(),
            money: money::check(allocation)?,
        })
    }

    /// Whether it is of a cancellation.
    pub fn is_empty(&self) -> bool {
        self.shares == Digester::default().finish()
    }

    /// Checks this against the audit of an allocation made from the order's fills.
    pub fn agrees_with(&self, made: &Self) -> Result<(), AuditFailure> {
        match self.fills.zip(made.fills) {
            _ if self.totals != made.totals => {
                Err("its quantity or notional is not that of the fills")
            }
            Some((legs, fills)) if legs != fills => {
                Err("its legs do not use each fill exactly once")
            }
            _ if self.shares != made.shares => {
                Err("its accounts get other quantities than the instruction gives now")
            }
            _ if self.money != made.money => {
                Err("its principal or charges are not those of the fills")
            }
            _ => Ok(()),
        }
    }
}

/// What an account pays, once its own figures agree.
fn cost<'a>(
    account: &'a pb::AccountAllocation,
    held: Quantity,
    used: &mut BTreeMap<(&'a str, Price), Quantity>,
) -> Result<Amount, AuditFailure> {
    let notional = number::<Amount>(&account.notional)?;
    if account.legs.is_empty() {
        if notional != number::<Price>(&account.average_price)? * held {
            return Err("an account's notional is not its price times its quantity");
        }
        return Ok(notional + number::<Amount>(&account.residual_cash)?);
    }
    let (mut quantity, mut cost) = (Quantity::ZERO, Amount::ZERO);
    for leg in &account.legs {
        let (price, size): (Price, Quantity) = (number(&leg.price)?, number(&leg.quantity)?);
        quantity = add(quantity, size)?;
        cost += price * size;
        let of_fill = used.entry((&leg.exec_id, price)).or_default();
        *of_fill = add(*of_fill, size)?;
    }
    if held.is_zero() || (quantity, cost) != (held, notional) {
        return Err("an account's legs do not add up to its totals");
    }
    let average: Price = number(&account.average_price)?;
    if !(0..=Price::DECIMALS).any(|decimals| cost.average(held, decimals) == average) {
        return Err("an account's average price is not that of its legs");
    }
    Ok(cost)
}

const UNREADABLE: AuditFailure = "one of its numbers cannot be read";

fn number<T: std::str::FromStr>(text: &str) -> Result<T, AuditFailure> {
    text.parse().map_err(|_| UNREADABLE)
}

fn add(a: Quantity, b: Quantity) -> Result<Quantity, AuditFailure> {
    Quantity::total([a, b]).ok_or(UNREADABLE)
}
