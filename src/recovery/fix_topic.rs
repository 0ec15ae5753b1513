//! Finding and restoring what the FIX topic lacks.
//!
//! Its records are made again from the allocations topic, so they say what was booked and nothing
//! is allocated again.

use std::collections::{BTreeMap, HashSet};

use rdkafka::message::BorrowedMessage;

use super::history::InputHistory;
use super::log_start::{Cause, LogStart};
use super::outbox::Outbox;
use super::published::{Revision, decode, read_topic};
use super::{Observer, Report, Selection, Summary};
use crate::kafka::{Cluster, Reader, Result, Shutdown, record_time};
use crate::model::Digest;
use crate::output::{Headers, OutputSettings, PartJoiner, header};
use crate::schema::pb;
use crate::worker::Job;

/// What to do about an allocation that the FIX topic lacks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LackingFix {
    ReportAsFault,
    List,
    Publish,
}

impl LackingFix {
    fn count_name(self) -> &'static str {
        match self {
            Self::ReportAsFault => "missing in FIX",
            Self::List => "would be published in FIX",
            Self::Publish => "published in FIX",
        }
    }
}

/// Compares the FIX topic, if there is one, with the allocations topic, and adds to `summary`.
pub fn compare_fix_topic(
    job: &Job,
    selection: &Selection,
    lacking: LackingFix,
    observer: &mut dyn Observer,
    summary: &mut Summary,
) -> Result<()> {
    let Some(topic) = &job.topics.fix else {
        return Ok(());
    };
    let cluster = Cluster::new(&job.kafka)?;
    let histories = InputHistory::of_all(job, &cluster, selection)?;
    let mut outbox = None;
    if lacking == LackingFix::Publish {
        job.provisioner(&cluster)
            .ensure_output(topic, histories.len() as i32)?;
        outbox = Some(Outbox::open(job, &cluster, topic)?);
    }
    // A worker commits to both topics at once, so what is read later has all that these have.
    let extents = cluster.extents(&job.topics.allocations)?;
    let mut parts_seen = BTreeMap::new();
    let start = read_topic(&cluster, topic, observer, |message| {
        count_part(&mut parts_seen, &Headers::of(message));
    })?;
    parts_seen.retain(|_, (seen, parts)| seen == parts);
    outbox.iter_mut().for_each(|it| it.has_read(&start.extents));

    let mut comparison = Comparison {
        job,
        selection,
        lacking,
        histories,
        there: parts_seen,
        start,
        outbox,
        begun: HashSet::new(),
        found: 0,
        report: Report::new(observer, &[lacking.count_name(), "superseded in FIX"]),
    };
    let (never, mut joiner) = (Shutdown::default(), PartJoiner::default());
    Reader::settled(&job.kafka, &job.topics.allocations, &extents, &never)?.for_each(
        &never,
        |message| {
            let whole = decode(message).and_then(|(_, part)| joiner.join(part));
            whole.map_or(Ok(()), |whole| comparison.take(&whole, message))
        },
    )?;
    let own = comparison.finish()?;
    summary.counts.extend(own.counts);
    summary.faults += own.faults;
    Ok(())
}

/// Keeps how many of each allocation's records have come in order, and how many it has.
fn count_part(seen: &mut BTreeMap<Revision, (u32, u32)>, headers: &Headers) -> Option<()> {
    let (part, parts) = (
        headers.get::<u32>(header::PART)?,
        headers.get(header::PARTS)?,
    );
    let (count, all) = seen
        .entry(Revision::in_headers(headers)?)
        .or_insert((0, parts));
    if count != all && (part == 1 || part == *count + 1) {
        (*count, *all) = (part, parts);
    }
    Some(())
}

struct Comparison<'a> {
    job: &'a Job,
    selection: &'a Selection,
    lacking: LackingFix,
    histories: Vec<InputHistory>,
    /// The allocations that the FIX topic has whole, or is about to get.
    there: BTreeMap<Revision, (u32, u32)>,
    start: LogStart,
    outbox: Option<Outbox<'a>>,
    /// Orders of which a revision is going out. Their later ones follow, selected or not.
    begun: HashSet<Digest>,
    found: usize,
    report: Report<'a>,
}

impl Comparison<'_> {
    /// `record` is the allocation's last.
    fn take(&mut self, allocation: &pb::Allocation, record: &BorrowedMessage) -> Result<()> {
        let mut headers = Headers::of(record);
        let Some((revision, cause)) = self.is_owed(allocation, &headers, record) else {
            return Ok(());
        };
        if Revision::latest(&self.there, revision.order) > revision.number {
            self.report.count("superseded in FIX", 1);
            return Ok(());
        }
        self.there.insert(revision, (1, 1));
        self.begun.insert(revision.order);
        let name = revision.name(format_args!("order {:?}", allocation.order_id));
        let Some(outbox) = &mut self.outbox else {
            match self.lacking {
                LackingFix::ReportAsFault => (self.report).fault(
                    self.lacking.count_name(),
                    format_args!("{name}; run `ealp replay`"),
                ),
                _ => self.report.note(self.lacking.count_name(), name),
            }
            return Ok(());
        };

        // Only with the state lost do the rules of the time not say how it was written.
        let rules = &self.histories[cause.partition as usize]
            .rules
            .at(cause.offset)
            .rules;
        let present = &self.job.output;
        let most =
            OutputSettings::value_bytes_of(rules.max_record_bytes.min(present.max_record_bytes));
        headers.take::<String>(header::REPLAYED);
        let headers = headers.with(header::REPLAYED, &outbox.mark);
        let Some(records) = rules
            .fix
            .as_ref()
            .unwrap_or(&present.fix)
            .records(allocation, &headers, most)
        else {
            self.report.summary.faults += 1;
            (self.report.observer).finding(
                "unrecoverable",
                &format!("{name}: its numbers cannot be read; run `ealp verify`"),
            );
            return Ok(());
        };
        self.found += 1;
        outbox.post(vec![(revision, records)])
    }

    /// Whether a worker wrote this in FIX too, the topic lacks it, and the command is about it.
    fn is_owed(
        &self,
        allocation: &pb::Allocation,
        headers: &Headers,
        record: &BorrowedMessage,
    ) -> Option<(Revision, Cause)> {
        headers.get::<bool>(header::FIX)?;
        let revision =
            Revision::parse(&allocation.allocation_id).filter(|it| !self.there.contains_key(it))?;
        let cause = Cause {
            partition: headers.get(header::PARTITION)?,
            offset: headers.get(header::OFFSET)?,
            time: record_time(record),
        };
        let history = self.histories.get(usize::try_from(cause.partition).ok()?)?;
        let is_selected = history.selected.contains(&cause.offset)
            && self.selection.has_order(&allocation.order_id);
        // As with allocations, a replay sends what has aged out only while the input still has it.
        let has_aged_out = self.start.has_passed(&allocation.order_id, cause)
            && (self.lacking == LackingFix::ReportAsFault || !history.covers(cause.offset));
        ((is_selected && !has_aged_out) || self.begun.contains(&revision.order))
            .then_some((revision, cause))
    }

    fn finish(mut self) -> Result<Summary> {
        if let Some(outbox) = &mut self.outbox {
            outbox.flush()?;
            self.report
                .count(self.lacking.count_name(), self.found - outbox.overtaken);
            self.report.count("superseded in FIX", outbox.overtaken);
        }
        Ok(self.report.summary)
    }
}
