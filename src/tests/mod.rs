//! Every field of the schema, through every encoding that is written by hand.
//!
//! A new field fails the first test here until `every-field.jsonl` sets it. The others then name
//! the encodings that lose it.

mod fuzz;

use std::collections::BTreeSet;

use prost::Message;
use prost_reflect::{DynamicMessage, Kind, MessageDescriptor, ReflectMessage, Value};

use crate::allocation::Amendments;
use crate::book::{Book, Rules, Watermark};
use crate::input::{self, Decoder, InputSettings};
use crate::model::{Output, TradeEvent};
use crate::output::{self, OutputFormat, OutputSettings, Printer};
use crate::schema::{self, pb};
use crate::state::JournalEntry;

/// Events in the form in which ealp prints them.
const SAMPLES: &str = include_str!("every-field.jsonl");

fn samples() -> impl Iterator<Item = TradeEvent> {
    let decoder = Decoder::new(&InputSettings::default());
    SAMPLES
        .lines()
        .map(move |line| decoder.decode(line.as_bytes()).unwrap().unwrap())
}

fn all_fields(message: &MessageDescriptor, names: &mut BTreeSet<String>) {
    for field in message.fields() {
        if let (true, Kind::Message(inner)) = (names.insert(field.full_name().into()), field.kind())
        {
            all_fields(&inner, names);
        }
    }
}

fn strike_set_fields(value: &Value, names: &mut BTreeSet<String>) {
    for item in value.as_list().unwrap_or_default() {
        strike_set_fields(item, names);
    }
    for (field, inner) in value
        .as_message()
        .into_iter()
        .flat_map(DynamicMessage::fields)
    {
        names.remove(field.full_name());
        strike_set_fields(inner, names);
    }
}

/// The fields, at any depth, that none of `messages` sets.
fn never_set(messages: impl Iterator<Item = DynamicMessage>) -> BTreeSet<String> {
    let (mut messages, mut names) = (messages.peekable(), BTreeSet::new());
    all_fields(&messages.peek().unwrap().descriptor(), &mut names);
    messages.for_each(|it| strike_set_fields(&Value::Message(it), &mut names));
    names
}

#[test]
fn the_samples_set_every_field_of_an_event_and_json_and_validation_keep_it() {
    let events = samples().map(|it| schema::reflect("TradeEvent", &output::event_message(&it)));
    assert_eq!(never_set(events), BTreeSet::new());
}

#[test]
fn an_event_is_printed_as_it_was_read() {
    let exception = pb::OrderException {
        events: samples().map(|it| output::event_message(&it)).collect(),
        ..pb::OrderException::default()
    };
    let mut printed = Vec::new();
    Printer::new(OutputFormat::Json, &mut printed)
        .exception(&exception)
        .unwrap();
    let printed = String::from_utf8(printed).unwrap();
    for line in SAMPLES.lines() {
        assert!(printed.contains(line), "{line} is not in {printed}");
    }
}

#[test]
fn protobuf_keeps_every_field_of_an_event() {
    let decoder = Decoder::new(&InputSettings::default());
    for event in samples() {
        let message = output::event_message(&event);
        assert_eq!(
            decoder.decode(&message.encode_to_vec()),
            Ok(Some(event.clone()))
        );
        assert_eq!(input::validate(message), Ok(event));
    }
}

#[test]
fn an_orders_log_keeps_every_field_of_an_instruction() {
    let mut book = Book::new(Default::default());
    for event in samples() {
        book.apply(&event, 0).unwrap();
        if let Some(instruction) = event.event.instruction() {
            let held = book.events_of(&event.key);
            assert!(
                held.iter()
                    .any(|it| it.event.instruction() == Some(instruction)),
                "{instruction:?}"
            );
        }
    }
}

#[test]
fn the_journal_keeps_every_field() {
    let mut book = Book::resume(Default::default(), Watermark::default());
    for event in samples() {
        book.apply(&event, 0).unwrap();
    }
    for change in book.take_changes() {
        let mut bytes = Vec::new();
        JournalEntry::Change(change.clone()).write(&mut bytes);
        let read = JournalEntry::read(&mut &bytes[..]).unwrap();
        assert!(
            matches!(read, JournalEntry::Change(it) if it == change),
            "{change:?}"
        );
    }
}

#[test]
fn the_samples_set_every_field_of_an_allocation_and_the_booking_and_the_wire_keep_it() {
    let mut rules = Rules::default();
    rules.allocation.amendments = Amendments::Fewest;
    let (mut book, mut messages) = (Book::new(rules.into()), Vec::new());
    for event in samples() {
        book.apply(&event, 0).unwrap();
        for output in book.take_outputs().collect::<Vec<_>>() {
            let Output::Allocation(allocation) = &output else {
                continue;
            };
            let booked = book.standing_of(&allocation.key);
            assert_eq!(booked.as_ref(), Some(&**allocation));
            let message = output::allocation_message(allocation);
            assert_eq!(
                OutputSettings::default().encode(&output).parts,
                [message.encode_to_vec()]
            );
            messages.push(schema::reflect("Allocation", &message));
        }
    }
    assert_eq!(never_set(messages.into_iter()), BTreeSet::new());
}
