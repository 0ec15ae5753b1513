//! An event in JSON.

mod node;
mod object;
mod scan;
mod unknown;

pub use node::{Json, Member, Shape, malformed, members, utf8};
pub use scan::Scan;
pub use unknown::{UnknownFieldLog, UnknownFields, refuse_unknown};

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

/// Reads one object, or an array that holds just one. Also gives the paths of unknown fields.
pub fn read(bytes: &[u8]) -> Result<(pb::TradeEvent, Vec<String>)> {
    Object::read_event(object::whole(bytes)?, event)
}

/// The same for an object that a mapping has made.
pub fn read_value(object: impl Json) -> Result<(pb::TradeEvent, Vec<String>)> {
    Object::read_event(object.members().unwrap_or_default(), event)
}

fn event(object: &Object<impl Json>) -> Result<pb::TradeEvent> {
    let mut event = pb::TradeEvent {
        order_id: object.text("order_id")?,
        ..Default::default()
    };
    let mut read_rest = || {
        event.trade_date = object.text("trade_date")?;
        event.source = object.text("source")?;
        event.event_id = object.text("event_id")?;
        event.event = body(object)?;
        event.details = object.child_if_object("details", details)?;
        event.aliases = object.texts("aliases")?;
        event.continues = object.text("continues")?;
        event.trade_date_inferred = object.flag("trade_date_inferred")?;
        Ok(())
    };
    match read_rest() {
        Ok(()) => Ok(event),
        Err(rejection) => Err(of_order(rejection, &event)),
    }
}

fn body(event: &Object<impl Json>) -> Result<Option<Event>> {
    let (mut last, mut count) = (None, 0);
    let mut keep = |body: Option<Event>| {
        if body.is_some() {
            (last, count) = (body, count + 1);
        }
    };
    keep(event.child("fill", fill)?.map(Event::Fill));
    keep((event.child("instruction", instruction)?).map(Event::Instruction));
    keep(event.child("completed", completed)?.map(Event::Completed));
    keep((event.child("correction", correction)?).map(Event::Correction));
    keep(event.child("bust", bust)?.map(Event::Bust));
    keep(event.child_if_object("batch", batch)?.map(Event::Batch));
    keep((event.child_if_object("withdrawal", withdrawal)?).map(Event::Withdrawal));
    keep((event.child("restated_details", details)?).map(Event::RestatedDetails));
    keep((event.child_if_object("spread_leg", |_| Ok(pb::SpreadLeg {}))?).map(Event::SpreadLeg));
    keep(event.child_if_object("scheme", scheme)?.map(Event::Scheme));
    keep((event.child_if_object("day_closed", |_| Ok(pb::DayClosed {}))?).map(Event::DayClosed));
    let accepted = event.child_if_object("mismatch_accepted", mismatch_accepted)?;
    keep(accepted.map(Event::MismatchAccepted));
    match count {
        0 | 1 => Ok(last),
        _ => Err(Reason::Invalid.because(
            "the event has more than one of fill, instruction, completed, correction and bust; send each on its own, or put fills and instruction inside completed",
        )),
    }
}

fn fill(object: &Object<impl Json>) -> Result<pb::Fill> {
    Ok(pb::Fill {
        exec_id: object.text("exec_id")?,
        price: object.decimal("price")?,
        quantity: object.decimal("quantity")?,
        cumulative_quantity: object.decimal("cumulative_quantity")?,
        charges: object.list_if_array("charges", charge)?,
        gross_amount: object.decimal("gross_amount")?,
        net_amount: object.decimal("net_amount")?,
    })
}

fn charge(object: &Object<impl Json>) -> Result<pb::Charge> {
    let basis = |name: &str| {
        let name = if name == "ABSOLUTE" {
            "UNSPECIFIED"
        } else {
            name.trim_start_matches("CHARGE_BASIS_")
        };
        pb::ChargeBasis::from_str_name(&format!("CHARGE_BASIS_{name}")).map(i32::from)
    };
    Ok(pb::Charge {
        kind: object.text("kind")?,
        amount: object.decimal("amount")?,
        currency: object.text("currency")?,
        basis: object.choice("basis", basis, "absolute, per-unit or fraction")?,
    })
}

