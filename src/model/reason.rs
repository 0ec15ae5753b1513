//! Why a record is refused or an order cannot be allocated.

use std::fmt;

use super::OrderKey;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reason {
    Malformed,
    Invalid,
    ConflictingDuplicate,
    TooLate,
    LimitExceeded,
    QuantityMismatch,
    Overfill,
    OddLot,
    MinimumNotMet,
    Incomplete,
    ConflictingDetails,
    UnmatchedAmendment,
    Overdue,
    Misplaced,
    Mismatch,
    Unbalanced,
}

impl Reason {
    pub const ALL: [Self; 16] = [
        Self::Malformed,
        Self::Invalid,
        Self::ConflictingDuplicate,
        Self::TooLate,
        Self::LimitExceeded,
        Self::QuantityMismatch,
        Self::Overfill,
        Self::OddLot,
        Self::MinimumNotMet,
        Self::Incomplete,
        Self::ConflictingDetails,
        Self::UnmatchedAmendment,
        Self::Overdue,
        Self::Misplaced,
        Self::Mismatch,
        Self::Unbalanced,
    ];

    /// The name in messages and headers.
    pub fn name(self) -> &'static str {
        match self {
            Self::Malformed => "REASON_MALFORMED",
            Self::Invalid => "REASON_INVALID",
            Self::ConflictingDuplicate => "REASON_CONFLICTING_DUPLICATE",
            Self::TooLate => "REASON_TOO_LATE",
            Self::LimitExceeded => "REASON_LIMIT_EXCEEDED",
            Self::QuantityMismatch => "REASON_QUANTITY_MISMATCH",
            Self::Overfill => "REASON_OVERFILL",
            Self::OddLot => "REASON_ODD_LOT",
            Self::MinimumNotMet => "REASON_MINIMUM_NOT_MET",
            Self::Incomplete => "REASON_INCOMPLETE",
            Self::ConflictingDetails => "REASON_CONFLICTING_DETAILS",
            Self::UnmatchedAmendment => "REASON_UNMATCHED_AMENDMENT",
            Self::Overdue => "REASON_OVERDUE",
            Self::Misplaced => "REASON_MISPLACED",
            Self::Mismatch => "REASON_MISMATCH",
            Self::Unbalanced => "REASON_UNBALANCED",
        }
    }

    /// Reads a name in any case, with or without its prefix.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_uppercase().replace('-', "_");
        let name = name.strip_prefix("REASON_").unwrap_or(&name);
        Self::ALL
            .into_iter()
            .find(|reason| reason.name().strip_prefix("REASON_") == Some(name))
    }

    pub fn because(self, detail: impl Into<String>) -> Rejection {
        Rejection {
            reason: self,
            detail: detail.into(),
        }
    }
}

/// Why something was refused. It displays as its reason and a detail for a person.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    pub(crate) reason: Reason,
    /// Names the field or figures, and what would mend it.
    pub(crate) detail: String,
}

impl Rejection {
    /// The reason's name in the `ealp.v1` schema, such as `REASON_OVERFILL`.
    pub fn reason(&self) -> &'static str {
        self.reason.name()
    }

    /// Puts the order's name before the detail.
    pub(crate) fn of(self, key: &OrderKey) -> Self {
        self.reason.because(format!("{key}: {}", self.detail))
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.reason.name(), self.detail)
    }
}

impl std::error::Error for Rejection {}
