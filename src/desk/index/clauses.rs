//! A filter as SQL. Users' text reaches SQLite only as bound values.

use std::ops::RangeInclusive;

use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};

use crate::desk::error::Result;
use crate::model::{OrderState, TradeDate};

/// Which orders are wanted. What is empty does not narrow them down.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    /// An order's id or alias.
    pub id: String,
    /// Whether the beginning of an id will do.
    pub id_is_prefix: bool,
    pub account: String,
    pub symbol: String,
    pub day: Option<TradeDate>,
    pub states: Vec<OrderState>,
}

/// The index by which orders are found. The rest of the filter is tested on each of those.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Path {
    Id,
    Alias,
    Account,
    Symbol,
    State,
    Time,
}

/// SQL, and the values for it.
type Bound = (String, Vec<Value>);

impl Path {
    /// Whether it has more than so many orders for its own part of a filter.
    pub fn leads_to_more(self, db: &Connection, filter: &Filter, orders: i64) -> Result<bool> {
        let (table, (condition, values)) = match self {
            Self::Account => ("accounts a", account(filter)),
            Self::Symbol => ("orders o INDEXED BY orders_by_symbol", symbol(filter)),
            _ => ("orders o INDEXED BY orders_by_id", id(filter, false)),
        };
        let select = format!("SELECT 1 FROM {table} WHERE {condition} LIMIT 1 OFFSET {orders}");
        Ok((db.prepare_cached(&select)?).exists(params_from_iter(values))?)
    }
}

/// The clauses `FROM` and `WHERE`.
pub struct Clauses {
    sql: String,
    values: Vec<Value>,
    /// The column that has an order's row.
    row: &'static str,
}

impl Clauses {
    pub fn new(filter: &Filter, path: Path, is_alias: bool) -> Self {
        let mut conditions = Vec::new();
        conditions.extend((!filter.id.is_empty()).then(|| id(filter, is_alias)));
        conditions.extend((!filter.symbol.is_empty()).then(|| symbol(filter)));
        if filter.day.is_some() || !filter.states.is_empty() {
            conditions.push(day_and_states(filter));
        }
        let from = match path {
            Path::Account if conditions.is_empty() => "accounts a",
            Path::Account => {
                "accounts a CROSS JOIN orders o INDEXED BY orders_by_time ON o.id = a.order_row"
            }
            Path::Alias => "orders o NOT INDEXED",
            Path::Id => "orders o INDEXED BY orders_by_id",
            Path::Symbol => "orders o INDEXED BY orders_by_symbol",
            Path::State => "orders o INDEXED BY orders_by_state",
            Path::Time => "orders o INDEXED BY orders_by_time",
        };
        if !filter.account.is_empty() {
            let (named, values) = account(filter);
            let of_order =
                format!("EXISTS (SELECT 1 FROM accounts a WHERE {named} AND order_row = o.id)");
            conditions.push((
                if path == Path::Account {
                    named
                } else {
                    of_order
                },
                values,
            ));
        }
        let (conditions, values): (Vec<_>, Vec<_>) = conditions.into_iter().unzip();
        let conditions: String = conditions.iter().flat_map(|it| [it, " AND "]).collect();
        Self {
            sql: format!("FROM {from} WHERE {conditions}"),
            values: values.concat(),
            row: match path {
                Path::Account => "a.order_row",
                // Or SQLite may take the range of rows for the shorter way.
                Path::Alias => "+o.id",
                _ => "o.id",
            },
        }
    }

    pub fn count(&self, db: &Connection, rows: &RangeInclusive<i64>) -> Result<i64> {
        let Self { sql, row, .. } = self;
        let mut select =
            db.prepare_cached(&format!("SELECT count(*) {sql} {row} BETWEEN ? AND ?"))?;
        Ok(select.query_one(self.with([*rows.start(), *rows.end()]), |it| it.get(0))?)
    }

    /// Up to `limit` of the `rows` that match, but for the first `skip`.
    pub fn ids(
        &self,
        db: &Connection,
        rows: &RangeInclusive<i64>,
        direction: &str,
        skip: i64,
        limit: i64,
    ) -> Result<Vec<i64>> {
        let Self { sql, row, .. } = self;
        let mut select = db.prepare_cached(&format!(
            "SELECT {row} {sql} {row} BETWEEN ? AND ? ORDER BY {row} {direction} LIMIT ? OFFSET ?"
        ))?;
        let values = self.with([*rows.start(), *rows.end(), limit, skip]);
        let ids = select.query_map(values, |it| it.get(0))?;
        Ok(ids.collect::<rusqlite::Result<_>>()?)
    }

    fn with<const N: usize>(&self, numbers: [i64; N]) -> impl rusqlite::Params {
        params_from_iter(self.values.iter().cloned().chain(numbers.map(Value::from)))
    }
}

fn id(filter: &Filter, is_alias: bool) -> Bound {
    let mut last = filter.id.clone();
    last.extend(filter.id_is_prefix.then_some(char::MAX));
    let (first, last) = (Value::from(filter.id.clone()), Value::from(last));
    if !is_alias {
        return ("o.order_id BETWEEN ? AND ?".into(), vec![first, last]);
    }
    let named = "o.id IN (SELECT id FROM orders WHERE order_id BETWEEN ? AND ?
        UNION ALL SELECT order_row FROM aliases WHERE alias = ?)";
    (named.into(), vec![first.clone(), last, first])
}

fn account(filter: &Filter) -> Bound {
    ("a.account = ?".into(), vec![filter.account.clone().into()])
}

fn symbol(filter: &Filter) -> Bound {
    ("o.symbol = ?".into(), vec![filter.symbol.clone().into()])
}

/// It names the states even where all will do, for only then does the index by state lead to a day.
pub fn day_and_states(filter: &Filter) -> Bound {
    let states = match &filter.states[..] {
        [] => &OrderState::ALL,
        states => states,
    };
    let codes = Vec::from_iter(states.iter().map(|it| (*it as i64).to_string()));
    let day = filter.day.map_or("", |_| " AND o.day = ?");
    (
        format!("o.state IN ({}){day}", codes.join(", ")),
        Vec::from_iter(filter.day.map(|it| it.to_string().into())),
    )
}
