//! One record of a source, read as events.

use std::path::Path;
use std::sync::Arc;
use std::{fs, io};

use super::avro::AvroSchema;
use super::proto_schema;
use super::registry::Registry;
use super::schemas::{Schema, Schemas, Unread};
use super::settings::{SourceFormat, SourceSettings};
use crate::input::decoder::unmarked;
use crate::input::mapping::{self, Envelope, FilterError, Mapping, Value};
use crate::input::{Decoder, InputFormat, InputSettings, UnknownFields};
use crate::model::TradeEvent;

/// Why a source cannot be used. Each text goes on from `sources.NAME.`.
#[derive(Debug, thiserror::Error)]
pub enum SourceError {
    #[error("{0}: cannot read the file: {1}")]
    File(&'static str, #[source] io::Error),
    #[error("{0}: {1}")]
    Filter(&'static str, #[source] FilterError),
    #[error("schema_file: {0}")]
    Avro(#[from] apache_avro::Error),
    #[error("schema_file: {0:?}")]
    Protobuf(#[from] protox::Error),
    #[error("message: set it to one of {}", .0.join(", "))]
    NoMessage(Vec<String>),
    #[error("schema_file: set it, or schema_registry.url")]
    NoSchema,
}

pub struct Source {
    pub name: String,
    pub settings: SourceSettings,
    pub(super) reading: Reading,
}

pub(super) enum Reading {
    /// The records are FIX, or `ealp.v1` events.
    Events(Decoder),
    /// Without schemas, they are JSON.
    Mapped(Box<Mapping>, Option<Schemas>),
}

impl Source {
    pub fn new(
        name: &str,
        settings: &SourceSettings,
        input: &InputSettings,
        registry: Option<Arc<dyn Registry>>,
    ) -> Result<Self, SourceError> {
        let events = |format| {
            Reading::Events(Decoder::new(&InputSettings {
                format,
                fix: settings.fix.as_ref().unwrap_or(&input.fix).clone(),
                // Its dead letter is the only place where the intake could show one.
                unknown_fields: UnknownFields::Refuse,
            }))
        };
        let is_own = settings.has_map() || settings.schema_file.is_some();
        let reading = match settings.format {
            SourceFormat::Fix => events(InputFormat::Fix),
            SourceFormat::Json if !is_own => events(InputFormat::Json),
            SourceFormat::Protobuf if !is_own => events(InputFormat::Protobuf),
            SourceFormat::Json => Reading::Mapped(mapping(settings)?, None),
            format => {
                let schemas = match (&settings.schema_file, registry) {
                    (Some(path), _) => Schemas::FromFile(schema(path, settings)?),
                    (None, Some(registry)) => Schemas::registered(registry, format),
                    (None, None) => return Err(SourceError::NoSchema),
                };
                Reading::Mapped(mapping(settings)?, Some(schemas))
            }
        };
        Ok(Self {
            name: name.into(),
            settings: settings.clone(),
            reading,
        })
    }

    pub fn uses_registry(&self) -> bool {
        matches!(
            self.reading,
            Reading::Mapped(_, Some(Schemas::Registered(_)))
        )
    }

    /// A record without a value, such as follows a change event for a delete, is `null` to a filter.
    pub fn read(
        &self,
        value: Option<&[u8]>,
        envelope: &Envelope,
    ) -> Result<Vec<TradeEvent>, Unread> {
        Ok(match (&self.reading, value) {
            (Reading::Events(decoder), _) => {
                Vec::from_iter(decoder.decode(value.unwrap_or_default())?)
            }
            (Reading::Mapped(mapping, _), None) => {
                mapping.apply(0, envelope, || Ok(Value::Null))?
            }
            (Reading::Mapped(mapping, None), Some(value)) => {
                let text = unmarked(value);
                let text = text.as_deref().unwrap_or(value);
                mapping.apply(text.len(), envelope, || mapping::parse(text))?
            }
            (Reading::Mapped(mapping, Some(schemas)), Some(value)) => {
                let (schema, body) = schemas.find(value, envelope)?;
                mapping.apply(body.len(), envelope, || schema.read(body))?
            }
        })
    }
}

fn mapping(settings: &SourceSettings) -> Result<Box<Mapping>, SourceError> {
    let (key, code) = match &settings.map_file {
        Some(path) => ("map_file", text_of("map_file", path)?),
        None => ("map", settings.map.clone().unwrap_or(".".into())),
    };
    Mapping::new(&code)
        .map(Box::new)
        .map_err(|error| SourceError::Filter(key, error))
}

fn text_of(key: &'static str, path: &Path) -> Result<String, SourceError> {
    fs::read_to_string(path).map_err(|error| SourceError::File(key, error))
}

fn schema(path: &Path, settings: &SourceSettings) -> Result<Schema, SourceError> {
    let text = text_of("schema_file", path)?;
    if settings.format == SourceFormat::Avro {
        return Ok(Schema::Avro(AvroSchema::parse(&text, &[])?.into()));
    }
    let file = proto_schema::from_file(path)?;
    let message = match &settings.message {
        Some(name) => file.parent_pool().get_message_by_name(name),
        None => file
            .messages()
            .next()
            .filter(|_| file.messages().len() == 1),
    };
    let names = || file.messages().map(|it| it.full_name().into()).collect();
    message
        .map(Schema::Protobuf)
        .ok_or_else(|| SourceError::NoMessage(names()))
}
