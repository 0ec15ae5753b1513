//! The intake: reads the platform's own topics, and writes their events to the input topic.
//!
//! Each source has a consumer group of its own, and in each process a [`lane`]: one thread that maps
//! the partitions which the group gives it. Events, dead letters and offsets commit together.

mod backlog;
mod batch;
mod close;
mod daily;
mod job;
mod lane;
mod member;
mod offsets;
mod origin;
mod registry;
mod remap;
mod router;
mod running;
mod session;
mod settings;

pub use close::{CloseSettings, close_day};
pub use job::Intake;
pub use offsets::SourceOffsets;
pub use registry::{RegistryClient, RegistrySettings};
pub use remap::{Remapped, Remapper};
pub use running::{prepare, run};
pub use settings::{IntakeSettings, SourcesSettings};
