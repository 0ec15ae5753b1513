//! The entries of the journal. `proto/ealp/state/v1/journal.proto` describes them.

use prost::Message;
use xxhash_rust::xxh3::xxh3_64;

use super::fill_entry;
use super::format::StateError;
use crate::book::{
    Booking, BookingStatus, Change, Cumulative, Earlier, OrderNumber, PackedFills, SchemeVersion,
    Snapshot, Step,
};
use crate::input::validate;
use crate::model::{Digest, Event, OrderKey, Quantity, Reason, RecordTime, TradeEvent};
use crate::output::events::{event_message, scheme_message, unless_zero};
use crate::output::messages::reason_code;
use crate::schema::state::v1::{self as stored, Receipt, entry::Step as Stored};

/// One item of a journal.
pub enum JournalEntry {
    Change(Change),
    Receipt(Receipt),
}

impl JournalEntry {
    pub fn write(self, entries: &mut Vec<u8>) {
        match self {
            Self::Change(change) => Self::write_change(&change, entries),
            Self::Receipt(receipt) => Self::write_stored(0, Stored::Receipt(receipt), entries),
        }
    }

    pub fn write_change(Change { order, step }: &Change, entries: &mut Vec<u8>) {
        match step {
            Step::Recorded {
                event_id,
                event: Event::Fill(fill),
                arrival: _,
                time,
            } if fill.charges.is_empty() && fill.stated.is_none() => {
                fill_entry::write(*order, event_id, fill, *time, entries)
            }
            _ => Self::write_stored(*order, store(step.clone()), entries),
        }
    }

    fn write_stored(order: OrderNumber, step: Stored, entries: &mut Vec<u8>) {
        let entry = stored::Entry {
            order,
            step: Some(step),
        };
        entry.encode_length_delimited(entries).expect("a Vec grows");
    }

    /// Takes the next entry off the front of `entries`.
    pub fn read(entries: &mut &[u8]) -> Result<Self, StateError> {
        if let Some(fill) = fill_entry::read(entries) {
            return Ok(Self::Change(fill));
        }
        let stored::Entry { order, step } = stored::Entry::decode_length_delimited(entries)?;
        Self::of(order, step)
    }

    fn of(order: OrderNumber, step: Option<Stored>) -> Result<Self, StateError> {
        let step = match step.ok_or(StateError::Field("step"))? {
            Stored::Receipt(receipt) => return Ok(Self::Receipt(receipt)),
            Stored::Opened(it) => Step::Opened {
                key: validate::order_key(&it.order_id, &it.trade_date, &it.source)?,
                time: it.time,
            },
            Stored::Recorded(it) => {
                let TradeEvent {
                    event_id, event, ..
                } = validate::keyless(&it.event.unwrap_or_default())?;
                if let Event::Batch(_) | Event::Scheme(_) | Event::DayClosed = event {
                    return Err(StateError::Field("event"));
                }
                Step::Recorded {
                    event_id,
                    event,
                    arrival: it.arrival,
                    time: it.time,
                }
            }
            Stored::Judged(it) => Step::Judged(status(&it)?),
            Stored::Booked(it) if xxh3_64(&it.table) == it.checksum => Step::Booked {
                booking: Booking(it.table.into()),
                other_orders: it
                    .other_orders
                    .map(|it| it.ids.into_iter().map(Into::into).collect()),
            },
            Stored::Booked(_) => return Err(StateError::Field("table")),
            Stored::Closed(_) => Step::Closed,
            Stored::Joined(lead) => Step::Joined(lead.into()),
            Stored::SchemeUsed(it) => Step::SchemeUsed(validate::scheme(&it)?),
            Stored::SchemeAdopted(it) => Step::SchemeAdopted(SchemeVersion {
                scheme: validate::scheme(&it.scheme.unwrap_or_default())?,
                event_ids: (it.event_ids.into_iter().map(Into::into))
                    .zip(it.digests.into_iter().chain(std::iter::repeat(0)))
                    .collect(),
            }),
            Stored::Emptied(_) => Step::Emptied,
            Stored::Forgotten(_) => Step::Forgotten,
            Stored::Snapshot(it) => Step::Snapshot(Box::new(snapshot(order, it)?)),
        };
        Ok(Self::Change(Change { order, step }))
    }
}

fn store(step: Step) -> Stored {
    match step {
        Step::Opened { key, time } => Stored::Opened(store_opening(key, time)),
        Step::Recorded {
            event_id,
            event,
            arrival,
            time,
        } => Stored::Recorded(stored::Recorded {
            event: Some(event_message(&TradeEvent::new(
                OrderKey::default(),
                event_id,
                event,
            ))),
            time,
            arrival,
        }),
        Step::Judged(status) => Stored::Judged(stored::Judged {
            revision: status.revision,
            result: status.result.to_be_bytes().into(),
            rules: status.rules,
            exceptions: status.exceptions,
            cause: status.cause.map_or(0, reason_code),
            earlier_days: status.earlier.now.to_string(),
            earlier_days_at_completion: Some(status.earlier.at_completion)
                .filter(|it| *it != status.earlier.now)
                .map(|it| it.to_string()),
            in_block: status.in_block,
            waiting_since: status.waiting_since,
            is_chain_finished: status.is_chain_finished,
            awaited_scheme: status.awaited_scheme,
            mismatch: status.mismatch,
        }),
        Step::Booked {
            booking: Booking(table),
            other_orders,
        } => Stored::Booked(stored::Booked {
            other_orders: other_orders.map(|it| stored::OtherOrders {
                ids: it.into_iter().map(Into::into).collect(),
            }),
            checksum: xxh3_64(&table),
            table: table.into(),
        }),
        Step::Closed => Stored::Closed(true),
        Step::Joined(lead) => Stored::Joined(lead.into()),
        Step::SchemeUsed(scheme) => Stored::SchemeUsed(scheme_message(&scheme)),
        Step::SchemeAdopted(it) => Stored::SchemeAdopted(stored::SchemeAdopted {
            scheme: Some(scheme_message(&it.scheme)),
            digests: it.event_ids.iter().map(|it| it.1).collect(),
            event_ids: it.event_ids.into_iter().map(|it| it.0.into()).collect(),
        }),
        Step::Emptied => Stored::Emptied(true),
        Step::Forgotten => Stored::Forgotten(true),
        Step::Snapshot(it) => Stored::Snapshot(store_snapshot(*it)),
    }
}

