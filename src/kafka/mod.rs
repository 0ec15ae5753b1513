//! Clients, transactions and topics, with no trade in sight.

pub mod client;
mod cluster;
mod config;
pub mod descriptors;
pub mod error;
mod login;
mod lookup;
mod message;
mod properties;
mod provision;
mod reader;
mod secret;
mod sender;
mod settings;
mod shutdown;
mod writer;

pub use cluster::Cluster;
pub use config::Config;
pub use error::{Doing, Error, Result};
pub use message::record_time;
pub use properties::Properties;
pub use provision::{Layout, Provisioner};
pub use reader::Reader;
pub use secret::Secret;
pub use sender::Sender;
pub use settings::{KafkaSettings, Topics};
pub use shutdown::Shutdown;
pub use writer::{Commit, Writer};
