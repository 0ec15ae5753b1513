//! Why work cannot go on from a partition's state, and what mends each case.

use crate::state::StateError;

const REBUILD: &str = "stop the workers and run `ealp replay --rebuild`";

#[derive(Debug, thiserror::Error)]
#[error("partition {partition}: {source}")]
pub struct RestoreError {
    pub partition: i32,
    pub source: Unfit,
}

impl RestoreError {
    /// Whether it leaves the other partitions' state to be trusted, and this worker fit for them.
    pub fn concerns_one_partition(&self) -> bool {
        !matches!(
            self.source,
            Unfit::Rebuilding
                | Unfit::Newer { .. }
                | Unfit::PartitionCount { .. }
                | Unfit::OtherGroup(_)
                | Unfit::AllGone { .. }
        )
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Unfit {
    #[error(
        "its position {position} has left the retention of {topic}, which now starts at {start}, so the events between were never read; {REBUILD}, then have the platform send them again"
    )]
    BeforeStart {
        position: i64,
        topic: String,
        start: i64,
    },
    #[error(
        "its position {position} is past the end of {topic} ({end}), so this is not the topic that the state was made from; {REBUILD}"
    )]
    PastEnd {
        position: i64,
        topic: String,
        end: i64,
    },
    #[error(
        "offset {offset} of {topic} holds another record than when it was read, so the topic has other offsets than the state; {REBUILD}"
    )]
    OtherRecord { offset: i64, topic: String },
    #[error("a rebuild of its state has not finished; {REBUILD}")]
    Rebuilding,
    #[error(
        "its state in {topic} cannot be used, for {source}; run the newer release of ealp that wrote it"
    )]
    Newer { topic: String, source: StateError },
    #[error("its state in {topic} cannot be used, for {source}; delete the state topic, {REBUILD}")]
    Damaged { topic: String, source: StateError },
    #[error(
        "the partition count changed from {before} to {now}, which sends an order's events elsewhere; {REBUILD}"
    )]
    PartitionCount { before: i32, now: i32 },
    #[error("the live group {0:?} uses the same state topic; give each group its own topics.state")]
    OtherGroup(String),
    #[error("its state is gone: {topic} has no checkpoint for it, though {trace}; {REBUILD}")]
    Gone { topic: String, trace: String },
    #[error(
        "its state is gone: {topic} has no checkpoint for it, though its allocations exist in {allocations}; {REBUILD}"
    )]
    AllGone { topic: String, allocations: String },
    #[error(
        "its state has gone back: the checkpoint in {topic} is at position {position}, but the group has committed {committed}, so going on would publish again; {REBUILD}"
    )]
    BehindGroup {
        topic: String,
        position: i64,
        committed: i64,
    },
}
