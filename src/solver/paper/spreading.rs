//! Stage one of the paper: every row gets its share of every column.

use crate::solver::margins::Margins;
use crate::solver::table::Table;

/// Spreading fills every cell, so this is what bounds its time and memory.
const MOST_CELLS: usize = 1 << 20;

/// Spreads by equation 10, then hands out what the rounding left over.
///
/// A table of more than [`MOST_CELLS`] is spread over bands of neighbouring columns instead, and
/// each band is dealt out in order of price. Any smaller table has bands of one column.
pub fn spread(margins: &Margins) -> Table {
    let band_width = margins
        .columns
        .len()
        .div_ceil((MOST_CELLS / margins.rows.len()).max(1));
    let bands: Vec<u64> = margins
        .columns
        .chunks(band_width)
        .map(|band| band.iter().sum())
        .collect();
    let shares = shares(margins, &bands);

    let mut table = Table::empty(margins);
    let mut left = margins.columns.clone();
    let mut next: Vec<usize> = (0..bands.len()).map(|band| band * band_width).collect();
    for (row, shares) in shares.chunks(bands.len()).enumerate() {
        table.rows[row].reserve(shares.iter().filter(|&&share| share > 0).count());
        for (&share, column) in shares.iter().zip(&mut next) {
            let mut wanted = share;
            while wanted > 0 {
                let units = wanted.min(left[*column]);
                table.add(margins, row, *column, units);
                wanted -= units;
                left[*column] -= units;
                *column += usize::from(left[*column] == 0);
            }
        }
    }
    table
}

/// The dense table, row after row.
fn shares(margins: &Margins, columns: &[u64]) -> Vec<u64> {
    let mut shares = Vec::with_capacity(margins.rows.len() * columns.len());
    let mut column_lacks = columns.to_vec();
    let mut short_rows = Vec::new();
    for (row, &row_sum) in margins.rows.iter().enumerate() {
        let mut row_lacks = row_sum;
        for (&column_sum, lacks) in columns.iter().zip(&mut column_lacks) {
            let share = match column_sum.checked_mul(row_sum) {
                Some(product) => product / margins.units,
                None => {
                    (u128::from(column_sum) * u128::from(row_sum) / u128::from(margins.units))
                        as u64
                }
            };
            shares.push(share);
            row_lacks -= share;
            *lacks -= share;
        }
        if row_lacks > 0 {
            short_rows.push((row, row_lacks));
        }
    }

    // Round after round, each short row takes one unit from the first short column.
    let mut column = 0;
    while !short_rows.is_empty() {
        short_rows.retain_mut(|(row, lacks)| {
            while column_lacks[column] == 0 {
                column += 1;
            }
            shares[*row * columns.len() + column] += 1;
            column_lacks[column] -= 1;
            *lacks -= 1;
            *lacks > 0
        });
    }
    shares
}
