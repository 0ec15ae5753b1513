//! The library's way to allocate one block.

use crate::allocation::{self, AllocationSettings, Request};
use crate::input;
use crate::model::{Event, Method, Rejection};
use crate::schema::pb;

/// A completed block order, to be allocated as the worker would with its default settings.
///
/// Numbers go in and come out as decimal text, which is exact.
///
/// ```
/// let accounts = ealp::BlockTrade::new("A-1")
///     .trade_unit("100")
///     .fill("X1", "100", "100")
///     .fill("X2", "101", "100")
///     .fill("X3", "102", "100")
///     .account("pension", "100")
///     .account("growth", "200")
///     .allocate()?;
///
/// assert_eq!(accounts[0].account, "growth");
/// assert!(accounts.iter().all(|account| account.average_price == "101"));
/// # Ok::<(), ealp::Rejection>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct BlockTrade {
    order_id: String,
    trade_date: String,
    fills: Vec<pb::Fill>,
    instruction: pb::Instruction,
    method: Method,
}

/// What one account gets of a block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Account {
    /// The account's name.
    pub account: String,
    /// A whole number of trade units.
    pub quantity: String,
    /// The exact sum of price times quantity.
    pub notional: String,
    /// Rounded half-even to 10 decimals.
    pub average_price: String,
    /// Empty with [`Method::AveragePrice`].
    pub legs: Vec<Leg>,
    /// With [`Method::AveragePrice`]: added to `notional`, it gives the share of the block's.
    pub residual_cash: Option<String>,
}

/// The piece of one fill that goes to one account.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Leg {
    /// The fill's id.
    pub exec_id: String,
    /// The fill's price.
    pub price: String,
    /// How much of the fill this is.
    pub quantity: String,
}

impl BlockTrade {
    /// Starts a block. Its id decides ties between accounts.
    pub fn new(order_id: &str) -> Self {
        Self {
            order_id: order_id.into(),
            trade_date: String::new(),
            fills: Vec::new(),
            instruction: pb::Instruction::default(),
            method: Method::default(),
        }
    }

    /// Adds a quantity that traded at a price.
    pub fn fill(mut self, exec_id: &str, price: &str, quantity: &str) -> Self {
        self.fills.push(pb::Fill {
            exec_id: exec_id.into(),
            price: price.into(),
            quantity: quantity.into(),
            ..pb::Fill::default()
        });
        self
    }

    /// Adds an account that asks for a quantity. If less was filled, accounts share it pro rata.
    pub fn account(mut self, account: &str, quantity: &str) -> Self {
        let (account, quantity) = (account.into(), quantity.into());
        self.instruction.accounts.push(pb::AccountShare {
            account,
            quantity,
            weight: String::new(),
        });
        self
    }

    /// Sets the quantity that is never broken. The default is 1.
    pub fn trade_unit(mut self, quantity: &str) -> Self {
        self.instruction.trade_unit = quantity.into();
        self
    }

    /// Sets the trade date, as `YYYY-MM-DD`. [`Method::Rotation`] needs one.
    ///
    /// ```
    /// let first_price = |date| {
    ///     let block = ealp::BlockTrade::new("A-1").trade_date(date).method(ealp::Method::Rotation);
    ///     let block = block.fill("X1", "100", "1").fill("X2", "101", "1");
    ///     let accounts = block.account("growth", "1").account("pension", "1").allocate();
    ///     accounts.map(|accounts| accounts[0].average_price.clone())
    /// };
    /// assert_ne!(first_price("2026-12-17")?, first_price("2026-12-18")?);
    /// # Ok::<(), ealp::Rejection>(())
    /// ```
    pub fn trade_date(mut self, date: &str) -> Self {
        self.trade_date = date.into();
        self
    }

    /// Sets the method. The default is [`Method::BestFit`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Returns the accounts that get something, in order of name.
    ///
    /// # Errors
    ///
    /// A field is wrong, or the fills cannot be shared as the accounts ask.
    pub fn allocate(self) -> Result<Vec<Account>, Rejection> {
        let completed = pb::Completed {
            fills: self.fills,
            instruction: Some(self.instruction),
            ..pb::Completed::default()
        };
        let event = input::validate(pb::TradeEvent {
            order_id: self.order_id,
            trade_date: self.trade_date,
            event: Some(pb::trade_event::Event::Completed(completed)),
            ..pb::TradeEvent::default()
        })?;
        let Event::Completed(completed) = event.event else {
            unreachable!("validation keeps an event's kind");
        };
        let settings = AllocationSettings {
            method: self.method,
            ..AllocationSettings::default()
        };
        let instruction = completed.instruction.unwrap_or_default();
        let request = Request {
            key: &event.key,
            details: &instruction.instrument(),
            instruction: &instruction,
            fills: &completed.fills,
            previous: None,
        };
        let block = allocation::allocate(request, &settings)?;
        let accounts = block.accounts.into_iter().map(|it| Account {
            account: it.account.into(),
            quantity: it.quantity.to_string(),
            notional: it.notional.to_string(),
            average_price: it.average_price.to_string(),
            legs: (it.legs.into_iter())
                .map(|leg| Leg {
                    exec_id: leg.exec_id.into(),
                    price: leg.price.to_string(),
                    quantity: leg.quantity.to_string(),
                })
                .collect(),
            residual_cash: it.residual_cash.map(|cash| cash.to_string()),
        });
        Ok(accounts.collect())
    }
}
