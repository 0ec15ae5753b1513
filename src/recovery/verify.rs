//! `verify`: comparing the allocations topic with what the input calls for.

use std::collections::{BTreeSet, HashMap, HashSet};

use rdkafka::Message;

use super::audit::Audit;
use super::history::{InputHistory, Remade, Visitor};
use super::log_start::Cause;
use super::preconditions;
use super::published::{Published, PublishedCopy, Revision};
use super::strays::Strays;
use super::{AGED_OUT, Observer, Report, Selection, Summary};
use crate::book::Book;
use crate::kafka::{Cluster, Result};
use crate::model::{Allocation, Digest, OrderKey, Output, TradeEvent};
use crate::output::allocation_message;
use crate::worker::{Job, step};

/// What another release made of the input, where this one makes something else of it.
const INHERITED: &str = "inherited";

pub fn verify(job: &Job, selection: &Selection, observer: &mut dyn Observer) -> Result<Summary> {
    let cluster = Cluster::new(&job.kafka)?;
    preconditions::refuse_compaction(job, &cluster)?;
    let histories = InputHistory::of_all(job, &cluster, selection)?;
    let held = InputHistory::held(&histories, job, &cluster, observer)?;
    let published = Published::read(&cluster, &job.topics.allocations, observer)?;
    let names = [
        "records read",
        "correct",
        "missing",
        "duplicated",
        "differing",
        "unexpected",
        "split",
        "superseded",
        "unchecked",
        INHERITED,
        AGED_OUT,
        "blocked",
        "held",
    ];
    let mut verifier = Verifier {
        selection,
        published: &published,
        made: BTreeSet::new(),
        homes: HashMap::new(),
        inherited: HashSet::new(),
        is_order_known: false,
        strays: Strays::default(),
        report: Report::new(observer, &names),
    };
    InputHistory::announce(&histories, job, &mut verifier.report);
    let mut books = Vec::new();
    for history in &histories {
        let rerun = history.rerun(job, &held, &mut verifier)?;
        verifier.inherited.extend(rerun.inherited);
        verifier.check_receipts(history);
        verifier.tell_what_the_order_waits_for(&rerun.book);
        books.extend(held.is_any_recorded().then_some(rerun.book));
    }
    verifier.strays.report(&mut books, &mut verifier.report);
    verifier.check_the_rest(&histories);
    verifier.tell_if_the_order_is_unknown();
    for text in preconditions::blocked_input(job, &cluster)? {
        verifier.report.fault("blocked", text);
    }
    Ok(verifier.report.summary)
}

struct Verifier<'a> {
    selection: &'a Selection,
    published: &'a Published,
    made: BTreeSet<Revision>,
    /// The partition that each order was last seen on.
    homes: HashMap<OrderKey, i32>,
    /// The orders of which another release read some events.
    inherited: HashSet<Digest>,
    /// The selected order has been found unfinished.
    is_order_known: bool,
    strays: Strays,
    report: Report<'a>,
}

