//! The index and its pages, on the records that a real book and journal make, with no broker.

mod index;
mod pages;
mod search;

use std::sync::Arc;

use prost::Message;
use serde_json::{Value, json};

use super::index::{Filter, Incoming, Index, Indexer, OrderRow, Search, Stream};
use crate::book::{Book, Rules};
use crate::input::{Decoder, InputSettings};
use crate::model::{Output, RecordTime};
use crate::output::{DeadLetter, Record, allocation_message, exception_message};
use crate::state::{Checkpoint, Journal, RuleHistory, RuleSet, StoredState};

const DAY: RecordTime = 86_400_000;

fn rules() -> RuleSet {
    RuleSet::new(
        &InputSettings::default(),
        &Arc::new(Rules::default()),
        1 << 20,
    )
}

/// One partition of a worker, and all that it has written.
struct Lane {
    book: Book,
    journal: Journal,
    time: RecordTime,
    written: Vec<(Stream, RecordTime, Record)>,
}

impl Lane {
    fn new() -> Self {
        let (journal, book) = Journal::replacing(
            &StoredState::default(),
            Checkpoint::default(),
            RuleHistory::new(rules()),
        );
        Self {
            book,
            journal,
            time: super::figures::now(),
            written: Vec::new(),
        }
    }

    /// Applies the events in one commit, whose journal has small segments.
    fn commit(&mut self, events: impl IntoIterator<Item = Value>) {
        let mut outputs = Vec::new();
        let mut publish = |stream, record| outputs.push((stream, self.time, record));
        let record = |value| Record {
            value: Some(value),
            ..Record::default()
        };
        for event in events {
            let bytes = event.to_string().into_bytes();
            let decoded = Decoder::new(&InputSettings::default()).decode(&bytes);
            if let Err(rejection) = decoded.and_then(|it| self.book.apply(&it.unwrap(), self.time))
            {
                let letter = DeadLetter {
                    record: record(bytes),
                    rejection,
                    topic: "trades".into(),
                    partition: 0,
                    offset: self.journal.checkpoint.position,
                };
                (letter.into_records(1 << 20).into_iter())
                    .for_each(|it| publish(Stream::DeadLetters, it));
            }
            self.journal.append_changes(&mut self.book);
            for output in self.book.take_outputs() {
                match output {
                    Output::Allocation(it) => publish(
                        Stream::Allocations,
                        record(allocation_message(&it).encode_to_vec()),
                    ),
                    Output::Exception(it) => publish(
                        Stream::Exceptions,
                        record(exception_message(&it).encode_to_vec()),
                    ),
                }
            }
            self.journal.checkpoint.position += 1;
        }
        self.journal.append_snapshots(&self.book, 1 << 20);
        let state = self.journal.seal(&self.book, 200);
        self.written
            .extend(state.into_iter().map(|it| (Stream::State, self.time, it)));
        self.written.extend(outputs);
    }

    /// Lets so many days pass, as the book learns from the records of another order.
    fn idle_for(&mut self, days: i64) {
        self.time += days * DAY;
        self.commit(vec![
            json!({"order_id": "clock", "details": {"symbol": "S"}});
            20
        ]);
    }

    fn records(&self) -> Vec<Incoming> {
        let incoming =
            |((stream, time, record), offset): (&(Stream, RecordTime, Record), i64)| Incoming {
                stream: *stream,
                partition: 0,
                offset,
                time: *time,
                record: record.clone(),
            };
        self.written.iter().zip(0..).map(incoming).collect()
    }
}

/// Resumes as after a kill, and takes in those of `records` that are past the cursors.
fn catch_up(index: &Index, mut records: Vec<Incoming>) -> Indexer {
    let mut indexer = index.write(Indexer::resume).unwrap();
    records.retain(|it| {
        indexer
            .cursors(it.stream)
            .get(&0)
            .is_none_or(|cursor| it.offset > cursor.last)
    });
    index.write(|db| indexer.take(db, &records)).unwrap();
    indexer
}

fn indexed(records: Vec<Incoming>) -> Index {
    let index = Index::temporary().unwrap();
    catch_up(&index, records);
    index
}

fn found(index: &Index, filter: &Filter) -> Vec<OrderRow> {
    let search = index.read(|db| Search::new(db, filter)).unwrap();
    let rows = index.read(|db| search.after(db, -1, i64::MAX)).unwrap();
    assert_eq!(search.total, rows.len() as i64, "{filter:?}");
    rows
}

fn fill(order: &str, exec_id: &str, price: u32, quantity: u32) -> Value {
    json!({"order_id": order, "fill": {"exec_id": exec_id, "price": price, "quantity": quantity}})
}

fn instruction(order: &str, accounts: &[(&str, u32)]) -> Value {
    let accounts: Vec<_> = accounts
        .iter()
        .map(|(name, size)| json!({"account": name, "quantity": size}))
        .collect();
    json!({"order_id": order, "instruction": {"symbol": "ABC", "side": "buy", "accounts": accounts}})
}

fn completed(order: &str, quantity: u32) -> Value {
    json!({"order_id": order, "completed": {"filled_quantity": quantity}})
}

fn whole_order(order: &str) -> [Value; 4] {
    [
        instruction(order, &[("F1", 2), ("F2", 3)]),
        fill(order, "X1", 100, 2),
        fill(order, "X2", 101, 3),
        completed(order, 5),
    ]
}
