//! Members of a JSON event that are no fields of it, such as a `lot_size` meant as `trade_unit`.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use crate::input::validate::{of_order, quote};
use crate::model::{Reason, Rejection};
use crate::schema::pb;

/// The most names that one process logs. A platform may use ids as names.
const NAMED: usize = 200;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum UnknownFields {
    /// They are counted, and each is named once.
    #[default]
    Accept,
    Refuse,
}

pub fn refuse_unknown(paths: &[String], event: &pb::TradeEvent) -> Result<(), Rejection> {
    let Some(path) = paths.first() else {
        return Ok(());
    };
    let detail = format!(
        "{} is no field of an event, or not of this type; correct it or leave it out",
        quote(path)
    );
    Err(of_order(Reason::Invalid.because(detail), event))
}

/// Warns of each unknown field once.
#[derive(Default)]
pub struct UnknownFieldLog(HashSet<String>);

impl UnknownFieldLog {
    pub fn note(&mut self, path: &str) {
        // `accounts[0].lot` and `accounts[1].lot` are one field.
        let pieces = path
            .split('[')
            .map(|it| it.split_once(']').map_or(it, |(_, rest)| rest));
        let field = quote(&pieces.collect::<String>());
        if self.0.len() < NAMED && self.0.insert(field.clone()) {
            tracing::warn!(
                "{field} is no field of an event, and is ignored; if it was meant as one, orders may be split wrongly, which input.unknown_fields = \"refuse\" prevents"
            );
        }
    }
}
