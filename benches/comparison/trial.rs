//! One run of one contender, on topics of its own.

use std::ops::Range;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rdkafka::Offset;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseRecord, Producer};

use crate::Options;
use crate::broker::{Broker, TIMEOUT, client_config, every_partition};
use crate::contender::{Contender, Kind};
use crate::sender::Sender;
use crate::workload::{Record, Workload};

/// The longest that a contender may take over anything.
const LIMIT: Duration = Duration::from_secs(600);

/// How often the group's offsets are read.
const GLANCE: Duration = Duration::from_millis(20);

/// Every batch of a load is full, so that every run reads the same batches.
const BULK: [(&str, &str); 2] = [("linger.ms", "200"), ("batch.num.messages", "1000")];

pub struct Topics {
    pub brokers: String,
    /// Also the start of every topic's name.
    pub group: String,
    pub input: String,
    /// Whether ealp reads `input` as the source `oms`, through its intake.
    pub is_source: bool,
    pub output: String,
    pub partitions: i32,
}

impl Topics {
    /// The topic between the intake and the worker.
    pub fn mapped(&self) -> String {
        format!("{}-mapped", self.group)
    }

    pub fn record<'a>(&'a self, record: &Record<'a>) -> BaseRecord<'a, [u8], [u8]> {
        BaseRecord::to(&self.input)
            .key(record.key.as_bytes())
            .payload(record.value)
    }
}

pub struct Trial<'a> {
    pub broker: &'a Broker,
    pub topics: Topics,
    pub contenders: Vec<Contender>,
    /// These read the offsets of the group and of its source's, and never join them.
    watchers: [BaseConsumer; 2],
}

/// What it took to work through a backlog.
pub struct Drain {
    pub events: f64,
    pub seconds: f64,
    /// The records written to the output, and a marker for each transaction.
    pub output_offsets: i64,
    /// Of each process.
    pub cpu_seconds: Vec<f64>,
    /// Of all the processes together, since they started.
    pub peak_megabytes: f64,
}

impl Drain {
    pub fn per_second(&self) -> f64 {
        self.events / self.seconds
    }

    pub fn per_cpu_second(&self) -> f64 {
        self.events / self.cpu_seconds.iter().sum::<f64>()
    }
}

impl<'a> Trial<'a> {
    pub fn new(broker: &'a Broker, partitions: i32) -> Result<Self> {
        let group = format!("compare-{:08x}", fastrand::u32(..));
        let topics = Topics {
            brokers: broker.address.clone(),
            input: format!("{group}-trades"),
            is_source: false,
            output: format!("{group}-allocations"),
            group,
            partitions,
        };
        broker.create_topic(&topics.input, partitions)?;
        broker.create_topic(&topics.output, partitions)?;
        let watcher = |suffix| {
            client_config(&broker.address)
                .set("group.id", format!("{}{suffix}", topics.group))
                // Or it would wait for open transactions. It sees only committed offsets either way.
                .set("isolation.level", "read_uncommitted")
                .create()
        };
        let watchers = [watcher("")?, watcher("-source-oms")?];
        Ok(Self {
            broker,
            topics,
            contenders: Vec::new(),
            watchers,
        })
    }

    /// A trial with one process running.
    pub fn of(kind: Kind, broker: &'a Broker, options: &Options) -> Result<Self> {
        let mut trial = Self::new(broker, options.partitions)?;
        trial.start(kind, options, &[])?;
        Ok(trial)
    }

    pub fn start(&mut self, kind: Kind, options: &Options, peer: &[String]) -> Result<()> {
        let contender = Contender::start(kind, &self.topics, options, peer)?;
        self.contenders.push(contender);
        Ok(())
    }

    /// Sends a workload as fast as it goes, and waits until it is done.
    pub fn work_through(&mut self, workload: &Workload) -> Result<()> {
        let now = jiff::Timestamp::now().as_millisecond();
        self.work_through_during(workload, now..now)
    }

