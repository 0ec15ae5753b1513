//! The checks of an order's details.

use super::field::{above_zero, invalid, number, optional, optional_id, quote};
use crate::model::{Details, PriceType, PutOrCall, Rejection, Side};
use crate::schema::pb;

pub fn details(sent: &pb::Details) -> Result<Details, Rejection> {
    let pb::Details {
        symbol,
        side: side_code,
        currency,
        block_account,
        multiplier,
        security_id,
        security_id_source,
        security_type,
        description,
        maturity,
        strike,
        put_or_call,
        price_type,
        settlement_date,
    } = sent;
    let unknown =
        |field, code, choices| invalid(format!("details.{field} {code} is unknown; use {choices}"));
    Ok(Details {
        symbol: optional_id(&"details.symbol", symbol)?,
        side: side(*side_code)
            .map_err(|_| unknown("side", side_code, "buy, sell or sell-short"))?,
        currency: optional_id(&"details.currency", currency)?,
        block_account: optional_id(&"details.block_account", block_account)?,
        multiplier: optional(&"details.multiplier", multiplier, above_zero)?,
        security_id: optional_id(&"details.security_id", security_id)?,
        security_id_source: optional_id(&"details.security_id_source", security_id_source)?,
        security_type: optional_id(&"details.security_type", security_type)?,
        description: optional_id(&"details.description", description)?,
        maturity: optional_id(&"details.maturity", maturity)?,
        strike: optional(&"details.strike", strike, number)?,
        put_or_call: match pb::PutOrCall::try_from(*put_or_call) {
            Ok(pb::PutOrCall::Unspecified) => None,
            Ok(pb::PutOrCall::Put) => Some(PutOrCall::Put),
            Ok(pb::PutOrCall::Call) => Some(PutOrCall::Call),
            Err(_) => return Err(unknown("put_or_call", put_or_call, "put or call")),
        },
        price_type: match pb::PriceType::try_from(*price_type) {
            Ok(pb::PriceType::Unspecified) => None,
            Ok(pb::PriceType::PerUnit) => Some(PriceType::PerUnit),
            Ok(pb::PriceType::PercentOfPar) => Some(PriceType::PercentOfPar),
            Err(_) => {
                return Err(unknown(
                    "price_type",
                    price_type,
                    "per-unit or percent-of-par",
                ));
            }
        },
        settlement_date: optional(
            &"details.settlement_date",
            settlement_date,
            |field, text| {
                text.parse()
                    .map_err(|fault| invalid(format!("{field} {} {fault}", quote(text))))
            },
        )?,
    })
}

pub fn side(code: i32) -> Result<Option<Side>, Rejection> {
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
