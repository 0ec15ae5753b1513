//! `replay --rebuild`: making the state and the position again, with no worker running.

use std::ops::Range;
use std::time::Instant;

use super::error::RecoveryError;
use super::history::Receipts;
use super::inheritance::Donor;
use super::published_filter::PublishedFilter;
use super::{AGED_OUT, Observer, Report, Selection, Summary};
use crate::book::Book;
use crate::kafka::{
    Appender, Cluster, Commit, Error, Layout, Patience, Reader, Result, Shutdown, Writer,
};
use crate::model::OrderKey;
use crate::placement;
use crate::state::{Checkpoint, Journal, RuleHistory, StoredState};
use crate::worker::{Batch, Job, Restorer, step};

const TRANSACTION_BYTES: usize = 8 << 20;

/// Works through the input to its end as a worker would, but holds back every message that its
/// topic has already, and those from before `selection`.
pub fn rebuild(
    job: &Job,
    selection: &Selection,
    dry_run: bool,
    observer: &mut dyn Observer,
) -> Result<Summary> {
    let cluster = Cluster::new(&job.kafka)?;
    let partitions = cluster.existing_partitions(&job.topics.input)?;
    if cluster.is_live(&job.kafka.group_id)? {
        return Err(Error::fatal(RecoveryError::GroupIsLive(
            job.kafka.group_id.clone(),
        )));
    }
    let (mut layout, mut writers) = (
        Layout {
            input: partitions,
            dead_letters: 1,
        },
        Vec::new(),
    );
    if !dry_run {
        job.provisioner(&cluster).widen_state()?;
        layout = job.provisioner(&cluster).prepare()?;
        // Fencing comes first, so that no transaction of a dead worker can still add to the topics.
        writers = (0..partitions)
            .map(|partition| job.writer(partition, Patience::OF_A_COMMAND))
            .collect::<Result<_>>()?;
    }

    let sent = if dry_run {
        "would be published"
    } else {
        "published"
    };
    let names = [
        "records read",
        sent,
        "already there",
        "skipped",
        "conflicting",
        "unrecoverable",
        "orders in the state",
        AGED_OUT,
        "dropped",
        "held",
    ];
    let mut filter = PublishedFilter::read(job, &cluster, Report::new(observer, &names), sent)?;
    let (never, mut writers) = (Shutdown::default(), writers.into_iter());
    let restorer = |partition| Restorer {
        job,
        cluster: &cluster,
        partition,
        shutdown: &never,
    };
    let donor = Donor::read(&restorer(0), partitions)?;
    let appender = Appender::new(&job.kafka, &job.topics.state);
    if !dry_run {
        placement::withdraw_all(job.survey(&cluster, &never), &appender)?;
    }
    for partition in 0..partitions {
        filter.selected = selection.offsets(&cluster, &job.topics.input, partition, partitions)?;
        let (restorer, writer) = (restorer(partition), writers.next());
        rebuild_partition(&restorer, layout, &donor, writer, &appender, &mut filter)?;
    }
    filter.report.advise(
        "held",
        "some records are not on the partitions of their orders, and no worker will raise an alert for these; once the workers run, `ealp redrive --reason MISPLACED` takes them there",
    );
    Ok(filter.report.summary)
}

fn rebuild_partition(
    restorer: &Restorer,
    layout: Layout,
    donor: &Donor,
    mut writer: Option<Writer>,
    appender: &Appender,
    filter: &mut PublishedFilter,
) -> Result<()> {
    let Restorer {
        job,
        cluster,
        partition,
        shutdown,
    } = *restorer;
    let input = cluster.extent(&job.topics.input, partition)?;
    // The workers would go on from a stale end, and publish again.
    cluster.check_ends(&job.topics.input, &[(partition, input.clone())])?;
    let extent = match &writer {
        Some(_) => restorer.proven_extent(appender)?,
        None if partition < cluster.partitions(&job.topics.state)?.unwrap_or(0) => {
            restorer.extent()?
        }
        None => 0..0,
    };
    let stored = || restorer.read(extent.clone(), |_| {});
    let unfinished = unfinished_orders(restorer, stored()?)?;
    let (journal, mut book) = starting_point(restorer, stored()?, &input, donor, filter)?;
    filter.begin(partition, &journal.checkpoint);
    let stretches = [(partition, journal.checkpoint.position..input.end)];
    let mut batch = Batch::new(job, layout, partition, journal);
    let mut commit = |batch: &mut Batch, book: &mut Book| -> Result<()> {
        let transaction = batch.seal(book);
        if let Some(writer) = &mut writer
            && transaction.commit(&job.topics, writer, || cluster.outsider(), || Ok(()))?
                == Commit::Doubtful
        {
            return Err(Error::retriable(RecoveryError::DoubtfulCommit("rebuild")));
        }
        Ok(())
    };

    let stage = format!("{} partition {partition}", job.topics.input);
    filter
        .report
        .observer
        .stage(&stage, (input.end - stretches[0].1.start) as u64);
    Reader::settled(&job.kafka, &job.topics.input, &stretches, shutdown)?.for_each(
        shutdown,
        |message| {
            filter.report.observer.advance(1);
            filter.report.count("records read", 1);
            let decoded = step::decode(&batch.journal.rules, message);
            batch.take(&mut book, message, &decoded, Instant::now(), filter);
            if batch.bytes() >= TRANSACTION_BYTES {
                commit(&mut batch, &mut book)
            } else {
                Ok(())
            }
        },
    )?;
    report_dropped(restorer, unfinished, &input, &book, filter);
    filter.bar_the_rest(&mut book, partition);
    filter
        .report
        .count("orders in the state", book.size().orders);
    let checkpoint = &mut batch.journal.checkpoint;
    (
        checkpoint.position,
        checkpoint.rebuilding,
        checkpoint.breaker,
    ) = (input.end, false, 0);
    commit(&mut batch, &mut book)
}

