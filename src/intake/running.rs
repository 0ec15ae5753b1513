//! The intake's threads in a worker: a lane for each source, the measuring of lag, the daily close.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::close::CloseSettings;
use super::job::Intake;
use super::lane::Lane;
use super::member::Member;
use super::offsets::SourceOffsets;
use super::router::Router;
use super::settings::IntakeSettings;
use super::{daily, session};
use crate::input::source::{RouteBy, Source};
use crate::kafka::{Cluster, Error, Layout, Patience, Result, Shutdown};
use crate::model::TradeDate;
use crate::placement::{ClaimLog, Homes, Survey};
use crate::telemetry::{SourceWatch, Telemetry};

/// The first and the longest pause after a failure.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(8)];

const LAG_PERIOD: Duration = Duration::from_secs(5);

/// Room for dropping whatever a filter has built within its budget.
const STACK_BYTES: usize = 64 << 20;

#[derive(Debug, thiserror::Error)]
enum IntakeError {
    #[error("cannot start a thread of the intake: {0}")]
    NoThread(#[from] std::io::Error),
    #[error("a bug stopped the intake; report it with the log's lines that say `panicked`")]
    Panic,
}

/// Creates the input topic, if there are sources and it is missing. A worker needs it to start.
pub fn prepare(
    intake: &Intake,
    settings: &IntakeSettings,
    telemetry: &Telemetry,
    shutdown: &Shutdown,
) -> Result<()> {
    if intake.sources.is_empty() {
        return Ok(());
    }
    let cluster = Cluster::new(&intake.kafka)?;
    persist(
        shutdown,
        |cause| telemetry.brokers(Err(cause)),
        || {
            telemetry.beat();
            let (input, partitions) = (&intake.topics.input, settings.partitions.get().into());
            if cluster
                .partitions_within(input, Duration::from_secs(3))?
                .is_none()
            {
                intake
                    .provisioner(&cluster)
                    .ensure_output(input, partitions)?;
            }
            Ok(())
        },
    )
}

/// Works until `shutdown` is requested. A source that fails stalls alone, and is tried again.
///
/// `on_close` is told of each date that the daily close has closed.
pub fn run(
    intake: &Intake,
    close: &CloseSettings,
    on_close: impl Fn(TradeDate) + Send,
    telemetry: &Telemetry,
    shutdown: &Shutdown,
) {
    thread::scope(|scope| {
        if let Some(at) = close.at {
            spawn(scope, "close", shutdown, move || {
                daily::run(intake, at, &close.time_zone, on_close, telemetry, shutdown)
            });
        }
        if !intake.sources.is_empty()
            && let Err(error @ Error::Fatal(_)) = take_in(intake, telemetry, shutdown)
        {
            shutdown.fail(error);
        }
    });
}

fn take_in(intake: &Intake, telemetry: &Telemetry, shutdown: &Shutdown) -> Result<()> {
    let watches = Vec::from_iter(intake.sources.iter().map(|it| telemetry.source(&it.name)));
    let cluster = Cluster::new(&intake.kafka)?;
    let survey = Survey {
        cluster: &cluster,
        topics: &intake.topics,
        rules: &intake.rules,
        shutdown,
    };
    let stall = |cause: String| watches.iter().for_each(|it| it.stalled(&cause));
    let (layout, homes): (Layout, _) = persist(shutdown, stall, || {
        Ok((
            intake.provisioner(&cluster).prepare()?,
            Arc::new(Homes::read(survey)?),
        ))
    })?;
    // Where all orders go by their ids, everybody places them alike, and the claims add nothing.
    let by_symbol = (intake.sources.iter()).any(|it| it.settings.route_by() == RouteBy::Symbol);
    let claims =
        (by_symbol && layout.input > 1).then(|| ClaimLog::new(&intake.kafka, &intake.topics.state));
    let claims = claims.as_ref();
    thread::scope(|scope| {
        if let Some(claims) = claims {
            spawn(scope, "source-claims", shutdown, move || {
                (claims.follow(shutdown)).unwrap_or_else(|error| shutdown.fail(error))
            });
        }
        for (source, watch) in intake.sources.iter().zip(&watches) {
            let homes = homes.clone();
            spawn(scope, "source", shutdown, move || {
                let value_bytes = intake.output.value_bytes();
                follow_group(Lane {
                    intake,
                    source,
                    layout,
                    router: Router::new(survey, homes, claims, layout.input, value_bytes),
                    watch: watch.clone(),
                    patience: Patience::default(),
                    shutdown,
                });
            });
            // The mock forgets the offsets of transactions.
            if !intake.embedded {
                spawn(scope, "source-lag", shutdown, || {
                    measure_lag(intake, source, watch, shutdown)
                });
            }
        }
    });
    Ok(())
}

fn follow_group(mut lane: Lane) {
    let shutdown = lane.shutdown;
    let (kafka, topic) = (
        lane.intake.kafka_of(lane.source),
        &lane.source.settings.topic,
    );
    while !shutdown.is_requested() {
        if let Err(error) =
            Member::join(&kafka, topic, shutdown).and_then(|it| take_part(&mut lane, &it))
        {
            lane.watch.stalled(&error.to_string());
            shutdown.wait(PAUSES[1]);
        }
    }
}

/// Fails only if the member does.
fn take_part<'a>(lane: &mut Lane<'a>, member: &Member<'a>) -> Result<()> {
    let [shortest, longest] = PAUSES;
    let mut pause = shortest;
    while !lane.shutdown.is_requested() {
        let (start, partitions) = (Instant::now(), member.partitions()?);
        let rest = match &partitions[..] {
            [] => {
                lane.watch.working();
                lane.watch.close_is_due(false);
                longest
            }
            some => match session::work(lane, member, some) {
                Ok(()) | Err(Error::Cancelled) => Duration::ZERO,
                Err(error) => {
                    lane.watch.stalled(&error.to_string());
                    pause = if start.elapsed() > longest {
                        shortest
                    } else {
                        longest.min(2 * pause)
                    };
                    pause
                }
            },
        };
        match member.attend(rest) {
            Ok(()) | Err(Error::Cancelled) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Of all the source's partitions, so that one which nobody works on shows too.
fn measure_lag(intake: &Intake, source: &Source, watch: &SourceWatch, shutdown: &Shutdown) {
    let offsets = SourceOffsets::new(intake, source);
    loop {
        let unread = offsets
            .as_ref()
            .map_err(Error::clone)
            .and_then(SourceOffsets::unread);
        let lag = unread.map(|all| all.iter().map(|it| (it.end - it.start) as u64).collect());
        watch.measured(lag.map_err(|it| it.to_string()));
        if shutdown.wait(LAG_PERIOD) {
            return;
        }
    }
}

/// Tries for as long as the failures may pass.
fn persist<T>(
    shutdown: &Shutdown,
    tell: impl Fn(String),
    attempt: impl Fn() -> Result<T>,
) -> Result<T> {
    loop {
        match attempt() {
            Err(Error::Retriable(cause)) => tell(cause.to_string()),
            outcome => return outcome,
        }
        shutdown.wait(2 * PAUSES[0]);
        shutdown.check()?;
    }
}

/// A thread whose panic stops the worker, which would otherwise go on without it.
fn spawn<'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    name: &str,
    shutdown: &'scope Shutdown,
    work: impl FnOnce() + Send + 'scope,
) {
    let guarded = move || {
        if std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).is_err() {
            shutdown.fail(Error::fatal(IntakeError::Panic));
        }
    };
    let builder = thread::Builder::new()
        .name(name.into())
        .stack_size(STACK_BYTES);
    if let Err(error) = builder.spawn_scoped(scope, guarded) {
        shutdown.fail(Error::fatal(IntakeError::from(error)));
    }
}
