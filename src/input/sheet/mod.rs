//! Fills, accounts and schemes in CSV or `.xlsx`, as spreadsheets and brokers save them.
//!
//! An ordinary file gives the same events as a clean one. What could be read in two ways is
//! refused with its line, and takes its whole order with it: the rest would allocate wrongly.
//!
//! `grid` finds the table and `rows` reads its cells. [`read_fills`] lists the steps from there.

mod accounts;
mod amounts;
mod charge_sign;
mod charges;
mod columns;
mod dates;
mod delimited;
mod descriptions;
mod encoding;
mod field;
mod figures;
mod fills;
mod grid;
mod headings;
mod hints;
mod inference;
mod labels;
mod lookalikes;
mod meanings;
mod mixing;
mod numbers;
mod options;
mod orders;
mod pools;
mod report;
mod rivals;
mod row;
mod rows;
mod schemes;
mod shares;
mod spelling;
mod summaries;
mod tables;
mod totals;
mod trades;
mod unexplained;
mod workbook;

pub use accounts::Accounts;
pub use dates::DateOrder;
pub use encoding::named as named_encoding;
pub use fills::read_fills;
pub use numbers::DecimalMark;
pub use options::{ChargeSign, NamedColumn, NamedWord, RowFilter, SheetOptions};
pub use report::{Report, SheetError};
pub use schemes::read_schemes;
