//! Where in the journal each order begins, which is at its opening or its last snapshot.
//!
//! The journal is needed from the earliest of those on. So a snapshot of the order that begins
//! first lets it be cut, and one old order cannot hold the entries of all that came after it.

use std::collections::{HashSet, VecDeque};

use crate::book::{Book, Change, OrderNumber, Step};

/// A journal with no more than this is quickly restored as it is. A debug build has a low limit, so
/// that every larger test meets snapshots.
const SHORT_BYTES: u64 = if cfg!(debug_assertions) {
    16 << 10
} else {
    4 << 20
};

/// Where one commit's entries begin: a place at which the journal can be cut.
#[derive(Clone, Copy, Default)]
pub struct CutPoint {
    pub segment: u64,
    /// The bytes before it, of snapshots and of other entries.
    packed: u64,
    loose: u64,
}

#[derive(Default)]
pub struct Beginnings {
    /// The earliest first.
    orders: VecDeque<(OrderNumber, CutPoint)>,
    /// That of the commit at hand.
    commit: CutPoint,
    /// The same, with the entries of that commit so far.
    end: CutPoint,
}

impl Beginnings {
    /// The entries from now on belong to the commit that begins with `segment`.
    pub fn enter(&mut self, segment: u64) {
        if segment != self.commit.segment {
            self.end.segment = segment;
            self.commit = self.end;
        }
    }

    /// Notes an entry of so many bytes.
    pub fn note(&mut self, entry: Noted, bytes: usize) {
        self.orders
            .extend(entry.begins.map(|order| (order, self.commit)));
        match entry.is_snapshot {
            true => self.end.packed += bytes as u64,
            false => self.end.loose += bytes as u64,
        }
    }

    /// A stored journal may still have an order's opening beside its snapshot.
    pub fn keep_the_last_of_each(&mut self) {
        let mut seen = HashSet::new();
        self.orders.make_contiguous().reverse();
        self.orders.retain(|(order, _)| seen.insert(*order));
        self.orders.make_contiguous().reverse();
    }

    /// Drops the earliest orders that have left `book`.
    pub fn follow(&mut self, book: &Book) {
        while (self
            .orders
            .pop_front_if(|(order, _)| !book.has_order(*order)))
        .is_some()
        {}
    }

    /// Where the journal can be cut.
    pub fn earliest(&self) -> CutPoint {
        self.orders.front().map_or(self.end, |(_, at)| *at)
    }

    /// The bytes from there on.
    pub fn bytes(&self) -> u64 {
        let first = self.earliest();
        (self.end.packed - first.packed) + (self.end.loose - first.loose)
    }

    /// Whether most of the journal is other than snapshots. Writing those only while that holds
    /// takes about a byte for each byte of other entries.
    pub fn is_snapshot_due(&self) -> bool {
        let first = self.earliest();
        let loose = self.commit.loose.saturating_sub(first.loose);
        loose > self.end.packed - first.packed + SHORT_BYTES
    }

    /// Takes out the order that begins first, if a snapshot of it is due.
    pub fn take_due(&mut self) -> Option<OrderNumber> {
        let is_due = self.is_snapshot_due();
        self.orders.pop_front_if(|_| is_due).map(|(order, _)| order)
    }
}

/// What [`Beginnings`] needs to know of an entry.
#[derive(Clone, Copy, Default)]
pub struct Noted {
    begins: Option<OrderNumber>,
    is_snapshot: bool,
}

impl Noted {
    pub fn of(Change { order, step }: &Change) -> Self {
        Self {
            begins: step.begins_an_order().then_some(*order),
            is_snapshot: matches!(step, Step::Snapshot(_)),
        }
    }
}
