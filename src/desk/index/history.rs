//! All that the index has of one order: its journal entries, its revisions and its exceptions.

use prost::Message;
use rusqlite::{Connection, params};

use super::rows::OrderRow;
use crate::book::{Book, Change, OrderNumber, Snapshot, Step};
use crate::desk::chain::with_chain;
use crate::desk::error::{Error, Result};
use crate::model::{Event, Id, RecordTime};
use crate::output::{PartJoiner, allocation_message};
use crate::schema::pb;
use crate::state::{JournalEntry, RuleHistory, RuleSet, StoredState};

pub struct History {
    /// Empty if the journal was cut before the index read it.
    pub changes: Vec<Change>,
    /// Those that were read from the allocations topic, the last first.
    pub revisions: Vec<Revision>,
    /// The last first.
    pub exceptions: Vec<Exception>,
}

pub struct Revision {
    pub number: u32,
    pub time: RecordTime,
    pub quantity: String,
    /// Empty in a cancellation.
    pub average_price: String,
}

pub struct Exception {
    pub time: RecordTime,
    pub reason: String,
    pub detail: String,
}

impl History {
    pub fn read(db: &Connection, order: &OrderRow) -> Result<Self> {
        let mut revisions = db.prepare_cached(
            "SELECT revision, time, quantity, average_price FROM revisions
             WHERE order_row = ? AND part = 1 ORDER BY revision DESC",
        )?;
        let revisions = revisions.query_map([order.id], |it| {
            let (number, time, quantity, average_price) = it.try_into()?;
            Ok(Revision {
                number,
                time,
                quantity,
                average_price,
            })
        })?;
        let mut exceptions = db.prepare_cached(
            "SELECT time, reason, detail FROM exceptions
             WHERE order_id = ? AND trade_date = ? AND source = ? ORDER BY rowid DESC",
        )?;
        let key = &order.key;
        let exceptions = exceptions.query_map(
            params![&*key.order_id, key.trade_date_text(), &*key.source],
            |it| {
                let (time, reason, detail) = it.try_into()?;
                Ok(Exception {
                    time,
                    reason,
                    detail,
                })
            },
        )?;
        Ok(Self {
            changes: changes(db, order)?,
            revisions: revisions.collect::<rusqlite::Result<_>>()?,
            exceptions: exceptions.collect::<rusqlite::Result<_>>()?,
        })
    }
}

/// Gives `take` the changes that make an order. Returns the size of their entries.
pub fn redo(
    db: &Connection,
    partition: i32,
    row: i64,
    mut take: impl FnMut(Change),
) -> Result<usize> {
    let mut select =
        db.prepare_cached("SELECT bytes FROM entries WHERE order_row = ? ORDER BY rowid")?;
    let mut size = 0;
    for bytes in select.query_map([row], |it| it.get::<_, Vec<u8>>(0))? {
        let mut rest = &bytes?[..];
        size += rest.len();
        while !rest.is_empty() {
            let entry = JournalEntry::read(&mut rest).map_err(|it| Error::State(partition, it))?;
            if let JournalEntry::Change(change) = entry {
                take(change);
            }
        }
    }
    Ok(size)
}

/// Those of an order and of the others of its chain.
pub fn changes(db: &Connection, order: &OrderRow) -> Result<Vec<Change>> {
    with_chain(own_changes(db, order.partition, order.id)?, |key| {
        let mut select = db.prepare_cached(
            "SELECT id FROM orders WHERE +partition = ?2 AND trade_date = ?3 AND source = ?4
                 AND id IN (SELECT id FROM orders WHERE order_id = ?1
                     UNION SELECT order_row FROM aliases WHERE alias = ?1)
             ORDER BY abs(id - ?5) LIMIT 64",
        )?;
        let (date, source) = (key.trade_date_text(), &*key.source);
        let names = params![&*key.order_id, order.partition, date, source, order.id];
        let rows = select.query_map(names, |it| it.get(0))?;
        rows.map(|row| own_changes(db, order.partition, row?))
            .collect()
    })
}