impl Visitor for Verifier<'_> {
    fn advance(&mut self) {
        self.report.observer.advance(1);
        self.report.count("records read", 1);
    }

    fn event(&mut self, key: &OrderKey, history: &InputHistory) {
        let here = history.partition;
        if self.homes.get(key) == Some(&here) || !self.selection.has_order(&key.order_id) {
            return;
        }
        if let Some(there) = self.homes.insert(key.clone(), here) {
            let text = format_args!(
                "{key} has events on partitions {there} and {here}; key its records by order id"
            );
            self.report.fault("split", text);
        }
    }

    fn held(&mut self, event: &TradeEvent, history: &InputHistory) {
        if self.selection.has_order(&event.key.order_id) {
            self.strays.add(event, history.partition);
        }
    }

    fn output(&mut self, made: Remade, history: &InputHistory) -> Result<()> {
        let (output, message) = (made.output, made.message);
        let Output::Allocation(allocation) = output else {
            return Ok(());
        };
        let revision = Revision::of(allocation);
        self.made.insert(revision);
        if !history.covers(message.offset()) || !self.selection.has_order(&allocation.key.order_id)
        {
            return Ok(());
        }
        let name = revision.name(&allocation.key);
        let (body, receipts) = (made.encoded.digest, &history.receipts);
        let copy = self.published.allocations.get(&revision);
        match copy {
            Some(copy) if copy.body == body => self.report.count("correct", 1),
            _ if history.began_too_early(revision.order, self.published) => {
                self.report.count("unchecked", 1)
            }
            Some(copy) => {
                let settings = step::settings_digest(&history.rules, output, message.offset());
                let (cause, audit) = (
                    cause(copy, allocation, settings, made.is_inherited),
                    audit(copy, allocation),
                );
                if made.is_inherited && receipts.vouch_for(revision, copy) {
                    let text =
                        format_args!("{name}: {cause}; {}; {audit}", grounds(revision, history));
                    self.report.note(INHERITED, text);
                } else {
                    self.report
                        .fault("differing", format_args!("{name}: {cause}; {audit}"));
                }
            }
            None if (self.published.start)
                .has_passed(&allocation.key.order_id, Cause::of(message)) =>
            {
                self.report.count(AGED_OUT, 1);
            }
            None if made.is_inherited
                && receipts.is_complete_at(message.offset())
                && !receipts.by_revision.contains_key(&revision) =>
            {
                let text = format_args!(
                    "{name}: this release would publish it, but the release that read its events did not; look at the order"
                );
                self.report.note(INHERITED, text);
            }
            None => self.lacks(
                revision,
                &name,
                receipts.objection(revision, body, message.offset()),
            ),
        }
        if let Some(copy) = copy {
            self.check_copies(revision, copy);
        }
        Ok(())
    }
}

