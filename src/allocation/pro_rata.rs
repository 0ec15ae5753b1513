//! A whole number or an amount, shared in proportion to weights.

use std::cmp::Reverse;

use ethnum::{I256, U256};

use crate::model::{Amount, Quantity};

/// Floors each share, then gives what is left to the largest remainders, the earlier one first.
///
/// No share is above its exact quota rounded up.
pub fn by_largest_remainder(total: u128, weights: &[u128]) -> Vec<u128> {
    apportion(total, weights, |_, _| Claim::Usual)
}

/// Who gets a spare unit first, before remainders are compared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    First,
    Usual,
    Last,
    /// Its quota is whole.
    None,
}

/// `claim` is given a place in `weights`, and its quota rounded down.
fn apportion(total: u128, weights: &[u128], claim: impl Fn(usize, u128) -> Claim) -> Vec<u128> {
    let whole: u128 = weights.iter().sum();
    if total == whole {
        return weights.to_vec();
    }
    let (mut shares, mut claims): (Vec<u128>, Vec<_>) = (weights.iter().enumerate())
        .map(|(at, &weight)| {
            let (floor, remainder) = quota(total, weight, whole);
            let claim = if remainder == 0 {
                Claim::None
            } else {
                claim(at, floor)
            };
            (floor, (claim, Reverse(remainder), at))
        })
        .unzip();
    let spare = (total - shares.iter().sum::<u128>()) as usize;
    for &(_, _, at) in &*claims.select_nth_unstable(spare).0 {
        shares[at] += 1;
    }
    shares
}

/// Shares `amount`, which is a multiple of `step` atoms, in such steps and by largest remainder.
///
/// A holder's quota is rounded towards what it `prefers`, as far as the sum allows.
pub fn share_amount(
    amount: Amount,
    step: I256,
    quantities: &[Quantity],
    prefers: impl Fn(usize) -> Option<Amount>,
) -> Vec<Amount> {
    let weights: Vec<u128> = quantities.iter().map(|it| it.atoms()).collect();
    let whole: u128 = weights.iter().sum();
    let (each, rest) = (amount.atoms().abs() / step).div_rem(whole.into());
    let signed_step = step * amount.atoms().signum();
    let share = |at: usize, extra: u128| {
        Amount::from_atoms((each * I256::from(weights[at]) + I256::from(extra)) * signed_step)
    };
    let extras = apportion(rest.as_u128(), &weights, |at, floor| match prefers(at) {
        Some(wish) if wish == share(at, floor + 1) => Claim::First,
        Some(wish) if wish == share(at, floor) => Claim::Last,
        _ => Claim::Usual,
    });
    extras
        .into_iter()
        .enumerate()
        .map(|(at, extra)| share(at, extra))
        .collect()
}

/// `total` × `weight` / `whole`, as a quotient and a remainder.
pub fn quota(total: u128, weight: u128, whole: u128) -> (u128, u128) {
    if let Some(product) = total.checked_mul(weight) {
        return (product / whole, product % whole);
    }
    let (floor, remainder) = (U256::from(total) * weight).div_rem(whole.into());
    (floor.as_u128(), remainder.as_u128())
}
