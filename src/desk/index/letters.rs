//! Dead letters in the index, each with the order that it was meant for.

use rusqlite::types::Value;
use rusqlite::{Connection, params, params_from_iter};

use super::rows;
use crate::desk::error::Result;
use crate::model::{OrderKey, RecordTime};
use crate::output::DeadLetter;
use crate::recovery::letter_class;

/// How many bytes of a refused record are kept, to know it by.
const EXCERPT_BYTES: usize = 300;

pub struct Letter {
    pub id: i64,
    pub time: RecordTime,
    pub reason: String,
    pub detail: String,
    /// Where the record was in the input.
    pub origin: String,
    pub excerpt: String,
    pub order: Option<OrderKey>,
    /// `ealp redrive` has sent it to the input again.
    pub is_returned: bool,
}

/// A selection of dead letters.
#[derive(Clone, Copy)]
pub enum Letters<'a> {
    All,
    /// Those from this time on that have not been returned.
    Outstanding(RecordTime),
    Of(&'a OrderKey),
}

impl Letters<'_> {
    pub fn count(self, db: &Connection) -> Result<i64> {
        let (condition, values) = self.condition();
        let mut select =
            db.prepare_cached(&format!("SELECT count(*) FROM letters WHERE {condition}"))?;
        Ok(select.query_one(params_from_iter(values), |it| it.get(0))?)
    }

    /// Up to `limit` with an id below `before`, the newest first, but for the first `skip`.
    pub fn list(self, db: &Connection, before: i64, skip: i64, limit: i64) -> Result<Vec<Letter>> {
        let (condition, mut values) = self.condition();
        values.extend([before, limit, skip].map(Value::from));
        let mut select = db.prepare_cached(&format!(
            "SELECT id, time, reason, detail, origin, excerpt, is_returned, order_id, trade_date, source
             FROM letters WHERE {condition} AND id < ? ORDER BY id DESC LIMIT ? OFFSET ?"
        ))?;
        let letters = select.query_map(params_from_iter(values), |it| {
            let text = |column| it.get::<_, Option<String>>(column);
            let (trade_date, source) = (text(8)?.unwrap_or_default(), text(9)?.unwrap_or_default());
            Ok(Letter {
                id: it.get(0)?,
                time: it.get(1)?,
                reason: it.get(2)?,
                detail: it.get(3)?,
                origin: it.get(4)?,
                excerpt: it.get(5)?,
                is_returned: it.get(6)?,
                order: text(7)?.map(|id| rows::key(id, trade_date, source)),
            })
        })?;
        Ok(letters.collect::<rusqlite::Result<_>>()?)
    }

    fn condition(self) -> (&'static str, Vec<Value>) {
        match self {
            Self::All => ("TRUE", Vec::new()),
            Self::Outstanding(time) => ("time >= ? AND NOT is_returned", vec![time.into()]),
            Self::Of(key) => (
                "order_id = ? AND (source IS NULL OR (trade_date = ? AND source = ?))",
                [
                    key.order_id.to_string(),
                    key.trade_date_text(),
                    key.source.to_string(),
                ]
                .map(Value::from)
                .into(),
            ),
        }
    }
}

/// Takes in the letter that the dead-letter topic has at this partition and offset.
pub fn take(
    db: &Connection,
    letter: &DeadLetter,
    (partition, offset): (i32, i64),
    time: RecordTime,
) -> Result<()> {
    let DeadLetter {
        record, rejection, ..
    } = letter;
    let value = record.value.as_deref().unwrap_or_default();
    let order = order_named_in(&rejection.detail);
    let record_key = record
        .key
        .as_deref()
        .and_then(|key| str::from_utf8(key).ok());
    // A source's record that fails again has the same origin, and is outstanding once more.
    let mut insert = db.prepare_cached(
        "INSERT INTO dead_letters VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
         ON CONFLICT DO UPDATE SET (class, offset, time, reason, detail) = (?1, ?2, ?3, ?4, ?5) WHERE ?11",
    )?;
    insert.execute(params![
        letter_class(partition, letter),
        offset,
        time,
        rejection.reason(),
        rejection.detail,
        format!("{} {}:{}", letter.topic, letter.partition, letter.offset),
        String::from_utf8_lossy(&value[..value.len().min(EXCERPT_BYTES)]),
        order.as_ref().map(|it| &*it.order_id).or(record_key),
        order.as_ref().map(OrderKey::trade_date_text),
        order.as_ref().map(|it| &*it.source),
        letter.came_back(),
    ])?;
    Ok(())
}

/// Reads back the [`OrderKey`] that a refusal begins with. The record itself may be unreadable,
/// or may have reached its order by an alias.
fn order_named_in(detail: &str) -> Option<OrderKey> {
    let (order_id, mut rest) = unquote(detail.strip_prefix("order ")?)?;
    let mut trade_date = "";
    if let Some(dated) = rest.strip_prefix(" of ") {
        (trade_date, rest) = dated.split_at_checked("2026-12-17".len())?;
    }
    let source = rest
        .strip_prefix(" from ")
        .and_then(unquote)
        .unwrap_or_default()
        .0;
    Some(rows::key(order_id, trade_date.into(), source))
}

/// Takes a text in Rust's quotes off the front of `quoted`.
fn unquote(quoted: &str) -> Option<(String, &str)> {
    let (mut text, mut rest) = (String::new(), quoted.strip_prefix('"')?.chars());
    loop {
        text.push(match rest.next()? {
            '"' => return Some((text, rest.as_str())),
            '\\' => match rest.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                '0' => '\0',
                'u' => {
                    let digits: String =
                        rest.by_ref().skip(1).take_while(|it| *it != '}').collect();
                    char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?
                }
                escaped => escaped,
            },
            plain => plain,
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Reason;

    #[test]
    fn a_refusal_leads_back_to_its_order_whatever_the_names() {
        for name in [
            "A-1",
            "a\" of 2026-01-01 from \"b",
            "\\u{41}\n\t\0\u{202e}é'",
        ] {
            for (date, source) in [
                ("", ""),
                ("2026-12-17", ""),
                ("", name),
                ("2026-12-17", name),
            ] {
                let key = rows::key(name.into(), date.into(), source.into());
                let refusal = Reason::Invalid.because("its price is bad").of(&key);
                assert_eq!(order_named_in(&refusal.detail), Some(key));
            }
        }
        assert_eq!(order_named_in("order_id is missing"), None);
    }
}
