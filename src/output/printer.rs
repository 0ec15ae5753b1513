//! Allocations, exceptions and dead letters as text, for people and for programs.
//!
//! Everything is printed from the schema's messages, so that what `allocate` works out and what
//! `tail` reads back look the same.

use std::io::{self, Write};

use super::{
    Occasion, Origin, OutputSettings, PartJoiner, csv, csv_accounts, json, table, visible,
};
use crate::model::Rejection;
use crate::schema::pb;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    Table,
    Json,
    Csv,
    CsvAccounts,
    /// It has no form for exceptions and dead letters, which are logged.
    Fix,
}

/// An exception that is longer goes out in several writes.
const LONG_BYTES: usize = 1 << 20;

/// Prints each message with one write to its writer.
pub struct Printer<W> {
    format: OutputFormat,
    settings: OutputSettings,
    parts: PartJoiner,
    writer: W,
    text: String,
}

impl<W: Write> Printer<W> {
    pub fn new(format: OutputFormat, writer: W) -> Self {
        let mut text = String::new();
        match format {
            OutputFormat::Csv => csv::header(&mut text),
            OutputFormat::CsvAccounts => csv_accounts::header(&mut text),
            OutputFormat::Table | OutputFormat::Json | OutputFormat::Fix => {}
        }
        Self {
            format,
            settings: OutputSettings::default(),
            parts: PartJoiner::default(),
            writer,
            text,
        }
    }

    /// Writes FIX as a worker with these settings would.
    #[must_use]
    pub fn with_settings(self, settings: &OutputSettings) -> Self {
        Self {
            settings: settings.clone(),
            ..self
        }
    }

    /// Prints an allocation, or a part of one.
    ///
    /// The error is `InvalidData` where the format needs numbers or earlier parts that are not there.
    pub fn allocation(
        &mut self,
        allocation: &pb::Allocation,
        occasion: Occasion,
    ) -> io::Result<()> {
        match self.format {
            OutputFormat::Table => table::allocation(&mut self.text, allocation),
            OutputFormat::Json => json::allocation(&mut self.text, allocation),
            OutputFormat::Csv => csv::allocation(&mut self.text, allocation),
            OutputFormat::CsvAccounts | OutputFormat::Fix => {
                let whole = self.parts.join(allocation.clone());
                if allocation.part >= allocation.parts {
                    let printed = whole.and_then(|whole| self.whole_allocation(&whole, occasion));
                    printed.ok_or(io::ErrorKind::InvalidData)?;
                }
            }
        }
        self.write()
    }

    fn whole_allocation(&mut self, whole: &pb::Allocation, occasion: Occasion) -> Option<()> {
        if self.format == OutputFormat::CsvAccounts {
            return csv_accounts::allocation(&mut self.text, whole);
        }
        let messages = self
            .settings
            .fix
            .messages(whole, occasion, self.settings.value_bytes())?;
        self.text.extend(messages.iter().flat_map(|it| [it, "\n"]));
        Some(())
    }

    pub fn exception(&mut self, exception: &pb::OrderException) -> io::Result<()> {
        let mut outline = exception.clone();
        let events = std::mem::take(&mut outline.events);
        self.exception_with(&outline, events.into_iter())
    }

    /// The same for one whose `events` come apart from it, since they may be a million.
    pub fn exception_with(
        &mut self,
        exception: &pb::OrderException,
        events: impl Iterator<Item = pb::TradeEvent>,
    ) -> io::Result<()> {
        let out = &mut self.text;
        match self.format {
            OutputFormat::Table => table::exception(out, exception),
            OutputFormat::Json => {
                let (before, after) = json::around_events(exception);
                out.push_str(&before);
                for (at, event) in events.enumerate() {
                    self.text.push_str(if at > 0 { "," } else { "" });
                    json::event(&mut self.text, &event);
                    if self.text.len() > LONG_BYTES {
                        self.write()?;
                    }
                }
                self.text.push_str(&after);
            }
            OutputFormat::Csv => csv::exception(out, csv::COLUMNS.len(), exception),
            OutputFormat::CsvAccounts => csv::exception(out, csv_accounts::WIDTH, exception),
            OutputFormat::Fix => {
                let (reason, detail) =
                    (exception.reason().as_str_name(), visible(&exception.detail));
                tracing::error!("exception {reason}: {detail}");
            }
        }
        self.write()
    }

    pub fn dead_letter(&mut self, rejection: &Rejection, origin: Origin) -> io::Result<()> {
        let out = &mut self.text;
        match self.format {
            OutputFormat::Table => table::dead_letter(out, rejection, origin),
            OutputFormat::Json => json::dead_letter(out, rejection, origin),
            OutputFormat::Csv => csv::dead_letter(out, csv::COLUMNS.len(), rejection, origin),
            OutputFormat::CsvAccounts => {
                csv::dead_letter(out, csv_accounts::WIDTH, rejection, origin)
            }
            OutputFormat::Fix => {
                tracing::error!("{}", visible(&format!("{origin}: dead letter {rejection}")))
            }
        }
        self.write()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.write()?;
        self.writer.flush()
    }

    fn write(&mut self) -> io::Result<()> {
        let written = self.writer.write_all(self.text.as_bytes());
        self.text.clear();
        written
    }
}
