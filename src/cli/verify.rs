//! `ealp verify`.

use super::progress::Progress;
use super::{Outcome, Settings};
use crate::recovery::{self, LackingFix, Point, Selection};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only what records from here on call for: a time (2026-12-17T09:00:00Z, UTC if it has no
    /// offset), a duration ago (2h), or partition:offset (0:1500,1:900)
    #[arg(long, value_name = "T")]
    from: Option<Point>,

    /// Only what records before this point call for
    #[arg(long, value_name = "T")]
    to: Option<Point>,

    /// Only the orders with this id
    #[arg(long, value_name = "ID")]
    order: Option<String>,
}

impl Arguments {
    pub fn selection(&self) -> Selection {
        Selection {
            from: self.from.clone(),
            to: self.to.clone(),
            order: self.order.clone(),
        }
    }
}

pub fn execute(arguments: &Arguments, settings: &Settings) -> anyhow::Result<Outcome> {
    let mut progress = Progress::new();
    let (job, selection) = (settings.job(), arguments.selection());
    let mut summary = recovery::verify(&job, &selection, &mut progress)?;
    recovery::compare_fix_topic(
        &job,
        &selection,
        LackingFix::ReportAsFault,
        &mut progress,
        &mut summary,
    )?;
    Ok(progress.finish(&summary))
}
