//! The entries of the journal. `proto/ealp/state/v1/journal.proto` describes them.

use prost::Message;
use xxhash_rust::xxh3::xxh3_64;

use super::format::StateError;
use crate::book::{Booking, Change, OrderNumber, SchemeVersion, Standing, Step};
use crate::input::validate;
use crate::model::{Digest, Event, Fill, OrderKey, Reason, RecordTime, TradeEvent};
use crate::output::direct::{delimited, nested, number, text};
use crate::output::events::{event_message, scheme_message};
use crate::output::messages::reason_code;
use crate::schema::state::v1::{self as stored, Receipt, entry::Step as Stored};

/// One item of a journal.
pub enum JournalEntry {
    Change(Change),
    Receipt(Receipt),
}

impl JournalEntry {
    pub fn write(self, entries: &mut Vec<u8>) {
        let (order, step) = match self {
            Self::Change(Change {
                order,
                step:
                    Step::Recorded {
                        event_id,
                        event: Event::Fill(fill),
                        time,
                    },
            }) if fill.charges.is_empty() => {
                return write_fill(order, &event_id, &fill, time, entries);
            }
            Self::Change(Change { order, step }) => (order, store(step)),
            Self::Receipt(receipt) => (0, Stored::Receipt(receipt)),
        };
        let entry = stored::Entry {
            order,
            step: Some(step),
        };
        entry.encode_length_delimited(entries).expect("a Vec grows");
    }

    /// Takes the next entry off the front of `entries`.
    pub fn read(entries: &mut &[u8]) -> Result<Self, StateError> {
        let stored::Entry { order, step } = stored::Entry::decode_length_delimited(entries)?;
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
                    time: it.time,
                }
            }
            Stored::Judged(it) => Step::Judged(standing(&it)?),
            Stored::Booked(it) if xxh3_64(&it.table) == it.checksum => {
                Step::Booked(Booking(it.table.into()))
            }
            Stored::Booked(_) => return Err(StateError::Field("table")),
            Stored::Closed(_) => Step::Closed,
            Stored::Joined(lead) => Step::Joined(lead.into()),
            Stored::SchemeUsed(it) => Step::SchemeUsed(validate::scheme(&it)?),
            Stored::SchemeAdopted(it) => Step::SchemeAdopted(SchemeVersion {
                scheme: validate::scheme(&it.scheme.unwrap_or_default())?,
                event_ids: it.event_ids.into_iter().map(Into::into).collect(),
            }),
            Stored::Emptied(_) => Step::Emptied,
            Stored::Forgotten(_) => Step::Forgotten,
        };
        Ok(Self::Change(Change { order, step }))
    }
}

fn store(step: Step) -> Stored {
    match step {
        Step::Opened { key, time } => Stored::Opened(stored::Opened {
            trade_date: key.trade_date_text(),
            order_id: key.order_id.into(),
            source: key.source.into(),
            time,
        }),
        Step::Recorded {
            event_id,
            event,
            time,
        } => Stored::Recorded(stored::Recorded {
            event: Some(event_message(&TradeEvent::new(
                OrderKey::default(),
                event_id,
                event,
            ))),
            time,
        }),
        Step::Judged(standing) => Stored::Judged(stored::Judged {
            revision: standing.revision,
            result: standing.result.to_be_bytes().into(),
            rules: standing.rules,
            exceptions: standing.exceptions,
            cause: standing.cause.map_or(0, reason_code),
            earlier_days: standing.earlier_days.to_string(),
            earlier_days_at_completion: Some(standing.earlier_days_at_completion)
                .filter(|it| *it != standing.earlier_days)
                .map(|it| it.to_string()),
            in_block: standing.in_block,
            waiting_since: standing.waiting_since,
        }),
        Step::Booked(Booking(table)) => Stored::Booked(stored::Booked {
            checksum: xxh3_64(&table),
            table: table.into(),
        }),
        Step::Closed => Stored::Closed(true),
        Step::Joined(lead) => Stored::Joined(lead.into()),
        Step::SchemeUsed(scheme) => Stored::SchemeUsed(scheme_message(&scheme)),
        Step::SchemeAdopted(it) => Stored::SchemeAdopted(stored::SchemeAdopted {
            scheme: Some(scheme_message(&it.scheme)),
            event_ids: it.event_ids.into_iter().map(Into::into).collect(),
        }),
        Step::Emptied => Stored::Emptied(true),
        Step::Forgotten => Stored::Forgotten(true),
    }
}

fn standing(stored: &stored::Judged) -> Result<Standing, StateError> {
    let result = stored.result[..]
        .try_into()
        .map_err(|_| StateError::Field("result"))?;
    Ok(Standing {
        revision: stored.revision,
        result: Digest::from_be_bytes(result),
        rules: stored.rules,
        exceptions: stored.exceptions,
        cause: Reason::named(stored.cause().as_str_name()),
        earlier_days: stored
            .earlier_days
            .parse()
            .map_err(|_| StateError::Field("earlier_days"))?,
        earlier_days_at_completion: (stored.earlier_days_at_completion.as_ref())
            .unwrap_or(&stored.earlier_days)
            .parse()
            .map_err(|_| StateError::Field("earlier_days"))?,
        in_block: stored.in_block,
        waiting_since: stored.waiting_since,
    })
}

/// An `ealp.state.v1.Entry` that records a fill with no charges, with its length before it.
///
/// The bytes are those of the generated type, which would allocate three strings for each.
fn write_fill(
    order: OrderNumber,
    event_id: &str,
    recorded: &Fill,
    time: RecordTime,
    bytes: &mut Vec<u8>,
) {
    let Fill {
        exec_id,
        price,
        quantity,
        cumulative_quantity,
        charges: _,
    } = recorded;
    delimited(bytes, |entry| {
        number(1, order, entry);
        nested(3, entry, |step| {
            nested(1, step, |event| {
                text(4, event_id.as_bytes(), event);
                nested(5, event, |fill| {
                    text(1, exec_id.as_bytes(), fill);
                    text(2, price.digits().as_bytes(), fill);
                    text(3, quantity.digits().as_bytes(), fill);
                    if !cumulative_quantity.is_zero() {
                        text(4, cumulative_quantity.digits().as_bytes(), fill);
                    }
                });
            });
            number(2, time.cast_unsigned(), step);
        });
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fill_written_directly_has_the_bytes_of_the_generated_type() {
        for (order, id, time) in [(0, "", 0), (1, "E", -1), (300, &"E".repeat(256), 1 << 41)] {
            let step = Step::Recorded {
                event_id: id.into(),
                event: Event::Fill(Fill {
                    exec_id: format!("X{id}").into(),
                    price: "-101.5".parse().unwrap(),
                    quantity: "300".parse().unwrap(),
                    cumulative_quantity: order.to_string().parse().unwrap(),
                    charges: Vec::new(),
                }),
                time,
            };
            let generated = stored::Entry {
                order,
                step: Some(store(step.clone())),
            };
            let mut written = Vec::new();
            JournalEntry::Change(Change { order, step }).write(&mut written);
            assert_eq!(written, generated.encode_length_delimited_to_vec());
        }
    }
}
