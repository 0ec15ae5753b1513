//! What an order trades.

use super::{Id, Price, Quantity, TradeDate};

/// What is known of an order's instrument, side and account. An empty text is not known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Details {
    pub symbol: Id,
    pub side: Option<Side>,
    pub currency: Id,
    pub block_account: Id,
    /// Above zero.
    pub multiplier: Option<Quantity>,
    pub security_id: Id,
    pub security_id_source: Id,
    pub security_type: Id,
    pub description: Id,
    pub maturity: Id,
    pub strike: Option<Price>,
    pub put_or_call: Option<PutOrCall>,
    pub price_type: Option<PriceType>,
    pub settlement_date: Option<TradeDate>,
}

impl Details {
    /// Each field's name and text. The first three are those that an instruction has too.
    pub fn texts(&self) -> [(&'static str, Id); 14] {
        fn text(value: Option<impl std::fmt::Display>) -> Id {
            value.map_or_else(Id::default, |it| compact_str::format_compact!("{it}"))
        }
        let Self {
            symbol,
            side,
            currency,
            block_account,
            multiplier,
            security_id,
            security_id_source,
            security_type,
            description,
            maturity,
            strike,
            put_or_call,
            price_type,
            settlement_date,
        } = self;
        [
            ("symbol", symbol.clone()),
            ("side", side.map_or("", Side::name).into()),
            ("currency", currency.clone()),
            ("block_account", block_account.clone()),
            ("multiplier", text(*multiplier)),
            ("security_id", security_id.clone()),
            ("security_id_source", security_id_source.clone()),
            ("security_type", security_type.clone()),
            ("description", description.clone()),
            ("maturity", maturity.clone()),
            ("strike", text(*strike)),
            (
                "put_or_call",
                put_or_call.map_or("", PutOrCall::name).into(),
            ),
            ("price_type", price_type.map_or("", PriceType::name).into()),
            ("settlement_date", text(*settlement_date)),
        ]
    }

    /// Whether more is known than the symbol, side and currency.
    pub fn is_more_than_instrument(&self) -> bool {
        self.texts()[3..].iter().any(|(_, text)| !text.is_empty())
    }

    /// These, and from `other` what these lack.
    #[must_use]
    pub fn or(&self, other: &Self) -> Self {
        let text = |field: fn(&Self) -> &Id| {
            field(if field(self).is_empty() { other } else { self }).clone()
        };
        // An id goes with its own source, unless the other has the same id.
        let takes_source = self.security_id.is_empty() || self.security_id == other.security_id;
        Self {
            symbol: text(|it| &it.symbol),
            side: self.side.or(other.side),
            currency: text(|it| &it.currency),
            block_account: text(|it| &it.block_account),
            multiplier: self.multiplier.or(other.multiplier),
            security_id: text(|it| &it.security_id),
            security_id_source: match takes_source {
                true => text(|it| &it.security_id_source),
                false => self.security_id_source.clone(),
            },
            security_type: text(|it| &it.security_type),
            description: text(|it| &it.description),
            maturity: text(|it| &it.maturity),
            strike: self.strike.or(other.strike),
            put_or_call: self.put_or_call.or(other.put_or_call),
            price_type: self.price_type.or(other.price_type),
            settlement_date: self.settlement_date.or(other.settlement_date),
        }
    }

    /// Whether both have one security id, of one kind.
    pub fn is_same_security(&self, other: &Self) -> bool {
        let id = [&self.security_id, &self.security_id_source];
        id == [&other.security_id, &other.security_id_source] && id.iter().all(|it| !it.is_empty())
    }

    /// The first field in which the two disagree, as `symbol is both "A" and "B"`.
    pub fn disagreement(&self, other: &Self, ignored: &[&str]) -> Option<String> {
        let sources = [&self.security_id_source, &other.security_id_source];
        let kinds_of_id_differ =
            sources[0] != sources[1] && sources.iter().all(|it| !it.is_empty());
        let also_called = |it: &Self, name: &str| it.security_id == name || it.description == name;
        let agree = |field: &str, a: &str, b: &str| match field {
            _ if a == b || a.is_empty() || b.is_empty() || ignored.contains(&field) => true,
            // One may name the contract where the other names its product, as CME does.
            "symbol" => also_called(other, a) || also_called(self, b),
            // Some of a block's accounts may sell short while others sell.
            "side" => a != "buy" && b != "buy",
            // An ISIN says nothing against a CUSIP, nor a month against one of its days.
            "security_id" => kinds_of_id_differ,
            "security_id_source" => true,
            "maturity" => {
                let [a, b] = [a, b].map(|it| it.replace('-', ""));
                a.starts_with(&b) || b.starts_with(&a)
            }
            _ => false,
        };
        (self.texts().into_iter().zip(other.texts()))
            .find(|((field, a), (_, b))| !agree(field, a, b))
            .map(|((field, a), (_, b))| format!("{field} is both {a:?} and {b:?}"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PutOrCall {
    Put,
    Call,
}

impl PutOrCall {
    pub const ALL: [Self; 2] = [Self::Put, Self::Call];

    pub fn name(self) -> &'static str {
        match self {
            Self::Put => "put",
            Self::Call => "call",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PriceType {
    PerUnit,
    PercentOfPar,
}

impl PriceType {
    pub const ALL: [Self; 2] = [Self::PerUnit, Self::PercentOfPar];

    pub fn name(self) -> &'static str {
        match self {
            Self::PerUnit => "per-unit",
            Self::PercentOfPar => "percent-of-par",
        }
    }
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
