//! Whether the money of a published allocation agrees with its quantities, and with itself.

use super::{AuditFailure, UNREADABLE, number};
use crate::allocation::split_charge;
use crate::model::{Amount, ChargeAmount, Digest, Digester, Money, PrincipalFactor, Quantity};
use crate::output::reading;
use crate::schema::pb;

/// Returns a digest of the block's money. The quantities and notionals have been checked.
pub fn check(allocation: &pb::Allocation) -> Result<Digest, AuditFailure> {
    let factor = optional(&allocation.principal_factor)?.map(PrincipalFactor::new);
    let scaled = |text: &str| {
        Ok::<_, AuditFailure>(
            factor
                .zip(optional(text)?)
                .and_then(|(factor, it)| factor.times(it)),
        )
    };
    // Returns the charges, once the figures of the block or of one account agree.
    let own = |notional: &str, principal: &str, charges: &[pb::ChargeAmount], net: &str| {
        let (principal, charges) = (
            optional(principal)?,
            reading::charges(charges).map_err(|_| UNREADABLE)?,
        );
        if principal != scaled(notional)?
            || (principal.is_none() && (factor.is_some() || !charges.is_empty()))
        {
            return Err("a principal is not its notional times the factor");
        }
        let side = reading::side(allocation);
        if optional(net)?
            != principal.and_then(|it| Money::net_of(it, &charges, side, &allocation.currency))
        {
            return Err("a net amount is not its principal and its charges");
        }
        Ok(charges)
    };

    let totals = own(
        &allocation.notional,
        &allocation.principal,
        &allocation.charges,
        &allocation.net_money,
    )?;
    let (mut quantities, mut shares) = (Vec::new(), Vec::new());
    for account in &allocation.accounts {
        if optional(&account.residual_money)? != scaled(&account.residual_cash)? {
            return Err("an account's residual money is not its residual cash times the factor");
        }
        quantities.push(number(&account.quantity)?);
        shares.push(own(
            &account.notional,
            &account.principal,
            &account.charges,
            &account.net_money,
        )?);
    }
    check_charges(&totals, &quantities, &shares)?;

    let mut digester = Digester::default();
    digester
        .text(&allocation.principal)
        .text(&allocation.net_money);
    for charge in &allocation.charges {
        digester
            .text(&charge.kind)
            .text(&charge.currency)
            .text(&charge.amount);
    }
    Ok(digester.finish())
}

/// A split that is asked to keep the accounts' shares does so only if they are a fair one.
fn check_charges(
    totals: &[ChargeAmount],
    quantities: &[Quantity],
    shares: &[Vec<ChargeAmount>],
) -> Result<(), AuditFailure> {
    const UNFAIR: AuditFailure = "its accounts' charges are not the block's, split by quantity";
    let is_empty = quantities.iter().all(|it| it.is_zero());
    if shares.iter().any(|own| own.len() != totals.len()) || (is_empty && !totals.is_empty()) {
        return Err(UNFAIR);
    }
    for (kind, total) in totals.iter().enumerate() {
        let fair = split_charge(total, quantities, |at| Some(shares[at][kind].amount));
        let is_fair = |(own, amount): (&Vec<ChargeAmount>, Amount)| {
            own[kind]
                == ChargeAmount {
                    amount,
                    ..total.clone()
                }
        };
        if !shares.iter().zip(fair).all(is_fair) {
            return Err(UNFAIR);
        }
    }
    Ok(())
}

fn optional(text: &str) -> Result<Option<Amount>, AuditFailure> {
    reading::optional_amount(text).map_err(|_| UNREADABLE)
}
