//! An order's events other than fills, in order of arrival, packed tight.

use std::sync::Arc;

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::identity::Identity;
use super::packed::{DeltaBase, Packer, Unpacker};
use crate::model::{Completed, Correction, Digest, Event, Id, Instruction};

const INSTRUCTION: u128 = 0;
const COMPLETED: u128 = 1;
const CORRECTION: u128 = 2;
const BUST: u128 = 3;
const WITHDRAWAL: u128 = 4;
const DETAILS: u128 = 5;
const RESTATED_DETAILS: u128 = 6;
const SPREAD_LEG: u128 = 7;

/// Up to this many events are searched one by one. Nearly every order has two or three.
const FEW: u32 = 4;

/// Where an event is in its log.
#[derive(Clone, Copy)]
pub struct Place(usize);

#[derive(Clone, Default)]
pub struct EventLog {
    /// For each event: how many fills came before it, its id, its kind and its fields.
    bytes: Vec<u8>,
    count: u32,
    /// A bit for each [`Event::kind`] that it has.
    kinds: u16,
    /// The content of each event that has an [`Identity`] by its name, once events are many.
    contents: Option<Box<HashMap<Digest, Digest, FixedState>>>,
}

impl EventLog {
    pub fn len(&self) -> usize {
        self.count as usize
    }

    /// Whether any event is of the same kind, as one must be to have the same [`Identity`].
    pub fn has_kind_of(&self, event: &Event) -> bool {
        self.kinds & 1 << event.kind() != 0
    }

    /// Takes one part of a record, so of a completion neither its fills nor its instruction.
    pub fn push(&mut self, event_id: &str, event: &Event, fills_before: usize) -> Place {
        let place = Place(self.bytes.len());
        let packer = &mut Packer(&mut self.bytes);
        packer.number(fills_before as u128);
        packer.id(event_id, "");
        pack_event(packer, event);
        self.count += 1;
        self.kinds |= 1 << event.kind();
        if let Some(contents) = &mut self.contents {
            contents.extend(Identity::of(event_id, event).map(|it| (it.name, it.content)));
        } else if self.count > FEW {
            self.contents = Some(Box::new(self.identities().collect()));
        }
        place
    }

    /// The content of the event that has this [`Identity::name`].
    pub fn content_of(&self, name: Digest) -> Option<Digest> {
        match &self.contents {
            Some(contents) => contents.get(&name).copied(),
            None => self.identities().find(|it| it.0 == name).map(|it| it.1),
        }
    }

    pub fn instruction_at(&self, place: Place) -> Arc<Instruction> {
        let unpacker = &mut Unpacker(&self.bytes[place.0..]);
        let (_fills_before, _event_id, _kind) =
            (unpacker.number(), unpacker.id_delta(), unpacker.number());
        unpacker.instruction()
    }

    /// Each event, with its id.
    pub fn iter(&self) -> impl Iterator<Item = (Id, Event)> {
        self.among_fills().map(|(_, id, event)| (id, event))
    }

    /// The same, after the number of fills that came before it.
    pub fn among_fills(&self) -> impl Iterator<Item = (usize, Id, Event)> {
        let mut unpacker = Unpacker(&self.bytes);
        (0..self.count).map(move |_| {
            (
                unpacker.number() as usize,
                unpacker.id(""),
                unpack_event(&mut unpacker),
            )
        })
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

fn pack_event(packer: &mut Packer, event: &Event) {
    match event {
        Event::Instruction(instruction) => {
            packer.number(INSTRUCTION);
            packer.instruction(instruction);
        }
        Event::Completed(Completed {
            filled_quantity,
            spans_days,
            fills: _,
            instruction: _,
            charges,
        }) => {
            packer.number(COMPLETED);
            packer.quantity(*filled_quantity);
            packer.flag(*spans_days);
            packer.charges(charges);
        }
        Event::Correction(Correction {
            ref_exec_id,
            fill,
            version_number,
        }) => {
            packer.number(CORRECTION);
            packer.id(ref_exec_id, "");
            packer.fill(fill, &DeltaBase::default());
            packer.quantity(*version_number);
        }
        Event::Bust { ref_exec_id } => {
            packer.number(BUST);
            packer.id(ref_exec_id, "");
        }
        Event::Withdrawal { instruction_id } => {
            packer.number(WITHDRAWAL);
            packer.id(instruction_id, "");
        }
        Event::Details(details) => {
            packer.number(DETAILS);
            packer.details(details);
        }
        Event::RestatedDetails(details) => {
            packer.number(RESTATED_DETAILS);
            packer.details(details);
        }
        Event::SpreadLeg => packer.number(SPREAD_LEG),
        Event::Fill(_)
        | Event::Names(_)
        | Event::Batch(_)
        | Event::Scheme(_)
        | Event::DayClosed => {
            unreachable!("an order keeps no such event in its log")
        }
    }
}

fn unpack_event(unpacker: &mut Unpacker) -> Event {
    match unpacker.number() {
        INSTRUCTION => Event::Instruction(unpacker.instruction()),
        COMPLETED => Event::Completed(Completed {
            filled_quantity: unpacker.quantity(),
            spans_days: unpacker.flag(),
            fills: Vec::new(),
            instruction: None,
            charges: unpacker.charges(),
        }),
        CORRECTION => Event::Correction(Correction {
            ref_exec_id: unpacker.id(""),
            fill: unpacker.fill(&DeltaBase::default()),
            version_number: unpacker.quantity(),
        }),
        BUST => Event::Bust {
            ref_exec_id: unpacker.id(""),
        },
        WITHDRAWAL => Event::Withdrawal {
            instruction_id: unpacker.id(""),
        },
        DETAILS => Event::Details(Arc::new(unpacker.details())),
        RESTATED_DETAILS => Event::RestatedDetails(Arc::new(unpacker.details())),
        _ => Event::SpreadLeg,
    }
}
