//! Records into the index. Where each was read is saved with it, so a kill loses and doubles nothing.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use rusqlite::{Connection, params};
use xxhash_rust::xxh3::xxh3_64;

use super::journal::JournalReader;
use super::{letters, outputs};
use crate::desk::error::Result;
use crate::kafka::Topics;
use crate::model::RecordTime;
use crate::output::{DeadLetterReader, Record};

/// The most memory for the orders of all partitions, from one batch to the next.
const HELD_BYTES: usize = 16 << 20;

/// A topic that the index follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stream {
    State,
    Allocations,
    Exceptions,
    DeadLetters,
}

impl Stream {
    pub const ALL: [Self; 4] = [
        Self::State,
        Self::Allocations,
        Self::Exceptions,
        Self::DeadLetters,
    ];

    pub fn topic(self, topics: &Topics) -> &str {
        match self {
            Self::State => &topics.state,
            Self::Allocations => &topics.allocations,
            Self::Exceptions => &topics.exceptions,
            Self::DeadLetters => &topics.dead_letters,
        }
    }

    /// What a person knows its records as.
    pub fn name(self) -> &'static str {
        match self {
            Self::State => "orders",
            Self::Allocations => "published allocations",
            Self::Exceptions => "details of exceptions",
            Self::DeadLetters => "dead letters",
        }
    }
}

pub struct Incoming {
    pub stream: Stream,
    pub partition: i32,
    pub offset: i64,
    pub time: RecordTime,
    pub record: Record,
}

/// How far a partition has been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor {
    /// The offset and the digest of the last record, by which a topic that was made anew is noticed.
    pub last: i64,
    digest: i64,
}

impl Cursor {
    pub fn after(offset: i64, value: Option<&[u8]>) -> Self {
        Self {
            last: offset,
            digest: xxh3_64(value.unwrap_or_default()).cast_signed(),
        }
    }

    pub fn is_after(&self, value: Option<&[u8]>) -> bool {
        self.digest == Self::after(self.last, value).digest
    }
}

/// After an error its memory is ahead of the index, and another has to be resumed.
pub struct Indexer {
    journals: BTreeMap<i32, JournalReader>,
    cursors: BTreeMap<(Stream, i32), Cursor>,
    letters: DeadLetterReader,
}

impl Indexer {
    pub fn resume(db: &Connection) -> Result<Self> {
        let (mut cursors, mut journals) = (BTreeMap::new(), BTreeMap::new());
        let mut select =
            db.prepare("SELECT partition, last, digest FROM cursors WHERE stream = ?")?;
        for stream in Stream::ALL {
            for row in select.query_map([stream as i64], |it| it.try_into())? {
                let (partition, last, digest) = row?;
                cursors.insert((stream, partition), Cursor { last, digest });
                if stream == Stream::State {
                    journals.insert(partition, JournalReader::resume(db, partition)?);
                }
            }
        }
        Ok(Self {
            journals,
            cursors,
            letters: DeadLetterReader::default(),
        })
    }

    pub fn cursors(&self, stream: Stream) -> BTreeMap<i32, Cursor> {
        let of_stream = self.cursors.iter().filter(|((it, _), _)| *it == stream);
        of_stream
            .map(|((_, partition), cursor)| (*partition, *cursor))
            .collect()
    }

    /// The input offset up to which a partition's orders have been worked out.
    pub fn position(&self, partition: i32) -> Option<i64> {
        Some(self.journals.get(&partition)?.checkpoint.as_ref()?.position)
    }

    /// The partitions whose orders may not be as they stand, and why.
    pub fn faults(&self) -> impl Iterator<Item = (i32, &'static str)> {
        (self.journals.iter()).filter_map(|(partition, it)| Some((*partition, it.fault()?)))
    }

    pub fn take(&mut self, db: &Connection, batch: &[Incoming]) -> Result<()> {
        // The journals' orders get their rows before the outputs look for them.
        for of_one_stream in batch.chunk_by(|a, b| a.stream == b.stream) {
            self.take_each(db, of_one_stream)?;
            self.save(db)?;
        }
        Ok(())
    }

    fn take_each(&mut self, db: &Connection, records: &[Incoming]) -> Result<()> {
        for it in records {
            let is_whole = match it.stream {
                Stream::State => {
                    let journal = self.journal(db, it.partition)?;
                    journal.take(db, &it.record)?;
                    !journal.is_mid_commit()
                }
                Stream::Allocations => {
                    outputs::take_allocation(db, &it.record, it.time).map(|()| true)?
                }
                Stream::Exceptions => {
                    outputs::take_exception(db, &it.record, it.time).map(|()| true)?
                }
                Stream::DeadLetters => match self.letters.read(it.record.clone()) {
                    Some(letter) => letters::take(db, &letter, (it.partition, it.offset), it.time)
                        .map(|()| true)?,
                    None => !DeadLetterReader::is_labelled(&it.record),
                },
            };
            if is_whole {
                let cursor = Cursor::after(it.offset, it.record.value.as_deref());
                self.cursors.insert((it.stream, it.partition), cursor);
            }
        }
        Ok(())
    }

    /// Forgets how far a partition has been read, for its offsets no longer mean what they did.
    pub fn rewind(&mut self, db: &Connection, stream: Stream, partition: i32) -> Result<()> {
        self.cursors.remove(&(stream, partition));
        db.execute(
            "DELETE FROM cursors WHERE stream = ? AND partition = ?",
            params![stream as i64, partition],
        )?;
        if stream == Stream::State {
            self.journal(db, partition)?.rewind(db)?;
        }
        self.save(db)
    }

    /// Makes ready to read the state again from its cursors, which stay at the start of a commit.
    pub fn drop_partial_commits(&mut self) {
        self.journals
            .values_mut()
            .for_each(JournalReader::drop_partial_commit);
    }

    fn journal(&mut self, db: &Connection, partition: i32) -> Result<&mut JournalReader> {
        Ok(match self.journals.entry(partition) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(JournalReader::resume(db, partition)?),
        })
    }

    fn save(&mut self, db: &Connection) -> Result<()> {
        let held: usize = self.journals.values().map(|it| it.orders.bytes).sum();
        for journal in self.journals.values_mut() {
            journal.save(db)?;
            if held > HELD_BYTES {
                journal.orders.unload(db)?;
            }
        }
        let mut replace = db.prepare_cached("REPLACE INTO cursors VALUES (?, ?, ?, ?)")?;
        for ((stream, partition), it) in &self.cursors {
            replace.execute(params![*stream as i64, partition, it.last, it.digest])?;
        }
        Ok(())
    }
}
