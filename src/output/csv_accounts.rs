//! Allocations as a sheet with one row for each account, whose columns of money can be summed.

use super::csv::{self, row};
use super::messages::{change_word, charge_title};
use super::reading;
use crate::model::Amount;
use crate::schema::pb;

/// The first of the other sheet's columns, up to `account`, come before these.
const SHARED: usize = 11;

const COLUMNS: [&str; 15] = [
    "change",
    "quantity",
    "average_price",
    "notional",
    "residual_cash",
    "principal",
    "commission",
    "fees",
    "net_money",
    "residual_money",
    "charges",
    "security_id",
    "settlement_date",
    "reason",
    "detail",
];

pub const WIDTH: usize = SHARED + COLUMNS.len();

pub fn header(out: &mut String) {
    row(out, &[&csv::COLUMNS[..SHARED], &COLUMNS]);
}

/// `it` is whole, since an account can be in two parts. `None` if a charge cannot be read.
pub fn allocation(out: &mut String, it: &pb::Allocation) -> Option<()> {
    let details = it.details.clone().unwrap_or_default();
    let end: [&str; 4] = [&details.security_id, &details.settlement_date, "", ""];
    let sums = it
        .accounts
        .iter()
        .map(|account| commission_and_fees(account, &it.currency));
    let sums: Vec<_> = sums.collect::<Option<_>>()?;
    csv::with_block(it, |block| {
        if it.accounts.is_empty() && it.removed_accounts.is_empty() {
            row(out, &[block, &[""; 12], &end]);
        }
        for (account, [commission, fees]) in it.accounts.iter().zip(&sums) {
            let charges = account
                .charges
                .iter()
                .map(|charge| (charge_title(charge, &it.currency), &charge.amount));
            let cells: [&str; 12] = [
                &account.account,
                &change_word(account),
                &account.quantity,
                &account.average_price,
                &account.notional,
                &account.residual_cash,
                &account.principal,
                commission,
                fees,
                &account.net_money,
                &account.residual_money,
                &csv::pairs(charges),
            ];
            row(out, &[block, &cells, &end]);
        }
        for account in &it.removed_accounts {
            row(out, &[block, &[account, "removed"], &[""; 10], &end]);
        }
    });
    Some(())
}

/// The commission and the sum of the other charges, in the order's currency.
fn commission_and_fees(account: &pb::AccountAllocation, currency: &str) -> Option<[String; 2]> {
    if account.principal.is_empty() {
        return Some(Default::default());
    }
    let mut sums = [Amount::ZERO; 2];
    for charge in reading::charges(&account.charges).ok()? {
        if charge.currency == currency {
            sums[usize::from(charge.kind != "commission")] += charge.amount;
        }
    }
    Some(sums.map(|sum| sum.to_string()))
}
