//! The fills' charges, added up by kind and currency, and rounded to what can be paid.

use std::collections::BTreeMap;

use ethnum::I256;
use iso_currency::Currency;

use super::pro_rata::share_amount;
use crate::model::{
    Amount, Charge, ChargeAmount, ChargeBasis, Fill, Id, MONEY_DIGITS, Price, PrincipalFactor,
    Quantity, Reason, Rejection, limits,
};

/// The bytes in the names of a block's kinds and currencies. Every part of a message repeats them.
const NAME_BYTES: usize = 1024;

/// A sum counts in this part of an amount's atom, in which a rate times a principal is exact.
const FINER: i128 = 10i128.pow(Price::DECIMALS);

/// Each kind is summed exactly and rounded once.
pub fn totals(
    fills: &[Fill],
    order_currency: &Id,
    factor: PrincipalFactor,
) -> Result<Vec<ChargeAmount>, Rejection> {
    let too_large = |kind: &Id| {
        Reason::LimitExceeded.because(format!(
            "its charge {kind:?} is past the limit of 10^{MONEY_DIGITS}, or a fraction of a principal that is; correct the charge"
        ))
    };
    let mut sums = BTreeMap::<(&Id, &Id), I256>::new();
    for fill in fills {
        for charge in &fill.charges {
            let sum = sums
                .entry((&charge.kind, charge.currency_on(order_currency)))
                .or_default();
            let more = exact(charge, fill, factor).and_then(|more| sum.checked_add(more));
            *sum = more.ok_or_else(|| too_large(&charge.kind))?;
        }
    }
    let name_bytes: usize = sums
        .keys()
        .map(|(kind, currency)| kind.len() + currency.len())
        .sum();
    if sums.len() > limits::CHARGES || name_bytes > NAME_BYTES {
        return Err(Reason::LimitExceeded.because(format!(
            "its fills have {} kinds of charge with names of {name_bytes} bytes, past the limit of {} kinds or {NAME_BYTES} bytes; correct the fills with fewer kinds",
            sums.len(),
            limits::CHARGES
        )));
    }
    let total = |((kind, currency), sum): ((&Id, &Id), I256)| {
        let nearly = Amount::within_limit(sum / FINER).ok_or_else(|| too_large(kind))?;
        let step = minor_unit(currency, nearly);
        let rounded = (nearly.atoms().abs() + step / 2) / step * step;
        Ok(ChargeAmount {
            kind: kind.clone(),
            currency: currency.clone(),
            amount: Amount::from_atoms(rounded * sum.signum()),
        })
    };
    sums.into_iter().map(total).collect()
}

/// Splits a rounded charge by `quantities`, in minor units and by largest remainder.
///
/// A holder gets what it is `booked` already, if that is still its quota rounded down or up and
/// the others can make up the sum.
pub fn split_charge(
    charge: &ChargeAmount,
    quantities: &[Quantity],
    booked: impl Fn(usize) -> Option<Amount>,
) -> Vec<Amount> {
    let step =
        minor_unit(&charge.currency, charge.amount).min(Amount::step(charge.amount.decimals()));
    share_amount(charge.amount, step, quantities, booked)
}

fn exact(charge: &Charge, fill: &Fill, factor: PrincipalFactor) -> Option<I256> {
    let base = match charge.basis {
        ChargeBasis::Absolute => Amount::step(0),
        ChargeBasis::PerUnit => I256::from(fill.quantity.atoms()) * FINER,
        ChargeBasis::Fraction => factor.times(fill.price * fill.quantity)?.atoms().abs(),
    };
    base.checked_mul(charge.amount.atoms().into())
}

/// Whether a code stands for a hundredth of a currency, as some exchanges quote prices.
pub fn is_sub_unit(currency: &str) -> bool {
    ["GBp", "GBX", "ZAc", "ZAC", "ILa", "ILA", "USd", "USX"].contains(&currency)
}

/// In an amount's atoms. Where ISO 4217 gives none, a charge keeps the decimals that it has.
pub fn minor_unit(currency: &str, amount: Amount) -> I256 {
    let listed = match currency.to_ascii_uppercase().as_str() {
        _ if is_sub_unit(currency) => Some(0),
        // The yuan, as it trades offshore.
        "CNH" => Currency::CNY.exponent(),
        code => Currency::from_code(code).and_then(Currency::exponent),
    };
    let least = if currency.is_empty() { 2 } else { 8 };
    Amount::step(listed.map_or_else(
        || amount.decimals().clamp(least, Price::DECIMALS),
        u32::from,
    ))
}
