//! One order: the facts that came under its key, its other names, and what it has published.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, LazyLock};

use super::change::{BookingStatus, OrderNumber};
use super::mentions::Role;
use crate::book::booked::Booking;
use crate::book::facts::Facts;
use crate::book::life::{Kind, Reaction, Stage, reaction};
use crate::book::packing::Arrival;
use crate::model::{Event, EventSource, Fill, Id, Names, OrderKey, RecordTime, Scheme, TradeEvent};

/// The fields that one more fill needs come first, in few lines of the processor's cache.
#[derive(Clone)]
#[repr(C)]
pub struct Order {
    pub key: Arc<OrderKey>,
    pub number: OrderNumber,
    pub last_event_time: RecordTime,
    /// [`super::counts`] sets it after each change.
    pub stage: Stage,
    /// Its retention is over and its events are gone. It stays until its trade date is over too,
    /// so that the same order is not allocated again.
    pub emptied: bool,
    /// Its trade date has been closed.
    pub is_closed: bool,
    names: Option<Box<KnownNames>>,
    pub facts: Facts,

    pub status: BookingStatus,
    pub opened: RecordTime,
    pub first_event_time: RecordTime,
    /// The scheme that it was booked by.
    pub scheme: Option<Arc<Scheme>>,
    /// The table of the standing revision.
    pub booking: Option<Booking>,
    pub instructed_accounts: usize,
}

#[derive(Clone, Default)]
pub struct KnownNames {
    pub aliases: BTreeMap<Id, Arrival>,
    /// Those of the orders that it has replaced.
    pub continued: BTreeMap<Id, Arrival>,
    /// It was opened on a Saturday or Sunday by an event that gave only its time.
    pub is_of_inferred_weekend: bool,
    /// The other orders whose fills its last revision has.
    pub booked_with: Vec<Id>,
    /// From state format 2: the order whose block it last joined, and when.
    pub joined: Option<(Id, Arrival)>,
    /// Those of its keys and mentions that have met another order's. Only these can be links.
    pub met: BTreeSet<OrderKey>,
}

impl Order {
    pub fn new(key: Arc<OrderKey>, number: OrderNumber, time: RecordTime) -> Self {
        Self {
            key,
            number,
            last_event_time: time,
            stage: Stage::Finished,
            emptied: false,
            is_closed: false,
            names: None,
            facts: Facts::default(),
            status: BookingStatus::default(),
            opened: time,
            first_event_time: time,
            scheme: None,
            booking: None,
            instructed_accounts: 0,
        }
    }

    /// Takes in a part that has been admitted.
    pub fn record(&mut self, event_id: &Id, event: &Event, mut arrival: Arrival, time: RecordTime) {
        self.note_time(time, self.is_blank());
        if arrival == 0 {
            arrival = self.facts.log.len() as Arrival + 1;
            // Earlier formats did not journal that an answer had ended the exception.
            let answers = |kind: &Kind| reaction(self.stage, *kind) == Reaction::Answer;
            self.status
                .cause
                .take_if(|_| Kind::of(event).iter().any(answers));
        }
        self.instructed_accounts += event.instruction().map_or(0, |it| it.accounts.len());
        self.facts.add(event_id, event, arrival);
        if let Event::Names(names) = event {
            let (known, dated) = (self.names_mut(), |name: &Id| (name.clone(), arrival));
            known.aliases.extend(names.aliases.iter().map(dated));
            known.continued.extend(names.continues.iter().map(dated));
            known.is_of_inferred_weekend |= names.trade_date_inferred;
        }
    }

    /// The same for a fill, unless its exec id is known. The order must have had an event before.
    #[inline]
    pub fn record_if_new(&mut self, fill: &Fill, time: RecordTime) -> bool {
        let is_new = self.facts.fill(fill);
        if is_new {
            self.note_time(time, false);
        }
        is_new
    }

    fn note_time(&mut self, time: RecordTime, is_first: bool) {
        if is_first {
            (self.first_event_time, self.last_event_time) = (time, time);
        }
        self.last_event_time = self.last_event_time.max(time);
    }

    pub fn names(&self) -> &KnownNames {
        static NONE: LazyLock<KnownNames> = LazyLock::new(KnownNames::default);
        self.names.as_deref().unwrap_or(&NONE)
    }

    pub fn names_mut(&mut self) -> &mut KnownNames {
        self.names.get_or_insert_default()
    }

    pub fn is_called(&self, name: &Id) -> bool {
        self.key.order_id == *name || self.names().aliases.contains_key(name)
    }

    /// Its id, and then its aliases.
    pub fn ids(&self) -> impl Iterator<Item = &Id> {
        [&self.key.order_id]
            .into_iter()
            .chain(self.names().aliases.keys())
    }

