//! An event in protobuf, bare or framed for a Schema Registry.

use std::sync::LazyLock;

use prost::Message;
use prost::encoding::decode_varint;

use super::{pb, unframe};
use crate::model::{Reason, Rejection, limits};
use crate::schema;

/// The tags of `TradeEvent`'s fields, with the wire type that they all have.
const ORDER_ID: u64 = 1 << 3 | 2;
const COMPLETED: u64 = 7 << 3 | 2;
const BATCH: u64 = 10 << 3 | 2;

pub fn read(value: &[u8]) -> Result<pb::TradeEvent, Rejection> {
    let message = unframe(value)?;
    // An empty item takes two bytes here and 72 once decoded, so count before decoding.
    if message.len() > 2 * limits::FILLS && count_items(message) > limits::FILLS + limits::ACCOUNTS
    {
        return Err(Reason::LimitExceeded.because(format!(
            "the event is past the limit of {} fills or {} accounts; split the order",
            limits::FILLS,
            limits::ACCOUNTS
        )));
    }
    let event = pb::TradeEvent::decode(message).map_err(|error| {
        Reason::Malformed.because(format!(
            "the record is not an ealp.v1.TradeEvent ({error}); send that, JSON or FIX"
        ))
    })?;
    // Protobuf's own rule is that the last one wins, which would lose a fill without a word.
    if fields(message).filter(|(tag, _)| is_event(*tag)).count() > 1 {
        let detail = "the record holds several events; send each as a record of its own";
        return Err(super::validate::of_order(
            Reason::Invalid.because(detail),
            &event,
        ));
    }
    Ok(event)
}

/// Whether a file starts with the control bytes that protobuf has and text has not.
pub fn is_start(start: &[u8]) -> bool {
    let is_binary = |byte: &u8| matches!(byte, 0 | 2..=8 | 0x12);
    let message = unframe(start).unwrap_or_default();
    let starts_event = message.first() == Some(&(ORDER_ID as u8)) || is_delimited(start);
    starts_event && start.iter().take(1024).any(is_binary)
}

/// Whether a file has a length before its first message, as Java's `writeDelimitedTo` puts it.
pub fn is_delimited(mut start: &[u8]) -> bool {
    let Ok(length) = decode_varint(&mut start) else {
        return false;
    };
    let first = start.get(..length as usize);
    // A bare message whose order id has ten bytes starts with the same two bytes.
    start.first() == Some(&(ORDER_ID as u8))
        && first.map_or(length > ORDER_ID, |it| {
            fields(it).any(|(tag, _)| is_event(tag))
        })
}

/// Whether the tag is of a field of the `event` that the schema declares.
fn is_event(tag: u64) -> bool {
    static NUMBERS: LazyLock<Vec<u64>> = LazyLock::new(|| {
        let message = schema::descriptor("TradeEvent");
        let events = message
            .fields()
            .filter(|it| it.containing_oneof().is_some());
        events.map(|it| it.number().into()).collect()
    });
    NUMBERS.contains(&(tag >> 3))
}

/// A little more than the fills and accounts in a message.
fn count_items(message: &[u8]) -> usize {
    const INSTRUCTION_IN_COMPLETED: u64 = 3 << 3 | 2;
    const INSTRUCTION_IN_BATCH: u64 = 4 << 3 | 2;
    let in_event = |(event, body)| {
        let inner = move |(tag, value)| match (event, tag) {
            (COMPLETED, INSTRUCTION_IN_COMPLETED) | (BATCH, INSTRUCTION_IN_BATCH) => {
                fields(value).count().saturating_sub(8)
            }
            _ => 1,
        };
        fields(body).map(inner).sum::<usize>().saturating_sub(3)
    };
    (fields(message)
        .filter(|(tag, _)| is_event(*tag))
        .map(in_event))
    .sum()
}

/// Each field's tag and bytes, for as long as they can be read.
fn fields(mut message: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || {
        if message.is_empty() {
            return None;
        }
        let tag = decode_varint(&mut message).ok()?;
        let length = match tag & 7 {
            0 => decode_varint(&mut message).ok().map(|_| 0)?,
            1 => 8,
            2 => usize::try_from(decode_varint(&mut message).ok()?).ok()?,
            5 => 4,
            _ => 0,
        };
        Some((tag, message.split_off(..length)?))
    })
}
