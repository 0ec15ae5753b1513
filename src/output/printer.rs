//! Allocations, exceptions and dead letters as text, for people and for programs.
//!
//! Everything is printed from the schema's messages, so that what `allocate` works out and what
//! `tail` reads back look the same.

use std::io::{self, Write};

use super::{Origin, csv, json, table};
use crate::model::Rejection;
use crate::schema::pb;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    Table,
    Json,
    Csv,
}

/// Prints each message with one write to its writer.
pub struct Printer<W> {
    format: OutputFormat,
    writer: W,
    text: String,
}

impl<W: Write> Printer<W> {
    pub fn new(format: OutputFormat, writer: W) -> Self {
        let mut text = String::new();
        if format == OutputFormat::Csv {
            csv::header(&mut text);
        }
        Self {
            format,
            writer,
            text,
        }
    }

    pub fn allocation(&mut self, allocation: &pb::Allocation) -> io::Result<()> {
        match self.format {
            OutputFormat::Table => table::allocation(&mut self.text, allocation),
            OutputFormat::Json => json::allocation(&mut self.text, allocation),
            OutputFormat::Csv => csv::allocation(&mut self.text, allocation),
        }
        self.write()
    }

    pub fn exception(&mut self, exception: &pb::OrderException) -> io::Result<()> {
        match self.format {
            OutputFormat::Table => table::exception(&mut self.text, exception),
            OutputFormat::Json => json::exception(&mut self.text, exception),
            OutputFormat::Csv => csv::exception(&mut self.text, exception),
        }
        self.write()
    }

    pub fn dead_letter(&mut self, rejection: &Rejection, origin: Origin) -> io::Result<()> {
        match self.format {
            OutputFormat::Table => table::dead_letter(&mut self.text, rejection, origin),
            OutputFormat::Json => json::dead_letter(&mut self.text, rejection, origin),
            OutputFormat::Csv => csv::dead_letter(&mut self.text, rejection, origin),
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
