//! A short cut for nearly every record: a valid fill, as protobuf libraries write it.
//!
//! It borrows the strings that the generated type would allocate. Whatever is unusual or wrong
//! is left to [`super::protobuf`], which is also the one to say why.

use super::{unframe, validate};
use crate::model::{Event, Fill, Id, Quantity, TradeEvent, limits};

#[inline]
pub fn read(value: &[u8]) -> Option<TradeEvent> {
    // Its tags and lengths are below 128, so the whole is UTF-8 if its strings are. One check of
    // that costs about as much as one of a string.
    let event = &mut str::from_utf8(unframe(value).ok()?).ok()?;
    let (order_id, trade_date) = (field(1, event)?, field(2, event)?);
    let source = field(3, event)?;
    let (event_id, fill) = keyless_fill(event)?;
    let key = validate::order_key(order_id, trade_date, source).ok()?;
    Some(TradeEvent::new(key, event_id, Event::Fill(fill)))
}

/// The event id and fill of an event that has nothing else, as in the journal.
#[inline]
pub fn keyless_fill(mut event: &str) -> Option<(Id, Fill)> {
    let event_id = field(4, &mut event)?;
    let fill = &mut field(5, &mut event)?;
    let (exec_id, price, quantity) = (field(1, fill)?, field(2, fill)?, field(3, fill)?);
    let cumulative_quantity = field(4, fill)?;
    if !event.is_empty() || !fill.is_empty() || exec_id.trim_start().is_empty() {
        return None;
    }
    let fill = Fill {
        exec_id: exec_id.into(),
        price: price.parse().ok()?,
        quantity: quantity.parse().ok().filter(|it| *it != Quantity::ZERO)?,
        cumulative_quantity: match cumulative_quantity {
            "" => Quantity::ZERO,
            text => text.parse().ok()?,
        },
        charges: Vec::new(),
        stated: None,
    };
    Some((event_id.into(), fill))
}

/// Takes a field of under 128 bytes if it comes next. Otherwise it takes nothing, and gives that.
#[inline]
fn field<'a>(number: u8, message: &mut &'a str) -> Option<&'a str> {
    const { assert!(limits::ID_BYTES >= 0x80) };
    match *message.as_bytes() {
        [tag, length @ ..0x80, ..] if tag == number << 3 | 2 => {
            let (text, rest) = message.get(2..)?.split_at_checked(length.into())?;
            *message = rest;
            Some(text)
        }
        _ => Some(""),
    }
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;
    use crate::input::{pb, protobuf};

    #[test]
    fn the_short_cut_reads_a_record_as_the_long_way_does_or_not_at_all() {
        let sent = pb::TradeEvent {
            order_id: "A-1".into(),
            trade_date: "2026-12-17".into(),
            source: "é".into(),
            event_id: "E".into(),
            event: Some(pb::trade_event::Event::Fill(pb::Fill {
                exec_id: "X1".into(),
                price: "101.5".into(),
                quantity: "300".into(),
                cumulative_quantity: "700".into(),
                ..Default::default()
            })),
            ..Default::default()
        };
        let whole = sent.encode_to_vec();
        assert_eq!(read(&whole), Some(validate(sent).unwrap()));

        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut value = whole.clone();
            let at = random.usize(..value.len());
            match random.u8(..3) {
                0 => value[at] = random.u8(..),
                1 => drop(value.drain(at..random.usize(at..=value.len()))),
                _ => value.extend(&whole[at..]),
            }
            if let Some(event) = read(&value) {
                assert_eq!(protobuf::read(&value).and_then(validate).ok(), Some(event));
            }
        }
    }
}
