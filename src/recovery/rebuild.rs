//! `replay --rebuild`: making the state and the position again, with no worker running.

use std::ops::Range;
use std::time::Instant;

use super::error::RecoveryError;
use super::history::Receipts;
use super::published_filter::PublishedFilter;
use super::{Observer, Report, Selection, Summary};
use crate::book::Book;
use crate::kafka::{Cluster, Commit, Error, Layout, Reader, Result, Shutdown, Writer};
use crate::state::{Checkpoint, Journal, RuleHistory};
use crate::worker::{Batch, Job, Restorer};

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
            .map(|partition| job.writer(partition))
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
    ];
    let mut filter = PublishedFilter::read(job, &cluster, Report::new(observer, &names), sent)?;
    let (never, mut writers) = (Shutdown::default(), writers.into_iter());
    for partition in 0..partitions {
        filter.selected = selection.offsets(&cluster, &job.topics.input, partition, partitions)?;
        let restorer = Restorer {
            job,
            cluster: &cluster,
            partition,
            shutdown: &never,
        };
        rebuild_partition(&restorer, layout, writers.next(), &mut filter)?;
    }
    Ok(filter.report.summary)
}

fn rebuild_partition(
    restorer: &Restorer,
    layout: Layout,
    mut writer: Option<Writer>,
    filter: &mut PublishedFilter,
) -> Result<()> {
    let Restorer {
        job,
        cluster,
        partition,
        shutdown,
    } = *restorer;
    let input = cluster.extent(&job.topics.input, partition)?;
    let (journal, mut book) = starting_point(restorer, &input, filter)?;
    filter.begin(partition, &journal.checkpoint);
    let stretches = [(partition, journal.checkpoint.position..input.end)];
    let mut batch = Batch::new(job, layout, partition, journal);
    let mut commit = |batch: &mut Batch, book: &mut Book| -> Result<()> {
        let transaction = batch.seal(book);
        if let Some(writer) = &mut writer
            && transaction.commit(&job.topics, writer, || cluster.outsider())? == Commit::Doubtful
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
            batch.take(&mut book, message, Instant::now(), filter);
            if batch.bytes() >= TRANSACTION_BYTES {
                commit(&mut batch, &mut book)
            } else {
                Ok(())
            }
        },
    )?;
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

/// An empty book at the start of the input, unless the stored one knows more than the input does.
fn starting_point(
    restorer: &Restorer,
    input: &Range<i64>,
    filter: &mut PublishedFilter,
) -> Result<(Journal, Book)> {
    let Restorer {
        job,
        cluster,
        partition,
        ..
    } = *restorer;
    let has_state = partition < cluster.partitions(&job.topics.state)?.unwrap_or(0);
    let stored = restorer.read(if has_state { restorer.extent()? } else { 0..0 }, |_| {})?;
    let start = Checkpoint {
        position: input.start,
        rebuilding: true,
        ..Checkpoint::default()
    };
    let afresh = |rules| Journal::replacing(&stored, start.clone(), rules);
    let present = || RuleHistory::new(job.rules.clone());
    filter.receipts = Receipts::default();

    let (Some(mut checkpoint), Ok(mut rules)) =
        (stored.checkpoint.clone(), stored.rules(&job.rules))
    else {
        return Ok(afresh(present()));
    };
    match restorer.check_fit(&checkpoint, input) {
        // The rebuild that was interrupted chose these rules for this input.
        Err(Error::Fatal(_)) if checkpoint.rebuilding => return Ok(afresh(rules)),
        // The recorded positions mean nothing in another topic.
        Err(Error::Fatal(_)) => return Ok(afresh(present())),
        fits => fits?,
    }
    rules.change(checkpoint.position, &job.rules);
    let afresh = afresh(rules.clone());
    if input.start == 0 {
        filter.receipts = Receipts {
            complete_from: None,
            ..Receipts::of(stored).unwrap_or_default()
        };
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
    let Ok(kept) = Journal::restore(stored, checkpoint, rules, || {}) else {
        return Ok(afresh);
    };
    let text = format!(
        "partition {partition}: the state is kept, so nothing before offset {position} is looked at; `ealp replay` sends allocations that are missing from there"
    );
    filter.report.observer.finding("skipped", &text);
    Ok(kept)
}
