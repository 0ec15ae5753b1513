//! An ExecutionReport (35=8) as a fill, a bust, a correction or a completion.
//!
//! Sessions mix the codes of FIX 4.2 and 4.4 whatever they say they are, so both are always read.

use super::message::Message;
use super::{Body, Result, tag, unsupported};
use crate::input::validate::quote;
use crate::model::{Price, Quantity, Reason};
use crate::schema::pb::{self, trade_event::Event};

enum Report {
    Trade,
    Bust,
    Correction,
    /// The order's state has changed, and any LastQty is an echo of an earlier trade.
    State,
    /// An answer to a question or a refusal of a request, which changes nothing.
    Remark,
}

pub fn read(message: &Message) -> Result<Option<Body>> {
    // A spread is reported as a whole (3) and again leg by leg (2), under one order id.
    if message.get(tag::MULTI_LEG_REPORTING_TYPE)?.as_deref() == Some("2") {
        return Ok(None);
    }
    let ref_exec_id = || message.require(tag::EXEC_REF_ID).map(String::from);
    let bust = || ref_exec_id().map(|ref_exec_id| Event::Bust(pb::Bust { ref_exec_id }));
    let event = match report(message)? {
        Report::Remark => None,
        Report::Bust => Some(bust()?),
        Report::Correction => Some(match fill(message)? {
            None => bust()?,
            Some(fill) => Event::Correction(pb::Correction {
                exec_id: fill.exec_id,
                ref_exec_id: ref_exec_id()?,
                price: fill.price,
                quantity: fill.quantity,
            }),
        }),
        Report::Trade if is_over(message)? => return completion(message, fill(message)?).map(Some),
        Report::State if is_over(message)? => return completion(message, None).map(Some),
        Report::Trade => fill(message)?.map(Event::Fill),
        Report::State => None,
    };
    Ok(event.map(|event| (event, String::new())))
}

fn report(message: &Message) -> Result<Report> {
    let unknown = |tag: tag::Tag, code: &str| {
        unsupported(
            &format!("{tag} {}", quote(code)),
            "send a standard trade report",
        )
    };
    match message.get(tag::EXEC_TRANS_TYPE)?.as_deref() {
        None | Some("0") => {}
        Some("1") => return Ok(Report::Bust),
        Some("2") => return Ok(Report::Correction),
        Some("3") => return Ok(Report::Remark),
        Some(code) => return Err(unknown(tag::EXEC_TRANS_TYPE, code)),
    }
    Ok(match &*message.require(tag::EXEC_TYPE)? {
        "1" | "2" | "F" => Report::Trade,
        "G" => Report::Correction,
        "H" => Report::Bust,
        "0" | "3" | "4" | "5" | "7" | "9" | "B" | "C" | "D" | "L" | "M" | "N" => Report::State,
        "6" | "8" | "A" | "E" | "I" => Report::Remark,
        code => return Err(unknown(tag::EXEC_TYPE, code)),
    })
}

/// Whether the order trades no more today.
fn is_over(message: &Message) -> Result<bool> {
    let status = message
        .get(tag::ORD_STATUS)?
        .or(message.get(tag::EXEC_TYPE)?);
    Ok(match status.as_deref() {
        // Filled, done for day, cancelled, calculated, expired.
        Some("2" | "3" | "4" | "B" | "C") => true,
        // A pending cancel or replace outranks "filled", also in the report of the last fill.
        Some("6" | "E") => message.number(tag::LEAVES_QTY)? == Some(Quantity::ZERO),
        _ => false,
    })
}

/// The trade in a report, unless its quantity is zero.
fn fill(message: &Message) -> Result<Option<pb::Fill>> {
    if message.get(tag::FILL_PX).is_err() {
        let what = format!("a report with several values of {}", tag::FILL_PX);
        return Err(unsupported(&what, "send a report for each price"));
    }
    let quantity: Option<Quantity> = message.number(tag::LAST_QTY)?;
    let quantity = quantity.ok_or_else(|| tag::LAST_QTY.missing())?;
    if quantity.is_zero() {
        return Ok(None);
    }
    let price: Option<Price> = message.number(tag::LAST_PX)?;
    Ok(Some(pb::Fill {
        exec_id: message.require(tag::EXEC_ID)?.into(),
        price: price.ok_or_else(|| tag::LAST_PX.missing())?.to_string(),
        quantity: quantity.to_string(),
    }))
}

fn completion(message: &Message, last_fill: Option<pb::Fill>) -> Result<Body> {
    let total: Option<Quantity> = message.number(tag::CUM_QTY)?;
    let total = total.ok_or_else(|| tag::CUM_QTY.missing())?;
    let today = filled_today(message, total)?;
    let spans_days = match message.get(tag::TIME_IN_FORCE)?.as_deref() {
        // Good till cancel, and good till date.
        Some(code) => matches!(code, "1" | "6"),
        // Drop copies often leave it out, and then "done for day" is the only sign.
        None => message.get(tag::ORD_STATUS)?.as_deref() == Some("3"),
    };
    let completed = pb::Completed {
        filled_quantity: today.unwrap_or(total).to_string(),
        fills: last_fill.into_iter().collect(),
        instruction: None,
        spans_days: today.is_none() && spans_days,
    };
    // The ExecID tells a resend from an order that is filled again after a bust. The quantity is
    // for engines that give one ExecID, such as 0, to every report that is not a trade.
    let exec_id = message.get(tag::EXEC_ID)?.unwrap_or_default();
    Ok((Event::Completed(completed), format!("{exec_id}/{total}")))
}

fn filled_today(message: &Message, total: Quantity) -> Result<Option<Quantity>> {
    if let Some(today) = message.number(tag::DAY_CUM_QTY)? {
        return Ok(Some(today));
    }
    let Some(left_this_morning) = message.number::<Quantity>(tag::DAY_ORDER_QTY)? else {
        return Ok(None);
    };
    let Some(ordered) = message.number::<Quantity>(tag::ORDER_QTY)? else {
        return Ok(None);
    };
    if left_this_morning > ordered || ordered - left_this_morning > total {
        return Err(Reason::Invalid.because(format!(
            "{} {left_this_morning} does not fit {} {ordered} and {} {total}; send {}",
            tag::DAY_ORDER_QTY,
            tag::ORDER_QTY,
            tag::CUM_QTY,
            tag::DAY_CUM_QTY
        )));
    }
    Ok(Some(total - (ordered - left_this_morning)))
}
