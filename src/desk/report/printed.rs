//! Allocations as `--output json` has printed them, read back.

use std::io::{self, BufRead, Read};

use prost_reflect::{DeserializeOptions, DynamicMessage};
use serde_json::Value;

use crate::input::as_utf8;
use crate::model::TradeDate;
use crate::schema::{self, pb};

const KINDS: [&str; 3] = ["allocation", "exception", "dead_letter"];

/// Whether a file that begins so has what `--output json` prints.
pub fn is_printed(start: &[u8]) -> bool {
    let mut head = Vec::new();
    let is_read = as_utf8(start).and_then(|it| it.take(1_000).read_to_end(&mut head));
    head.retain(|byte| !byte.is_ascii_whitespace() && *byte != b'[');
    let begins_with = |kind: &&str| head.starts_with(format!("{{\"{kind}\":").as_bytes());
    is_read.is_ok() && KINDS.iter().any(begins_with)
}

/// Gives `take` each allocation, however the lines break. Exceptions and dead letters are passed over.
pub fn read_printed(source: impl BufRead, mut take: impl FnMut(pb::Allocation)) -> io::Result<()> {
    let mut number = 0;
    for value in serde_json::Deserializer::from_reader(as_utf8(source)?).into_iter() {
        let messages = match value? {
            Value::Array(messages) => messages,
            message => vec![message],
        };
        for message in messages {
            number += 1;
            let fault = |why| io::Error::other(format!("message {number} is no allocation: {why}"));
            allocation_in(message)
                .map_err(fault)?
                .into_iter()
                .for_each(&mut take);
        }
    }
    Ok(())
}

fn allocation_in(mut message: Value) -> Result<Option<pb::Allocation>, String> {
    let Some(allocation) = message.get_mut("allocation").map(Value::take) else {
        return match KINDS.iter().any(|kind| message.get(kind).is_some()) {
            true => Ok(None),
            false => Err("give either events or what `--output json` prints, not both".into()),
        };
    };
    let options = DeserializeOptions::new().deny_unknown_fields(false);
    let descriptor = schema::descriptor("Allocation");
    let message = DynamicMessage::deserialize_with_options(descriptor, allocation, &options);
    let message = message.map_err(|it| it.to_string())?;
    let allocation: pb::Allocation = message.transcode_to().map_err(|it| it.to_string())?;
    if allocation.order_id.is_empty() || allocation.revision == 0 {
        return Err("it lacks its order_id or its revision".into());
    }
    match &*allocation.trade_date {
        date if date.is_empty() || date.parse::<TradeDate>().is_ok() => Ok(Some(allocation)),
        date => Err(format!("its trade_date {date:?} is not as ealp prints it")),
    }
}
