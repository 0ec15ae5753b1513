//! A FIX drop copy: execution reports and allocation instructions as events.
//!
//! Each message is read on its own. What a resend or a late message means for its order is the
//! book's to decide, by the ids that are given to the events here.

mod allocation;
mod execution;
mod message;
mod settings;
mod tag;

pub use message::{is_fragment, is_in, messages};
pub use settings::FixSettings;

use super::validate::{of_order, quote};
use super::{Instrument, pb};
use crate::model::{Reason, Rejection};
use message::Message;

type Result<T> = std::result::Result<T, Rejection>;

/// What a message says of its order, and the `event_id` by which a resend of it is known.
type Body = (pb::trade_event::Event, String);

/// The event in a record, if its messages hold one.
pub fn read(record: &[u8], settings: &FixSettings) -> Result<Option<pb::TradeEvent>> {
    if !is_in(record) {
        return Err(Reason::Malformed.because(
            "the record has no FIX message; one starts with 8=FIX, its version, and tag 9 or 35",
        ));
    }
    let mut events = messages(record).filter_map(|bytes| event(bytes, settings).transpose());
    match (events.next().transpose()?, events.next()) {
        (Some(first), Some(_)) => {
            let detail = "the record holds several FIX messages; send each as a record of its own";
            Err(of_order(Reason::Invalid.because(detail), &first))
        }
        (only, _) => Ok(only),
    }
}

/// Whether a message has its last field.
pub fn is_whole(bytes: &[u8]) -> bool {
    Message::parse(bytes).is_some_and(|message| message.has_trailer())
}

/// What a message says was traded.
pub fn instrument(bytes: &[u8]) -> Option<Instrument> {
    allocation::instrument(&Message::parse(bytes)?).ok()
}

fn event(bytes: &[u8], settings: &FixSettings) -> Result<Option<pb::TradeEvent>> {
    let Some(message) = Message::parse(bytes) else {
        return Ok(None);
    };
    let read_body = match message.get(tag::MSG_TYPE)?.as_deref() {
        Some("8") => execution::read,
        Some("J") => allocation::read,
        // These can carry trades or accounts, so to skip them would be to lose some.
        Some("AE") => {
            return Err(unsupported(
                "TradeCaptureReport (35=AE)",
                "send ExecutionReports",
            ));
        }
        Some("AS") => {
            return Err(unsupported(
                "AllocationReport (35=AS)",
                "send an AllocationInstruction",
            ));
        }
        // CME's envelope. The message inside is read as the next one.
        Some("n") if bytes.ends_with(b"<RTRF>") => return Ok(None),
        Some("n") => {
            return Err(unsupported(
                "XMLnonFIX (35=n)",
                "send the message inside it",
            ));
        }
        // Cut short at its type, it may be of any.
        Some(_) if message.ends_at(tag::MSG_TYPE) => return message.check(false).map(|()| None),
        Some(_) => return Ok(None),
        None => return Err(Reason::Malformed.because(tag::MSG_TYPE.missing().detail)),
    };
    let mut event = pb::TradeEvent::default();
    // A message that is skipped needs no order id, as the rejection of a new order has none.
    let named = settings.name_order(&message, &mut event);
    let body = (message.check(settings.verify_checksum))
        .and_then(|()| check_version(&message))
        .and_then(|()| read_body(&message));
    match body.and_then(|body| body.map(|body| named.map(|()| body)).transpose()) {
        Ok(body) => Ok(body.map(|(body, event_id)| pb::TradeEvent {
            event: Some(body),
            event_id,
            ..event
        })),
        Err(rejection) => Err(of_order(rejection, &event)),
    }
}

fn check_version(message: &Message) -> Result<()> {
    match &*message.require(tag::BEGIN_STRING)? {
        "FIX.4.2" | "FIX.4.3" | "FIX.4.4" | "FIXT.1.1" => Ok(()),
        version if version.starts_with("FIX.5.0") => Ok(()),
        version => Err(unsupported(&quote(version), "use FIX 4.2 or later")),
    }
}

fn unsupported(what: &str, remedy: &str) -> Rejection {
    Reason::Invalid.because(format!("{what} is not supported; {remedy}"))
}
