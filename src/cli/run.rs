//! `ealp run`: the worker, until a signal stops it.

use std::net::SocketAddr;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};

use super::{Outcome, Settings};
use crate::desk;
use crate::kafka::Shutdown;
use crate::telemetry::Telemetry;
use crate::worker::Worker;

/// How long the worker gets to wind down. A Kafka client's close has no deadline of its own.
const GRACE: Duration = Duration::from_secs(8);

pub fn execute(settings: &Settings) -> anyhow::Result<Outcome> {
    let shutdown = shutdown_on_signal()?;
    let worker = Worker::new(settings.job());
    let (telemetry, _) = serve(settings, &worker)?;
    tracing::info!(
        version = env!("CARGO_PKG_VERSION"),
        brokers = settings.kafka.brokers,
        "starting"
    );
    work(worker, &telemetry, &shutdown)?;
    tracing::info!("stopped");
    Ok(Outcome::AllWell)
}

/// Starts a worker's pages. Returns its telemetry, and the address of its desk page if that is on.
pub fn serve(
    settings: &Settings,
    worker: &Worker,
) -> anyhow::Result<(Telemetry, Option<SocketAddr>)> {
    let desk = (settings.desk.enabled).then(|| desk::start(&settings.desk, worker.registry()));
    let (address, listener) = desk.transpose()?.unzip();
    Ok((Telemetry::start(&settings.http, listener)?, address))
}

/// Runs a worker, and returns no later than [`GRACE`] after `shutdown` is requested.
pub fn work(worker: Worker, telemetry: &Telemetry, shutdown: &Shutdown) -> anyhow::Result<()> {
    let (report, ended) = mpsc::channel();
    let (its_telemetry, its_shutdown) = (telemetry.clone(), shutdown.clone());
    let running = thread::Builder::new().name("group".into()).spawn(move || {
        let result = worker.run(&its_telemetry, &its_shutdown);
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