    /// The same, with the records' timestamps spread evenly over `times`.
    pub fn work_through_during(&mut self, workload: &Workload, times: Range<i64>) -> Result<()> {
        let sender = Sender::new(&self.topics.brokers, &BULK)?;
        for (record, index) in workload.records().zip(0..) {
            let time = times.start + (times.end - times.start) * index / workload.events() as i64;
            sender.send(self.topics.record(&record).timestamp(time))?;
        }
        sender.drain()?;
        self.catch_up()
    }

    /// Loads a backlog, and times the running contenders over it.
    ///
    /// The backlog is written in one transaction, so it lies whole in the topic, unseen, until the
    /// commit starts the clock. That is what lets a warm process meet a pre-loaded topic.
    pub fn drain(&mut self, backlog: &Workload) -> Result<Drain> {
        let id = format!("{}-loader", self.topics.group);
        let properties = [
            ("transactional.id", id.as_str()),
            ("transaction.timeout.ms", "600000"),
        ];
        let loader = Sender::new(&self.topics.brokers, &[properties, BULK].concat())?;
        loader.producer.init_transactions(TIMEOUT)?;
        loader.producer.begin_transaction()?;
        for record in backlog.records() {
            loader.send(self.topics.record(&record))?;
        }
        loader.drain()?;
        let ends = self.ends()?;

        let output_before = self.output_offsets()?;
        let cpu_before = self.each(Contender::cpu_seconds)?;
        let start = Instant::now();
        loader.producer.commit_transaction(TIMEOUT)?;
        self.await_offsets(&ends)?;
        let seconds = start.elapsed().as_secs_f64();
        let cpu_after = self.each(Contender::cpu_seconds)?;
        Ok(Drain {
            events: backlog.events() as f64,
            seconds,
            output_offsets: self.output_offsets()? - output_before,
            cpu_seconds: (cpu_after.iter().zip(cpu_before))
                .map(|(after, before)| after - before)
                .collect(),
            peak_megabytes: self.each(Contender::peak_megabytes)?.iter().sum(),
        })
    }

    /// Waits until all the input so far is committed as done.
    pub fn catch_up(&mut self) -> Result<()> {
        self.await_offsets(&self.ends()?)
    }

    pub fn wait_until(&mut self, mut is_done: impl FnMut(&Self) -> Result<bool>) -> Result<()> {
        let start = Instant::now();
        while !is_done(self)? {
            for contender in &mut self.contenders {
                contender.check()?;
                ensure!(start.elapsed() < LIMIT, "stuck:\n{}", contender.log());
            }
            thread::sleep(GLANCE);
        }
        Ok(())
    }

    fn ends(&self) -> Result<Vec<i64>> {
        self.broker.ends(&self.topics.input, self.topics.partitions)
    }

    fn output_offsets(&self) -> Result<i64> {
        let ends = self
            .broker
            .ends(&self.topics.output, self.topics.partitions)?;
        Ok(ends.iter().sum())
    }

    fn await_offsets(&mut self, ends: &[i64]) -> Result<()> {
        self.await_group(
            usize::from(self.topics.is_source),
            &self.topics.input.clone(),
            ends,
        )?;
        if self.topics.is_source {
            let mapped = self.topics.mapped();
            self.await_group(
                0,
                &mapped,
                &self.broker.ends(&mapped, self.topics.partitions)?,
            )?;
        }
        Ok(())
    }

    fn await_group(&mut self, watcher: usize, topic: &str, ends: &[i64]) -> Result<()> {
        let wanted = every_partition(topic, self.topics.partitions, Offset::Invalid)?;
        self.wait_until(|trial| {
            let committed = trial.watchers[watcher].committed_offsets(wanted.clone(), TIMEOUT)?;
            let mut offsets = committed.elements().into_iter().map(|it| it.offset());
            Ok(ends.iter().all(|&end| match offsets.next() {
                Some(Offset::Offset(offset)) => offset >= end,
                _ => end == 0,
            }))
        })
    }

    fn each(&self, read: impl Fn(&Contender) -> Result<f64>) -> Result<Vec<f64>> {
        self.contenders.iter().map(read).collect()
    }
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        self.contenders.clear();
        if let Err(error) = self.broker.delete_topics(&self.topics.group) {
            eprintln!("the topics of {} remain: {error}", self.topics.group);
        }
    }
}
