//! What the threads of a running worker share.

use std::sync::{Arc, Mutex};

use rdkafka::consumer::ConsumerGroupMetadata;

use super::job::Job;
use super::registry::PartitionRegistry;
use crate::kafka::{Cluster, Layout, Shutdown};
use crate::placement::ClaimLog;
use crate::telemetry::Telemetry;

pub struct Shared {
    pub job: Job,
    pub cluster: Cluster,
    pub claims: ClaimLog,
    pub layout: Layout,
    pub telemetry: Telemetry,
    pub registry: Arc<PartitionRegistry>,
    pub shutdown: Shutdown,
    /// Held while topics are checked, so that lanes do not all make the same missing one.
    pub provisioning: Mutex<()>,
}

impl Shared {
    /// With one partition, an order has nowhere else to be.
    pub fn has_claims(&self) -> bool {
        self.layout.input > 1
    }
}

/// What a lane needs to know of the consumer group.
pub trait Membership: Sync {
    /// Whether the group may have given this worker's partitions to others.
    fn is_lost(&self) -> bool;

    /// What a transaction commits offsets with. `None` once the worker has left.
    fn metadata(&self) -> Option<ConsumerGroupMetadata>;
}
