//! Decimal text, read into scaled integers and written back, with no rounding.

use std::fmt;

/// The longest text that is read as a number.
const MAX_LENGTH: usize = 100;

/// The largest exponent, either way.
const MAX_EXPONENT: i32 = 100;

/// Why a text is not the number that was wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NumberError {
    /// There is no text.
    #[error("is missing")]
    Empty,
    /// The text is not a decimal number.
    #[error("is not a decimal number such as 101.5")]
    NotANumber,
    /// A quantity is below zero.
    #[error("is negative")]
    Negative,
    /// The text has more than 100 characters, or an exponent beyond ±100.
    #[error("is past the limit of {MAX_LENGTH} characters or an exponent of ±{MAX_EXPONENT}")]
    TooLong,
    /// The number has more decimals than the limit given.
    #[error("has more than the limit of {0} decimals")]
    TooPrecise(u32),
    /// The number is above ten to the power given.
    #[error("is past the limit of 10^{0}")]
    TooLarge(u32),
}

const POWERS: [u128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

pub(super) const fn power_of_ten(exponent: u32) -> u128 {
    POWERS[exponent as usize]
}

/// Divides by ten to the power given, and returns the remainder too.
#[inline(always)]
fn split(number: u128, exponent: u32) -> (u128, u128) {
    let power = power_of_ten(exponent);
    // Without the power's twos, the usual sizes fit the much faster division of 64 bits.
    let [short, fives] = [number, power].map(|it| u64::try_from(it >> exponent));
    let whole = match (short, fives) {
        (Ok(short), Ok(fives)) => (short / fives).into(),
        _ => number / power,
    };
    (whole, number - whole * power)
}

/// Reads `text` as a count of 10^-`decimals`, of at most 10^`whole_digits` either way.
pub(super) fn parse(text: &str, decimals: u32, whole_digits: u32) -> Result<i128, NumberError> {
    if text.len() > MAX_LENGTH {
        return Err(NumberError::TooLong);
    }
    let (negative, unsigned) = match text.as_bytes() {
        [] => return Err(NumberError::Empty),
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    };
    let (significand, exponent) = match read_plain(unsigned, decimals) {
        Some((digits, exponent)) => (Some(digits.into()), exponent),
        None => read_significand(unsigned)?,
    };
    let shift = exponent + decimals as i32;
    let size = match significand {
        Some(0) => return Ok(0),
        _ if shift < 0 => return Err(NumberError::TooPrecise(decimals)),
        _ => significand
            .zip(POWERS.get(shift as usize))
            .and_then(|(significand, power)| significand.checked_mul(*power))
            .filter(|size| *size <= power_of_ten(decimals + whole_digits))
            .ok_or(NumberError::TooLarge(whole_digits))? as i128,
    };
    Ok(if negative { -size } else { size })
}

/// A short cut for a few digits and a point: returns the digits, and their power of ten.
fn read_plain(text: &[u8], decimals: u32) -> Option<(u64, i32)> {
    if text.len() > 18 || !text.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut places) = (0, None);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + u64::from(byte - b'0'),
            b'.' if places.is_none() => places = Some(text.len() - at - 1),
            _ => return None,
        }
    }
    let places = places.unwrap_or(0) as u32;
    (places <= decimals).then_some((digits, -places.cast_signed()))
}

/// Returns the digits without trailing zeros, if they fit, and their power of ten.
fn read_significand(text: &[u8]) -> Result<(Option<u128>, i32), NumberError> {
    let mut significand = Some(0u128);
    let (mut exponent, mut zeros) = (0, 0);
    let (mut has_point, mut has_digit) = (false, false);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => {
                has_digit = true;
                exponent -= i32::from(has_point);
                zeros += 1;
                if byte != b'0' {
                    significand = append_digit(significand, zeros, byte - b'0');
                    zeros = 0;
                }
            }
            b'.' if !has_point => has_point = true,
            b'e' | b'E' => {
                exponent += read_exponent(&text[at + 1..])?;
                break;
            }
            _ => return Err(NumberError::NotANumber),
        }
    }
    has_digit
        .then_some((significand, exponent + zeros as i32))
        .ok_or(NumberError::NotANumber)
}

