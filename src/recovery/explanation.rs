//! How `verify` explains an allocation that is not what it makes of the input.

use std::collections::HashMap;
use std::fmt::Display;

use super::audit::Audit;
use super::history::InputHistory;
use super::published::{Published, PublishedCopy, Revision};
use crate::model::{Allocation, Digest};
use crate::output::allocation_message;

/// Why `copy` may differ from what was `made` now, under the `[allocation]` settings given.
pub fn cause(
    copy: &PublishedCopy,
    made: &Allocation,
    settings: &str,
    is_inherited: bool,
) -> String {
    let (theirs, ours) = (copy.solver_version, made.block.solver_version);
    let method = allocation_message(made).method();
    if theirs != ours {
        format!("it was made by solver_version {theirs}, and this release has {ours}")
    } else if copy.method != method {
        format!(
            "it was made under other settings, with {} and not {}",
            copy.method.as_str_name(),
            method.as_str_name()
        )
    } else if is_inherited {
        "another release read its events, and this one makes something else of them".into()
    } else if copy.settings.as_ref().is_some_and(|it| it != settings) {
        "it was made under other [allocation] settings".into()
    } else {
        "neither the settings nor solver_version explain it".into()
    }
}

/// Why an allocation that cannot be made again is taken to be what was booked.
pub fn grounds(revision: Revision, history: &InputHistory) -> &'static str {
    if history.receipts.by_revision.contains_key(&revision) {
        "it matches its receipt and adds up"
    } else {
        "it adds up, and is older than the receipts"
    }
}

pub fn audit(copy: &PublishedCopy, made: &Allocation) -> String {
    let made = Audit::of(&allocation_message(made));
    match copy.audit.and_then(|audit| audit.agrees_with(&made?)) {
        Ok(()) => "it passes the audit against its fills".into(),
        Err(fault) => format!("it fails the audit: {fault}"),
    }
}

/// What another release made of the input, where this one makes something else of it.
#[derive(Default)]
pub struct Differences {
    texts: Vec<(Revision, String)>,
    /// The last revision that this one makes of each such order, with its body and its audit.
    last: HashMap<Digest, (Revision, u64, Option<Audit>)>,
}

impl Differences {
    pub fn see(&mut self, made: &Allocation, body: u64) {
        let (revision, audit) = (Revision::of(made), Audit::of(&allocation_message(made)));
        self.last
            .insert(revision.order, (revision, body, audit.ok()));
    }

    pub fn note(&mut self, revision: Revision, text: impl Display) {
        self.texts.push((revision, text.to_string()));
    }

    /// Each, with whether its order has ended right all the same, by other revisions.
    pub fn findings(&self, published: &Published) -> impl Iterator<Item = (&str, bool)> {
        let ends_right = |order: Digest| {
            let (theirs, copy) = Revision::all(&published.allocations, order).next_back()?;
            let Some(&(ours, body, audit)) = self.last.get(&order) else {
                return Some(copy.audit.ok()?.is_empty());
            };
            Some(
                body == copy.body
                    || (ours != *theirs && copy.audit.ok()?.agrees_with(&audit?).is_ok()),
            )
        };
        let never_stood = |order: Digest| {
            self.last
                .get(&order)
                .and_then(|it| it.2)
                .is_some_and(|it| it.is_empty())
        };
        (self.texts.iter()).map(move |(it, text)| {
            (
                &**text,
                ends_right(it.order).unwrap_or_else(|| never_stood(it.order)),
            )
        })
    }
}
