//! Fills, an instruction and the previous booking make an allocation.
//!
//! 1. [`shares`] decides how many trade units each account gets.
//! 2. [`columns`] turns the fills into the columns of the problem table.
//! 3. [`table`] has the solver fill that table, and cuts the fills into legs to match.
//!
//! [`average_price`] takes the place of the last two for the method of that name.

mod average_price;
mod columns;
mod pro_rata;
mod settings;
mod shares;
mod table;
#[cfg(test)]
mod tests;

pub use settings::{AllocationSettings, OddLots};

use crate::model::{
    AccountAllocation, Amount, Block, Details, Fill, Id, Instruction, Leg, Method, OrderKey,
    Quantity, Rejection,
};
use crate::solver;
use shares::Shares;

/// One order, ready to be allocated.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub key: &'a OrderKey,
    pub details: &'a Details,
    pub instruction: &'a Instruction,
    /// Their order does not matter.
    pub fills: &'a [Fill],
    /// What the order's standing revision booked, if it has one.
    #[expect(dead_code, reason = "every method allocates a revision afresh")]
    pub previous: Option<&'a Block>,
}

/// Shares the fills among the instruction's accounts.
pub fn allocate(request: Request, settings: &AllocationSettings) -> Result<Block, Rejection> {
    let Request {
        key,
        details,
        instruction,
        fills,
        ..
    } = request;
    let mut block = Block {
        method: instruction.method.unwrap_or(settings.method),
        solver_version: solver::VERSION,
        trade_unit: settings.trade_unit_of(instruction, &details.symbol),
        quantity: fills.iter().map(|fill| fill.quantity).sum(),
        notional: fills.iter().map(|fill| fill.price * fill.quantity).sum(),
        ..Block::default()
    };
    if fills.is_empty() {
        return Ok(block);
    }
    block.average_price = block
        .notional
        .average(block.quantity, settings.average_decimals);
    let shares = Shares::new(key, instruction, block.quantity, block.trade_unit)?;
    (block.accounts, block.fairness) = match block.method {
        Method::AveragePrice => average_price::allocate(&block, &shares, details, settings)?,
        Method::BestFit | Method::Ealp => table::allocate(&block, &shares, fills, settings)?,
    };
    block
        .accounts
        .sort_unstable_by(|a, b| a.account.cmp(&b.account));
    Ok(block)
}

/// An account's allocation, with the totals of its legs.
pub fn holding(account: Id, mut legs: Vec<Leg>, average_decimals: u32) -> AccountAllocation {
    columns::sort(&mut legs);
    // A fill can reach an account through more than one column.
    legs.dedup_by(|later, first| {
        let same = later.exec_id == first.exec_id;
        if same {
            first.quantity += later.quantity;
        }
        same
    });
    let quantity: Quantity = legs.iter().map(|leg| leg.quantity).sum();
    let notional: Amount = legs.iter().map(|leg| leg.price * leg.quantity).sum();
    AccountAllocation {
        account,
        quantity,
        notional,
        average_price: notional.average(quantity, average_decimals),
        legs,
        residual_cash: None,
    }
}
