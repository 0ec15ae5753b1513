//! Allocations and exceptions as the values of records: in parts that fit, and framed.

use std::collections::HashMap;
use std::mem;

use prost::Message;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{FixOutputSettings, allocation_message, direct, event_message, exception_message};
use crate::model::{OrderException, Output};
use crate::schema::pb;

/// The room that a record keeps for its key, its headers and Kafka's own framing.
const ENVELOPE_BYTES: usize = 4096;

/// The most that a tag and a length add to a field.
const FIELD_BYTES: usize = 6;

/// The `[output]` settings.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct OutputSettings {
    /// The largest record written to any topic. What is larger goes out in parts.
    pub max_record_bytes: usize,
    /// Frames allocations for a Schema Registry, with this id of `allocations.proto`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub schema_id: Option<u32>,
    /// The same for exceptions, with the id of `exceptions.proto`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exceptions_schema_id: Option<u32>,
    pub fix: FixOutputSettings,
}

impl Default for OutputSettings {
    fn default() -> Self {
        Self {
            max_record_bytes: 1_000_000,
            schema_id: None,
            exceptions_schema_id: None,
            fix: FixOutputSettings::default(),
        }
    }
}

/// One message, ready to be sent.
#[derive(Clone, Debug, Default)]
pub struct Encoded {
    pub parts: Vec<Vec<u8>>,
    /// Stands for the parts without their framing.
    pub digest: u64,
}

impl Encoded {
    /// The digest of the parts that `digest` stands for, and one more.
    pub fn chain(digest: u64, part: &[u8]) -> u64 {
        xxh3_64_with_seed(part, digest)
    }

    fn of(parts: &[impl Message], schema_id: Option<u32>) -> Self {
        let mut encoded = Self::default();
        for part in parts {
            encoded.add(schema_id, |value| part.encode_raw(value));
        }
        encoded
    }

    /// Returns the size of the part without its framing.
    fn add(&mut self, schema_id: Option<u32>, write: impl FnOnce(&mut Vec<u8>)) -> usize {
        let mut value = schema_id.map(registry_prefix).unwrap_or_default();
        let start = value.len();
        write(&mut value);
        let size = value.len() - start;
        self.digest = Self::chain(self.digest, &value[start..]);
        self.parts.push(value);
        size
    }
}

impl OutputSettings {
    pub fn validate(&self) -> Result<(), String> {
        if (16_384..=100_000_000).contains(&self.max_record_bytes) {
            return self.fix.validate();
        }
        Err(format!(
            "output.max_record_bytes is {}, but it must be from 16384 to 100000000",
            self.max_record_bytes
        ))
    }

    /// The most bytes in a record's value.
    pub fn value_bytes(&self) -> usize {
        Self::value_bytes_of(self.max_record_bytes)
    }

    pub fn value_bytes_of(max_record_bytes: usize) -> usize {
        max_record_bytes - ENVELOPE_BYTES
    }

    pub fn encode(&self, output: &Output) -> Encoded {
        match output {
            Output::Allocation(it) => {
                let mut whole = Encoded::default();
                if whole.add(self.schema_id, |value| direct::allocation(it, value))
                    <= self.value_bytes()
                {
                    return whole;
                }
                let parts = allocation_parts(allocation_message(it), self.value_bytes());
                Encoded::of(&parts, self.schema_id)
            }
            Output::Exception(it) => {
                exception_parts(it, self.value_bytes(), self.exceptions_schema_id)
            }
        }
    }
}

/// Schema Registry's prefix for the first message in the schema with this id.
fn registry_prefix(schema_id: u32) -> Vec<u8> {
    [&[0], &schema_id.to_be_bytes()[..], &[0]].concat()
}

/// The accounts come first, and then the names of those that are removed.
fn allocation_parts(mut whole: pb::Allocation, most: usize) -> Vec<pb::Allocation> {
    let (accounts, removed) = (
        mem::take(&mut whole.accounts),
        mem::take(&mut whole.removed_accounts),
    );
    let room = most.saturating_sub(whole.encoded_len() + 2 * FIELD_BYTES);
    let pieces = (accounts.into_iter()).flat_map(|account| split_account(account, room));
    let of_accounts = pack(pieces, room).map(|run| (run, Vec::new()));
    let of_removed = pack(removed.into_iter(), room).map(|run| (Vec::new(), run));
    let runs: Vec<_> = (of_accounts.chain(of_removed))
        .filter(|run| !run.0.is_empty() || !run.1.is_empty())
        .collect();
    let parts = runs.len() as u32;
    let part = |((accounts, removed_accounts), part)| pb::Allocation {
        accounts,
        removed_accounts,
        part,
        parts,
        ..whole.clone()
    };
    runs.into_iter().zip(1..).map(part).collect()
}

/// Puts allocations that come in parts together again.
#[derive(Default)]
pub struct PartJoiner(HashMap<String, pb::Allocation>);

