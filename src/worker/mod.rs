//! The worker: a member of the group, with a lane for each partition that it is given.

mod batch;
mod claimant;
mod committer;
mod error;
mod group;
mod input;
mod job;
mod lane;
mod monitor;
mod pipeline;
mod registry;
mod restore;
mod shared;
pub mod step;
mod surroundings;
mod transaction;
mod unfit;

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use rdkafka::consumer::Consumer;

pub use batch::{Batch, Gate};
pub use job::{Job, WorkerSettings};
pub use restore::Restorer;

use crate::kafka::{Cluster, Doing, Error, Hazard, Layout, Result, Shutdown};
use crate::placement::ClaimLog;
use crate::telemetry::Telemetry;
use group::Member;
use shared::Shared;

/// Reads the input topic and publishes what the books call for, exactly once.
///
/// The group only decides who owns a partition. Each owned partition has a [`lane`]: a thread with
/// its own consumer, book and transactional producer. The producer's id is the partition's, so a
/// new owner fences the old one before it reads the state. From then on the state can change only
/// through that owner, whatever an evicted or frozen worker believes, and the position in that
/// state says exactly which records are done.
pub struct Worker {
    job: Job,
}

impl Worker {
    pub fn new(job: Job) -> Self {
        Self { job }
    }

    /// Works until `shutdown` is requested. A failure requests it too.
    pub fn run(self, telemetry: &Telemetry, shutdown: &Shutdown) -> anyhow::Result<()> {
        let cluster = Cluster::new(&self.job.kafka)?;
        let layout = match wait_for_kafka(&cluster, &self.job, telemetry, shutdown) {
            Err(Error::Cancelled) => return Ok(()),
            prepared => prepared?,
        };
        cluster.warn_of_few_descriptors(&self.job.topics.input);
        warn_of_hazards(&cluster, &self.job, telemetry);
        let shared = Arc::new(Shared {
            claims: ClaimLog::new(&self.job.kafka, &self.job.topics.state),
            job: self.job,
            cluster,
            layout,
            telemetry: telemetry.clone(),
            registry: Arc::default(),
            shutdown: shutdown.clone(),
            provisioning: Mutex::default(),
        });
        let member = group::join(&shared)?;
        // The lanes' last commits still need the claims.
        let lanes_ended = Shutdown::default();
        thread::scope(|scope| {
            scope.spawn(|| monitor::watch(&shared, &member));
            if shared.has_claims() {
                scope
                    .spawn(|| (shared.claims.follow(&lanes_ended)).map_err(|it| shutdown.fail(it)));
            }
            if let Err(error) = take_part(&shared, &member) {
                shared.shutdown.fail(error);
            }
            telemetry.shutting_down();
            member.context().stop_lanes();
            lanes_ended.request();
            group::leave(&member);
        });
        match shutdown.failure() {
            Some(cause) => Err(cause.into()),
            None => Ok(()),
        }
    }
}

fn wait_for_kafka(
    cluster: &Cluster,
    job: &Job,
    telemetry: &Telemetry,
    shutdown: &Shutdown,
) -> Result<Layout> {
    loop {
        telemetry.beat();
        let reached = cluster.partitions_within(&job.topics.input, monitor::PROBE_TIMEOUT);
        match reached.and_then(|_| job.provisioner(cluster).prepare()) {
            Err(Error::Retriable(cause)) => telemetry.brokers(Err(cause.to_string())),
            prepared => return prepared.inspect(|_| telemetry.brokers(Ok(()))),
        }
        if shutdown.wait(Duration::from_millis(500)) {
            return Err(Error::Cancelled);
        }
    }
}

/// The topics that they concern work, so the worker goes on. `ealp check` is stricter.
fn warn_of_hazards(cluster: &Cluster, job: &Job, telemetry: &Telemetry) {
    let (provisioner, mut compacted) = (job.provisioner(cluster), 0);
    for (_, topic) in job.topics.named() {
        match provisioner.hazards(topic) {
            Err(error) => tracing::warn!(topic, "its settings were not tested: {error}"),
            Ok(hazards) => hazards.iter().for_each(|hazard| match hazard {
                Hazard::Compacted(_) => {
                    compacted += 1;
                    tracing::error!("records are being lost: {hazard}");
                }
                _ => tracing::warn!(topic, "{hazard}"),
            }),
        }
    }
    telemetry.topics(&job.outputs(), compacted);
}

/// Polls the group, which starts and stops lanes as it rebalances, until none is left at work.
fn take_part(shared: &Shared, member: &Member) -> Result<()> {
    let input = &shared.job.topics.input;
    member.subscribe(&[input]).doing("joining the group")?;
    tracing::info!(
        input,
        group = shared.job.kafka.group_id,
        "joining the group"
    );
    while !shared.shutdown.is_requested() {
        shared.telemetry.beat();
        shared.registry.all_halted().map_or(Ok(()), Err)?;
        if let Some(Err(error)) = member.poll(Duration::from_millis(200)) {
            match Error::of(&error, "taking part in the group") {
                Error::Retriable(cause) if member.client().fatal_error().is_some() => {
                    return Err(Error::Fatal(cause));
                }
                Error::Retriable(cause) => tracing::debug!("{cause}"),
                error => return Err(error),
            }
        }
    }
    Ok(())
}
