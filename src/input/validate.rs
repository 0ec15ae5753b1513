//! The checks that make an event of the schema into an event of the model.

use std::collections::hash_map::Entry;
use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use foldhash::HashMap;

use super::pb;
use crate::model::{
    Basis, Completed, Correction, Event, Fill, Id, Instruction, Method, NumberError, OrderKey,
    Quantity, Reason, Rejection, Share, Side, TradeEvent, limits,
};

/// Checks every field. A refusal names the order and the field.
pub fn validate(event: pb::TradeEvent) -> Result<TradeEvent, Rejection> {
    let key = order_key(&event.order_id, &event.trade_date, &event.source)?;
    let checked = optional_id(&"event_id", &event.event_id)
        .and_then(|event_id| Ok((event_id, body(event.event)?)));
    match checked {
        Ok((event_id, event)) => Ok(TradeEvent {
            key,
            event_id,
            event,
        }),
        Err(rejection) => Err(rejection.of(&key)),
    }
}

pub fn order_key(order_id: &str, trade_date: &str, source: &str) -> Result<OrderKey, Rejection> {
    let mut key = OrderKey {
        order_id: id(&"order_id", order_id)?,
        ..OrderKey::default()
    };
    key.source = optional_id(&"source", source).map_err(|rejection| rejection.of(&key))?;
    if !trade_date.is_empty() {
        let refuse = |fault| invalid(format!("trade_date {} {fault}", quote(trade_date))).of(&key);
        key.trade_date = Some(trade_date.parse().map_err(refuse)?);
    }
    Ok(key)
}

pub fn body(event: Option<pb::trade_event::Event>) -> Result<Event, Rejection> {
    use pb::trade_event::Event as Sent;
    Ok(match event {
        Some(Sent::Fill(sent)) => {
            Event::Fill(fill(&"fill", &sent.exec_id, &sent.price, &sent.quantity)?)
        }
        Some(Sent::Instruction(sent)) => Event::Instruction(instruction(&sent)?),
        Some(Sent::Completed(sent)) => Event::Completed(completed(&sent)?),
        Some(Sent::Correction(sent)) => Event::Correction(correction(&sent)?),
        Some(Sent::Bust(sent)) => Event::Bust {
            ref_exec_id: id(&"bust.ref_exec_id", &sent.ref_exec_id)?,
        },
        None => {
            return Err(invalid(
                "the event is empty; give it one of fill, instruction, completed, correction or bust",
            ));
        }
    })
}

pub(super) fn fill(
    field: &dyn Display,
    exec_id: &str,
    price: &str,
    size: &str,
) -> Result<Fill, Rejection> {
    Ok(Fill {
        exec_id: id(&format_args!("{field}.exec_id"), exec_id)?,
        price: number(&format_args!("{field}.price"), price)?,
        quantity: above_zero(&format_args!("{field}.quantity"), size)?,
    })
}

fn correction(sent: &pb::Correction) -> Result<Correction, Rejection> {
    let ref_exec_id = id(&"correction.ref_exec_id", &sent.ref_exec_id)?;
    let fill = fill(&"correction", &sent.exec_id, &sent.price, &sent.quantity)?;
    if fill.exec_id == ref_exec_id {
        return Err(invalid(format!(
            "correction.exec_id {ref_exec_id:?} is its own ref_exec_id; give the correction a new id"
        )));
    }
    Ok(Correction { ref_exec_id, fill })
}

fn completed(sent: &pb::Completed) -> Result<Completed, Rejection> {
    let fills = distinct_fills(&sent.fills)?;
    let own_total = total("completed.fills", fills.iter().map(|fill| fill.quantity))?;
    let filled_quantity = match sent.filled_quantity.as_str() {
        "" if !fills.is_empty() => own_total,
        // An absent quantity read as zero would cancel a standing allocation on a guess.
        "" => {
            return Err(invalid(
                "completed has neither filled_quantity nor fills; if nothing traded, send filled_quantity \"0\"",
            ));
        }
        text => number(&"completed.filled_quantity", text)?,
    };
    Ok(Completed {
        filled_quantity,
        spans_days: sent.spans_days,
        fills,
        instruction: sent.instruction.as_ref().map(instruction).transpose()?,
    })
}

fn distinct_fills(sent: &[pb::Fill]) -> Result<Vec<Fill>, Rejection> {
    at_most("completed.fills", sent.len(), limits::FILLS)?;
    let mut fills: Vec<Fill> = Vec::with_capacity(sent.len());
    let mut places = HashMap::default();
    for (at, sent) in sent.iter().enumerate() {
        let field = format_args!("completed.fills[{at}]");
        let fill = fill(&field, &sent.exec_id, &sent.price, &sent.quantity)?;
        match places.entry(sent.exec_id.as_str()) {
            Entry::Vacant(place) => {
                place.insert(fills.len());
                fills.push(fill);
            }
            Entry::Occupied(place) if fills[*place.get()] == fill => {}
            Entry::Occupied(_) => {
                return Err(Reason::ConflictingDuplicate.because(format!(
                    "{field} repeats exec_id {:?} with another price or quantity; give each fill its own id",
                    fill.exec_id
                )));
            }
        }
    }
    Ok(fills)
}

