//! Prices, quantities and amounts of money, as separate exact types.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};
use std::str::FromStr;

use ethnum::I256;

use super::decimal::{self, Digits, NumberError, power_of_ten};

/// An exact price: up to 12 decimals, between -10^15 and 10^15.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Price(i128);

/// An exact quantity: up to 18 decimals, between 0 and 10^20.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Quantity(u128);

/// An exact amount of money. It holds any price times any quantity.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Amount(I256);

impl Price {
    pub(crate) const DECIMALS: u32 = 12;
    pub(crate) const ONE: Self = Self(10i128.pow(Self::DECIMALS));

    /// The price that is `atoms` times 10^-12.
    pub(crate) const fn from_atoms(atoms: i128) -> Self {
        Self(atoms)
    }

    pub(crate) const fn atoms(self) -> i128 {
        self.0
    }

    pub(crate) fn digits(self) -> Digits {
        Digits::of_scaled(self.0 < 0, self.0.unsigned_abs(), Self::DECIMALS)
    }

    /// A quicker way to append its [digits](Self::digits).
    pub(crate) fn append_to(self, bytes: &mut Vec<u8>) {
        decimal::append_scaled(self.0 < 0, self.0.unsigned_abs(), Self::DECIMALS, bytes);
    }
}

impl Quantity {
    pub(crate) const DECIMALS: u32 = 18;
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(power_of_ten(Self::DECIMALS));
    pub(crate) const MAX: Self = Self(power_of_ten(Self::DECIMALS + 20));

    /// The quantity that is `atoms` times 10^-18.
    pub(crate) const fn from_atoms(atoms: u128) -> Self {
        Self(atoms)
    }

    pub(crate) const fn atoms(self) -> u128 {
        self.0
    }

    pub(crate) const fn is_zero(self) -> bool {
        self.0 == 0
    }

    /// The difference, or zero if `other` is more.
    pub(crate) const fn less(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    /// The sum, unless it is past the limit of a quantity.
    pub(crate) fn total(parts: impl IntoIterator<Item = Self>) -> Option<Self> {
        parts.into_iter().try_fold(Self::ZERO, |sum, part| {
            let sum = Self(sum.0.checked_add(part.0)?);
            (sum <= Self::MAX).then_some(sum)
        })
    }

    /// The number of whole `unit`s in this quantity, and what is left over.
    pub(crate) fn in_units(self, unit: Self) -> (u128, Self) {
        let units = self.0 / unit.0;
        (units, Self(self.0 - units * unit.0))
    }

    pub(crate) fn times(self, count: impl Into<u128>) -> Self {
        Self(self.0 * count.into())
    }

    pub(crate) fn digits(self) -> Digits {
        Digits::of_scaled(false, self.0, Self::DECIMALS)
    }

    /// A quicker way to append its [digits](Self::digits).
    pub(crate) fn append_to(self, bytes: &mut Vec<u8>) {
        decimal::append_scaled(false, self.0, Self::DECIMALS, bytes);
    }
}

impl Amount {
    pub(crate) const DECIMALS: u32 = Price::DECIMALS + Quantity::DECIMALS;
    pub(crate) const ZERO: Self = Self(I256::ZERO);

    /// The amount that is `atoms` times 10^-30.
    pub(crate) const fn from_atoms(atoms: I256) -> Self {
        Self(atoms)
    }

    pub(crate) const fn atoms(self) -> I256 {
        self.0
    }

    /// The average price of `quantity` bought for this amount, rounded half-even to at most 12 decimals.
    pub(crate) fn average(self, quantity: Quantity, decimals: u32) -> Price {
        let power = |exponent| I256::from(power_of_ten(exponent));
        let divisor = I256::from(quantity.0) * power(Price::DECIMALS - decimals);
        let (floor, remainder) = self.0.div_rem_euclid(divisor);
        let twice: I256 = remainder << 1;
        let rounds_up = twice > divisor || (twice == divisor && floor.as_u8() % 2 == 1);
        Price(((floor + I256::from(rounds_up)) * power(Price::DECIMALS - decimals)).as_i128())
    }

