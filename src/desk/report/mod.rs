//! How each account has fared over a period, against the blocks that it was part of.
//!
//! docs/report.md has the method. Money is exact. Floats serve only the statistics and the plots.

mod chance;
mod instructions;
mod page;
mod printed;
mod sheet;
mod sources;
mod tally;
#[cfg(test)]
mod tests;

pub use page::html;
pub use printed::{is_printed, read_printed};
pub use sheet::{CSV_START, csv};
pub use sources::Collector;
pub use tally::Report;
