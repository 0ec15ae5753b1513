//! What the reader of a sheet is told: how it was read, and why a line is refused.

use std::fmt::Display;

use super::spelling::rows;
use crate::input::FileRecord;
use crate::model::{OrderKey, Reason, Rejection};

/// More reasons for leaving rows out than this are counted together.
const REASONS: usize = 20;

/// Why a line, and with it an order or the whole sheet, is refused.
#[derive(Clone, Debug)]
pub struct SheetError {
    pub line: u64,
    pub rejection: Rejection,
}

impl SheetError {
    pub(super) fn new(line: u64, reason: Reason, detail: impl Display) -> Self {
        let rejection = reason.because(format!("line {line}: {detail}"));
        Self { line, rejection }
    }

    pub(super) fn invalid(line: u64, detail: impl Display) -> Self {
        Self::new(line, Reason::Invalid, detail)
    }

    pub(super) fn malformed(line: u64, detail: impl Display) -> Self {
        Self::new(line, Reason::Malformed, detail)
    }

    pub(super) fn of(self, key: &OrderKey) -> Self {
        Self {
            rejection: self.rejection.of(key),
            ..self
        }
    }
}

impl From<SheetError> for FileRecord {
    fn from(fault: SheetError) -> Self {
        Self {
            line: fault.line,
            event: Err(fault.rejection),
        }
    }
}

/// How a sheet was read, as far as it was.
#[derive(Default)]
pub struct Report {
    /// Which column was taken for what, and the like.
    pub notes: Vec<String>,
    pub(super) warnings: Vec<String>,
    /// The headers that `--column` named and this sheet has.
    pub named_columns: Vec<String>,
    /// No column gives order ids.
    pub has_made_up_ids: bool,
    left_out: Vec<LeftOut>,
}

struct LeftOut {
    why: String,
    first_line: u64,
    count: usize,
}

impl Report {
    /// What was guessed, and which rows were left out.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        (self.warnings.iter().cloned()).chain(self.omissions().map(|it| format!("left out {it}")))
    }

    /// Counts a row. `why` goes on from "2 rows".
    pub(super) fn leave_out(&mut self, line: u64, why: &str) {
        let is_known = self.left_out.iter().any(|it| it.why == why);
        let why = match is_known || self.left_out.len() < REASONS {
            true => why,
            false => "of yet other kinds",
        };
        match self.left_out.iter_mut().find(|it| it.why == why) {
            Some(known) => known.count += 1,
            None => self.left_out.push(LeftOut {
                why: why.into(),
                first_line: line,
                count: 1,
            }),
        }
    }

    pub(super) fn omissions(&self) -> impl Iterator<Item = String> {
        self.left_out.iter().map(|it| {
            let from = if it.count == 1 { "on" } else { "from" };
            format!(
                "{} {} ({from} line {})",
                rows(it.count),
                it.why,
                it.first_line
            )
        })
    }
}
