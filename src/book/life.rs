//! An order's life: what each kind of event does to an order at each stage.
//!
//! An event never sets the stage. It adds to the facts, and `due` works out the rest from those.

use crate::model::{Event, Reason};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// It has fills and no links, and only another kind of event can make it ready.
    Trading,
    /// It is unfinished in any other way, with no exception.
    Waiting,
    /// In exception: more is filled than completed.
    Overfilled,
    /// In exception: its accounts cannot take its fills.
    Unshared,
    /// In exception: its details disagree.
    Disputed,
    /// In exception: the platform states other figures.
    Mismatched,
    /// In any other exception.
    Stuck,
    Finished,
    /// Its retention is over.
    Expired,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Fill,
    /// Anything else that changes what is booked: a bust, a correction, details, or charges.
    Change,
    Completion,
    Instruction,
    Withdrawal,
    Restatement,
    Acceptance,
    /// A name, or the leg of a spread.
    Remark,
    Scheme,
    Close,
}

/// Of the parts of a record, the highest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reaction {
    /// Nothing that is due can have changed.
    Keep,
    /// Work out what is due, but keep the table that is booked.
    Review,
    /// Work out what is due, and publish what differs.
    Settle,
    /// The same. It is an attempt to mend the exception, so that is raised again if it still holds.
    Answer,
    /// It is `TOO_LATE`.
    Refuse,
}

#[rustfmt::skip]
pub fn reaction(stage: Stage, kind: Kind) -> Reaction {
    use Reaction::{Answer, Keep, Refuse, Review, Settle};
    let row: [Reaction; Stage::Expired as usize + 1] = match kind {
        //                    Trading Waiting Overfil Unshare Dispute Mismatc Stuck   Finishe Expired
        Kind::Fill        => [Keep,   Settle, Settle, Settle, Settle, Settle, Settle, Settle, Refuse],
        Kind::Change      => [Settle, Settle, Settle, Settle, Settle, Settle, Settle, Settle, Refuse],
        Kind::Completion  => [Settle, Settle, Answer, Settle, Settle, Settle, Settle, Review, Refuse],
        Kind::Instruction => [Settle, Settle, Settle, Answer, Answer, Answer, Answer, Settle, Refuse],
        Kind::Withdrawal  => [Settle, Settle, Settle, Settle, Settle, Settle, Settle, Settle, Refuse],
        Kind::Restatement => [Settle, Settle, Settle, Settle, Answer, Answer, Settle, Settle, Refuse],
        Kind::Acceptance  => [Settle, Settle, Settle, Settle, Settle, Settle, Settle, Review, Refuse],
        Kind::Remark      => [Settle, Settle, Settle, Settle, Settle, Settle, Settle, Review, Refuse],
        Kind::Scheme      => [Keep,   Settle, Settle, Answer, Settle, Settle, Settle, Keep,   Keep  ],
        Kind::Close       => [Settle, Settle, Settle, Settle, Settle, Settle, Settle, Keep,   Keep  ],
    };
    row[stage as usize]
}

impl Stage {
    pub fn of_exception(reason: Reason) -> Self {
        match reason {
            Reason::QuantityMismatch => Self::Overfilled,
            Reason::Overfill | Reason::OddLot | Reason::MinimumNotMet => Self::Unshared,
            Reason::ConflictingDetails => Self::Disputed,
            Reason::Mismatch => Self::Mismatched,
            Reason::Malformed
            | Reason::Invalid
            | Reason::ConflictingDuplicate
            | Reason::TooLate
            | Reason::LimitExceeded
            | Reason::Incomplete
            | Reason::UnmatchedAmendment
            | Reason::Overdue
            | Reason::Misplaced
            | Reason::Unbalanced => Self::Stuck,
        }
    }
}

impl Kind {
    /// Those of one part of a record.
    pub fn of(event: &Event) -> &'static [Self] {
        match event {
            Event::Fill(_) => &[Self::Fill],
            Event::Correction(_) | Event::Bust { .. } | Event::Batch(_) | Event::Details(_) => {
                &[Self::Change]
            }
            Event::Completed(it) if it.charges.is_empty() => &[Self::Completion],
            Event::Completed(_) => &[Self::Completion, Self::Change],
            Event::Instruction(_) => &[Self::Instruction],
            Event::Withdrawal { .. } => &[Self::Withdrawal],
            Event::RestatedDetails(_) => &[Self::Restatement],
            Event::MismatchAccepted { .. } => &[Self::Acceptance],
            Event::Names(_) | Event::SpreadLeg => &[Self::Remark],
            Event::Scheme(_) => &[Self::Scheme],
            Event::DayClosed => &[Self::Close],
        }
    }

    /// Whether it bears on the other orders of a block that its order leads.
    pub fn reaches_members(self) -> bool {
        match self {
            Self::Instruction | Self::Withdrawal | Self::Remark | Self::Close => true,
            Self::Fill
            | Self::Change
            | Self::Completion
            | Self::Restatement
            | Self::Acceptance
            | Self::Scheme => false,
        }
    }
}
