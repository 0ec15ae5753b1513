//! The journal's entries for fills, of which there are millions, without the generated type.

use prost::encoding::decode_varint;

use crate::book::{Change, OrderNumber, Step};
use crate::input::keyless_fill;
use crate::model::{Event, Fill, RecordTime};
use crate::output::direct::{delimited, nested, number, text};

/// An `ealp.state.v1.Entry` that records a fill with no charges or stated amounts, with its length before it.
///
/// The bytes are those of the generated type, which would allocate three strings for each.
pub fn write(
    order: OrderNumber,
    event_id: &str,
    recorded: &Fill,
    time: RecordTime,
    bytes: &mut Vec<u8>,
) {
    let Fill {
        exec_id,
        price,
        quantity,
        cumulative_quantity,
        charges: _,
        stated: _,
    } = recorded;
    delimited(bytes, |entry| {
        number(1, order, entry);
        nested(3, entry, |step| {
            nested(1, step, |event| {
                text(4, event_id.as_bytes(), event);
                nested(5, event, |fill| {
                    text(1, exec_id.as_bytes(), fill);
                    nested(2, fill, |bytes| price.append_to(bytes));
                    nested(3, fill, |bytes| quantity.append_to(bytes));
                    if !cumulative_quantity.is_zero() {
                        nested(4, fill, |bytes| cumulative_quantity.append_to(bytes));
                    }
                });
            });
            number(2, time.cast_unsigned(), step);
        });
    });
}

/// Takes the next entry off the front of `entries`, if it is a plain fill as [`write`] writes it.
#[inline]
pub fn read(entries: &mut &[u8]) -> Option<Change> {
    let mut rest = *entries;
    let entry = &mut take_delimited(&mut rest)?;
    let order = take_number(1, entry)?;
    let step = &mut take_nested(3, entry)?;
    let (event_id, fill) = keyless_fill(str::from_utf8(take_nested(1, step)?).ok()?)?;
    let time = take_number(2, step)?.cast_signed();
    if !entry.is_empty() || !step.is_empty() {
        return None;
    }
    *entries = rest;
    let event = Event::Fill(fill);
    let step = Step::Recorded {
        event_id,
        event,
        arrival: 0,
        time,
    };
    Some(Change { order, step })
}

/// A field that is not there is 0.
fn take_number(field: u8, message: &mut &[u8]) -> Option<u64> {
    let Some(rest) = message.strip_prefix(&[field << 3]) else {
        return Some(0);
    };
    *message = rest;
    decode_varint(message).ok()
}

fn take_nested<'a>(field: u8, message: &mut &'a [u8]) -> Option<&'a [u8]> {
    *message = message.strip_prefix(&[field << 3 | 2])?;
    take_delimited(message)
}

fn take_delimited<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = decode_varint(bytes).ok()?.try_into().ok()?;
    bytes.split_off(..length)
}
