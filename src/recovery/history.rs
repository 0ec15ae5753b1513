//! What the workers have done with the input, and doing it again.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::error::RecoveryError;
use super::held::Held;
use super::log_start::Cause;
use super::published::{Published, PublishedCopy, Revision};
use super::{Observer, Report, Selection};
use crate::book::Book;
use crate::kafka::{Cluster, Error, Reader, Result, Shutdown};
use crate::model::{Digest, OrderKey, Output, TradeEvent};
use crate::output::Encoded;
use crate::state::{
    Checkpoint, Inheritance, JournalEntry, Receipt, RuleHistory, StateError, StoredState,
};
use crate::worker::{Job, Restorer, step};

/// One input partition, up to where the group has committed.
pub struct InputHistory {
    pub partition: i32,
    /// The offsets that are done and still in the topic.
    pub done: Range<i64>,
    pub selected: Range<i64>,
    pub receipts: Receipts,
    /// The recorded rules, or the present ones if the state is gone.
    pub rules: RuleHistory,
    inheritance: Inheritance,
}

/// The state's own record of what was published.
#[derive(Default)]
pub struct Receipts {
    pub by_revision: BTreeMap<Revision, Receipt>,
    /// The input offset from which none is missing. `None` without a state.
    pub complete_from: Option<i64>,
}

impl Receipts {
    /// Reads those of `stored`. The inner error is the state's.
    pub fn of(
        restorer: &Restorer,
        stored: &StoredState,
    ) -> Result<std::result::Result<Self, StateError>> {
        let (mut by_revision, mut entries) = (BTreeMap::new(), stored.receipt_entries());
        restorer.scan(entries.offsets(), drop, |offset, _, value| {
            entries.read(offset, value.unwrap_or_default(), |streamed| {
                if let JournalEntry::Receipt(receipt) = streamed.entry {
                    by_revision
                        .extend(Revision::parse(&receipt.allocation_id).map(|it| (it, receipt)));
                }
                Ok(())
            });
            Ok(())
        })?;
        Ok(entries.finish().map(|()| Self {
            by_revision,
            complete_from: stored.checkpoint.as_ref().map(|it| it.receipts_from),
        }))
    }

    /// Whether every allocation that the record at `offset` called for has a receipt.
    pub fn is_complete_at(&self, offset: i64) -> bool {
        self.complete_from.is_some_and(|from| from <= offset)
    }

    /// Whether `copy` adds up, and nothing here says that the workers published something else.
    pub fn vouch_for(&self, revision: Revision, copy: &PublishedCopy) -> bool {
        let offset = copy.origin.map_or(i64::MAX, |(_, offset)| offset);
        copy.audit.is_ok() && self.objection(revision, copy.body, offset).is_none()
    }

    /// Why the workers cannot have published this `body`, which input `offset` calls for now.
    pub fn objection(&self, revision: Revision, body: u64, offset: i64) -> Option<&'static str> {
        match self.by_revision.get(&revision) {
            Some(receipt) if receipt.body != body => Some("its id was used for another body"),
            None if self.is_complete_at(offset) => Some("the workers never published it"),
            _ => None,
        }
    }
}

/// What a rerun shows its caller.
pub trait Visitor {
    /// One more record has been read.
    fn advance(&mut self);

    /// An event of an order was applied on this partition, or else refused.
    fn event(&mut self, _key: &OrderKey, _applied_on: Option<i32>) {}

    /// An event whose order lives on another partition.
    fn held(&mut self, _event: &TradeEvent, _history: &InputHistory) {}

    fn output(&mut self, made: Remade, history: &InputHistory) -> Result<()>;
}

/// An output that a rerun has made.
pub struct Remade<'a> {
    pub output: &'a Output,
    pub encoded: Encoded,
    /// The record that called for it.
    pub message: &'a BorrowedMessage<'a>,
    /// Another release read some of its order's events, and may have made something else of them.
    pub is_inherited: bool,
}

/// What is left at the end of a rerun.
pub struct Rerun {
    pub book: Book,
    /// The orders of which another release read some events.
    pub inherited: HashSet<Digest>,
}

impl InputHistory {
    /// Read this before the outputs, which then hold at least all that it has done.
    pub fn of_all(job: &Job, cluster: &Cluster, selection: &Selection) -> Result<Vec<Self>> {
        let input = &job.topics.input;
        let partitions = cluster.existing_partitions(input)?;
        let state_partitions = cluster.partitions(&job.topics.state)?.unwrap_or(0);
        let never = Shutdown::default();
        let mut has_begun = false;
        let mut histories = Vec::new();
        for partition in 0..partitions {
            let restorer = Restorer {
                job,
                cluster,
                partition,
                shutdown: &never,
            };
            let start = cluster.extent(input, partition)?.start;
            let (checkpoint, receipts, rules, inheritance) =
                read_beside_workers(&restorer, partition < state_partitions, start)?;
            // Taken after the position, its end is not short of that.
            let extent = cluster.extent(input, partition)?;
            let position = match &checkpoint {
                Some(checkpoint) => {
                    restorer.check_fit(checkpoint, &extent)?;
                    Some(checkpoint.position)
                }
                None => cluster.group_offset(input, partition)?,
            };
            has_begun |= position.is_some();
            histories.push(Self {
                partition,
                done: extent.start..position.unwrap_or(0).clamp(extent.start, extent.end),
                selected: selection.offsets(cluster, input, partition, partitions)?,
                receipts,
                rules,
                inheritance,
            });
        }
        if !has_begun {
            return Err(Error::fatal(RecoveryError::NoPosition {
                group: job.kafka.group_id.clone(),
                topic: input.clone(),
            }));
        }
        Ok(histories)
    }

