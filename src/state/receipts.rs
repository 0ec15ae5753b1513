//! The receipts of a partition's allocations.
//!
//! They are kept apart from the journal, which snapshots shorten, for as long as any order that was
//! in the book with them.

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use super::entry::JournalEntry;
use super::format::{Key, StateError};
use super::segments;
use crate::book::{Book, OrderNumber};
use crate::output::Record;
use crate::schema::state::v1::{Checkpoint, Receipt, Segment};

/// What is known of a segment of receipts without its entries.
#[derive(Clone, Copy)]
pub struct ReceiptSegment {
    /// It has those of the input before this position.
    until: i64,
    next_order: OrderNumber,
    bytes: u32,
}

impl ReceiptSegment {
    pub fn of(segment: &Segment) -> Self {
        Self {
            until: segment.from_position,
            next_order: segment.next_order,
            bytes: segment.entries.len() as u32,
        }
    }
}

/// The writing end.
#[derive(Default)]
pub struct ReceiptWriter {
    unsaved: Vec<u8>,
    /// From the checkpoint's first on.
    saved: VecDeque<ReceiptSegment>,
    saved_bytes: u64,
}

impl ReceiptWriter {
    /// Goes on from those `stored` segments, each with its offset, that `checkpoint` counts.
    pub fn resuming(
        stored: &BTreeMap<u64, (i64, ReceiptSegment)>,
        checkpoint: &Checkpoint,
    ) -> Result<Self, StateError> {
        let mut writer = Self::default();
        for number in checkpoint.first_receipt_segment..checkpoint.next_receipt_segment {
            let (_, segment) = stored
                .get(&number)
                .ok_or(StateError::SegmentGone("receipts", number))?;
            writer.note(*segment);
        }
        Ok(writer)
    }

    pub fn append(&mut self, receipt: Receipt) {
        JournalEntry::Receipt(receipt).write(&mut self.unsaved);
    }

    pub fn saved_bytes(&self) -> u64 {
        self.saved_bytes
    }

    /// Adds the records of one commit, none with more than `most` bytes.
    pub fn save(
        &mut self,
        book: &Book,
        checkpoint: &mut Checkpoint,
        most: usize,
        records: &mut Vec<Record>,
    ) {
        for mut segment in segments::cut(&mem::take(&mut self.unsaved), checkpoint.position, most) {
            segment.next_order = book.watermark().next_order;
            self.note(ReceiptSegment::of(&segment));
            records.push(Key::Receipts(checkpoint.next_receipt_segment).record(Some(&segment)));
            checkpoint.next_receipt_segment += 1;
        }
    }

    /// Lets go of the segments that are no longer needed, and returns their keys.
    pub fn cut(
        &mut self,
        book: &Book,
        checkpoint: &mut Checkpoint,
    ) -> impl Iterator<Item = Key> + use<> {
        let (first, oldest) = (checkpoint.first_receipt_segment, book.oldest_order());
        while let Some(spent) = self.saved.pop_front_if(|it| it.next_order <= oldest) {
            self.saved_bytes -= u64::from(spent.bytes);
            checkpoint.first_receipt_segment += 1;
            checkpoint.receipts_from = spent.until;
        }
        (first..checkpoint.first_receipt_segment).map(Key::Receipts)
    }

    fn note(&mut self, segment: ReceiptSegment) {
        self.saved_bytes += u64::from(segment.bytes);
        self.saved.push_back(segment);
    }
}
