//! Every order of the whole group, for people who watch: an index, its pages and the report.
//!
//! A [`follow::Follower`] reads the state and output topics into the SQLite [`index`], from which
//! [`pages`], [`listing`] and [`report`] are made. Nothing here writes to Kafka.

mod chain;
mod error;
mod figures;
mod follow;
mod html;
mod index;
pub mod listing;
mod pages;
pub mod report;
mod settings;
#[cfg(test)]
mod tests;

use std::net::SocketAddr;
use std::sync::Arc;
use std::thread;

pub use error::Error;
pub use follow::{Group, snapshot};
pub use index::{Filter, Index, Stream};
pub use settings::DeskSettings;

use crate::book::Span;
use crate::telemetry;

/// Keeps an index up and serves its pages, for as long as the process lives. Returns where.
pub fn start(settings: &DeskSettings, group: Group) -> anyhow::Result<SocketAddr> {
    let job = &group.job;
    let (index, retention) = match &settings.index {
        Some(path) => (Index::open(path, &job.topics)?, settings.retention),
        // It may be in memory, where it must not grow beyond the books.
        None => {
            let shorter = job.rules.retention().min(settings.retention.milliseconds());
            (Index::temporary()?, Span::from_milliseconds(shorter))
        }
    };
    let desk = Arc::new(pages::Desk::new(index, job.rules.clone()));
    let router = pages::router(desk.clone(), settings.token.clone());
    let address = telemetry::serve("desk.listen", settings.listen, router)?;
    tracing::info!(%address, "serving the desk page");
    thread::Builder::new()
        .name("desk".into())
        .spawn(move || follow::forever(&group, &desk.index, retention, &desk.freshness))?;
    Ok(address)
}
