//! The settings that decide results, and the input positions from which each set of them holds.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use super::format::{Key, StateError};
use super::segments;
use crate::allocation::{AllocationSettings, OnMismatch};
use crate::book::{Book, BookSettings, Rules, Watermark};
use crate::input::{Decoder, InputSettings};
use crate::model::RulesNumber;
use crate::output::{FixOutputSettings, Record};
use crate::schema::state::v1::Segment;
use crate::solver;

/// Rises with each release that reads or books any input differently from the one before.
const RESULTS_VERSION: u32 = 3;

/// All that decides the bytes of an allocation, beside the events.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct RuleSet {
    results_version: u32,
    solver_version: u32,
    input: InputSettings,
    allocation: AllocationSettings,
    book: BookSettings,
    /// Decides where an allocation is cut into parts.
    pub max_record_bytes: usize,
    /// How allocations are written to the FIX topic, if they are.
    pub fix: Option<FixOutputSettings>,
}

impl RuleSet {
    pub fn new(input: &InputSettings, rules: &Rules, max_record_bytes: usize) -> Self {
        Self {
            results_version: RESULTS_VERSION,
            solver_version: solver::VERSION,
            input: input.clone(),
            allocation: rules.allocation.clone(),
            book: rules.book.clone(),
            max_record_bytes,
            fix: None,
        }
    }

    #[must_use]
    pub fn with_fix(self, fix: Option<&FixOutputSettings>) -> Self {
        Self {
            fix: fix.cloned(),
            ..self
        }
    }

    /// Format 1 recorded no rules. The best guess is that its release had the same settings.
    pub(super) fn as_of_format_1(&self) -> Self {
        Self {
            results_version: 1,
            solver_version: 1,
            allocation: self.allocation.as_of_format_1(),
            fix: None,
            ..self.clone()
        }
    }

    /// `book.retention`, in milliseconds.
    pub fn retention(&self) -> i64 {
        self.book.retention.milliseconds()
    }

    /// Whether this release may not give the same results from these rules as theirs did.
    pub fn is_of_another_release(&self) -> bool {
        (self.results_version, self.solver_version) != (RESULTS_VERSION, solver::VERSION)
    }

    /// Each difference, as `key: old to new`.
    fn changes_to(&self, new: &Self) -> Vec<String> {
        let [old, new] = [self, new].map(|it| serde_json::to_value(it).unwrap_or_default());
        let mut changes = Vec::new();
        list_changes("", &old, &new, &mut changes);
        changes
    }
}

fn list_changes(path: &str, old: &Value, new: &Value, changes: &mut Vec<String>) {
    let (Value::Object(old_table), Value::Object(new_table)) = (old, new) else {
        changes.extend((old != new).then(|| format!("{path}: {old} to {new}")));
        return;
    };
    let added = new_table.keys().filter(|key| !old_table.contains_key(*key));
    for key in old_table.keys().chain(added) {
        let path = format!("{path}{}{key}", if path.is_empty() { "" } else { "." });
        list_changes(&path, &old[key], &new[key], changes);
    }
}

/// A stretch of the input that is worked under one set of rules. It lasts until the next begins.
#[derive(Clone)]
pub struct Period {
    pub from: i64,
    pub rules: RuleSet,
    pub decoder: Decoder,
    /// Stands for the `[allocation]` settings, in a header.
    pub digest: String,
    book_rules: Arc<Rules>,
}

impl Period {
    fn new(from: i64, rules: RuleSet) -> Self {
        let settings = serde_json::to_vec(&rules.allocation).unwrap_or_default();
        Self {
            from,
            decoder: Decoder::new(&rules.input),
            digest: format!("{:016x}", xxh3_64(&settings)),
            book_rules: Arc::new(Rules {
                allocation: AllocationSettings {
                    solver_version: rules.solver_version.min(solver::VERSION),
                    // Earlier releases compared nothing, and a rerun must raise what they did.
                    on_mismatch: match rules.results_version {
                        ..3 => OnMismatch::Ignore,
                        3.. => rules.allocation.on_mismatch,
                    },
                    ..rules.allocation.clone()
                },
                book: rules.book.clone(),
            }),
            rules,
        }
    }
}

/// A partition's periods, oldest first. A period's place in the list is its [`RulesNumber`].
#[derive(Clone)]
pub struct RuleHistory {
    periods: Vec<Period>,
    /// How many of them the state topic has, and in how many segments.
    saved: (usize, u64),
}

impl RuleHistory {
    /// One period, from the start of the input.
    pub fn new(rules: RuleSet) -> Self {
        Self {
            periods: vec![Period::new(0, rules)],
            saved: (0, 0),
        }
    }

    pub(super) fn read(stored: BTreeMap<u64, Segment>, count: u64) -> Result<Self, StateError> {
        let periods = segments::join(stored, 0..count.max(1), "rules")?
            .into_iter()
            .map(|run| {
                Ok(Period::new(
                    run.position,
                    serde_json::from_slice(&run.bytes)?,
                ))
            });
        let periods: Vec<_> = periods.collect::<Result<_, StateError>>()?;
        Ok(Self {
            saved: (periods.len(), count),
            periods,
        })
    }

    /// Begins a period at `position`, unless `rules` hold already. Returns what has changed.
    pub fn change(&mut self, position: i64, rules: &RuleSet) -> Vec<String> {
        let last = self.periods.last().expect("there is a first period");
        let changes = last.rules.changes_to(rules);
        if !changes.is_empty() {
            self.periods.push(Period::new(position, rules.clone()));
        }
        changes
    }

    pub fn numbered(&self, number: RulesNumber) -> Option<&Period> {
        self.periods.get(number as usize)
    }

    /// The period of the record at `offset`.
    pub fn at(&self, offset: i64) -> &Period {
        let begun = self.periods.partition_point(|period| period.from <= offset);
        &self.periods[begun.saturating_sub(1)]
    }

    /// An empty book under the first rules, which keeps no changes.
    pub fn new_book(&self) -> Book {
        Book::new(self.periods[0].book_rules.clone())
    }

    /// An empty book under the first rules, which keeps its changes for a journal.
    pub fn resume_book(&self, watermark: Watermark) -> Book {
        Book::resume(self.periods[0].book_rules.clone(), watermark)
    }

    /// Has `book` adopt the rules that hold at `offset`.
    pub fn bring_into_force(&self, book: &mut Book, offset: i64) {
        while let Some(next) = self.numbered(book.rules_number() + 1)
            && next.from <= offset
        {
            book.adopt(next.book_rules.clone());
        }
    }

    /// Adds the records of the periods that are new, and returns the count of all segments.
    pub(super) fn save(&mut self, most: usize, records: &mut Vec<Record>) -> u64 {
        let (saved, count) = &mut self.saved;
        for period in &self.periods[*saved..] {
            let json = serde_json::to_vec(&period.rules).expect("settings are JSON");
            for segment in segments::cut(&json, period.from, most) {
                records.push(Key::Rules(*count).record(Some(&segment)));
                *count += 1;
            }
        }
        *saved = self.periods.len();
        *count
    }
}