fn store_opening(key: OrderKey, time: RecordTime) -> stored::Opened {
    stored::Opened {
        trade_date: key.trade_date_text(),
        order_id: key.order_id.into(),
        source: key.source.into(),
        time,
    }
}

fn store_snapshot(snapshot: Snapshot) -> stored::Snapshot {
    let Snapshot {
        key,
        opened,
        first_event_time,
        last_event_time,
        cumulative:
            Cumulative {
                claimed,
                highest,
                lowest_start,
                counted,
            },
        fills: PackedFills(fills),
        steps,
    } = snapshot;
    let entry = |change: Change| stored::Entry {
        order: 0,
        step: Some(store(change.step)),
    };
    let (fills_before, steps) = (steps.into_iter())
        .map(|(fills, change)| (fills as u64, entry(change)))
        .unzip();
    stored::Snapshot {
        opened: Some(store_opening(key, opened)),
        first_event_time,
        last_event_time,
        claimed: claimed.to_string(),
        highest_cumulative: unless_zero(highest),
        lowest_start: unless_zero(lowest_start),
        counted: unless_zero(counted),
        checksum: xxh3_64(&fills),
        fills,
        steps,
        fills_before,
    }
}

fn snapshot(order: OrderNumber, stored: stored::Snapshot) -> Result<Snapshot, StateError> {
    let damage = || StateError::Field("snapshot");
    if xxh3_64(&stored.fills) != stored.checksum || stored.steps.len() != stored.fills_before.len()
    {
        return Err(damage());
    }
    let step = |(fills, entry): (u64, stored::Entry)| match JournalEntry::of(order, entry.step)? {
        JournalEntry::Change(change) if change.step.is_within_an_order() => {
            Ok((fills as usize, change))
        }
        _ => Err(damage()),
    };
    let steps = stored.fills_before.into_iter().zip(stored.steps).map(step);
    let opened = stored.opened.unwrap_or_default();
    let quantity = |text: &str| match text {
        "" => Ok(Quantity::ZERO),
        text => text.parse().map_err(|_| damage()),
    };
    Ok(Snapshot {
        key: validate::order_key(&opened.order_id, &opened.trade_date, &opened.source)?,
        opened: opened.time,
        first_event_time: stored.first_event_time,
        last_event_time: stored.last_event_time,
        cumulative: Cumulative {
            claimed: quantity(&stored.claimed)?,
            highest: quantity(&stored.highest_cumulative)?,
            lowest_start: quantity(&stored.lowest_start)?,
            counted: quantity(&stored.counted)?,
        },
        fills: PackedFills(stored.fills),
        steps: steps.collect::<Result<_, _>>()?,
    })
}

fn status(stored: &stored::Judged) -> Result<BookingStatus, StateError> {
    let result = stored.result[..]
        .try_into()
        .map_err(|_| StateError::Field("result"))?;
    let quantity = |text: &str| text.parse().map_err(|_| StateError::Field("earlier_days"));
    let at_completion = stored.earlier_days_at_completion.as_ref();
    Ok(BookingStatus {
        revision: stored.revision,
        result: Digest::from_be_bytes(result),
        rules: stored.rules,
        exceptions: stored.exceptions,
        cause: Reason::named(stored.cause().as_str_name()),
        earlier: Earlier {
            now: quantity(&stored.earlier_days)?,
            at_completion: quantity(at_completion.unwrap_or(&stored.earlier_days))?,
        },
        is_chain_finished: stored.is_chain_finished,
        awaited_scheme: stored.awaited_scheme,
        mismatch: stored.mismatch,
        in_block: stored.in_block,
        waiting_since: stored.waiting_since,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Fill;

    #[test]
    fn a_fill_written_directly_has_the_bytes_of_the_generated_type_and_comes_back() {
        for (order, id, time) in [(0, "", 0), (1, "E", -1), (300, &"E".repeat(255), 1 << 41)] {
            let step = Step::Recorded {
                event_id: id.into(),
                event: Event::Fill(Fill {
                    exec_id: format!("X{id}").into(),
                    price: "-101.5".parse().unwrap(),
                    quantity: "300".parse().unwrap(),
                    cumulative_quantity: (order / 300).to_string().parse().unwrap(),
                    ..Fill::default()
                }),
                arrival: 0,
                time,
            };
            let generated = stored::Entry {
                order,
                step: Some(store(step.clone())),
            };
            let mut written = Vec::new();
            let change = Change { order, step };
            JournalEntry::Change(change.clone()).write(&mut written);
            assert_eq!(written, generated.encode_length_delimited_to_vec());
            assert_eq!(fill_entry::read(&mut &written[..]).is_some(), order < 300);
            let read = JournalEntry::read(&mut &written[..]).unwrap();
            assert!(matches!(read, JournalEntry::Change(it) if it == change));
        }
    }
}
