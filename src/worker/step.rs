//! From one input record to the records that it calls for. Workers and recovery share this step,
//! whose result depends on nothing but the record, the book, the recorded rules and where
//! orders live.

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use crate::book::{Applied, Book};
use crate::kafka::record_time;
use crate::model::{OrderKey, Output, Rejection, TradeEvent};
use crate::output::{
    Encoded, Headers, Occasion, OutputSettings, Record, allocation_message, header,
};
use crate::placement::misplaced;
use crate::state::RuleHistory;

/// What became of an input record.
pub enum Disposition {
    /// It was new, and of this [`crate::model::Event::kind`].
    Applied(usize),
    Repeat,
    Skipped,
    Rejected(Rejection),
    /// Its order lives on another partition.
    Held(Rejection),
}

/// An input record, read by the rules of its offset.
pub struct DecodedRecord {
    /// `None` is a message that is skipped.
    event: Result<Option<TradeEvent>, Rejection>,
    /// The JSON members that are no fields.
    pub ignored: Vec<String>,
}

impl DecodedRecord {
    pub fn event(&self) -> Option<&TradeEvent> {
        self.event.as_ref().ok()?.as_ref()
    }
}

#[inline]
pub fn decode(rules: &RuleHistory, message: &BorrowedMessage) -> DecodedRecord {
    let (decoder, mut ignored) = (&rules.at(message.offset()).decoder, Vec::new());
    DecodedRecord {
        event: decoder.decode_noting(message.payload().unwrap_or_default(), &mut ignored),
        ignored,
    }
}

/// Gives an input record, as it was [decoded](decode), to a book. `other_home` is shown each event
/// that is about one order, and says if that order lives on another partition.
#[inline]
pub fn feed(
    rules: &RuleHistory,
    book: &mut Book,
    message: &BorrowedMessage,
    decoded: &DecodedRecord,
    other_home: impl FnOnce(&TradeEvent, &Book) -> Option<i32>,
) -> Disposition {
    rules.bring_into_force(book, message.offset());
    let event = match &decoded.event {
        Ok(Some(event)) => event,
        Ok(None) => return Disposition::Skipped,
        Err(rejection) => return Disposition::Rejected(rejection.clone()),
    };
    if !event.is_broadcast()
        && let Some(home) = other_home(event, book)
    {
        book.observe(record_time(message));
        return Disposition::Held(misplaced(&event.key, home));
    }
    let kind = event.event.kind();
    match book.apply(event, record_time(message)) {
        Ok(Applied::New) => Disposition::Applied(kind),
        Ok(Applied::Repeat) => Disposition::Repeat,
        Err(rejection) => Disposition::Rejected(rejection),
    }
}

/// Encodes an output that the record at `offset` called for, in parts of the size of that time.
pub fn encode(
    rules: &RuleHistory,
    present: &OutputSettings,
    output: &Output,
    offset: i64,
) -> Encoded {
    let settings = OutputSettings {
        max_record_bytes: rules.at(offset).rules.max_record_bytes,
        ..present.clone()
    };
    settings.encode(output)
}

/// Stands for the `[allocation]` settings that made an output of the record at `offset`.
pub fn settings_digest<'a>(rules: &'a RuleHistory, output: &Output, offset: i64) -> &'a str {
    let of_order = match output {
        Output::Allocation(allocation) => rules.numbered(allocation.rules),
        Output::Exception(_) => None,
    };
    &of_order.unwrap_or_else(|| rules.at(offset)).digest
}

/// The headers of an output that `message` called for.
pub fn headers(rules: &RuleHistory, output: &Output, message: &BorrowedMessage) -> Headers {
    let mut headers = Headers::default()
        .with(header::PARTITION, message.partition())
        .with(header::OFFSET, message.offset())
        .with(
            header::SETTINGS,
            settings_digest(rules, output, message.offset()),
        );
    if let Output::Allocation(allocation) = output {
        headers = Occasion::note(headers, allocation, record_time(message));
        if rules.at(message.offset()).rules.fix.is_some() {
            headers = headers.with(header::FIX, true);
        }
    }
    // W3C's has 55 characters. A much longer one could make the output too large to send.
    match Headers::of(message).get::<String>(header::TRACEPARENT) {
        Some(trace) if trace.len() <= 256 => headers.with(header::TRACEPARENT, trace),
        _ => headers,
    }
}

/// A record for each part of an output, keyed by order id.
pub fn records(
    key: &OrderKey,
    encoded: Encoded,
    headers: &Headers,
) -> impl Iterator<Item = Record> {
    encoded.parts.into_iter().map(|part| Record {
        key: Some(key.order_id.as_bytes().into()),
        value: Some(part),
        headers: headers.clone(),
    })
}

/// The FIX records of an output with these headers, if the rules at `offset` ask for any.
pub fn fix_records(
    rules: &RuleHistory,
    output: &Output,
    headers: &Headers,
    offset: i64,
) -> Vec<Record> {
    let rules = &rules.at(offset).rules;
    let (Output::Allocation(allocation), Some(fix)) = (output, &rules.fix) else {
        return Vec::new();
    };
    let most = OutputSettings::value_bytes_of(rules.max_record_bytes);
    (fix.records(&allocation_message(allocation), headers, most))
        .expect("ealp can read the numbers that it writes")
}
