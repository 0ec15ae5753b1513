//! An order's events other than fills and names, in order of arrival, and how a repeat is known.

use std::sync::Arc;

use foldhash::fast::FixedState;
use hashbrown::HashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::numbers::{Packer, Unpacker};
use crate::model::{Digest, Digester, Event, Id, Instruction};

/// Counts a book's events other than fills. It decides only what docs/book.md lists.
pub type Arrival = u64;

/// State formats 1 and 2 kept none. Their events take their place in their own order's log.
pub const FIRST_ARRIVAL: Arrival = 1 << 20;

/// Up to this many events are searched one by one. Nearly every order has two or three.
const FEW: u32 = 4;

/// Where an event is in its log.
#[derive(Clone, Copy)]
pub struct Place(usize);

pub struct Logged {
    pub fills_before: usize,
    pub arrival: Arrival,
    pub event_id: Id,
    pub event: Event,
}

/// How an event stands to one that a log has under the same name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    Same,
    OtherContent,
}

#[derive(Clone, Default)]
pub struct EventLog {
    bytes: Vec<u8>,
    count: u32,
    /// A bit for each [`Event::kind`] that it has.
    kinds: u16,
    pub last_arrival: Arrival,
    /// Each event's content by its name, once events are many.
    contents: Option<Box<HashMap<Digest, Digest, FixedState>>>,
}

impl EventLog {
    pub fn len(&self) -> usize {
        self.count as usize
    }

    /// Takes one part of a record, so of a completion neither its fills nor its instruction.
    pub fn push(&mut self, id: &str, event: &Event, arrival: Arrival, fills: usize) -> Place {
        let place = Place(self.bytes.len());
        let packer = &mut Packer(&mut self.bytes);
        packer.number(fills as u128);
        packer.number(arrival.into());
        packer.id(id, "");
        packer.event(event);
        (self.count, self.last_arrival) = (self.count + 1, arrival);
        self.kinds |= 1 << event.kind();
        if let Some(contents) = &mut self.contents {
            contents.extend([identity(id, event)]);
        } else if self.count > FEW {
            self.contents = Some(Box::new(self.identities().collect()));
        }
        place
    }

    /// `None` if the event is new.
    pub fn repeat(&self, event_id: &str, event: &Event) -> Option<Repeat> {
        if self.kinds & 1 << event.kind() == 0 {
            return None;
        }
        let (name, content) = identity(event_id, event);
        let first = match &self.contents {
            Some(contents) => *contents.get(&name)?,
            None => self.identities().find(|it| it.0 == name)?.1,
        };
        let before_the_upgrade =
            || Some(identity(event_id, &as_in_format_1(event.instruction()?)).1);
        Some(
            match first == content || Some(first) == before_the_upgrade() {
                true => Repeat::Same,
                false => Repeat::OtherContent,
            },
        )
    }

    pub fn instruction_at(&self, place: Place) -> Option<Arc<Instruction>> {
        let logged = unpack(&mut Unpacker(&self.bytes[place.0..]));
        logged.event.instruction().cloned()
    }

    pub fn iter(&self) -> impl Iterator<Item = Logged> {
        let mut unpacker = Unpacker(&self.bytes);
        (0..self.count).map(move |_| unpack(&mut unpacker))
    }

    pub fn first_arrival(&self) -> Option<Arrival> {
        let unpacker = &mut Unpacker(&self.bytes);
        (self.count > 0).then(|| [(); 2].map(|()| unpacker.number())[1] as Arrival)
    }

    /// Gives back the room that was kept for more events.
    pub fn compact(&mut self) {
        self.bytes.shrink_to_fit();
    }

    fn identities(&self) -> impl Iterator<Item = (Digest, Digest)> {
        self.iter().map(|it| identity(&it.event_id, &it.event))
    }
}

fn unpack(unpacker: &mut Unpacker) -> Logged {
    Logged {
        fills_before: unpacker.number() as usize,
        arrival: unpacker.number() as Arrival,
        event_id: unpacker.id(""),
        event: unpacker.event(),
    }
}

/// An event's name, which is its id or failing that its content, and its content.
fn identity(event_id: &str, event: &Event) -> (Digest, Digest) {
    let mut bytes = Vec::with_capacity(256);
    match event.instruction().and_then(|it| without_spelling(it)) {
        Some(bare) => Packer(&mut bytes).event(&bare),
        None => Packer(&mut bytes).event(event),
    }
    let content = xxh3_128(&bytes);
    // These come beside other events, whose id is not theirs.
    if event_id.is_empty() || matches!(event, Event::Details(_) | Event::SpreadLeg) {
        return (content, content);
    }
    let mut name = Digester::default();
    (
        name.number(bytes[0].into()).text(event_id).finish(),
        content,
    )
}

/// An instruction without what a repeat of it may write otherwise, if it has any of that.
fn without_spelling(instruction: &Instruction) -> Option<Event> {
    let mut bare = (instruction.average_price.is_some() || !instruction.executions.is_empty())
        .then(|| instruction.clone())?;
    (bare.average_price.iter_mut()).for_each(|it| it.written_decimals = 0);
    bare.executions.iter_mut().for_each(|it| it.stated = None);
    Some(Event::Instruction(Arc::new(bare)))
}

/// An instruction as the release with state format 1 read it, from fewer fields.
fn as_in_format_1(it: &Instruction) -> Event {
    Event::Instruction(Arc::new(Instruction {
        symbol: it.symbol.clone(),
        side: it.side,
        currency: it.currency.clone(),
        trade_unit: it.trade_unit,
        basis: it.basis,
        accounts: it.accounts.clone(),
        method: it.method,
        minimum_quantity: it.minimum_quantity,
        residual_account: it.residual_account.clone(),
        ..Instruction::default()
    }))
}
