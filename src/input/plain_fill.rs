//! A short cut for nearly every record: a valid fill, as protobuf libraries write it.
//!
//! It borrows the five strings that the generated type would allocate. Whatever is unusual or wrong
//! is left to [`super::protobuf`], which is also the one to say why.

use super::{unframe, validate};
use crate::model::{Event, Fill, Id, TradeEvent};

pub fn read(value: &[u8]) -> Option<TradeEvent> {
    let event = &mut unframe(value).ok()?;
    let (order_id, trade_date) = (text(1, event)?, text(2, event)?);
    let source = text(3, event)?;
    let (event_id, fill) = keyless_fill(event)?;
    let key = validate::order_key(order_id, trade_date, source).ok()?;
    Some(TradeEvent::new(key, event_id, Event::Fill(fill)))
}

/// The event id and fill of an event that has nothing else, as in the journal.
pub fn keyless_fill(mut event: &[u8]) -> Option<(Id, Fill)> {
    let event_id = text(4, &mut event)?;
    let fill = &mut field(5, &mut event)?;
    let (exec_id, price, quantity) = (text(1, fill)?, text(2, fill)?, text(3, fill)?);
    if !event.is_empty() || !fill.is_empty() {
        return None;
    }
    Some((
        validate::optional_id(&"", event_id).ok()?,
        validate::plain_fill(&"", exec_id, price, quantity).ok()?,
    ))
}

fn text<'a>(number: u8, message: &mut &'a [u8]) -> Option<&'a str> {
    match field(number, message)? {
        [] => Some(""),
        bytes => str::from_utf8(bytes).ok(),
    }
}

/// Takes a field of under 128 bytes if it comes next. Otherwise it takes nothing, and gives that.
fn field<'a>(number: u8, message: &mut &'a [u8]) -> Option<&'a [u8]> {
    match **message {
        [tag, length @ ..0x80, ref rest @ ..] if tag == number << 3 | 2 => {
            let (bytes, rest) = rest.split_at_checked(length.into())?;
            *message = rest;
            Some(bytes)
        }
        _ => Some(&[]),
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
