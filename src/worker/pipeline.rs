//! Committing on a thread of its own, so that a lane builds the next batch meanwhile.
//!
//! One transaction is under way at a time. The next is handed over only once that has committed,
//! so after a failure nothing that builds on it is ever sent.

use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, TryRecvError};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use super::committer::{Brokers, Committer};
use super::transaction::Transaction;
use crate::kafka::{Error, Result};

/// How often a writer with nothing to write is looked after.
const IDLE: Duration = Duration::from_secs(1);

#[derive(Debug, thiserror::Error)]
#[error("the thread that commits has ended")]
struct Ended;

pub struct Pipeline<'a> {
    transactions: Sender<Transaction<'a>>,
    outcomes: Receiver<Result<()>>,
    /// When the transaction that is under way was handed over.
    busy_since: Option<Instant>,
}

impl<'a> Pipeline<'a> {
    /// `committed` is told of each transaction that has, and how long it took. The thread ends when
    /// the pipeline is dropped, and a panic on it becomes that of `scope`.
    pub fn start<'scope, B: Brokers<Writer: Send> + Sync>(
        scope: &'scope Scope<'scope, '_>,
        name: String,
        mut committer: Committer<'scope, B>,
        committed: impl Fn(Transaction, Duration) + Send + 'scope,
    ) -> io::Result<Self>
    where
        'a: 'scope,
    {
        let ((transactions, handed), (report, outcomes)) = (mpsc::channel(), mpsc::channel());
        let work = move || loop {
            match handed.recv_timeout(IDLE) {
                Ok(transaction) => {
                    let start = Instant::now();
                    let outcome = committer.commit(&transaction);
                    let has_failed = outcome.is_err();
                    let _ = report.send(outcome.map(|()| committed(transaction, start.elapsed())));
                    if has_failed {
                        return;
                    }
                }
                Err(RecvTimeoutError::Timeout) => committer.idle(),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        };
        thread::Builder::new()
            .name(name)
            .spawn_scoped(scope, work)?;
        Ok(Self {
            transactions,
            outcomes,
            busy_since: None,
        })
    }

    /// Waits for the transaction before, and then not for this one.
    pub fn hand_over(&mut self, transaction: Transaction<'a>) -> Result<()> {
        self.wait()?;
        self.busy_since = Some(Instant::now());
        (self.transactions.send(transaction)).map_err(|_| Error::retriable(Ended))
    }

    /// Returns once all that was handed over has committed.
    pub fn wait(&mut self) -> Result<()> {
        self.is_free_within(Duration::MAX).map(drop)
    }

    /// Whether all that was handed over has committed, at the latest after `timeout`.
    pub fn is_free_within(&mut self, timeout: Duration) -> Result<bool> {
        if self.busy_since.is_some() {
            let outcome = match self.outcomes.try_recv() {
                // This is asked at every record, and a wait of no time would still read the clock.
                Err(TryRecvError::Empty) if timeout.is_zero() => return Ok(false),
                outcome => outcome.or_else(|_| self.outcomes.recv_timeout(timeout)),
            };
            match outcome {
                Ok(outcome) => outcome?,
                Err(RecvTimeoutError::Timeout) => return Ok(false),
                Err(RecvTimeoutError::Disconnected) => return Err(Error::retriable(Ended)),
            }
        }
        self.busy_since = None;
        Ok(true)
    }

    /// How long the transaction that is under way has taken so far.
    pub fn busy_for(&self) -> Duration {
        self.busy_since
            .map_or(Duration::ZERO, |since| since.elapsed())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::kafka::Commit;
    use crate::state::Checkpoint;

    /// Each commit waits to be told whether it succeeds.
    struct Slow {
        verdicts: Mutex<Receiver<bool>>,
        sent: Mutex<Vec<i64>>,
    }

    impl Brokers for Slow {
        type Writer = ();

        fn fence(&self) -> Result<()> {
            Ok(())
        }

        fn last_checkpoint(&self, _: i64) -> Result<Option<Checkpoint>> {
            Ok(None)
        }

        fn send(&self, (): &mut (), transaction: &Transaction) -> Result<Commit> {
            self.sent
                .lock()
                .unwrap()
                .push(transaction.checkpoint.position);
            match self.verdicts.lock().unwrap().recv().unwrap() {
                true => Ok(Commit::Clean),
                false => Err(Error::fatal(io::Error::other("refused"))),
            }
        }

        fn back_off(&self, _: &Error, _: Duration) -> Result<()> {
            Ok(())
        }
    }

    #[test]
    fn a_lane_goes_on_during_a_commit_and_sends_nothing_after_one_that_failed() {
        let (tell, verdicts) = mpsc::channel();
        let brokers = Slow {
            verdicts: verdicts.into(),
            sent: Mutex::default(),
        };
        let up_to = |position| Transaction {
            checkpoint: Checkpoint {
                position,
                ..Checkpoint::default()
            },
            ..Transaction::default()
        };
        thread::scope(|scope| {
            let committer = Committer::new(&brokers, (), None, -1);
            let mut pipeline =
                Pipeline::start(scope, "commit".into(), committer, |_, _| ()).unwrap();
            pipeline.hand_over(up_to(1)).unwrap();
            assert!(!pipeline.is_free_within(Duration::ZERO).unwrap());
            tell.send(true).unwrap();
            pipeline.hand_over(up_to(2)).unwrap();
            tell.send(false).unwrap();
            assert!(matches!(pipeline.hand_over(up_to(3)), Err(Error::Fatal(_))));
        });
        assert_eq!(*brokers.sent.lock().unwrap(), [1, 2]);
    }
}
