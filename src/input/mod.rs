//! Bytes to events: protobuf, JSON, FIX, sheets and mappings.
//!
//! Every reader makes a [`pb::TradeEvent`], and [`validate`] alone turns that into the model's, so
//! all formats obey the same rules.

mod decoder;
mod file;
mod fix;
mod framing;
mod json;
pub mod mapping;
mod plain_fill;
mod protobuf;
pub mod sheet;
pub mod source;
mod text;
pub mod validate;
pub mod zone;

pub use decoder::{Decoder, InputFormat, InputSettings};
pub use file::{EventFile, FileRecord};
pub use framing::unframe;
pub use json::{UnknownFieldLog, UnknownFields};
pub use plain_fill::keyless_fill;
pub use text::as_utf8;
pub use validate::{order_key, validate};

use crate::schema::pb;
