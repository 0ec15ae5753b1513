//! Reading all of a compacted partition.
//!
//! A broker reads its log without a lock. If a fetch starts in a gap just as compaction swaps the
//! segments behind it, the answer can start too late. To a client that is one more gap, so gaps are
//! checked against a second reading.

use std::collections::VecDeque;
use std::ops::Range;

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::error::Result;
use super::reader::TICK;
use super::{Reader, Shutdown};

/// Whether these missing offsets are enough for both a gap and a record that was skipped. The
/// marker of a transaction is not.
pub fn may_hide_records(missing: &Range<i64>) -> bool {
    missing.end - missing.start > 1
}

impl Reader {
    /// As [`Self::for_each`], for a reader of one partition that may be compacted meanwhile.
    ///
    /// `progress` is told how far it has got, also while it checks gaps and has nothing to `read`.
    pub fn for_each_in_compacted(
        mut self,
        shutdown: &Shutdown,
        progress: impl Fn(i64),
        mut read: impl FnMut(&BorrowedMessage) -> Result<()>,
    ) -> Result<()> {
        let Some((partition, mut rest)) = self.first_unread() else {
            return Ok(());
        };
        let (reopener, end) = (self.reopener(), rest.end);
        let mut witness = Witness::new(|from| {
            let mut offsets = VecDeque::new();
            reopener
                .open(partition, from..end)?
                .for_each(shutdown, |it| {
                    progress(from);
                    offsets.push_back(it.offset());
                    Ok(())
                })?;
            Ok(offsets)
        });
        loop {
            let mut has_skipped = false;
            while !self.is_finished() && !has_skipped {
                shutdown.check()?;
                let take = |message: &BorrowedMessage| {
                    has_skipped = witness.has_seen_any_of(rest.start..message.offset())?;
                    if has_skipped {
                        return Ok(());
                    }
                    rest.start = message.offset() + 1;
                    progress(message.offset());
                    read(message)
                };
                self.poll(TICK, take)?.transpose()?;
            }
            if !has_skipped && !witness.has_seen_any_of(rest.clone())? {
                return Ok(());
            }
            let (topic, offset) = (&reopener.topic, rest.start);
            tracing::info!(
                topic,
                partition,
                offset,
                "records were skipped or compacted; reading on from there again"
            );
            self = reopener.open(partition, rest.clone())?;
        }
    }
}

/// The offsets of another reading, which is made at the first gap that calls for one.
struct Witness<F> {
    read_from: F,
    offsets: Option<VecDeque<i64>>,
}

impl<F: Fn(i64) -> Result<VecDeque<i64>>> Witness<F> {
    fn new(read_from: F) -> Self {
        Self {
            read_from,
            offsets: None,
        }
    }

    /// After a yes it drops its offsets. They may be from before a compaction, and would then cast
    /// doubt on thousands of gaps.
    fn has_seen_any_of(&mut self, missing: Range<i64>) -> Result<bool> {
        if !may_hide_records(&missing) {
            return Ok(false);
        }
        let offsets = match &mut self.offsets {
            Some(offsets) => offsets,
            none => none.insert((self.read_from)(missing.start)?),
        };
        let passed = offsets.partition_point(|offset| *offset < missing.end);
        let has_seen = offsets.drain(..passed).next_back() >= Some(missing.start);
        self.offsets.take_if(|_| has_seen);
        Ok(has_seen)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    #[test]
    fn a_witness_reads_only_for_a_wide_gap_and_once_more_after_a_compaction() {
        let readings = RefCell::new(vec![[3, 4, 9, 19].into(), [3, 4, 9, 12, 15, 19].into()]);
        let mut witness = Witness::new(|_| Ok(readings.borrow_mut().pop().unwrap()));
        assert!(!witness.has_seen_any_of(4..5).unwrap());
        assert_eq!(readings.borrow().len(), 2);

        let gaps = [0..3, 5..9, 10..13, 10..13, 14..19];
        let seen = gaps.map(|gap| witness.has_seen_any_of(gap).unwrap());
        assert_eq!(seen, [false, false, true, false, false]);
    }
}
