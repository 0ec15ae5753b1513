//! The files that `allocate` and `send` read.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use clap::ArgGroup;

use super::sheets::SheetArguments;
use super::{Settings, Usage};
use crate::input::sheet::{Accounts, Reading, SheetError, SheetOptions, read_fills};
use crate::input::source::{Source, read_sample};
use crate::input::{Decoder, EventFile, FileRecord};
use crate::model::{Completed, Event, Quantity, Rejection, TradeEvent};
use crate::output::Origin;

#[derive(clap::Args)]
#[command(group = ArgGroup::new("sheets").multiple(true))]
pub struct FileArguments {
    /// Events as JSON, a FIX log or protobuf. `-` is standard input
    #[arg(value_name = "FILE", required_unless_present = "fills")]
    paths: Vec<PathBuf>,

    /// Read the files as records of this source, through its mapping
    #[arg(long, value_name = "NAME", requires = "paths")]
    source: Option<String>,

    /// The quantity that is never broken, where an instruction does not say
    #[arg(long, value_name = "QUANTITY", value_parser = trade_unit)]
    trade_unit: Option<Quantity>,

    /// A sheet of the fills of finished orders
    #[arg(long, value_name = "CSV", group = "sheets", help_heading = "Sheets")]
    fills: Option<PathBuf>,

    /// A sheet of accounts with quantities or weights, for orders that have no instruction
    #[arg(long, value_name = "CSV", group = "sheets", help_heading = "Sheets")]
    accounts: Option<PathBuf>,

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
    source: Option<Source>,
    fills: Option<SheetFile<Vec<FileRecord>>>,
    accounts: Option<SheetFile<Accounts>>,
}

struct SheetFile<T> {
    name: String,
    content: Result<T, SheetError>,
}

impl FileArguments {
    /// Finds every fault of usage before anything is printed or sent.
    pub fn open(&self, settings: &Settings) -> anyhow::Result<Inputs<'_>> {
        self.check()?;
        let options = self.sheets.options();
        let mut unmet: Vec<_> = options.named_headers().collect();
        let fills = self.sheet(self.fills.as_deref(), read_fills, &mut unmet)?;
        let accounts = self.sheet(self.accounts.as_deref(), Accounts::read, &mut unmet)?;
        if let Some(header) = unmet.first() {
            return Err(Usage(format!(
                "--column names {header:?}, but no sheet with that field has such a header"
            ))
            .into());
        }
        Ok(Inputs {
            files: self,
            decoder: Decoder::new(&settings.input),
            source: self
                .source
                .as_ref()
                .map(|it| settings.source(it))
                .transpose()?,
            fills,
            accounts,
        })
    }

    fn check(&self) -> Result<(), Usage> {
        let paths = self.paths.iter().chain(&self.fills).chain(&self.accounts);
        if paths.filter(|path| is_standard_input(path)).count() > 1 {
            return Err(Usage(
                "standard input can be read only once; name the other file".into(),
            ));
        }
        if self.paths.is_empty() && self.accounts.is_none() {
            return Err(Usage(
                "--fills needs --accounts, or a FILE with the instructions".into(),
            ));
        }
        for path in self.paths.iter().filter(|path| !is_standard_input(path)) {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            if extension == "csv" || extension == "tsv" {
                return Err(Usage(format!(
                    "{path:?} is a sheet; give it as --fills or --accounts"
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

    /// Reads a sheet, and takes the headers that it has off `unmet`.
    fn sheet<T>(
        &self,
        path: Option<&Path>,
        read: fn(&[u8], &SheetOptions) -> Result<Reading<T>, SheetError>,
        unmet: &mut Vec<&str>,
    ) -> Result<Option<SheetFile<T>>, Usage> {
        let Some(path) = path else { return Ok(None) };
        let mut bytes = Vec::new();
        open(path)?
            .read_to_end(&mut bytes)
            .map_err(|error| cannot_open(path, error))?;
        let reading = read(&bytes, &self.sheets.options());
        // A sheet that is refused has the more telling message.
        unmet.retain(|header| {
            reading
                .as_ref()
                .is_ok_and(|it| !it.named_columns.iter().any(|it| it == header))
        });
        for warning in reading.iter().flat_map(|it| &it.warnings) {
            tracing::warn!("{path:?}: {warning}");
        }
        Ok(Some(SheetFile {
            name: path.display().to_string(),
            content: reading.map(|it| it.content),
        }))
    }
}

impl Inputs<'_> {
    /// Hands over each event, or why a record is none.
    pub fn read(
        self,
        mut take: impl FnMut(Result<TradeEvent, Rejection>, Origin) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let trade_unit = self.files.trade_unit;
        let mut hand_over = |name: &str, FileRecord { line, event, .. }| match event.transpose() {
            Some(event) => take(
                event.map(|it| with_trade_unit(it, trade_unit)),
                Origin::File { name, line },
            ),
            None => Ok(()),
        };
        let names: Vec<_> = self
            .files
            .paths
            .iter()
            .map(|it| it.display().to_string())
            .collect();
        // Only the end of the files shows which orders lack an instruction, so with a sheet of
        // accounts everything waits for that.
        let mut held = Vec::new();
        for (path, name) in self.files.paths.iter().zip(&names) {
            read_file(
                path,
                &self.decoder,
                self.source.as_ref(),
                |entry| match self.accounts {
                    Some(_) => {
                        held.push((name.as_str(), entry));
                        Ok(())
                    }
                    None => hand_over(name, entry),
                },
            )?;
        }
        let (fills_name, fills) = self.fills.map(|it| (it.name, it.content)).unzip();
        if let Some((name, fills)) = fills_name.as_deref().zip(fills) {
            let entries = fills.unwrap_or_else(|fault| vec![fault.into()]);
            held.extend(entries.into_iter().map(|entry| (name, entry)));
        }
        if let Some(SheetFile { name, content }) = self.accounts {
            let (instructions, warnings) = match content {
                Ok(accounts) => accounts.instruct(held.iter().map(|(_, entry)| entry)),
                Err(fault) => return hand_over(&name, fault.into()),
            };
            // After a refusal, these would only repeat it.
            if held.iter().all(|(_, entry)| entry.event.is_ok()) {
                warnings
                    .iter()
                    .for_each(|warning| tracing::warn!("{name:?}: {warning}"));
            }
            (instructions.into_iter()).try_for_each(|entry| hand_over(&name, entry))?;
        }
        (held.into_iter()).try_for_each(|(name, entry)| hand_over(name, entry))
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
    if let Event::Instruction(instruction)
    | Event::Completed(Completed {
        instruction: Some(instruction),
        ..
    }) = &mut event.event
        && instruction.trade_unit.is_none()
    {
        Arc::make_mut(instruction).trade_unit = trade_unit;
    }
    event
}

fn open(path: &Path) -> Result<Box<dyn BufRead>, Usage> {
    if is_standard_input(path) {
        return Ok(Box::new(io::stdin().lock()));
    }
    let file = File::open(path).map_err(|error| cannot_open(path, error))?;
    Ok(Box::new(BufReader::with_capacity(1 << 16, file)))
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

fn cannot_open(path: &Path, error: io::Error) -> Usage {
    Usage(format!("cannot open {path:?}: {error}"))
}
