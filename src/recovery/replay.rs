//! `replay`: publishing what the allocations topic lacks.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use rdkafka::Message;

use super::history::{InputHistory, Remade, Visitor};
use super::log_start::Cause;
use super::outbox::{Outbox, Pending};
use super::published::{Published, Revision};
use super::{AGED_OUT, Observer, Report, Selection, Summary};
use crate::book::Book;
use crate::kafka::{Cluster, Result};
use crate::model::{Digest, OrderKey, Output, Reason};
use crate::output::header;
use crate::worker::{Job, step};

#[derive(Clone, Debug, Default)]
pub struct Replay {
    pub selection: Selection,
    pub dry_run: bool,
    /// Also send what the topic has, or has had.
    pub all: bool,
    /// In place of the allocations topic.
    pub into: Option<String>,
}

const START_IS_GONE: &str = "its start has left the input topic";

pub fn replay(job: &Job, replay: &Replay, observer: &mut dyn Observer) -> Result<Summary> {
    let cluster = Cluster::new(&job.kafka)?;
    let topic = replay.into.as_ref().unwrap_or(&job.topics.allocations);
    let histories = InputHistory::of_all(job, &cluster, &replay.selection)?;
    let held = InputHistory::held(&histories, job, &cluster, observer)?;
    let mut outbox = None;
    if !replay.dry_run {
        job.provisioner(&cluster)
            .ensure_output(topic, histories.len() as i32)?;
        outbox = Some(Outbox::open(job, &cluster, topic)?);
    }
    let published = Published::read(&cluster, topic, observer)?;
    outbox
        .iter_mut()
        .for_each(|outbox| outbox.has_read(&published.start.extents));

    let sent = if replay.dry_run {
        "would be published"
    } else {
        "published"
    };
    let mut replayer = Replayer {
        job,
        replay,
        published,
        outbox,
        held: BTreeMap::new(),
        begun: HashSet::new(),
        made: BTreeSet::new(),
        posted: 0,
        report: Report::new(
            observer,
            &[
                "records read",
                sent,
                "already there",
                "superseded",
                "conflicting",
                "unrecoverable",
                AGED_OUT,
            ],
        ),
    };
    InputHistory::announce(&histories, job, &mut replayer.report);
    for history in &histories {
        let book = history.rerun(job, &held, &mut replayer)?.book;
        replayer.account_for_the_rest(history, &book);
    }

    let Replayer {
        mut outbox,
        mut report,
        posted,
        ..
    } = replayer;
    outbox.as_mut().map(Outbox::flush).transpose()?;
    let overtaken = outbox.map_or(0, |outbox| outbox.overtaken);
    report.count(sent, posted - overtaken);
    report.count("superseded", overtaken);
    Ok(report.summary)
}

struct Replayer<'a> {
    job: &'a Job,
    replay: &'a Replay,
    published: Published,
    /// `None` in a dry run.
    outbox: Option<Outbox<'a>>,
    /// Revisions that wait for their order's last, so that none is ever left as its latest on the topic.
    held: BTreeMap<Digest, Vec<Pending>>,
    /// Orders of which a revision is going out. Their later ones follow, selected or not.
    begun: HashSet<Digest>,
    made: BTreeSet<Revision>,
    posted: usize,
    report: Report<'a>,
}

impl Visitor for Replayer<'_> {
    fn advance(&mut self) {
        self.report.observer.advance(1);
        self.report.count("records read", 1);
    }

    fn output(&mut self, made: Remade, history: &InputHistory) -> Result<()> {
        let (output, message) = (made.output, made.message);
        let is_selected = history.covers(message.offset())
            && self.replay.selection.has_order(&output.key().order_id);
        let allocation = match output {
            Output::Allocation(allocation) => allocation,
            Output::Exception(it) => {
                if is_selected && it.reason == Reason::Incomplete {
                    self.suspect(&it.key, history);
                }
                return Ok(());
            }
        };
        let revision = Revision::of(allocation);
        if !is_selected && !self.begun.contains(&revision.order) {
            return Ok(());
        }
        // Under an earlier release, two partitions could both make it.
        if !self.made.insert(revision) {
            return Ok(());
        }
        if !self.is_to_be_sent(revision, &made, history) {
            let older = self.held.remove(&revision.order).unwrap_or_default();
            self.report.count("superseded", older.len());
            return Ok(());
        }

        let mut records = Vec::new();
        match &self.outbox {
            Some(outbox) => {
                let headers = step::headers(&history.rules, output, message)
                    .with(header::REPLAYED, &outbox.mark);
                records.extend(step::records(&allocation.key, made.encoded, &headers));
            }
            None => self
                .report
                .observer
                .finding("to send", &revision.name(&allocation.key)),
        }
        self.begun.insert(revision.order);
        self.held
            .entry(revision.order)
            .or_default()
            .push((revision, records));
        let latest = Revision::latest(&self.published.allocations, revision.order).max(
            Revision::latest(&history.receipts.by_revision, revision.order),
        );
        if revision.number >= latest {
            let pending = self.held.remove(&revision.order).unwrap_or_default();
            self.posted += pending.len();
            self.outbox
                .as_mut()
                .map(|outbox| outbox.post(pending))
                .transpose()?;
        }
        Ok(())
    }
}

