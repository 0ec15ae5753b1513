//! Following one partition of the state topic, record by record.
//!
//! Compaction leaves only the last checkpoint, and may leave any of the segments that were cut. So
//! each commit is taken in as it comes, and a checkpoint then says if all that counts has been seen.

use rusqlite::{Connection, OptionalExtension, params};

use super::held::HeldOrders;
use super::history;
use crate::book::Step;
use crate::desk::error::{Error, Result};
use crate::output::Record;
use crate::schema::state::v1::Segment;
use crate::state::{self, Checkpoint, JournalEntry, Key, Redriven, StateError};

pub struct JournalReader {
    partition: i32,
    pub orders: HeldOrders,
    pub checkpoint: Option<Checkpoint>,
    next_segment: i64,
    /// Every segment from this one on has been taken in.
    unbroken_from: i64,
    /// An order with a lower number begins a journal that a rebuild has put in this one's place.
    next_order: i64,
    /// The first segment and the bytes so far of a commit that goes on in the next segment.
    partial: Option<(i64, Vec<u8>)>,
}

impl JournalReader {
    pub fn resume(db: &Connection, partition: i32) -> Result<Self> {
        let select =
            "SELECT next_segment, unbroken_from, next_order FROM journals WHERE partition = ?";
        let place = db
            .query_one(select, [partition], |it| it.try_into())
            .optional()?;
        let (next_segment, unbroken_from, next_order) = place.unwrap_or_default();
        let stored = history::stored(db, partition)?;
        let schemes = stored.schemes().unwrap_or_default().in_force_at(i64::MAX);
        Ok(Self {
            partition,
            orders: HeldOrders::new(partition, schemes),
            checkpoint: stored.checkpoint,
            next_segment,
            unbroken_from,
            next_order,
            partial: None,
        })
    }

    /// Whether the records so far end in the middle of a commit.
    pub fn is_mid_commit(&self) -> bool {
        self.partial.is_some()
    }

    pub fn drop_partial_commit(&mut self) {
        self.next_segment = self
            .partial
            .take()
            .map_or(self.next_segment, |(first, _)| first);
    }

