//! The checks of instructions and schemes.

use std::sync::Arc;

use super::details::side;
use super::field::{above_zero, at_most, id, invalid, number, optional, optional_id, total};
use super::trades::{charges, distinct_fills};
use crate::model::{Basis, Instruction, Method, Rejection, Scheme, Share, limits};
use crate::schema::pb;

pub fn instruction(sent: &pb::Instruction) -> Result<Arc<Instruction>, Rejection> {
    let (basis, accounts) = shares(&sent.accounts)?;
    let residual_account = optional_id(&"instruction.residual_account", &sent.residual_account)?;
    at_most(
        "instruction.other_orders",
        sent.other_orders.len(),
        limits::BLOCK_ORDERS,
    )?;
    let instruction = Instruction {
        symbol: optional_id(&"instruction.symbol", &sent.symbol)?,
        side: side(sent.side)?,
        currency: optional_id(&"instruction.currency", &sent.currency)?,
        trade_unit: optional(&"instruction.trade_unit", &sent.trade_unit, above_zero)?,
        basis,
        accounts,
        method: method(sent.method)?,
        minimum_quantity: optional(
            &"instruction.minimum_quantity",
            &sent.minimum_quantity,
            number,
        )?
        .unwrap_or_default(),
        residual_account: (!residual_account.is_empty()).then_some(residual_account),
        details: None,
        charges: charges(&"instruction", &sent.charges)?,
        pre_trade: sent.pre_trade,
        instruction_id: optional_id(&"instruction.instruction_id", &sent.instruction_id)?,
        replaces: optional_id(&"instruction.replaces", &sent.replaces)?,
        block_quantity: optional(&"instruction.block_quantity", &sent.block_quantity, number)?
            .unwrap_or_default(),
        average_price: optional(&"instruction.average_price", &sent.average_price, number)?,
        fragment: sent.fragment,
        other_orders: (sent.other_orders.iter())
            .map(|it| id(&"an id in instruction.other_orders", it))
            .collect::<Result<_, _>>()?,
        executions: distinct_fills("instruction.executions", &sent.executions)?,
        version_number: optional(&"instruction.version_number", &sent.version_number, number)?
            .unwrap_or_default(),
    };
    check_block(&instruction)?;
    Ok(Arc::new(instruction))
}

fn check_block(it: &Instruction) -> Result<(), Rejection> {
    let executed = total(
        "instruction.executions",
        it.executions.iter().map(|it| it.quantity),
    )?;
    if !executed.is_zero() && executed != it.block_quantity {
        return Err(invalid(format!(
            "instruction.executions add up to {executed}, but its block_quantity is {}; list them all, or none",
            it.block_quantity
        )));
    }
    if it.fragment && (it.block_quantity.is_zero() || it.basis == Basis::Weight) {
        return Err(invalid(
            "an instruction in fragments needs quantities, and the block_quantity that they add up to; give both",
        ));
    }
    if it.pre_trade && (it.fragment || !it.other_orders.is_empty()) {
        return Err(invalid(
            "a pre_trade instruction is whole and of one order; leave out fragment and other_orders",
        ));
    }
    Ok(())
}

pub fn scheme(sent: &pb::Scheme) -> Result<Arc<Scheme>, Rejection> {
    let pb::Scheme {
        name,
        accounts,
        trade_unit,
        method,
        minimum_quantity,
        residual_account,
    } = sent.clone();
    let name = id(&"scheme.name", &name)?;
    let standing = pb::Instruction {
        accounts,
        trade_unit,
        method,
        minimum_quantity,
        residual_account,
        ..pb::Instruction::default()
    };
    let instruction = instruction(&standing).map_err(|it| {
        it.reason.because(format!(
            "scheme {name:?}: {}",
            it.detail.replacen("instruction.", "", 1)
        ))
    })?;
    Ok(Arc::new(Scheme { name, instruction }))
}

fn shares(sent: &[pb::AccountShare]) -> Result<(Basis, Vec<Share>), Rejection> {
    const FIELD: &str = "instruction.accounts";
    at_most(FIELD, sent.len(), limits::ACCOUNTS)?;
    let (basis, size_name) = match sent.first() {
        Some(first) if !first.weight.is_empty() => (Basis::Weight, "weight"),
        _ => (Basis::Quantity, "quantity"),
    };
    let mut shares = Vec::with_capacity(sent.len());
    for (at, sent) in sent.iter().enumerate() {
        let (size, other) = match basis {
            Basis::Quantity => (&sent.quantity, &sent.weight),
            Basis::Weight => (&sent.weight, &sent.quantity),
        };
        if !other.is_empty() {
            return Err(invalid(format!(
                "{FIELD}[{at}] mixes quantities and weights; give every account one or the other"
            )));
        }
        shares.push(Share {
            account: id(&format_args!("{FIELD}[{at}].account"), &sent.account)?,
            size: number(&format_args!("{FIELD}[{at}].{size_name}"), size)?,
        });
    }
    shares.sort_unstable_by(|a, b| a.account.cmp(&b.account));
    if let Some([twice, _]) = shares.array_windows().find(|[a, b]| a.account == b.account) {
        return Err(invalid(format!(
            "{FIELD} lists {:?} twice; list each account once",
            twice.account
        )));
    }
    if total(FIELD, shares.iter().map(|share| share.size))?.is_zero() {
        return Err(invalid(format!(
            "{FIELD} asks for nothing; list an account with a quantity or weight above zero"
        )));
    }
    Ok((basis, shares))
}

fn method(code: i32) -> Result<Option<Method>, Rejection> {
    match pb::Method::try_from(code) {
        Ok(pb::Method::Unspecified) => Ok(None),
        Ok(pb::Method::BestFit) => Ok(Some(Method::BestFit)),
        Ok(pb::Method::Ealp) => Ok(Some(Method::Ealp)),
        Ok(pb::Method::AveragePrice) => Ok(Some(Method::AveragePrice)),
        Ok(pb::Method::HighLow) => Ok(Some(Method::HighLow)),
        Ok(pb::Method::Rotation) => Ok(Some(Method::Rotation)),
        Ok(pb::Method::Random) => Ok(Some(Method::Random)),
        Err(_) => Err(invalid(format!(
            "instruction.method {code} is unknown; use METHOD_BEST_FIT, METHOD_EALP, METHOD_AVERAGE_PRICE, METHOD_HIGH_LOW, METHOD_ROTATION or METHOD_RANDOM"
        ))),
    }
}
