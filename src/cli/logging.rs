//! Logs, on standard error.

use std::io::{IsTerminal, Write};
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

/// The `[log]` settings.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct LogSettings {
    pub format: Format,
    pub level: Level,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}

impl From<Level> for LevelFilter {
    fn from(level: Level) -> Self {
        match level {
            Level::Error => Self::ERROR,
            Level::Warn => Self::WARN,
            Level::Info => Self::INFO,
            Level::Debug => Self::DEBUG,
        }
    }
}

static STARTED: OnceLock<Format> = OnceLock::new();

pub fn start(settings: &LogSettings) -> anyhow::Result<()> {
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    let lines = match settings.format {
        Format::Text => lines.with_target(false).with_ansi(wants_colour()).boxed(),
        Format::Json => lines
            .json()
            .flatten_event(true)
            .with_span_list(false)
            .boxed(),
    };
    tracing_subscriber::registry()
        .with(lines)
        .with(LevelFilter::from(settings.level))
        .try_init()?;
    STARTED.get_or_init(|| settings.format);
    Ok(())
}

/// Reports the error that ends the program, also when logging has not started.
pub fn fatal(error: &anyhow::Error) {
    // An error that ends with its remedy has said its source already.
    let mut text = error.to_string();
    for source in error.chain().skip(1).map(ToString::to_string) {
        if !text.contains(&source) {
            text.extend([": ", &source]);
        }
    }
    if STARTED.get() == Some(&Format::Json) {
        tracing::error!("{text}");
    } else {
        // With standard error closed there is nobody left to tell.
        let _ = writeln!(std::io::stderr(), "error: {text}");
    }
}

fn wants_colour() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty())
}
