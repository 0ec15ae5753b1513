//! Publishing replayed allocations beside live workers.

use std::collections::HashMap;
use std::ops::Range;
use std::time::Instant;

use super::error::RecoveryError;
use super::published::{Revision, decode};
use crate::kafka::{Cluster, Commit, Error, Patience, Reader, Result, Shutdown, Writer};
use crate::model::Digest;
use crate::output::{Headers, Record, header};
use crate::schema::pb;
use crate::worker::Job;

const TRANSACTION_BYTES: usize = 8 << 20;

/// The records of one allocation.
pub type Pending = (Revision, Vec<Record>);

/// What tells one replay's records from all others: the time at which it began.
pub fn mark() -> String {
    jiff::Timestamp::now().to_string()
}

pub struct Outbox<'a> {
    job: &'a Job,
    cluster: &'a Cluster,
    topic: &'a str,
    pub mark: String,
    writer: Option<Writer>,
    patience: Patience,
    pending: Vec<Pending>,
    bytes: usize,
    /// Up to where each partition of the topic has been looked at.
    seen: HashMap<i32, i64>,
    /// The latest revisions that workers have published since the topic was read.
    fresh: HashMap<Digest, u32>,
    /// How many allocations a worker overtook with a later revision.
    pub overtaken: usize,
}

impl<'a> Outbox<'a> {
    /// Fences any earlier replay. Read the topic after this, so that all its work is settled.
    pub fn open(job: &'a Job, cluster: &'a Cluster, topic: &'a str) -> Result<Self> {
        Ok(Self {
            job,
            cluster,
            topic,
            mark: mark(),
            writer: Some(job.writer("replay", Patience::default())?),
            patience: Patience::default(),
            pending: Vec::new(),
            bytes: 0,
            seen: HashMap::new(),
            fresh: HashMap::new(),
            overtaken: 0,
        })
    }

    pub fn has_read(&mut self, extents: &[(i32, Range<i64>)]) {
        self.seen.extend(
            extents
                .iter()
                .map(|(partition, extent)| (*partition, extent.end)),
        );
    }

    /// Sends `pending` in one transaction, along with others.
    pub fn post(&mut self, pending: Vec<Pending>) -> Result<()> {
        self.bytes += pending
            .iter()
            .flat_map(|(_, records)| records)
            .map(Record::size)
            .sum::<usize>();
        self.pending.extend(pending);
        if self.bytes >= TRANSACTION_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// A worker may publish an order's next revision at any moment. So the records are written
    /// first, and committed only if no later revision has got into the topic before them.
    pub fn flush(&mut self) -> Result<()> {
        self.drop_overtaken();
        while !self.pending.is_empty() {
            let mut writer = self
                .writer
                .take()
                .map_or_else(|| self.job.writer("replay", self.patience), Ok)?;
            let start = Instant::now();
            if let Err(error) = self.write(&mut writer) {
                let more = self.patience.after_failure(self.bytes, start.elapsed());
                if std::mem::replace(&mut self.patience, more) == more {
                    return Err(error);
                }
                continue;
            }
            self.catch_up()?;
            if !self.drop_overtaken() {
                self.writer = (writer.commit()? == Commit::Clean).then_some(writer);
                self.pending.clear();
            }
        }
        self.bytes = 0;
        Ok(())
    }

    fn write(&self, writer: &mut Writer) -> Result<()> {
        writer.begin()?;
        for record in self.pending.iter().flat_map(|(_, records)| records) {
            writer.send(self.topic, None, record)?;
        }
        writer.drain()
    }

    /// Returns whether there were any.
    fn drop_overtaken(&mut self) -> bool {
        let before = self.pending.len();
        self.pending.retain(|(it, _)| {
            self.fresh
                .get(&it.order)
                .is_none_or(|latest| *latest < it.number)
        });
        self.overtaken += before - self.pending.len();
        self.pending.len() < before
    }

    /// Reads what others have written since the last look, committed yet or not.
    fn catch_up(&mut self) -> Result<()> {
        let mut unseen = self.cluster.extents(self.topic)?;
        for (partition, extent) in &mut unseen {
            extent.start = extent
                .start
                .max(self.seen.insert(*partition, extent.end).unwrap_or(0));
        }
        Reader::unsettled(&self.job.kafka, self.topic, &unseen)?.for_each(
            &Shutdown::default(),
            |message| {
                let headers = Headers::of(message);
                match headers.get::<String>(header::REPLAYED) {
                    Some(mark) if mark == self.mark => return Ok(()),
                    Some(_) => {
                        return Err(Error::fatal(RecoveryError::OtherReplay));
                    }
                    None => {}
                }
                let in_body =
                    || Revision::parse(&decode::<pb::Allocation>(message)?.1.allocation_id);
                if let Some(revision) = Revision::in_headers(&headers).or_else(in_body) {
                    let latest = self.fresh.entry(revision.order).or_default();
                    *latest = revision.number.max(*latest);
                }
                Ok(())
            },
        )
    }
}
