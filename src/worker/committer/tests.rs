//! The commit loop against brokers that follow a script.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io;

use super::*;
use crate::output::Record;

/// What befalls one try at a commit.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mishap {
    /// It never arrives.
    Lost,
    /// It commits, and the answer is lost.
    Unanswered,
    /// It is on its way when the try ends, and commits just before the next writer fences it.
    Late,
    /// It commits, slowly enough for a copy to be on its way.
    Doubtful,
    /// Another worker takes the partition, and commits.
    Stolen,
    Refused,
}

#[derive(Default)]
struct Script {
    mishaps: RefCell<VecDeque<Mishap>>,
    /// The committed checkpoints. Each takes two offsets, with its marker.
    topic: RefCell<Vec<Checkpoint>>,
    on_its_way: RefCell<Option<Checkpoint>>,
    epoch: Cell<u32>,
}

impl Brokers for Script {
    type Writer = u32;

    fn fence(&self) -> Result<u32> {
        self.topic.borrow_mut().extend(self.on_its_way.take());
        self.epoch.set(self.epoch.get() + 1);
        Ok(self.epoch.get())
    }

    fn last_checkpoint(&self, from: i64) -> Result<Option<Checkpoint>> {
        let topic = self.topic.borrow();
        let last = (0..).step_by(2).zip(topic.iter()).last();
        Ok(last
            .filter(|(offset, _)| *offset >= from)
            .map(|(_, it)| it.clone()))
    }

    fn send(&self, epoch: &mut u32, transaction: &Transaction) -> Result<Commit> {
        assert_eq!(*epoch, self.epoch.get(), "a fenced writer was used");
        let (checkpoint, mut topic) = (transaction.checkpoint.clone(), self.topic.borrow_mut());
        match self.mishaps.borrow_mut().pop_front() {
            None => {
                topic.push(checkpoint);
                return Ok(Commit::Clean);
            }
            Some(Mishap::Doubtful) => {
                topic.push(checkpoint);
                // The copy could end this writer's next transaction, so it must not be used again.
                self.epoch.set(self.epoch.get() + 1);
                return Ok(Commit::Doubtful);
            }
            Some(Mishap::Refused) => return Err(Error::fatal(io::Error::other("refused"))),
            Some(Mishap::Lost) => {}
            Some(Mishap::Unanswered) => topic.push(checkpoint),
            Some(Mishap::Late) => *self.on_its_way.borrow_mut() = Some(checkpoint),
            Some(Mishap::Stolen) => topic.push(Checkpoint {
                writer: 2,
                ..checkpoint
            }),
        }
        Err(Error::retriable(io::Error::other("timed out")))
    }

    fn back_off(&self, _: &Error, _: Duration) -> Result<()> {
        Ok(())
    }
}

/// Commits positions 1 to 4. Returns how that ended, and the positions that this lane committed.
fn commit_through(mishaps: &[Mishap]) -> (Result<()>, Vec<i64>) {
    let script = Script::default();
    script.mishaps.borrow_mut().extend(mishaps);
    let mut committer = Committer::new(&script, script.fence().unwrap(), None, -1);
    let ended = (1..=4).try_for_each(|position| {
        committer.commit(&Transaction {
            state: vec![Record::default()],
            checkpoint: Checkpoint {
                position,
                writer: 1,
                ..Checkpoint::default()
            },
            ..Transaction::default()
        })
    });
    let ours = script.topic.take().into_iter().filter(|it| it.writer == 1);
    (ended, ours.map(|it| it.position).collect())
}

#[test]
fn each_transaction_commits_once_through_every_run_of_four_mishaps() {
    let kinds = [
        Mishap::Lost,
        Mishap::Unanswered,
        Mishap::Late,
        Mishap::Doubtful,
    ];
    for run in 0..256 {
        let mishaps = [0, 2, 4, 6].map(|shift| kinds[run >> shift & 3]);
        let (ended, positions) = commit_through(&mishaps);
        assert!(ended.is_ok(), "{mishaps:?}: {ended:?}");
        assert_eq!(positions, [1, 2, 3, 4], "{mishaps:?}");
    }
}

#[test]
fn nothing_more_is_sent_once_another_worker_has_had_the_partition() {
    let (ended, positions) = commit_through(&[Mishap::Unanswered, Mishap::Stolen]);
    assert!(matches!(&ended, Err(Error::Retriable(it)) if it.is::<ChangedElsewhere>()));
    assert_eq!(positions, [1]);
}

#[test]
fn a_refusal_is_not_tried_again() {
    let (ended, positions) = commit_through(&[Mishap::Refused]);
    assert!(matches!(ended, Err(Error::Fatal(_))));
    assert_eq!(positions, [0; 0]);
}
