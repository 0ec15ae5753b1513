//! Messages to bytes: protobuf and records for Kafka, and JSON, CSV, tables and FIX.

mod csv;
mod csv_accounts;
mod dead_letter;
pub mod direct;
pub mod events;
mod fix;
mod json;
pub mod messages;
mod origin;
mod parts;
mod printer;
pub mod reading;
mod record;
mod table;
mod table_money;
mod typeset;
mod visible;

pub use csv::row as csv_row;
pub use dead_letter::{DeadLetter, DeadLetterReader};
pub use events::event_message;
pub use fix::{FixOutputSettings, Occasion};
pub use messages::{allocation_message, exception_message};
pub use origin::Origin;
pub use parts::{Encoded, OutputSettings, PartJoiner};
pub use printer::{OutputFormat, Printer};
pub use record::{Headers, Record, header};
pub use visible::visible;
