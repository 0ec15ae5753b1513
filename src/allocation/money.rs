//! The principal, charges and net money of a block and of its accounts.

use super::draws::Draws;
use super::settings::Amendments;
use super::{AllocationSettings, Request, charges};
use crate::model::{
    AccountAllocation, Amount, Block, ChargeAmount, Details, MONEY_DIGITS, Money, Price, PriceType,
    PrincipalFactor, Quantity, Reason, Rejection,
};

const PERCENT: Price = Price::from_atoms(Price::ONE.atoms() / 100);

/// Gives the block and its accounts their money, if a multiplier, a price type or a charge is known.
pub fn add(
    block: &mut Block,
    request: Request,
    settings: &AllocationSettings,
) -> Result<(), Rejection> {
    let details = request.details;
    let has_charges = || request.fills.iter().any(|fill| !fill.charges.is_empty());
    let known = stated_factor(details, settings)
        .or_else(|| has_charges().then(|| Price::ONE * Quantity::ONE));
    let Some(stated) = known else {
        return Ok(());
    };
    check_unit(details, settings)?;
    let factor = PrincipalFactor::new(stated);
    let scale = |notional: Amount| {
        factor.times(notional).ok_or_else(|| {
            Reason::LimitExceeded.because(format!(
                "a principal of {notional} times {stated} is past the limit of 10^{MONEY_DIGITS} or of {} decimals; send restated_details with a shorter multiplier",
                Amount::DECIMALS
            ))
        })
    };
    let money = |notional, residual_cash: Option<Amount>, charges: Vec<ChargeAmount>| {
        let principal = scale(notional)?;
        Ok(Box::new(Money {
            principal,
            net: Money::net_of(principal, &charges, details.side, &details.currency),
            charges,
            residual: residual_cash.map(scale).transpose()?,
        }))
    };
    let totals = charges::totals(request.fills, &details.currency, factor)?;
    let previous = request
        .previous
        .filter(|_| settings.amendments == Amendments::Fewest);
    let shares = share_charges(&totals, block, request, previous.map(|it| &it.block));
    for (account, charges) in block.accounts.iter_mut().zip(shares) {
        account.money = Some(money(account.notional, account.residual_cash, charges)?);
    }
    block.money = Some(money(block.notional, None, totals)?);
    block.principal_factor = Some(stated);
    Ok(())
}

/// A price factor turns pence into pounds, so the order's currency must be the pound.
fn check_unit(details: &Details, settings: &AllocationSettings) -> Result<(), Rejection> {
    let factor = settings.price_factors.get(details.symbol.as_str());
    if charges::is_sub_unit(&details.currency) && factor.is_some_and(|it| *it != Price::ONE) {
        return Err(Reason::Invalid.because(format!(
            "its currency {} is a hundredth of another, and allocation.price_factors scales its price too; send restated_details with the whole currency, such as GBP for GBp",
            details.currency
        )));
    }
    Ok(())
}

/// The multiplier times the price factor. What the events say beats the settings.
pub fn stated_factor(details: &Details, settings: &AllocationSettings) -> Option<Amount> {
    let symbol = details.symbol.as_str();
    let multiplier = details
        .multiplier
        .or_else(|| settings.multipliers.get(symbol).copied());
    let of_symbol = settings.price_factors.get(symbol).copied();
    let price_factor = match details.price_type {
        Some(PriceType::PercentOfPar) => Some(PERCENT),
        Some(PriceType::PerUnit) => of_symbol.or(Some(Price::ONE)),
        None => of_symbol,
    };
    (multiplier.is_some() || price_factor.is_some())
        .then(|| price_factor.unwrap_or(Price::ONE) * multiplier.unwrap_or(Quantity::ONE))
}

/// Each account's charges. One that has its `previous` legs keeps its charges too, where it can.
fn share_charges(
    totals: &[ChargeAmount],
    block: &Block,
    request: Request,
    previous: Option<&Block>,
) -> Vec<Vec<ChargeAmount>> {
    let accounts = &block.accounts;
    let mut shares = vec![Vec::new(); accounts.len()];
    if totals.is_empty() {
        return shares;
    }
    let draws = Draws::new(request.key, "charges");
    let mut ranked: Vec<usize> = (0..accounts.len()).collect();
    ranked.sort_by_cached_key(|&at| draws.of_account(&accounts[at].account));
    let quantities: Vec<Quantity> = ranked.iter().map(|&at| accounts[at].quantity).collect();
    let untouched = |now: &AccountAllocation| {
        let before = previous?.account(&now.account)?;
        let is_same = (before.quantity, before.notional, &before.legs)
            == (now.quantity, now.notional, &now.legs);
        before.money.as_deref().filter(|_| is_same)
    };
    let booked: Vec<Option<&Money>> = ranked.iter().map(|&at| untouched(&accounts[at])).collect();
    for total in totals {
        let is_of_kind =
            |it: &&ChargeAmount| (&it.kind, &it.currency) == (&total.kind, &total.currency);
        let amounts = charges::split_charge(total, &quantities, |rank| {
            booked[rank]?
                .charges
                .iter()
                .find(is_of_kind)
                .map(|it| it.amount)
        });
        for (&at, amount) in ranked.iter().zip(amounts) {
            shares[at].push(ChargeAmount {
                amount,
                ..total.clone()
            });
        }
    }
    shares
}
