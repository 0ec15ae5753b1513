//! The settings that decide a book's results, now and before.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::span::Span;
use crate::allocation::AllocationSettings;
use crate::model::RulesNumber;

/// The `[book]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct BookSettings {
    /// How long an order is kept after its last event, in record time.
    pub retention: Span,
    /// The most unfinished orders in one partition.
    pub max_open_orders: usize,
}

impl Default for BookSettings {
    fn default() -> Self {
        Self {
            retention: Span::from_days(7),
            max_open_orders: 1_000_000,
        }
    }
}

/// Every setting that a book's results depend on.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    pub allocation: AllocationSettings,
    pub book: BookSettings,
}

/// All the rules that a book has worked under, oldest first. The last are in force.
#[derive(Clone)]
pub struct AdoptedRules(Vec<Arc<Rules>>);

impl AdoptedRules {
    pub fn new(first: Arc<Rules>) -> Self {
        Self(vec![first])
    }

    pub fn push(&mut self, rules: Arc<Rules>) {
        self.0.push(rules);
    }

    pub fn current_number(&self) -> RulesNumber {
        self.0.len() as RulesNumber - 1
    }

    pub fn current(&self) -> &Rules {
        self.numbered(self.current_number())
    }

    pub fn numbered(&self, number: RulesNumber) -> &Rules {
        &self.0[number as usize]
    }
}
