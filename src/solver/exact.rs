//! Exact arithmetic, and comparisons of numbers that outgrow 128 bits.

use std::cmp::Ordering;

use ethnum::I256;

pub fn gcd(mut left: u128, mut right: u128) -> u128 {
    while right != 0 {
        let remainder = match (u32::try_from(left), u32::try_from(right)) {
            (Ok(left), Ok(right)) => (left % right).into(),
            _ => left % right,
        };
        (left, right) = (right, remainder);
    }
    left
}

/// What some of a block's `units` cost at `tick`.
///
/// A problem's range of ticks times its units is below 2¹¹⁰, so this cannot overflow. Checking
/// that again would take several times as long as the product.
#[inline]
pub fn cost_of(tick: i128, units: u64) -> i128 {
    debug_assert!(tick.checked_mul(units.into()).is_some());
    tick.wrapping_mul(units.into())
}

/// Compares two fractions, each a numerator and a positive denominator.
#[inline]
pub fn compare_fractions(left: (i128, u64), right: (i128, u64)) -> Ordering {
    match (i64::try_from(left.0), i64::try_from(right.0)) {
        (Ok(small_left), Ok(small_right)) => (i128::from(small_left) * i128::from(right.1))
            .cmp(&(i128::from(small_right) * i128::from(left.1))),
        _ => (I256::from(left.0) * I256::from(right.1))
            .cmp(&(I256::from(right.0) * I256::from(left.1))),
    }
}

/// Compares the dispersions of two tables of one block, given their rows' costs.
///
/// Dispersion is Σ cost² / units less a constant, so this is the sign of a sum of fractions. Their
/// common denominator may have thousands of digits. Long division needs none: it takes 64 more
/// bits of every fraction until the sign is plain, which is nearly always at once.
pub fn compare_dispersion(rows: &[u64], left: &[i128], right: &[i128]) -> Ordering {
    let mut terms: Vec<(u64, I256)> = (0..rows.len())
        .filter(|&row| left[row] != right[row])
        .map(|row| {
            (
                rows[row],
                I256::from(left[row] - right[row]) * I256::from(left[row] + right[row]),
            )
        })
        .collect();
    terms.sort_unstable_by_key(|&(units, _)| units);

    let mut whole = I256::ZERO;
    let mut fractions = Vec::new();
    for same in terms.chunk_by(|left, right| left.0 == right.0) {
        let numerator: I256 = same.iter().map(|&(_, numerator)| numerator).sum();
        let (quotient, remainder) = numerator.div_rem_euclid(same[0].0.into());
        whole += quotient;
        if remainder != 0 {
            fractions.push((remainder.as_u128(), u128::from(same[0].0)));
        }
    }
    if fractions.is_empty() {
        return whole.cmp(&I256::ZERO);
    }
    // A sum that is not zero is at least one over the product of the denominators, so it shows
    // within one round for each of them.
    for _ in 0..=fractions.len() + 1 {
        if whole > 0 {
            return Ordering::Greater;
        }
        if whole <= -(fractions.len() as i128) {
            return Ordering::Less;
        }
        whole <<= 64;
        for (remainder, denominator) in &mut fractions {
            whole += I256::from((*remainder << 64) / *denominator);
            *remainder = (*remainder << 64) % *denominator;
        }
    }
    Ordering::Equal
}
