//! A request to stop, which any number of threads can make or wait for.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::error::{Error, Result};

#[derive(Clone, Default)]
pub struct Shutdown(Arc<Signal>);

#[derive(Default)]
struct Signal {
    requested: AtomicBool,
    failure: OnceLock<Error>,
    sleepers: Mutex<()>,
    wake: Condvar,
}

impl Shutdown {
    pub fn request(&self) {
        let _sleepers = self.0.sleepers.lock();
        self.0.requested.store(true, Ordering::SeqCst);
        self.0.wake.notify_all();
    }

    /// Requests the stop because the work cannot go on. The first cause is kept.
    pub fn fail(&self, cause: Error) {
        self.0.failure.get_or_init(|| cause);
        self.request();
    }

    pub fn failure(&self) -> Option<Error> {
        self.0.failure.get().cloned()
    }

    pub fn is_requested(&self) -> bool {
        self.0.requested.load(Ordering::SeqCst)
    }

    /// Sleeps until the request comes or `timeout` has passed. Returns whether it came.
    pub fn wait(&self, timeout: Duration) -> bool {
        let sleepers = self
            .0
            .sleepers
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        drop(
            self.0
                .wake
                .wait_timeout_while(sleepers, timeout, |()| !self.is_requested()),
        );
        self.is_requested()
    }

    pub fn check(&self) -> Result<()> {
        if self.is_requested() {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }
}
