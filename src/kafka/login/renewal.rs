//! The thread that keeps a credential fresh, and says when it cannot.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::error::LoginError;

/// How long a source gets to answer.
pub const TIMEOUT: Duration = Duration::from_secs(15);

const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(16);

/// How often a failure that goes on is logged again.
const REMINDER: Duration = Duration::from_secs(60);

/// A credential, as a source gave it. It has no `Debug`, since it holds a secret.
pub struct Grant<T> {
    pub value: T,
    pub expires: Option<Timestamp>,
    pub renew_after: Duration,
}

pub struct Renewal<T>(Mutex<State<T>>);

struct State<T> {
    /// The last one that was had. It stays in use while its source fails.
    grant: Option<Grant<T>>,
    failure: Option<Arc<LoginError>>,
}

impl<T: Clone + Send + 'static> Renewal<T> {
    /// Calls `fetch` for as long as the result is kept. Returns after the first attempt.
    pub fn start(
        mut fetch: impl FnMut() -> Result<Grant<T>, LoginError> + Send + 'static,
    ) -> Result<Arc<Self>, LoginError> {
        let renewal = Arc::new(Self(Mutex::new(State {
            grant: None,
            failure: Some(Arc::new(LoginError::Pending)),
        })));
        let (kept, (report, tried)) = (Arc::downgrade(&renewal), mpsc::channel());
        let renew = move || {
            let mut outage = Outage::default();
            while let Some(pause) = kept.upgrade().map(|it| it.record(fetch(), &mut outage)) {
                // Only the first report is waited for.
                let _ = report.send(());
                thread::sleep(pause.max(SHORTEST_PAUSE));
            }
        };
        (thread::Builder::new().name("login".into()).spawn(renew)).map_err(LoginError::NoThread)?;
        // A source that hangs beyond its timeout, such as a file on a dead mount, stays pending.
        let _ = tried.recv_timeout(TIMEOUT + SHORTEST_PAUSE);
        Ok(renewal)
    }

    /// The credential, or why there is none that is still valid. It never waits for the source.
    pub fn current(&self) -> Result<T, Arc<LoginError>> {
        let state = self.state();
        let is_valid = |grant: &&Grant<T>| grant.expires.is_none_or(|at| at > Timestamp::now());
        match state.grant.as_ref().filter(is_valid) {
            Some(grant) => Ok(grant.value.clone()),
            None => Err((state.failure.clone()).unwrap_or_else(|| LoginError::Pending.into())),
        }
    }

    /// Why the latest attempt failed, if it did.
    pub fn failure(&self) -> Option<Arc<LoginError>> {
        self.state().failure.clone()
    }

    /// Returns how long to wait before the next attempt.
    fn record(&self, fetched: Result<Grant<T>, LoginError>, outage: &mut Outage) -> Duration {
        match fetched {
            Ok(grant) => {
                outage.end();
                let pause = grant.renew_after;
                *self.state() = State {
                    grant: Some(grant),
                    failure: None,
                };
                pause
            }
            Err(error) => {
                let pause = outage.extend(&error);
                self.state().failure = Some(Arc::new(error));
                pause
            }
        }
    }

    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A run of failed attempts.
#[derive(Default)]
struct Outage {
    pause: Duration,
    last_logged: Option<Instant>,
}

impl Outage {
    /// Returns how long to wait before trying again.
    fn extend(&mut self, error: &LoginError) -> Duration {
        if self.last_logged.is_none_or(|it| it.elapsed() > REMINDER) {
            tracing::warn!("no fresh credentials for Kafka: {error}");
            self.last_logged = Some(Instant::now());
        }
        self.pause = (self.pause * 2).clamp(SHORTEST_PAUSE, LONGEST_RETRY);
        self.pause
    }

    fn end(&mut self) {
        if std::mem::take(self).last_logged.is_some() {
            tracing::info!("the credentials for Kafka are fresh again");
        }
    }
}
