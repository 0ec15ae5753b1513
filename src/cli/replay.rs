//! `ealp replay`.

use super::progress::Progress;
use super::{Outcome, Settings, Usage, verify};
use crate::recovery::{self, LackingFix, Replay};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    #[command(flatten)]
    selection: verify::Arguments,

    /// Say what would be sent, and write nothing
    #[arg(long)]
    dry_run: bool,

    /// Also send the allocations that the topic has
    #[arg(long)]
    all: bool,

    /// Send to this topic in place of the allocations topic
    #[arg(long, value_name = "TOPIC")]
    into: Option<String>,

    /// Make the state and the group's position again from the input. Stop the workers first
    #[arg(long, conflicts_with_all = ["to", "order", "all", "into"])]
    rebuild: bool,
}

pub fn execute(arguments: &Arguments, settings: &Settings) -> anyhow::Result<Outcome> {
    let Arguments {
        dry_run,
        all,
        ref into,
        ..
    } = *arguments;
    if let Some(topic) = into {
        let mut topics = settings.topics.clone();
        topics.allocations.clone_from(topic);
        topics
            .validate()
            .map_err(|fault| Usage(fault.replace("topics.allocations", "--into")))?;
    }
    let (job, selection) = (settings.job(), arguments.selection.selection());
    let mut progress = Progress::new();
    let mut summary = if arguments.rebuild {
        recovery::rebuild(&job, &selection, dry_run, &mut progress)?
    } else {
        recovery::replay(
            &job,
            &Replay {
                selection: selection.clone(),
                dry_run,
                all,
                into: into.clone(),
            },
            &mut progress,
        )?
    };
    // A rebuild that has written nothing may have no position to go by.
    if into.is_none() && !(dry_run && arguments.rebuild) {
        let lacking = if dry_run {
            LackingFix::List
        } else {
            LackingFix::Publish
        };
        recovery::compare_fix_topic(&job, &selection, lacking, &mut progress, &mut summary)?;
    }
    Ok(progress.finish(&summary))
}