impl Verifier<'_> {
    fn tell_what_the_order_waits_for(&mut self, book: &Book) {
        let Some(id) = &self.selection.order else {
            return;
        };
        for order in book.search(id).filter(|it| it.key.order_id == id) {
            let state = match (order.exception, order.waits_for) {
                (Some(reason), _) => format!("is in exception, with {}", reason.name()),
                (None, Some(what)) => format!("waits for {what}"),
                (None, None) => continue,
            };
            let text = match order.revision {
                0 => format!("{} is not allocated: it {state}", order.key),
                revision => format!("{} stands at revision {revision}, and {state}", order.key),
            };
            self.report.observer.finding("unfinished", &text);
            self.homes.remove(&order.key);
            self.is_order_known = true;
        }
    }

    fn tell_if_the_order_is_unknown(&mut self) {
        let Some(id) = &self.selection.order else {
            return;
        };
        let is_made = |key: &OrderKey| {
            let order = key.digest();
            self.made.contains(&Revision { order, number: 1 })
                || Revision::latest(&self.published.allocations, order) > 0
        };
        for key in self.homes.keys().filter(|key| !is_made(key)) {
            let text = format!(
                "{key} has events, but no allocation follows from them; see its exceptions and dead letters"
            );
            self.report.observer.finding("unfinished", &text);
        }
        let is_published = (self.published.allocations.values()).any(|it| it.key.order_id == id);
        if self.homes.is_empty() && !self.is_order_known && !is_published {
            let text = format!(
                "order {id:?} has no allocation, and no event in what the workers have read, so nothing was verified"
            );
            self.report.observer.finding("unknown", &text);
        }
    }

    /// A revision that a later one has replaced cannot be sent any more, and is not needed.
    fn lacks(&mut self, revision: Revision, name: &str, objection: Option<&str>) {
        let latest = Revision::latest(&self.published.allocations, revision.order);
        match objection {
            _ if latest > revision.number => {
                self.report.note(
                    "superseded",
                    format_args!("{name} is absent, and revision {latest} stands"),
                );
            }
            Some(objection) => self.report.fault(
                "missing",
                format_args!("{name}: a replay cannot send it, for {objection}"),
            ),
            None => self
                .report
                .fault("missing", format_args!("{name}: `ealp replay` sends it")),
        }
    }

    fn check_copies(&mut self, revision: Revision, copy: &PublishedCopy) {
        let name = revision.name(&copy.key);
        if copy.repeats.iter().any(|body| *body != copy.body) {
            self.report.fault(
                "differing",
                format_args!("{name} is there with more than one body"),
            );
        } else if !copy.repeats.is_empty() {
            self.report.fault(
                "duplicated",
                format_args!("{name} is there {} times", copy.repeats.len() + 1),
            );
        }
        let last_revision = self.published.last_revisions[&revision.order];
        if last_revision < revision.number
            && Revision::latest(&self.published.allocations, revision.order) == revision.number
        {
            self.report.fault(
                "unexpected",
                format_args!("{name} is followed by the older revision {last_revision}"),
            );
        }
    }

    /// Finds what the workers published and the topic lacks, though the input no longer gives it.
    fn check_receipts(&mut self, history: &InputHistory) {
        for (revision, receipt) in &history.receipts.by_revision {
            let is_known =
                self.made.contains(revision) || self.published.allocations.contains_key(revision);
            if !is_known
                && !history.has_aged_out(receipt, self.published)
                && history.covers(receipt.offset)
                && self.selection.has_order(&receipt.order_id)
            {
                let name = revision.name(format_args!("order {:?}", receipt.order_id));
                self.lacks(
                    *revision,
                    &name,
                    Some("its start has left the input topic, or another release made it"),
                );
            }
        }
    }

    fn not_called_for(
        &mut self,
        revision: Revision,
        copy: &PublishedCopy,
        origin: Option<(&InputHistory, i64)>,
    ) {
        let name = revision.name(&copy.key);
        let inherited_in = origin.filter(|(history, offset)| {
            (history.is_inherited(*offset) || self.inherited.contains(&revision.order))
                && history.receipts.vouch_for(revision, copy)
        });
        if let Some((history, _)) = inherited_in {
            let grounds = grounds(revision, history);
            let text = format_args!(
                "{name}: another release read its events, and this one would not publish it; {grounds}"
            );
            return self.report.note(INHERITED, text);
        }
        let settings = origin.map(|(history, offset)| &history.rules.at(offset).digest);
        let hint = match copy.settings.as_ref().zip(settings) {
            Some((theirs, ours)) if theirs != ours => {
                "; it was made under other [allocation] settings"
            }
            _ => "",
        };
        self.report.fault(
            "unexpected",
            format_args!("{name}: the input does not call for it{hint}"),
        );
    }

    /// Goes through what was published and not made again.
    fn check_the_rest(&mut self, histories: &[InputHistory]) {
        let is_whole = self.selection.from.is_none() && self.selection.to.is_none();
        for (revision, copy) in &self.published.allocations {
            if self.made.contains(revision) || !self.selection.has_order(&copy.key.order_id) {
                continue;
            }
            let origin = copy
                .origin
                .and_then(|(partition, offset)| Some((histories.get(partition as usize)?, offset)));
            let lost_its_start = match origin {
                // A worker has gone on since the positions were read, or it is not selected.
                Some((history, offset))
                    if offset >= history.done.end || !history.selected.contains(&offset) =>
                {
                    continue;
                }
                Some((history, offset)) => {
                    let may_be_cut = history.is_cut() && self.homes.contains_key(&copy.key);
                    offset < history.done.start
                        || (may_be_cut
                            && history
                                .receipts
                                .objection(*revision, copy.body, offset)
                                .is_none())
                }
                None if is_whole => false,
                None => continue,
            };
            let name = revision.name(&copy.key);
            match copy.audit {
                Ok(_) if lost_its_start => self.report.count("unchecked", 1),
                Err(fault) if lost_its_start => self
                    .report
                    .fault("differing", format_args!("{name}: {fault}")),
                _ => self.not_called_for(*revision, copy, origin),
            }
            self.check_copies(*revision, copy);
        }
        for (partition, offset) in self
            .published
            .strays
            .iter()
            .filter(|_| is_whole && self.selection.order.is_none())
        {
            self.report.fault(
                "unexpected",
                format_args!("the record at {partition}:{offset} is not an allocation"),
            );
        }
    }
}

/// Why `copy` may differ from what was `made` now, under the `[allocation]` settings given.
fn cause(copy: &PublishedCopy, made: &Allocation, settings: &str, is_inherited: bool) -> String {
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
fn grounds(revision: Revision, history: &InputHistory) -> &'static str {
    if history.receipts.by_revision.contains_key(&revision) {
        "it matches its receipt and adds up"
    } else {
        "it adds up, and is older than the receipts"
    }
}

fn audit(copy: &PublishedCopy, made: &Allocation) -> String {
    let made = Audit::of(&allocation_message(made));
    match copy.audit.and_then(|audit| audit.agrees_with(&made?)) {
        Ok(()) => "it passes the audit against its fills".into(),
        Err(fault) => format!("it fails the audit: {fault}"),
    }
}