fn append_digit(significand: Option<u128>, places: usize, digit: u8) -> Option<u128> {
    match significand? {
        0 => Some(digit.into()),
        head => head
            .checked_mul(*POWERS.get(places)?)?
            .checked_add(digit.into()),
    }
}

fn read_exponent(text: &[u8]) -> Result<i32, NumberError> {
    let digits = text.strip_prefix(b"-").or(text.strip_prefix(b"+"));
    let digits = digits.unwrap_or(text);
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        return Err(NumberError::NotANumber);
    }
    str::from_utf8(text)
        .ok()
        .and_then(|text| text.parse().ok())
        .filter(|exponent| (-MAX_EXPONENT..=MAX_EXPONENT).contains(exponent))
        .ok_or(NumberError::TooLong)
}

/// The shortest spelling of a number: no exponent and no trailing zeros.
///
/// Messages hold millions of numbers, so this is made on the stack without `fmt`.
pub struct Digits {
    /// Filled from the end, and all zeros before that.
    bytes: [u8; ROOM],
    start: usize,
}

/// For a sign, the 77 digits of 256 bits, and a point.
const ROOM: usize = 80;

impl Digits {
    const EMPTY: Self = Self {
        bytes: [b'0'; ROOM],
        start: ROOM,
    };

    /// Spells `whole` and a fraction that counts 10^-`decimals`.
    pub(super) fn new(negative: bool, whole: &str, fraction: u128, decimals: usize) -> Self {
        let mut digits = Self::EMPTY;
        digits.end_with_fraction(fraction, decimals);
        whole.bytes().rev().for_each(|byte| digits.prepend(byte));
        if negative {
            digits.prepend(b'-');
        }
        digits
    }

    /// Spells a count of 10^-`decimals`.
    #[inline]
    pub(super) fn of_scaled(negative: bool, size: u128, decimals: u32) -> Self {
        let (whole, fraction) = split(size, decimals);
        let mut digits = Self::EMPTY;
        digits.end_with_fraction(fraction, decimals as usize);
        digits.prepend_number(whole);
        if negative {
            digits.prepend(b'-');
        }
        digits
    }

    fn end_with_fraction(&mut self, mut fraction: u128, mut decimals: usize) {
        if fraction == 0 {
            return;
        }
        while fraction > u128::from(u64::MAX) && fraction.is_multiple_of(10) {
            (fraction, decimals) = (fraction / 10, decimals - 1);
        }
        if let Ok(mut short) = u64::try_from(fraction) {
            let mut drop_zeros = |zeros: usize| {
                let power = POWERS[zeros] as u64;
                if short.is_multiple_of(power) {
                    (short, decimals) = (short / power, decimals - zeros);
                }
            };
            // Written out, each division is by a constant. Together they drop up to 31 zeros.
            drop_zeros(16);
            drop_zeros(8);
            drop_zeros(4);
            drop_zeros(2);
            drop_zeros(1);
            fraction = short.into();
        }
        self.prepend_number(fraction);
        self.start = ROOM - decimals;
        self.prepend(b'.');
    }

    fn prepend_number(&mut self, mut number: u128) {
        while number > u128::from(u64::MAX) {
            self.prepend(b'0' + (number % 10) as u8);
            number /= 10;
        }
        // Division is several times faster in 64 bits.
        let mut number = number as u64;
        loop {
            self.prepend(b'0' + (number % 10) as u8);
            number /= 10;
            if number == 0 {
                return;
            }
        }
    }

    fn prepend(&mut self, byte: u8) {
        self.start -= 1;
        self.bytes[self.start] = byte;
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(self.as_bytes()).expect("digits are ASCII")
    }
}

