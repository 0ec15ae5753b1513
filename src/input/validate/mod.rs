//! The checks that make an event of the schema into an event of the model.

mod details;
mod field;
mod instruction;
mod trades;

use std::sync::Arc;

use foldhash::HashSet;

pub(super) use details::side;
pub(super) use field::{number, optional_id, quote, total};
pub use instruction::scheme;

use crate::model::{
    Batch, Completed, Event, Id, Names, OrderKey, Reason, Rejection, TradeEvent, limits,
};
use crate::schema::pb::{self, trade_event::Event as Sent};
use field::{at_most, id, invalid, optional};
use instruction::instruction;

/// Checks every field. A refusal names the order and the field.
pub fn validate(sent: pb::TradeEvent) -> Result<TradeEvent, Rejection> {
    if let Some(Sent::Scheme(_) | Sent::DayClosed(_)) = sent.event {
        return broadcast(&sent);
    }
    let key = order_key(&sent.order_id, &sent.trade_date, &sent.source)?;
    match keyless(&sent) {
        Ok(event) => Ok(TradeEvent { key, ..event }),
        Err(rejection) => Err(rejection.of(&key)),
    }
}

#[inline]
pub fn order_key(order_id: &str, trade_date: &str, source: &str) -> Result<OrderKey, Rejection> {
    let mut key = OrderKey {
        order_id: id(&"order_id", order_id)?,
        ..OrderKey::default()
    };
    key.source = optional_id(&"source", source).map_err(|rejection| rejection.of(&key))?;
    if !trade_date.is_empty() {
        let refuse = |fault| invalid(format!("trade_date {} {fault}", quote(trade_date))).of(&key);
        key.trade_date = Some(trade_date.parse().map_err(refuse)?);
    }
    Ok(key)
}

fn broadcast(sent: &pb::TradeEvent) -> Result<TradeEvent, Rejection> {
    let event = keyless(sent)?;
    let kind = Event::KINDS[event.event.kind()];
    if !sent.order_id.is_empty() || event.details.is_some() || event.names().nth(1).is_some() {
        return Err(invalid(format!(
            "a {kind} is about no one order; leave out its order_id, aliases and details"
        )));
    }
    let key = OrderKey {
        order_id: Id::default(),
        source: optional_id(&"source", &sent.source)?,
        trade_date: optional(&"trade_date", &sent.trade_date, |field, text| {
            text.parse()
                .map_err(|fault| invalid(format!("{field} {} {fault}", quote(text))))
        })?,
    };
    if event.event == Event::DayClosed && key.trade_date.is_none() {
        return Err(invalid(
            "a day_closed has no trade_date; give the date to close",
        ));
    }
    Ok(TradeEvent { key, ..event })
}

/// Checks all but the order's key, and leaves that empty.
pub fn keyless(sent: &pb::TradeEvent) -> Result<TradeEvent, Rejection> {
    let event_id = optional_id(&"event_id", &sent.event_id)?;
    let mut details = (sent.details.as_ref())
        .map(|it| details::details(it).map(Arc::new))
        .transpose()?;
    let mut names = names(sent)?;
    let event = match &sent.event {
        Some(Sent::Instruction(it)) => {
            let mut instruction = instruction(it)?;
            Arc::make_mut(&mut instruction).details = details.take();
            Event::Instruction(instruction)
        }
        Some(other) => body(other)?,
        None => match details.take() {
            Some(alone) => Event::Details(alone),
            None if names != Names::default() => Event::Names(std::mem::take(&mut names)),
            None => {
                return Err(invalid(
                    "the event is empty; give it one of fill, instruction, completed, correction or bust",
                ));
            }
        },
    };
    Ok(TradeEvent {
        key: OrderKey::default(),
        event_id,
        event,
        details,
        names,
    })
}

fn names(sent: &pb::TradeEvent) -> Result<Names, Rejection> {
    if sent.aliases.len() > limits::ALIASES {
        let detail = format!(
            "aliases has {}, past the limit of {}; send the rest with another event",
            sent.aliases.len(),
            limits::ALIASES
        );
        return Err(Reason::LimitExceeded.because(detail));
    }
    Ok(Names {
        aliases: (sent.aliases.iter().map(|it| id(&"an id in aliases", it)))
            .collect::<Result<_, _>>()?,
        continues: optional(&"continues", &sent.continues, id)?,
        trade_date_inferred: sent.trade_date_inferred,
    })
}

