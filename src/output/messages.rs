//! Allocations and exceptions as messages of the schema.

use super::events::{details_message, method, optional, side, text};
use crate::model::{
    AccountAllocation, AccountChange, Action, Allocation, Amount, Leg, Money, OrderException,
    Reason,
};
use crate::schema::pb;

/// The whole allocation, as one part.
pub fn allocation_message(allocation: &Allocation) -> pb::Allocation {
    pb::Allocation {
        accounts: allocation.block.accounts.iter().map(account).collect(),
        ..allocation_heading(allocation)
    }
}

/// All but the accounts.
pub(super) fn allocation_heading(allocation: &Allocation) -> pb::Allocation {
    let Allocation {
        key,
        revision,
        rules: _,
        details,
        scheme,
        block,
    } = allocation;
    let money = block.money.as_deref();
    let stands = !block.accounts.is_empty();
    let action = match allocation.action() {
        Action::New => pb::Action::New,
        Action::Replace => pb::Action::Replace,
        Action::Cancel => pb::Action::Cancel,
    };
    pb::Allocation {
        allocation_id: key.allocation_id(*revision),
        order_id: key.order_id.as_str().into(),
        trade_date: key.trade_date_text(),
        source: key.source.as_str().into(),
        revision: *revision,
        action: action.into(),
        replaces: match revision {
            1 => String::new(),
            _ => key.allocation_id(revision - 1),
        },
        symbol: details.symbol.as_str().into(),
        side: side(details.side),
        currency: details.currency.as_str().into(),
        trade_unit: text(block.trade_unit.digits()),
        quantity: text(block.quantity.digits()),
        notional: text(block.notional.digits()),
        average_price: optional(stands.then(|| block.average_price.digits())),
        method: method(Some(block.method)),
        solver_version: block.solver_version,
        fairness: stands.then(|| pb::Fairness {
            price_spread: text(block.fairness.price_spread.digits()),
            dispersion: block.fairness.dispersion,
            lower_bound: block.fairness.lower_bound,
            proven_optimal: block.fairness.proven_optimal,
        }),
        accounts: Vec::new(),
        part: 1,
        parts: 1,
        details: details
            .is_more_than_instrument()
            .then(|| details_message(details)),
        scheme: scheme.as_str().into(),
        principal_factor: amount(block.principal_factor),
        principal: amount(money.map(|it| it.principal)),
        charges: charges(money),
        net_money: amount(money.and_then(|it| it.net)),
        removed_accounts: block.removed.iter().map(|it| it.as_str().into()).collect(),
    }
}

/// The exception as one part, without its events.
pub fn exception_message(exception: &OrderException) -> pb::OrderException {
    let key = &exception.key;
    pb::OrderException {
        exception_id: key.exception_id(exception.number),
        order_id: key.order_id.as_str().into(),
        trade_date: key.trade_date_text(),
        source: key.source.as_str().into(),
        reason: reason_code(exception.reason),
        detail: exception.detail.clone(),
        events: Vec::new(),
        part: 1,
        parts: 1,
    }
}

pub fn reason_code(reason: Reason) -> i32 {
    pb::Reason::from_str_name(reason.name())
        .expect("the schema has every reason")
        .into()
}

fn account(account: &AccountAllocation) -> pb::AccountAllocation {
    let leg = |leg: &Leg| pb::Leg {
        exec_id: leg.exec_id.as_str().into(),
        price: text(leg.price.digits()),
        quantity: text(leg.quantity.digits()),
    };
    let money = account.money.as_deref();
    pb::AccountAllocation {
        account: account.account.as_str().into(),
        quantity: text(account.quantity.digits()),
        notional: text(account.notional.digits()),
        average_price: text(account.average_price.digits()),
        legs: account.legs.iter().map(leg).collect(),
        residual_cash: amount(account.residual_cash),
        principal: amount(money.map(|it| it.principal)),
        charges: charges(money),
        net_money: amount(money.and_then(|it| it.net)),
        residual_money: amount(money.and_then(|it| it.residual)),
        change: change_code(account.change),
    }
}

pub(super) fn change_code(change: Option<AccountChange>) -> i32 {
    i32::from(match change {
        None => pb::AccountChange::Unspecified,
        Some(AccountChange::Unchanged) => pb::AccountChange::Unchanged,
        Some(AccountChange::Changed) => pb::AccountChange::Changed,
        Some(AccountChange::Added) => pb::AccountChange::Added,
    })
}

fn charges(money: Option<&Money>) -> Vec<pb::ChargeAmount> {
    let charges = money
        .iter()
        .flat_map(|it| &it.charges)
        .map(|it| pb::ChargeAmount {
            kind: it.kind.as_str().into(),
            amount: text(it.amount.digits()),
            currency: it.currency.as_str().into(),
        });
    charges.collect()
}

fn amount(amount: Option<Amount>) -> String {
    optional(amount.map(Amount::digits))
}

/// The schema's name for an enum's value. A newer writer's value is shown as its number.
pub(super) fn name<E: TryFrom<i32>>(
    code: i32,
    name_of: fn(&E) -> &'static str,
) -> std::borrow::Cow<'static, str> {
    match E::try_from(code) {
        _ if code == 0 => "".into(),
        Ok(known) => name_of(&known).into(),
        Err(_) => code.to_string().into(),
    }
}

/// `SIDE_SELL_SHORT` as `sell-short`.
pub(super) fn word(name: &str) -> String {
    let (_prefix, value) = name.split_once('_').unwrap_or(("", name));
    value.to_lowercase().replace('_', "-")
}

/// `unchanged`, `changed`, `added` or nothing.
pub(super) fn change_word(account: &pb::AccountAllocation) -> String {
    word(name(account.change, pb::AccountChange::as_str_name).trim_start_matches("ACCOUNT_"))
}

/// A charge's kind, and its currency if that is not the order's.
pub(super) fn charge_title(charge: &pb::ChargeAmount, of_order: &str) -> String {
    if charge.currency == of_order {
        charge.kind.clone()
    } else {
        format!("{} ({})", charge.kind, charge.currency)
    }
}
