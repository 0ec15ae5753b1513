//! `verify`: comparing the allocations topic with what the input calls for.

use std::collections::{BTreeSet, HashSet};

use rdkafka::Message;

use super::explanation::{Differences, audit, cause, grounds};
use super::history::{InputHistory, Remade, Visitor};
use super::log_start::Cause;
use super::preconditions;
use super::published::{Published, PublishedCopy, Revision};
use super::whereabouts::Whereabouts;
use super::{AGED_OUT, Observer, Report, Selection, Summary};
use crate::kafka::{Cluster, Result, Shutdown};
use crate::model::{Digest, OrderKey, Output, Reason, TradeEvent};
use crate::worker::{Job, step};

/// What another release made of the input, where this one makes something else of it.
const INHERITED: &str = "inherited";

const UNBALANCED: &str = "unbalanced";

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
        UNBALANCED,
    ];
    let never = Shutdown::default();
    let mut verifier = Verifier {
        selection,
        published: &published,
        made: BTreeSet::new(),
        inherited: HashSet::new(),
        differences: Differences::default(),
        whereabouts: Whereabouts::default(),
        report: Report::new(observer, &names),
    };
    InputHistory::announce(&histories, job, &mut verifier.report);
    let mut books = Vec::new();
    for history in &histories {
        let rerun = history.rerun(job, &held, &mut verifier)?;
        verifier.inherited.extend(rerun.inherited);
        verifier.check_receipts(history);
        // A fault may be in the workers' state alone.
        let stored = job.survey(&cluster, &never).book(history.partition)?;
        let book = stored.as_ref().map_or(&rerun.book, |it| &it.1);
        for (_, fault) in book
            .audit()
            .filter(|it| selection.has_order(&it.0.order_id))
        {
            verifier.report.fault(UNBALANCED, fault.detail);
        }
        drop(stored);
        if let Some(id) = &selection.order {
            (verifier.whereabouts).report_unfinished(id, &rerun.book, &mut verifier.report);
        }
        books.extend(held.is_any_recorded().then_some(rerun.book));
    }
    (verifier.whereabouts).report_held(&mut books, &mut verifier.report);
    verifier.check_the_rest(&histories);
    for (text, is_outdated) in verifier.differences.findings(&published) {
        match is_outdated {
            true => verifier.report.count("superseded", 1),
            false => verifier.report.note(INHERITED, text),
        }
    }
    if let Some(id) = &selection.order {
        let is_made = |revision: &_| verifier.made.contains(revision);
        (verifier.whereabouts).report_unallocated(id, &published, is_made, &mut verifier.report);
    }
    for text in preconditions::blocked_input(job, &cluster)? {
        verifier.report.fault("blocked", text);
    }
    Ok(verifier.report.summary)
}

struct Verifier<'a> {
    selection: &'a Selection,
    published: &'a Published,
    made: BTreeSet<Revision>,
    /// The orders of which another release read some events.
    inherited: HashSet<Digest>,
    differences: Differences,
    whereabouts: Whereabouts,
    report: Report<'a>,
}

impl Visitor for Verifier<'_> {
    fn advance(&mut self) {
        self.report.observer.advance(1);
        self.report.count("records read", 1);
    }

    fn event(&mut self, key: &OrderKey, applied_on: Option<i32>) {
        if self.selection.has_order(&key.order_id) {
            self.whereabouts.see(key, applied_on, &mut self.report);
        }
    }

    fn held(&mut self, event: &TradeEvent, history: &InputHistory) {
        if self.selection.has_order(&event.key.order_id) {
            self.whereabouts.hold(event, history.partition);
        }
    }

    fn output(&mut self, made: Remade, history: &InputHistory) -> Result<()> {
        let (output, message) = (made.output, made.message);
        let allocation = match output {
            Output::Allocation(allocation) => allocation,
            Output::Exception(it) => {
                let is_selected =
                    history.covers(message.offset()) && self.selection.has_order(&it.key.order_id);
                if it.reason == Reason::Unbalanced && is_selected {
                    self.report.fault(UNBALANCED, &it.detail);
                }
                return Ok(());
            }
        };
        let revision = Revision::of(allocation);
        self.made.insert(revision);
        if made.is_inherited {
            self.differences.see(allocation, made.encoded.digest);
        }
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
                    self.differences.note(revision, text);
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
                self.differences.note(revision, text);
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
            return self.differences.note(revision, text);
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
                    let may_be_cut = history.is_cut() && self.whereabouts.has_seen(&copy.key);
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
