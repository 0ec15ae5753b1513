//! `redrive`: returning dead letters to the input, each to the partition where its order lives.
//! Those of a source go through its present mapping.
//!
//! How far each class of dead letter has been returned is kept in the state topic, and moves in
//! the transaction that returns them. A group's offsets would expire after a quiet week.

use std::collections::BTreeMap;
use std::sync::Arc;

use rdkafka::Message;

use super::error::RecoveryError;
use super::{Observer, Report, Summary};
use crate::intake::{Intake, Remapped, Remapper};
use crate::kafka::{
    Appender, Cluster, Commit, Error, Patience, Reader, Result, Shutdown, Writer, record_time,
};
use crate::model::{Reason, RecordTime};
use crate::output::{DeadLetter, DeadLetterReader, Record, header};
use crate::placement::{Homes, home_named_in};
use crate::state::{self, Key, Redriven, RuleHistory};
use crate::worker::{Job, Restorer};

/// Small enough to get through under a quota, for workers wait behind it.
const TRANSACTION_BYTES: usize = 512 << 10;

/// Lets any record that got into the input be sent there again. The topic still has its say.
const RECORD_BYTES: usize = 100_000_000;

#[derive(Clone, Debug, Default)]
pub struct Redrive {
    pub reason: Option<Reason>,
    pub dry_run: bool,
    /// Also return those that came back from an earlier redrive.
    pub again: bool,
}

pub fn redrive(
    job: &Job,
    intake: &Intake,
    redrive: &Redrive,
    observer: &mut dyn Observer,
) -> Result<Summary> {
    let cluster = Cluster::new(&job.kafka)?;
    let topics = &job.topics;
    let partitions = cluster.existing_partitions(&topics.input)?;
    let letter_partitions = cluster.existing_partitions(&topics.dead_letters)?;
    cluster.existing_partitions(&topics.state)?;
    let mut redriver = Redriver::open(job, &cluster, redrive.dry_run)?;

    let sent = if redrive.dry_run {
        "would be returned"
    } else {
        "returned"
    };
    let mut report = Report::new(
        observer,
        &[
            sent,
            "returned before",
            "failed again",
            "of other reasons",
            "of another input",
        ],
    );
    // Letters that come back are past these ends, so this run does not see them.
    let extents = cluster.extents(&topics.dead_letters)?;
    report.observer.stage(
        &topics.dead_letters,
        extents
            .iter()
            .map(|(_, it)| (it.end - it.start) as u64)
            .sum(),
    );
    let (never, mut letters) = (Shutdown::default(), DeadLetterReader::default());
    // Read after those ends were, it knows every order for which one of these letters was held.
    let survey = job.survey(&cluster, &never);
    let homes = Arc::new(Homes::read(survey)?);
    let mut remapper = Remapper::new(intake, survey, homes.clone(), partitions);
    let mut left_for_again = 0u64;
    let rules = RuleHistory::new(job.rules.clone());
    let home = |record: &Record| {
        let decoded = rules.at(0).decoder.decode(record.value.as_deref()?);
        homes.find(&decoded.ok()??)
    };
    Reader::settled(&job.kafka, &topics.dead_letters, &extents, &never)?.for_each(
        &never,
        |message| {
            report.observer.advance(1);
            let Some(letter) = letters.read(Record::copy_of(message)) else {
                return Ok(());
            };
            let reason = letter.rejection.reason;
            let source = Remapper::source_name(&letter);
            let class = letter_class(message.partition(), &letter);
            let place = (message.offset(), record_time(message));
            if redrive.reason.is_some_and(|wanted| wanted != reason) {
                report.count("of other reasons", 1);
            } else if redriver.has_returned(&class, place) {
                report.count("returned before", 1);
            } else if letter.came_back() && !redrive.again {
                left_for_again += 1;
                report.count("failed again", 1);
            } else if let Some(source) = source.as_ref().and_then(|it| remapper.source(it)) {
                let origin = format!("{} {}:{}", letter.topic, letter.partition, letter.offset);
                let was = letter.rejection.clone();
                match remapper.remap(source, letter)? {
                    Remapped::Events(records) => {
                        report.note(sent, format_args!("{origin} {was}"));
                        redriver.hold(&topics.input, records);
                    }
                    Remapped::Refused(letter) => {
                        report.fault(
                            "failed again",
                            format_args!("{origin} {}", letter.rejection),
                        );
                        let partition = letter.partition % letter_partitions;
                        let records = letter.into_records(job.output.value_bytes()).into_iter();
                        redriver.hold(&topics.dead_letters, records.map(|it| (partition, it)));
                    }
                }
                redriver.pass(class, place)?;
            } else if let Some(name) = source {
                let origin = format!("{} {}:{}", letter.topic, letter.partition, letter.offset);
                let remedy = "give the workers' settings with --config";
                report.fault(
                    "of another input",
                    format_args!(
                        "{origin} is of the source {name}, which these settings lack; {remedy}"
                    ),
                );
            } else if letter.partition >= partitions || !is_same_topic(&letter.topic, &topics.input)
            {
                report.count("of another input", 1);
            } else {
                report.note(
                    sent,
                    format_args!(
                        "{}:{} {}",
                        letter.partition, letter.offset, letter.rejection
                    ),
                );
                let named =
                    home_named_in(&letter.rejection).filter(|it| (0..partitions).contains(it));
                let partition = (home(&letter.record).or(named)).unwrap_or(letter.partition);
                redriver.hold(&topics.input, [(partition, marked(letter.record))]);
                redriver.pass(class, place)?;
            }
            Ok(())
        },
    )?;
    redriver.commit()?;
    if left_for_again > 0 {
        tracing::warn!(
            "{left_for_again} dead letters have failed in an earlier redrive, and were left; `ealp redrive --again` tries them once more"
        );
    }
    Ok(report.summary)
}