impl PartJoiner {
    /// Returns the whole allocation with its last part, unless an earlier part was not seen.
    pub fn join(&mut self, mut part: pb::Allocation) -> Option<pb::Allocation> {
        let whole = match self.0.remove(&part.allocation_id) {
            _ if part.part <= 1 => part,
            Some(mut whole) if whole.part + 1 == part.part => {
                let mut accounts = part.accounts.into_iter().peekable();
                if let Some(last) = whole.accounts.last_mut()
                    && let Some(more) = accounts.next_if(|first| first.account == last.account)
                {
                    last.legs.extend(more.legs);
                }
                whole.accounts.extend(accounts);
                whole.removed_accounts.append(&mut part.removed_accounts);
                whole.part = part.part;
                whole
            }
            _ => return None,
        };
        if whole.part >= whole.parts {
            return Some(whole);
        }
        self.0.insert(whole.allocation_id.clone(), whole);
        None
    }
}

/// Its events are encoded one by one, since a million of them decoded would take gigabytes.
fn exception_parts(exception: &OrderException, most: usize, schema_id: Option<u32>) -> Encoded {
    const EVENTS: u32 = 7;
    let mut head = exception_message(exception);
    let room = most - head.encoded_len() - 2 * FIELD_BYTES;
    let pieces = (exception.events.iter()).flat_map(|it| split_event(event_message(&it), room));
    let encode_run = |events: Vec<pb::TradeEvent>| {
        let mut bytes = Vec::new();
        prost::encoding::message::encode_repeated(EVENTS, &events, &mut bytes);
        bytes
    };
    let runs: Vec<_> = pack(pieces, room).map(encode_run).collect();
    let (mut encoded, parts) = (Encoded::default(), runs.len() as u32);
    (head.part, head.parts) = (0, 0);
    for (events, part) in runs.into_iter().zip(1..) {
        encoded.add(schema_id, |value| {
            head.encode_raw(value);
            value.extend(events);
            pb::OrderException {
                part,
                parts,
                ..Default::default()
            }
            .encode_raw(value);
        });
    }
    encoded
}

/// An instruction that is too large is repeated, each time with some of one of its lists.
fn split_event(mut event: pb::TradeEvent, room: usize) -> Vec<pb::TradeEvent> {
    fn instruction(event: &mut pb::TradeEvent) -> Option<&mut pb::Instruction> {
        match &mut event.event {
            Some(pb::trade_event::Event::Instruction(it)) => Some(it),
            _ => None,
        }
    }
    let fits = event.encoded_len() + FIELD_BYTES <= room;
    let Some(it) = instruction(&mut event).filter(|_| !fits) else {
        return vec![event];
    };
    let (accounts, executions, other_orders) = (
        mem::take(&mut it.accounts),
        mem::take(&mut it.executions),
        mem::take(&mut it.other_orders),
    );
    let mut pieces = copies(&event, accounts, room, |it| {
        Some(&mut instruction(it)?.accounts)
    });
    pieces.extend(copies(&event, executions, room, |it| {
        Some(&mut instruction(it)?.executions)
    }));
    pieces.extend(copies(&event, other_orders, room, |it| {
        Some(&mut instruction(it)?.other_orders)
    }));
    pieces
}

/// An account that is too large is repeated, each time with some of its legs.
fn split_account(mut account: pb::AccountAllocation, room: usize) -> Vec<pb::AccountAllocation> {
    if account.encoded_len() + FIELD_BYTES <= room || account.legs.is_empty() {
        return vec![account];
    }
    let legs = mem::take(&mut account.legs);
    copies(&account, legs, room, |it| Some(&mut it.legs))
}

/// Makes copies of `message` that fit `room`, each with some of `items` in its `list`.
fn copies<M: Message + Clone, Item: Message>(
    message: &M,
    items: Vec<Item>,
    room: usize,
    list: impl Fn(&mut M) -> Option<&mut Vec<Item>>,
) -> Vec<M> {
    if items.is_empty() {
        return Vec::new();
    }
    let room = room.saturating_sub(message.encoded_len() + 2 * FIELD_BYTES);
    let copy = |items| {
        let mut copy = message.clone();
        if let Some(list) = list(&mut copy) {
            *list = items;
        }
        copy
    };
    pack(items.into_iter(), room).map(copy).collect()
}

/// Cuts `items` into at least one run, each of which fits `room`.
fn pack<Item: Message>(
    items: impl Iterator<Item = Item>,
    room: usize,
) -> impl Iterator<Item = Vec<Item>> {
    let (mut items, mut is_first) = (items.peekable(), true);
    std::iter::from_fn(move || {
        let (mut run, mut used) = (Vec::new(), 0);
        while let Some(item) = items.next_if(|it| {
            used += it.encoded_len() + FIELD_BYTES;
            used <= room || run.is_empty()
        }) {
            run.push(item);
        }
        (mem::take(&mut is_first) || !run.is_empty()).then_some(run)
    })
}

#[cfg(test)]
mod tests;
