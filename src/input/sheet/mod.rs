//! Fills and accounts in CSV, as spreadsheets and brokers save it.
//!
//! An ordinary file gives the same events as a clean one. What could be read in two ways is
//! refused with its line, and takes its whole order with it: the rest would allocate wrongly.

mod accounts;
mod columns;
mod dates;
mod encoding;
mod fills;
mod grid;
mod numbers;
mod rows;
mod totals;

use encoding_rs::Encoding;

pub use accounts::Accounts;
pub use columns::NamedColumn;
pub use dates::DateOrder;
pub use encoding::named as named_encoding;
pub use fills::read_fills;
pub use numbers::DecimalMark;

use super::FileRecord;
use crate::model::{OrderKey, Reason, Rejection};

/// Settles what a sheet may leave in doubt.
#[derive(Clone, Debug, Default)]
pub struct SheetOptions {
    pub columns: Vec<NamedColumn>,
    pub decimal_mark: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub encoding: Option<&'static Encoding>,
}

/// Why a line, and with it an order or the whole sheet, is refused.
#[derive(Clone, Debug)]
pub struct SheetError {
    pub line: u64,
    pub rejection: Rejection,
}

impl SheetError {
    fn new(line: u64, reason: Reason, detail: impl std::fmt::Display) -> Self {
        let rejection = reason.because(format!("line {line}: {detail}"));
        Self { line, rejection }
    }

    fn invalid(line: u64, detail: impl std::fmt::Display) -> Self {
        Self::new(line, Reason::Invalid, detail)
    }

    fn of(self, key: &OrderKey) -> Self {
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
            instrument: None,
        }
    }
}

/// What a sheet came to, and what its reader should be told about how it was read.
pub struct Reading<T> {
    pub content: T,
    pub warnings: Vec<String>,
    /// The headers that `--column` named and this sheet has.
    pub named_columns: Vec<String>,
}

impl SheetOptions {
    /// The headers that `--column` names.
    pub fn named_headers(&self) -> impl Iterator<Item = &str> {
        (self.columns.iter().map(|column| column.header.as_str())).filter(|it| !it.is_empty())
    }
}
