//! Getting a transaction committed, whatever happens to the first try.
//!
//! Every failure is met in the same way. A new writer fences the old one, which settles the open
//! transaction for good. The last checkpoint in the state topic then says what is true: the
//! transaction has committed, or it has not and can be sent again, or somebody else has had the
//! partition.

use std::time::Duration;

use super::transaction::Transaction;
use crate::kafka::{Commit, Error, Result};
use crate::state::Checkpoint;

/// What committing needs of Kafka. A lane gives the real thing, and the tests a stand-in.
pub trait Brokers {
    type Writer;

    /// Opens a writer, which settles the open transaction of any before it.
    fn fence(&self) -> Result<Self::Writer>;

    /// The last checkpoint that has committed at or after this offset of the state partition.
    fn last_checkpoint(&self, from: i64) -> Result<Option<Checkpoint>>;

    /// After an error the transaction may have committed or not.
    fn send(&self, writer: &mut Self::Writer, transaction: &Transaction) -> Result<Commit>;

    /// Looks after a writer that has nothing to write.
    fn idle(&self, _writer: &Self::Writer) {}

    /// Reports a try that failed, and waits before the next.
    fn back_off(&self, failure: &Error, pause: Duration) -> Result<()>;
}

#[derive(Debug, thiserror::Error)]
#[error("the state was changed from elsewhere")]
struct ChangedElsewhere;

pub struct Committer<'a, B: Brokers> {
    brokers: &'a B,
    /// `None` after a failure or a doubtful commit.
    writer: Option<B::Writer>,
    /// The last checkpoint that is known to have committed.
    committed: Option<Checkpoint>,
    /// An offset of the state partition that is not past that checkpoint.
    state_offset: i64,
}

enum Attempt {
    Committed,
    NoLongerOurs,
}

impl<'a, B: Brokers> Committer<'a, B> {
    pub fn new(
        brokers: &'a B,
        writer: B::Writer,
        committed: Option<Checkpoint>,
        state_offset: i64,
    ) -> Self {
        Self {
            brokers,
            writer: Some(writer),
            committed,
            state_offset,
        }
    }

    pub fn idle(&self) {
        self.writer.iter().for_each(|it| self.brokers.idle(it));
    }

    /// Returns once the transaction has committed. On an error the book is ahead of the state topic.
    pub fn commit(&mut self, transaction: &Transaction) -> Result<()> {
        let mut pause = Duration::from_millis(50);
        loop {
            match self.attempt(transaction) {
                Ok(Attempt::Committed) => break,
                Ok(Attempt::NoLongerOurs) => return Err(Error::retriable(ChangedElsewhere)),
                Err(failure @ Error::Retriable(_)) => self.brokers.back_off(&failure, pause)?,
                Err(error) => return Err(error),
            }
            pause = (pause * 2).min(Duration::from_secs(1));
        }
        // At least these records, and the marker of the commit before, lie between two checkpoints.
        let marker = i64::from(self.committed.is_some());
        self.state_offset += transaction.state.len() as i64 + marker;
        self.committed = Some(transaction.checkpoint.clone());
        Ok(())
    }

    fn attempt(&mut self, transaction: &Transaction) -> Result<Attempt> {
        let mut writer = match self.writer.take() {
            Some(writer) => writer,
            None => {
                let writer = self.brokers.fence()?;
                match self.brokers.last_checkpoint(self.state_offset)? {
                    Some(last) if last == transaction.checkpoint => {
                        self.writer = Some(writer);
                        return Ok(Attempt::Committed);
                    }
                    last if last == self.committed => writer,
                    _ => return Ok(Attempt::NoLongerOurs),
                }
            }
        };
        if self.brokers.send(&mut writer, transaction)? == Commit::Clean {
            self.writer = Some(writer);
        }
        Ok(Attempt::Committed)
    }
}

#[cfg(test)]
mod tests;