    /// Which records were held. Read this after `histories`, so that it has all of theirs.
    pub fn held(
        histories: &[Self],
        job: &Job,
        cluster: &Cluster,
        observer: &mut dyn Observer,
    ) -> Result<Held> {
        let receipts = histories.iter().flat_map(|history| {
            (history.receipts.by_revision.keys()).map(|revision| (history.partition, *revision))
        });
        Held::as_recorded(job, cluster, receipts, observer)
    }

    /// Whether retention has taken records, and so perhaps the start of some orders.
    pub fn is_cut(&self) -> bool {
        self.done.start > 0
    }

    /// Whether an allocation made at `offset` is selected, and could be made again.
    pub fn covers(&self, offset: i64) -> bool {
        self.done.contains(&offset) && self.selected.contains(&offset)
    }

    /// Whether the allocation of this receipt would have aged out of its topic by now.
    pub fn has_aged_out(&self, receipt: &Receipt, published: &Published) -> bool {
        let cause = Cause {
            partition: self.partition,
            offset: receipt.offset,
            time: 0,
        };
        published.start.has_passed(&receipt.order_id, cause)
    }

    /// Whether another release worked on the record at `offset`.
    pub fn is_inherited(&self, offset: i64) -> bool {
        self.rules.at(offset).rules.is_of_another_release()
    }

    /// Whether an order was allocated before the first record that is left.
    pub fn began_too_early(&self, order: Digest, published: &Published) -> bool {
        let receipts = Revision::all(&self.receipts.by_revision, order).map(|(_, it)| it.offset);
        let copies = Revision::all(&published.allocations, order).filter_map(|(_, it)| it.origin);
        let copies = copies
            .filter(|(partition, _)| *partition == self.partition)
            .map(|(_, offset)| offset);
        receipts
            .chain(copies)
            .any(|offset| offset < self.done.start)
    }

    pub fn announce(histories: &[Self], job: &Job, report: &mut Report) {
        let wanted = histories
            .iter()
            .filter(|history| !history.selected.is_empty());
        let offsets = wanted.map(|history| (history.done.end - history.done.start) as u64);
        report.observer.stage(&job.topics.input, offsets.sum());
    }

    /// Puts all that is done through a new book, under the rules of each time.
    ///
    /// It starts at the first record whatever is selected, so that every order is read from its
    /// start and the book's time moves as it did.
    pub fn rerun(&self, job: &Job, held: &Held, visitor: &mut impl Visitor) -> Result<Rerun> {
        let (mut book, mut inherited) = (self.rules.new_book(), HashSet::new());
        self.inheritance.hand_to(&mut book);
        let done = if self.selected.is_empty() {
            0..0
        } else {
            self.done.clone()
        };
        let (never, stretches) = (Shutdown::default(), [(self.partition, done)]);
        let reader = Reader::settled(&job.kafka, &job.topics.input, &stretches, &never)?;
        reader.for_each(&never, |message| {
            visitor.advance();
            let mut order = None;
            let disposition = step::feed(
                &self.rules,
                &mut book,
                message,
                &step::decode(&self.rules, message),
                |event, book| {
                    let home = (!book.knows(event)).then(|| held.home(&event.key, message));
                    if let Some(home) = home.flatten() {
                        visitor.held(event, self);
                        return Some(home);
                    }
                    if self.is_inherited(message.offset()) {
                        inherited.insert(event.key.digest());
                    }
                    order = Some(event.key.clone());
                    None
                },
            );
            if let Some(key) = order {
                let is_refused = matches!(disposition, step::Disposition::Rejected(_));
                visitor.event(&key, (!is_refused).then_some(self.partition));
            }
            book.take_outputs().try_for_each(|output| {
                let made = Remade {
                    encoded: step::encode(&self.rules, &job.output, &output, message.offset()),
                    is_inherited: inherited.contains(&output.key().digest()),
                    output: &output,
                    message,
                };
                visitor.output(made, self)
            })
        })?;
        Ok(Rerun { book, inherited })
    }
}

/// A read that ends amid a worker's commit can have the deletions without their checkpoint, and
/// compaction can take a checkpoint for one past the read's end. So damage counts only if it is still there on the third look.
fn read_beside_workers(
    restorer: &Restorer,
    has_state: bool,
    input_start: i64,
) -> Result<(Option<Checkpoint>, Receipts, RuleHistory, Inheritance)> {
    let mut looks = 0;
    loop {
        looks += 1;
        let stored = restorer.read(if has_state { restorer.extent()? } else { 0..0 }, |_| {})?;
        if stored.lacks_its_checkpoint() && looks < 3 {
            continue;
        }
        let (checkpoint, rules) = (stored.checkpoint.clone(), restorer.rules(&stored)?);
        let receipts = Receipts::of(restorer, &stored)?;
        match stored
            .check_journal()
            .and_then(|()| Ok((receipts?, stored.inheritance(input_start)?)))
        {
            Ok((receipts, inheritance)) => return Ok((checkpoint, receipts, rules, inheritance)),
            Err(error) if error.is_damage() && looks < 3 => {}
            Err(error) => return Err(restorer.unreadable(error)),
        }
    }
}
