//! What an order's instructions asked for, and whether they came before its trading did.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::book::{Book, Change, Step};
use crate::model::{Event, Id, Instruction, Quantity, Reason};

#[derive(Default)]
pub struct Instructed {
    /// The instruction that the revision was made by.
    pub standing: Option<Arc<Instruction>>,
    pub timing: Timing,
    /// The accounts that an instruction has added, dropped or resized after the first fill.
    pub changed_late: BTreeSet<Id>,
}

/// When an order first had accounts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Timing {
    #[default]
    Unknown,
    BeforeTrading,
    AfterFirstFill,
    ByScheme,
}

impl Instructed {
    /// Goes through the `changes` of one chain, which has this `revision`.
    pub fn of(changes: &[Change], revision: u32) -> Self {
        let (mut it, mut book) = (Self::default(), Book::new(Arc::default()));
        let (mut has_traded, mut booked) = (false, 0);
        let mut current: Option<Arc<Instruction>> = None;
        for change in changes
            .iter()
            .take_while(|it| !matches!(it.step, Step::Emptied | Step::Forgotten))
        {
            book.redo(change);
            match &change.step {
                Step::Recorded {
                    event: Event::Fill(_),
                    ..
                } => has_traded = true,
                Step::Recorded {
                    event: Event::Instruction(_) | Event::Names(_),
                    ..
                }
                | Step::SchemeUsed(_) => {
                    let new = book.instruction_of(change.order);
                    let Some(new) = new.filter(|it| current.as_ref() != Some(it)) else {
                        continue;
                    };
                    // An instruction that tells of the fills was written after them, whenever they arrive.
                    has_traded |= new.average_price.is_some()
                        || !new.executions.is_empty()
                        || !new.other_orders.is_empty();
                    match current.replace(new.clone()) {
                        None if matches!(change.step, Step::SchemeUsed(_)) => {
                            it.timing = Timing::ByScheme
                        }
                        None if has_traded => it.timing = Timing::AfterFirstFill,
                        None => it.timing = Timing::BeforeTrading,
                        Some(old) if has_traded => it.changed_late.extend(differing(&old, &new)),
                        Some(_) => {}
                    }
                }
                Step::Judged(standing) if standing.revision > booked => {
                    booked = standing.revision;
                    // After a snapshot, an order that waits may have a later instruction than was booked.
                    let is_settled = standing.waiting_since.is_none()
                        || standing.cause == Some(Reason::Mismatch);
                    it.standing = book
                        .instruction_of(change.order)
                        .filter(|_| booked == revision && is_settled);
                }
                _ => {}
            }
        }
        if is_rewritten(changes) {
            (it.timing, it.changed_late) = Default::default();
        }
        it
    }
}

/// An order that lives very long is written to the journal anew, with its fills first.
fn is_rewritten(changes: &[Change]) -> bool {
    let mut steps = changes.iter().map(|it| &it.step);
    matches!(
        (steps.next(), steps.next()),
        (Some(Step::Opened { time: opened, .. }), Some(Step::Recorded { time, .. })) if time != opened
    )
}

fn differing(old: &Instruction, new: &Instruction) -> impl Iterator<Item = Id> {
    let mut sizes = BTreeMap::<Id, [Quantity; 2]>::new();
    for (side, instruction) in [old, new].into_iter().enumerate() {
        for share in &instruction.accounts {
            sizes.entry(share.account.clone()).or_default()[side] = share.size;
        }
    }
    sizes
        .into_iter()
        .filter(|(_, [old, new])| old != new)
        .map(|(account, _)| account)
}
