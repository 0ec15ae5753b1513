//! Numbers and times, rounded for the eye. What is exported or booked is never rounded here.

use std::fmt::Display;

use jiff::Timestamp;

use crate::model::{Amount, RecordTime};

pub fn now() -> RecordTime {
    Timestamp::now().as_millisecond()
}

/// `2026-12-17 16:59:03`, in UTC.
pub fn instant(time: RecordTime) -> String {
    Timestamp::from_millisecond(time)
        .map_or_else(|_| String::new(), |it| it.strftime("%F %T").to_string())
}

/// `2026-12-17T16:59:03.25Z`, for programs.
pub fn timestamp(time: RecordTime) -> String {
    Timestamp::from_millisecond(time).map_or_else(|_| String::new(), |it| it.to_string())
}

/// `45 s`, `12 min`, `3 h` or `2 days`.
pub fn age(milliseconds: i64) -> String {
    match milliseconds.max(0) / 1_000 {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7_200 => format!("{} min", seconds / 60),
        seconds @ ..172_800 => format!("{} h", seconds / 3_600),
        seconds => format!("{} days", seconds / 86_400),
    }
}

/// `1 order`, or `1,200 orders`.
pub fn count(number: i64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(number),
        if number == 1 { "" } else { "s" }
    )
}

/// With a comma between thousands.
pub fn grouped(number: impl Display) -> String {
    let mut text = number.to_string();
    let (first, point) = (
        usize::from(text.starts_with('-')),
        text.find('.').unwrap_or(text.len()),
    );
    if text.as_bytes()[first..point].iter().all(u8::is_ascii_digit) {
        (first + 1..point)
            .rev()
            .skip(2)
            .step_by(3)
            .for_each(|at| text.insert(at, ','));
    }
    text
}

/// Rounded half away from zero.
pub fn rounded(amount: Amount, decimals: u32) -> Amount {
    let step = Amount::step(decimals);
    let steps = (amount.atoms().abs() + step / 2) / step;
    Amount::from_atoms(steps * step * amount.atoms().signum())
}

/// A price or a quantity to four decimals, or to four digits if it is smaller than that shows.
pub fn brief(exact: &str) -> String {
    let Ok(amount) = exact.parse() else {
        return exact.into();
    };
    let small = exact
        .trim_start_matches('-')
        .strip_prefix("0.")
        .unwrap_or_default();
    let zeros = small.bytes().take_while(|digit| *digit == b'0').count() as u32;
    grouped(rounded(amount, Amount::DECIMALS.min(4 + zeros)))
}

/// An amount of money with two decimals, unless that would make nothing of it.
pub fn money(exact: &str) -> String {
    match exact.parse().map(|amount| rounded(amount, 2)) {
        Ok(amount) if amount != Amount::ZERO || exact == "0" => {
            let text = amount.to_string();
            let (whole, cents) = text.split_once('.').unwrap_or((&text, ""));
            format!("{}.{cents:0<2}", grouped(whole))
        }
        _ => brief(exact),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short_and_never_turn_a_small_one_into_zero() {
        for (exact, as_price, as_money) in [
            ("1234567.8333333333", "1,234,567.8333", "1,234,567.83"),
            ("-999.99995", "-1,000", "-1,000.00"),
            ("-100.5", "-100.5", "-100.50"),
            ("0.0000123456", "0.00001235", "0.00001235"),
            ("0", "0", "0.00"),
            ("", "", ""),
        ] {
            assert_eq!((&*brief(exact), &*money(exact)), (as_price, as_money));
        }
    }
}
