//! An order, shared among accounts.

use super::{Amount, Details, Id, Method, Money, OrderKey, Price, Quantity, RulesNumber};

/// One revision of an order's allocation.
#[derive(Clone, Debug, PartialEq)]
pub struct Allocation {
    pub key: OrderKey,
    pub revision: u32,
    /// The rules that it was made under.
    pub rules: RulesNumber,
    pub details: Details,
    /// The name of the scheme that gave the accounts, or empty.
    pub scheme: Id,
    pub block: Block,
}

impl Allocation {
    pub fn action(&self) -> Action {
        match self.revision {
            1 => Action::New,
            _ if self.block.accounts.is_empty() => Action::Cancel,
            _ => Action::Replace,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    New,
    Replace,
    Cancel,
}

impl Action {
    pub const ALL: [Self; 3] = [Self::New, Self::Replace, Self::Cancel];

    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Replace => "replace",
            Self::Cancel => "cancel",
        }
    }
}

/// A set of fills, shared among accounts. With no fills there are no accounts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Block {
    pub method: Method,
    pub solver_version: u32,
    pub trade_unit: Quantity,
    pub quantity: Quantity,
    pub notional: Amount,
    pub average_price: Price,
    pub fairness: Fairness,
    /// In order of name.
    pub accounts: Vec<AccountAllocation>,
    /// With this, the block and every account have money.
    pub principal_factor: Option<Amount>,
    pub money: Option<Box<Money>>,
    /// The previous revision's accounts that now get nothing, where changes are marked.
    pub removed: Vec<Id>,
    /// The previous revision was a cancellation.
    pub follows_cancel: bool,
}

impl Block {
    pub fn account(&self, name: &Id) -> Option<&AccountAllocation> {
        let at = self.accounts.binary_search_by(|it| it.account.cmp(name));
        at.ok().map(|at| &self.accounts[at])
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AccountAllocation {
    pub account: Id,
    pub quantity: Quantity,
    pub notional: Amount,
    pub average_price: Price,
    /// In order of price and then of exec id.
    pub legs: Vec<Leg>,
    /// With [`Method::AveragePrice`]: what the rounded price leaves of the account's share.
    pub residual_cash: Option<Amount>,
    pub money: Option<Box<Money>>,
    pub change: Option<AccountChange>,
}

/// What a revision does to an account.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccountChange {
    Unchanged,
    Changed,
    Added,
}

impl AccountChange {
    pub const ALL: [Self; 3] = [Self::Unchanged, Self::Changed, Self::Added];
}

/// The piece of one fill that goes to one account.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leg {
    pub exec_id: Id,
    pub price: Price,
    pub quantity: Quantity,
}

/// How close together the accounts' averages are. The floats are reported and decide nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fairness {
    pub price_spread: Price,
    pub dispersion: f64,
    pub lower_bound: f64,
    pub proven_optimal: bool,
}
