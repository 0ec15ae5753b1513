//! Allocates the fills of a block trade to accounts, at average prices as equal as they can be.
//!
//! Most users want the `ealp` binary, a Kafka worker that the README describes. The library offers
//! its core: [`BlockTrade`] allocates one block, and [`solver`] solves one problem table.
#![deny(unsafe_code)]
#![warn(missing_docs)]

mod allocation;
mod block_trade;
mod book;
mod check;
mod cli;
mod desk;
mod input;
mod intake;
mod kafka;
mod model;
mod output;
mod placement;
mod recovery;
mod schema;
pub mod solver;
mod state;
mod telemetry;
#[cfg(test)]
mod tests;
mod worker;

pub use block_trade::{Account, BlockTrade, Leg};
pub use model::{Method, Rejection};

#[doc(hidden)]
pub use cli::main;
