//! The table of orders: making a row, changing it, and reading it back.

use rusqlite::types::{Assign, FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{Connection, OptionalExtension, ToSql, params};

use crate::desk::error::Result;
use crate::model::{Id, OrderKey, OrderState, OrderStatus, RecordTime, Side};

/// The low bits of a row's id, which tell apart the orders of one millisecond.
const COUNT_BITS: u32 = 20;

/// How far the clocks of the platform and of the workers may be apart.
const CLOCK_SKEW: RecordTime = 86_400_000;

/// One order, as a list shows it.
#[derive(Clone, Debug, PartialEq)]
pub struct OrderRow {
    pub id: i64,
    pub key: OrderKey,
    pub partition: i32,
    pub is_in_book: bool,
    pub state: OrderState,
    pub since: RecordTime,
    pub last_event: RecordTime,
    pub symbol: String,
    pub side: String,
    pub filled: String,
    pub completed: Option<String>,
    pub revision: u32,
    pub waits_for: Option<String>,
    pub mended_by: Option<String>,
    /// That of the exception which holds, and what the exception says.
    pub reason: Option<String>,
    pub detail: Option<String>,
    /// That of the last revision.
    pub average_price: Option<String>,
    /// Its refused records that have not been returned to the input.
    pub dead_letters: u32,
}

/// Where in a book an order is.
#[derive(Clone, Copy)]
pub struct Place {
    pub number: i64,
    pub segment: i64,
}

impl ToSql for OrderState {
    fn to_sql(&self, assign: Assign) -> rusqlite::Result<()> {
        (*self as i64).to_sql(assign)
    }
}

impl FromSql for OrderState {
    fn column_result(value: ValueRef) -> FromSqlResult<Self> {
        let code = value.as_i64()?;
        let found = Self::ALL.into_iter().find(|state| *state as i64 == code);
        found.ok_or(FromSqlError::OutOfRange(code))
    }
}

impl OrderRow {
    /// When it was opened, or else first heard of.
    pub fn opened(&self) -> RecordTime {
        self.id >> COUNT_BITS
    }

    pub fn read(db: &Connection, id: i64) -> Result<Self> {
        let mut select = db.prepare_cached(
            "SELECT order_id, trade_date, source, partition, number IS NOT NULL, state, since,
                 last_event, symbol, side, filled, completed, revision, waits_for, mended_by, reason,
                 (SELECT detail FROM exceptions e WHERE e.order_id = o.order_id
                     AND (e.trade_date, e.source, e.reason) = (o.trade_date, o.source, o.reason)
                     ORDER BY rowid DESC),
                 (SELECT nullif(average_price, '') FROM revisions
                     WHERE order_row = o.id AND revision = o.revision),
                 (SELECT count(*) FROM letters l WHERE l.order_id = o.order_id AND NOT is_returned
                     AND (l.source IS NULL OR (l.trade_date, l.source) = (o.trade_date, o.source)))
             FROM orders o WHERE id = ?",
        )?;
        Ok(select.query_one([id], |it| {
            let (event, dead_letters): (Option<String>, u32) = (it.get(14)?, it.get(18)?);
            // They may be its missing fills, without which a completion would book it short.
            let mended_by = event.map(|event| match dead_letters {
                0 => event,
                _ => format!("its refused records first, by `ealp redrive` or corrected; only if it still waits, {event}"),
            });
            Ok(Self {
                id,
                key: key(it.get(0)?, it.get(1)?, it.get(2)?),
                partition: it.get(3)?,
                is_in_book: it.get(4)?,
                state: it.get(5)?,
                since: it.get(6)?,
                last_event: it.get(7)?,
                symbol: it.get(8)?,
                side: it.get(9)?,
                filled: it.get(10)?,
                completed: it.get(11)?,
                revision: it.get(12)?,
                waits_for: it.get(13)?,
                mended_by,
                reason: it.get(15)?,
                detail: it.get(16)?,
                average_price: it.get(17)?,
                dead_letters,
            })
        })?)
    }

    /// The order with this key: that in `row`, or else the last opened. Bad keying can leave one on
    /// each of several partitions, and an id with no trade date can be used again.
    pub fn find(db: &Connection, key: &OrderKey, row: Option<i64>) -> Result<Option<Self>> {
        let found = namesakes(db, key)?;
        let there = found.iter().find(|it| Some(it.id) == row);
        there
            .or(found.iter().max_by_key(|it| it.id))
            .map(|it| Self::read(db, it.id))
            .transpose()
    }
}

pub fn key(order_id: String, trade_date: String, source: String) -> OrderKey {
    OrderKey {
        order_id: order_id.into(),
        trade_date: trade_date.parse().ok(),
        source: source.into(),
    }
}

/// An order's trade date, or else the UTC date of `time`.
pub fn day_of(key: &OrderKey, time: RecordTime) -> String {
    let of_time = || {
        jiff::Timestamp::from_millisecond(time)
            .unwrap_or_default()
            .strftime("%F")
            .to_string()
    };
    key.trade_date.map_or_else(of_time, |date| date.to_string())
}

/// What it takes to choose among the rows of one key.
pub struct Namesake {
    pub id: i64,
    pub partition: i32,
    pub number: Option<i64>,
    pub last_event: RecordTime,
}

impl Namesake {
    /// Whether it had left its book well before `time`, so that its key may name a new order then.
    pub fn is_over_by(&self, time: RecordTime) -> bool {
        self.number.is_none() && self.last_event.saturating_add(CLOCK_SKEW) < time
    }

    pub fn is_opened_by(&self, time: RecordTime) -> bool {
        self.id >> COUNT_BITS <= time.saturating_add(CLOCK_SKEW)
    }
}

pub fn namesakes(db: &Connection, key: &OrderKey) -> Result<Vec<Namesake>> {
    let mut select = db.prepare_cached(
        "SELECT id, partition, number, last_event FROM orders INDEXED BY orders_by_id
         WHERE order_id = ?1 AND (day = ?2 OR ?2 = '') AND trade_date = ?2 AND source = ?3",
    )?;
    let names = params![&*key.order_id, key.trade_date_text(), &*key.source];
    let found = select.query_map(names, |it| {
        Ok(Namesake {
            id: it.get(0)?,
            partition: it.get(1)?,
            number: it.get(2)?,
            last_event: it.get(3)?,
        })
    })?;
    Ok(found.collect::<rusqlite::Result<_>>()?)
}

fn first_id_at(time: RecordTime) -> i64 {
    time.clamp(0, 1 << 42) << COUNT_BITS
}

pub fn unused_id(db: &Connection, time: RecordTime) -> Result<i64> {
    let mut select = db.prepare_cached("SELECT max(id) FROM orders WHERE id >= ? AND id < ?")?;
    let mut first = first_id_at(time);
    loop {
        let end = first + (1 << COUNT_BITS);
        let last: Option<i64> = select.query_one([first, end], |it| it.get(0))?;
        first = last.map_or(first, |last| last + 1);
        if first < end {
            return Ok(first);
        }
    }
}

/// Makes or changes the row `id`.
pub fn put(
    db: &Connection,
    id: i64,
    partition: i32,
    place: Option<Place>,
    it: &OrderStatus,
) -> Result<()> {
    let is_known = (db.prepare_cached("SELECT 1 FROM orders WHERE id = ?")?).exists([id])?;
    let mut statement = db.prepare_cached(match is_known {
        true => {
            "UPDATE orders SET
                 (partition, number, segment, state, since, last_event, symbol, side, filled, completed,
                     revision, waits_for, mended_by, reason)
                 = (?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17, ?18, ?19) WHERE id = ?1"
        }
        // A failure ends the whole transaction, so the statement need not be undone.
        false => {
            "INSERT OR FAIL INTO orders VALUES
                 (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17, ?18, ?19)"
        }
    })?;
    statement.execute(params![
        id,
        &*it.key.order_id,
        it.key.trade_date_text(),
        &*it.key.source,
        day_of(&it.key, id >> COUNT_BITS),
        partition,
        place.map(|it| it.number),
        place.map(|it| it.segment),
        it.state,
        it.since,
        it.last_event_time,
        &*it.details.symbol,
        it.details.side.map_or("", Side::name),
        it.filled.digits().as_str(),
        it.completed.map(|it| it.to_string()),
        it.revision,
        it.waits_for,
        it.mended_by,
        it.exception.map(|it| it.name()),
    ])?;
    Ok(())
}

/// Notes which accounts the orders in these rows name.
pub fn name_accounts(db: &Connection, mut named: Vec<(Id, i64)>) -> Result<()> {
    // In the table's order, each insert finds the pages of the one before at hand.
    named.sort_unstable();
    let mut insert = db.prepare_cached("INSERT OR IGNORE INTO accounts VALUES (?, ?)")?;
    for (account, row) in named {
        insert.execute(params![&*account, row])?;
    }
    Ok(())
}

/// Notes what the index lacks for good, for the pages and the report to say.
pub fn note_omission(db: &Connection, time: RecordTime, what: &str) -> Result<()> {
    tracing::warn!("{what}");
    db.execute(
        "INSERT OR IGNORE INTO omissions VALUES (?, ?)",
        params![time, what],
    )?;
    Ok(())
}

/// Notes that an order has left its book, in which it may have had revisions that were not seen.
pub fn release(db: &Connection, id: i64) -> Result<()> {
    let mut leave = db.prepare_cached(
        "UPDATE orders SET number = NULL, segment = NULL, mended_by = NULL,
             state = iif(state IN (?2, ?3, ?4), ?5, state) WHERE id = ?1",
    )?;
    let [open, waiting, exception] = OrderState::UNFINISHED;
    leave.execute(params![id, open, waiting, exception, OrderState::Expired])?;
    catch_up_with_revisions(db, id)
}

/// Has an order that no book speaks for stand as its last revision says.
pub fn catch_up_with_revisions(db: &Connection, id: i64) -> Result<()> {
    let mut update = db.prepare_cached(
        "UPDATE orders SET revision = r.revision, filled = r.quantity, completed = r.quantity,
             state = iif(r.average_price = '', ?2, ?3), since = r.time, last_event = r.time,
             waits_for = NULL, reason = NULL
         FROM (SELECT revision, time, quantity, average_price FROM revisions
             WHERE order_row = ?1 ORDER BY revision DESC LIMIT 1) r
         WHERE id = ?1 AND r.revision > orders.revision",
    )?;
    update.execute(params![id, OrderState::Cancelled, OrderState::Allocated])?;
    Ok(())
}

/// The row of the order that a book has under `number`, and the segment where it begins.
pub fn in_book(db: &Connection, partition: i32, number: i64) -> Result<Option<(i64, i64)>> {
    let mut select =
        db.prepare_cached("SELECT id, segment FROM orders WHERE partition = ? AND number = ?")?;
    let found = select.query_one(params![partition, number], |it| {
        Ok((it.get(0)?, it.get(1)?))
    });
    Ok(found.optional()?)
}

pub fn forget_before(db: &Connection, time: RecordTime) -> Result<()> {
    let bound = first_id_at(time);
    let old = "DELETE FROM orders WHERE id < ? AND last_event < ? AND number IS NULL";
    if db.execute(old, [bound, time])? > 0 {
        forget_names(db, bound)?;
    }
    for table in ["exceptions", "dead_letters"] {
        let of_no_order = format!(
            "DELETE FROM {table} AS it WHERE time < ? AND NOT EXISTS (SELECT 1 FROM orders o
                 WHERE (o.order_id, o.trade_date, o.source) = (it.order_id, it.trade_date, it.source))"
        );
        db.execute(&of_no_order, [time])?;
    }
    db.execute("DELETE FROM omissions WHERE time < ?", [time])?;
    Ok(())
}

/// Drops the accounts and aliases of the orders below the row `bound` that are gone.
pub fn forget_names(db: &Connection, bound: i64) -> Result<()> {
    for table in ["accounts", "aliases"] {
        let orphans = format!(
            "DELETE FROM {table} WHERE order_row < ? AND NOT EXISTS (SELECT 1 FROM orders WHERE id = order_row)"
        );
        db.execute(&orphans, [bound])?;
    }
    Ok(())
}
