//! Ways to give a row that has nothing its first units, before flips mend their cost.

use super::lot::Lot;
use super::split::Split;
use crate::solver::exact::cost_of;

impl Split {
    /// Gives a row that has nothing `units` at exactly `cost`, if one or two lots can: a lot at the
    /// row's average, or the lot at either end of the prices and any other.
    pub fn take_in_few_tickets(&mut self, units: u64, cost: i128) -> bool {
        self.gap = cost;
        let above = self
            .lots
            .partition_point(|lot| cost_of(lot.tick, units) < cost);
        if self
            .lots
            .get(above)
            .is_some_and(|lot| cost_of(lot.tick, units) == cost && lot.theirs >= units)
        {
            self.take(above, units);
            return true;
        }
        let last = self.lots.len() - 1;
        let pairs = (above.max(1)..=last)
            .rev()
            .map(|other| (0, other))
            .chain((0..above.min(last)).map(|other| (last, other)));
        for (end, other) in pairs {
            let (Lot { tick, theirs, .. }, other_lot) = (self.lots[end], self.lots[other]);
            if theirs + other_lot.theirs < units {
                continue;
            }
            let (lacking, width) = (
                cost.abs_diff(cost_of(tick, units)),
                tick.abs_diff(other_lot.tick),
            );
            let from_other = (lacking / width) as u64;
            let from_end = units.wrapping_sub(from_other);
            if from_end <= theirs
                && from_other <= other_lot.theirs
                && cost_of(tick, from_end) + cost_of(other_lot.tick, from_other) == cost
            {
                self.take(end, from_end);
                self.take(other, from_other);
                return true;
            }
        }
        false
    }

    /// Gives a row that has nothing `units`, at roughly `cost`, from the two ends of the prices.
    ///
    /// That takes few lots, and leaves the prices near the average for rows that need them more.
    pub fn take_from_ends(&mut self, units: u64, cost: i128) {
        self.gap = cost;
        let (mut low, mut wanted) = (0, units);
        while wanted > 0 {
            let taken = wanted.min(self.lots[low].theirs);
            self.take(low, taken);
            wanted -= taken;
            low += usize::from(wanted > 0);
        }
        let mut high = self.lots.len() - 1;
        while low < high && self.gap > 0 {
            let width = self.lots[high].tick - self.lots[low].tick;
            let most = self.lots[low].mine.min(self.lots[high].theirs);
            let enough = (self.gap + width / 2) / width;
            self.flip(low, high, enough.min(most.into()) as u64);
            if enough < i128::from(most) || (low == 0 && self.lots[low].mine == 0) {
                break;
            }
            low -= usize::from(self.lots[low].mine == 0);
            high -= usize::from(self.lots[high].theirs == 0);
        }
    }

    /// Gives a row that has nothing `units` in whole lots, evenly from all through the prices. They
    /// cost about the pool's average, which should be near `cost`.
    pub fn take_throughout(&mut self, units: u64, cost: i128) {
        self.gap = cost;
        let all: u64 = self.lots.iter().map(|lot| lot.theirs).sum();
        let (mut passed, mut taken) = (0, 0);
        for at in 0..self.lots.len() {
            let lot = self.lots[at].theirs;
            passed += lot;
            let due = (u128::from(passed) * u128::from(units) / u128::from(all)) as u64;
            let wanted = if due > taken + lot / 2 { lot } else { 0 };
            let more = wanted.clamp((units - taken).saturating_sub(all - passed), units - taken);
            self.take(at, more);
            taken += more;
        }
    }
}
