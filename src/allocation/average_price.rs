//! Every account at one rounded price, with cash for what the rounding leaves.

use ethnum::I256;

use super::pro_rata::share_amount;
use super::settings::{AveragePriceSettings, Halves};
use super::shares::Shares;
use super::{AllocationSettings, Request};
use crate::model::{
    AccountAllocation, Amount, Block, Fairness, Price, Quantity, Reason, Rejection, Side,
};

pub fn allocate(
    request: Request,
    block: &Block,
    shares: &Shares,
    settings: &AllocationSettings,
) -> Result<(Vec<AccountAllocation>, Fairness), Rejection> {
    let price = rounded_price(request, block, &settings.average_price)?;
    let holders = shares.quantities(block.trade_unit);
    let quantities: Vec<Quantity> = holders.iter().map(|it| it.1).collect();
    let residual = block.notional - price * block.quantity;
    let step = Amount::step(residual.decimals().max(settings.average_decimals));
    let cash = share_amount(residual, step, &quantities, |_| None);
    let accounts =
        (holders.into_iter().zip(cash)).map(|((account, quantity), cash)| AccountAllocation {
            account: account.clone(),
            quantity,
            notional: price * quantity,
            average_price: price,
            residual_cash: Some(cash),
            ..AccountAllocation::default()
        });
    let all_equal = Fairness {
        proven_optimal: true,
        ..Fairness::default()
    };
    Ok((accounts.collect(), all_equal))
}

fn rounded_price(
    request: Request,
    block: &Block,
    settings: &AveragePriceSettings,
) -> Result<Price, Rejection> {
    let (details, first) = (request.details, request.fills[0].price);
    if settings.keep_single_price && request.fills.iter().all(|fill| fill.price == first) {
        return Ok(first);
    }
    let Some(tick) = settings.tick_of(&details.symbol) else {
        return Ok(match settings.rounding {
            Halves::HalfEven => block.notional.average(block.quantity, settings.decimals),
            Halves::HalfUp => half_up(block, settings.decimals),
        });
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

/// A half goes away from zero.
fn half_up(block: &Block, decimals: u32) -> Price {
    let step = Price::from_atoms(10i128.pow(Price::DECIMALS - decimals));
    let (notional, divisor) = (block.notional.atoms(), (step * block.quantity).atoms());
    let steps: I256 = (notional.abs() * 2 + divisor) / (divisor * 2) * notional.signum();
    Price::from_atoms(steps.as_i128() * step.atoms())
}
