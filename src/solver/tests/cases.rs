//! Made-up problems, and slow, plain ways to judge their solutions.

use std::collections::BTreeMap;

use crate::solver::best_fit::sequence::Sequence;
use crate::solver::{Column, Problem, Solution};

#[derive(Clone, Debug)]
pub struct Case {
    pub rows: Vec<u64>,
    pub columns: Vec<Column>,
}

/// The most of everything that a made-up case may have.
#[derive(Clone, Copy)]
pub struct Shape {
    pub rows: u64,
    pub columns: u64,
    pub lot: u64,
    /// Between one price and the next, in steps of the grid.
    pub jump: u64,
    /// One price in five is off the grid.
    pub grid: u64,
}

/// Shapes that brute force can solve: crowded, gappy, with odd units, and with few large lots.
pub const TINY: [Shape; 6] = [
    Shape {
        rows: 7,
        columns: 7,
        lot: 3,
        jump: 2,
        grid: 1,
    },
    Shape {
        rows: 6,
        columns: 8,
        lot: 2,
        jump: 30,
        grid: 1,
    },
    Shape {
        rows: 6,
        columns: 7,
        lot: 3,
        jump: 3,
        grid: 2,
    },
    Shape {
        rows: 5,
        columns: 5,
        lot: 5,
        jump: 3,
        grid: 10,
    },
    Shape {
        rows: 4,
        columns: 3,
        lot: 16,
        jump: 4,
        grid: 25,
    },
    Shape {
        rows: 5,
        columns: 7,
        lot: 2,
        jump: 1_000_000_000,
        grid: 1,
    },
];

/// Shapes of a trading desk: round lots, half pennies, sub-penny prints, and tiny trade units.
pub const DESK: [Shape; 4] = [
    Shape {
        rows: 40,
        columns: 100,
        lot: 3,
        jump: 3,
        grid: 1,
    },
    Shape {
        rows: 30,
        columns: 40,
        lot: 8,
        jump: 2,
        grid: 2,
    },
    Shape {
        rows: 20,
        columns: 20,
        lot: 300,
        jump: 2,
        grid: 100,
    },
    Shape {
        rows: 20,
        columns: 60,
        lot: 1_000_000_000,
        jump: 9,
        grid: 1,
    },
];

/// `count` cases of each shape, the same on every run.
pub fn cases(shapes: &[Shape], count: usize) -> impl Iterator<Item = Case> {
    let mut sequence = Sequence::default();
    shapes
        .iter()
        .cycle()
        .take(shapes.len() * count)
        .map(move |&shape| {
            let (rows, columns) = (
                1 + sequence.below(shape.rows),
                1 + sequence.below(shape.columns),
            );
            Case::draw(
                Shape {
                    rows,
                    columns,
                    ..shape
                },
                &mut sequence,
            )
        })
}

impl Case {
    pub fn new(rows: &[u64], columns: &[(i128, u64)]) -> Case {
        Case {
            rows: rows.to_vec(),
            columns: columns
                .iter()
                .map(|&(cost, units)| Column { cost, units })
                .collect(),
        }
    }

    /// A random walk of exactly `shape.columns` prices, cut into at most `shape.rows` rows.
    pub fn draw(shape: Shape, sequence: &mut Sequence) -> Case {
        let mut price = 0;
        let column = |_| {
            price += i128::from(sequence.below(2 * shape.jump + 1)) - i128::from(shape.jump);
            let off_grid = if sequence.one_in(5) {
                sequence.below(shape.grid)
            } else {
                0
            };
            Column {
                cost: price * i128::from(shape.grid) + i128::from(off_grid),
                units: 1 + sequence.below(shape.lot),
            }
        };
        let columns: Vec<Column> = (0..shape.columns).map(column).collect();
        let units = columns.iter().map(|column| column.units).sum();
        let mut cuts: Vec<u64> = (1..shape.rows)
            .map(|_| sequence.below(units))
            .chain([0, units])
            .collect();
        cuts.sort_unstable();
        cuts.dedup();
        Case {
            rows: cuts.windows(2).map(|pair| pair[1] - pair[0]).collect(),
            columns,
        }
    }

    pub fn problem(&self) -> Problem {
        Problem::new(&self.rows, &self.columns).unwrap()
    }

    /// Checks everything that any solution promises, and returns the rows' costs.
    pub fn audit(&self, solution: &Solution) -> Vec<i128> {
        let (mut rows, mut columns) = (vec![0; self.rows.len()], self.columns.clone());
        let mut costs = vec![0; self.rows.len()];
        for cell in &solution.cells {
            assert!(cell.units > 0, "{self:?}");
            rows[cell.row] += cell.units;
            columns[cell.column].units -= cell.units;
            costs[cell.row] += self.columns[cell.column].cost * i128::from(cell.units);
        }
        assert_eq!(rows, self.rows, "{self:?}");
        assert!(columns.iter().all(|column| column.units == 0), "{self:?}");
        assert_eq!(costs.iter().sum::<i128>(), self.total_cost(), "{self:?}");
        assert!(
            solution
                .cells
                .is_sorted_by(|left, right| (left.row, left.column) < (right.row, right.column))
        );
        assert!(
            (0.0..=solution.dispersion).contains(&solution.lower_bound),
            "{self:?}"
        );
        assert!(!solution.proven_optimal || solution.lower_bound >= solution.dispersion);
        costs
    }

    pub fn units(&self) -> i128 {
        self.rows.iter().sum::<u64>().into()
    }

    pub fn total_cost(&self) -> i128 {
        self.columns
            .iter()
            .map(|column| column.cost * i128::from(column.units))
            .sum()
    }

    /// The dispersion of a tiny case, times [`Case::denominator`].
    pub fn exact_dispersion(&self, costs: &[i128]) -> i128 {
        costs
            .iter()
            .enumerate()
            .map(|(row, &cost)| self.term(row, cost))
            .sum()
    }

    pub fn denominator(&self) -> i128 {
        self.units().pow(2) * i128::from(self.rows.iter().product::<u64>())
    }

    /// The least [`Case::exact_dispersion`] of all tables, found by trying them all.
    pub fn brute_force(&self) -> i128 {
        let full: Vec<u64> = self.columns.iter().map(|column| column.units).collect();
        let mut least_by_pool = BTreeMap::from([(full, 0)]);
        for (row, &units) in self.rows.iter().enumerate() {
            for (mut pool, before) in std::mem::take(&mut least_by_pool) {
                self.each_pattern(&mut pool, 0, units, 0, &mut |left, cost| {
                    let least = least_by_pool.entry(left.to_vec()).or_insert(i128::MAX);
                    *least = (before + self.term(row, cost)).min(*least);
                });
            }
        }
        least_by_pool.into_values().next().unwrap()
    }

    fn term(&self, row: usize, cost: i128) -> i128 {
        let deviation = cost * self.units() - self.total_cost() * i128::from(self.rows[row]);
        deviation.pow(2) * i128::from(self.rows.iter().product::<u64>() / self.rows[row])
    }

    fn each_pattern(
        &self,
        pool: &mut [u64],
        column: usize,
        units: u64,
        cost: i128,
        visit: &mut dyn FnMut(&[u64], i128),
    ) {
        if units == 0 {
            return visit(pool, cost);
        }
        let Some(&available) = pool.get(column) else {
            return;
        };
        for taken in 0..=available.min(units) {
            pool[column] = available - taken;
            self.each_pattern(
                pool,
                column + 1,
                units - taken,
                cost + self.columns[column].cost * i128::from(taken),
                visit,
            );
        }
        pool[column] = available;
    }
}
