//! Finds the single or double flip that best closes the gap of a split.
//!
//! The inner loops do not branch on prices or units, which a processor cannot predict.

use std::hint::select_unpredictable;
use std::num::Wrapping;
use std::ops::{Add, Neg, Sub};

use super::lot::{Lot, list_sides};
use super::sequence::Sequence;
use crate::solver::budget::Budget;

/// How many of the row's lots a double flip may give from.
const MOST_GIVING_LOTS: usize = 4;

/// A count of ticks, in a width in which no sum here wraps. 64 bits are quicker.
pub trait Ticks:
    Copy + Default + Ord + Add<Output = Self> + Sub<Output = Self> + Neg<Output = Self>
{
    fn of(ticks: i128) -> Self;
}

pub type Narrow = Wrapping<i64>;
pub type Wide = Wrapping<i128>;

/// Prices and gaps below this are [`Narrow`].
pub const NARROW_LIMIT: u128 = 1 << 56;

impl Ticks for Narrow {
    fn of(ticks: i128) -> Self {
        Self(ticks as i64)
    }
}

impl Ticks for Wide {
    fn of(ticks: i128) -> Self {
        Self(ticks)
    }
}

/// How bad it is to be left with `gap`, for a row that would rather miss toward `lean`.
#[inline]
pub fn miss<T: Ticks>(gap: T, lean: T) -> T {
    let leaning = gap + gap + gap + gap + lean;
    leaning.max(-leaning)
}

/// The lot that a unit is given from, and the one that another is taken from.
pub type Flip = (usize, usize);

/// A lot that one side holds units of.
#[derive(Clone, Copy, Debug, Default)]
struct Held<T> {
    tick: T,
    lot: usize,
}

/// The lots that each side holds, cheapest first.
#[derive(Clone, Debug, Default)]
pub struct Sides<T> {
    giving: Vec<Held<T>>,
    taking: Vec<Held<T>>,
}

impl<T: Ticks> Sides<T> {
    pub fn load(&mut self, lots: &[Lot]) {
        list_sides(lots, &mut self.giving, &mut self.taking, |at, lot| {
            let tick = T::of(lot.tick);
            [Held { tick, lot: at }; 2]
        });
    }

    /// The flip whose width is nearest to the gap, if it helps.
    pub fn single(&self, gap: T, lean: T) -> Option<Flip> {
        let (mut least, mut best) = (miss(gap, lean), (0, 0));
        let (mut give, mut take) = (0, 0);
        while let (Some(given), Some(taken)) = (self.giving.get(give), self.taking.get(take)) {
            let left = gap + given.tick - taken.tick;
            (least, best) = select_unpredictable(
                miss(left, lean) < least,
                (miss(left, lean), (given.lot, taken.lot)),
                (least, best),
            );
            take += usize::from(left > T::default());
            give += usize::from(left <= T::default());
        }
        (least < miss(gap, lean)).then_some(best)
    }

    /// The best exchange of two units for two, if any helps. It must be loaded again afterwards.
    pub fn double(
        &mut self,
        lots: &[Lot],
        (gap, lean): (T, T),
        sequence: &mut Sequence,
        budget: &mut Budget,
    ) -> Option<[Flip; 2]> {
        while self.giving.len() > MOST_GIVING_LOTS {
            self.giving.swap_remove(sequence.index(self.giving.len()));
        }
        let (mut least, mut best) = (miss(gap, lean), None);
        for (at, first) in self.giving.iter().enumerate() {
            for second in &self.giving[at + usize::from(lots[first.lot].mine < 2)..] {
                budget.spend(2 + self.taking.len());
                let wanted = first.tick + second.tick + gap;
                let (mut low, mut end) = (0, self.taking.len());
                while low < end {
                    let (cheap, dear) = (&self.taking[low], &self.taking[end - 1]);
                    let left = wanted - cheap.tick - dear.tick;
                    if miss(left, lean) < least
                        && (cheap.lot != dear.lot || lots[cheap.lot].theirs > 1)
                    {
                        least = miss(left, lean);
                        best = Some([(first.lot, cheap.lot), (second.lot, dear.lot)]);
                        if left == T::default() {
                            return best;
                        }
                    }
                    low += usize::from(left > T::default());
                    end -= usize::from(left <= T::default());
                }
            }
        }
        best
    }
}
