//! What a transaction did, as the worker tells it.

use std::sync::Arc;
use std::time::Duration;

use crate::model::{Event, Output, Reason};

/// What one transaction carries. It is counted only once it has committed.
#[derive(Debug, Default)]
pub struct Tally {
    /// Events that changed the book, by [`Event::kind`].
    pub events: [u64; Event::KINDS.len()],
    pub repeats: u64,
    /// Messages that are no events, such as FIX heartbeats.
    pub skipped: u64,
    /// The path of each JSON member that was ignored.
    pub unknown_fields: Vec<String>,
    pub dead_letters: Vec<DeadLetterNote>,
    pub outputs: Vec<OutputNote>,
}

#[derive(Debug)]
pub struct DeadLetterNote {
    pub offset: i64,
    pub reason: Reason,
    pub detail: String,
}

#[derive(Debug)]
pub struct OutputNote {
    /// An allocation here has no legs.
    pub output: Output,
    /// The timestamp of the record that called for it, in milliseconds since 1970.
    pub record_time: i64,
    /// How long the book took over that record.
    pub solver_time: Duration,
}

impl OutputNote {
    /// Legs would be most of a batch's memory until its commit, and nothing counts them.
    pub fn new(mut output: Output, record_time: i64, solver_time: Duration) -> Self {
        if let Output::Allocation(allocation) = &mut output {
            for account in &mut Arc::make_mut(allocation).block.accounts {
                account.legs = Vec::new();
            }
        }
        Self {
            output,
            record_time,
            solver_time,
        }
    }
}
