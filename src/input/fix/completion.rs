//! What an ExecutionReport says of the end of its order.

use super::message::Message;
use super::{Result, charges, tag};
use crate::model::{Quantity, Reason};
use crate::schema::pb::{self, trade_event::Event};

/// Whether it is an answer to a question, which may be about an order that the sender does not know.
pub fn is_status(message: &Message) -> bool {
    message.first(tag::EXEC_TYPE).as_deref() == Some("I")
        || message.first(tag::EXEC_TRANS_TYPE).as_deref() == Some("3")
}

/// Whether it has the charges of the whole order. FIX 4.2 says so in a done-for-day report's status.
pub fn is_calculated(message: &Message) -> bool {
    match message.first(tag::EXEC_TYPE).as_deref() {
        Some("B") => true,
        Some("3") => message.first(tag::ORD_STATUS).as_deref() == Some("B"),
        _ => false,
    }
}

/// Whether the order trades no more today.
pub fn is_over(message: &Message) -> Result<bool> {
    // An answer to a question need not say how much has traded, and is then of no use.
    if is_status(message) && message.first(tag::CUM_QTY).is_none() {
        return Ok(false);
    }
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

/// The completion, with the `last` fills and accounts that its report has. Sets `event_id`.
pub fn read(
    message: &Message,
    is_trade: bool,
    last: pb::Batch,
    event_id: &mut String,
) -> Result<Event> {
    let total: Option<Quantity> = message.number(tag::CUM_QTY)?;
    let total = total.ok_or_else(|| tag::CUM_QTY.missing())?;
    let status = message.get(tag::ORD_STATUS)?;
    if total.is_zero() && is_trade && status.as_deref().is_none_or(|it| it == "2") {
        return Err(Reason::Invalid.because(format!(
            "the report is of a trade that fills its order, but its {} is 0; give the quantities that traded",
            tag::CUM_QTY
        )));
    }
    let today = filled_today(message, total)?;
    let spans_days = match message.get(tag::TIME_IN_FORCE)?.as_deref() {
        // Good till cancel, and good till date.
        Some(code) => matches!(code, "1" | "6"),
        // Drop copies often leave it out, and then "done for day" is the only sign.
        None => status.as_deref() == Some("3"),
    };
    let charges = if is_calculated(message) {
        charges::read(message)?
    } else {
        Vec::new()
    };
    // The ExecID tells a resend from an order that is filled again after a bust. The quantity is
    // for engines that give one ExecID, such as 0, to every report that is not a trade.
    *event_id = format!("{}/{total}", message.get(tag::EXEC_ID)?.unwrap_or_default());
    if is_status(message) || !charges.is_empty() {
        let tags = [
            tag::ORD_STATUS,
            tag::TIME_IN_FORCE,
            tag::DAY_CUM_QTY,
            tag::COMMISSION,
            tag::MISC_FEE_AMT,
        ];
        *event_id += &format!("/{:016x}", message.digest(&tags));
    }
    Ok(Event::Completed(pb::Completed {
        filled_quantity: today.unwrap_or(total).to_string(),
        fills: last.fills,
        instruction: last.instruction,
        spans_days: today.is_none() && spans_days,
        charges,
    }))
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
