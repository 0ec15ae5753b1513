//! The choices that an instruction leaves to the settings.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use crate::model::{Instruction, Method, Price, Quantity};
use crate::solver;

/// The `[allocation]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct AllocationSettings {
    pub method: Method,
    #[serde(deserialize_with = "step")]
    pub trade_unit: Quantity,
    /// By symbol.
    #[serde(deserialize_with = "steps")]
    pub trade_units: BTreeMap<String, Quantity>,
    pub odd_lots: OddLots,
    /// The effort that best fit may spend on one table.
    pub solver_steps: u64,
    /// No setting: it is this release's, unless these are the recorded rules of an earlier one.
    #[serde(skip)]
    pub solver_version: u32,
    /// The decimals of reported averages.
    #[serde(deserialize_with = "decimals")]
    pub average_decimals: u32,
    pub average_price: AveragePriceSettings,
    pub rounding: Rounding,
    pub amendments: Amendments,
    /// By how much [`Amendments::Fewest`] may widen the spread, in basis points of the average.
    #[serde(deserialize_with = "tolerance")]
    pub amendment_tolerance_bps: Price,
    /// By symbol, for an order whose events give none.
    #[serde(deserialize_with = "steps")]
    pub multipliers: BTreeMap<String, Quantity>,
    /// By symbol: what a price of 1 is in the currency, such as 0.01 for a price in pence.
    #[serde(deserialize_with = "steps")]
    pub price_factors: BTreeMap<String, Price>,
    /// These two are left out at their defaults, so that earlier settings keep their digest.
    #[serde(skip_serializing_if = "OnMismatch::is_default")]
    pub on_mismatch: OnMismatch,
    /// The most that an order's highest price may be, over its lowest.
    #[serde(deserialize_with = "ratio", skip_serializing_if = "Option::is_none")]
    pub max_price_ratio: Option<Quantity>,
}

/// What follows when a figure that the platform states differs from ours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum OnMismatch {
    /// The allocation goes out, and so does an exception.
    #[default]
    Flag,
    /// Only the exception goes out.
    Hold,
    Ignore,
}

impl OnMismatch {
    fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// How an account's quota becomes whole trade units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rounding {
    LargestRemainder,
    /// Up with the probability of its fraction.
    Unbiased,
}

/// How a revision after the first is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Amendments {
    /// As if nothing had been booked.
    Fresh,
    /// With as few accounts changed as fairness allows.
    Fewest,
}

/// What to do where the fills at one price are not whole trade units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum OddLots {
    Pool,
    Reject,
}

/// How the `average-price` method rounds its one price.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct AveragePriceSettings {
    /// For a symbol with no tick.
    #[serde(deserialize_with = "decimals")]
    pub decimals: u32,
    /// To a multiple of this, against the buyer or seller.
    #[serde(
        deserialize_with = "some_step",
        skip_serializing_if = "Option::is_none"
    )]
    pub tick: Option<Price>,
    /// By symbol.
    #[serde(deserialize_with = "steps")]
    pub ticks: BTreeMap<String, Price>,
    /// To `decimals`.
    pub rounding: Halves,
    /// Leaves the price as it traded, if all fills have the same.
    pub keep_single_price: bool,
}

/// Where a price goes that is midway between two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Halves {
    HalfEven,
    HalfUp,
}

impl Default for AllocationSettings {
    fn default() -> Self {
        Self {
            method: Method::default(),
            trade_unit: Quantity::ONE,
            trade_units: BTreeMap::new(),
            odd_lots: OddLots::Pool,
            solver_steps: solver::DEFAULT_STEPS,
            solver_version: solver::VERSION,
            average_decimals: 10,
            average_price: AveragePriceSettings::default(),
            rounding: Rounding::LargestRemainder,
            amendments: Amendments::Fresh,
            amendment_tolerance_bps: Price::ONE,
            multipliers: BTreeMap::new(),
            price_factors: BTreeMap::new(),
            on_mismatch: OnMismatch::default(),
            max_price_ratio: None,
        }
    }
}

impl Default for AveragePriceSettings {
    fn default() -> Self {
        Self {
            decimals: 10,
            tick: None,
            ticks: BTreeMap::new(),
            rounding: Halves::HalfEven,
            keep_single_price: false,
        }
    }
}

impl AllocationSettings {
    /// These, with the settings that the release with state format 1 lacked at their defaults.
    pub fn as_of_format_1(&self) -> Self {
        Self {
            // That release refused the name of any later method.
            method: match self.method {
                Method::Ealp | Method::AveragePrice => self.method,
                _ => Method::BestFit,
            },
            trade_unit: self.trade_unit,
            trade_units: self.trade_units.clone(),
            odd_lots: self.odd_lots,
            solver_steps: self.solver_steps,
            average_decimals: self.average_decimals,
            average_price: AveragePriceSettings {
                decimals: self.average_price.decimals,
                tick: self.average_price.tick,
                ticks: self.average_price.ticks.clone(),
                ..AveragePriceSettings::default()
            },
            ..Self::default()
        }
    }

    pub(super) fn trade_unit_of(&self, instruction: &Instruction, symbol: &str) -> Quantity {
        let of_symbol = || self.trade_units.get(symbol).copied();
        instruction
            .trade_unit
            .or_else(of_symbol)
            .unwrap_or(self.trade_unit)
    }
}

impl AveragePriceSettings {
    pub(super) fn tick_of(&self, symbol: &str) -> Option<Price> {
        self.ticks.get(symbol).copied().or(self.tick)
    }
}

/// A trade unit, a tick or a factor: a decimal above zero.
struct Increment<T>(T);

impl<'de, T: FromStr<Err: Display> + Default + Ord> Deserialize<'de> for Increment<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        match text.parse() {
            Ok(step) if step > T::default() => Ok(Self(step)),
            Ok(_) => Err(Error::custom(format!("{text:?} is not above zero"))),
            Err(fault) => Err(Error::custom(format!("{text:?} {fault}"))),
        }
    }
}

fn step<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Quantity, D::Error> {
    Increment::deserialize(deserializer).map(|Increment(step)| step)
}

fn some_step<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Price>, D::Error> {
    Increment::deserialize(deserializer).map(|Increment(step)| Some(step))
}

fn steps<'de, D: Deserializer<'de>, T>(deserializer: D) -> Result<BTreeMap<String, T>, D::Error>
where
    Increment<T>: Deserialize<'de>,
{
    let steps = BTreeMap::<String, Increment<T>>::deserialize(deserializer)?;
    Ok(steps
        .into_iter()
        .map(|(symbol, Increment(step))| (symbol, step))
        .collect())
}

fn ratio<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Quantity>, D::Error> {
    match step(deserializer)? {
        ratio if ratio >= Quantity::ONE => Ok(Some(ratio)),
        ratio => Err(Error::custom(format!(
            "{ratio} is below 1, and the highest price is never below the lowest"
        ))),
    }
}

fn tolerance<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Price, D::Error> {
    let text = String::deserialize(deserializer)?;
    match text.parse() {
        Ok(tolerance) if tolerance >= Price::default() => Ok(tolerance),
        Ok(_) => Err(Error::custom(format!("{text:?} is negative"))),
        Err(fault) => Err(Error::custom(format!("{text:?} {fault}"))),
    }
}

fn decimals<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        decimals @ ..=Price::DECIMALS => Ok(decimals),
        decimals => Err(Error::custom(format!(
            "{decimals} decimals are more than the {} that a price has",
            Price::DECIMALS
        ))),
    }
}
