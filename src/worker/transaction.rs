//! One commit of a partition: its messages, its state and its position, all or nothing.

use rdkafka::consumer::ConsumerGroupMetadata;

use crate::kafka::{Commit, Result, Topics, Writer};
use crate::model::RecordTime;
use crate::output::Record;
use crate::placement::Name;
use crate::state::Checkpoint;
use crate::telemetry::Tally;

/// All that one transaction writes. It can be sent again until it has committed.
#[derive(Default)]
pub struct Transaction<'a> {
    pub partition: i32,
    pub messages: Vec<Outgoing<'a>>,
    /// The checkpoint is the last.
    pub state: Vec<Record>,
    pub checkpoint: Checkpoint,
    pub tally: Tally,
    pub new_orders: NewOrders,
}

/// The orders that a transaction begins. It commits only if the first claim to each is its own.
#[derive(Default)]
pub struct NewOrders {
    pub names: Vec<Name>,
    /// That of the last.
    pub time: RecordTime,
}

pub struct Outgoing<'a> {
    pub topic: &'a str,
    /// `None` is where its key belongs.
    pub partition: Option<i32>,
    pub record: Record,
}

impl Transaction<'_> {
    pub fn bytes(&self) -> usize {
        let messages = self.messages.iter().map(|it| &it.record);
        messages.chain(&self.state).map(Record::size).sum()
    }

    /// Writes the messages, the state and the group's offset, all or nothing. `last_word` can
    /// still call it off.
    pub fn commit(
        &self,
        topics: &Topics,
        writer: &mut Writer,
        member: impl FnOnce() -> Option<ConsumerGroupMetadata>,
        last_word: impl FnOnce() -> Result<()>,
    ) -> Result<Commit> {
        panic_point(self);
        writer.begin()?;
        crash_point("begun");
        for message in &self.messages {
            writer.send(message.topic, message.partition, &message.record)?;
        }
        for record in &self.state {
            writer.send(&topics.state, Some(self.partition), record)?;
        }
        writer.drain()?;
        crash_point("produced");
        writer.send_position(
            &topics.input,
            self.partition,
            self.checkpoint.position,
            member(),
        )?;
        crash_point("offsets");
        last_word()?;
        let commit = writer.commit()?;
        crash_point("committed");
        Ok(commit)
    }
}

/// In a debug build, `EALP_CRASH_AT=STEP:N` ends the process the Nth time that it gets to STEP.
fn crash_point(step: &str) {
    use std::sync::atomic::{AtomicU64, Ordering};
    static REACHED: AtomicU64 = AtomicU64::new(0);

    if cfg!(debug_assertions)
        && let Ok(plan) = std::env::var("EALP_CRASH_AT")
        && let Some(count) = plan
            .strip_prefix(step)
            .and_then(|rest| rest.strip_prefix(':'))
        && count.parse() == Ok(REACHED.fetch_add(1, Ordering::Relaxed) + 1)
    {
        std::process::abort();
    }
}

/// In a debug build, `EALP_CRASH_AT=panic:N` stands in for a bug in the work on partition N.
fn panic_point(transaction: &Transaction) {
    if cfg!(debug_assertions) && !transaction.messages.is_empty() {
        let plan = std::env::var("EALP_CRASH_AT");
        assert_ne!(plan, Ok(format!("panic:{}", transaction.partition)));
    }
}
