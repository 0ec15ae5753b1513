//! What a FIX message says that its order trades.
//!
//! These fields describe a trade and do not make it. So a value that means nothing, such as a strike
//! of 0 on a share, is left out, and costs nobody a fill.

use super::message::{Message, cut};
use super::tag::{self, Tag};
use super::{Result, unsupported};
use crate::input::validate::quote;
use crate::model::{Price, Quantity, TradeDate, limits};
use crate::schema::pb;

/// The instrument and the side.
pub fn read(message: &Message) -> Result<pb::Details> {
    let text = |tag: Tag| {
        let value = message
            .first(tag)
            .filter(|it| it != "[N/A]" && it.len() < limits::ID_BYTES / 2);
        value.map(String::from).unwrap_or_default()
    };
    let (mut symbol, security_id) = (text(tag::SYMBOL), text(tag::SECURITY_ID));
    match &*text(tag::SYMBOL_SFX) {
        _ if symbol.is_empty() => symbol.clone_from(&security_id),
        "" => {}
        suffix => symbol.extend([".", suffix]),
    }
    let strike = text(tag::STRIKE_PRICE)
        .parse::<Price>()
        .ok()
        .filter(|it| *it != Price::default());
    let category = text(tag::CFI_CODE);
    let is_option = strike.is_some()
        || category.starts_with('O')
        || matches!(&*text(tag::SECURITY_TYPE), "OPT" | "OOF" | "OOP");
    Ok(pb::Details {
        symbol,
        side: side(message).unwrap_or_default().into(),
        currency: text(tag::CURRENCY),
        multiplier: multiplier(message),
        security_id_source: if security_id.is_empty() {
            String::new()
        } else {
            text(tag::SECURITY_ID_SOURCE)
        },
        security_id,
        security_type: text(tag::SECURITY_TYPE),
        description: text(tag::SECURITY_DESC),
        // A contract's month need not be that of its last day, so the month comes first.
        maturity: match (text(tag::MATURITY_MONTH_YEAR), text(tag::MATURITY_DAY)) {
            (month, _) if month.is_empty() => text(tag::MATURITY_DATE),
            (month, day) if month.len() == 6 && !day.is_empty() => format!("{month}{day:0>2}"),
            (month, _) => month,
        },
        strike: strike.map(|it| it.to_string()).unwrap_or_default(),
        put_or_call: i32::from(match (&*text(tag::PUT_OR_CALL), category.get(..2)) {
            ("0", _) | (_, Some("OP")) if is_option => pb::PutOrCall::Put,
            ("1", _) | (_, Some("OC")) if is_option => pb::PutOrCall::Call,
            _ => pb::PutOrCall::Unspecified,
        }),
        price_type: i32::from(match &*text(tag::PRICE_TYPE) {
            _ if message.first(tag::LAST_PAR_PX).is_some() => pb::PriceType::PercentOfPar,
            "1" => pb::PriceType::PercentOfPar,
            "2" => pb::PriceType::PerUnit,
            _ => pb::PriceType::Unspecified,
        }),
        block_account: String::new(),
        settlement_date: String::new(),
    })
}

/// The same, with what only a message about the trade itself has for certain.
pub fn read_with_terms(message: &Message) -> Result<pb::Details> {
    let settlement_date = message
        .first(tag::SETTL_DATE)
        .and_then(|it| it.parse::<TradeDate>().ok());
    let account = message
        .first(tag::ACCOUNT)
        .filter(|it| it.len() <= limits::ID_BYTES);
    Ok(pb::Details {
        block_account: account.map(String::from).unwrap_or_default(),
        settlement_date: settlement_date.map(|it| it.to_string()).unwrap_or_default(),
        ..read(message)?
    })
}

pub fn side(message: &Message) -> Result<pb::Side> {
    Ok(match message.get(tag::SIDE)?.as_deref() {
        // A spread that is traded "as defined" has a side for each leg.
        None | Some("B") => pb::Side::Unspecified,
        Some("1" | "3") => pb::Side::Buy,
        Some("2" | "4" | "H") => pb::Side::Sell,
        Some("5" | "6") => pb::Side::SellShort,
        Some(code) => {
            let what = format!("{} {}", tag::SIDE, quote(code));
            return Err(unsupported(&what, "send a buy, a sell or a short sale"));
        }
    })
}

/// ContractMultiplier, times the Factor of a bond that is partly paid back or linked to prices.
fn multiplier(message: &Message) -> String {
    let is = |tag, codes: &[&str]| message.first(tag).is_some_and(|it| codes.contains(&&*it));
    let read = |tag| {
        let value: Price = cut(&message.first(tag)?, Price::DECIMALS).parse().ok()?;
        (value > Price::default()).then_some(value)
    };
    // A bond's quantity in units is its face value already, whatever one bond's may be.
    let is_face_value = is(tag::QTY_TYPE, &["0"]) && is(tag::PRICE_TYPE, &["1"]);
    // For a derivative, the standard has both fields mean the value of a point.
    let is_derivative = is(tag::SECURITY_TYPE, &["FUT", "OPT", "OOF", "OOP", "FOP"])
        || message
            .first(tag::CFI_CODE)
            .is_some_and(|it| it.starts_with(['F', 'O']));
    let multiplier = read(tag::CONTRACT_MULTIPLIER).filter(|_| !is_face_value);
    match (multiplier, read(tag::FACTOR)) {
        (None, None) => String::new(),
        (Some(multiplier), Some(factor)) if !is_derivative => {
            let multiplier: Quantity = multiplier.to_string().parse().unwrap_or(Quantity::MAX);
            cut(&(factor * multiplier).to_string(), Quantity::DECIMALS).into()
        }
        (Some(one), _) | (None, Some(one)) => one.to_string(),
    }
}

/// The price of a trade in `message`, or of one entry of its executions.
pub fn price(trade: &Message, message: &Message) -> Result<Option<Price>> {
    if let Some(of_par) = trade.number(tag::LAST_PAR_PX)? {
        return Ok(Some(of_par));
    }
    match message.first(tag::PRICE_TYPE).as_deref() {
        // A discount, a premium, a spread or a yield times a quantity is no amount of money.
        Some(code @ ("4" | "5" | "6" | "7" | "8" | "9")) => {
            let what = format!("{} {code} without {}", tag::PRICE_TYPE, tag::LAST_PAR_PX);
            Err(unsupported(&what, "add the price as a percentage of par"))
        }
        _ => trade.number(tag::LAST_PX),
    }
}
