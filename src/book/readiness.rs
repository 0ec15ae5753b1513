//! Whether an order can be allocated. docs/book.md has the same table.

use super::order::Order;
use crate::model::Quantity;

/// How an order's fills stand to its completion and its instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Readiness {
    NoCompletion,
    FillsMissing,
    TooManyFills,
    NoInstruction,
    /// Completed with nothing filled and nothing to cancel, for which no instruction is needed.
    NothingToBook,
    Ready,
}

impl Order {
    pub fn readiness(&self) -> Readiness {
        let Some(completion) = self.completion else {
            return Readiness::NoCompletion;
        };
        // A completion may or may not count the amendments that came after it, so both sums do.
        let live = self.executions.live;
        let before_amendments = self.executions.as_completed;
        // That of a multi-day order may or may not count the earlier days.
        let completed = self.completed_today();
        let is_completed = |sum| sum == completed || sum == completion.filled_quantity;

        if is_completed(live) || is_completed(before_amendments) {
            return self.readiness_when_filled();
        }
        if live > completed && before_amendments > completed {
            return Readiness::TooManyFills;
        }
        // More fills may be on their way. But to wait for them in silence after an amendment would
        // leave a revision standing that books a fill which is gone.
        let is_booked_wrongly = self.standing.revision > 0 && self.was_amended_last;
        if before_amendments > completed && is_booked_wrongly {
            return Readiness::TooManyFills;
        }
        Readiness::FillsMissing
    }

    fn readiness_when_filled(&self) -> Readiness {
        if self.executions.live.is_zero() && self.standing.revision == 0 {
            Readiness::NothingToBook
        } else if self.log.has_instruction() {
            Readiness::Ready
        } else {
            Readiness::NoInstruction
        }
    }

    /// The completion's figure, less what earlier days of a multi-day order account for.
    pub fn completed_today(&self) -> Quantity {
        match self.completion {
            Some(completion) if self.standing.earlier_days <= completion.filled_quantity => {
                completion.filled_quantity - self.standing.earlier_days
            }
            Some(completion) => completion.filled_quantity,
            None => Quantity::ZERO,
        }
    }
}
