//! One partition's book as records of the state topic, with no Kafka client in sight.
//!
//! [`Journal`] makes the records of each commit, [`StoredState`] finds those that count, and a
//! [`Restoration`] makes the book again from them.

mod beginnings;
mod entry;
mod fill_entry;
mod format;
mod journal;
mod receipts;
mod restoration;
mod rules;
mod schemes;
mod segments;
mod stored;
mod stream;
#[cfg(test)]
mod tests;

pub use entry::JournalEntry;
pub use format::{FORMAT, Key, StateError, decode};
pub use journal::Journal;
pub use restoration::Restoration;
pub use rules::{RuleHistory, RuleSet};
pub use schemes::{Inheritance, SchemeHistory};
pub use stored::StoredState;

pub use crate::schema::state::v1::{
    Checkpoint, Claim, ClaimsComplete, LastRecord, Receipt, Redriven,
};
