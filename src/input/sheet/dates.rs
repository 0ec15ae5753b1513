//! Dates as spreadsheets write them.

use jiff::ToSpan;
use jiff::civil::{Date, date};

use super::columns::narrow;

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

use DateOrder::{DayFirst, MonthFirst};

impl DateOrder {
    /// The order that the first telling date of a sheet has.
    pub fn shown_by<'a>(mut cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        cells.find_map(|cell| match (DayFirst.read(cell), MonthFirst.read(cell)) {
            (Some(_), None) => Some(DayFirst),
            (None, Some(_)) => Some(MonthFirst),
            _ => None,
        })
    }

    fn read(self, cell: &str) -> Option<Date> {
        let cell: String = cell.chars().map(narrow).collect();
        let is_break = |it: char| !it.is_ascii_alphanumeric() || it == 'T' && !cell.contains("OCT");
        let parts: Vec<_> = cell
            .split(is_break)
            .filter(|it| !it.is_empty())
            .take(3)
            .collect();
        let is_name = |part: &str| part.starts_with(char::is_alphabetic);
        let (year, month, day) = match parts[..] {
            [digits, ..] if digits.len() == 8 => (&digits[..4], &digits[4..6], &digits[6..]),
            // Excel's count of days, from 1982 to 2064.
            [serial, ..] if serial.len() == 5 => {
                let days = serial
                    .parse()
                    .ok()
                    .filter(|it| (30_000..60_000).contains(it))?;
                return date(1899, 12, 30).checked_add(i32::days(days)).ok();
            }
            [year, month, day] if year.len() == 4 && !is_name(year) => (year, month, day),
            [month, day, year] if is_name(month) => (year, month, day),
            // Points between the parts are only written where the day comes first.
            [day, month, year] if is_name(month) || cell.contains(&format!("{day}.{month}.")) => {
                (year, month, day)
            }
            [day, month, year] if self == DayFirst => (year, month, day),
            [month, day, year] => (year, month, day),
            _ => return None,
        };
        let century = match year.len() {
            2 => 2000,
            4 => 0,
            _ => return None,
        };
        let named = |name: &&str| month.to_ascii_lowercase().starts_with(name);
        let month =
            (MONTHS.iter().position(named).map(|at| at as i8 + 1)).or(month.parse().ok())?;
        Date::new(
            century + year.parse::<i16>().ok()?,
            month,
            day.parse().ok()?,
        )
        .ok()
    }
}

/// The cell's date, or the rest of a sentence about it that says why it has none.
pub fn read(cell: &str, order: Option<DateOrder>) -> Result<Date, String> {
    let dates = match order {
        Some(order) => [order.read(cell); 2],
        None => [DayFirst.read(cell), MonthFirst.read(cell)],
    };
    match dates {
        [Some(one), Some(other)] if one == other => Ok(one),
        [Some(one), Some(other)] => Err(format!(
            "could be {one} or {other}; give --date-order day-first or month-first"
        )),
        _ => Err("is not a date like the others, or like 2026-12-17; correct it".into()),
    }
}
