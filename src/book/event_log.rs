//! An order's events other than fills, in order of arrival, packed tight.

use std::sync::Arc;

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::identity::Identity;
use super::packed::{DeltaBase, Packer, Unpacker};
use crate::model::{
    Basis, Completed, Correction, Digest, Event, Id, Instruction, Method, Share, Side,
};

const INSTRUCTION: u128 = 0;
const COMPLETED: u128 = 1;
const CORRECTION: u128 = 2;
const BUST: u128 = 3;

/// Up to this many events are searched one by one. Nearly every order has two.
const FEW: usize = 4;

#[derive(Clone, Default)]
pub struct EventLog {
    /// For each event: its id, its kind and its fields.
    bytes: Vec<u8>,
    count: usize,
    /// Where the fields of the latest instruction start.
    instruction: Option<usize>,
    /// The content behind each instruction and completion by its name, once events are many.
    contents: Option<Box<HashMap<Digest, Digest, FixedState>>>,
}

impl EventLog {
    pub fn len(&self) -> usize {
        self.count
    }

    /// Takes no fill, and of a completion neither its fills nor its instruction.
    pub fn push(&mut self, event_id: &str, event: &Event) {
        let mut packer = Packer(&mut self.bytes);
        packer.id(event_id, "");
        match event {
            Event::Fill(_) => unreachable!("fills are kept apart"),
            Event::Instruction(instruction) => {
                packer.number(INSTRUCTION);
                self.instruction = Some(packer.0.len());
                write_instruction(&mut packer, instruction);
            }
            Event::Completed(completed) => {
                packer.number(COMPLETED);
                packer.quantity(completed.filled_quantity);
                packer.number(completed.spans_days.into());
            }
            Event::Correction(correction) => {
                packer.number(CORRECTION);
                packer.id(&correction.ref_exec_id, "");
                packer.fill(&correction.fill, &DeltaBase::default());
            }
            Event::Bust { ref_exec_id } => {
                packer.number(BUST);
                packer.id(ref_exec_id, "");
            }
        }
        self.count += 1;
        if let Some(contents) = &mut self.contents {
            contents.extend(Identity::of(event_id, event).map(|it| (it.name, it.content)));
        } else if self.count > FEW {
            self.contents = Some(Box::new(self.identities().collect()));
        }
    }

    /// The content of the instruction or completion that has this [`Identity::name`].
    pub fn content_of(&self, name: Digest) -> Option<Digest> {
        match &self.contents {
            Some(contents) => contents.get(&name).copied(),
            None => self.identities().find(|it| it.0 == name).map(|it| it.1),
        }
    }

    pub fn has_instruction(&self) -> bool {
        self.instruction.is_some()
    }

    /// The latest instruction.
    pub fn instruction(&self) -> Option<Arc<Instruction>> {
        let start = self.instruction?;
        Some(read_instruction(&mut Unpacker(&self.bytes[start..])))
    }

    /// Each event, with its id.
    pub fn iter(&self) -> impl Iterator<Item = (Id, Event)> {
        let mut unpacker = Unpacker(&self.bytes);
        (0..self.count).map(move |_| (unpacker.id(""), read_event(&mut unpacker)))
    }

    /// Gives back the room that was kept for more events.
    pub fn rest(&mut self) {
        self.bytes.shrink_to_fit();
    }

    fn identities(&self) -> impl Iterator<Item = (Digest, Digest)> {
        let identities = self
            .iter()
            .filter_map(|(id, event)| Identity::of(&id, &event));
        identities.map(|it| (it.name, it.content))
    }
}

fn read_event(unpacker: &mut Unpacker) -> Event {
    match unpacker.number() {
        INSTRUCTION => Event::Instruction(read_instruction(unpacker)),
        COMPLETED => Event::Completed(Completed {
            filled_quantity: unpacker.quantity(),
            spans_days: unpacker.number() == 1,
            fills: Vec::new(),
            instruction: None,
        }),
        CORRECTION => Event::Correction(Correction {
            ref_exec_id: unpacker.id(""),
            fill: unpacker.fill(&DeltaBase::default()),
        }),
        _ => Event::Bust {
            ref_exec_id: unpacker.id(""),
        },
    }
}

fn write_instruction(packer: &mut Packer, instruction: &Instruction) {
    let Instruction {
        symbol,
        side,
        currency,
        trade_unit,
        basis,
        method,
        minimum_quantity,
        residual_account,
        accounts,
    } = instruction;
    packer.id(symbol, "");
    packer.choice(*side, &Side::ALL);
    packer.id(currency, "");
    packer.quantity(trade_unit.unwrap_or_default());
    packer.number((*basis == Basis::Weight).into());
    packer.choice(*method, &Method::ALL);
    packer.quantity(*minimum_quantity);
    packer.id(residual_account.as_deref().unwrap_or(""), "");
    packer.number(accounts.len() as u128);
    let mut previous = "";
    for share in accounts {
        packer.id(&share.account, previous);
        packer.quantity(share.size);
        previous = &share.account;
    }
}

fn read_instruction(unpacker: &mut Unpacker) -> Arc<Instruction> {
    let mut previous = Id::default();
    Arc::new(Instruction {
        symbol: unpacker.id(""),
        side: unpacker.choice(&Side::ALL),
        currency: unpacker.id(""),
        trade_unit: Some(unpacker.quantity()).filter(|unit| !unit.is_zero()),
        basis: [Basis::Quantity, Basis::Weight][unpacker.number() as usize],
        method: unpacker.choice(&Method::ALL),
        minimum_quantity: unpacker.quantity(),
        residual_account: Some(unpacker.id("")).filter(|name| !name.is_empty()),
        accounts: (0..unpacker.number())
            .map(|_| {
                previous = unpacker.id(&previous);
                Share {
                    account: previous.clone(),
                    size: unpacker.quantity(),
                }
            })
            .collect(),
    })
}