fn instruction(sent: &pb::Instruction) -> Result<Arc<Instruction>, Rejection> {
    let (basis, accounts) = shares(&sent.accounts)?;
    let residual_account = optional_id(&"instruction.residual_account", &sent.residual_account)?;
    Ok(Arc::new(Instruction {
        symbol: optional_id(&"instruction.symbol", &sent.symbol)?,
        side: side(sent.side)?,
        currency: optional_id(&"instruction.currency", &sent.currency)?,
        trade_unit: match sent.trade_unit.as_str() {
            "" => None,
            text => Some(above_zero(&"instruction.trade_unit", text)?),
        },
        basis,
        accounts,
        method: method(sent.method)?,
        minimum_quantity: match sent.minimum_quantity.as_str() {
            "" => Quantity::ZERO,
            text => number(&"instruction.minimum_quantity", text)?,
        },
        residual_account: (!residual_account.is_empty()).then_some(residual_account),
    }))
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

pub(super) fn side(code: i32) -> Result<Option<Side>, Rejection> {
    match pb::Side::try_from(code) {
        Ok(pb::Side::Unspecified) => Ok(None),
        Ok(pb::Side::Buy) => Ok(Some(Side::Buy)),
        Ok(pb::Side::Sell) => Ok(Some(Side::Sell)),
        Ok(pb::Side::SellShort) => Ok(Some(Side::SellShort)),
        Err(_) => Err(invalid(format!(
            "instruction.side {code} is unknown; use SIDE_BUY, SIDE_SELL or SIDE_SELL_SHORT"
        ))),
    }
}

fn method(code: i32) -> Result<Option<Method>, Rejection> {
    match pb::Method::try_from(code) {
        Ok(pb::Method::Unspecified) => Ok(None),
        Ok(pb::Method::BestFit) => Ok(Some(Method::BestFit)),
        Ok(pb::Method::Ealp) => Ok(Some(Method::Ealp)),
        Ok(pb::Method::AveragePrice) => Ok(Some(Method::AveragePrice)),
        Err(_) => Err(invalid(format!(
            "instruction.method {code} is unknown; use METHOD_BEST_FIT, METHOD_EALP or METHOD_AVERAGE_PRICE"
        ))),
    }
}

fn id(field: &dyn Display, text: &str) -> Result<Id, Rejection> {
    if text.trim_start().is_empty() {
        return Err(invalid(format!("{field} is missing; fill it in")));
    }
    optional_id(field, text)
}

pub(super) fn optional_id(field: &dyn Display, text: &str) -> Result<Id, Rejection> {
    if text.len() > limits::ID_BYTES {
        return Err(Reason::LimitExceeded.because(format!(
            "{field} has {} bytes, past the limit of {} for an id; shorten it",
            text.len(),
            limits::ID_BYTES
        )));
    }
    Ok(text.into())
}

pub(super) fn number<T: FromStr<Err = NumberError>>(
    field: &dyn Display,
    text: &str,
) -> Result<T, Rejection> {
    text.parse().map_err(|error| {
        let reason = match error {
            NumberError::Empty => return invalid(format!("{field} is missing; fill it in")),
            NumberError::NotANumber | NumberError::Negative => Reason::Invalid,
            _ => Reason::LimitExceeded,
        };
        let text = quote(text);
        reason.because(format!(
            "{field} {text} {error}; correct it and send it again"
        ))
    })
}

fn above_zero(field: &dyn Display, text: &str) -> Result<Quantity, Rejection> {
    match number(field, text)? {
        Quantity::ZERO => Err(invalid(format!("{field} is 0; it must be above zero"))),
        quantity => Ok(quantity),
    }
}

pub(super) fn total(
    field: &str,
    parts: impl Iterator<Item = Quantity>,
) -> Result<Quantity, Rejection> {
    Quantity::total(parts).ok_or_else(|| {
        let detail = format!("{field} add up past the limit of 10^20; split the order");
        Reason::LimitExceeded.because(detail)
    })
}

fn at_most(field: &str, count: usize, limit: usize) -> Result<(), Rejection> {
    if count > limit {
        let detail = format!("{field} has {count}, past the limit of {limit}; split the order");
        return Err(Reason::LimitExceeded.because(detail));
    }
    Ok(())
}

fn invalid(detail: impl Into<String>) -> Rejection {
    Reason::Invalid.because(detail)
}

/// Shows the start of a user's text, with control characters escaped.
pub(super) fn quote(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Names the order in a refusal, if `event` says which it is.
pub(super) fn of_order(rejection: Rejection, event: &pb::TradeEvent) -> Rejection {
    match order_key(&event.order_id, &event.trade_date, &event.source) {
        Ok(key) => rejection.of(&key),
        Err(_) => rejection,
    }
}
