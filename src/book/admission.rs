//! Which parts of a record are new to its order, and whether the order has room for them.

use super::identity::Identity;
use super::order::Order;
use crate::model::{Batch, Event, Names, Quantity, Reason, Rejection, TradeEvent, limits};

impl Order {
    /// Puts the new parts of a record into `parts`, each as an event of its own.
    ///
    /// The order is not changed, so a record that is refused leaves no trace.
    pub fn admit(&self, record: TradeEvent, parts: &mut Vec<Event>) -> Result<(), Rejection> {
        let TradeEvent {
            key: _,
            event_id,
            event,
            details,
            names,
        } = record;
        let names = match &event {
            Event::Names(alone) => self.new_names(alone),
            _ => self.new_names(&names),
        };
        let is_fill = matches!(event, Event::Fill(_));
        let mut offer = |part: Event| {
            if self.is_new(&event_id, &part)? {
                parts.push(part);
            }
            Ok::<_, Rejection>(())
        };
        match event {
            Event::Completed(mut completed) => {
                std::mem::take(&mut completed.fills)
                    .into_iter()
                    .map(Event::Fill)
                    .try_for_each(&mut offer)?;
                completed
                    .instruction
                    .take()
                    .map(Event::Instruction)
                    .map(&mut offer)
                    .transpose()?;
                offer(Event::Completed(completed))?;
            }
            Event::Batch(batch) => {
                let Batch {
                    fills,
                    corrections,
                    busts,
                    instruction,
                } = *batch;
                (fills.into_iter().map(Event::Fill))
                    .chain(corrections.into_iter().map(Event::Correction))
                    .chain(
                        busts
                            .into_iter()
                            .map(|ref_exec_id| Event::Bust { ref_exec_id }),
                    )
                    .chain(instruction.map(Event::Instruction))
                    .try_for_each(offer)?;
            }
            Event::Names(_) => {}
            simple => offer(simple)?,
        }
        // An instruction may be withdrawn for the very details that the withdrawal repeats.
        let says_more = (parts.iter()).any(|part| !matches!(part, Event::Withdrawal { .. }))
            || (is_fill && self.has_kept_all_details());
        if let Some(details) = details.filter(|it| says_more && self.known_details().lacks(it)) {
            parts.insert(0, Event::Details(details));
        }
        parts.splice(0..0, names.map(Event::Names));
        self.check_limits(parts)
    }

    /// Whether details that it lacks cannot be those that a repeated fill had the first time. They
    /// can if they have been restated since, or if it was booked by a release that read none.
    fn has_kept_all_details(&self) -> bool {
        !self.known_details().is_restated && (self.standing.revision == 0 || self.booking.is_some())
    }

    fn new_names(&self, names: &Names) -> Option<Names> {
        let is_new = |name: &&_| !self.is_called(name);
        let new = Names {
            aliases: names.aliases.iter().filter(is_new).cloned().collect(),
            continues: names
                .continues
                .as_ref()
                .filter(is_new)
                .filter(|it| !self.continues(it))
                .cloned(),
            trade_date_inferred: names.trade_date_inferred
                && self.is_blank()
                && self.key.trade_date.is_some_and(|it| it.is_weekend()),
        };
        (new != Names::default()).then_some(new)
    }

    /// Whether an instruction or withdrawal with an event id is a repeat of one of this order's.
    pub fn has_had(&self, record: &TradeEvent) -> bool {
        !record.event_id.is_empty() && self.is_new(&record.event_id, &record.event) == Ok(false)
    }

    fn is_new(&self, event_id: &str, event: &Event) -> Result<bool, Rejection> {
        let Identity { name, content } = match event {
            Event::Fill(fill) => return self.executions.is_new(fill, None),
            Event::Correction(it) => {
                return self.executions.is_new(&it.fill, Some(&it.ref_exec_id));
            }
            Event::Bust { ref_exec_id } => return Ok(!self.executions.has_bust(ref_exec_id)),
            Event::Details(details) if !self.known_details().lacks(details) => return Ok(false),
            Event::SpreadLeg => return Ok(!self.has_spread_legs),
            _ if !self.log.has_kind_of(event) => return Ok(true),
            _ => Identity::of(event_id, event).expect("every other part has one"),
        };
        let as_before_the_upgrade =
            || Identity::as_in_format_1(event_id, event).map(|it| it.content);
        match self.log.content_of(name) {
            None => Ok(true),
            Some(first) if first == content || Some(first) == as_before_the_upgrade() => Ok(false),
            Some(_) => Err(Reason::ConflictingDuplicate.because(format!(
                "event_id {event_id:?} is known with other content for its {} event; the first stands, so send the change with a new event_id",
                Event::KINDS[event.kind()]
            ))),
        }
    }

    pub fn check_limits(&self, parts: &[Event]) -> Result<(), Rejection> {
        let (mut fills, mut changes) = (
            self.executions.fills.len(),
            self.log.len() + self.name_count(),
        );
        let mut accounts = self.instructed_accounts;
        let mut gross = Some(self.executions.gross);
        let mut add = |quantity| gross = gross.and_then(|gross| Quantity::total([gross, quantity]));
        for part in parts {
            match part {
                Event::Fill(fill) => add(fill.quantity),
                Event::Correction(correction) => add(correction.fill.quantity),
                Event::Instruction(instruction) => accounts += instruction.accounts.len(),
                _ => {}
            }
            match part {
                Event::Fill(_) => fills += 1,
                Event::Names(it) => changes += it.aliases.len() + it.continues.iter().len(),
                _ => changes += 1,
            }
        }
        let limit = match () {
            () if fills > limits::FILLS => format!("{} fills", limits::FILLS),
            () if changes > limits::CHANGES => {
                format!("{} events other than fills", limits::CHANGES)
            }
            () if accounts > limits::INSTRUCTED_ACCOUNTS => {
                format!(
                    "{} accounts in all its instructions",
                    limits::INSTRUCTED_ACCOUNTS
                )
            }
            () if gross.is_none() => "10^20 in all its fills and corrections".to_owned(),
            () => return Ok(()),
        };
        Err(Reason::LimitExceeded.because(format!(
            "this would take the order past its limit of {limit}; send the rest under another order id"
        )))
    }
}
