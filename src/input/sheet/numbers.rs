//! Numbers as people write them: with separators, currency signs and either decimal mark.

use super::columns::narrow;
use crate::input::validate::quote;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

use DecimalMark::{Comma, Point};

impl DecimalMark {
    /// The mark that most of a sheet's numbers show, if they show one.
    pub fn shown_by<'a>(cells: impl Iterator<Item = &'a str>, separator: u8) -> Option<Self> {
        let (mut points, mut commas, mut has_point) = (0u64, 0u64, false);
        for cell in cells.filter(|cell| !cell.bytes().all(|it| it.is_ascii_digit())) {
            match (Point.read(cell), Comma.read(cell)) {
                (Some(_), None) => points += 1,
                (None, Some(_)) => commas += 1,
                _ => has_point |= cell.contains('.'),
            }
        }
        match points.cmp(&commas) {
            std::cmp::Ordering::Greater => Some(Point),
            std::cmp::Ordering::Less => Some(Comma),
            // Where the comma is the decimal mark, it is not what spreadsheets put between cells.
            _ if separator == b',' && (has_point || points > 0) => Some(Point),
            _ => None,
        }
    }

    /// The cell as a plain decimal, if it is a number under this mark.
    fn read(self, cell: &str) -> Option<String> {
        let (decimal, thousands) = if self == Point {
            ('.', ',')
        } else {
            (',', '.')
        };
        let cell: String = cell.chars().map(narrow).collect();
        let (sign, number) = sign_and_size(&cell);
        let (significand, exponent) =
            number.split_at(number.find(['e', 'E']).unwrap_or(number.len()));
        let (whole, fraction) = significand.split_once(decimal).unwrap_or((significand, ""));
        let is_separator = |it: char| it == thousands || it.is_whitespace() || "'’".contains(it);
        let groups: Vec<_> = whole.split(is_separator).collect();
        let is_grouped = match groups[..] {
            // The middle groups have two digits in India.
            [first, ref middle @ .., last] => {
                (1..=3).contains(&first.len())
                    && !first.starts_with('0')
                    && middle.iter().all(|group| (2..=3).contains(&group.len()))
                    && last.len() == 3
            }
            _ => true,
        };
        let whole = groups.concat();
        let is_digits = (whole.bytes().chain(fraction.bytes())).all(|it| it.is_ascii_digit());
        let point = if fraction.is_empty() { "" } else { "." };
        (is_grouped && is_digits && whole.len() + fraction.len() > 0)
            .then(|| [sign, &whole, point, fraction, exponent].concat())
    }
}

/// The cell as a plain decimal, or the rest of a sentence about it that says why it is none.
pub fn read(cell: &str, mark: Option<DecimalMark>) -> Result<String, String> {
    if cell.bytes().all(|it| it.is_ascii_digit()) {
        return Ok(cell.into());
    }
    match (mark, Point.read(cell), Comma.read(cell)) {
        (Some(Point), Some(number), _) | (Some(Comma), _, Some(number)) => Ok(number),
        (None, Some(one), Some(other)) if one == other => Ok(one),
        (None, Some(one), Some(other)) => Err(format!(
            "could be {} or {}; give --decimal-mark point or comma",
            quote(&one),
            quote(&other)
        )),
        (_, None, None) => Err("is not a number; correct it".into()),
        _ => Err("has another decimal mark than the rest; write all numbers one way, and give --decimal-mark if it is in doubt".into()),
    }
}

/// Takes off the currency or unit, and the sign in any of its forms.
fn sign_and_size(cell: &str) -> (&str, &str) {
    let number = without_unit(cell);
    let in_brackets = number.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    let negative = in_brackets
        .or(number.strip_prefix(['-', '−']))
        .or(number.strip_suffix('-'));
    match negative {
        Some(size) => ("-", without_unit(size)),
        None => ("", without_unit(number.strip_prefix('+').unwrap_or(number))),
    }
}

fn without_unit(cell: &str) -> &str {
    // Shift-JIS has the yen sign where ASCII has the backslash.
    let is_unit = |it: char| it.is_whitespace() || "$€£¥￥₹₩\\円株'".contains(it);
    let is_code = |code: &str| code.bytes().all(|it| it.is_ascii_uppercase());
    let cell = cell.trim_matches(is_unit);
    let after_code = cell
        .split_at_checked(3)
        .filter(|it| is_code(it.0))
        .map(|it| it.1);
    let before_code = cell
        .rsplit_once(char::is_whitespace)
        .filter(|it| it.1.len() == 3 && is_code(it.1));
    after_code
        .or(before_code.map(|it| it.0))
        .unwrap_or(cell)
        .trim_matches(is_unit)
}
