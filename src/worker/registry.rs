//! The books of the owned partitions, where the monitor can see them.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crate::book::Book;
use crate::kafka::Error;
use crate::telemetry::PartitionWatch;

#[derive(Default)]
pub struct PartitionRegistry(Mutex<BTreeMap<i32, Arc<OwnedPartition>>>);

/// What a lane shows of its partition.
pub struct OwnedPartition {
    pub watch: PartitionWatch,
    /// The committed position, or -1 until it is known.
    pub position: AtomicI64,
    /// The input may no longer be the topic that the lane began with.
    pub is_in_doubt: AtomicBool,
    halt: OnceLock<Error>,
    book: Mutex<Book>,
}

impl OwnedPartition {
    pub fn new(watch: PartitionWatch) -> Self {
        Self {
            watch,
            position: AtomicI64::new(-1),
            is_in_doubt: AtomicBool::new(false),
            halt: OnceLock::new(),
            book: Mutex::new(Book::new(Arc::default())),
        }
    }

    /// Its lane has ended for good. The partition stays owned, so that no other worker trips on it.
    pub fn halt(&self, cause: Error) {
        self.watch.halted(&cause.to_string());
        self.halt.get_or_init(|| cause);
    }

    /// The lane holds this for a few records at a time, and a reader for one bounded look.
    pub fn book(&self) -> MutexGuard<'_, Book> {
        self.book.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl PartitionRegistry {
    pub fn put(&self, partition: i32, owned: Arc<OwnedPartition>) {
        self.lock().insert(partition, owned);
    }

    pub fn remove(&self, partition: i32) {
        self.lock().remove(&partition);
    }

    pub fn partitions(&self) -> BTreeMap<i32, Arc<OwnedPartition>> {
        self.lock().clone()
    }

    /// Why the first partition has halted, if all have.
    pub(super) fn all_halted(&self) -> Option<Error> {
        let partitions = self.lock();
        let causes: Option<Vec<_>> = partitions.values().map(|it| it.halt.get()).collect();
        causes?.first().copied().cloned()
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<i32, Arc<OwnedPartition>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