fn details(object: &Object<impl Json>) -> Result<pb::Details> {
    let put_or_call = |name: &str| pb::PutOrCall::from_str_name(name).map(i32::from);
    let price_type = |name: &str| pb::PriceType::from_str_name(name).map(i32::from);
    Ok(pb::Details {
        symbol: object.text("symbol")?,
        side: side(object)?,
        currency: object.text("currency")?,
        block_account: object.text("block_account")?,
        multiplier: object.decimal("multiplier")?,
        security_id: object.text("security_id")?,
        security_id_source: object.text("security_id_source")?,
        security_type: object.text("security_type")?,
        description: object.text("description")?,
        maturity: object.text("maturity")?,
        strike: object.decimal("strike")?,
        put_or_call: object.choice("put_or_call", put_or_call, "put or call")?,
        price_type: object.choice("price_type", price_type, "per-unit or percent-of-par")?,
        settlement_date: object.text("settlement_date")?,
    })
}

fn batch(object: &Object<impl Json>) -> Result<pb::Batch> {
    Ok(pb::Batch {
        fills: object.list("fills", fill)?,
        corrections: object.list("corrections", correction)?,
        busts: object.list("busts", bust)?,
        instruction: object.child("instruction", instruction)?,
    })
}

fn withdrawal(object: &Object<impl Json>) -> Result<pb::Withdrawal> {
    Ok(pb::Withdrawal {
        instruction_id: object.text("instruction_id")?,
    })
}

fn mismatch_accepted(object: &Object<impl Json>) -> Result<pb::MismatchAccepted> {
    Ok(pb::MismatchAccepted {
        code: object.text("code")?,
    })
}

fn correction(object: &Object<impl Json>) -> Result<pb::Correction> {
    Ok(pb::Correction {
        exec_id: object.text("exec_id")?,
        ref_exec_id: object.text("ref_exec_id")?,
        price: object.decimal("price")?,
        quantity: object.decimal("quantity")?,
        charges: object.list_if_array("charges", charge)?,
        version_number: object.text("version_number")?,
        gross_amount: object.decimal("gross_amount")?,
        net_amount: object.decimal("net_amount")?,
    })
}

fn bust(object: &Object<impl Json>) -> Result<pb::Bust> {
    Ok(pb::Bust {
        ref_exec_id: object.text("ref_exec_id")?,
    })
}

fn completed(object: &Object<impl Json>) -> Result<pb::Completed> {
    Ok(pb::Completed {
        filled_quantity: object.decimal("filled_quantity")?,
        fills: object.list("fills", fill)?,
        instruction: object.child("instruction", instruction)?,
        spans_days: object.flag("spans_days")?,
        charges: object.list_if_array("charges", charge)?,
    })
}

fn instruction(object: &Object<impl Json>) -> Result<pb::Instruction> {
    Ok(pb::Instruction {
        symbol: object.text("symbol")?,
        side: side(object)?,
        currency: object.text("currency")?,
        trade_unit: object.decimal("trade_unit")?,
        accounts: object.list("accounts", share)?,
        method: method(object)?,
        minimum_quantity: object.decimal("minimum_quantity")?,
        residual_account: object.text("residual_account")?,
        charges: object.list_if_array("charges", charge)?,
        pre_trade: object.flag("pre_trade")?,
        instruction_id: object.text("instruction_id")?,
        replaces: object.text("replaces")?,
        block_quantity: object.decimal("block_quantity")?,
        average_price: object.decimal("average_price")?,
        fragment: object.flag("fragment")?,
        other_orders: object.texts("other_orders")?,
        executions: object.list_if_array("executions", fill)?,
        version_number: object.text("version_number")?,
    })
}

fn scheme(object: &Object<impl Json>) -> Result<pb::Scheme> {
    Ok(pb::Scheme {
        name: object.text("name")?,
        accounts: object.list("accounts", share)?,
        trade_unit: object.decimal("trade_unit")?,
        method: method(object)?,
        minimum_quantity: object.decimal("minimum_quantity")?,
        residual_account: object.text("residual_account")?,
    })
}

fn side(object: &Object<impl Json>) -> Result<i32> {
    let code = |name: &str| pb::Side::from_str_name(name).map(i32::from);
    object.choice("side", code, "buy, sell or sell-short")
}

fn method(object: &Object<impl Json>) -> Result<i32> {
    let code = |name: &str| pb::Method::from_str_name(name).map(i32::from);
    object.choice(
        "method",
        code,
        "best-fit, ealp, average-price, high-low, rotation or random",
    )
}

fn share(object: &Object<impl Json>) -> Result<pb::AccountShare> {
    Ok(pb::AccountShare {
        account: object.text("account")?,
        quantity: object.decimal("quantity")?,
        weight: object.decimal("weight")?,
    })
}
