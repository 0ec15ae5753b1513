//! The headers that say where in a source an event or a dead letter came from.

use crate::input::mapping::Envelope;
use crate::input::source::Source;
use crate::model::Rejection;
use crate::output::{DeadLetter, Headers, Record, header};

/// `NAME/PARTITION/OFFSET`.
const SOURCE: &str = "ealp-source";
/// On a dead letter, the record's timestamp, which a mapping may need again.
const TIMESTAMP: &str = "ealp-source-timestamp";

/// W3C's trace context, with the most bytes of each that are passed on.
const TRACE: [(&str, usize); 2] = [(header::TRACEPARENT, 256), ("tracestate", 512)];

fn place(source: &Source, envelope: &Envelope) -> String {
    format!("{}/{}/{}", source.name, envelope.partition, envelope.offset)
}

/// The partition and offset in `source` that an event with these headers has come from.
pub fn place_in(source: &Source, headers: &Headers) -> Option<(i32, i64)> {
    let place: String = headers.get(SOURCE)?;
    let numbers = place.strip_prefix(&source.name)?.strip_prefix('/')?;
    let (partition, offset) = numbers.split_once('/')?;
    Some((partition.parse().ok()?, offset.parse().ok()?))
}

/// The headers of a record's events.
pub fn of_events(source: &Source, envelope: &Envelope) -> Headers {
    let is_passed_on = |(name, value): &&(String, Option<Vec<u8>>)| {
        (TRACE.iter())
            .any(|(its, most)| name == its && value.as_ref().is_some_and(|it| it.len() <= *most))
    };
    let trace = envelope
        .headers
        .iter()
        .filter(is_passed_on)
        .take(TRACE.len())
        .cloned();
    let own = (SOURCE.into(), Some(place(source, envelope).into()));
    Headers([own].into_iter().chain(trace).collect())
}

pub fn dead_letter(
    source: &Source,
    value: Option<&[u8]>,
    envelope: &Envelope,
    rejection: Rejection,
) -> DeadLetter {
    let headers = Headers(envelope.headers.into())
        .with(SOURCE, place(source, envelope))
        .with(
            TIMESTAMP,
            envelope
                .timestamp
                .map(|it| it.to_string())
                .unwrap_or_default(),
        );
    DeadLetter {
        record: Record {
            key: envelope.key.map(Vec::from),
            value: value.map(Vec::from),
            headers,
        },
        rejection,
        topic: source.settings.topic.clone(),
        partition: envelope.partition,
        offset: envelope.offset,
    }
}

/// The name of the source, if this is a record as it came from one, and not an event made of it.
pub fn source_of(letter: &DeadLetter) -> Option<String> {
    let headers = &letter.record.headers;
    headers.get::<String>(TIMESTAMP)?;
    Some(headers.get::<String>(SOURCE)?.split_once('/')?.0.into())
}

/// Takes off what [`dead_letter`] has added, and returns the timestamp.
pub fn unlabel(headers: &mut Headers) -> Option<i64> {
    headers.take::<String>(SOURCE);
    headers.take(TIMESTAMP)
}
