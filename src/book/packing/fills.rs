//! An order's fills as they first came, packed tight.
//!
//! A book keeps every fill for its whole retention, so these bytes are most of a worker's memory.

use std::hash::BuildHasher;
use std::hint::black_box;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::numbers::{DeltaBase, IdDelta, Packer, Unpacker};
use super::uuid::WrittenUuid;
use crate::model::{Fill, Quantity};

/// Up to this many fills are searched one by one in a few microseconds.
const FEW: usize = 512;

const FILTER_WORDS: usize = 32;

/// The most that a packed fill takes beside its id.
const NUMBER_BYTES: usize = 40;

/// Fills in order of arrival, found by exec id.
#[derive(Clone, Default)]
pub struct Fills {
    first: DeltaBase,
    bytes: Vec<u8>,
    count: usize,
    index: Index,
}

/// Fills as the state topic has them: the first one's exec id and price, and then each fill as it
/// differs from those. A released form must stay readable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PackedFills(pub Vec<u8>);

impl PackedFills {
    pub fn iter(&self) -> PackedRun<'_> {
        let mut rest = Unpacker(&self.0);
        let first = DeltaBase {
            exec_id: rest.id(""),
            price: rest.price(),
        };
        PackedRun { first, rest }
    }
}

/// Those of some [`PackedFills`] that are still to be taken.
pub struct PackedRun<'a> {
    first: DeltaBase,
    rest: Unpacker<'a>,
}

impl Iterator for PackedRun<'_> {
    type Item = Fill;

    fn next(&mut self) -> Option<Fill> {
        (!self.rest.0.is_empty()).then(|| self.rest.fill(&self.first))
    }
}

/// What saves searching the fills one by one.
#[derive(Clone, Default)]
enum Index {
    /// For a few fills at rest.
    #[default]
    None,
    /// For a few fills whose ids have only counted up: how far.
    Rising(i64),
    /// For a few other fills to which more are coming.
    BloomFilter(Box<BloomFilter>),
    /// For many fills: where each starts.
    Starts(Box<HashTable<u32>>),
}

/// A Bloom filter of exec ids. Nearly every id that is looked for is new, and this mostly says so.
#[derive(Clone, Default)]
struct BloomFilter([u64; FILTER_WORDS]);

impl Fills {
    pub fn len(&self) -> usize {
        self.count
    }

    /// Adds a fill unless its exec id is known, and returns whether it did.
    pub fn insert(&mut self, fill: &Fill) -> bool {
        if self.count == 0 {
            self.first = DeltaBase {
                exec_id: fill.exec_id.clone(),
                price: fill.price,
            };
        }
        let id = self.delta_of(&fill.exec_id);
        let is_new = self.start_of(&id).is_none();
        if is_new {
            self.append(id, fill);
        }
        is_new
    }

    /// Reads what one more fill would, to get it into the cache.
    #[inline]
    pub fn touch(&self) {
        black_box((
            self.bytes.last().copied(),
            self.first.exec_id.bytes().next(),
        ));
        if let Index::BloomFilter(filter) = &self.index {
            black_box([0, 8, 16, 24, FILTER_WORDS - 1].map(|word| filter.0[word]));
        }
    }

