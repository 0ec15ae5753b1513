//! What the cumulative quantities of an order's fills say, in four numbers.

use super::executions::Executions;
use crate::model::{Fill, Quantity};

/// It is of those fills that state a cumulative quantity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cumulative {
    /// What the fills as they first came must add up to at least, with those of earlier days. Each
    /// figure is taken to count the amendments that came before it.
    pub claimed: Quantity,
    pub highest: Quantity,
    /// The least that was filled before one of them.
    pub lowest_start: Quantity,
    /// The sum of their own quantities.
    pub counted: Quantity,
}

impl Cumulative {
    /// `executions` have the fill already.
    #[inline]
    pub fn add(&mut self, fill: &Fill, executions: &Executions) {
        let stated = fill.cumulative_quantity;
        if stated.is_zero() {
            return;
        }
        let claimed = (stated + executions.original).less(executions.live());
        self.widen(&Self {
            claimed: claimed.min(Quantity::MAX),
            highest: stated,
            lowest_start: stated.less(fill.quantity),
            counted: fill.quantity,
        });
        self.counted += fill.quantity;
    }

    /// Takes in the range of another order's, though not its count.
    pub fn widen(&mut self, other: &Self) {
        self.claimed = self.claimed.max(other.claimed);
        if self.highest.is_zero()
            || (!other.highest.is_zero() && other.lowest_start < self.lowest_start)
        {
            self.lowest_start = other.lowest_start;
        }
        self.highest = self.highest.max(other.highest);
    }

    /// By how much the platform's count has risen over them.
    pub fn rise(&self) -> Quantity {
        self.highest.less(self.lowest_start)
    }
}
