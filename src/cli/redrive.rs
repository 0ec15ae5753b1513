//! `ealp redrive`.

use super::progress::Progress;
use super::{Outcome, Settings};
use crate::model::Reason;
use crate::recovery::{self, Redrive};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only dead letters with this reason, such as LIMIT_EXCEEDED
    #[arg(long, value_name = "R", value_parser = reason)]
    reason: Option<Reason>,

    /// List what would be returned, and write nothing
    #[arg(long)]
    dry_run: bool,

    /// Also return the dead letters that came back from an earlier redrive
    #[arg(long)]
    again: bool,
}

fn reason(name: &str) -> Result<Reason, String> {
    Reason::named(name).ok_or_else(|| {
        format!(
            "expected one of {}",
            Reason::ALL.map(Reason::name).join(", ")
        )
    })
}

pub fn execute(arguments: &Arguments, settings: &Settings) -> anyhow::Result<Outcome> {
    let Arguments {
        reason,
        dry_run,
        again,
    } = *arguments;
    let mut progress = Progress::new();
    let summary = recovery::redrive(
        &settings.job(),
        &settings.intake()?,
        &Redrive {
            reason,
            dry_run,
            again,
        },
        &mut progress,
    )?;
    Ok(progress.finish(&summary))
}
