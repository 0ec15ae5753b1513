//! File descriptors. A client that cannot get one keeps trying, and its partition stands still.

use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rdkafka::metadata::Metadata;
use rlimit::Resource;

const REMEDY: &str = "raise the hard limit (ulimit -Hn, LimitNOFILE or docker run --ulimit nofile)";

/// A container's hard limit may be a billion, and some programs that ealp may start close them all.
const PLENTY: u64 = 1 << 20;

/// Raises the soft limit towards the hard one, the first time. Returns the limit that holds.
pub(super) fn raise_limit() -> u64 {
    static LIMIT: LazyLock<u64> = LazyLock::new(|| {
        // If this fails the old limit holds, and is judged like any other.
        let _ = rlimit::increase_nofile_limit(PLENTY);
        Resource::NOFILE.get_soft().unwrap_or(u64::MAX)
    });
    *LIMIT
}

/// What a worker needs if it owns every partition, as it does when the others have stopped.
#[derive(Clone, Copy)]
pub struct Budget {
    partitions: u64,
    brokers: u64,
    limit: u64,
}

impl Budget {
    /// For the listeners and their callers, files, and the standard streams.
    const OTHERS: u64 = 64;
    /// The group's member, the monitor's client and an admin client.
    const SHARED_CLIENTS: u64 = 3;
    /// A consumer and a producer, and a reader while it restores.
    const CLIENTS_OF_A_PARTITION: u64 = 3;

    /// `input` describes the input topic alone.
    pub fn of(input: &Metadata) -> Self {
        let partitions = input.topics().iter().map(|it| it.partitions().len());
        Self {
            partitions: partitions.sum::<usize>() as u64,
            brokers: input.brokers().len() as u64,
            limit: raise_limit(),
        }
    }

    /// Says what is wrong and what mends it, if the limit may be too low.
    pub fn shortfall(self) -> Option<String> {
        let (partitions, limit) = (self.partitions, self.limit);
        let needed = self.needed_for(partitions);
        let fitting = (1..partitions).take_while(|it| self.needed_for(*it) <= limit);
        (needed > limit).then(|| {
            format!(
                "the limit of {limit} file descriptors is enough for {} of the {partitions} \
                 partitions, and a worker that owns more may stall; {REMEDY} to {needed} or more",
                fitting.count()
            )
        })
    }

    fn needed_for(self, partitions: u64) -> u64 {
        let clients = Self::SHARED_CLIENTS + partitions * Self::CLIENTS_OF_A_PARTITION;
        Self::OTHERS + clients * self.of_a_client()
    }

    /// librdkafka keeps a pipe and at most one socket for each broker and for a coordinator.
    fn of_a_client(self) -> u64 {
        3 * (self.brokers + 1) + 2
    }
}

/// Logs an error, once a minute, if a message of librdkafka's shows that they have run out.
pub(super) fn notice_exhaustion(message: &str) {
    static LAST_SAID: Mutex<Option<Instant>> = Mutex::new(None);
    if !message.contains("Too many open files") {
        return;
    }
    let mut last_said = LAST_SAID.lock().unwrap_or_else(PoisonError::into_inner);
    if last_said.is_none_or(|it| it.elapsed() > Duration::from_secs(60)) {
        *last_said = Some(Instant::now());
        let limit = raise_limit();
        tracing::error!(limit, "out of file descriptors, so work stalls; {REMEDY}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_that_a_shortfall_asks_for_ends_it() {
        let budget = |partitions, limit| Budget {
            partitions,
            brokers: 3,
            limit,
        };
        let number_after = |text: &str, words: &str| -> u64 {
            let (_, rest) = text.split_once(words).unwrap();
            rest.split(' ').next().unwrap().parse().unwrap()
        };
        let text = budget(72, 1024).shortfall().unwrap();
        let asked = number_after(&text, ") to ");
        assert_eq!(budget(72, asked).shortfall(), None);
        assert_ne!(budget(72, asked - 1).shortfall(), None);
        let fitting = number_after(&text, "enough for ");
        assert_eq!(budget(fitting, 1024).shortfall(), None);
        assert_ne!(budget(fitting + 1, 1024).shortfall(), None);
    }
}
