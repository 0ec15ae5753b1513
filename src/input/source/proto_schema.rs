//! A platform's protobuf schema, from a file or as a registry has it.

use std::collections::HashMap;
use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use prost::Message;
use prost_reflect::prost_types::FileDescriptorProto;
use prost_reflect::{FileDescriptor, MessageDescriptor};
use protox::Compiler;
use protox::file::{
    ChainFileResolver, File, FileResolver, GoogleFileResolver, IncludeFileResolver,
};

use super::registry::RegisteredSchema;

/// The name for a registry's schema, which has none.
const ROOT: &str = "registered.proto";

/// Files that a registry takes as known, so that schemas import them without a reference.
const KNOWN: [(&str, &str); 5] = [
    (
        "confluent/type/decimal.proto",
        "package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }",
    ),
    (
        "confluent/meta.proto",
        "package confluent; import 'google/protobuf/descriptor.proto';
        message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; }
        extend google.protobuf.FileOptions { Meta file_meta = 1088; }
        extend google.protobuf.MessageOptions { Meta message_meta = 1088; }
        extend google.protobuf.FieldOptions { Meta field_meta = 1088; }
        extend google.protobuf.EnumOptions { Meta enum_meta = 1088; }
        extend google.protobuf.EnumValueOptions { Meta enum_value_meta = 1088; }",
    ),
    (
        "google/type/date.proto",
        "package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }",
    ),
    (
        "google/type/decimal.proto",
        "package google.type; message Decimal { string value = 1; }",
    ),
    (
        "google/type/money.proto",
        "package google.type; message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }",
    ),
];

/// Files by name, each as its source or as a descriptor in base64.
struct Texts(HashMap<String, String>);

impl FileResolver for Texts {
    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        let text = (self.0.get(name)).ok_or_else(|| protox::Error::file_not_found(name))?;
        let Ok(bytes) = BASE64_STANDARD.decode(text) else {
            return File::from_source(name, text);
        };
        let mut descriptor = FileDescriptorProto::decode(&bytes[..]).map_err(protox::Error::new)?;
        descriptor.name = Some(name.into());
        Ok(File::from_file_descriptor_proto(descriptor))
    }
}

pub fn from_registry(schema: RegisteredSchema) -> Result<FileDescriptor, protox::Error> {
    let texts = schema
        .references
        .into_iter()
        .chain([(ROOT.into(), schema.text)]);
    let mut resolver = ChainFileResolver::new();
    resolver.add(GoogleFileResolver::new());
    resolver.add(Texts(texts.collect()));
    compile(resolver, ROOT)
}

/// Imports are looked for in the file's folder, and in each above it.
pub fn from_file(path: &Path) -> Result<FileDescriptor, protox::Error> {
    let path = path.canonicalize().map_err(protox::Error::new)?;
    let mut resolver = ChainFileResolver::new();
    for folder in path.ancestors().skip(1) {
        resolver.add(IncludeFileResolver::new(folder.into()));
    }
    resolver.add(GoogleFileResolver::new());
    compile(
        resolver,
        &path.file_name().unwrap_or_default().to_string_lossy(),
    )
}

fn compile(mut resolver: ChainFileResolver, name: &str) -> Result<FileDescriptor, protox::Error> {
    let known = KNOWN.map(|(name, text)| (name.into(), format!("syntax = 'proto3'; {text}")));
    resolver.add(Texts(known.into()));
    let pool = Compiler::with_file_resolver(resolver)
        .open_file(name)?
        .descriptor_pool();
    pool.get_file_by_name(name)
        .ok_or_else(|| protox::Error::file_not_found(name))
}

/// The message that a record's frame points to.
pub fn message_at(file: &FileDescriptor, indexes: &[usize]) -> Option<MessageDescriptor> {
    let (first, rest) = indexes.split_first()?;
    let outermost = file.messages().nth(*first)?;
    rest.iter()
        .try_fold(outermost, |outer, at| outer.child_messages().nth(*at))
}
