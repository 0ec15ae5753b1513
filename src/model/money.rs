//! What a block or an account pays or receives.

use std::str::FromStr;

use ethnum::I256;

use super::{Amount, Id, NumberError, Side};

/// The most digits before the point in a principal or a charge, which is the limit of a notional.
pub const MONEY_DIGITS: u32 = 35;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Money {
    pub principal: Amount,
    /// One for each kind and currency, in that order. An account has the same ones as its block.
    pub charges: Vec<ChargeAmount>,
    /// `None` where [`Money::net_of`] cannot tell.
    pub net: Option<Amount>,
    /// An account's `residual_cash`, on the scale of the principal.
    pub residual: Option<Amount>,
}

/// A charge as it is booked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChargeAmount {
    pub kind: Id,
    /// Empty only if the order's is.
    pub currency: Id,
    pub amount: Amount,
}

impl Money {
    /// What settles in the order's `currency`. Charges in another are left out.
    ///
    /// `None` if a charge has to be counted, and the side or the order's currency is not known.
    pub fn net_of(
        principal: Amount,
        charges: &[ChargeAmount],
        side: Option<Side>,
        currency: &str,
    ) -> Option<Amount> {
        let mut owed = charges.iter().filter(|it| it.amount != Amount::ZERO);
        owed.try_fold(principal, |net, charge| match side {
            _ if charge.currency != currency => (!currency.is_empty()).then_some(net),
            Some(Side::Buy) => Some(net + charge.amount),
            Some(Side::Sell | Side::SellShort) => Some(net - charge.amount),
            None => None,
        })
    }
}

/// Turns a notional into a principal: the multiplier times the price factor, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PrincipalFactor {
    numerator: I256,
    denominator: I256,
}

impl PrincipalFactor {
    pub fn new(factor: Amount) -> Self {
        let (mut numerator, mut denominator) = (factor.atoms(), Amount::step(0));
        for prime in [2, 5] {
            while numerator % prime == 0 && denominator % prime == 0 {
                (numerator, denominator) = (numerator / prime, denominator / prime);
            }
        }
        Self {
            numerator,
            denominator,
        }
    }

    /// The exact product, unless it has more digits than an amount, before the point or after.
    pub fn times(self, notional: Amount) -> Option<Amount> {
        let (quotient, remainder) = notional.atoms().div_rem(self.denominator);
        let product = quotient
            .checked_mul(self.numerator)
            .filter(|_| remainder == 0)?;
        Amount::within_limit(product)
    }
}

impl Amount {
    /// The atoms in the last digit of a number with so many decimals.
    pub(crate) fn step(decimals: u32) -> I256 {
        10u128.pow(Self::DECIMALS - decimals).into()
    }

    /// The fewest decimals that spell this exactly.
    pub(crate) fn decimals(self) -> u32 {
        (0..Self::DECIMALS)
            .find(|&decimals| self.atoms() % Self::step(decimals) == 0)
            .unwrap_or(Self::DECIMALS)
    }

    pub(crate) fn within_limit(atoms: I256) -> Option<Self> {
        let limit = I256::from(10u128.pow(MONEY_DIGITS)).wrapping_mul(Self::step(0));
        (-limit..=limit)
            .contains(&atoms)
            .then_some(Self::from_atoms(atoms))
    }
}

impl FromStr for Amount {
    type Err = NumberError;

    /// Reads an amount as messages spell it, with no exponent.
    fn from_str(text: &str) -> Result<Self, NumberError> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let decimals = Self::DECIMALS as usize;
        match () {
            () if whole.is_empty() => Err(NumberError::Empty),
            () if whole.len() > 38 => Err(NumberError::TooLarge(38)),
            () if fraction.len() > decimals => Err(NumberError::TooPrecise(Self::DECIMALS)),
            () => (format!("{whole}{fraction:0<decimals$}").parse())
                .map(Self::from_atoms)
                .map_err(|_| NumberError::NotANumber),
        }
    }
}
