//! A source: one of the platform's own topics, and the way from its records to events.

mod avro;
mod proto_record;
mod proto_schema;
mod reading;
mod registry;
mod sample;
mod schemas;
mod settings;
#[cfg(test)]
mod tests;

pub use reading::{Source, SourceError};
pub use registry::{RegisteredSchema, Registry, SchemaId, Unavailable};
pub use sample::read_sample;
pub use schemas::Unread;
pub use settings::{RouteBy, SourceSettings};
