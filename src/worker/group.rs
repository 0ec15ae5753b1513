//! Membership of the consumer group: lanes start on assignment and end on revocation.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use rdkafka::bindings::{rd_kafka_mem_free, rd_kafka_memberid};
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, ConsumerGroupMetadata};
use rdkafka::error::KafkaError;
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{ClientContext, Offset, TopicPartitionList};

use super::error::WorkerError;
use super::lane;
use super::registry::OwnedPartition;
use super::shared::{Membership, Shared};
use super::unfit::RestoreError;
use crate::kafka::client::{Context, Isolation};
use crate::kafka::{Doing, Error, Result, Shutdown};

/// How long revoked lanes get to commit. One that takes longer is fenced by the next owner.
const HANDOVER: Duration = Duration::from_secs(5);

/// How long a worker that stops tries to tell the group.
const FAREWELL: Duration = Duration::from_secs(2);

/// How long a rebalance waits for a member that does not join it. Kafka's default is five minutes,
/// but the group's thread does no work that could keep it away for so long.
const REBALANCE_MILLISECONDS: u64 = 30_000;

/// A consumer that holds partitions and reads none of them.
pub type Member = BaseConsumer<Group>;

pub struct Group {
    shared: Arc<Shared>,
    reports: Context,
    member: OnceLock<Weak<Member>>,
    lanes: Mutex<BTreeMap<i32, Running>>,
}

struct Running {
    stop: Shutdown,
    ended: Shutdown,
}

pub fn join(shared: &Arc<Shared>) -> Result<Arc<Member>> {
    // A member learns of a rebalance from a heartbeat, so these two decide how long a takeover is.
    let timing = [
        ("heartbeat.interval.ms", "500"),
        ("session.timeout.ms", "10000"),
    ];
    let mut config = shared
        .job
        .kafka
        .consumer_config(Isolation::Committed, &timing);
    config.set("partition.assignment.strategy", "cooperative-sticky");
    if config.get("max.poll.interval.ms").is_none() {
        // librdkafka refuses one that is shorter than the session.
        let session = config
            .get("session.timeout.ms")
            .and_then(|it| it.parse().ok());
        let interval = REBALANCE_MILLISECONDS.max(session.unwrap_or(0));
        config.set("max.poll.interval.ms", interval.to_string());
    }
    let group = Group {
        shared: shared.clone(),
        reports: Context::default(),
        member: OnceLock::new(),
        lanes: Mutex::default(),
    };
    let member: Arc<Member> = Arc::new(
        config
            .create_with_context(group)
            .doing("making the group's consumer")?,
    );
    member
        .context()
        .member
        .get_or_init(|| Arc::downgrade(&member));
    Ok(member)
}

/// Lets the others take over at once, not when the session has timed out.
///
/// A member that is closed amid a rebalance, also the one that its own unsubscribing starts, goes
/// without a word. So it first takes part until it has given up its id.
pub fn leave(member: &Member) {
    member.unsubscribe();
    let start = Instant::now();
    while has_id(member) && start.elapsed() < FAREWELL {
        member.poll(Duration::from_millis(10));
    }
}

/// rdkafka does not offer this call.
#[expect(unsafe_code)]
fn has_id(member: &Member) -> bool {
    let client = member.client().native_ptr();
    // SAFETY: the client outlives this block. The id is null, or a string that is the caller's to free.
    unsafe {
        let id = rd_kafka_memberid(client);
        let has_id = !id.is_null() && *id != 0;
        rd_kafka_mem_free(client, id.cast());
        has_id
    }
}

impl Membership for Weak<Member> {
    fn is_lost(&self) -> bool {
        self.upgrade().is_none_or(|member| member.assignment_lost())
    }

    fn metadata(&self) -> Option<ConsumerGroupMetadata> {
        self.upgrade()?.group_metadata()
    }
}

impl Group {
    pub fn stop_lanes(&self) {
        let all: Vec<i32> = self.lanes().keys().copied().collect();
        self.stop(&all);
    }

    fn lanes(&self) -> MutexGuard<'_, BTreeMap<i32, Running>> {
        self.lanes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn start(&self, partition: i32) {
        let (shared, member) = (
            self.shared.clone(),
            self.member.get().cloned().unwrap_or_default(),
        );
        let (stop, ended) = (Shutdown::default(), Shutdown::default());
        self.lanes().insert(
            partition,
            Running {
                stop: stop.clone(),
                ended: ended.clone(),
            },
        );
        let owned = Arc::new(OwnedPartition::new(shared.telemetry.watch(partition)));
        shared.registry.put(partition, owned.clone());
        let work = move || {
            let lane = AssertUnwindSafe(|| lane::run(&shared, &member, partition, &owned, &stop));
            match panic::catch_unwind(lane) {
                Ok(Ok(())) => {}
                Ok(Err(error)) if concerns_one_partition(&error) => owned.halt(error),
                Ok(Err(error)) => shared.shutdown.fail(error),
                Err(_) => owned.halt(Error::fatal(WorkerError::Panic {
                    partition,
                    position: owned.position.load(Ordering::Relaxed).max(0),
                })),
            }
            drop(owned);
            ended.request();
        };
        if let Err(error) = thread::Builder::new()
            .name(format!("lane-{partition}"))
            .spawn(work)
        {
            self.shared
                .shutdown
                .fail(Error::fatal(WorkerError::NoThread(partition, error)));
        }
    }

    fn stop(&self, partitions: &[i32]) {
        let stopping: Vec<Running> = partitions
            .iter()
            .filter_map(|it| self.lanes().remove(it))
            .collect();
        stopping.iter().for_each(|lane| lane.stop.request());
        partitions
            .iter()
            .for_each(|partition| self.shared.registry.remove(*partition));
        let deadline = Instant::now() + HANDOVER;
        for lane in stopping {
            lane.ended
                .wait(deadline.saturating_duration_since(Instant::now()));
        }
    }
}

/// Whether the worker's other partitions can go on after a lane has failed so.
fn concerns_one_partition(error: &Error) -> bool {
    matches!(error.cause(), Some(WorkerError::Breaker { .. }))
        || (error.cause()).is_some_and(RestoreError::concerns_one_partition)
        || error.is_about_records()
}

impl ClientContext for Group {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.reports.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.reports.error(error, reason);
    }
}

impl ConsumerContext for Group {
    fn rebalance(&self, member: &Member, event: RDKafkaRespErr, list: &mut TopicPartitionList) {
        let partitions: Vec<i32> = list
            .elements()
            .iter()
            .map(|element| element.partition())
            .collect();
        let followed = if event == RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS {
            if !self.shared.shutdown.is_requested() {
                tracing::info!(?partitions, "assigned");
                partitions
                    .iter()
                    .for_each(|partition| self.start(*partition));
                self.shared.telemetry.partitions_assigned();
            }
            (list.set_all_offsets(Offset::End))
                .and_then(|()| member.incremental_assign(list))
                .and_then(|()| member.pause(list))
        } else {
            tracing::info!(?partitions, lost = member.assignment_lost(), "revoked");
            if member.assignment_lost() {
                self.shared.telemetry.partitions_lost();
            }
            self.stop(&partitions);
            member.incremental_unassign(list)
        };
        self.shared.telemetry.rebalanced();
        if let Err(error) = followed
            && !self.shared.shutdown.is_requested()
        {
            self.shared
                .shutdown
                .fail(Error::fatal(WorkerError::Rebalance(error)));
        }
    }
}
