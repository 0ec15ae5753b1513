//! How the worker is right now, and what that means for `/health` and `/ready`.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crate::model::{BookSize, RecordTime};

/// A loop that has not turned for this long has stalled. Its longest waits for Kafka are shorter.
const STALL: Duration = Duration::from_secs(90);

/// A producer's transaction that stays open for longer makes the worker unready.
const BLOCKED: Duration = Duration::from_secs(60);

pub struct Status {
    /// Of the group's loop.
    pub pulse: Pulse,
    facts: Mutex<Facts>,
}

#[derive(Default)]
pub struct Facts {
    /// The last probe, if there has been one.
    pub brokers: Option<Result<(), String>>,
    pub has_joined: bool,
    pub is_shutting_down: bool,
    pub partitions: BTreeMap<i32, Arc<Partition>>,
    /// The last figures of partitions that the group took when it lost touch with this worker.
    pub lost: BTreeMap<i32, Figures>,
    /// When each output topic was last found to have been deleted, or 0.
    pub topic_losses: BTreeMap<String, RecordTime>,
    pub compacted_topics: usize,
}

pub struct Partition {
    pub pulse: Pulse,
    /// Why its work has stopped for good.
    pub halt: OnceLock<String>,
    figures: Mutex<Figures>,
}

#[derive(Clone, Copy, Default)]
pub struct Figures {
    pub is_restored: bool,
    /// The share of the state that has been read.
    pub restore_progress: f64,
    pub lag: Option<u64>,
    /// The offset of an open transaction that holds the input back, and for how long it has.
    pub blocked: Option<(i64, Duration)>,
    pub book: BookSize,
    /// The last event of the order that has had fills and no completion for longest.
    pub idle_since: Option<RecordTime>,
    pub state_bytes: u64,
}

/// When a loop last turned.
pub struct Pulse {
    origin: Instant,
    last_second: AtomicU64,
}

impl Pulse {
    fn new() -> Self {
        Self {
            origin: Instant::now(),
            last_second: AtomicU64::new(0),
        }
    }

    pub fn beat(&self) {
        self.last_second
            .store(self.origin.elapsed().as_secs(), Ordering::Relaxed);
    }

    /// The seconds of silence at `now`, if they amount to a stall.
    fn stall(&self, now: Instant) -> Option<u64> {
        let last = self.origin + Duration::from_secs(self.last_second.load(Ordering::Relaxed));
        Some(now.saturating_duration_since(last))
            .filter(|it| *it > STALL)
            .map(|it| it.as_secs())
    }
}

impl Partition {
    pub fn new() -> Self {
        Self {
            pulse: Pulse::new(),
            halt: OnceLock::new(),
            figures: Mutex::default(),
        }
    }

    pub fn figures(&self) -> MutexGuard<'_, Figures> {
        self.figures.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Status {
    pub fn new() -> Self {
        Self {
            pulse: Pulse::new(),
            facts: Mutex::default(),
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, Facts> {
        self.facts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Why a restart would help. Brokers that are away are no such reason.
    pub fn unhealthy_because(&self, now: Instant) -> Vec<String> {
        let group = self
            .pulse
            .stall(now)
            .map(|seconds| format!("the group loop has stalled for {seconds} s"));
        let facts = self.lock();
        let lanes = facts.partitions.iter().filter_map(|(number, partition)| {
            let seconds =
                (partition.pulse.stall(now)).filter(|_| partition.halt.get().is_none())?;
            Some(format!("partition {number} has stalled for {seconds} s"))
        });
        group.into_iter().chain(lanes).collect()
    }

    /// Why the worker is not allocating what comes in.
    pub fn unready_because(&self, now: Instant) -> Vec<String> {
        let mut reasons = self.unhealthy_because(now);
        let facts = self.lock();
        if let Some(Err(cause)) = &facts.brokers {
            reasons.push(format!("brokers unreachable: {cause}"));
        }
        if !facts.has_joined {
            reasons.push("joining the group".into());
        }
        for (number, partition) in &facts.partitions {
            let Figures {
                is_restored,
                restore_progress,
                blocked,
                ..
            } = *partition.figures();
            if let Some((offset, time)) = blocked.filter(|(_, time)| *time > BLOCKED) {
                reasons.push(format!(
                    "partition {number} has waited {} s for a producer's open transaction at offset {offset}",
                    time.as_secs()
                ));
            }
            if let Some(cause) = partition.halt.get() {
                reasons.push(format!("partition {number} is halted: {cause}"));
            } else if !is_restored {
                reasons.push(format!(
                    "restoring partition {number} ({:.0}%)",
                    100.0 * restore_progress
                ));
            }
        }
        if facts.is_shutting_down {
            reasons.push("shutting down".into());
        }
        reasons
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_that_has_stalled_is_unhealthy() {
        let status = Status::new();
        status
            .lock()
            .partitions
            .insert(3, Arc::new(Partition::new()));
        assert_eq!(status.unhealthy_because(Instant::now()), [""; 0]);
        let reasons = status.unhealthy_because(Instant::now() + 2 * STALL);
        assert!(reasons[0].starts_with("the group loop has stalled"));
        assert!(reasons[1].starts_with("partition 3 has stalled"));
    }

    #[test]
    fn a_halted_or_long_blocked_partition_is_unready_but_healthy() {
        let (status, partition) = (Status::new(), Arc::new(Partition::new()));
        status.lock().has_joined = true;
        status.lock().partitions.insert(1, partition.clone());
        partition.figures().blocked = Some((7, 2 * BLOCKED));
        partition.halt.set("why".into()).unwrap();
        let expected = [
            "partition 1 has waited 120 s for a producer's open transaction at offset 7",
            "partition 1 is halted: why",
        ];
        assert_eq!(status.unready_because(Instant::now()), expected);
        let later = status.unhealthy_because(Instant::now() + 2 * STALL);
        assert!(later.iter().all(|it| !it.contains("partition")));
    }

    #[test]
    fn an_outage_a_restore_and_a_shutdown_are_unready_but_healthy() {
        let (status, now) = (Status::new(), Instant::now());
        assert_eq!(status.unready_because(now), ["joining the group"]);
        status.lock().has_joined = true;
        assert_eq!(status.unready_because(now), [""; 0]);

        status.lock().brokers = Some(Err("refused".into()));
        status
            .lock()
            .partitions
            .insert(1, Arc::new(Partition::new()));
        status.lock().is_shutting_down = true;
        let expected = [
            "brokers unreachable: refused",
            "restoring partition 1 (0%)",
            "shutting down",
        ];
        assert_eq!(status.unready_because(now), expected);
        assert_eq!(status.unhealthy_because(now), [""; 0]);
    }
}
