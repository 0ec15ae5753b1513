//! Schemas as a registry gives them. tests/kafka/intake has records from Confluent's serializers.

use std::sync::Arc;

use super::settings::SourceFormat;
use super::*;
use crate::input::InputSettings;
use crate::input::mapping::Envelope;

/// A registry whose schema 1 is this text.
struct Holding(&'static str, &'static str);

impl Registry for Holding {
    fn schema(&self, id: SchemaId) -> Result<Option<RegisteredSchema>, Unavailable> {
        Ok((id == SchemaId::Number(1)).then(|| RegisteredSchema {
            kind: self.0.into(),
            text: self.1.into(),
            references: Vec::new(),
        }))
    }
}

/// The record as the filter sees it, or why it is refused.
fn seen(format: SourceFormat, registry: Holding, value: &[u8]) -> String {
    let settings = SourceSettings {
        format,
        map: Some("error(tojson)".into()),
        ..SourceSettings::default()
    };
    let (input, registry) = (InputSettings::default(), Arc::new(registry));
    let source = Source::new("oms", &settings, &input, Some(registry)).unwrap();
    let Err(Unread::Rejected(rejection)) = source.read(Some(value), &Envelope::default()) else {
        panic!("the filter refuses every record");
    };
    rejection.detail.replace("the filter failed: ", "")
}

#[test]
fn a_protobuf_map_is_an_object_however_the_registry_spells_it() {
    let short = "syntax = 'proto3'; package oms; message Block { map<string, int32> funds = 1; }";
    let long = "syntax = 'proto3'; package oms; message Block {
        repeated .oms.Block.FundsEntry funds = 1;
        message FundsEntry { option map_entry = true; string key = 1; int32 value = 2; } }";
    for text in [short, long] {
        let record = b"\0\0\0\0\x01\0\x0a\x06\x0a\x02F1\x10\x78";
        let seen = seen(SourceFormat::Protobuf, Holding("PROTOBUF", text), record);
        assert_eq!(seen, r#"{"funds":{"F1":120}}"#);
    }
}

#[test]
fn confluents_decimal_is_exact_and_needs_no_reference() {
    let text = r#"syntax = "proto3"; import "confluent/meta.proto"; import "confluent/type/decimal.proto";
        message Fill { confluent.type.Decimal price = 1 [(confluent.field_meta) = {
            params: [{ key: "precision", value: "9" }, { key: "scale", value: "2" }] }]; }"#;
    let record = b"\0\0\0\0\x01\0\x0a\x06\x0a\x02\x27\xa6\x18\x02";
    let seen = seen(SourceFormat::Protobuf, Holding("PROTOBUF", text), record);
    assert_eq!(seen, r#"{"price":101.5}"#);
}

#[test]
fn a_record_that_does_not_fit_its_schema_is_refused_with_the_cause() {
    let text = r#"{"type": "record", "name": "Fill", "fields": [
        {"name": "id", "type": "string"}, {"name": "fee", "type": ["null", "long"]}]}"#;
    let avro = |record: &[u8]| seen(SourceFormat::Avro, Holding("AVRO", text), record);
    let whole = b"\0\0\0\0\x01\x04e1\x02\x0e";
    assert_eq!(avro(whole), r#"{"fee":7,"id":"e1"}"#);
    for length in 0..whole.len() {
        let seen = avro(&whole[..length]);
        assert!(seen.starts_with("the record "), "{length}: {seen}");
    }
    assert!(avro(b"\0\0\0\0\x01\x04e1\0\0").contains("1 bytes are left over"));
    assert!(avro(b"\0\0\0\0\x02\x04e1\0").contains("the registry has no schema 2"));
    let mixed_up = seen(
        SourceFormat::Protobuf,
        Holding("AVRO", text),
        b"\0\0\0\0\x01\0",
    );
    assert!(mixed_up.contains("it is of the type AVRO"), "{mixed_up}");
}
