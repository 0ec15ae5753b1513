//! The handfuls of odd units that a row might take, thriftiest first.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};
use std::ops::RangeInclusive;

use super::stock::{MOST_COLUMNS, Stock};
use crate::solver::best_fit::grid::PriceGrid;
use crate::solver::margins::Margins;

/// On a finer grid every residue is easy to reach, and a coarser one has more than a `u128` has bits.
pub const SPACINGS: RangeInclusive<u128> = 10..=128;
/// More units than this in one column are more than the rows can need.
const MOST_UNITS: u64 = 4_096;

/// Some odd units, no part of which adds up to a whole step of the grid.
#[derive(Clone, Copy, Default)]
pub struct Bundle {
    pub stock: Stock,
    /// One bit for each odd column that it draws on.
    pub columns: u32,
    pub units: u8,
    pub cost: i128,
}

/// How a bundle came about. Adding up tolls needs no more, and is quicker for reading no more.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    /// The earlier bundle that lacks one unit of this one.
    pub smaller: u16,
    /// That unit's odd column.
    pub column: u8,
    /// What all its units add up to.
    pub residue: u8,
}

pub struct Bundles {
    /// Where each odd column is among all columns. The largest come first.
    pub columns: Vec<usize>,
    pub supply: Stock,
    /// The first is empty.
    pub all: Vec<Bundle>,
    /// One for each bundle.
    pub origins: Vec<Origin>,
    /// Indexes into `all` in the order of their residues, and where each residue's start.
    by_residue: Vec<u16>,
    starts: Vec<usize>,
    /// The units of the largest bundle.
    pub most_units: u8,
}

impl Bundles {
    /// Lists the `count` bundles that take the least share of their columns.
    pub fn new(margins: &Margins, grid: PriceGrid, count: usize) -> Bundles {
        let mut columns: Vec<usize> = (0..margins.columns.len()).collect();
        columns.retain(|&column| !grid.contains(margins.ticks[column]));
        columns.sort_by_key(|&column| Reverse(margins.columns[column]));
        columns.truncate(MOST_COLUMNS);
        let mut supply = Stock::default();
        for (units, &column) in supply.0.iter_mut().zip(&columns) {
            *units = margins.columns[column].min(MOST_UNITS) as i16;
        }
        let ticks: Vec<i128> = columns.iter().map(|&at| margins.ticks[at]).collect();
        let (all, origins) = list(grid, &ticks, &supply, count);
        // A counting sort: each residue's end, which then moves down to its start.
        let mut starts = vec![0; grid.spacing + 1];
        (origins.iter()).for_each(|origin| starts[usize::from(origin.residue)] += 1);
        (1..starts.len()).for_each(|residue| starts[residue] += starts[residue - 1]);
        let mut by_residue = vec![0; origins.len()];
        for (index, origin) in origins.iter().enumerate().rev() {
            let start = &mut starts[usize::from(origin.residue)];
            *start -= 1;
            by_residue[*start] = index as u16;
        }
        Bundles {
            columns,
            supply,
            most_units: all.iter().map(|it| it.units).max().unwrap_or(0),
            all,
            origins,
            by_residue,
            starts,
        }
    }

    /// The indexes of the bundles whose units add up to `residue`.
    #[inline]
    pub fn with_residue(&self, residue: usize) -> impl Iterator<Item = usize> {
        let indexes = &self.by_residue[self.starts[residue]..self.starts[residue + 1]];
        indexes.iter().map(|&index| index.into())
    }
}

/// A bundle to be made: its share, the bundle that it grows from, and the odd column added.
/// They are packed in one word, which is quick to compare.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Growth(Reverse<u64>);

impl Growth {
    fn new(share: u32, from: u16, column: u8) -> Growth {
        Growth(Reverse(
            u64::from(share) << 32 | u64::from(from) << 8 | u64::from(column),
        ))
    }

    fn unpack(&self) -> (u32, u16, u8) {
        let Reverse(word) = self.0;
        ((word >> 32) as u32, (word >> 8) as u16, word as u8)
    }
}

/// Grows each bundle from a smaller one. Columns are added in their order, so none is made twice.
fn list(
    grid: PriceGrid,
    ticks: &[i128],
    supply: &Stock,
    count: usize,
) -> (Vec<Bundle>, Vec<Origin>) {
    // What one unit counts for, tempered so that no column is shunned and none fills the list.
    let shares = (supply.0).map(|units| (1 << 16) / (12 + units.min(255) as u32));
    let steps: Vec<u8> = ticks
        .iter()
        .map(|&tick| grid.residue_of(1, tick) as u8)
        .collect();
    let spacing = grid.spacing as u8;
    let mut all = Vec::with_capacity(count);
    all.push(Bundle::default());
    let mut origins = Vec::with_capacity(count);
    origins.push(Origin::default());
    // For each bundle, one bit for each residue that some part of it adds up to.
    let mut parts = Vec::with_capacity(count);
    parts.push(1_u128);
    let mut queue = BinaryHeap::with_capacity(count);
    queue.push(Growth::new(shares[0], 0, 0));
    while all.len() < count {
        let Some(mut first) = queue.peek_mut() else {
            break;
        };
        let (share, from, column) = first.unpack();
        let at = usize::from(column);
        if at + 1 < ticks.len() {
            *first = Growth::new(share - shares[at] + shares[at + 1], from, column + 1);
            drop(first);
        } else {
            PeekMut::pop(first);
        }
        let (mut bundle, old_parts): (Bundle, _) =
            (all[usize::from(from)], parts[usize::from(from)]);
        let (step, rest) = (steps[at], spacing - steps[at]);
        if bundle.stock.0[at] == supply.0[at] || old_parts >> rest & 1 == 1 {
            continue;
        }
        bundle.stock.0[at] += 1;
        bundle.columns |= 1 << column;
        bundle.units += 1;
        bundle.cost += ticks[at];
        parts.push(
            (old_parts | old_parts << step | old_parts >> rest) & u128::MAX >> (128 - spacing),
        );
        origins.push(Origin {
            smaller: from,
            column,
            residue: (origins[usize::from(from)].residue + step) % spacing,
        });
        queue.push(Growth::new(share + shares[at], all.len() as u16, column));
        all.push(bundle);
    }
    (all, origins)
}
