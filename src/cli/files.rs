//! The files that `allocate` and `send` read.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;

use super::sheets::{Named, SheetArguments, Sheets};
use super::{Settings, Usage};
use crate::input::source::{Source, read_sample};
use crate::input::{Decoder, EventFile, FileRecord};
use crate::model::{Event, Quantity, Rejection, TradeEvent};
use crate::output::Origin;

#[derive(clap::Args)]
pub struct FileArguments {
    /// Events as JSON, a FIX log or protobuf. `-` is standard input
    #[arg(value_name = "FILE", required_unless_present_any = ["fills", "schemes"])]
    pub paths: Vec<PathBuf>,

    /// Read the files as records of this source, through its mapping. Or give it once for each
    /// file, with '' for a file of events
    #[arg(long, value_name = "NAME", requires = "paths")]
    source: Vec<String>,

    /// The quantity that is never broken, where an instruction does not say
    #[arg(long, value_name = "QUANTITY", value_parser = trade_unit)]
    trade_unit: Option<Quantity>,

    #[command(flatten, next_help_heading = "Sheets")]
    sheets: SheetArguments,
}

fn trade_unit(text: &str) -> Result<Quantity, String> {
    match text.parse() {
        Ok(Quantity::ZERO) => Err("it must be above zero".into()),
        unit => unit.map_err(|error| format!("it {error}")),
    }
}

/// The files, once they are known to be there and the sheets have been read.
pub struct Inputs<'a> {
    files: &'a FileArguments,
    decoder: Decoder,
    /// None, one for all files, or one for each.
    sources: Vec<Option<Source>>,
    sheets: Sheets,
}

impl FileArguments {
    /// Finds every fault of usage before anything is printed or sent.
    pub fn open(&self, settings: &Settings) -> anyhow::Result<Inputs<'_>> {
        self.check()?;
        Ok(Inputs {
            files: self,
            decoder: Decoder::new(&settings.input),
            sources: (self.source.iter())
                .map(|it| (!it.is_empty()).then(|| settings.source(it)).transpose())
                .collect::<Result<_, _>>()?,
            sheets: (self.sheets).read(settings, !self.paths.is_empty(), bytes_of)?,
        })
    }

    /// The files and the sheets.
    pub fn named(&self) -> impl Iterator<Item = &PathBuf> {
        self.paths.iter().chain(self.sheets.paths())
    }

    fn check(&self) -> Result<(), Usage> {
        if self.source.len() > 1 && self.source.len() != self.paths.len() {
            return Err(Usage(
                "give --source once, or once for each file, with '' for a file of events".into(),
            ));
        }
        if self.named().filter(|path| is_standard_input(path)).count() > 1 {
            return Err(Usage(
                "standard input can be read only once; name the other file".into(),
            ));
        }
        for path in self.paths.iter().filter(|path| !is_standard_input(path)) {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            if ["csv", "tsv", "xlsx"].iter().any(|it| extension == *it) {
                return Err(Usage(format!(
                    "{path:?} is a sheet; give it as --fills, --accounts or --schemes"
                )));
            }
            // Opening a named pipe only to look would end its writer.
            if path
                .metadata()
                .map_err(|error| cannot_open(path, error))?
                .is_dir()
            {
                return Err(cannot_open(path, io::ErrorKind::IsADirectory.into()));
            }
        }
        Ok(())
    }
}

impl Inputs<'_> {
    pub fn has_made_up_ids(&self) -> bool {
        self.sheets.has_made_up_ids()
    }

    /// Hands over each event, or why a record is none.
    pub fn read(
        mut self,
        mut take: impl FnMut(Result<TradeEvent, Rejection>, Origin) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let trade_unit = self.files.trade_unit;
        let mut hand_over = |(name, FileRecord { line, event }): Named| match event.transpose() {
            Some(event) => take(
                event.map(|it| with_trade_unit(it, trade_unit)),
                Origin::File { name: &name, line },
            ),
            None => Ok(()),
        };
        let (mut held, waits) = (Vec::new(), self.sheets.needs_all_records());
        let mut pass = |record| {
            if waits {
                held.push(record);
                return Ok(());
            }
            hand_over(record)
        };
        self.sheets.take_schemes().try_for_each(&mut pass)?;
        let mut sources = self.sources.iter().cycle();
        for path in &self.files.paths {
            let source = sources.next().and_then(Option::as_ref);
            let name: Arc<str> = path.display().to_string().into();
            read_file(path, &self.decoder, source, |record| {
                pass((name.clone(), record))
            })?;
        }
        self.sheets
            .complete(held)
            .into_iter()
            .try_for_each(hand_over)
    }
}

fn read_file(
    path: &Path,
    decoder: &Decoder,
    source: Option<&Source>,
    mut take: impl FnMut(FileRecord) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let reading = || format!("cannot read {path:?}");
    let (mut read, mut skipped) = (0u64, 0u64);
    let entries = match source {
        Some(source) => read_sample(source, open(path)?),
        None => EventFile::open(open(path)?, decoder).map(|it| Box::new(it) as _),
    };
    for entry in entries.with_context(reading)? {
        let entry = entry.with_context(reading)?;
        if matches!(entry.event, Ok(None)) {
            skipped += 1;
        } else {
            read += 1;
            take(entry)?;
        }
    }
    if skipped > 0 && source.is_some() {
        tracing::info!(
            "{path:?}: read {read} events, and skipped {skipped} records that give none"
        );
    } else if skipped > 0 {
        tracing::info!(
            "{path:?}: read {read} messages, and skipped {skipped} session messages, order messages, legs and other lines"
        );
    } else if read == 0 {
        tracing::warn!("{path:?} has no events");
    }
    Ok(())
}

fn with_trade_unit(mut event: TradeEvent, trade_unit: Option<Quantity>) -> TradeEvent {
    let instruction = match &mut event.event {
        Event::Instruction(instruction) => Some(instruction),
        Event::Completed(completed) => completed.instruction.as_mut(),
        Event::Batch(batch) => batch.instruction.as_mut(),
        Event::Scheme(scheme) => Some(&mut Arc::make_mut(scheme).instruction),
        _ => None,
    };
    if let Some(instruction) =
        instruction.filter(|it| trade_unit.is_some() && it.trade_unit.is_none())
    {
        Arc::make_mut(instruction).trade_unit = trade_unit;
    }
    event
}

pub fn open(path: &Path) -> Result<Box<dyn BufRead>, Usage> {
    if is_standard_input(path) {
        return Ok(Box::new(io::stdin().lock()));
    }
    let file = File::open(path).map_err(|error| cannot_open(path, error))?;
    Ok(Box::new(BufReader::with_capacity(1 << 16, file)))
}

fn bytes_of(path: &Path) -> Result<Vec<u8>, Usage> {
    let mut bytes = Vec::new();
    (open(path)?.read_to_end(&mut bytes)).map_err(|error| cannot_open(path, error))?;
    Ok(bytes)
}

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

fn cannot_open(path: &Path, error: io::Error) -> Usage {
    Usage(format!("cannot open {path:?}: {error}"))
}
