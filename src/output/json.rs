//! Messages in protobuf's JSON mapping, with the schema's own field names.
//!
//! The text follows from the schema: fields come as it declares them, and one at its default is
//! left out unless it is in [`ALWAYS_WRITTEN`].

use std::fmt::{Display, Write};

use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, ReflectMessage, Value};

use super::Origin;
use super::visible::is_hazard;
use crate::model::Rejection;
use crate::schema::{self, pb};

/// Programs read these without looking whether they are there.
const ALWAYS_WRITTEN: [&str; 10] = [
    "accounts",
    "dispersion",
    "events",
    "legs",
    "lower_bound",
    "part",
    "parts",
    "proven_optimal",
    "revision",
    "solver_version",
];

/// The accounts whose legs are still to be written. A reflected message takes about a kilobyte, so
/// legs, of which there may be a million, are written without.
type Legs<'a> = std::slice::Iter<'a, pb::AccountAllocation>;

pub fn allocation(out: &mut String, it: &pb::Allocation) {
    let mut outline = it.clone();
    (outline.accounts.iter_mut()).for_each(|account| account.legs = Vec::new());
    let outline = schema::reflect("Allocation", &outline);
    let legs = &mut it.accounts.iter();
    line(out, "allocation", |out| members(out, &outline, legs));
}

/// The text of an exception that has no events, before and after the place for those.
pub fn around_events(it: &pb::OrderException) -> (String, String) {
    let (it, mut before) = (schema::reflect("OrderException", it), String::new());
    line(&mut before, "exception", |out| {
        members(out, &it, &mut [].iter())
    });
    let after = before.split_off(before.rfind(']').expect("the events are always written"));
    (before, after)
}

/// It has the form that `ealp send` reads, so an unfinished order can be sent again.
pub fn event(out: &mut String, it: &pb::TradeEvent) {
    out.push('{');
    members(out, &schema::reflect("TradeEvent", it), &mut [].iter());
    out.push('}');
}

pub fn dead_letter(out: &mut String, rejection: &Rejection, origin: Origin) {
    line(out, "dead_letter", |out| {
        text(out, "reason", rejection.reason());
        text(out, "detail", &rejection.detail);
        match origin {
            Origin::File { name, line } => {
                text(out, "file", name);
                plain(member(out, "line"), line);
            }
            Origin::Topic {
                name,
                partition,
                offset,
                key,
                value,
            } => {
                text(out, "topic", name);
                plain(member(out, "partition"), partition);
                plain(member(out, "offset"), offset);
                bytes(out, "key", key.unwrap_or_default());
                bytes(out, "value", value.unwrap_or_default());
            }
        }
    });
}

fn line(out: &mut String, kind: &str, write_members: impl FnOnce(&mut String)) {
    out.extend(["{\"", kind, "\":{"]);
    write_members(out);
    out.push_str("}}\n");
}

fn members(out: &mut String, message: &DynamicMessage, legs: &mut Legs) {
    let descriptor = message.descriptor();
    let declared = descriptor.descriptor_proto().field.iter();
    for field in declared.filter_map(|it| descriptor.get_field(it.number().cast_unsigned())) {
        if field.name() == "legs"
            && let Some(account) = legs.next()
        {
            list(member(out, "legs"), &account.legs, leg);
        } else if message.has_field(&field) || ALWAYS_WRITTEN.contains(&field.name()) {
            value(
                member(out, field.name()),
                &field,
                &message.get_field(&field),
                legs,
            );
        }
    }
}

fn value(out: &mut String, field: &FieldDescriptor, it: &Value, legs: &mut Legs) {
    match it {
        Value::String(text) => push_string(out, text),
        Value::Bool(flag) => plain(out, flag),
        Value::U32(number) => plain(out, number),
        Value::I32(number) => plain(out, number),
        Value::F64(number) => plain(out, serde_json::Value::from(*number)),
        // The mapping quotes these, since JavaScript would round them.
        Value::I64(number) => push_string(out, &number.to_string()),
        Value::EnumNumber(number) => push_string(out, &enum_name(field, *number)),
        Value::Message(message) => {
            out.push('{');
            members(out, message, legs);
            out.push('}');
        }
        Value::List(items) => list(out, items, |out, item| value(out, field, item, legs)),
        Value::U64(_) | Value::F32(_) | Value::Bytes(_) | Value::Map(_) => {
            unreachable!(
                "no printed message has a field of the type of {}",
                field.name()
            )
        }
    }
}

fn list<T>(out: &mut String, items: &[T], mut write: impl FnMut(&mut String, &T)) {
    out.push('[');
    for (at, item) in items.iter().enumerate() {
        out.push_str(if at > 0 { "," } else { "" });
        write(out, item);
    }
    out.push(']');
}

fn leg(out: &mut String, it: &pb::Leg) {
    let pb::Leg {
        exec_id,
        price,
        quantity,
    } = it;
    out.push('{');
    text(out, "exec_id", exec_id);
    text(out, "price", price);
    text(out, "quantity", quantity);
    out.push('}');
}

/// A newer writer's value is shown as its number.
fn enum_name(field: &FieldDescriptor, number: i32) -> String {
    match field.kind() {
        Kind::Enum(values) => values.get_value(number),
        _ => None,
    }
    .map_or_else(|| number.to_string(), |value| value.name().into())
}

/// Starts a member of the object that is being written.
fn member<'a>(out: &'a mut String, name: &str) -> &'a mut String {
    let opening = if out.ends_with('{') { "\"" } else { ",\"" };
    out.extend([opening, name, "\":"]);
    out
}

fn plain(out: &mut String, value: impl Display) {
    let _ = write!(out, "{value}");
}

fn text(out: &mut String, name: &str, text: &str) {
    if !text.is_empty() {
        push_string(member(out, name), text);
    }
}

fn bytes(out: &mut String, name: &str, bytes: &[u8]) {
    match str::from_utf8(bytes) {
        Ok(readable) => text(out, name, readable),
        Err(_) => {
            let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
            text(out, &format!("{name}_hex"), &hex);
        }
    }
}

/// Escapes more than JSON asks for, because these lines are also read in terminals.
fn push_string(out: &mut String, text: &str) {
    out.push('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            ' '..='~' => out.push(character),
            _ if is_hazard(character) => out.push_str(&format!("\\u{:04x}", u32::from(character))),
            _ => out.push(character),
        }
    }
    out.push('"');
}
