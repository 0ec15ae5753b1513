//! Why a recovery command cannot do its work.

#[derive(Debug, thiserror::Error)]
pub enum RecoveryError {
    #[error(
        "group {group:?} has no position in {topic}; if its state and offsets were lost, run `ealp replay --rebuild`"
    )]
    NoPosition { group: String, topic: String },
    #[error(
        "group {0:?} is live; stop its workers first (one that was killed stays a member for its session.timeout.ms)"
    )]
    GroupIsLive(String),
    #[error("another replay is running; let it finish")]
    OtherReplay,
    #[error("a commit was slow or its connection broke; run the {0} again to finish")]
    DoubtfulCommit(&'static str),
    #[error("{0} has no partition {1}")]
    NoPartition(String, i32),
}