/// How many dead letters have been written `since`, and not returned.
pub fn outstanding_dead_letters(job: &Job, since: RecordTime) -> Result<u64> {
    let (cluster, topic) = (Cluster::new(&job.kafka)?, &job.topics.dead_letters);
    let mut stretches = Vec::new();
    for (partition, extent) in cluster.extents(topic)? {
        let start = cluster.offset_at(topic, partition, since)?;
        stretches.extend(start.map(|start| (partition, start..extent.end)));
    }
    if stretches.is_empty() {
        return Ok(0);
    }
    let redriver = Redriver::open(job, &cluster, true)?;
    let (never, mut letters) = (Shutdown::default(), DeadLetterReader::default());
    let mut count = 0;
    Reader::settled(&job.kafka, topic, &stretches, &never)?.for_each(&never, |message| {
        if let Some(letter) = letters.read(Record::copy_of(message)) {
            let place = (message.offset(), record_time(message));
            let is_returned =
                redriver.has_returned(&letter_class(message.partition(), &letter), place);
            count += u64::from(!is_returned);
        }
        Ok(())
    })?;
    Ok(count)
}

/// Names the letters of a partition that a redrive takes or leaves together.
pub fn letter_class(partition: i32, letter: &DeadLetter) -> String {
    let again = if letter.came_back() { "/again" } else { "" };
    let source = Remapper::source_name(letter).map(|it| format!("/source/{it}"));
    let (reason, source) = (letter.rejection.reason.name(), source.unwrap_or_default());
    format!("{partition}/{reason}{again}{source}")
}

fn marked(mut record: Record) -> Record {
    let times: u32 = record.headers.take(header::REDRIVEN).unwrap_or(0);
    record.headers = record
        .headers
        .with(header::REDRIVEN, times.saturating_add(1));
    record
}

/// MirrorMaker puts the name of the cluster before that of a topic.
fn is_same_topic(origin: &str, input: &str) -> bool {
    input
        .strip_suffix(origin)
        .is_some_and(|cluster| cluster.is_empty() || cluster.ends_with('.'))
}

/// Sends letters, and keeps track of which it has sent.
struct Redriver<'a> {
    job: &'a Job,
    /// `None` in a dry run.
    writer: Option<Writer>,
    /// As earlier runs left it.
    returned: BTreeMap<String, Redriven>,
    /// As the letters in hand move it.
    moved: BTreeMap<String, Redriven>,
    /// Each with its topic and partition.
    records: Vec<(&'a str, i32, Record)>,
    bytes: usize,
}

impl<'a> Redriver<'a> {
    fn open(job: &'a Job, cluster: &Cluster, dry_run: bool) -> Result<Self> {
        let mut roomy = job.clone();
        roomy.output.max_record_bytes = RECORD_BYTES;
        // Fencing comes first, so that an earlier run is settled before its progress is read.
        let writer = (!dry_run)
            .then(|| roomy.writer("redrive", Patience::default()))
            .transpose()?;
        let restorer = Restorer {
            job,
            cluster,
            partition: 0,
            shutdown: &Shutdown::default(),
        };
        let mut returned = BTreeMap::new();
        let extent = match writer {
            Some(_) => restorer.proven_extent(&Appender::new(&job.kafka, &job.topics.state))?,
            None => restorer.extent()?,
        };
        restorer.scan(extent, drop, |_, key, value| {
            if let (Some(Key::Redriven(class)), Some(value)) = (key.and_then(Key::decode), value) {
                returned.insert(class, state::decode(value)?);
            }
            Ok(())
        })?;
        Ok(Self {
            job,
            writer,
            returned,
            moved: BTreeMap::new(),
            records: Vec::new(),
            bytes: 0,
        })
    }

    fn has_returned(&self, class: &str, (offset, timestamp): (i64, i64)) -> bool {
        self.returned
            .get(class)
            .is_some_and(|up_to| offset <= up_to.offset && timestamp <= up_to.timestamp)
    }

    fn hold(&mut self, topic: &'a str, records: impl IntoIterator<Item = (i32, Record)>) {
        for (partition, record) in records {
            self.bytes += record.size();
            self.records.push((topic, partition, record));
        }
    }

    /// Notes that the letter at this place is dealt with, by the records in hand.
    fn pass(&mut self, class: String, (offset, timestamp): (i64, i64)) -> Result<()> {
        let before = self
            .moved
            .get(&class)
            .or(self.returned.get(&class))
            .map_or(0, |it| it.timestamp);
        self.moved.insert(
            class,
            Redriven {
                format: state::FORMAT,
                offset,
                timestamp: timestamp.max(before),
            },
        );
        if self.bytes >= TRANSACTION_BYTES {
            self.commit()
        } else {
            Ok(())
        }
    }

    fn commit(&mut self) -> Result<()> {
        self.bytes = 0;
        let records = std::mem::take(&mut self.records);
        let Some(writer) = self.writer.as_mut().filter(|_| !self.moved.is_empty()) else {
            return Ok(());
        };
        writer.begin()?;
        for (topic, partition, record) in &records {
            writer.send(topic, Some(*partition), record)?;
        }
        for (class, up_to) in &self.moved {
            let record = Key::Redriven(class.clone()).record(Some(up_to));
            writer.send(&self.job.topics.state, Some(0), &record)?;
        }
        match writer.commit()? {
            Commit::Clean => Ok(()),
            Commit::Doubtful => Err(Error::retriable(RecoveryError::DoubtfulCommit("redrive"))),
        }
    }
}
