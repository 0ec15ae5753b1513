//! Who gets an order, and by which method.

use std::sync::Arc;

use super::fill::Fill;
use super::{Charge, Details, Id, Quantity, Side, Stated};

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
    /// The details of the event that was this instruction. Unlike others, a later one's replace them.
    pub details: Option<Arc<Details>>,
    /// For the whole order.
    pub charges: Vec<Charge>,
    pub pre_trade: bool,
    pub instruction_id: Id,
    pub replaces: Id,
    /// What its sender takes to be filled, or zero.
    pub block_quantity: Quantity,
    pub average_price: Option<Stated>,
    /// Its accounts are some of those that add up to `block_quantity`.
    pub fragment: bool,
    pub other_orders: Vec<Id>,
    /// They add up to `block_quantity`, if there are any.
    pub executions: Vec<Fill>,
    /// Zero if it has none.
    pub version_number: Quantity,
}

/// A standing instruction, for the orders of one block account.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scheme {
    pub name: Id,
    /// It has only accounts, a trade unit, a method, a minimum and a residual account.
    pub instruction: Arc<Instruction>,
}

impl Instruction {
    /// What the instruction's own fields say that the order trades.
    pub fn instrument(&self) -> Details {
        Details {
            symbol: self.symbol.clone(),
            side: self.side,
            currency: self.currency.clone(),
            ..Details::default()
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
    /// Accounts in order of name take the prices from the lowest up, in a buy and in a sale.
    HighLow,
    /// Accounts in order of name take the prices from the best on. Who starts moves with the trade
    /// date, so the order needs one.
    Rotation,
    /// Accounts take the prices from the best on, in an order that is drawn from the order's name.
    Random,
}

impl Method {
    pub(crate) const ALL: [Self; 6] = [
        Self::BestFit,
        Self::Ealp,
        Self::AveragePrice,
        Self::HighLow,
        Self::Rotation,
        Self::Random,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::BestFit => "best-fit",
            Self::Ealp => "ealp",
            Self::AveragePrice => "average-price",
            Self::HighLow => "high-low",
            Self::Rotation => "rotation",
            Self::Random => "random",
        }
    }
}
