//! More time for a large transaction that is slow, as under a quota.

use std::time::Duration;

use super::client::TIMEOUT;

/// The time of a transaction is not to blame for the failure of a smaller one.
const LARGE_BYTES: usize = 64 << 10;

/// With the usual 15 s, this gives the 15 minutes that brokers allow by default.
const MOST: u32 = 60;

/// By how much a writer's timeouts are stretched.
///
/// The brokers abort a transaction at its timeout, however well it is getting on. But a long one
/// keeps readers waiting after a crash, so it is taken only when a try has run out of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Patience(u32);

impl Default for Patience {
    fn default() -> Self {
        Self(1)
    }
}

impl Patience {
    /// For a command that nobody reads behind, and that does not try again.
    pub const OF_A_COMMAND: Self = Self(20);

    /// What the next try gets, after one with this many bytes has failed in this time.
    #[must_use]
    pub fn after_failure(self, bytes: usize, took: Duration) -> Self {
        if bytes >= LARGE_BYTES && took >= self.stretch(TIMEOUT) / 2 {
            Self((self.0 * 4).min(MOST))
        } else {
            self
        }
    }

    /// What later writers get, after a try has succeeded in this time.
    #[must_use]
    pub fn after_success(self, took: Duration) -> Self {
        if took < TIMEOUT / 2 {
            Self::default()
        } else {
            self
        }
    }

    pub(super) fn stretch(self, time: Duration) -> Duration {
        time * self.0
    }

    /// For brokers that refuse this much.
    pub(super) fn halved(self) -> Option<Self> {
        (self.0 > 1).then_some(Self(self.0 / 2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_large_transaction_that_ran_out_of_time_gets_more() {
        let (usual, long) = (Patience::default(), Duration::from_secs(1_000));
        assert_eq!(usual.after_failure(100, long), usual);
        assert_eq!(usual.after_failure(1 << 20, Duration::from_secs(1)), usual);
        let most = (0..9).fold(usual, |it, _| it.after_failure(1 << 20, long));
        assert_eq!(most.stretch(Duration::from_secs(15)).as_secs(), 900);
        assert_eq!(most.after_success(long), most);
        assert_eq!(most.after_success(Duration::ZERO), usual);
    }
}
