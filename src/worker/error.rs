//! Why a worker stops, or a lane starts again.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum WorkerError {
    #[error("the group has dropped this worker")]
    Dropped,
    #[error("an order has events on two partitions, and the other has claimed it first")]
    Contested,
    #[error("another worker has had the partition while this one read its state")]
    Overtaken,
    #[error("the input was gone or has shrunk")]
    InputInDoubt,
    #[error(
        "the partition count changed: {topic} had {before} partitions and has {now}, which sends an order's events elsewhere; stop the workers and run `ealp replay --rebuild`"
    )]
    InputGrew {
        topic: String,
        before: i32,
        now: i32,
    },
    #[error(
        "partition {partition}: the dead-letter breaker tripped at offset {position}, with {limit} more dead letters than good records; see why with `ealp tail dead-letters --from-start --exit`, mend the producer, then start with a higher worker.dead_letter_limit (0 is none) to get past them"
    )]
    Breaker {
        partition: i32,
        position: i64,
        limit: u64,
    },
    #[error(
        "partition {partition}: a bug stopped its work at or after offset {position}; nothing of that was committed; report it with the log's lines that say `panicked`"
    )]
    Panic { partition: i32, position: i64 },
    #[error("partition {0}: cannot start its thread: {1}")]
    NoThread(i32, #[source] io::Error),
    #[error("following a rebalance: {0}")]
    Rebalance(#[source] rdkafka::error::KafkaError),
}