/// Appends what [`Digits::of_scaled`] spells. `decimals` are at least eight.
///
/// Nearly every price and quantity has up to eight digits on each side of its point. Those are
/// spelled in one word each, with no loop for the processor to guess the end of.
#[inline(always)]
pub(super) fn append_scaled(negative: bool, size: u128, decimals: u32, bytes: &mut Vec<u8>) {
    let (whole, fraction) = split(size, decimals);
    let (fraction, finer) = split(fraction, decimals - 8);
    if negative || whole >= power_of_ten(8) || finer != 0 {
        return bytes.extend_from_slice(Digits::of_scaled(negative, size, decimals).as_bytes());
    }
    let whole = eight_digits(whole as u64);
    let zeros = (whole.trailing_zeros() / 8).min(7);
    append_digits(whole >> (8 * zeros), zeros, bytes);
    if fraction != 0 {
        let fraction = eight_digits(fraction as u64);
        bytes.push(b'.');
        append_digits(fraction, fraction.leading_zeros() / 8, bytes);
    }
}

/// The digits of a number below 10^8, one in each byte, the first in the lowest.
#[inline]
fn eight_digits(number: u64) -> u64 {
    // Each step divides all the parts of the word at once, by multiplying and shifting.
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | ((fours - hundreds * 100) << 16);
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | ((twos - tens * 10) << 8)
}

#[inline]
fn append_digits(digits: u64, dropped: u32, bytes: &mut Vec<u8>) {
    bytes.extend_from_slice(&(digits | u64::from_le_bytes([b'0'; 8])).to_le_bytes());
    bytes.truncate(bytes.len() - dropped as usize);
}

impl fmt::Display for Digits {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::NumberError::*;
    use super::*;

    #[test]
    fn every_spelling_of_a_number_reads_the_same() {
        let padded = format!("{}101.5{}", "0".repeat(45), "0".repeat(45));
        for text in [
            "101.5", "+101.50", "101.500", "1.015e2", "1015E-1", ".1015e+3", &padded,
        ] {
            assert_eq!(parse(text, 2, 5), Ok(10150), "{text}");
        }
        assert_eq!(parse("-0.00e-50", 2, 5), Ok(0));
        assert_eq!(parse("-100000.", 2, 5), Ok(-10_000_000));
    }

    #[test]
    fn digits_appended_by_the_word_are_those_spelled_one_by_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let every_half = (0..10_000).map(|it| it * 10_001 * power_of_ten(12));
        let any = (0..20_000).map(|_| {
            let size = power_of_ten(random.u32(..19));
            random.u128(..=size) * power_of_ten(random.u32(..19))
        });
        for (size, at) in every_half.chain(any).zip(0..) {
            let (negative, decimals) = (at % 7 == 6, if at < 20_000 { 12 } else { 18 });
            let mut bytes = Vec::new();
            append_scaled(negative, size, decimals, &mut bytes);
            assert_eq!(
                bytes,
                Digits::of_scaled(negative, size, decimals).as_bytes()
            );
        }
    }

    #[test]
    fn what_does_not_fit_is_refused_and_never_rounded() {
        for (text, error) in [
            ("", Empty),
            (".", NotANumber),
            ("-", NotANumber),
            ("1,5", NotANumber),
            ("1.2.3", NotANumber),
            ("1e", NotANumber),
            ("e1", NotANumber),
            (" 1", NotANumber),
            ("NaN", NotANumber),
            ("0.001", TooPrecise(2)),
            ("100000.01", TooLarge(5)),
            ("1e100", TooLarge(5)),
            (&"9".repeat(60), TooLarge(5)),
            ("1e99999999999", TooLong),
            (&"1".repeat(101), TooLong),
        ] {
            assert_eq!(parse(text, 2, 5), Err(error), "{text}");
        }
    }
}
