//! Cuts text into records: JSON objects wherever their lines break, and FIX messages.
//!
//! A broken record ends where the next one plainly starts, so it takes no good one with it.

use std::collections::VecDeque;
use std::mem;

use memchr::memmem;

use crate::input::fix;
use crate::input::json::{self, Scan};
use crate::input::text::BYTE_ORDER_MARK;
use crate::model::limits;

/// The most lines that a FIX message spans. Only free text has line breaks.
const FIX_LINES: u64 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordKind {
    Json,
    Fix,
    /// Text that is neither.
    Other,
    /// Past the limit of a record. Its bytes are not kept.
    Oversized,
    /// The file ends inside an array.
    UnclosedArray,
}

pub struct RawRecord {
    pub line: u64,
    pub kind: RecordKind,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
enum State {
    #[default]
    Between,
    Json {
        scan: Scan,
        indent: usize,
    },
    Fix,
    Other,
}

#[derive(Default)]
pub struct Splitter {
    pub records: VecDeque<RawRecord>,
    state: State,
    /// The record at hand, and the line on which it starts.
    held: Vec<u8>,
    held_line: u64,
    oversized: bool,
    line: u64,
    indent: usize,
    mid_line: bool,
    in_array: bool,
}

impl Splitter {
    /// Takes a line, or a piece of a very long one.
    pub fn feed(&mut self, mut piece: &[u8]) {
        let ends_line = piece.ends_with(b"\n");
        if !mem::replace(&mut self.mid_line, !ends_line) {
            // Files that were joined with `cat` have marks in the middle.
            piece = piece.strip_prefix(BYTE_ORDER_MARK).unwrap_or(piece);
            self.start_line(piece);
        }
        while !piece.is_empty() {
            let taken = match &mut self.state {
                State::Between => self.skip_to_record(piece),
                State::Json { scan, .. } => {
                    let end = scan.end_in(piece);
                    self.take(piece, end)
                }
                State::Fix => self.take_fix(piece),
                State::Other => {
                    let ends = |it: &u8| *it == b'\n' || (self.in_array && b",]".contains(it));
                    self.take(piece, piece.iter().position(ends))
                }
            };
            piece = &piece[taken..];
        }
    }

    pub fn finish(&mut self) {
        let was_between = matches!(self.state, State::Between);
        self.end_record();
        if self.in_array && was_between {
            self.held_line = self.line;
            self.emit(RecordKind::UnclosedArray, Vec::new());
        }
    }

    fn start_line(&mut self, line: &[u8]) {
        self.line += 1;
        let text = line.trim_ascii_start();
        self.indent = line.len() - text.len();
        let is_fix = || !text.starts_with(b"\"") && !json::is_start(text) && fix::is_in(text);
        let starts_anew = match &self.state {
            State::Between | State::Other => true,
            State::Json { scan, indent } => {
                let names_order = || {
                    [&b"\"order_id\""[..], b"\"orderId\""]
                        .iter()
                        .any(|it| memmem::find(text, it).is_some())
                };
                let is_object = text.starts_with(b"{") && (!scan.awaits_value() || names_order());
                self.indent <= *indent && (is_object || is_fix())
            }
            State::Fix => {
                self.line - self.held_line >= FIX_LINES || json::is_start(text) || is_fix()
            }
        };
        if starts_anew {
            self.end_record();
            if is_fix() {
                self.begin(State::Fix);
            } else if text.starts_with(b"[") && !opens_array(text) {
                self.begin(State::Other);
            }
        }
    }

    /// Passes over what stands between the objects of a file, and returns how much that is.
    fn skip_to_record(&mut self, piece: &[u8]) -> usize {
        // 0x1e starts a record of RFC 7464, and 0x1a ends a DOS file.
        match piece[0] {
            b' ' | b'\t' | b'\r' | b'\n' | b',' | 0x1e | 0x1a => {}
            b'[' if !self.in_array => self.in_array = true,
            b']' if self.in_array => self.in_array = false,
            b'{' => {
                let (scan, indent) = (Scan::default(), self.indent);
                self.begin(State::Json { scan, indent });
                return 0;
            }
            _ => {
                self.begin(State::Other);
                return 0;
            }
        }
        1
    }

    /// Holds `piece` up to the record's `end`, or all of it if the record goes on.
    fn take(&mut self, piece: &[u8], end: Option<usize>) -> usize {
        let taken = end.unwrap_or(piece.len());
        self.oversized |= self.held.len() + taken > limits::RECORD_BYTES;
        if !self.oversized {
            self.held.extend(&piece[..taken]);
        }
        if end.is_some() {
            self.end_record();
        }
        taken
    }

    /// A capture of a session has all its messages on one line.
    fn take_fix(&mut self, piece: &[u8]) -> usize {
        self.take(piece, None);
        let held = mem::take(&mut self.held);
        let mut messages = fix::messages(&held).peekable();
        while let Some(message) = messages.next() {
            if messages.peek().is_some() {
                self.emit(RecordKind::Fix, message.into());
            } else {
                self.held = message.into();
            }
        }
        if piece.ends_with(b"\n") && (self.oversized || fix::is_whole(&self.held)) {
            self.end_record();
        }
        piece.len()
    }

    fn begin(&mut self, state: State) {
        (self.state, self.held_line) = (state, self.line);
    }

    fn end_record(&mut self) {
        let bytes = mem::take(&mut self.held);
        match mem::take(&mut self.state) {
            State::Between => {}
            _ if mem::take(&mut self.oversized) => self.emit(RecordKind::Oversized, Vec::new()),
            State::Json { .. } => self.emit(RecordKind::Json, bytes),
            State::Fix => self.emit(RecordKind::Fix, bytes),
            State::Other => self.emit(RecordKind::Other, bytes),
        }
    }

    fn emit(&mut self, kind: RecordKind, bytes: Vec<u8>) {
        let line = self.held_line;
        self.records.push_back(RawRecord { line, kind, bytes });
    }
}

/// Tells the start of an array of events from a log's `[INFO]`.
fn opens_array(line: &[u8]) -> bool {
    matches!(line[1..].trim_ascii_start(), [] | [b'{' | b']', ..])
}
