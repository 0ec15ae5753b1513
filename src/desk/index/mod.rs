//! The SQLite index of orders. `schema.sql` describes its tables, and [`Indexer`] fills them.

mod clauses;
mod held;
mod history;
mod indexer;
mod journal;
mod letters;
mod outputs;
mod rows;
mod search;

use std::fs::{File, OpenOptions, TryLockError};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior};

pub use clauses::Filter;
pub use history::{History, changes, revision};
pub use indexer::{Cursor, Incoming, Indexer, Stream};
pub use letters::{Letter, Letters};
pub use rows::{OrderRow, day_of, note_omission};
pub use search::{DayTotals, Search, omissions, totals};

use super::error::{Error, Result};
use crate::kafka::Topics;
use crate::model::{OrderState, RecordTime};

/// Rises with any change to the schema, or to what is put into it.
const VERSION: i32 = 2;

/// The page caches, which are most of the desk's memory.
const WRITER_CACHE_KIB: i32 = 48 << 10;
const READER_CACHE_KIB: i32 = 16 << 10;

pub struct Index {
    first: Mutex<Connection>,
    /// A file has a second connection, so that a page and the follower never wait for each other.
    reader: Option<Mutex<Connection>>,
    _lock: Option<File>,
}

impl Index {
    /// Opens the index of these topics to keep it up, and makes it if it is not there.
    pub fn open(path: &Path, topics: &Topics) -> Result<Self> {
        let unwritable = |error| Error::Unwritable(path.into(), error);
        // It holds client trades, and SQLite gives its other files the mode of this one.
        let create = |path: &Path| {
            let mut options = OpenOptions::new();
            options.create(true).append(true).mode(0o600).open(path)
        };
        let lock = create(&path.with_added_extension("lock")).map_err(unwritable)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::Taken(path.into()),
            TryLockError::Error(error) => unwritable(error),
        })?;
        create(path).map_err(unwritable)?;

        let mut writer = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE, WRITER_CACHE_KIB)?;
        let tables: i64 =
            writer.query_one("SELECT count(*) FROM sqlite_schema", [], |it| it.get(0))?;
        if tables == 0 {
            create_tables(&mut writer, &origin(topics))?;
        }
        check(&writer, path, topics)?;
        // A power cut may cost the last commits, which are read again, but breaks nothing.
        writer.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
             PRAGMA wal_autocheckpoint = 16000; PRAGMA journal_size_limit = 100000000",
        )?;
        let reader = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY, READER_CACHE_KIB)?;
        Ok(Self {
            first: writer.into(),
            reader: Some(reader.into()),
            _lock: Some(lock),
        })
    }

    /// Opens an index that a desk keeps, only to read it.
    pub fn inspect(path: &Path, topics: &Topics) -> Result<Self> {
        let reader = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY, READER_CACHE_KIB)?;
        check(&reader, path, topics)?;
        Ok(Self::of(reader))
    }

    /// An index that ends with the process: in a nameless file, or in memory where none can be made.
    pub fn temporary() -> Result<Self> {
        let mut db = Connection::open("")?;
        let spill = "PRAGMA cache_size = 10; CREATE TABLE spill AS SELECT zeroblob(500000); DROP TABLE spill";
        if db.execute_batch(spill).is_err() {
            tracing::warn!("no temporary file can be made, so the index of orders is in memory");
            db = Connection::open_in_memory()?;
        }
        tune(&db, WRITER_CACHE_KIB)?;
        db.execute_batch("PRAGMA journal_mode = MEMORY")?;
        create_tables(&mut db, "")?;
        Ok(Self::of(db))
    }

    fn of(db: Connection) -> Self {
        Self {
            first: db.into(),
            reader: None,
            _lock: None,
        }
    }

    /// Makes all of a change, or none of it.
    pub(super) fn write<T>(&self, change: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        within(&self.first, TransactionBehavior::Immediate, change)
    }

    /// Looks at the index as it is at one moment.
    pub(super) fn read<T>(&self, look: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let db = self.reader.as_ref().unwrap_or(&self.first);
        within(db, TransactionBehavior::Deferred, look)
    }

    /// Drops the finished orders that have left their books. Which of them a journal still tells of
    /// depends on when it was last compacted.
    pub fn forget_finished_outside_books(&self) -> Result<()> {
        let delete = "DELETE FROM orders WHERE number IS NULL AND state != ?";
        self.write(|db| match db.execute(delete, [OrderState::Expired])? {
            0 => Ok(()),
            _ => rows::forget_names(db, i64::MAX),
        })
    }

    /// How many dead letters have not been redriven.
    pub fn outstanding_letters(&self) -> Result<i64> {
        self.read(|db| Letters::Outstanding(RecordTime::MIN).count(db))
    }

    /// Drops what is older than `time`, but for the orders that a book still has.
    pub(super) fn forget_before(&self, time: RecordTime) -> Result<()> {
        self.write(|db| rows::forget_before(db, time))
    }
}

fn within<T>(
    db: &Mutex<Connection>,
    behavior: TransactionBehavior,
    work: impl FnOnce(&Connection) -> Result<T>,
) -> Result<T> {
    let mut db = db.lock().unwrap_or_else(PoisonError::into_inner);
    let transaction = db.transaction_with_behavior(behavior)?;
    let result = work(&transaction)?;
    transaction.commit()?;
    Ok(result)
}

fn connect(path: &Path, access: OpenFlags, cache_kib: i32) -> Result<Connection> {
    let open = || {
        let db = Connection::open_with_flags(path, access | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
        tune(&db, cache_kib)?;
        db.execute_batch("SELECT * FROM sqlite_schema LIMIT 0")
            .map(|()| db)
    };
    open().map_err(|error| match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase | ErrorCode::DatabaseCorrupt) => {
            Error::Unfit(path.into(), "is damaged, or is no index".into())
        }
        _ => error.into(),
    })
}

fn tune(db: &Connection, cache_kib: i32) -> rusqlite::Result<()> {
    db.set_prepared_statement_cache_capacity(64);
    db.pragma_update(None, "cache_size", -cache_kib)?;
    // A container may have nowhere to put the scratch files of a sort.
    db.pragma_update(None, "temp_store", "MEMORY")
}

fn create_tables(db: &mut Connection, origin: &str) -> rusqlite::Result<()> {
    let transaction = db.transaction()?;
    transaction.execute_batch(include_str!("schema.sql"))?;
    transaction.execute("INSERT INTO origin VALUES (?)", [origin])?;
    transaction.pragma_update(None, "user_version", VERSION)?;
    transaction.commit()
}

fn origin(topics: &Topics) -> String {
    Stream::ALL.map(|stream| stream.topic(topics)).join(", ")
}

fn check(db: &Connection, path: &Path, topics: &Topics) -> Result<()> {
    let unfit = |why: String| Err(Error::Unfit(path.into(), why));
    if db.pragma_query_value(None, "user_version", |it| it.get::<_, i32>(0))? != VERSION {
        return unfit("was not made by this release".into());
    }
    let stored: String = db.query_one("SELECT topics FROM origin", [], |it| it.get(0))?;
    if stored != origin(topics) {
        return unfit(format!("is of other topics ({stored})"));
    }
    Ok(())
}
