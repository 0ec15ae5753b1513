//! The sheets of fills, accounts and schemes that `allocate` and `send` read.

mod flags;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ArgGroup;

use super::{Settings, Usage};
use crate::book::{Book, Rules};
use crate::input::FileRecord;
use crate::input::sheet::{Accounts, Report, SheetError, SheetOptions, read_fills, read_schemes};
use crate::model::{OrderStatus, TradeEvent};
use flags::SheetFlags;

#[derive(clap::Args)]
#[command(group = ArgGroup::new("sheets").multiple(true))]
pub struct SheetArguments {
    /// The fills of finished orders, as CSV or .xlsx
    #[arg(long, value_name = "SHEET", group = "sheets")]
    fills: Option<PathBuf>,

    /// Accounts with quantities or weights, for the orders that would otherwise have none
    #[arg(long, value_name = "SHEET", group = "sheets")]
    accounts: Option<PathBuf>,

    /// Standing lists of accounts, each under the name of a block account
    #[arg(long, value_name = "SHEET", group = "sheets")]
    schemes: Option<PathBuf>,

    #[command(flatten)]
    flags: SheetFlags,
}

/// A record, with the name of its file.
pub type Named = (Arc<str>, FileRecord);

/// The sheets, once they have been read.
pub struct Sheets {
    fills: Option<SheetFile<Vec<FileRecord>>>,
    accounts: Option<SheetFile<Accounts>>,
    schemes: Option<SheetFile<Vec<FileRecord>>>,
    rules: Arc<Rules>,
}

struct SheetFile<T> {
    name: Arc<str>,
    content: Result<T, SheetError>,
    has_made_up_ids: bool,
}

impl SheetArguments {
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.fills.iter().chain(&self.accounts).chain(&self.schemes)
    }

    /// Reads the sheets, and says how. `has_files` is whether other files may give instructions.
    pub fn read(
        &self,
        settings: &Settings,
        has_files: bool,
        bytes_of: fn(&Path) -> Result<Vec<u8>, Usage>,
    ) -> Result<Sheets, Usage> {
        let options = self
            .flags
            .options(self.schemes.is_some(), &settings.allocation);
        let mut reader = Reader {
            options: &options,
            bytes_of,
            unmet: options.named_headers().collect(),
        };
        let version = format!("sheet-{}", jiff::Timestamp::now());
        let sheets = Sheets {
            fills: reader.read(self.fills.as_deref(), read_fills)?,
            accounts: reader.read(self.accounts.as_deref(), Accounts::read)?,
            schemes: reader.read(self.schemes.as_deref(), |bytes, options, report| {
                read_schemes(bytes, options, &version, report)
            })?,
            rules: settings.rules(),
        };
        if let Some(header) = reader.unmet.first() {
            return Err(Usage(format!(
                "--column names {header:?}, but no sheet with that field has such a header"
            )));
        }
        if !has_files
            && self.accounts.is_none()
            && self.schemes.is_none()
            && !sheets.names_block_accounts()
        {
            return Err(Usage("--fills needs --accounts, --schemes, a column of block accounts, or a FILE with the instructions".into()));
        }
        Ok(sheets)
    }
}

struct Reader<'a> {
    options: &'a SheetOptions,
    bytes_of: fn(&Path) -> Result<Vec<u8>, Usage>,
    /// The headers of `--column` that no sheet has had so far.
    unmet: Vec<&'a str>,
}

impl Reader<'_> {
    fn read<T>(
        &mut self,
        path: Option<&Path>,
        read: impl Fn(&[u8], &SheetOptions, &mut Report) -> Result<T, SheetError>,
    ) -> Result<Option<SheetFile<T>>, Usage> {
        let Some(path) = path else { return Ok(None) };
        let mut report = Report::default();
        let content = read(&(self.bytes_of)(path)?, self.options, &mut report);
        // A sheet that is refused has the more telling message.
        self.unmet.retain(|header| {
            content.is_ok() && !report.named_columns.iter().any(|it| it == header)
        });
        report
            .notes
            .iter()
            .for_each(|note| tracing::info!("{path:?}: {note}"));
        report
            .warnings()
            .for_each(|warning| tracing::warn!("{path:?}: {warning}"));
        Ok(Some(SheetFile {
            name: path.display().to_string().into(),
            content,
            has_made_up_ids: report.has_made_up_ids,
        }))
    }
}

impl SheetFile<Vec<FileRecord>> {
    fn into_records(self) -> impl Iterator<Item = Named> {
        let records = self.content.unwrap_or_else(|fault| vec![fault.into()]);
        records
            .into_iter()
            .map(move |record| (self.name.clone(), record))
    }
}

impl Sheets {
    /// Only the end of the files shows which orders lack accounts, so their records wait for that.
    pub fn needs_all_records(&self) -> bool {
        self.accounts.is_some()
    }

    /// Whether the fills have no order ids of their own.
    pub fn has_made_up_ids(&self) -> bool {
        self.fills.as_ref().is_some_and(|it| it.has_made_up_ids)
    }

    /// The schemes, which go before any other record.
    pub fn take_schemes(&mut self) -> impl Iterator<Item = Named> + use<> {
        self.schemes
            .take()
            .into_iter()
            .flat_map(SheetFile::into_records)
    }

    /// The records that have waited, with the sheet's fills and the instructions that they all need.
    pub fn complete(self, mut records: Vec<Named>) -> Vec<Named> {
        records.extend(self.fills.into_iter().flat_map(SheetFile::into_records));
        let Some(SheetFile { name, content, .. }) = self.accounts else {
            return records;
        };
        let orders = without_accounts(&self.rules, &records);
        let statuses: Vec<_> = orders.iter().map(|(status, _)| status).collect();
        let instructed = content.and_then(|it| it.instruct(&statuses));
        let (instructions, warnings) = match instructed {
            Ok(instructed) => instructed,
            Err(fault) => return vec![(name, fault.into())],
        };
        // After a refusal, these would only repeat it.
        if records.iter().all(|(_, record)| record.event.is_ok()) {
            warnings
                .iter()
                .for_each(|warning| tracing::warn!("{name:?}: {warning}"));
        }
        // An instruction that came before a withdrawal would be withdrawn too.
        let (mut first, mut last) = (Vec::new(), Vec::new());
        for (instruction, (_, is_withdrawn)) in instructions.into_iter().zip(&orders) {
            let place = if *is_withdrawn { &mut last } else { &mut first };
            place.extend(instruction.map(|record| (name.clone(), record)));
        }
        first.into_iter().chain(records).chain(last).collect()
    }

    fn names_block_accounts(&self) -> bool {
        let records = self.fills.iter().flat_map(|it| it.content.iter().flatten());
        let mut details = records
            .filter_map(event)
            .filter_map(|it| it.details.as_ref());
        details.any(|it| !it.block_account.is_empty())
    }
}

fn event(record: &FileRecord) -> Option<&TradeEvent> {
    record.event.as_ref().ok()?.as_ref()
}

/// Tries the records on a book, which alone knows where aliases, blocks and schemes lead.
fn without_accounts(rules: &Arc<Rules>, records: &[Named]) -> Vec<(OrderStatus, bool)> {
    let mut book = Book::new(rules.clone());
    for event in records.iter().filter_map(|(_, record)| event(record)) {
        // What it refuses here is refused again, and reported, when it is handed over.
        book.apply(event, 0).ok();
        book.take_outputs().for_each(drop);
        book.take_changes().for_each(drop);
    }
    book.without_accounts().collect()
}
