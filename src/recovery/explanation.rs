//! How `verify` explains an allocation that is not what it makes of the input.

use super::audit::Audit;
use super::history::InputHistory;
use super::published::{PublishedCopy, Revision};
use crate::model::Allocation;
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
