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
