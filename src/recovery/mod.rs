//! Replay, rebuild, verify and redrive.

mod audit;
mod error;
mod explanation;
mod fix_topic;
mod held;
mod history;
mod inheritance;
mod log_start;
mod outbox;
mod preconditions;
mod published;
mod published_filter;
mod rebuild;
mod redrive;
mod replay;
mod selection;
mod verify;
mod whereabouts;

use std::fmt;

pub use fix_topic::{LackingFix, compare_fix_topic};
pub use rebuild::rebuild;
pub use redrive::{Redrive, letter_class, outstanding_dead_letters, redrive};
pub use replay::{Replay, replay};
pub use selection::{Point, Selection};
pub use verify::verify;

/// The count of messages that were published, and that retention has taken since.
const AGED_OUT: &str = "aged out";

/// Hears how a command is getting on.
pub trait Observer {
    /// A stage begins, with this many offsets to read.
    fn stage(&mut self, name: &str, offsets: u64);
    /// This many more offsets are behind it.
    fn advance(&mut self, offsets: u64);
    /// Something about one order that a person should know. `kind` is a [`Summary`] name.
    fn finding(&mut self, kind: &'static str, text: &str);
}

/// What a command came to: named counts, in a fixed order.
#[derive(Debug)]
pub struct Summary {
    counts: Vec<(&'static str, u64)>,
    /// The sum of the counts that mean that the output is not as it should be.
    pub faults: u64,
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts: Vec<_> = self
            .counts
            .iter()
            .map(|(name, count)| format!("{count} {name}"))
            .collect();
        formatter.write_str(&counts.join(", "))
    }
}

/// Counts what happens, and tells the observer what needs telling.
struct Report<'a> {
    observer: &'a mut dyn Observer,
    summary: Summary,
}

impl<'a> Report<'a> {
    fn new(observer: &'a mut dyn Observer, names: &[&'static str]) -> Self {
        let counts = names.iter().map(|name| (*name, 0)).collect();
        Self {
            observer,
            summary: Summary { counts, faults: 0 },
        }
    }

    fn count(&mut self, name: &'static str, more: usize) {
        let mut counts = self.summary.counts.iter_mut();
        let (_, count) = counts
            .find(|(it, _)| *it == name)
            .expect("the name was given to `new`");
        *count += more as u64;
    }

    /// Says what is to be done about those that are counted under `name`, if there are any.
    fn advise(&mut self, name: &'static str, text: &str) {
        if (self.summary.counts.iter()).any(|(it, count)| *it == name && *count > 0) {
            self.observer.finding(name, text);
        }
    }

    fn note(&mut self, name: &'static str, text: impl fmt::Display) {
        self.count(name, 1);
        self.observer.finding(name, &text.to_string());
    }

    fn fault(&mut self, name: &'static str, text: impl fmt::Display) {
        self.summary.faults += 1;
        self.note(name, text);
    }
}