fn own_changes(db: &Connection, partition: i32, row: i64) -> Result<Vec<Change>> {
    let mut changes = Vec::new();
    redo(db, partition, row, |change| match change.step {
        Step::Snapshot(it) => changes.extend(unpacked(change.order, *it)),
        _ => changes.push(change),
    })?;
    Ok(changes)
}

/// A snapshot as the steps that it stands for. All events but the first have the time 0, for unknown.
fn unpacked(order: OrderNumber, snapshot: Snapshot) -> impl Iterator<Item = Change> {
    let mut steps = vec![Step::Opened {
        key: snapshot.key,
        time: snapshot.opened,
    }];
    let (mut fills, mut taken) = (snapshot.fills.iter(), 0);
    for (fills_before, change) in snapshot.steps {
        let due = fills.by_ref().take(fills_before.saturating_sub(taken));
        steps.extend(due.map(|fill| Step::Recorded {
            event_id: Id::default(),
            event: Event::Fill(fill),
            arrival: 0,
            time: 0,
        }));
        steps.push(change.step);
        taken = fills_before;
    }
    let first = steps
        .iter_mut()
        .find(|it| matches!(it, Step::Recorded { .. }));
    if let Some(Step::Recorded { time, .. }) = first {
        *time = snapshot.first_event_time;
    }
    steps.into_iter().map(move |step| Change { order, step })
}

/// A partition's checkpoint, rules and schemes.
pub fn stored(db: &Connection, partition: i32) -> Result<StoredState> {
    let mut stored = StoredState::default();
    let mut select =
        db.prepare_cached("SELECT key, value FROM state_records WHERE partition = ?")?;
    for record in select.query_map([partition], |it| <(Vec<u8>, Vec<u8>)>::try_from(it))? {
        let (key, value) = record?;
        (stored.read(0, Some(&key), Some(&value))).map_err(|it| Error::State(partition, it))?;
    }
    Ok(stored)
}

/// One revision as it was published, with its parts joined.
pub fn revision(db: &Connection, row: i64, number: u32) -> Result<Option<pb::Allocation>> {
    let mut select = db.prepare_cached(
        "SELECT message FROM revisions WHERE order_row = ? AND revision = ? ORDER BY part",
    )?;
    let (mut parts, mut whole) = (PartJoiner::default(), None);
    for message in select.query_map(params![row, number], |it| it.get::<_, Vec<u8>>(0))? {
        whole = pb::Allocation::decode(&message?[..])
            .ok()
            .and_then(|part| parts.join(part));
    }
    Ok(whole)
}

impl OrderRow {
    /// The revision with this number, or else the last.
    pub fn allocation(
        &self,
        db: &Connection,
        number: Option<u32>,
        present: &RuleSet,
    ) -> Result<Option<pb::Allocation>> {
        match number {
            Some(number) if number != self.revision => revision(db, self.id, number),
            _ => self.standing(db, present),
        }
    }

    /// Its last revision: as it was published, or else as the journal has it booked.
    pub fn standing(&self, db: &Connection, present: &RuleSet) -> Result<Option<pb::Allocation>> {
        let published = revision(db, self.id, self.revision)?;
        if published.is_some() || self.revision == 0 {
            return Ok(published);
        }
        let Ok(rules) = stored(db, self.partition)?.rules(present) else {
            return Ok(None);
        };
        let mut book = book_under(&rules);
        redo(db, self.partition, self.id, |change| book.redo(&change))?;
        let booked = book
            .standing_of(&self.key)
            .filter(|it| it.revision == self.revision);
        Ok(booked.map(|it| allocation_message(&it)))
    }
}

fn book_under(rules: &RuleHistory) -> Book {
    let mut book = rules.new_book();
    rules.bring_into_force(&mut book, i64::MAX);
    book
}
