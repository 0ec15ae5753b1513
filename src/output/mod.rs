//! Messages to bytes: protobuf and records for Kafka, and JSON, CSV and tables for people.

mod csv;
mod dead_letter;
pub mod direct;
pub mod events;
mod json;
pub mod messages;
mod origin;
mod parts;
mod printer;
mod record;
mod table;
mod visible;

pub use dead_letter::{DeadLetter, DeadLetterReader};
pub use events::event_message;
pub use messages::{allocation_message, exception_message};
pub use origin::Origin;
pub use parts::{Encoded, OutputSettings};
pub use printer::{OutputFormat, Printer};
pub use record::{Headers, Record, header};
pub use visible::visible;
