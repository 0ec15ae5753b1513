//! Numbers as people write them: with separators, currency signs and either decimal mark.

use iso_currency::Currency;

use super::spelling::narrow;
use crate::input::validate::quote;

/// Shift-JIS has the yen sign where ASCII has the backslash.
const CURRENCY_SIGNS: &str = "$€£¥￥₹₩\\円";

/// Currencies that ISO 4217 lacks: cents and pence in which shares are quoted, and coins.
const OTHER_CURRENCIES: &str =
    "GBX GBp ZAC ILA USX CNH BTC XBT ETH BNB SOL XRP LTC ADA DOT DAI USDT USDC BUSD";

const PIECES: &str = "SHS SHR STK PCS QTY 株";

/// Words that multiply a number, with the exponent of each. `M` is a thousand to some, so it is refused.
const SCALES: [(&str, &str); 4] = [("tsd", "e3"), ("mio", "e6"), ("mln", "e6"), ("mrd", "e9")];

/// No number is written with more characters than this.
const CHARACTERS: usize = 200;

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
    pub fn shown_by<'a>(
        cells: impl Iterator<Item = &'a str>,
        separator: Option<u8>,
    ) -> Option<Self> {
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
            _ if separator == Some(b',') && (has_point || points > 0) => Some(Point),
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
        let Parts {
            sign,
            number,
            scale,
            ..
        } = Parts::of(&cell)?;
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
        let is_exponent =
            exponent.is_empty() || (scale.is_empty() && exponent[1..].parse::<i32>().is_ok());
        (is_grouped && is_digits && is_exponent && whole.len() + fraction.len() > 0)
            .then(|| [sign, &whole, point, fraction, exponent, scale].concat())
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
        (_, None, None) if cell.contains(char::is_alphabetic) && cell.contains(char::is_numeric) => {
            Err("has a unit that is not known; write the number alone, and in full".into())
        }
        (_, None, None) => Err("is not a number; correct it".into()),
        _ => Err("has another decimal mark than the rest; write all numbers one way, and give --decimal-mark if it is in doubt".into()),
    }
}

/// Whether the cell is a number, under either mark.
pub fn is_number(cell: &str) -> bool {
    cell.contains(char::is_numeric) && Point.read(cell).or_else(|| Comma.read(cell)).is_some()
}

pub fn is_currency(code: &str) -> bool {
    Currency::from_code(code).is_some() || OTHER_CURRENCIES.split(' ').any(|it| it == code)
}

/// Whether a cell is only the code or the sign of a currency.
pub fn names_currency(cell: &str) -> bool {
    is_currency(&cell.to_uppercase()) || (!cell.is_empty() && CURRENCY_SIGNS.contains(cell))
}

pub fn is_scale(word: &str) -> bool {
    SCALES.iter().any(|(it, _)| it.eq_ignore_ascii_case(word))
}

/// Whether a word beside a number leaves its size as it is.
pub fn is_unit(word: &str) -> bool {
    is_currency(word) || PIECES.split(' ').any(|it| it == word)
}

/// The currency that is written with a number: its code, or a sign that several currencies have.
pub fn currency(cell: &str) -> Option<String> {
    if cell
        .bytes()
        .all(|it| it.is_ascii_digit() || b".,-".contains(&it))
    {
        return None;
    }
    let cell: String = cell.chars().map(narrow).collect();
    let unit = Parts::of(&cell)?.currency;
    (!unit.is_empty()).then(|| currency_of_sign(unit).into())
}

/// The currency of a header such as `Price (USD)` or `Fee €`.
pub fn currency_in_header(header: &str) -> Option<String> {
    let mut words = header.split(|it: char| it.is_whitespace() || "()[]（）_/".contains(it));
    let is_sign = |word: &str| !word.is_empty() && CURRENCY_SIGNS.contains(word);
    (words.rfind(|it| is_currency(it) || is_sign(it))).map(|it| currency_of_sign(it).into())
}

/// Whether two codes or signs can be one currency, as `$` and `CAD` can.
pub fn may_be_same_currency(one: &str, other: &str) -> bool {
    let has_sign = |code: &str, sign: &str| match Currency::from_code(&code.to_uppercase()) {
        Some(currency) => currency.symbol().symbol.contains(sign),
        None => sign == "$" && code.contains("USD"),
    };
    let is_sign = |it: &str| !it.contains(char::is_alphabetic);
    one.eq_ignore_ascii_case(other)
        || (is_sign(other) && has_sign(one, other))
        || (is_sign(one) && has_sign(other, one))
}

fn currency_of_sign(sign: &str) -> &str {
    match sign {
        "€" => "EUR",
        "£" => "GBP",
        "₹" => "INR",
        "₩" => "KRW",
        "円" => "JPY",
        "￥" | "\\" => "¥",
        "GBp" => "GBX",
        other => other,
    }
}

/// A cell as its number and what stands around that.
#[derive(Default)]
struct Parts<'a> {
    sign: &'a str,
    number: &'a str,
    scale: &'a str,
    currency: &'a str,
}

impl<'a> Parts<'a> {
    /// `None` if anything around the number is not understood, for that could change its meaning.
    fn of(cell: &'a str) -> Option<Self> {
        let start = cell.find(|it: char| it.is_ascii_digit() || ".,".contains(it))?;
        let end = cell.rfind(|it: char| it.is_ascii_digit() || ".,".contains(it))? + 1;
        let (before, after) = (&cell[..start], &cell[end..]);
        let mut parts = Self {
            number: &cell[start..end],
            ..Self::default()
        };
        let mut signs = String::new();
        for token in tokens(before).chain(tokens(after)) {
            let scale = SCALES
                .iter()
                .find(|(word, _)| word.eq_ignore_ascii_case(token));
            match (token, scale) {
                ("-" | "−" | "+" | "(" | ")", _) => signs.push_str(token),
                (_, Some((_, exponent))) if parts.scale.is_empty() => parts.scale = exponent,
                _ if is_currency(token) || CURRENCY_SIGNS.contains(token) => {
                    parts.add_currency(token)?
                }
                _ if ["'", "@"].contains(&token) || is_unit(token) => {}
                _ => return None,
            }
        }
        parts.sign = match &*signs {
            "" | "+" => "",
            "-" | "−" => "-",
            "()" if before.contains('(') && after.contains(')') => "-",
            _ => return None,
        };
        (cell.len() <= CHARACTERS).then_some(parts)
    }

    fn add_currency(&mut self, token: &'a str) -> Option<()> {
        let [known, new] = [self.currency, token].map(currency_of_sign);
        let agrees = known.is_empty() || may_be_same_currency(known, new);
        if !is_currency(known) {
            self.currency = token;
        }
        agrees.then_some(())
    }
}

/// Each run of Latin letters, and each other character but a space.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let word = text
            .find(|it: char| !it.is_ascii_alphabetic())
            .unwrap_or(text.len());
        let (token, rest) = text.split_at(word.max(text.chars().next()?.len_utf8()));
        text = rest;
        Some(token)
    })
}
