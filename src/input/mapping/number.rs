//! A filter's numbers. They are fractions, so that no arithmetic loses a digit.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use ethnum::I256;

use super::budget;
use super::text::Text;
use crate::model::Reason;

#[derive(Clone, Debug)]
pub enum Number {
    Integer(i64),
    /// In JSON's syntax, as it was written.
    Decimal(Text),
    /// One whose decimals have no end, such as a third. It cannot leave the filter.
    Recurring(Rc<Fraction>),
}

/// In lowest terms, with a denominator above zero. A method gives `None` where it would overflow.
#[derive(Clone, Copy, Debug)]
pub struct Fraction(I256, I256);

const TEN: I256 = I256::new(10);

impl Number {
    pub fn written(text: &str) -> Self {
        (text.parse()).map_or_else(|_| Self::Decimal(text.into()), Self::Integer)
    }

    /// A decimal as Avro and Kafka Connect have it: two's complement, with the high byte first.
    pub fn of_unscaled(bytes: &[u8], scale: i64) -> Option<Self> {
        let sign = if *bytes.first()? < 0x80 { 0 } else { 0xff };
        let mut wide = [sign; 32];
        wide[32usize.checked_sub(bytes.len())?..].copy_from_slice(bytes);
        Some(Fraction::scaled(I256::from_be_bytes(wide), scale)?.into())
    }

    pub fn fraction(&self) -> Option<Fraction> {
        match self {
            Self::Integer(whole) => Some(Fraction((*whole).into(), I256::ONE)),
            Self::Decimal(text) => {
                budget::spend_on_text(text.len());
                let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
                let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
                let scale = (decimals.len() as i64).checked_sub(exponent.parse().ok()?)?;
                Fraction::scaled([whole, decimals].concat().parse().ok()?, scale)
            }
            Self::Recurring(fraction) => Some(**fraction),
        }
    }

    /// Also for one that is written `3.0`.
    pub fn integer(&self) -> Option<i64> {
        match self {
            Self::Integer(whole) => Some(*whole),
            _ => self.fraction()?.integer(),
        }
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        if let (Self::Integer(left), Self::Integer(right)) = (self, other) {
            return left.cmp(right);
        }
        let difference = (self.fraction().zip(other.fraction())).and_then(|(a, b)| a.minus(b));
        let Some(Fraction(difference, _)) = difference else {
            let detail = format!("{self:.80} and {other:.80} have too many digits to compare");
            budget::stop(Reason::LimitExceeded.because(detail));
        };
        difference.cmp(&I256::ZERO)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(whole) => whole.fmt(formatter),
            Self::Decimal(text) => text.fmt(formatter),
            Self::Recurring(it) => write!(formatter, "{}/{}", it.0, it.1),
        }
    }
}

impl From<Fraction> for Number {
    fn from(fraction: Fraction) -> Self {
        match fraction.integer() {
            Some(whole) => Self::Integer(whole),
            None => (fraction.decimal()).map_or_else(
                || Self::Recurring(fraction.into()),
                |text| Self::Decimal(text.as_str().into()),
            ),
        }
    }
}

impl Fraction {
    fn new(numerator: I256, denominator: I256) -> Option<Self> {
        let (mut divisor, mut rest) = (denominator.checked_abs()?, numerator.checked_abs()?);
        while rest != 0 {
            budget::spend(1);
            (divisor, rest) = (rest, divisor % rest);
        }
        let divisor = divisor * denominator.signum();
        Some(Self(numerator.checked_div(divisor)?, denominator / divisor))
    }

    fn scaled(digits: I256, scale: i64) -> Option<Self> {
        let power = TEN.checked_pow(scale.unsigned_abs().try_into().ok()?)?;
        match scale {
            0.. => Self::new(digits, power),
            _ => Self::new(digits.checked_mul(power)?, I256::ONE),
        }
    }

    fn integer(self) -> Option<i64> {
        self.0.try_into().ok().filter(|_| self.1 == 1)
    }

    fn decimal(self) -> Option<String> {
        let mut powers =
            std::iter::successors(Some(I256::ONE), |it| it.checked_mul(TEN)).enumerate();
        let (places, power) = powers.find(|(_, power)| power % self.1 == 0)?;
        let digits = self
            .0
            .checked_mul(power / self.1)?
            .unsigned_abs()
            .to_string();
        let digits = format!("{digits:0>0$}", places + 1);
        let (whole, decimals) = digits.split_at(digits.len() - places);
        let (sign, point) = (
            if self.0 < 0 { "-" } else { "" },
            if places > 0 { "." } else { "" },
        );
        Some([sign, whole, point, decimals].concat())
    }

    pub fn plus(self, other: Self) -> Option<Self> {
        let (left, right) = (self.0.checked_mul(other.1)?, other.0.checked_mul(self.1)?);
        Self::new(left.checked_add(right)?, self.1.checked_mul(other.1)?)
    }

    pub fn negated(self) -> Option<Self> {
        Some(Self(self.0.checked_neg()?, self.1))
    }

    pub fn minus(self, other: Self) -> Option<Self> {
        self.plus(other.negated()?)
    }

    pub fn times(self, other: Self) -> Option<Self> {
        Self::new(self.0.checked_mul(other.0)?, self.1.checked_mul(other.1)?)
    }

    pub fn over(self, other: Self) -> Option<Self> {
        self.times(Self::new(other.1, other.0)?)
    }

    /// It has the sign of `self`.
    pub fn remainder(self, other: Self) -> Option<Self> {
        self.minus(self.over(other)?.truncated()?.times(other)?)
    }

    pub fn power(self, exponent: i64) -> Option<Self> {
        let times = exponent.unsigned_abs().try_into().ok()?;
        let (above, below) = (self.0.checked_pow(times)?, self.1.checked_pow(times)?);
        match exponent {
            0.. => Self::new(above, below),
            _ => Self::new(below, above),
        }
    }

    pub fn truncated(self) -> Option<Self> {
        Some(Self(self.0.checked_div(self.1)?, I256::ONE))
    }

    pub fn floor(self) -> Option<Self> {
        Some(Self(self.0.checked_div_euclid(self.1)?, I256::ONE))
    }

    pub fn ceiling(self) -> Option<Self> {
        self.negated()?.floor()?.negated()
    }

    /// A half goes away from zero.
    pub fn rounded(self) -> Option<Self> {
        self.plus(Self(self.0.signum(), I256::new(2)))?.truncated()
    }

    /// For jq's date filters alone, which want seconds so.
    pub fn approximate(self) -> f64 {
        self.0.as_f64() / self.1.as_f64()
    }
}
