//! A lower bound for rows whose costs must add up to more, or less, than their ideals.

use super::penalty::{Curve, MOST_PENALTY};
use crate::solver::exact::cost_of;

/// Bounds the memory of the tables.
const MOST_ENTRIES: usize = 1 << 15;

/// For each first row and each direction, the least penalty with which the rows from that one on
/// can be 0, 1, 2, … ticks from their ideals in all, if they could reach any cost.
pub struct Absorbing {
    tables: Vec<[Vec<u128>; 2]>,
}

impl Absorbing {
    /// Tabulates about `ticks` ticks. Each goes to the row that it harms least, so a row's table is
    /// a merge of its own curve and the next row's table.
    pub fn new(curves: &[Curve], ticks: u128) -> Absorbing {
        let length = ticks.min((MOST_ENTRIES / curves.len()).min(256) as u128) as usize + 2;
        let mut tables: Vec<[Vec<u128>; 2]> = Vec::with_capacity(curves.len());
        for curve in curves.iter().rev() {
            let table = |side: usize| {
                let own = |ticks: usize| {
                    curve.penalty(curve.ideal + cost_of([-1, 1][side], ticks as u64))
                };
                let Some(later) = tables.last().map(|later| &later[side]) else {
                    return (0..length).map(own).collect();
                };
                let (mut own_ticks, mut now, mut next) = (0, own(0), own(1));
                let least = |ticks: usize| {
                    let others = ticks - own_ticks;
                    if others > 0 && next + later[others - 1] < now + later[others] {
                        own_ticks += 1;
                        (now, next) = (next, own(own_ticks + 1));
                    }
                    now + later[ticks - own_ticks]
                };
                (0..length).map(least).collect()
            };
            tables.push([table(0), table(1)]);
        }
        tables.reverse();
        Absorbing { tables }
    }

    pub fn least_penalty(&self, first_row: usize, excess: i128) -> u128 {
        let table = &self.tables[first_row][usize::from(excess > 0)];
        let (ticks, last) = (excess.unsigned_abs(), table.len() - 1);
        match ticks.checked_sub(last as u128) {
            // No tick beyond the table is cheaper than the last one in it.
            Some(beyond) => beyond
                .saturating_mul(table[last] - table[last - 1])
                .saturating_add(table[last])
                .min(MOST_PENALTY),
            None => table[ticks as usize],
        }
    }
}