    /// Why the index may not have this partition's orders as they stand.
    pub fn fault(&self) -> Option<&'static str> {
        match &self.checkpoint {
            Some(it) if it.rebuilding => Some("is being rebuilt"),
            Some(it) if it.first_segment.cast_signed() < self.unbroken_from => {
                Some("is damaged: a part of its journal is gone or unreadable")
            }
            _ => None,
        }
    }

    pub fn take(&mut self, db: &Connection, record: &Record) -> Result<()> {
        let (key, value) = (
            record.key.as_deref().unwrap_or_default(),
            record.value.as_deref(),
        );
        match (Key::decode(key), value) {
            (Some(Key::Segment(number)), Some(value)) => match self.decode(value)? {
                Some(segment) => self.take_segment(db, number.cast_signed(), segment),
                None => Ok(()),
            },
            (Some(Key::Checkpoint), _) => {
                let checkpoint = value.map(|it| self.decode(it)).transpose()?.flatten();
                self.keep(db, key, value.filter(|_| checkpoint.is_some()))?;
                self.take_checkpoint(db, checkpoint)
            }
            (Some(Key::Rules(_) | Key::Schemes(_)), _) => {
                let segment = value
                    .map(|it| self.decode::<Segment>(it))
                    .transpose()?
                    .flatten();
                self.keep(db, key, value.filter(|_| segment.is_some()))
            }
            (Some(Key::Redriven(class)), Some(value)) => {
                if let Some(Redriven {
                    offset, timestamp, ..
                }) = self.decode(value)?
                {
                    db.execute(
                        "REPLACE INTO redriven VALUES (?, ?, ?)",
                        params![class, offset, timestamp],
                    )?;
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    pub fn save(&mut self, db: &Connection) -> Result<()> {
        self.orders.save(db)?;
        // A commit that is not yet whole is read again after a restart.
        let next_segment = self
            .partial
            .as_ref()
            .map_or(self.next_segment, |(first, _)| *first);
        let mut replace = db.prepare_cached("REPLACE INTO journals VALUES (?, ?, ?, ?)")?;
        replace.execute(params![
            self.partition,
            next_segment,
            self.unbroken_from,
            self.next_order
        ])?;
        Ok(())
    }

    /// Makes ready to read the partition from its start.
    pub fn rewind(&mut self, db: &Connection) -> Result<()> {
        db.execute(
            "DELETE FROM state_records WHERE partition = ?",
            [self.partition],
        )?;
        self.checkpoint = None;
        self.begin_anew(db, 0)
    }

    /// `None` for a damaged record, which then counts as missing.
    fn decode<M: prost::Message + Default>(&self, value: &[u8]) -> Result<Option<M>> {
        match state::decode(value) {
            Err(newer @ StateError::Newer(_)) => Err(Error::State(self.partition, newer)),
            decoded => Ok(decoded.ok()),
        }
    }

    fn keep(&self, db: &Connection, key: &[u8], value: Option<&[u8]>) -> Result<()> {
        let partition = self.partition;
        match value {
            Some(value) => db
                .prepare_cached("REPLACE INTO state_records VALUES (?, ?, ?)")?
                .execute(params![partition, key, value]),
            None => db.execute(
                "DELETE FROM state_records WHERE partition = ? AND key = ?",
                params![partition, key],
            ),
        }?;
        Ok(())
    }

    /// A journal is cut only where no order begins earlier, so after a gap each order that
    /// still counts begins again, with a snapshot.
    fn begin_anew(&mut self, db: &Connection, segment: i64) -> Result<()> {
        (self.next_segment, self.unbroken_from) = (segment, segment);
        (self.next_order, self.partial) = (0, None);
        self.orders.release_before(db, i64::MAX)
    }

    fn take_segment(&mut self, db: &Connection, number: i64, segment: Segment) -> Result<()> {
        if number != self.next_segment {
            self.begin_anew(db, number)?;
        }
        self.next_segment = number.saturating_add(1);
        let (first, mut bytes) = self.partial.take().unwrap_or((number, Vec::new()));
        bytes.extend(segment.entries);
        if segment.continues {
            self.partial = Some((first, bytes));
            return Ok(());
        }
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let entry = rest;
            match JournalEntry::read(&mut rest) {
                Ok(JournalEntry::Change(change)) => {
                    if let Step::Opened { .. } = change.step {
                        if change.order.cast_signed() < self.next_order {
                            self.orders.release_before(db, i64::MAX)?;
                        }
                        self.next_order = change.order.cast_signed().saturating_add(1);
                    }
                    self.orders
                        .take(db, &change, &entry[..entry.len() - rest.len()], first)?;
                }
                Ok(_) => {}
                // Compaction can leave the end of a commit without its beginning.
                Err(_) => return self.begin_anew(db, self.next_segment),
            }
        }
        self.orders.end_commit(db)
    }

    fn take_checkpoint(&mut self, db: &Connection, checkpoint: Option<Checkpoint>) -> Result<()> {
        let before =
            std::mem::replace(&mut self.checkpoint, checkpoint.clone()).unwrap_or_default();
        let Some(now) = checkpoint else {
            return Ok(());
        };
        if now.next_segment.cast_signed() != self.next_segment || self.partial.is_some() {
            self.begin_anew(db, now.next_segment.cast_signed())?;
        }
        if now.first_segment != before.first_segment {
            self.orders
                .release_before(db, now.first_segment.cast_signed())?;
        }
        let schemes = |it: &Checkpoint| (it.first_scheme_segment, it.next_scheme_segment);
        if schemes(&now) != schemes(&before) {
            // Those of an old checkpoint may have been deleted since.
            let schemes = history::stored(db, self.partition)?
                .schemes()
                .unwrap_or_default();
            self.orders.adopt(db, schemes)?;
        }
        Ok(())
    }
}
