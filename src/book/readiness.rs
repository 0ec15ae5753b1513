//! Whether an order has all its fills. docs/book.md has the same table.

use super::order::Order;
use crate::model::Quantity;

/// How an order's fills stand to its completion. Of a block's orders, the highest counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Filling {
    Filled,
    NoCompletion,
    FillsMissing,
    TooManyFills,
}

impl Order {
    pub fn filling(&self) -> Filling {
        let Some(completion) = self.completion else {
            return match self.is_closed {
                false => Filling::NoCompletion,
                true if self.is_shown_to_lack_fills() => Filling::FillsMissing,
                true => Filling::Filled,
            };
        };
        if self.has_filled(completion.filled_quantity) || self.earlier_days_counted().is_some() {
            return Filling::Filled;
        }
        let (live, before_amendments) = (self.executions.live, self.executions.as_completed);
        let completed = self.completed_today();
        if live > completed && before_amendments > completed {
            return Filling::TooManyFills;
        }
        // More fills may be on their way. But to wait for them in silence after an amendment would
        // leave a revision standing that books a fill which is gone.
        let is_booked_wrongly = self.standing.revision > 0 && self.was_amended_last;
        if before_amendments > completed && is_booked_wrongly {
            return Filling::TooManyFills;
        }
        Filling::FillsMissing
    }

    /// A completion may or may not count the amendments that came after it, so both sums do.
    pub fn has_filled(&self, quantity: Quantity) -> bool {
        self.executions.live == quantity || self.executions.as_completed == quantity
    }

    /// The quantity of earlier days with which the fills make up the completion, if there is one.
    /// It too may or may not count the amendments of those days that came after it.
    pub fn earlier_days_counted(&self) -> Option<Quantity> {
        let completed = self.completion?.filled_quantity;
        [
            self.standing.earlier_days,
            self.standing.earlier_days_at_completion,
        ]
        .into_iter()
        .find(|&earlier| {
            !earlier.is_zero() && earlier <= completed && self.has_filled(completed - earlier)
        })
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

    /// Whether its completion or a cumulative quantity counts more than its own fills.
    pub fn counts_other_fills(&self) -> bool {
        let executions = &self.executions;
        let most = executions.live.max(executions.as_completed);
        executions.claimed > executions.original
            || self.completion.is_some_and(|it| it.filled_quantity > most)
    }

    /// Whether a cumulative quantity, or the legs of a spread, show trades that have no fill here.
    pub fn is_shown_to_lack_fills(&self) -> bool {
        let (claimed, original) = (self.executions.claimed, self.executions.original);
        let counts = |earlier: Quantity| claimed == original + earlier;
        let is_explained = claimed <= original
            || counts(self.standing.earlier_days)
            || counts(self.standing.earlier_days_at_completion);
        !is_explained || (self.has_spread_legs && original.is_zero())
    }
}
