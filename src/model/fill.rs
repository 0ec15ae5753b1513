//! What has traded.

use super::{Charge, Id, Price, Quantity, StatedAmounts};

/// A quantity above zero that traded at one price.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fill {
    pub exec_id: Id,
    pub price: Price,
    pub quantity: Quantity,
    /// What the order had filled after this, or zero if that is not said.
    pub cumulative_quantity: Quantity,
    pub charges: Vec<Charge>,
    pub stated: Option<Box<StatedAmounts>>,
}

/// Puts `fill` in the place of the fill or correction that `ref_exec_id` names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Correction {
    pub ref_exec_id: Id,
    pub fill: Fill,
    /// Zero if it has none.
    pub version_number: Quantity,
}

impl Fill {
    /// Stands between the id of an execution with several prices and that of one of its parts.
    pub(crate) const PART: &str = "/fill=";
    /// The byte of [`Self::PART`] that nearly no other id has.
    const PART_SIGN: u8 = b'=';

    /// The id of the execution that this is a part of, by which a bust may name all its parts.
    pub(crate) fn part_of(&self) -> Option<&str> {
        let exec_id = self.exec_id.as_str();
        let parts =
            (exec_id.as_bytes().contains(&Self::PART_SIGN)).then(|| exec_id.split_once(Self::PART));
        parts.flatten().map(|(whole, _)| whole)
    }
}