/// Those of the stored book, if there is one that can be read.
fn unfinished_orders(restorer: &Restorer, stored: StoredState) -> Result<Option<Vec<OrderKey>>> {
    let (Some(checkpoint), Ok(rules)) = (stored.checkpoint.clone(), restorer.rules(&stored)) else {
        return Ok(None);
    };
    let restored = restorer.restore(stored, checkpoint, rules, |_| {})?.ok();
    Ok(restored.map(|(_, book)| book.waiting().map(|order| order.key).collect()))
}

/// Names the orders that were `unfinished`, and of which the new book knows nothing.
fn report_dropped(
    restorer: &Restorer,
    unfinished: Option<Vec<OrderKey>>,
    input: &Range<i64>,
    book: &Book,
    filter: &mut PublishedFilter,
) {
    const REMEDY: &str = "have the platform send its events again";
    if unfinished.is_none() && input.start > 0 {
        let text = format!(
            "partition {}: any unfinished order with no event from offset {} on is dropped, and without the state it cannot be named; {REMEDY}",
            restorer.partition, input.start
        );
        filter.report.observer.finding("dropped", &text);
    }
    for key in unfinished.into_iter().flatten() {
        if book.revision(&key).is_none() && !filter.has_heard_of(key.digest()) {
            let text =
                format_args!("{key} was unfinished, and the input no longer has it; {REMEDY}");
            filter.report.note("dropped", text);
        }
    }
}

/// An empty book at the start of the input, unless the stored one knows more than the input does.
fn starting_point(
    restorer: &Restorer,
    mut stored: StoredState,
    input: &Range<i64>,
    donor: &Donor,
    filter: &mut PublishedFilter,
) -> Result<(Journal, Book)> {
    let Restorer {
        job,
        cluster,
        partition,
        ..
    } = *restorer;
    let start = Checkpoint {
        position: input.start,
        rebuilding: true,
        ..Checkpoint::default()
    };
    stored.input_start = input.start;
    let afresh = |rules, inheritance| {
        let (mut journal, mut book) = Journal::replacing(&stored, start.clone(), rules);
        journal.inherit(&mut book, inheritance);
        (journal, book)
    };
    let from_nothing = || {
        let inheritance = donor.bequest(partition, input, &stored)?;
        Ok(afresh(RuleHistory::new(job.rules.clone()), inheritance))
    };
    let own = || stored.inheritance(input.start).unwrap_or_default();
    filter.receipts = Receipts::default();
    let committed = cluster.committed_position(&job.topics.input, partition)?;
    filter.done = committed.max(filter.last_cause(partition)).unwrap_or(0);

    let (Some(mut checkpoint), Ok(mut rules)) =
        (stored.checkpoint.clone(), stored.rules(&job.rules))
    else {
        return from_nothing();
    };
    match restorer.check_fit(&checkpoint, input) {
        // The rebuild that was interrupted chose these rules for this input.
        Err(Error::Fatal(_)) if checkpoint.rebuilding => return Ok(afresh(rules, own())),
        // The recorded positions mean nothing in another topic.
        Err(Error::Fatal(_)) => {
            filter.done = 0;
            return from_nothing();
        }
        fits => fits?,
    }
    filter.done = filter.done.max(checkpoint.position);
    rules.change(checkpoint.position, &job.rules);
    let afresh = afresh(rules.clone(), own());
    let receipts = Receipts::of(restorer, &stored)?;
    if receipts.is_err() {
        // The book does not depend on them.
        checkpoint.first_receipt_segment = checkpoint.next_receipt_segment;
        checkpoint.receipts_from = checkpoint.position;
    }
    let receipts = Receipts {
        complete_from: None,
        ..receipts.unwrap_or_default()
    };
    if input.start == 0 {
        filter.receipts = receipts;
        return Ok(afresh);
    }
    if checkpoint.position < input.start {
        let text = format_args!(
            "partition {partition}: offsets {} to {} left the input unread; have the platform send that time's events again",
            checkpoint.position,
            input.start - 1
        );
        filter.report.note("unrecoverable", text);
        checkpoint.position = input.start;
    }
    let position = checkpoint.position;
    let Ok(kept) = restorer.restore(stored, checkpoint, rules, |_| {})? else {
        filter.receipts = receipts;
        return Ok(afresh);
    };
    let text = format!(
        "partition {partition}: the state is kept, so nothing before offset {position} is looked at; `ealp replay` sends allocations that are missing from there"
    );
    filter.report.observer.finding("skipped", &text);
    Ok(kept)
}
