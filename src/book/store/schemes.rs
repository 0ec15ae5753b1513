//! The schemes in force.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::change::SchemeVersion;
use crate::model::{Id, Scheme};

#[derive(Default)]
pub struct SchemeTable {
    pub current: BTreeMap<Id, SchemeVersion>,
    /// The version of each that an order was last restored with.
    last_used: BTreeMap<Id, Arc<Scheme>>,
}

impl SchemeTable {
    pub fn get(&self, name: &str) -> Option<&Arc<Scheme>> {
        self.current.get(name).map(|version| &version.scheme)
    }

    pub fn adopt(&mut self, version: &SchemeVersion) {
        self.current
            .insert(version.scheme.name.clone(), version.clone());
    }

    /// The journal has a copy of a scheme for each order that used it. In memory they share one.
    pub fn shared(&mut self, scheme: &Arc<Scheme>) -> Arc<Scheme> {
        let last = self
            .last_used
            .entry(scheme.name.clone())
            .or_insert_with(|| scheme.clone());
        if last != scheme {
            *last = scheme.clone();
        }
        last.clone()
    }
}
