//! `ealp report`: how each account has fared over a period, from the topics, an index or files.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use clap::builder::Resettable;
use clap::{Arg, Args};

use super::files::{self, FileArguments};
use super::{Outcome, Settings, Usage};
use crate::book::{Book, Watermark};
use crate::desk::report::{self, Collector, Report};
use crate::desk::{self, Index, Stream};
use crate::model::TradeDate;
use crate::output::visible;

#[derive(Args)]
#[command(mut_arg("paths", optional))]
pub struct Arguments {
    /// The first trade date of the period
    #[arg(long, value_name = "DATE")]
    from: Option<TradeDate>,

    /// The last trade date of the period
    #[arg(long, value_name = "DATE")]
    to: Option<TradeDate>,

    /// Where to write the page
    #[arg(long, value_name = "FILE", default_value = "ealp-report.html")]
    html: PathBuf,

    /// Where to write the CSV [default: beside the page]
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,

    /// Read the index of `ealp desk`, which can reach further back than the topics
    #[arg(long, value_name = "FILE", conflicts_with_all = ["paths", "fills", "accounts", "schemes"])]
    index: Option<PathBuf>,

    #[command(flatten)]
    files: FileArguments,
}

/// Unlike `allocate`, a report needs no file.
fn optional(paths: Arg) -> Arg {
    let help = "Events as `ealp allocate` takes them, or allocations as `--output json` prints them [default: the topics]";
    paths.required_unless_present(Resettable::Reset).help(help)
}

pub fn execute(arguments: &Arguments, settings: &Settings) -> anyhow::Result<Outcome> {
    let Arguments {
        from,
        to,
        html,
        files,
        ..
    } = arguments;
    let csv = arguments
        .csv
        .clone()
        .unwrap_or_else(|| html.with_extension("csv"));
    if from.zip(*to).is_some_and(|(from, to)| from > to) {
        return Err(Usage("--from is after --to".into()).into());
    }
    check_targets(arguments, &csv)?;
    let mut report = Report::new(*from, *to);
    let faults = match &arguments.index {
        Some(path) => {
            report.source = format!("the index {}, as far as its desk had read", path.display());
            let index = Index::inspect(path, &settings.topics)
                .with_context(|| format!("cannot read {path:?}"))?;
            report
                .read_index(&index, &settings.job().rules)
                .map(|()| 0)?
        }
        None if files.named().next().is_none() => read_topics(&mut report, settings)?,
        None => {
            report.source = files
                .named()
                .map(|it| it.display().to_string())
                .collect::<Vec<_>>()
                .join(", ");
            read_files(&mut report, files, settings)?
        }
    };
    for (path, text) in [(html, report::html(&report)), (&csv, report::csv(&report))] {
        fs::write(path, text).with_context(|| format!("cannot write {path:?}"))?;
    }
    for doubt in report.doubts() {
        tracing::warn!("{}", visible(&doubt));
    }
    let findings = report.findings();
    let flagged: Vec<_> = findings
        .iter()
        .filter_map(|it| Some((it.name, it.flag()?)))
        .collect();
    let mut out = io::stdout().lock();
    for (name, flag) in &flagged {
        writeln!(out, "{}: {flag}", visible(name))?;
    }
    let (orders, accounts) = (report.order_count(), findings.len());
    writeln!(
        out,
        "Orders: {orders}. Accounts: {accounts}. Flagged: {}. Written to {html:?} and {csv:?}.",
        flagged.len()
    )?;
    Ok(Outcome::of(faults + report.unreadable_count()))
}

/// Returns how many things the report lacks.
fn read_topics(report: &mut Report, settings: &Settings) -> anyhow::Result<u64> {
    let group = settings.group()?;
    let job = &group.job;
    let (index, freshness) = desk::snapshot(
        &group,
        &[Stream::State, Stream::Allocations],
        Duration::ZERO,
    )?;
    report.source = format!(
        "the topics {} and {}, as far back as they reach",
        job.topics.state, job.topics.allocations
    );
    let lack = freshness
        .lack(Stream::Allocations)
        .map(|why| format!("Orders that have left the book may be missing: {why}."));
    report
        .doubts
        .extend(freshness.faults.iter().cloned().chain(lack));
    let faults = report.doubts.len() as u64;
    report.doubts.extend(freshness.backlog());
    report.read_index(&index, &job.rules)?;
    Ok(faults)
}

/// Returns how many records were refused.
fn read_files(
    report: &mut Report,
    files: &FileArguments,
    settings: &Settings,
) -> anyhow::Result<u64> {
    let (mut collector, mut refused) = (Collector::default(), 0);
    if files
        .paths
        .iter()
        .any(|path| report::is_printed(&start_of(path)))
    {
        read_printed(files, &mut collector)?;
    } else {
        let mut book = Book::resume(settings.rules(), Watermark::default());
        files.open(settings)?.read(|event, origin| {
            if let Err(rejection) = event.and_then(|event| book.apply(&event, 0)) {
                refused += 1;
                tracing::warn!("{}", visible(&format!("{origin}: {rejection}")));
            }
            collector.take_from(&mut book);
            Ok(())
        })?;
        report.source += ", allocated anew with the settings of this run";
        report.note_unfinished(
            book.waiting()
                .filter(|it| report.covers(it.key.trade_date))
                .count() as i64,
        );
    }
    report.doubts.extend(
        (refused > 0).then(|| format!("Records of the files that were refused: {refused}.")),
    );
    collector.add_to(report);
    Ok(refused)
}

fn read_printed(files: &FileArguments, collector: &mut Collector) -> anyhow::Result<()> {
    if files.named().count() > files.paths.len() {
        return Err(Usage("allocations that are made already take no sheets".into()).into());
    }
    for path in &files.paths {
        report::read_printed(files::open(path)?, |part| collector.take_part(part))
            .with_context(|| format!("cannot read {path:?}"))?;
    }
    Ok(())
}

/// The first bytes of a plain file or of standard input. A look into another pipe would take them.
fn start_of(path: &Path) -> Vec<u8> {
    let source = (path.is_file() || files::is_standard_input(path)).then(|| files::open(path).ok());
    let start = source
        .flatten()
        .and_then(|mut it| Some(it.fill_buf().ok()?.to_vec()));
    start.unwrap_or_default()
}

/// `--html fills.html` must not cost anybody fills.csv, nor a slip the very files that are read.
fn check_targets(arguments: &Arguments, csv: &Path) -> Result<(), Usage> {
    let real = |path: &Path| {
        fs::canonicalize(path)
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let mut taken: Vec<_> = arguments
        .files
        .named()
        .chain(&arguments.index)
        .map(|it| real(it))
        .collect();
    for (flag, path) in [("--html", &*arguments.html), ("--csv", csv)] {
        if taken.contains(&real(path)) {
            return Err(Usage(format!(
                "{path:?} is also read or written by this report; name another file with {flag}"
            )));
        }
        taken.push(real(path));
    }
    if arguments.csv.is_none()
        && csv.exists()
        && !start_of(csv).starts_with(report::CSV_START.as_bytes())
    {
        return Err(Usage(format!(
            "{csv:?} is there, and is no earlier report; name another file with --csv"
        )));
    }
    Ok(())
}
