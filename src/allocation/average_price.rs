//! Every account at one rounded price, with cash for what the rounding leaves.

use ethnum::I256;

use super::AllocationSettings;
use super::pro_rata::by_largest_remainder;
use super::settings::Rounding;
use super::shares::Shares;
use crate::model::{
    AccountAllocation, Amount, Block, Details, Fairness, Id, Price, Quantity, Reason, Rejection,
    Side,
};

pub fn allocate(
    block: &Block,
    shares: &Shares,
    details: &Details,
    settings: &AllocationSettings,
) -> Result<(Vec<AccountAllocation>, Fairness), Rejection> {
    let price = rounded_price(block, details, &settings.average_price)?;
    let holders = quantities(shares, block.trade_unit);
    let residual = block.notional - price * block.quantity;
    let cash = share_cash(residual, &holders, settings.average_decimals);
    let accounts =
        (holders.into_iter().zip(cash)).map(|((account, quantity), cash)| AccountAllocation {
            account: account.clone(),
            quantity,
            notional: price * quantity,
            average_price: price,
            legs: Vec::new(),
            residual_cash: Some(cash),
        });
    let all_equal = Fairness {
        proven_optimal: true,
        ..Fairness::default()
    };
    Ok((accounts.collect(), all_equal))
}

fn rounded_price(
    block: &Block,
    details: &Details,
    rounding: &Rounding,
) -> Result<Price, Rejection> {
    let Some(tick) = rounding.tick_of(&details.symbol) else {
        return Ok(block.notional.average(block.quantity, rounding.decimals));
    };
    let (ticks, remainder) = block
        .notional
        .atoms()
        .div_rem_euclid((tick * block.quantity).atoms());
    let rounds_up = match details.side {
        Some(Side::Buy) => remainder > 0,
        Some(Side::Sell | Side::SellShort) => false,
        None => {
            return Err(Reason::Invalid.because(format!(
                "instruction.side is missing, and the average price is rounded to a tick of {tick} against the buyer or seller; send an instruction with a side"
            )));
        }
    };
    Ok(Price::from_atoms(
        (ticks.as_i128() + i128::from(rounds_up)) * tick.atoms(),
    ))
}

fn quantities<'a>(shares: &Shares<'a>, unit: Quantity) -> Vec<(&'a Id, Quantity)> {
    let mut holders: Vec<_> = (shares.rows.iter())
        .map(|&(account, units)| (account, unit.times(units)))
        .collect();
    if let Some((name, left_over)) = shares.residual {
        match holders.iter_mut().find(|(account, _)| *account == name) {
            Some((_, quantity)) => *quantity += left_over,
            None => holders.push((name, left_over)),
        }
    }
    holders
}

/// Shares `cash` by quantity, to `decimals` places or as many more as `cash` itself has.
fn share_cash(cash: Amount, holders: &[(&Id, Quantity)], decimals: u32) -> Vec<Amount> {
    let mut step = I256::new(10).pow(Amount::DECIMALS - decimals);
    while cash.atoms() % step != 0 {
        step /= 10;
    }
    let weights: Vec<u128> = holders
        .iter()
        .map(|(_, quantity)| quantity.atoms())
        .collect();
    let whole: u128 = weights.iter().sum();
    let (each, rest) = (cash.atoms().abs() / step).div_rem(whole.into());
    let signed_step = step * cash.atoms().signum();
    (by_largest_remainder(rest.as_u128(), &weights)
        .into_iter()
        .zip(&weights))
    .map(|(extra, &weight)| (each * I256::from(weight) + I256::from(extra)) * signed_step)
    .map(Amount::from_atoms)
    .collect()
}
