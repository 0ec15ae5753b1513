//! The methods in which accounts take turns: each takes all its units before the next takes any.

use std::cmp::Reverse;

use ethnum::I256;
use jiff::civil::date;

use super::Request;
use super::draws::Draws;
use crate::model::{Id, Method, Reason, Rejection, Side, TradeDate};
use crate::solver::Cell;

/// The cells of the table, row by row. `columns` are each a unit's cost and a count of units.
pub fn cells(
    method: Method,
    request: Request,
    rows: &[(&Id, u64)],
    columns: &[(I256, u64)],
) -> Result<Vec<Cell>, Rejection> {
    let mut turns: Vec<usize> = (0..rows.len()).collect();
    match method {
        Method::Rotation => {
            let first = first_in_rotation(request)?;
            turns.sort_by_key(|&row| (rows[row].0 < first, rows[row].0));
        }
        Method::Random => {
            let draws = Draws::new(request.key, "random");
            turns.sort_by_cached_key(|&row| draws.of_account(rows[row].0));
        }
        _ => turns.sort_by_key(|&row| rows[row].0),
    }

    // The best price goes first, except that high-low is alike for both sides.
    let is_sale = request.details.side.is_some_and(|side| side != Side::Buy);
    let mut queue: Vec<usize> = (0..columns.len()).collect();
    if is_sale && method != Method::HighLow {
        queue.sort_by_key(|&column| Reverse(columns[column].0));
    } else {
        queue.sort_by_key(|&column| columns[column].0);
    }

    let mut left: Vec<u64> = columns.iter().map(|&(_, units)| units).collect();
    let (mut cells, mut next) = (Vec::new(), 0);
    for row in turns {
        let mut wanted = rows[row].1;
        while wanted > 0 {
            let column = queue[next];
            let units = wanted.min(left[column]);
            cells.push(Cell { row, column, units });
            wanted -= units;
            left[column] -= units;
            next += usize::from(left[column] == 0);
        }
    }
    Ok(cells)
}

/// An account that gets nothing of this order still has its day, so that the others keep theirs.
fn first_in_rotation(request: Request<'_>) -> Result<&Id, Rejection> {
    let Some(trade_date) = request.key.trade_date else {
        return Err(Reason::Invalid.because(
            "it has no trade_date, by which the method rotation picks the first account; send an instruction with another method",
        ));
    };
    let asking = request
        .instruction
        .accounts
        .iter()
        .filter(|it| !it.size.is_zero());
    let mut names: Vec<&Id> = asking.map(|it| &it.account).collect();
    names.sort_unstable();
    let count = names.len() as i64;
    Ok(names[turn(trade_date, count).rem_euclid(count) as usize])
}

/// Counts weekdays. By calendar days, two of seven accounts would always be first at the weekend.
fn turn(trade_date: TradeDate, accounts: i64) -> i64 {
    let a_monday = date(1970, 1, 5);
    let days = trade_date.0.duration_since(a_monday).as_hours() / 24;
    match (days.div_euclid(7), days.rem_euclid(7)) {
        // Counting on from Friday would give every weekend to the same few of these.
        (weeks, day @ 5..) if accounts % 5 == 0 => 2 * weeks + day,
        (weeks, day) => 5 * weeks + day,
    }
}
