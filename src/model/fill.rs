//! What has traded.

use super::{Charge, Id, Price, Quantity};

/// A quantity above zero that traded at one price.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fill {
    pub exec_id: Id,
    pub price: Price,
    pub quantity: Quantity,
    /// What the order had filled after this, or zero if that is not said.
    pub cumulative_quantity: Quantity,
    pub charges: Vec<Charge>,
}

/// Puts `fill` in the place of the fill or correction that `ref_exec_id` names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Correction {
    pub ref_exec_id: Id,
    pub fill: Fill,
}
