//! Which accounts a revision changes, and so which confirmations are to be sent again.

use crate::model::{AccountAllocation, AccountChange, Allocation, Block, Details};

/// Marks each of the block's accounts against the `previous` revision, and lists those removed.
pub fn mark(block: &mut Block, details: &Details, previous: &Allocation) {
    let names = previous.block.accounts.iter().map(|it| &it.account);
    block.removed = names
        .filter(|it| block.account(it).is_none())
        .cloned()
        .collect();
    let is_same_trade = *details == previous.details;
    for account in &mut block.accounts {
        account.change = Some(match previous.block.account(&account.account) {
            None => AccountChange::Added,
            Some(before) if is_same_trade && is_booked_alike(before, account) => {
                AccountChange::Unchanged
            }
            Some(_) => AccountChange::Changed,
        });
    }
}

fn is_booked_alike(before: &AccountAllocation, now: &AccountAllocation) -> bool {
    let AccountAllocation {
        account: _,
        quantity,
        notional,
        average_price: _,
        legs,
        residual_cash,
        money,
        change: _,
    } = before;
    (quantity, notional, legs) == (&now.quantity, &now.notional, &now.legs)
        && (residual_cash, money) == (&now.residual_cash, &now.money)
}
