//! What happens to an order. Every value here has passed validation.

use std::sync::Arc;

use super::{Details, Id, OrderKey, Price, Quantity, Side};

/// One input record.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TradeEvent {
    pub key: OrderKey,
    /// Tells a repeated instruction or completion from a new one. Empty: the content does.
    pub event_id: Id,
    pub event: Event,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Fill(Fill),
    Instruction(Arc<Instruction>),
    Completed(Completed),
    Correction(Correction),
    Bust { ref_exec_id: Id },
}

impl Event {
    /// The names that [`Event::kind`] gives.
    pub const KINDS: [&str; 5] = ["fill", "instruction", "completed", "correction", "bust"];

    /// An index into [`Event::KINDS`].
    pub fn kind(&self) -> usize {
        match self {
            Self::Fill(_) => 0,
            Self::Instruction(_) => 1,
            Self::Completed(_) => 2,
            Self::Correction(_) => 3,
            Self::Bust { .. } => 4,
        }
    }
}

/// A quantity above zero that traded at one price.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fill {
    pub exec_id: Id,
    pub price: Price,
    pub quantity: Quantity,
}

/// Puts `fill` in the place of the fill or correction that `ref_exec_id` names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Correction {
    pub ref_exec_id: Id,
    pub fill: Fill,
}

/// The order has finished trading.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completed {
    pub filled_quantity: Quantity,
    /// Whether the next trade date's completion may count this one's quantity too.
    pub spans_days: bool,
    /// No two have the same exec id.
    pub fills: Vec<Fill>,
    pub instruction: Option<Arc<Instruction>>,
}

/// Who gets the order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Instruction {
    pub symbol: Id,
    pub side: Option<Side>,
    pub currency: Id,
    /// Above zero.
    pub trade_unit: Option<Quantity>,
    pub basis: Basis,
    /// In order of name, each name once. The sizes add up to a quantity above zero.
    pub accounts: Vec<Share>,
    pub method: Option<Method>,
    pub minimum_quantity: Quantity,
    pub residual_account: Option<Id>,
}

impl Instruction {
    /// What the instruction says that the order trades.
    pub fn details(&self) -> Details {
        Details {
            symbol: self.symbol.clone(),
            side: self.side,
            currency: self.currency.clone(),
        }
    }
}

/// What one account asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Share {
    pub account: Id,
    /// A quantity or a weight, by the instruction's [`Basis`].
    pub size: Quantity,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Basis {
    #[default]
    Quantity,
    Weight,
}

/// How prices are shared among accounts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The table of least dispersion that the solver can find.
    #[default]
    BestFit,
    /// The spreading and flipping of the EALP paper.
    Ealp,
    /// Every account at one rounded price, with no legs.
    AveragePrice,
}

impl Method {
    pub(crate) const ALL: [Self; 3] = [Self::BestFit, Self::Ealp, Self::AveragePrice];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::BestFit => "best-fit",
            Self::Ealp => "ealp",
            Self::AveragePrice => "average-price",
        }
    }
}
