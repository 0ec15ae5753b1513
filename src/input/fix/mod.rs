//! A FIX drop copy: execution reports and allocation instructions as events.
//!
//! Each message is read on its own. What a resend or a late message means for its order is the
//! book's to decide, by the ids that are given to the events here.

mod accounts;
mod allocation;
mod charges;
mod completion;
mod details;
mod execution;
mod message;
mod names;
mod settings;
mod tag;
mod trades;

pub use message::{is_fragment, is_in, messages};
pub use settings::FixSettings;

use super::pb;
use super::validate::{of_order, quote};
use crate::model::{Reason, Rejection};
use message::Message;
use names::OrderNames;

type Result<T> = std::result::Result<T, Rejection>;

/// Types that may have an ExecID and change no trade.
const HARMLESS: &[&[&str]] = &[
    // Rejects. CME gives a cancel reject an ExecID.
    &["3", "9", "j"],
    // Confirmations and acknowledgements.
    &["P", "AK", "AU", "AR", "AT", "AQ", "BN", "b", "r", "BZ"],
    // Orders, requests, quotes and market data.
    &["D", "F", "G", "H", "AB", "AC", "AD", "AI", "S", "W", "X"],
];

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

fn event(bytes: &[u8], settings: &FixSettings) -> Result<Option<pb::TradeEvent>> {
    let Some(message) = Message::parse(bytes) else {
        return Ok(None);
    };
    let read_body = match message.get(tag::MSG_TYPE)?.as_deref() {
        Some("8") => execution::read,
        Some("J") => allocation::read,
        Some("D" | "G" | "AB" | "AC") if accounts::pre_trade(&message).is_some() => order,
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
        Some(kind) if names_a_fill(&message) && !HARMLESS.iter().any(|it| it.contains(&kind)) => {
            let what = format!(
                "a message of {} {} that names a fill",
                tag::MSG_TYPE,
                quote(kind)
            );
            let rejection = unsupported(
                &what,
                "if it undoes or changes the trade, send a bust or a correction",
            );
            let order_id = message
                .first(settings.order_id_tag())
                .unwrap_or_default()
                .into();
            return Err(of_order(
                rejection,
                &pb::TradeEvent {
                    order_id,
                    ..Default::default()
                },
            ));
        }
        Some(_) => return Ok(None),
        None => return Err(Reason::Malformed.because(tag::MSG_TYPE.missing().detail)),
    };
    let mut event = pb::TradeEvent::default();
    // A message that is skipped needs no date or source.
    let placed = settings.place_order(&message, &mut event);
    let is_event = (message.check(settings.verify_checksum))
        .and_then(|()| check_version(&message))
        .and_then(|()| read_body(&message, settings, &mut event));
    event.details.take_if(|it| *it == pb::Details::default());
    match (is_event, placed) {
        (Ok(false), _) => Ok(None),
        (Ok(true), Ok(())) if event.order_id.is_empty() => Err(names::no_order_id(settings)),
        (Ok(true), Ok(())) => Ok(Some(event)),
        (Err(rejection), _) | (_, Err(rejection)) => {
            if event.order_id.is_empty() {
                event.order_id = message
                    .first(settings.order_id_tag())
                    .unwrap_or_default()
                    .into();
            }
            Err(of_order(rejection, &event))
        }
    }
}

/// A new or replacing order that gives its accounts.
fn order(message: &Message, settings: &FixSettings, event: &mut pb::TradeEvent) -> Result<bool> {
    OrderNames::read(message, settings)?.give_to(event);
    event.details = Some(details::read(message)?);
    let instruction = accounts::pre_trade(message);
    event.event = Some(pb::trade_event::Event::Batch(pb::Batch {
        instruction,
        ..Default::default()
    }));
    Ok(!event.order_id.is_empty())
}

fn names_a_fill(message: &Message) -> bool {
    message
        .first(tag::EXEC_REF_ID)
        .or_else(|| message.first(tag::EXEC_ID))
        .is_some()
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
