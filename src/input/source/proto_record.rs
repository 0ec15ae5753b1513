//! A platform's protobuf messages as values for a mapping.

use jiff::Timestamp;
use prost_reflect::{
    DynamicMessage, Kind, MapKey, MessageDescriptor, ReflectMessage, Value as Field,
};

use crate::input::mapping::{Number, Value, base64};
use crate::model::{Reason, Rejection};

pub fn read(schema: &MessageDescriptor, bytes: &[u8]) -> Result<Value, Rejection> {
    let decoded = DynamicMessage::decode(schema.clone(), bytes).map_err(|error| {
        Reason::Malformed.because(format!(
            "the record is not a {}: {error}",
            schema.full_name()
        ))
    })?;
    Ok(message(&decoded))
}

/// Fields have their names in the schema. One that can be absent, and is, is null.
fn message(message: &DynamicMessage) -> Value {
    let schema = message.descriptor();
    let members = schema.fields().map(|field| {
        let is_absent = field.supports_presence() && !message.has_field(&field);
        let given = (!is_absent).then(|| value(&message.get_field(&field), &field.kind()));
        (field.name().into(), given.unwrap_or_default())
    });
    let object = Value::object(members.collect());
    well_known(schema.full_name(), message, &object).unwrap_or(object)
}

fn well_known(name: &str, message: &DynamicMessage, object: &Value) -> Option<Value> {
    let whole = |name| object.member(name)?.integer();
    Some(match name {
        "google.protobuf.Timestamp" => {
            Timestamp::new(whole("seconds")?, whole("nanos")?.try_into().ok()?)
                .ok()?
                .to_string()
                .into()
        }
        "google.type.Date" => format!(
            "{:04}-{:02}-{:02}",
            whole("year")?,
            whole("month")?,
            whole("day")?
        )
        .into(),
        "confluent.type.Decimal" => {
            let bytes = message.get_field_by_name("value")?;
            Value::Number(Number::of_unscaled(bytes.as_bytes()?, whole("scale")?)?)
        }
        "google.type.Decimal" => object.member("value")?.clone(),
        _ if name.starts_with("google.protobuf.") && name.ends_with("Value") => {
            object.member("value")?.clone()
        }
        _ => return None,
    })
}

fn value(field: &Field, kind: &Kind) -> Value {
    match field {
        Field::Bool(flag) => (*flag).into(),
        Field::I32(whole) => i64::from(*whole).into(),
        Field::U32(whole) => i64::from(*whole).into(),
        Field::I64(whole) => (*whole).into(),
        Field::U64(whole) => Value::Number(Number::written(&whole.to_string())),
        Field::F32(float) => Value::float(float),
        Field::F64(float) => Value::float(float),
        Field::String(text) => Value::text(text),
        Field::Bytes(bytes) => base64(bytes),
        Field::EnumNumber(number) => (kind.as_enum().and_then(|it| it.get_value(*number)))
            .map_or(i64::from(*number).into(), |it| Value::text(it.name())),
        Field::Message(inner) => message(inner),
        Field::List(items) => items.iter().map(|it| value(it, kind)).collect(),
        Field::Map(members) => {
            let of_values = kind
                .as_message()
                .map(|it| it.map_entry_value_field().kind());
            let kind = of_values.as_ref().unwrap_or(kind);
            Value::object(
                members
                    .iter()
                    .map(|(key, it)| (name(key).into(), value(it, kind)))
                    .collect(),
            )
        }
    }
}

fn name(key: &MapKey) -> String {
    match key {
        MapKey::String(text) => text.clone(),
        other => value(&other.clone().into(), &Kind::String).to_string(),
    }
}
