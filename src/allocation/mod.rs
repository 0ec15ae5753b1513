//! Fills, an instruction and the previous booking make an allocation.
//!
//! 1. [`shares`] decides how many trade units each account gets.
//! 2. [`columns`] turns the fills into the columns of the problem table.
//! 3. [`table`] has the solver or [`turns`] fill that table, and cuts the fills into legs to match.
//! 4. [`fewest`] puts in its place one that changes fewer accounts, if the settings ask for that.
//! 5. [`money`] works out what each account pays, and [`changes`] marks what is new to it.
//!
//! [`average_price`] takes the place of steps 2 to 4 for the method of that name.

mod average_price;
mod changes;
mod charges;
mod columns;
mod draws;
mod fairness;
mod fewest;
mod money;
mod pro_rata;
mod settings;
mod shares;
mod table;
#[cfg(test)]
mod tests;
mod turns;
mod unbiased;

pub use charges::split_charge;
pub use charges::{is_sub_unit, minor_unit};
pub use money::stated_factor;
pub use settings::{AllocationSettings, Amendments, OddLots, OnMismatch, Rounding};

use crate::model::{
    AccountAllocation, Allocation, Amount, Block, Details, Fill, Id, Instruction, Leg, Method,
    OrderKey, Quantity, Rejection,
};
use shares::Shares;
use table::Table;

/// One order, ready to be allocated.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub key: &'a OrderKey,
    pub details: &'a Details,
    pub instruction: &'a Instruction,
    /// Their order does not matter.
    pub fills: &'a [Fill],
    /// The order's standing revision, if it has one.
    pub previous: Option<&'a Allocation>,
}

/// Shares the fills among the instruction's accounts.
pub fn allocate(request: Request, settings: &AllocationSettings) -> Result<Block, Rejection> {
    let Request {
        details,
        instruction,
        fills,
        previous,
        ..
    } = request;
    let mut block = Block {
        method: instruction.method.unwrap_or(settings.method),
        solver_version: settings.solver_version,
        trade_unit: settings.trade_unit_of(instruction, &details.symbol),
        quantity: fills.iter().map(|fill| fill.quantity).sum(),
        notional: fills.iter().map(|fill| fill.price * fill.quantity).sum(),
        follows_cancel: previous.is_some_and(|it| it.block.accounts.is_empty()),
        ..Block::default()
    };
    if !fills.is_empty() {
        share(&mut block, request, settings)?;
        money::add(&mut block, request, settings)?;
    }
    if let (Some(previous), Amendments::Fewest) = (previous, settings.amendments) {
        changes::mark(&mut block, details, previous);
    }
    Ok(block)
}

/// Gives a block that has its totals its average and its accounts.
fn share(
    block: &mut Block,
    request: Request,
    settings: &AllocationSettings,
) -> Result<(), Rejection> {
    let decimals = settings.average_decimals;
    block.average_price = block.notional.average(block.quantity, decimals);
    let shares = Shares::new(request, block, settings.rounding)?;
    (block.accounts, block.fairness) = if block.method == Method::AveragePrice {
        average_price::allocate(request, block, &shares, settings)?
    } else {
        let mut table = Table::fill(request, block, &shares.rows, settings)?;
        // The other methods are promises about who gets which price, and hold for every revision.
        if settings.amendments == Amendments::Fewest
            && matches!(block.method, Method::BestFit | Method::Ealp)
        {
            table = fewest::revise(request, block, &shares, table, settings)?;
        }
        table.into_accounts(&shares, decimals)
    };
    block
        .accounts
        .sort_unstable_by(|a, b| a.account.cmp(&b.account));
    Ok(())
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
        ..AccountAllocation::default()
    }
}
