//! An event in JSON.

mod object;
mod scan;

pub use scan::Scan;

use super::pb::{self, trade_event::Event};
use super::validate::of_order;
use crate::model::{Reason, Rejection};
use object::Object;

type Result<T> = std::result::Result<T, Rejection>;

/// Whether `bytes` begin as an object does, or an array of objects.
pub fn is_start(bytes: &[u8]) -> bool {
    let bytes = bytes.trim_ascii_start();
    let inner = bytes.strip_prefix(b"[").unwrap_or(bytes);
    let Some(members) = inner.trim_ascii_start().strip_prefix(b"{") else {
        return false;
    };
    matches!(members.trim_ascii_start(), [] | [b'"' | b'}', ..])
}

/// Reads one object, or an array that holds just one.
pub fn read(bytes: &[u8]) -> Result<pb::TradeEvent> {
    let object = Object::whole(bytes)?;
    let mut event = pb::TradeEvent {
        order_id: object.text("order_id")?,
        ..Default::default()
    };
    let mut read_rest = || {
        event.trade_date = object.text("trade_date")?;
        event.source = object.text("source")?;
        event.event_id = object.text("event_id")?;
        event.event = body(&object)?;
        Ok(())
    };
    match read_rest() {
        Ok(()) => Ok(event),
        Err(rejection) => Err(of_order(rejection, &event)),
    }
}

fn body(event: &Object) -> Result<Option<Event>> {
    let bodies = [
        event.child("fill", fill)?.map(Event::Fill),
        (event.child("instruction", instruction)?).map(Event::Instruction),
        event.child("completed", completed)?.map(Event::Completed),
        (event.child("correction", correction)?).map(Event::Correction),
        event.child("bust", bust)?.map(Event::Bust),
    ];
    let mut given = bodies.into_iter().flatten();
    match (given.next(), given.next()) {
        (only, None) => Ok(only),
        _ => Err(Reason::Invalid.because(
            "the event has more than one of fill, instruction, completed, correction and bust; send each on its own, or put fills and instruction inside completed",
        )),
    }
}

fn fill(object: &Object) -> Result<pb::Fill> {
    Ok(pb::Fill {
        exec_id: object.text("exec_id")?,
        price: object.decimal("price")?,
        quantity: object.decimal("quantity")?,
    })
}

fn correction(object: &Object) -> Result<pb::Correction> {
    Ok(pb::Correction {
        exec_id: object.text("exec_id")?,
        ref_exec_id: object.text("ref_exec_id")?,
        price: object.decimal("price")?,
        quantity: object.decimal("quantity")?,
    })
}

fn bust(object: &Object) -> Result<pb::Bust> {
    Ok(pb::Bust {
        ref_exec_id: object.text("ref_exec_id")?,
    })
}

fn completed(object: &Object) -> Result<pb::Completed> {
    Ok(pb::Completed {
        filled_quantity: object.decimal("filled_quantity")?,
        fills: object.list("fills", fill)?,
        instruction: object.child("instruction", instruction)?,
        spans_days: object.flag("spans_days")?,
    })
}

fn instruction(object: &Object) -> Result<pb::Instruction> {
    let side = |name: &str| pb::Side::from_str_name(name).map(i32::from);
    let method = |name: &str| pb::Method::from_str_name(name).map(i32::from);
    Ok(pb::Instruction {
        symbol: object.text("symbol")?,
        side: object.choice("side", side, "buy, sell or sell-short")?,
        currency: object.text("currency")?,
        trade_unit: object.decimal("trade_unit")?,
        accounts: object.list("accounts", share)?,
        method: object.choice("method", method, "best-fit, ealp or average-price")?,
        minimum_quantity: object.decimal("minimum_quantity")?,
        residual_account: object.text("residual_account")?,
    })
}

fn share(object: &Object) -> Result<pb::AccountShare> {
    Ok(pb::AccountShare {
        account: object.text("account")?,
        quantity: object.decimal("quantity")?,
        weight: object.decimal("weight")?,
    })
}
