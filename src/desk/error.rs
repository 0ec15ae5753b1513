//! Why the index cannot be opened, kept up or read.

use std::io;
use std::path::PathBuf;

use crate::kafka;
use crate::state::StateError;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Kafka(#[from] kafka::Error),
    #[error("the index has failed: {0}")]
    Sqlite(#[from] rusqlite::Error),
    #[error("the state of partition {0} cannot be read: {1}")]
    State(i32, #[source] StateError),
    #[error("cannot open the index {0:?}: {1}; set desk.index to a file that can be written")]
    Unwritable(PathBuf, #[source] io::Error),
    #[error("another process keeps the index {0:?}; give each desk its own desk.index")]
    Taken(PathBuf),
    #[error(
        "the index {0:?} {1}; delete it, and it is built again, or set desk.index to another file"
    )]
    Unfit(PathBuf, String),
    #[error("{0}")]
    Unknowable(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub type Result<T> = std::result::Result<T, Error>;
