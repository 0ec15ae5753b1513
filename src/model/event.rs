//! What happens to an order. Every value here has passed validation.

use std::sync::Arc;

use super::{Charge, Correction, Details, Fill, Id, Instruction, OrderKey, Quantity, Scheme};

/// One input record.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TradeEvent {
    /// Its order id is empty in an event that [is broadcast](Self::is_broadcast).
    pub key: OrderKey,
    /// Tells a repeated instruction or completion from a new one. Empty: the content does.
    pub event_id: Id,
    pub event: Event,
    /// Those that came beside the event. An instruction holds its own.
    pub details: Option<Arc<Details>>,
    pub names: Names,
}

/// What, beside its key, leads an event to its order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    pub aliases: Vec<Id>,
    /// An id or alias of an order that this one has replaced.
    pub continues: Option<Id>,
    pub trade_date_inferred: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Fill(Fill),
    Instruction(Arc<Instruction>),
    Completed(Completed),
    Correction(Correction),
    Bust {
        ref_exec_id: Id,
    },
    Batch(Box<Batch>),
    /// An empty id names the instruction that stands.
    Withdrawal {
        instruction_id: Id,
    },
    /// Details that came alone.
    Details(Arc<Details>),
    RestatedDetails(Arc<Details>),
    /// Names that came alone.
    Names(Names),
    SpreadLeg,
    /// The mismatch with this code is no fault.
    MismatchAccepted {
        code: Id,
    },
    Scheme(Arc<Scheme>),
    DayClosed,
}

/// The order has finished trading.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Completed {
    pub filled_quantity: Quantity,
    /// Whether the next trade date's completion may count this one's quantity too.
    pub spans_days: bool,
    /// No two have the same exec id.
    pub fills: Vec<Fill>,
    pub instruction: Option<Arc<Instruction>>,
    /// For the whole order.
    pub charges: Vec<Charge>,
}

/// Several changes that make one revision. No two have the same exec id, or bust the same.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    pub fills: Vec<Fill>,
    pub corrections: Vec<Correction>,
    pub busts: Vec<Id>,
    pub instruction: Option<Arc<Instruction>>,
}

impl TradeEvent {
    /// An event with no details or names beside it.
    pub fn new(key: OrderKey, event_id: Id, event: Event) -> Self {
        Self {
            key,
            event_id,
            event,
            details: None,
            names: Names::default(),
        }
    }

    /// Whether it is about no one order, and has to reach every partition.
    pub fn is_broadcast(&self) -> bool {
        matches!(self.event, Event::Scheme(_) | Event::DayClosed)
    }

    /// Its names, whether they came beside an event or alone.
    pub fn all_names(&self) -> &Names {
        match &self.event {
            Event::Names(alone) => alone,
            _ => &self.names,
        }
    }

    /// The ids by which it may find an order in a book, its own first.
    pub fn names(&self) -> impl Iterator<Item = &Id> {
        let names = self.all_names();
        let block = self
            .event
            .instruction()
            .into_iter()
            .flat_map(|it| &it.other_orders);
        ([&self.key.order_id]
            .into_iter()
            .chain(&names.continues)
            .chain(&names.aliases))
        .chain(block)
    }

    /// All that this one event says of what its order trades.
    pub fn stated_details(&self) -> Details {
        let instruction = self.event.instruction();
        let beside = match &self.event {
            Event::Details(alone) | Event::RestatedDetails(alone) => Some(alone),
            _ => self
                .details
                .as_ref()
                .or(instruction.and_then(|it| it.details.as_ref())),
        };
        let instrument = instruction.map(|it| it.instrument()).unwrap_or_default();
        beside.map(|it| instrument.or(it)).unwrap_or(instrument)
    }

    /// The text by which to choose the partition of an order that has none yet.
    ///
    /// Events that know an order by different names have only its instrument in common.
    pub fn routing_key(&self) -> Id {
        let symbol = self.names().nth(1).map(|_| self.stated_details().symbol);
        symbol
            .filter(|it| !it.is_empty())
            .unwrap_or_else(|| self.key.order_id.clone())
    }
}

impl Event {
    /// The names that [`Event::kind`] gives.
    pub const KINDS: [&str; 11] = [
        "fill",
        "instruction",
        "completed",
        "correction",
        "bust",
        "batch",
        "withdrawal",
        "details",
        "scheme",
        "day_closed",
        "mismatch_accepted",
    ];

    /// An index into [`Event::KINDS`].
    pub fn kind(&self) -> usize {
        match self {
            Self::Fill(_) => 0,
            Self::Instruction(_) => 1,
            Self::Completed(_) => 2,
            Self::Correction(_) => 3,
            Self::Bust { .. } => 4,
            Self::Batch(_) => 5,
            Self::Withdrawal { .. } => 6,
            Self::Details(_) | Self::RestatedDetails(_) | Self::Names(_) | Self::SpreadLeg => 7,
            Self::Scheme(_) => 8,
            Self::DayClosed => 9,
            Self::MismatchAccepted { .. } => 10,
        }
    }

    /// If it is a fill or a correction: what traded, and what the correction names.
    pub fn execution(&self) -> Option<(&Fill, Option<&Id>)> {
        if let Self::Correction(it) = self {
            return Some((&it.fill, Some(&it.ref_exec_id)));
        }
        let Self::Fill(fill) = self else { return None };
        Some((fill, None))
    }

    /// The instruction that it is or holds.
    pub fn instruction(&self) -> Option<&Arc<Instruction>> {
        match self {
            Self::Instruction(instruction) => Some(instruction),
            Self::Completed(completed) => completed.instruction.as_ref(),
            Self::Batch(batch) => batch.instruction.as_ref(),
            _ => None,
        }
    }
}