    pub(crate) fn digits(self) -> Digits {
        let (negative, size) = (self.0.is_negative(), self.0.unsigned_abs());
        if let Ok(size) = u128::try_from(size) {
            return Digits::of_scaled(negative, size, Self::DECIMALS);
        }
        let (whole, fraction) = size.div_rem(power_of_ten(Self::DECIMALS).into());
        let decimals = Self::DECIMALS as usize;
        Digits::new(negative, &whole.to_string(), fraction.as_u128(), decimals)
    }
}

impl FromStr for Price {
    type Err = NumberError;

    fn from_str(text: &str) -> Result<Self, NumberError> {
        decimal::parse(text, Self::DECIMALS, 15).map(Self)
    }
}

impl FromStr for Quantity {
    type Err = NumberError;

    fn from_str(text: &str) -> Result<Self, NumberError> {
        let atoms = decimal::parse(text, Self::DECIMALS, 20)?;
        u128::try_from(atoms)
            .map(Self)
            .map_err(|_| NumberError::Negative)
    }
}

impl Mul<Quantity> for Price {
    type Output = Amount;

    fn mul(self, quantity: Quantity) -> Amount {
        // 10^27 atoms times 2^128 cannot wrap, and the checked product is several times slower.
        Amount(I256::from(self.0).wrapping_mul(quantity.0.into()))
    }
}

impl Sub for Price {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

macro_rules! spelled_in_digits {
    ($($number:ty),*) => {$(
        impl fmt::Display for $number {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.digits().fmt(formatter)
            }
        }

        impl fmt::Debug for $number {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, formatter)
            }
        }

        impl serde::Serialize for $number {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }
    )*};
}

macro_rules! additive {
    ($($number:ty),*) => {$(
        impl Add for $number {
            type Output = Self;

            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl Sub for $number {
            type Output = Self;

            fn sub(self, other: Self) -> Self {
                Self(self.0 - other.0)
            }
        }

        impl AddAssign for $number {
            fn add_assign(&mut self, other: Self) {
                self.0 += other.0;
            }
        }

        impl SubAssign for $number {
            fn sub_assign(&mut self, other: Self) {
                self.0 -= other.0;
            }
        }

        impl Sum for $number {
            fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
                parts.fold(Self::default(), Add::add)
            }
        }
    )*};
}

spelled_in_digits!(Price, Quantity, Amount);
additive!(Quantity, Amount);

#[cfg(test)]
mod tests {
    use super::*;

    fn amount(price: &str, quantity: &str) -> Amount {
        price.parse::<Price>().unwrap() * quantity.parse::<Quantity>().unwrap()
    }

    #[test]
    fn numbers_survive_being_written_and_read() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5_000 {
            let size = power_of_ten(random.u32(1..=27)) as i128;
            let price = Price(random.i128(-size..=size));
            assert_eq!(price.to_string().parse(), Ok(price));
            let size = power_of_ten(random.u32(1..=38));
            let quantity = Quantity(random.u128(..=size));
            assert_eq!(quantity.to_string().parse(), Ok(quantity));
        }
    }

    #[test]
    fn products_are_exact_at_both_limits() {
        let tiny = amount("-1e-12", "1e-18").to_string();
        assert_eq!(tiny, format!("-0.{}1", "0".repeat(29)));
        let huge = amount("1e15", "1e20").to_string();
        assert_eq!(huge, format!("1{}", "0".repeat(35)));
        let mixed = amount("123456789.25", "1000001").to_string();
        assert_eq!(mixed, "123456912706789.25");
    }

    #[test]
    fn averages_round_half_to_even() {
        for (notional, quantity, decimals, expected) in [
            ("5", "2", 0, "2"),
            ("7", "2", 0, "4"),
            ("-5", "2", 0, "-2"),
            ("-7", "2", 0, "-4"),
            ("2", "3", 10, "0.6666666667"),
            ("1", "3", 12, "0.333333333333"),
        ] {
            let average = amount(notional, "1").average(quantity.parse().unwrap(), decimals);
            assert_eq!(average.to_string(), expected);
        }
    }
}
