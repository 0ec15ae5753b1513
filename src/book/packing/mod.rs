//! Facts in few bytes, since a book keeps them for its whole retention.

mod events;
mod fills;
mod log;
mod numbers;
mod uuid;

pub use fills::{Fills, PackedFills, PackedRun};
pub use log::{Arrival, EventLog, FIRST_ARRIVAL, Place, Repeat};
#[cfg(test)]
pub use numbers::DeltaBase;
pub use numbers::{Packer, Unpacker};
