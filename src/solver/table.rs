//! A filled problem table. It is sparse, since a good table is mostly zeros.

use super::margins::Margins;

/// Most rows have no more, and so never have to grow.
const USUAL_HOLDINGS: u64 = 8;

/// A row's units in one column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Holding {
    pub column: usize,
    pub units: u64,
}

#[derive(Clone, Debug)]
pub struct Table {
    /// Each row's holdings, cheapest first, none of them empty.
    pub rows: Vec<Vec<Holding>>,
    /// Each row's cost in ticks.
    pub costs: Vec<i128>,
}

impl Table {
    pub fn empty(margins: &Margins) -> Table {
        let room = |&units: &u64| Vec::with_capacity(units.min(USUAL_HOLDINGS) as usize);
        Table {
            rows: margins.rows.iter().map(room).collect(),
            costs: vec![0; margins.rows.len()],
        }
    }

    pub fn cell_count(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }

    pub fn add(&mut self, margins: &Margins, row: usize, column: usize, units: u64) {
        if units == 0 {
            return;
        }
        self.costs[row] += margins.ticks[column] * i128::from(units);
        let holdings = &mut self.rows[row];
        if holdings.last().is_none_or(|last| last.column < column) {
            return holdings.push(Holding { column, units });
        }
        match holdings.binary_search_by_key(&column, |holding| holding.column) {
            Ok(at) => holdings[at].units += units,
            Err(at) => holdings.insert(at, Holding { column, units }),
        }
    }

    pub fn remove(&mut self, margins: &Margins, row: usize, column: usize, units: u64) {
        self.costs[row] -= margins.ticks[column] * i128::from(units);
        let holdings = &mut self.rows[row];
        let at = holdings.partition_point(|holding| holding.column < column);
        debug_assert_eq!(holdings[at].column, column);
        holdings[at].units -= units;
        if holdings[at].units == 0 {
            holdings.remove(at);
        }
    }

    /// The paper's flip: each of two rows hands the other `units` from the column paired with it.
    pub fn flip(&mut self, margins: &Margins, rows: [usize; 2], columns: [usize; 2], units: u64) {
        for side in 0..2 {
            self.remove(margins, rows[side], columns[side], units);
            self.add(margins, rows[1 - side], columns[side], units);
        }
    }
}
