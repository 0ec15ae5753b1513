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
    /// The decimals of reported averages.
    #[serde(deserialize_with = "decimals")]
    pub average_decimals: u32,
    pub average_price: Rounding,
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
pub struct Rounding {
    /// Half-even, for a symbol with no tick.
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
}

impl Default for AllocationSettings {
    fn default() -> Self {
        Self {
            method: Method::default(),
            trade_unit: Quantity::ONE,
            trade_units: BTreeMap::new(),
            odd_lots: OddLots::Pool,
            solver_steps: solver::DEFAULT_STEPS,
            average_decimals: 10,
            average_price: Rounding::default(),
        }
    }
}

impl Default for Rounding {
    fn default() -> Self {
        Self {
            decimals: 10,
            tick: None,
            ticks: BTreeMap::new(),
        }
    }
}

impl AllocationSettings {
    pub(super) fn trade_unit_of(&self, instruction: &Instruction, symbol: &str) -> Quantity {
        let of_symbol = || self.trade_units.get(symbol).copied();
        instruction
            .trade_unit
            .or_else(of_symbol)
            .unwrap_or(self.trade_unit)
    }
}

impl Rounding {
    pub(super) fn tick_of(&self, symbol: &str) -> Option<Price> {
        self.ticks.get(symbol).copied().or(self.tick)
    }
}

/// A trade unit or a tick: a decimal above zero.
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

fn decimals<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        decimals @ ..=Price::DECIMALS => Ok(decimals),
        decimals => Err(Error::custom(format!(
            "{decimals} decimals are more than the {} that a price has",
            Price::DECIMALS
        ))),
    }
}