fn body(sent: &Sent) -> Result<Event, Rejection> {
    Ok(match sent {
        Sent::Fill(it) => Event::Fill(trades::fill(&"fill", it)?),
        Sent::Instruction(it) => Event::Instruction(instruction(it)?),
        Sent::Completed(it) => Event::Completed(completed(it)?),
        Sent::Correction(it) => Event::Correction(trades::correction(&"correction", it)?),
        Sent::Bust(it) => Event::Bust {
            ref_exec_id: id(&"bust.ref_exec_id", &it.ref_exec_id)?,
        },
        Sent::Batch(it) => Event::Batch(Box::new(batch(it)?)),
        Sent::Withdrawal(it) => Event::Withdrawal {
            instruction_id: optional_id(&"withdrawal.instruction_id", &it.instruction_id)?,
        },
        Sent::RestatedDetails(it) => Event::RestatedDetails(Arc::new(details::details(it)?)),
        Sent::SpreadLeg(_) => Event::SpreadLeg,
        Sent::MismatchAccepted(it) => Event::MismatchAccepted {
            code: id(&"mismatch_accepted.code", &it.code)?,
        },
        Sent::Scheme(it) => Event::Scheme(scheme(it)?),
        Sent::DayClosed(_) => Event::DayClosed,
    })
}

fn completed(sent: &pb::Completed) -> Result<Completed, Rejection> {
    let fills = trades::distinct_fills("completed.fills", &sent.fills)?;
    let own_total = total("completed.fills", fills.iter().map(|fill| fill.quantity))?;
    let filled_quantity = match sent.filled_quantity.as_str() {
        "" if !fills.is_empty() => own_total,
        // An absent quantity read as zero would cancel a standing allocation on a guess.
        "" => {
            return Err(invalid(
                "completed has neither filled_quantity nor fills; if nothing traded, send filled_quantity \"0\"",
            ));
        }
        text => number(&"completed.filled_quantity", text)?,
    };
    Ok(Completed {
        filled_quantity,
        spans_days: sent.spans_days,
        fills,
        instruction: sent.instruction.as_ref().map(instruction).transpose()?,
        charges: trades::charges(&"completed", &sent.charges)?,
    })
}

fn batch(sent: &pb::Batch) -> Result<Batch, Rejection> {
    at_most(
        "batch",
        sent.corrections.len() + sent.busts.len(),
        limits::CHANGES,
    )?;
    let mut batch = Batch {
        fills: trades::distinct_fills("batch.fills", &sent.fills)?,
        instruction: sent.instruction.as_ref().map(instruction).transpose()?,
        ..Batch::default()
    };
    let mut exec_ids: HashSet<_> = sent.fills.iter().map(|it| &it.exec_id).collect();
    for (at, it) in sent.corrections.iter().enumerate() {
        let field = format_args!("batch.corrections[{at}]");
        batch.corrections.push(trades::correction(&field, it)?);
        if !exec_ids.insert(&it.exec_id) {
            let detail = format!(
                "{field} repeats exec_id {:?}; give each its own id",
                it.exec_id
            );
            return Err(Reason::ConflictingDuplicate.because(detail));
        }
    }
    let mut busted = HashSet::default();
    for (at, it) in sent
        .busts
        .iter()
        .enumerate()
        .filter(|(_, it)| busted.insert(&it.ref_exec_id))
    {
        batch.busts.push(id(
            &format_args!("batch.busts[{at}].ref_exec_id"),
            &it.ref_exec_id,
        )?);
    }
    if batch == Batch::default() {
        return Err(invalid(
            "the batch is empty; give it fills, corrections, busts or an instruction",
        ));
    }
    Ok(batch)
}

/// Names the order in a refusal, if `event` says which it is.
pub(super) fn of_order(rejection: Rejection, event: &pb::TradeEvent) -> Rejection {
    match order_key(&event.order_id, &event.trade_date, &event.source) {
        Ok(key) => rejection.of(&key),
        Err(_) => rejection,
    }
}
