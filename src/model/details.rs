//! What an order trades.

use super::Id;

/// What is known of an order's instrument and side. An empty text is not known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Details {
    pub symbol: Id,
    pub side: Option<Side>,
    pub currency: Id,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Buy,
    Sell,
    SellShort,
}

impl Side {
    pub const ALL: [Self; 3] = [Self::Buy, Self::Sell, Self::SellShort];

    pub fn name(self) -> &'static str {
        match self {
            Self::Buy => "buy",
            Self::Sell => "sell",
            Self::SellShort => "sell-short",
        }
    }
}
