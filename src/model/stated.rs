//! Figures that a platform states. They are compared with ours, and never booked.

use std::fmt;
use std::str::FromStr;

use super::{NumberError, Price};

/// A figure, and how finely it was written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stated {
    pub value: Price,
    /// As written, up to [`Stated::MOST_PADDED`]. The value may have more.
    pub written_decimals: u32,
}

/// What a platform says that a fill is worth. Zero is unstated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StatedAmounts {
    pub gross: Stated,
    pub net: Stated,
}

impl Stated {
    /// Zeros past this decimal say nothing, for many systems pad a rounded figure with them.
    pub const MOST_PADDED: u32 = 2;

    pub fn is_zero(self) -> bool {
        self.value == Price::default()
    }

    /// The decimals that it was rounded to.
    pub fn decimals(self) -> u32 {
        (self.written_decimals..Price::DECIMALS)
            .find(|it| self.value.atoms() % 10i128.pow(Price::DECIMALS - it) == 0)
            .unwrap_or(Price::DECIMALS)
    }

    /// What 1 in its last decimal is worth.
    pub fn unit(self) -> Price {
        Price::from_atoms(10i128.pow(Price::DECIMALS - self.decimals()))
    }
}

impl FromStr for Stated {
    type Err = NumberError;

    /// Digits past those of a price are cut off, as they decide nothing.
    fn from_str(text: &str) -> Result<Self, NumberError> {
        let fraction = text.split_once('.').map_or("", |(_, fraction)| fraction);
        let is_plain = fraction.bytes().all(|it| it.is_ascii_digit());
        let written = if is_plain { fraction.len() } else { 0 };
        let excess = written.saturating_sub(Price::DECIMALS as usize);
        Ok(Self {
            value: text[..text.len() - excess].parse()?,
            written_decimals: written.min(Self::MOST_PADDED as usize) as u32,
        })
    }
}

impl fmt::Display for Stated {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.value.to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        match self.decimals() as usize {
            0 => formatter.write_str(whole),
            decimals => write!(formatter, "{whole}.{fraction:0<decimals$}"),
        }
    }
}
