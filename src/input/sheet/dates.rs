//! Dates as spreadsheets write them.

use jiff::civil::{Date, date};
use jiff::tz::Offset;
use jiff::{Timestamp, ToSpan};

use super::spelling::{Vocabulary, is_digits, narrow};

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];

const WEEKDAYS: Vocabulary = Vocabulary("mon* tue* wed* thu* fri* sat* sun*");

/// A date stands within this many characters from the start of its cell.
const CHARACTERS: usize = 64;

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
        let cell = without_time(cell);
        let parts: Vec<_> = (cell.split(|it: char| !it.is_ascii_alphanumeric()))
            .filter(|it| !it.is_empty())
            .skip_while(|it| WEEKDAYS.has(it))
            .take(3)
            .collect();
        let is_name = |part: &str| part.starts_with(char::is_alphabetic);
        let (year, month, day) = match parts[..] {
            [digits, ..] if is_digits(digits) && [8, 14].contains(&digits.len()) => {
                (&digits[..4], &digits[4..6], &digits[6..8])
            }
            // Seconds since 1970, or thousandths of them and so on.
            [count, ..] if is_digits(count) && [10, 13, 16, 19].contains(&count.len()) => {
                let seconds = count[..10]
                    .parse()
                    .ok()
                    .filter(|it| (1_000_000_000..2_000_000_000).contains(it))?;
                return Some(
                    Offset::UTC
                        .to_datetime(Timestamp::from_second(seconds).ok()?)
                        .date(),
                );
            }
            // As in 17APR26.
            [run, ..] if [7, 9].contains(&run.len()) && is_month(&run[2..5]) => {
                (&run[5..], &run[2..5], &run[..2])
            }
            // Excel's count of days, from 1982 to 2064.
            [serial, ..] if serial.len() == 5 && is_digits(serial) => {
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
        let named = |name: &&str| month.starts_with(name);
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

/// A cell in lower case, without its time of day and what follows from that.
pub fn without_time(cell: &str) -> String {
    let cell: String = cell.chars().take(CHARACTERS).map(narrow).collect();
    let cell = cell.to_lowercase();
    let Some((before, after)) = cell.split_once(':') else {
        // As in 20261217T093000.
        let is_mark = |at: &usize| {
            cell[..*at].ends_with(|it: char| it.is_ascii_digit()) && !cell[*at..].starts_with("th")
        };
        let end = cell.match_indices('t').map(|(at, _)| at).find(is_mark);
        return cell[..end.unwrap_or(cell.len())].into();
    };
    let hour = before
        .bytes()
        .rev()
        .take(2)
        .take_while(u8::is_ascii_digit)
        .count();
    let before = before[..before.len() - hour].trim_end();
    let before = before
        .strip_suffix('t')
        .filter(|it| it.ends_with(|it: char| it.is_ascii_digit()))
        .unwrap_or(before);
    // The date, or only its year, may come after the time.
    let is_date = |part: &&str| match before {
        "" => {
            part.contains(|it: char| it.is_ascii_digit()) && !part.starts_with(['+', '-'])
                || is_month(part)
        }
        _ => part.len() == 4 && is_digits(part),
    };
    let after = after.split_whitespace().skip(1).filter(is_date);
    let parts: Vec<_> = [before].into_iter().chain(after).collect();
    parts.join(" ").trim().into()
}

pub fn is_month(word: &str) -> bool {
    MONTHS.iter().any(|month| word.starts_with(month))
}

/// Whether the cell is a date, with its day or its month first.
pub fn is_date(cell: &str) -> bool {
    DayFirst
        .read(cell)
        .or_else(|| MonthFirst.read(cell))
        .is_some()
}

/// Whether the cell has the look of a date, though it may be in a language or a calendar that is not read.
pub fn resembles_date(cell: &str) -> bool {
    let cell = without_time(cell);
    let parts: Vec<_> = (cell.split(|it: char| !it.is_alphanumeric()))
        .filter(|it| !it.is_empty())
        .collect();
    let is_day =
        |it: &str| it.len() <= 2 && it.parse().is_ok_and(|day: u8| (1..=31).contains(&day));
    match parts[..] {
        [seconds] => [10, 13].contains(&seconds.len()) && is_date(seconds),
        [year, month, day] if is_digits(year) && is_day(month) && is_day(day) => true,
        [day, .., year] => {
            parts.len() <= 5 && is_day(day) && year.len() == 4 && year.starts_with("20")
        }
        [] => false,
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

/// Whether the cell may be a time of day without a colon, as 10h07 or 10.07.30.
pub fn is_time(cell: &str) -> bool {
    let parts: Vec<_> = cell.split(['h', '.']).collect();
    let is_number = parts.len() == 2 && cell.contains('.');
    parts.len() > 1 && !is_number && parts.iter().all(|it| it.len() <= 2 && is_digits(it))
}