impl Replayer<'_> {
    /// Reports why not, where that is a fault.
    fn is_to_be_sent(&mut self, revision: Revision, made: &Remade, history: &InputHistory) -> bool {
        let (key, body, offset) = (
            made.output.key(),
            made.encoded.digest,
            made.message.offset(),
        );
        let copy = self.published.allocations.get(&revision);
        if copy.is_some_and(|copy| copy.body == body) {
            self.report.count("already there", 1);
            return self.replay.all;
        }
        let cause = Cause::of(made.message);
        if copy.is_none()
            && !self.replay.all
            && self.published.start.has_passed(&key.order_id, cause)
        {
            self.report.count(AGED_OUT, 1);
            return false;
        }
        let receipt = history.receipts.by_revision.get(&revision);
        if made.is_inherited && copy.is_some_and(|copy| history.receipts.vouch_for(revision, copy))
        {
            self.report.count("already there", 1);
            return false;
        }
        if made.is_inherited && receipt.is_none() && history.receipts.is_complete_at(offset) {
            return false;
        }
        if made
            .encoded
            .parts
            .iter()
            .any(|part| part.len() > self.job.output.max_record_bytes)
        {
            let most = history.rules.at(offset).rules.max_record_bytes;
            let text = format_args!(
                "{}: its parts are too large; replay with output.max_record_bytes = {most}",
                revision.name(key)
            );
            self.report.fault("conflicting", text);
            return false;
        }
        let objection = match copy {
            Some(_) => Some("the topic has another body under its id"),
            None => history.receipts.objection(revision, body, offset),
        };
        let is_vouched_for = objection.is_none() && receipt.is_some();
        let name = revision.name(key);
        if !is_vouched_for && history.began_too_early(revision.order, &self.published) {
            // If the topic has the order's last revision, nothing is lacking.
            let stands = Revision::latest(&self.published.allocations, revision.order);
            if stands
                < revision.number.max(Revision::latest(
                    &history.receipts.by_revision,
                    revision.order,
                ))
            {
                self.report
                    .fault("unrecoverable", format_args!("{name}: {START_IS_GONE}"));
            }
            return false;
        }
        if let Some(objection) = objection {
            let or_cut = if history.is_cut() {
                format!(", unless {START_IS_GONE}")
            } else {
                String::new()
            };
            self.report.fault(
                "conflicting",
                format_args!(
                    "{name}: {objection}; replay with the release and the settings that made it{or_cut}"
                ),
            );
        }
        objection.is_none()
    }

    /// Reports what the workers published, the topic lacks, and the input no longer gives.
    fn account_for_the_rest(&mut self, history: &InputHistory, book: &Book) {
        let dropped: usize = std::mem::take(&mut self.held).values().map(Vec::len).sum();
        self.report.count("superseded", dropped);
        for (revision, receipt) in &history.receipts.by_revision {
            let is_selected = history.covers(receipt.offset)
                && self.replay.selection.has_order(&receipt.order_id);
            let is_lacking = Revision::latest(&self.published.allocations, revision.order)
                < revision.number
                && !history.has_aged_out(receipt, &self.published);
            if is_selected && is_lacking && !self.made.contains(revision) {
                let cause = if history.is_cut() {
                    START_IS_GONE
                } else {
                    "this release does not allocate it"
                };
                let name = revision.name(format_args!("order {:?}", receipt.order_id));
                self.report
                    .fault("unrecoverable", format_args!("{name}: {cause}"));
            }
        }
        for order in book.waiting().take_while(|order| order.completed.is_some()) {
            if self.replay.selection.has_order(&order.key.order_id) {
                self.suspect(&order.key, history);
            }
        }
    }

    /// With no state to ask, an order that does not add up may be one that has lost its start.
    fn suspect(&mut self, key: &OrderKey, history: &InputHistory) {
        let is_published = Revision::latest(&self.published.allocations, key.digest()) > 0;
        if history.is_cut() && history.receipts.complete_from.is_none() && !is_published {
            self.report.fault(
                "unrecoverable",
                format_args!("{key}: it does not add up, so perhaps {START_IS_GONE}"),
            );
        }
    }
}
