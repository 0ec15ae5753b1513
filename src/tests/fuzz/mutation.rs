//! Damage of the kinds that files meet with: to bytes, to values and to whole lines.

use fastrand::Rng;

/// Values at and past the limits, and characters that mean something in one of the formats.
const VALUES: [&str; 40] = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "0.000000000001",
    "1e15",
    "-1e15",
    "1e20",
    "1e-18",
    "1e999999999999",
    "99999999999999999999",
    "4294967295",
    "4294967296",
    "340282366920938463463374607431768211455",
    "1,000",
    "(5)",
    "5 MIO",
    "€",
    "円",
    "１２",
    "İ",
    "\u{feff}",
    "\0",
    "\"",
    "\n",
    "\u{1}",
    "{",
    "[",
    "null",
    "9999-12-31",
    "00000101",
    "1:2",
    "1t",
    "Total",
    "Header",
    "Sell",
    "Cancelled",
    "XFD1048576",
    "ZZZZZZZZ99999999999",
];

const BREAKS: &[u8] = b",;\t|=:\"<>\n{}[]";

pub fn damage(bytes: &mut Vec<u8>, random: &mut Rng) {
    for _ in 0..=random.usize(..4).min(random.usize(..4)) {
        let (value, line) = (span(bytes, BREAKS, random), span(bytes, b"\n", random));
        let whole_line = line.start..(line.end + 1).min(bytes.len());
        let at = random.usize(..=bytes.len());
        let (place, new) = match random.u8(..12) {
            0 => (at..(at + 1).min(bytes.len()), vec![random.u8(..)]),
            1 => (at..(at + random.usize(1..20)).min(bytes.len()), Vec::new()),
            2 => (at..at, pick(&VALUES, random).into()),
            3..=5 => (value, pick(&VALUES, random).into()),
            6 | 7 => (value, bytes[span(bytes, BREAKS, random)].to_vec()),
            8 => (value.clone(), bytes[value].repeat(random.usize(2..200))),
            9 => (whole_line, Vec::new()),
            10 => {
                let start = span(bytes, b"\n", random).start;
                (start..start, bytes[whole_line].to_vec())
            }
            _ => (at..bytes.len(), Vec::new()),
        };
        bytes.splice(place, new);
    }
}

pub fn pick<T: Copy>(choices: &[T], random: &mut Rng) -> T {
    choices[random.usize(..choices.len())]
}

/// What lies between two breaks, somewhere.
fn span(bytes: &[u8], breaks: &[u8], random: &mut Rng) -> std::ops::Range<usize> {
    let at = random.usize(..=bytes.len());
    let start = bytes[..at].iter().rposition(|it| breaks.contains(it));
    let length = bytes[at..].iter().position(|it| breaks.contains(it));
    start.map_or(0, |it| it + 1)..length.map_or(bytes.len(), |it| at + it)
}
