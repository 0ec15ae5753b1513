//! Finding the schema of each binary record.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use prost_reflect::{FileDescriptor, MessageDescriptor};

use super::avro::AvroSchema;
use super::registry::{Framed, RegisteredSchema, Registry, SchemaId, Unavailable};
use super::settings::SourceFormat;
use super::{proto_record, proto_schema};
use crate::input::mapping::{Envelope, Value};
use crate::input::unframe;
use crate::model::{Reason, Rejection};

/// Why a record gives no events.
#[derive(Debug, thiserror::Error)]
pub enum Unread {
    #[error(transparent)]
    Rejected(#[from] Rejection),
    /// The record is to be tried again.
    #[error(transparent)]
    Waiting(#[from] Unavailable),
}

/// Reads one kind of record.
#[derive(Clone)]
pub enum Schema {
    Avro(Arc<AvroSchema>),
    Protobuf(MessageDescriptor),
}

impl Schema {
    pub fn read(&self, bytes: &[u8]) -> Result<Value, Rejection> {
        match self {
            Self::Avro(schema) => schema.read(bytes),
            Self::Protobuf(schema) => proto_record::read(schema, bytes),
        }
    }
}

pub enum Schemas {
    FromFile(Schema),
    Registered(Registered),
}

pub struct Registered {
    registry: Arc<dyn Registry>,
    format: SourceFormat,
    /// An id never changes its meaning.
    known: Mutex<HashMap<SchemaId, Result<Parsed, Rejection>>>,
}

#[derive(Clone)]
enum Parsed {
    Avro(Arc<AvroSchema>),
    Protobuf(FileDescriptor),
}

impl Schemas {
    pub fn registered(registry: Arc<dyn Registry>, format: SourceFormat) -> Self {
        Self::Registered(Registered {
            registry,
            format,
            known: Mutex::default(),
        })
    }

    /// A record's schema, and its bytes without their frame.
    pub fn find<'a>(
        &self,
        value: &'a [u8],
        envelope: &Envelope<'a>,
    ) -> Result<(Schema, &'a [u8]), Unread> {
        let registered = match self {
            // Bare Avro can start as a frame does, and bare protobuf cannot.
            Self::FromFile(schema @ Schema::Avro(_)) => return Ok((schema.clone(), value)),
            Self::FromFile(schema) => return Ok((schema.clone(), unframe(value)?)),
            Self::Registered(registered) => registered,
        };
        let Framed { id, indexes, body } =
            Framed::read(value, envelope, registered.format == SourceFormat::Protobuf)?;
        let schema = match registered.get(id)? {
            Parsed::Avro(schema) => Schema::Avro(schema),
            Parsed::Protobuf(file) => {
                Schema::Protobuf(proto_schema::message_at(&file, &indexes).ok_or_else(|| {
                    Reason::Malformed.because(format!(
                        "schema {id} has no message at the record's indexes"
                    ))
                })?)
            }
        };
        Ok((schema, body))
    }
}

impl Registered {
    fn get(&self, id: SchemaId) -> Result<Parsed, Unread> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(parsed) = known.get(&id) {
            return Ok(parsed.clone()?);
        }
        let schema = self.registry.schema(id)?.ok_or_else(|| {
            Reason::Malformed.because(format!(
                "the registry has no schema {id}; see that schema_registry.url is the producer's"
            ))
        })?;
        let parsed = (self.parse(schema)).map_err(|cause| {
            Reason::Malformed.because(format!("schema {id} cannot be used: {cause}"))
        });
        Ok(known.entry(id).or_insert(parsed).clone()?)
    }

    fn parse(&self, schema: RegisteredSchema) -> Result<Parsed, Box<dyn std::error::Error>> {
        Ok(match (self.format, &*schema.kind) {
            (SourceFormat::Avro, "AVRO") => {
                Parsed::Avro(AvroSchema::parse(&schema.text, &schema.references)?.into())
            }
            (SourceFormat::Protobuf, "PROTOBUF") => {
                Parsed::Protobuf(proto_schema::from_registry(schema)?)
            }
            (_, kind) => {
                return Err(format!(
                    "it is of the type {kind:.20}, which is not the source's format"
                )
                .into());
            }
        })
    }
}
