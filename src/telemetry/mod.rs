//! What people and monitors see of a worker: metrics and health.
//!
//! The worker says what happens to [`Telemetry`] and to a [`PartitionWatch`] for each partition.
//! Those two turn each happening into both its log line and its metric.

mod counters;
mod gauges;
mod routes;
mod server;
mod sources;
mod status;
mod tally;
mod throttle;
mod watch;

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

pub use server::serve;
pub use sources::{SourceTally, SourceWatch};
pub use tally::{DeadLetterNote, OutputNote, Tally};
pub use watch::PartitionWatch;

use crate::input::UnknownFieldLog;
use counters::Counters;
use sources::IntakeStatus;
use status::Status;
use throttle::Throttle;

/// The `[http]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct HttpSettings {
    /// Where `/metrics`, `/health` and `/ready` are served.
    pub listen: SocketAddr,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            listen: ([127, 0, 0, 1], 9464).into(),
        }
    }
}

/// The worker's handle on its telemetry.
#[derive(Clone)]
pub struct Telemetry {
    inner: Arc<Inner>,
    http_address: SocketAddr,
}

struct Inner {
    counters: Counters,
    status: Status,
    intake: IntakeStatus,
    unknown_fields: Mutex<UnknownFieldLog>,
    /// For what users' records cause, which can come in floods.
    rejections: Throttle,
    /// For what the brokers cause.
    outages: Throttle,
}

impl Telemetry {
    /// Serves the pages for monitors on a thread of their own.
    pub fn start(http: &HttpSettings) -> anyhow::Result<Self> {
        let inner = Arc::new(Inner {
            counters: Counters::new()?,
            status: Status::new(),
            intake: IntakeStatus::default(),
            unknown_fields: Mutex::default(),
            rejections: Throttle::new(20),
            outages: Throttle::new(1),
        });
        let http_address = serve("http.listen", http.listen, routes::router(inner.clone()))?;
        inner.counters.keep_up()?;
        tracing::info!(address = %http_address, "serving /metrics, /health and /ready");
        Ok(Self {
            inner,
            http_address,
        })
    }

    /// Where `/metrics` is served.
    pub fn http_address(&self) -> SocketAddr {
        self.http_address
    }

    /// The group loop is turning. Called at least every 15 s, also while brokers are away.
    pub fn beat(&self) {
        self.inner.status.pulse.beat();
    }

    /// The result of a probe of the brokers, made every few seconds.
    pub fn brokers(&self, probe: Result<(), String>) {
        let was = self.inner.status.lock().brokers.replace(probe.clone());
        match (was, probe) {
            (Some(Err(_)), Ok(())) => tracing::info!("Kafka is reachable"),
            (was, Err(cause)) if self.inner.outages.admit() || was == Some(Ok(())) => {
                tracing::warn!("waiting for Kafka: {cause}");
            }
            _ => {}
        }
    }

    /// The group has assigned or revoked partitions, perhaps none. The first call ends start-up.
    pub fn rebalanced(&self) {
        self.inner.counters.rebalances.increment(1);
        self.inner.status.lock().has_joined = true;
    }

    /// The group has lost touch with this worker. Until it is back, the partitions that it owned
    /// are counted as they last were: their orders have not stopped waiting.
    pub fn partitions_lost(&self) {
        let facts = &mut *self.inner.status.lock();
        let last = (facts.partitions.iter()).map(|(number, it)| (*number, *it.figures()));
        facts.lost.extend(last);
    }

    /// The group has said which partitions this worker has now, and each has its watch.
    pub fn partitions_assigned(&self) {
        let facts = &mut *self.inner.status.lock();
        for (number, last) in std::mem::take(&mut facts.lost) {
            if let Some(mut figures) = facts.partitions.get(&number).map(|it| it.figures())
                && !figures.is_restored
            {
                (figures.book, figures.idle_since) = (last.book, last.idle_since);
            }
        }
    }

    /// Names the output topics, and says how many topics are compacted that must not be.
    pub fn topics(&self, outputs: &[&str], compacted: usize) {
        let mut facts = self.inner.status.lock();
        facts.topic_losses = outputs.iter().map(|it| (it.to_string(), 0)).collect();
        facts.compacted_topics = compacted;
    }

    /// A topic has been deleted under the running worker.
    pub fn topic_lost(&self, topic: &str) {
        let now = jiff::Timestamp::now().as_millisecond();
        if let Some(last) = self.inner.status.lock().topic_losses.get_mut(topic)
            && now - std::mem::replace(last, now) > 60_000
        {
            tracing::error!(
                topic,
                "an output topic was deleted, with all that it held; `ealp replay` publishes the allocations again"
            );
        }
    }

    pub fn shutting_down(&self) {
        if !std::mem::replace(&mut self.inner.status.lock().is_shutting_down, true) {
            tracing::info!("shutting down");
        }
    }

    pub fn source(&self, name: &str) -> SourceWatch {
        SourceWatch::new(self.inner.clone(), name)
    }

    /// Whether the daily close is due and has not been sent.
    pub fn close_is_due(&self, is_due: bool) {
        self.inner.intake.close_is_due(is_due);
    }

    /// Starts to watch an owned partition, which counts as restoring. Dropping the watch ends it.
    pub fn watch(&self, partition: i32) -> PartitionWatch {
        PartitionWatch::new(self.inner.clone(), partition)
    }
}