    /// The same order on the Monday after, if it [may belong to that](Role::Eve).
    pub fn monday(&self) -> Option<OrderKey> {
        let date = self
            .key
            .trade_date
            .filter(|_| self.names().is_of_inferred_weekend)?;
        let trade_date = [1, 2]
            .into_iter()
            .find_map(|days| date.plus(days).filter(|it| !it.is_weekend()));
        Some(OrderKey {
            trade_date,
            ..OrderKey::clone(&self.key)
        })
    }

    /// All that it says of other names.
    pub fn mentions(&self) -> Vec<(OrderKey, Role)> {
        let Some(names) = &self.names else {
            return Vec::new();
        };
        let log = self.facts.log.iter();
        let instructions = log.filter_map(|it| it.event.instruction().cloned());
        let listed = instructions.flat_map(|it| it.other_orders.clone());
        (names.aliases.keys().map(|it| (it.clone(), Role::Alias)))
            .chain(
                names
                    .continued
                    .keys()
                    .map(|it| (it.clone(), Role::Continues)),
            )
            .chain(names.booked_with.iter().map(|it| (it.clone(), Role::Books)))
            .chain(listed.map(|it| (it, Role::Lists)))
            .map(|(name, role)| (self.key.with_id(&name), role))
            .chain(self.monday().map(|key| (key, Role::Eve)))
            .collect()
    }

    /// Whether it has had no event yet.
    pub fn is_blank(&self) -> bool {
        let names = self.names();
        let is_named = !names.aliases.is_empty() || !names.continued.is_empty();
        !(self.facts.has_fills()
            || self.facts.log.len() > 0
            || is_named
            || names.is_of_inferred_weekend)
    }

    /// Whether no other order of its trade date can bear on it.
    pub fn is_alone(&self) -> bool {
        let names = self.names();
        names.met.is_empty()
            && names.booked_with.is_empty()
            && names.joined.is_none()
            && self.facts.instructions.listed().next().is_none()
    }

    /// Whether another order answers for it, or it for others, as far as it has been settled.
    pub fn is_tied(&self) -> bool {
        self.status.in_block || self.status.is_chain_finished.is_some()
    }

    /// Whether nothing more is owed for this order.
    pub fn is_finished(&self) -> bool {
        let (status, facts) = (&self.status, &self.facts);
        let is_over = || {
            facts.completion.is_some() || self.is_closed || status.revision > 0 || status.in_block
        };
        let by_itself = || status.waiting_since.is_none() && (is_over() || facts.is_idle());
        self.emptied || status.is_chain_finished.unwrap_or_else(by_itself)
    }

    pub(super) fn find_stage(&self) -> Stage {
        let (facts, latest) = (&self.facts, self.facts.instructions.latest());
        let trades_on = || {
            let may_end = facts.completion.is_some() || latest.is_some_and(|it| it.states_totals);
            facts.has_fills() && !may_end && self.status.waiting_since.is_none() && self.is_alone()
        };
        match self.status.cause {
            _ if self.emptied => Stage::Expired,
            Some(reason) => Stage::of_exception(reason),
            None if self.is_finished() => Stage::Finished,
            None if trades_on() => Stage::Trading,
            None => Stage::Waiting,
        }
    }

    /// Events that would give it its other names again, each with its arrival.
    pub fn naming_events(&self) -> impl Iterator<Item = (Arrival, Event)> {
        let known = self.names();
        let names = |aliases, continues, trade_date_inferred| {
            Event::Names(Names {
                aliases,
                continues,
                trade_date_inferred,
            })
        };
        (known
            .is_of_inferred_weekend
            .then(|| (1, names(Vec::new(), None, true)))
            .into_iter())
        .chain(
            known
                .aliases
                .iter()
                .map(move |(it, at)| (*at, names(vec![it.clone()], None, false))),
        )
        .chain(
            known
                .continued
                .iter()
                .map(move |(it, at)| (*at, names(Vec::new(), Some(it.clone()), false))),
        )
    }
}

impl EventSource for Order {
    /// Events that would make this order again.
    fn events(&self) -> Box<dyn Iterator<Item = TradeEvent> + '_> {
        let fills = self.facts.executions.fills.iter();
        let count = fills.len();
        let fills = fills.zip(1..).map(move |(mut fill, number)| {
            if number == count && fill.stated.is_none() {
                fill.cumulative_quantity = self.facts.cumulative.claimed;
            }
            Event::Fill(fill)
        });
        let unlogged = self.naming_events().map(|it| it.1).chain(fills);
        let logged = self.facts.log.iter().map(|it| (it.event_id, it.event));
        let events = unlogged.map(|event| (Id::default(), event)).chain(logged);
        Box::new(events.map(|(id, event)| TradeEvent::new(OrderKey::clone(&self.key), id, event)))
    }
}
