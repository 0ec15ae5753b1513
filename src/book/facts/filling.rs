//! Whether an order has all its fills. docs/book.md has the same table.

use super::{Completion, Facts};
use crate::book::packing::Arrival;
use crate::model::Quantity;

/// How an order's fills stand to its completion. Of a block's orders, the highest counts.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Filling {
    #[default]
    Filled,
    NoCompletion,
    FillsMissing,
    TooManyFills,
}

/// What an order of several days had filled before this trade date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Earlier {
    pub now: Quantity,
    /// The same without the amendments of those days that came after this one's completion.
    pub at_completion: Quantity,
}

impl Facts {
    /// What its completion and its own fills say, with those of `earlier` days.
    pub fn filling(&self, earlier: Earlier, is_booked: bool) -> Filling {
        let Some(completion) = self.completion else {
            return Filling::NoCompletion;
        };
        if self.is_filled_alone() || self.counts(earlier.now) || self.counts(earlier.at_completion)
        {
            return Filling::Filled;
        }
        let today = self.completed_today(earlier).unwrap_or_default();
        // More fills may be on their way. But to wait for them in silence after an amendment would
        // leave a revision standing that books a fill which is gone.
        let is_over_now = self.executions.live() > today || is_booked;
        match self.executions.live_at(completion.arrival) > today && is_over_now {
            true => Filling::TooManyFills,
            false => Filling::FillsMissing,
        }
    }

    /// A completion may or may not count the amendments that came after it, so both sums do.
    fn has_filled(&self, quantity: Quantity, at: Arrival) -> bool {
        self.executions.live() == quantity || self.executions.live_at(at) == quantity
    }

    /// Whether its own fills make up its completion.
    pub fn is_filled_alone(&self) -> bool {
        self.completion.is_some_and(|it| self.fits(it))
    }

    pub fn fits(&self, completion: Completion) -> bool {
        self.has_filled(completion.quantity, completion.arrival)
    }

    /// Whether its completion, or else its cumulative quantities, count on from `earlier`.
    pub fn counts(&self, earlier: Quantity) -> bool {
        !earlier.is_zero()
            && match self.completion {
                Some(it) => {
                    earlier <= it.quantity && self.has_filled(it.quantity - earlier, it.arrival)
                }
                None => self.cumulative.claimed == self.executions.original + earlier,
            }
    }

    /// Whether its completion, or else its cumulative quantities, count other fills than its own.
    pub fn may_count_others(&self) -> bool {
        match self.completion {
            Some(_) => !self.is_filled_alone(),
            None => self.cumulative.claimed > self.executions.original,
        }
    }

    /// The completion's figure, less what earlier days account for.
    pub fn completed_today(&self, earlier: Earlier) -> Option<Quantity> {
        let stated = self.completion?.quantity;
        Some(if earlier.now <= stated {
            stated - earlier.now
        } else {
            stated
        })
    }
}
