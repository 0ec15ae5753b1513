//! What ealp needs of a Schema Registry, and how a record names its schema there.

use std::fmt;

use prost::encoding::decode_varint;

use crate::input::mapping::Envelope;
use crate::model::{Reason, Rejection};

/// The header in which newer serializers name the schema.
const SCHEMA_HEADER: &str = "__value_schema_id";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SchemaId {
    Number(u32),
    Guid([u8; 16]),
}

/// A schema's text, with that of all which it refers to.
pub struct RegisteredSchema {
    /// `AVRO`, `PROTOBUF` or `JSON`.
    pub kind: String,
    pub text: String,
    /// Each name and text, after those that it refers to itself.
    pub references: Vec<(String, String)>,
}

/// The registry did not answer as one. That says nothing about the record.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Unavailable(pub Box<dyn std::error::Error + Send + Sync>);

pub trait Registry: Send + Sync {
    /// `None` if the registry says that there is no such schema.
    fn schema(&self, id: SchemaId) -> Result<Option<RegisteredSchema>, Unavailable>;
}

/// A record as a registry's serializer writes it.
pub struct Framed<'a> {
    pub id: SchemaId,
    /// Which message of a protobuf schema it is: an index for each level of nesting.
    pub indexes: Vec<usize>,
    pub body: &'a [u8],
}

impl<'a> Framed<'a> {
    pub fn read(
        value: &'a [u8],
        envelope: &Envelope<'a>,
        is_protobuf: bool,
    ) -> Result<Self, Rejection> {
        let header = envelope
            .headers
            .iter()
            .rfind(|(name, _)| name == SCHEMA_HEADER);
        let header = header.and_then(|(_, bytes)| bytes.as_deref());
        let read = || {
            let (id, mut rest) = match header.unwrap_or(value).split_first()? {
                (0, rest) => (rest.split_first_chunk())
                    .map(|(id, rest)| (SchemaId::Number(u32::from_be_bytes(*id)), rest))?,
                (1, rest) => rest
                    .split_first_chunk()
                    .map(|(id, rest)| (SchemaId::Guid(*id), rest))?,
                _ => return None,
            };
            // These are zigzag varints, so twice their value.
            let mut next = || decode_varint(&mut rest).ok().map(|it| (it / 2) as usize);
            let indexes = match if is_protobuf { next()? } else { 0 } {
                0 => vec![0],
                count => (0..count).map(|_| next()).collect::<Option<_>>()?,
            };
            let body = if header.is_some() { value } else { rest };
            Some(Self { id, indexes, body })
        };
        read().ok_or_else(|| {
            Reason::Malformed.because(
                "the record names no schema of the registry; for bare records, give the source a schema_file",
            )
        })
    }
}

impl fmt::Display for SchemaId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Guid(bytes) => apache_avro::Uuid::from_bytes(*bytes).fmt(formatter),
        }
    }
}
