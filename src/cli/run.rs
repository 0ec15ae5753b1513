//! `ealp run`: the worker and the intake, until a signal stops it.

use std::net::SocketAddr;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};

use super::close_day::warn_of_dead_letters;
use super::{Outcome, Settings};
use crate::desk::{self, Group};
use crate::intake::{self, Intake};
use crate::kafka::{Error, Shutdown};
use crate::telemetry::Telemetry;
use crate::worker::Worker;

/// How long the worker gets to wind down. A Kafka client's close has no deadline of its own.
const GRACE: Duration = Duration::from_secs(8);

pub fn execute(settings: &Settings) -> anyhow::Result<Outcome> {
    let intake = settings.intake()?;
    let shutdown = shutdown_on_signal()?;
    let worker = Worker::new(settings.job());
    let (telemetry, _) = serve(settings, settings.group()?)?;
    tracing::info!(
        version = env!("CARGO_PKG_VERSION"),
        brokers = settings.kafka.brokers,
        "starting"
    );
    work(worker, intake, settings, &telemetry, &shutdown)?;
    tracing::info!("stopped");
    Ok(Outcome::AllWell)
}

/// Starts a worker's pages. Returns its telemetry, and the address of its desk page if that is on.
pub fn serve(settings: &Settings, group: Group) -> anyhow::Result<(Telemetry, Option<SocketAddr>)> {
    let desk = (settings.desk.enabled).then(|| desk::start(&settings.desk, group));
    let address = desk.transpose()?;
    Ok((Telemetry::start(&settings.http)?, address))
}

/// Runs a worker and its intake, and returns no later than [`GRACE`] after `shutdown` is requested.
pub fn work(
    worker: Worker,
    intake: Intake,
    settings: &Settings,
    telemetry: &Telemetry,
    shutdown: &Shutdown,
) -> anyhow::Result<()> {
    let (report, ended) = mpsc::channel();
    let (its_telemetry, its_shutdown) = (telemetry.clone(), shutdown.clone());
    let settings = settings.clone();
    let running = thread::Builder::new().name("group".into()).spawn(move || {
        let result = run_both(worker, &intake, &settings, &its_telemetry, &its_shutdown);
        its_shutdown.request();
        report.send(result)
    })?;
    while !shutdown.wait(Duration::from_secs(1)) && !running.is_finished() {}
    telemetry.shutting_down();
    match (ended.recv_timeout(GRACE), shutdown.failure()) {
        (Ok(result), _) => result,
        (Err(_), Some(cause)) => Err(cause.into()),
        (Err(mpsc::RecvTimeoutError::Disconnected), None) => {
            anyhow::bail!("a bug stopped the worker")
        }
        (Err(mpsc::RecvTimeoutError::Timeout), None) => {
            tracing::warn!(
                "Kafka did not answer in time; the next owner does again what was not committed"
            );
            Ok(())
        }
    }
}

fn run_both(
    worker: Worker,
    intake: &Intake,
    settings: &Settings,
    telemetry: &Telemetry,
    shutdown: &Shutdown,
) -> anyhow::Result<()> {
    match intake::prepare(intake, &settings.intake, telemetry, shutdown) {
        Err(Error::Cancelled) => return Ok(()),
        prepared => prepared?,
    }
    let on_close = |date| warn_of_dead_letters(settings, date);
    let worked = thread::scope(|scope| {
        scope.spawn(|| intake::run(intake, &settings.close, on_close, telemetry, shutdown));
        // Also after a panic, the intake must not go on alone.
        let worked = scope.spawn(|| worker.run(telemetry, shutdown)).join();
        shutdown.request();
        worked.unwrap_or_else(|_| Err(anyhow::anyhow!("a bug stopped the worker")))
    });
    worked.and(shutdown.failure().map_or(Ok(()), |cause| Err(cause.into())))
}

/// A shutdown that SIGTERM or SIGINT requests.
pub fn shutdown_on_signal() -> anyhow::Result<Shutdown> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_io()
        .build()?;
    let (mut terminate, mut interrupt) = {
        let _context = runtime.enter();
        (
            signal(SignalKind::terminate())?,
            signal(SignalKind::interrupt())?,
        )
    };
    let shutdown = Shutdown::default();
    let requester = shutdown.clone();
    thread::Builder::new()
        .name("signals".into())
        .spawn(move || {
            runtime.block_on(async {
                tokio::select! {
                    _ = terminate.recv() => {}
                    _ = interrupt.recv() => {}
                }
            });
            requester.request();
        })?;
    Ok(shutdown)
}
