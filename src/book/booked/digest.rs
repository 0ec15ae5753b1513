//! The digest by which a revision is known to be the same as the last.

use crate::model::{Amount, Block, Details, Digest, Digester, Money};

/// Stands for everything that is booked, and not for how the solver came to it.
///
/// It is stored, so a block that the last release could have booked must keep its digest.
pub fn of_result(details: &Details, block: &Block) -> Digest {
    let mut digester = Digester::default();
    if !block.accounts.is_empty() {
        add_details(&mut digester, details);
    }
    for account in &block.accounts {
        let cash = account.residual_cash.unwrap_or_default();
        digester
            .text(&account.account)
            .number(account.quantity.atoms());
        add_amount(&mut digester, account.notional);
        add_amount(&mut digester, cash);
        digester.number(account.legs.len() as u128);
        for leg in &account.legs {
            digester.text(&leg.exec_id).number(leg.quantity.atoms());
        }
        if let Some(money) = &account.money {
            add_money(&mut digester, money);
        }
    }
    digester.finish()
}

fn add_details(digester: &mut Digester, details: &Details) {
    let known = if details.is_more_than_instrument() {
        usize::MAX
    } else {
        3
    };
    for (_, text) in details.texts().iter().take(known) {
        digester.text(text);
    }
}

/// The net money follows from these and the details.
fn add_money(digester: &mut Digester, money: &Money) {
    let Money {
        principal,
        charges,
        net: _,
        residual,
    } = money;
    add_amount(digester, *principal);
    add_amount(digester, residual.unwrap_or_default());
    digester.number(charges.len() as u128);
    for charge in charges {
        add_amount(
            digester.text(&charge.kind).text(&charge.currency),
            charge.amount,
        );
    }
}

fn add_amount(digester: &mut Digester, amount: Amount) {
    let (high, low) = amount.atoms().into_words();
    digester
        .number(high.cast_unsigned())
        .number(low.cast_unsigned());
}
