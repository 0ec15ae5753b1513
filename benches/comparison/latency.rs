//! From sending an order's completion to reading its allocation, committed, under a steady load.

use std::collections::HashMap;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use rdkafka::consumer::BaseConsumer;
use rdkafka::error::KafkaError;
use rdkafka::{Message, Offset};

use crate::broker::{Broker, TIMEOUT};
use crate::sender::Sender;
use crate::trial::Topics;
use crate::workload::{Shape, Workload};

const EVENTS_PER_SECOND: u32 = 5_000;

/// The start of the load, which is not counted. A process has just been doing something else.
const SETTLING: Duration = Duration::from_secs(2);

/// Few enough that orders complete at their steady rate once the settling is over.
const OPEN_ORDERS: usize = 100;

pub struct Sample {
    pub partition: i32,
    pub milliseconds: f64,
}

pub fn workload(seconds: u64) -> Workload {
    let events = (SETTLING.as_secs() + seconds) as usize * EVENTS_PER_SECOND as usize;
    Workload::generate(3, &Shape::new(events, OPEN_ORDERS))
}

/// Sends `workload` at the steady rate, and returns a sample for each order.
pub fn measure(broker: &Broker, topics: &Topics, workload: &Workload) -> Result<Vec<Sample>> {
    let reader = broker.reader(&topics.output, topics.partitions, Offset::End)?;
    // It must have found the ends before anything is written behind them.
    for _ in 0..topics.partitions {
        let Some(Err(KafkaError::PartitionEOF(_))) = reader.poll(TIMEOUT) else {
            bail!("the output topic is not at rest");
        };
    }
    let (sent, read) = thread::scope(|scope| {
        let sending = scope.spawn(|| send(topics, workload));
        let read = read(&reader, workload);
        (sending.join().expect("the sender does not panic"), read)
    });
    let (sent, read) = (sent?, read?);
    let sample = |(order, sent): (&str, Instant)| {
        let (partition, read) = read[order];
        Sample {
            partition,
            milliseconds: (read - sent).as_secs_f64() * 1e3,
        }
    };
    Ok(sent.into_iter().map(sample).collect())
}

/// Returns when each completion was due, so that a sender that falls behind hides no delay.
fn send<'a>(topics: &Topics, workload: &'a Workload) -> Result<Vec<(&'a str, Instant)>> {
    let sender = Sender::new(&topics.brokers, &[])?;
    let mut completions = Vec::new();
    let start = Instant::now();
    for (record, index) in workload.records().zip(0..) {
        let due = start + Duration::from_secs(1) * index / EVENTS_PER_SECOND;
        thread::sleep(due.saturating_duration_since(Instant::now()));
        sender.send(topics.record(&record))?;
        if record.completes && due >= start + SETTLING {
            completions.push((record.key, due));
        }
    }
    sender.drain()?;
    Ok(completions)
}

fn read<'a>(
    reader: &BaseConsumer,
    workload: &'a Workload,
) -> Result<HashMap<&'a str, (i32, Instant)>> {
    let ids = workload.orders.iter().map(|order| order.id.as_str());
    let mut awaited: HashMap<_, _> = ids.map(|id| (id.as_bytes(), id)).collect();
    let mut arrivals = HashMap::new();
    let mut last_arrival = Instant::now();
    while !awaited.is_empty() {
        ensure!(last_arrival.elapsed() < 4 * TIMEOUT, "allocations stopped");
        let message = match reader.poll(TIMEOUT) {
            None | Some(Err(KafkaError::PartitionEOF(_))) => continue,
            Some(message) => message?,
        };
        if let Some(id) = message.key().and_then(|key| awaited.remove(key)) {
            last_arrival = Instant::now();
            arrivals.insert(id, (message.partition(), last_arrival));
        }
    }
    Ok(arrivals)
}
