//! For each reader, how an input is made and what has to hold for any input.

use std::sync::Arc;

use fastrand::Rng;
use prost::Message;

use super::mutation::{damage, pick};
use super::xlsx;
use crate::book::Book;
use crate::input::sheet::{Accounts, Report, SheetOptions, read_fills, read_schemes};
use crate::input::{Decoder, EventFile, FileRecord, InputSettings};
use crate::model::{Amount, Output, Quantity};
use crate::output::event_message;

pub struct Target {
    pub name: &'static str,
    pub input: fn(&mut Rng) -> Vec<u8>,
    /// Takes any bytes, as a coverage-guided fuzzer's target does. Says whether they gave an event.
    pub run: fn(&[u8]) -> bool,
}

pub const TARGETS: [Target; 4] = [
    Target {
        name: "csv",
        input: |random| damaged(&sheets(), random),
        run: sheet,
    },
    Target {
        name: "xlsx",
        input: workbook,
        run: sheet,
    },
    Target {
        name: "fix",
        input: |random| damaged(&samples(include_str!("seeds/fix.txt")), random),
        run: events,
    },
    Target {
        name: "json",
        input: |random| {
            damaged(
                &[
                    include_str!("../every-field.jsonl"),
                    include_str!("../../../tests/files/samples/day.jsonl"),
                ],
                random,
            )
        },
        run: events,
    },
];

/// A file of seeds has a line of `====` between them.
fn samples(file: &str) -> Vec<&str> {
    file.split("====\n").collect()
}

fn sheets() -> Vec<&'static str> {
    samples(include_str!("seeds/sheets.txt"))
}

fn damaged(samples: &[&str], random: &mut Rng) -> Vec<u8> {
    let mut bytes = pick(samples, random).into();
    damage(&mut bytes, random);
    bytes
}

/// Damage to an archive seldom gets past its checksums, so most is done to a part before packing.
fn workbook(random: &mut Rng) -> Vec<u8> {
    let worksheets = [
        ("One", pick(&sheets(), random)),
        ("Two", "Account,Weight,Since\n7z,0.4%,46373d\nF2,0.6%,0.5d"),
    ];
    let mut parts = xlsx::parts(&worksheets);
    let part = random
        .usize(..parts.len() + 1)
        .min(random.usize(..parts.len() * 2));
    if let Some((_, xml)) = parts.get_mut(part) {
        damage(xml, random);
    }
    let mut bytes = xlsx::pack(&parts);
    if part == parts.len() {
        damage(&mut bytes, random);
    }
    bytes
}

fn sheet(bytes: &[u8]) -> bool {
    let (options, report) = (SheetOptions::default(), &mut Report::default());
    let mut book = Book::new(Arc::default());
    let schemes = read_schemes(bytes, &options, "v1", report)
        .into_iter()
        .flatten();
    let fills = read_fills(bytes, &options, report).into_iter().flatten();
    let has_events = apply(&mut book, schemes.chain(fills));
    // What the sheet's own accounts leave, these take.
    for accounts in [bytes, b"account,weight\nF1,1\nF2,2\n"] {
        let orders: Vec<_> = book.without_accounts().map(|(order, _)| order).collect();
        let instructed = Accounts::read(accounts, &options, report)
            .and_then(|it| it.instruct(&Vec::from_iter(&orders)));
        apply(
            &mut book,
            instructed.into_iter().flat_map(|it| it.0).flatten(),
        );
    }
    has_events
}

fn events(bytes: &[u8]) -> bool {
    let decoder = Decoder::new(&InputSettings::default());
    // The worker reads each line as a record.
    for line in bytes.split(|it| *it == b'\n') {
        decoder.decode(line).ok();
    }
    let records = EventFile::open(bytes, &decoder)
        .into_iter()
        .flatten()
        .map(Result::unwrap);
    let (mut book, mut is_whole) = (Book::new(Arc::default()), true);
    let has_events = apply(
        &mut book,
        records.inspect(|it| is_whole &= it.event.is_ok()),
    );
    book.close();
    has_events && is_whole
}

/// Each event has to survive being sent, and each allocation has to add up.
fn apply(book: &mut Book, records: impl Iterator<Item = FileRecord>) -> bool {
    let (decoder, mut has_events) = (Decoder::new(&InputSettings::default()), false);
    for event in records.filter_map(|it| it.event.ok().flatten()) {
        let sent = event_message(&event).encode_to_vec();
        assert_eq!(decoder.decode(&sent), Ok(Some(event.clone())));
        has_events = true;
        book.apply(&event, 0).ok();
    }
    for output in book.take_outputs() {
        let Output::Allocation(allocation) = output else {
            continue;
        };
        let (block, accounts) = (&allocation.block, || allocation.block.accounts.iter());
        assert_eq!(
            accounts().map(|it| it.quantity).sum::<Quantity>(),
            block.quantity
        );
        let money = accounts().map(|it| it.notional + it.residual_cash.unwrap_or_default());
        assert_eq!(money.sum::<Amount>(), block.notional);
    }
    has_events
}
