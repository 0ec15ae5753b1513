//! The trades in an ExecutionReport.

use super::message::Message;
use super::{Result, charges, details, tag};
use crate::model::{Fill, Price, Quantity, Reason, Stated};
use crate::schema::pb;

/// The fills in a report: none if its quantity is zero, and several if it lists several prices.
pub fn read(message: &Message, exec_id: impl FnOnce() -> Result<String>) -> Result<Vec<pb::Fill>> {
    let quantity: Option<Quantity> = message.number(tag::LAST_QTY)?;
    let has_own_figures = quantity.is_some() && message.first(tag::LAST_PX).is_some();
    let has_several_prices = message.get(tag::FILL_PX).is_err();
    let is_listed =
        has_several_prices || (!has_own_figures && message.first(tag::FILL_PX).is_some());
    let mut fills = match quantity {
        _ if is_listed => listed(message, &exec_id()?, quantity)?,
        None => return Err(tag::LAST_QTY.missing()),
        Some(Quantity::ZERO) => return Ok(Vec::new()),
        Some(quantity) => {
            let price = details::price(message, message)?.ok_or_else(|| tag::LAST_PX.missing())?;
            vec![fill(exec_id()?, price, quantity)]
        }
    };
    // An amount is for the whole report, and a rate for each of its fills.
    let mut charges = charges::read_above_zero(message)?;
    for fill in &mut fills {
        fill.charges.clone_from(&charges);
        charges.retain(|charge| charge.basis() != pb::ChargeBasis::Unspecified);
    }
    if let [only] = &mut fills[..] {
        state_amounts(message, only);
    }
    Ok(fills)
}

/// Gives a fill the amounts of its report, where those can be compared with its own.
fn state_amounts(message: &Message, fill: &mut pb::Fill) {
    // In foreign exchange they may be in either currency.
    let kind = message.first(tag::SECURITY_TYPE).unwrap_or_default();
    if kind == "FOR" || kind.starts_with("FX") {
        return;
    }
    fill.gross_amount = stated(message, tag::GROSS_TRADE_AMT);
    if stated(message, tag::ACCRUED_INTEREST_AMT).is_empty() {
        fill.net_amount = stated(message, tag::NET_MONEY);
    }
}

/// A figure that is only compared, and so costs nobody a fill. Senders write 0 before they know it.
pub fn stated(message: &Message, tag: tag::Tag) -> String {
    let figure = message.first(tag).and_then(|it| it.parse::<Stated>().ok());
    let known = figure.filter(|it| !it.is_zero());
    known.map(|it| it.to_string()).unwrap_or_default()
}

/// The FillsGrp, whose ids need be unique only within their report.
fn listed(message: &Message, exec_id: &str, stated: Option<Quantity>) -> Result<Vec<pb::Fill>> {
    let (mut fills, mut quantities) = (Vec::new(), Vec::new());
    let entries = message.loose_entries(&[tag::FILL_EXEC_ID, tag::FILL_PX, tag::FILL_QTY]);
    for (entry, place) in entries.iter().zip(1u32..) {
        let own_id = entry
            .first(tag::FILL_EXEC_ID)
            .unwrap_or_else(|| place.to_string().into());
        let price = entry
            .number(tag::FILL_PX)?
            .ok_or_else(|| tag::FILL_PX.missing())?;
        let quantity = entry
            .number(tag::FILL_QTY)?
            .ok_or_else(|| tag::FILL_QTY.missing())?;
        fills.push(fill(
            format!("{exec_id}{}{own_id}", Fill::PART),
            price,
            quantity,
        ));
        quantities.push(quantity);
    }
    match stated {
        Some(stated) if Quantity::total(quantities) != Some(stated) => Err(Reason::Invalid
            .because(format!(
                "the values of {} do not add up to {} {stated}; correct the one or the other",
                tag::FILL_QTY,
                tag::LAST_QTY
            ))),
        _ => Ok(fills),
    }
}

/// The exec ids of the fills that a bust takes back: those that it lists, or else its ExecRefID.
pub fn busted(message: &Message) -> Result<Vec<String>> {
    let ref_exec_id = message.require(tag::EXEC_REF_ID)?;
    if message.get(tag::FILL_PX).is_ok() {
        return Ok(vec![ref_exec_id.into()]);
    }
    Ok(listed(message, &ref_exec_id, None)?
        .into_iter()
        .map(|fill| fill.exec_id)
        .collect())
}

fn fill(exec_id: String, price: Price, quantity: Quantity) -> pb::Fill {
    pb::Fill {
        exec_id,
        price: price.to_string(),
        quantity: quantity.to_string(),
        ..Default::default()
    }
}
