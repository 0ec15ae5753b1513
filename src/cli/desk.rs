//! `ealp desk`: the pages for the whole group, until a signal stops it.

use std::time::Duration;

use super::{Outcome, Settings, Usage, run};
use crate::desk::{self, DeskSettings};

/// The index's file, in the working directory, unless `desk.index` names another.
const INDEX: &str = "ealp-desk.sqlite";

pub fn execute(settings: &Settings) -> anyhow::Result<Outcome> {
    let desk = DeskSettings {
        enabled: true,
        index: settings.desk.index.clone().or(Some(INDEX.into())),
        ..settings.desk.clone()
    };
    desk.validate().map_err(Usage)?;
    let shutdown = run::shutdown_on_signal()?;
    desk::start(&desk, settings.group()?)?;
    // The index is whole after any end, so there is nothing to wind down.
    while !shutdown.wait(Duration::from_secs(60)) {}
    tracing::info!("stopped");
    Ok(Outcome::AllWell)
}
