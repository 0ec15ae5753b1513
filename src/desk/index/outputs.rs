//! Allocations and exceptions into the index. They also stand for orders that no journal has any more.

use prost::Message;
use rusqlite::{Connection, params};

use super::rows::{self, Namesake};
use crate::desk::error::Result;
use crate::input::unframe;
use crate::model::{Details, OrderKey, OrderState, OrderStatus, Quantity, Reason, RecordTime};
use crate::output::{Record, header, reading};
use crate::schema::pb;

/// An allocation without what the index has no column for, which is most of the work of decoding.
#[derive(Message)]
struct Heading {
    #[prost(string, tag = "2")]
    order_id: String,
    #[prost(string, tag = "3")]
    trade_date: String,
    #[prost(string, tag = "4")]
    source: String,
    #[prost(uint32, tag = "5")]
    revision: u32,
    #[prost(string, tag = "12")]
    quantity: String,
    #[prost(string, tag = "14")]
    average_price: String,
    #[prost(uint32, tag = "19")]
    part: u32,
}

/// A record that ealp did not write is passed over.
pub fn take_allocation(db: &Connection, record: &Record, time: RecordTime) -> Result<()> {
    let Some((message, it)) = decode::<Heading>(record).filter(|(_, it)| it.part > 0) else {
        return Ok(());
    };
    let key = rows::key(it.order_id, it.trade_date, it.source);
    let known = order_of(db, &key, record, time)?;
    let row = known
        .as_ref()
        .map_or_else(|| rows::unused_id(db, time), |it| Ok(it.id))?;
    if key.trade_date.is_none() && (it.revision, it.part) == (1, 1) {
        drop_earlier_use(db, &key, row, message, time)?;
    }
    let mut insert =
        db.prepare_cached("INSERT OR IGNORE INTO revisions VALUES (?, ?, ?, ?, ?, ?, ?)")?;
    insert.execute(params![
        row,
        it.revision,
        it.part,
        time,
        it.quantity,
        it.average_price,
        message
    ])?;
    if known.as_ref().is_some_and(|it| it.number.is_some()) {
        return Ok(());
    }

    let whole = pb::Allocation::decode(message).unwrap_or_default();
    if known.is_none() {
        let mut status = outside_the_book(key, time);
        (status.details.symbol, status.details.side) =
            (whole.symbol.as_str().into(), reading::side(&whole));
        rows::put(db, row, partition(record), None, &status)?;
    }
    let named = whole
        .accounts
        .into_iter()
        .map(|it| (it.account.into(), row));
    rows::name_accounts(db, named.collect())?;
    rows::catch_up_with_revisions(db, row)
}

/// An id with no trade date can be used again. Where no journal has told the two orders apart, the
/// second's first revision does.
fn drop_earlier_use(
    db: &Connection,
    key: &OrderKey,
    row: i64,
    first: &[u8],
    time: RecordTime,
) -> Result<()> {
    let mut other = db.prepare_cached(
        "SELECT 1 FROM revisions WHERE order_row = ? AND revision = 1 AND part = 1 AND message != ?",
    )?;
    if !other.exists(params![row, first])? {
        return Ok(());
    }
    db.execute("DELETE FROM revisions WHERE order_row = ?", [row])?;
    db.execute(
        "UPDATE orders SET revision = 0 WHERE id = ? AND number IS NULL",
        [row],
    )?;
    let what =
        format!("The id of {key} was used twice with no trade date. Only the later order is kept.");
    rows::note_omission(db, time, &what)
}

pub fn take_exception(db: &Connection, record: &Record, time: RecordTime) -> Result<()> {
    let Some((_, it)) = decode::<pb::OrderException>(record).filter(|(_, it)| it.part == 1) else {
        return Ok(());
    };
    let reason = it.reason().as_str_name();
    let mut insert =
        db.prepare_cached("INSERT OR IGNORE INTO exceptions VALUES (?, ?, ?, ?, ?, ?, ?)")?;
    insert.execute(params![
        it.order_id,
        it.trade_date,
        it.source,
        it.exception_id,
        time,
        reason,
        it.detail
    ])?;
    if it.reason() != pb::Reason::Incomplete {
        return Ok(());
    }
    let key = rows::key(it.order_id, it.trade_date, it.source);
    match order_of(db, &key, record, time)? {
        Some(order) if order.number.is_some() || order.last_event > time => Ok(()),
        Some(order) => {
            let expire = "UPDATE orders SET state = ?, reason = ?, last_event = ? WHERE id = ?";
            db.execute(expire, params![OrderState::Expired, reason, time, order.id])?;
            Ok(())
        }
        None => {
            let status = OrderStatus {
                exception: Some(Reason::Incomplete),
                ..outside_the_book(key, time)
            };
            rows::put(
                db,
                rows::unused_id(db, time)?,
                partition(record),
                None,
                &status,
            )
        }
    }
}

fn decode<M: Message + Default>(record: &Record) -> Option<(&[u8], M)> {
    let message = unframe(record.value.as_ref()?).ok()?;
    Some((message, M::decode(message).ok()?))
}

fn partition(record: &Record) -> i32 {
    record.headers.get(header::PARTITION).unwrap_or(0)
}

fn order_of(
    db: &Connection,
    key: &OrderKey,
    record: &Record,
    time: RecordTime,
) -> Result<Option<Namesake>> {
    let namesakes = rows::namesakes(db, key)?;
    Ok(namesakes.into_iter().max_by_key(|it| {
        (
            it.partition == partition(record),
            it.is_opened_by(time).then_some(it.id),
        )
    }))
}

fn outside_the_book(key: OrderKey, time: RecordTime) -> OrderStatus {
    OrderStatus {
        key,
        state: OrderState::Expired,
        since: time,
        details: Details::default(),
        filled: Quantity::ZERO,
        completed: None,
        revision: 0,
        waits_for: None,
        mended_by: None,
        exception: None,
        last_event_time: time,
    }
}
