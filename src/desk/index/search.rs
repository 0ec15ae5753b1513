//! Finding and counting orders. Users' text reaches SQLite only as bound values.

use std::collections::BTreeMap;

use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};

use super::rows::OrderRow;
use crate::desk::error::Result;
use crate::model::{OrderState, TradeDate};

/// Up to so many matches are found by their own index and sorted. More lie so thick among the
/// others that it is quicker to go through all in the order of time.
const SORTED: i64 = 20_000;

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

/// The orders that pass a filter.
pub struct Search {
    pub total: i64,
    /// The clauses `FROM` and `WHERE`, the values for them, and the column that has the row's id.
    clauses: String,
    values: Vec<Value>,
    id: &'static str,
}

impl Search {
    pub fn new(db: &Connection, filter: &Filter) -> Result<Self> {
        let is_alias = db
            .prepare_cached("SELECT 1 FROM aliases WHERE alias = ?")?
            .exists([&filter.id])?;
        let (conditions, mut values) = conditions(filter, is_alias);
        let by =
            |index: &str| format!("FROM orders o INDEXED BY orders_by_{index} WHERE {conditions}");
        let mut id = "o.id";
        let mut clauses = match () {
            () if !filter.account.is_empty() => {
                id = "a.order_row";
                values.push(filter.account.clone().into());
                let join = " CROSS JOIN orders o INDEXED BY orders_by_time ON o.id = a.order_row";
                let join = if conditions == "TRUE" { "" } else { join };
                format!("FROM accounts a{join} WHERE {conditions} AND a.account = ?")
            }
            () if is_alias => format!("FROM orders o WHERE {conditions}"),
            () if !filter.id.is_empty() => by("id"),
            () if !filter.symbol.is_empty() => by("symbol"),
            () => by("state"),
        };
        let is_tallied = [&filter.id, &filter.account, &filter.symbol]
            .iter()
            .all(|it| it.is_empty());
        let count = match is_tallied {
            true => format!("SELECT coalesce(sum(orders), 0) FROM totals o WHERE {conditions}"),
            false => format!("SELECT count(*) {clauses}"),
        };
        let total = db
            .prepare_cached(&count)?
            .query_one(params_from_iter(&values), |it| it.get(0))?;
        if total > SORTED && filter.account.is_empty() {
            clauses = by("time");
        }
        Ok(Self {
            total,
            clauses,
            values,
            id,
        })
    }

    /// Up to `limit` orders, the last opened first, but for the first `skip`.
    pub fn newest(&self, db: &Connection, skip: i64, limit: i64) -> Result<Vec<OrderRow>> {
        let limit = limit.min(self.total - skip).max(0);
        // The far end of a long list is reached from that end.
        let left = self.total - skip - limit;
        if limit == 0 || skip <= left {
            return self.rows(db, -1, "DESC", skip, limit);
        }
        let mut rows = self.rows(db, -1, "ASC", left, limit)?;
        rows.reverse();
        Ok(rows)
    }

    /// Up to `limit` orders, the first opened first, that come after the row `after`.
    pub fn after(&self, db: &Connection, after: i64, limit: i64) -> Result<Vec<OrderRow>> {
        self.rows(db, after, "ASC", 0, limit)
    }

    fn rows(
        &self,
        db: &Connection,
        after: i64,
        direction: &str,
        skip: i64,
        limit: i64,
    ) -> Result<Vec<OrderRow>> {
        let Self { clauses, id, .. } = self;
        let mut select = db.prepare_cached(&format!(
            "SELECT {id} {clauses} AND {id} > ? ORDER BY {id} {direction} LIMIT ? OFFSET ?"
        ))?;
        let values = self
            .values
            .iter()
            .cloned()
            .chain([after, limit, skip].map(Value::from));
        let ids = select.query_map(params_from_iter(values), |it| it.get(0))?;
        ids.map(|id| OrderRow::read(db, id?)).collect()
    }
}

fn conditions(filter: &Filter, is_alias: bool) -> (String, Vec<Value>) {
    let (mut conditions, mut values) = (vec!["TRUE".to_owned()], Vec::new());
    if !filter.id.is_empty() {
        let mut last = filter.id.clone();
        last.extend(filter.id_is_prefix.then_some(char::MAX));
        values.extend([filter.id.clone(), last]);
        values.extend(is_alias.then(|| filter.id.clone()));
        let or_alias = " OR o.id IN (SELECT order_row FROM aliases WHERE alias = ?)";
        conditions.push(format!(
            "(o.order_id BETWEEN ? AND ?{})",
            if is_alias { or_alias } else { "" }
        ));
    }
    if !filter.symbol.is_empty() {
        conditions.push("o.symbol = ?".into());
        values.push(filter.symbol.clone());
    }
    if let Some(day) = filter.day {
        conditions.push("o.day = ?".into());
        values.push(day.to_string());
    }
    // The index by state leads to a day only if each state is named.
    let needs_states = filter.day.is_some() && conditions.len() == 2 && filter.account.is_empty();
    let states = match &filter.states[..] {
        [] if needs_states => &OrderState::ALL,
        states => states,
    };
    if !states.is_empty() {
        let codes: Vec<_> = states
            .iter()
            .map(|state| (*state as i64).to_string())
            .collect();
        conditions.push(format!("o.state IN ({})", codes.join(", ")));
    }
    (
        conditions.join(" AND "),
        values.into_iter().map(Value::from).collect(),
    )
}

/// How many orders of one day are in each state.
#[derive(Clone, Copy, Default)]
pub struct DayTotals([i64; OrderState::ALL.len()]);

impl DayTotals {
    pub fn of(&self, states: &[OrderState]) -> i64 {
        states.iter().map(|state| self.0[*state as usize]).sum()
    }
}

/// The totals of each day that has orders.
pub fn totals(db: &Connection) -> Result<BTreeMap<String, DayTotals>> {
    let mut days = BTreeMap::<String, DayTotals>::new();
    let mut select = db.prepare_cached("SELECT day, state, orders FROM totals WHERE orders > 0")?;
    for row in select.query_map([], |it| <(String, OrderState, i64)>::try_from(it))? {
        let (day, state, orders) = row?;
        days.entry(day).or_default().0[state as usize] = orders;
    }
    Ok(days)
}

/// What the index is known to lack for good, the latest first.
pub fn omissions(db: &Connection) -> Result<Vec<String>> {
    let mut select = db.prepare_cached("SELECT what FROM omissions ORDER BY time DESC LIMIT 5")?;
    Ok(select
        .query_map([], |it| it.get(0))?
        .collect::<rusqlite::Result<_>>()?)
}