    fn delta_of<'a>(&self, exec_id: &'a str) -> IdDelta<'a> {
        IdDelta::of_exec_id(exec_id, &self.first.exec_id)
    }

    fn append(&mut self, id: IdDelta, fill: &Fill) {
        let (end, most) = (self.bytes.len(), fill.exec_id.len() + NUMBER_BYTES);
        if self.bytes.capacity() - end < most {
            // Doubling would leave a third of the open orders' memory unused.
            self.bytes.reserve_exact(end / 4 + 2 * most);
        }
        Packer(&mut self.bytes).fill_with(&id, fill, &self.first);
        self.count += 1;
        self.index = match (&mut self.index, id) {
            (Index::Starts(_), _) => return self.index_from(end),
            _ if self.count > FEW => Index::Starts(Box::default()),
            (Index::BloomFilter(filter), id) => return filter.add(hash(&id)),
            (Index::Rising(highest), IdDelta::Counted(step)) if step > *highest => {
                return *highest = step;
            }
            _ if self.count == 1 => Index::Rising(0),
            _ => Index::BloomFilter(Box::default()),
        };
        self.index_from(0);
    }

    /// Adds up to `most` fills as they are packed, and returns their quantity. It stops before one
    /// that has to be unpacked. All the fills so far must have come from `run`.
    pub fn copy_from(&mut self, run: &mut PackedRun, most: usize) -> Quantity {
        let (all, mut copied, mut sum) = (run.rest.0, 0, Quantity::ZERO);
        while copied < most && !run.rest.0.is_empty() {
            let mut after = Unpacker(run.rest.0);
            match after.skip_fill() {
                // One that is spelled out would never be found, and so be taken twice.
                (IdDelta::Spelled { rest, .. }, _) if WrittenUuid::may_end(rest) => break,
                (_, mut quantity) => sum += quantity.quantity(),
            }
            (run.rest, copied) = (after, copied + 1);
        }
        if copied == 0 {
            return sum;
        }
        if self.count == 0 {
            self.first = run.first.clone();
            self.bytes.reserve_exact(all.len());
        }
        let end = self.bytes.len();
        self.bytes.extend(&all[..all.len() - run.rest.0.len()]);
        self.count += copied;
        match self.index {
            Index::Starts(_) => self.index_from(end),
            _ if self.count > FEW => {
                self.index = Index::Starts(Box::new(HashTable::with_capacity(self.count)));
                self.index_from(0);
            }
            _ => self.index = Index::None,
        }
        sum
    }

    pub fn get(&self, exec_id: &str) -> Option<Fill> {
        let start = self.start_of(&self.delta_of(exec_id))?;
        Some(read_at(&self.bytes, start).fill(&self.first))
    }

    #[inline]
    fn start_of(&self, wanted: &IdDelta) -> Option<u32> {
        match &self.index {
            Index::Rising(highest) if !matches!(wanted, IdDelta::Counted(it) if it <= highest) => {
                None
            }
            Index::BloomFilter(filter) if !filter.may_hold(hash(wanted)) => None,
            Index::Starts(starts) => {
                let is_it = |&start: &u32| read_at(&self.bytes, start).id_delta() == *wanted;
                starts.find(hash(wanted), is_it).copied()
            }
            _ => Some(ids(&self.bytes, 0).find(|it| it.1 == *wanted)?.0),
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Fill> {
        let mut unpacker = Unpacker(&self.bytes);
        (0..self.count).map(move |_| unpacker.fill(&self.first))
    }

    pub fn packed(&self) -> PackedFills {
        let mut bytes =
            Vec::with_capacity(self.first.exec_id.len() + NUMBER_BYTES + self.bytes.len());
        let packer = &mut Packer(&mut bytes);
        packer.id(&self.first.exec_id, "");
        packer.price(self.first.price);
        bytes.extend_from_slice(&self.bytes);
        PackedFills(bytes)
    }

    /// Gives back the memory that only an order which is still trading needs.
    pub fn compact(&mut self) {
        self.bytes.shrink_to_fit();
        if let Index::BloomFilter(_) = self.index {
            self.index = Index::None;
        }
    }

    fn index_from(&mut self, start: usize) {
        let rehash = |&start: &u32| hash(&read_at(&self.bytes, start).id_delta());
        for (start, id) in ids(&self.bytes, start) {
            match &mut self.index {
                Index::None | Index::Rising(_) => {}
                Index::BloomFilter(filter) => filter.add(hash(&id)),
                Index::Starts(starts) => drop(starts.insert_unique(hash(&id), start, rehash)),
            }
        }
    }
}

impl BloomFilter {
    fn add(&mut self, hash: u64) {
        self.0[hash as usize % FILTER_WORDS] |= Self::bits(hash);
    }

    fn may_hold(&self, hash: u64) -> bool {
        !self.0[hash as usize % FILTER_WORDS] & Self::bits(hash) == 0
    }

    /// Three bits of one word, so that a lookup touches one line of the cache.
    fn bits(hash: u64) -> u64 {
        1 << (hash >> 58) | 1 << (hash >> 52 & 63) | 1 << (hash >> 46 & 63)
    }
}

fn read_at(bytes: &[u8], start: u32) -> Unpacker<'_> {
    Unpacker(&bytes[start as usize..])
}

/// The start and the id of each fill from `start` on.
fn ids(bytes: &[u8], start: usize) -> impl Iterator<Item = (u32, IdDelta<'_>)> {
    let mut unpacker = Unpacker(&bytes[start..]);
    std::iter::from_fn(move || {
        let start = bytes.len() - unpacker.0.len();
        (start < bytes.len()).then(|| (start as u32, unpacker.skip_fill().0))
    })
}

fn hash(exec_id: &IdDelta) -> u64 {
    FixedState::default().hash_one(exec_id)
}
