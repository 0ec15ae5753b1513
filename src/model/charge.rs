//! Commissions, fees and taxes, as a platform states them.

use super::{Id, Price};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Charge {
    /// In lower case.
    pub kind: Id,
    /// Money or a rate, by the `basis`. It has the precision and the limits of a price.
    pub amount: Price,
    /// Empty: the order's.
    pub currency: Id,
    pub basis: ChargeBasis,
}

impl Charge {
    pub fn is_rate(&self) -> bool {
        self.basis != ChargeBasis::Absolute
    }

    /// The currency that it is booked in, on an order in `of_order`.
    pub fn currency_on<'a>(&'a self, of_order: &'a Id) -> &'a Id {
        // `usd` is `USD`, but `GBp` is pence.
        let is_mixed =
            |code: &str| code.contains(char::is_lowercase) && code.contains(char::is_uppercase);
        let is_the_orders = self.currency.is_empty()
            || (self.currency.eq_ignore_ascii_case(of_order)
                && !is_mixed(of_order)
                && !is_mixed(&self.currency));
        // A fraction of the principal is in the principal's currency, whatever it is to be paid in.
        if is_the_orders || self.basis == ChargeBasis::Fraction {
            of_order
        } else {
            &self.currency
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChargeBasis {
    Absolute,
    /// For each unit of quantity.
    PerUnit,
    /// Of the principal.
    Fraction,
}

impl ChargeBasis {
    pub const ALL: [Self; 3] = [Self::Absolute, Self::PerUnit, Self::Fraction];
}
