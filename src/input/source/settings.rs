//! The `[sources.NAME]` settings.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::input::fix::FixSettings;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct SourceSettings {
    pub topic: String,
    pub format: SourceFormat,
    /// A jq filter. Without one, the records are events already.
    pub map: Option<String>,
    pub map_file: Option<PathBuf>,
    /// An `.avsc` or `.proto` file, which is used in place of the registry.
    pub schema_file: Option<PathBuf>,
    /// The full name of the message in a `.proto` file that has several.
    pub message: Option<String>,
    /// Unset: `symbol` for FIX, and else `order`.
    pub route_by: Option<RouteBy>,
    /// Takes the place of `[input.fix]`.
    pub fix: Option<FixSettings>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum SourceFormat {
    #[default]
    Json,
    Fix,
    Avro,
    Protobuf,
}

/// What decides the input partition of a new order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum RouteBy {
    Order,
    Symbol,
}

impl SourceSettings {
    /// The key that does not go with the others, and why.
    pub fn conflict(&self) -> Option<(&'static str, &'static str)> {
        use SourceFormat::{Avro, Fix, Protobuf};
        let (format, has_schema) = (self.format, self.schema_file.is_some());
        let conflicts = [
            (
                self.map.is_some() && self.map_file.is_some(),
                "map_file",
                "give either it or map",
            ),
            (
                self.has_map() && format == Fix,
                "map",
                "FIX is read without a mapping",
            ),
            (
                self.fix.is_some() && format != Fix,
                "fix",
                "it needs format = \"fix\"",
            ),
            (
                has_schema && !matches!(format, Avro | Protobuf),
                "schema_file",
                "it needs format = \"avro\" or \"protobuf\"",
            ),
            (
                self.message.is_some() && !(has_schema && format == Protobuf),
                "message",
                "it needs format = \"protobuf\" and a schema_file",
            ),
        ];
        conflicts
            .into_iter()
            .find(|it| it.0)
            .map(|(_, key, why)| (key, why))
    }

    pub(super) fn has_map(&self) -> bool {
        self.map.is_some() || self.map_file.is_some()
    }

    pub fn route_by(&self) -> RouteBy {
        self.route_by.unwrap_or(match self.format {
            SourceFormat::Fix => RouteBy::Symbol,
            _ => RouteBy::Order,
        })
    }
}
