//! The events in a file or a pipe, read as they come.

mod split;

use std::io::{self, BufRead, Read};

use super::decoder::oversized;
use super::validate::quote;
use super::{Decoder, InputFormat, fix, json, protobuf, text};
use crate::model::{Reason, Rejection, TradeEvent, limits};
use split::{RawRecord, RecordKind, Splitter};

/// A longer line is taken in pieces, so that a huge array on one line needs no more memory.
const PIECE_BYTES: u64 = 1 << 20;

/// What one record of a file came to.
#[derive(Debug)]
pub struct FileRecord {
    /// Where it starts. Protobuf has no lines, so there it is the record's number.
    pub line: u64,
    /// `None` is counted and skipped.
    pub event: Result<Option<TradeEvent>, Rejection>,
}

pub struct EventFile<'a> {
    source: Box<dyn BufRead + 'a>,
    decoder: &'a Decoder,
    content: Content,
    splitter: Splitter,
    piece: Vec<u8>,
    unknown_fields: json::UnknownFieldLog,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Text,
    /// Text in which an engine's own remarks stand between the messages.
    FixLog,
    /// One message, or a run of them with a length before each. It counts those read.
    Protobuf(u64),
    Ended,
}

impl<'a> EventFile<'a> {
    pub fn open(mut source: impl BufRead + 'a, decoder: &'a Decoder) -> io::Result<Self> {
        if let Some(kind) = text::foreign_kind(source.fill_buf()?) {
            return Err(io::Error::other(format!("it {kind}")));
        }
        let mut source = text::as_utf8(source)?;
        let start = source.fill_buf()?;
        let is_log = |line| !json::is_start(line) && fix::is_in(line);
        let content = match decoder.format() {
            InputFormat::Protobuf => Content::Protobuf(0),
            InputFormat::Fix => Content::FixLog,
            InputFormat::Json => Content::Text,
            InputFormat::Auto if json::is_start(start) && !protobuf::is_start(start) => {
                Content::Text
            }
            InputFormat::Auto if start.split(|it| *it == b'\n').any(is_log) => Content::FixLog,
            InputFormat::Auto if protobuf::is_start(start) => Content::Protobuf(0),
            InputFormat::Auto => Content::Text,
        };
        Ok(Self {
            source,
            decoder,
            content,
            splitter: Splitter::default(),
            piece: Vec::new(),
            unknown_fields: Default::default(),
        })
    }

    fn next_text(&mut self) -> io::Result<Option<FileRecord>> {
        let mut ended = false;
        while self.splitter.records.is_empty() && !ended {
            self.piece.clear();
            let mut source = (&mut self.source).take(PIECE_BYTES);
            ended = source.read_until(b'\n', &mut self.piece)? == 0;
            if ended {
                self.splitter.finish();
            } else {
                self.splitter.feed(&self.piece);
            }
        }
        let entry = (self.splitter.records.pop_front()).map(|record| self.read(&record));
        if ended {
            self.content = Content::Ended;
        }
        Ok(entry)
    }

    fn read(&mut self, RawRecord { line, kind, bytes }: &RawRecord) -> FileRecord {
        let event = match kind {
            RecordKind::Json => {
                let mut ignored = Vec::new();
                let event = self
                    .decoder
                    .decode_as(InputFormat::Json, bytes, &mut ignored);
                ignored.iter().for_each(|it| self.unknown_fields.note(it));
                event
            }
            RecordKind::Fix => {
                self.content = Content::FixLog;
                self.decoder
                    .decode_as(InputFormat::Fix, bytes, &mut Vec::new())
            }
            RecordKind::Other if self.content == Content::FixLog && !fix::is_fragment(bytes) => {
                Ok(None)
            }
            RecordKind::Other => Err(Reason::Malformed.because(format!(
                "{} is neither a JSON object nor a whole FIX message; correct or remove it",
                quote(String::from_utf8_lossy(bytes).trim_end())
            ))),
            RecordKind::Oversized => Err(oversized()),
            RecordKind::UnclosedArray => Err(Reason::Malformed
                .because("the file ends before its array does; get the rest of the file")),
        };
        FileRecord { line: *line, event }
    }

    fn next_protobuf(&mut self, count: u64) -> io::Result<Option<FileRecord>> {
        let start = self.source.fill_buf()?;
        if start.is_empty() {
            return Ok(None);
        }
        let is_lone = count == 0 && !protobuf::is_delimited(start);
        let length = if is_lone { None } else { self.read_length()? };
        let length = length.filter(|length| *length <= limits::RECORD_BYTES);
        let most = length.unwrap_or(limits::RECORD_BYTES + 1);
        self.piece.clear();
        let read = (&mut self.source)
            .take(most as u64)
            .read_to_end(&mut self.piece)?;
        let is_whole = length == Some(read);
        self.content = if is_whole {
            Content::Protobuf(count + 1)
        } else {
            Content::Ended
        };
        let event = if is_lone || is_whole {
            match self.decoder.plain_fill(&self.piece) {
                Some(fill) => Ok(Some(fill)),
                None => {
                    (self.decoder).decode_as(InputFormat::Protobuf, &self.piece, &mut Vec::new())
                }
            }
        } else {
            Err(Reason::Malformed.because(
                "the record's length is past the end of the file or the limit of a record, so the rest cannot be read; write the file again",
            ))
        };
        Ok(Some(FileRecord {
            line: count + 1,
            event,
        }))
    }

    fn read_length(&mut self) -> io::Result<Option<usize>> {
        let mut varint = Vec::new();
        for byte in (&mut self.source).bytes().take(10) {
            varint.push(byte?);
            if varint.last() < Some(&0x80) {
                break;
            }
        }
        Ok(prost::decode_length_delimiter(&varint[..]).ok())
    }
}

impl Iterator for EventFile<'_> {
    type Item = io::Result<FileRecord>;

    fn next(&mut self) -> Option<Self::Item> {
        match self.content {
            Content::Text | Content::FixLog => self.next_text().transpose(),
            Content::Protobuf(count) => self.next_protobuf(count).transpose(),
            Content::Ended => None,
        }
    }
}
