//! Finding and counting orders.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rusqlite::{Connection, params_from_iter};

use super::clauses::{Clauses, Filter, Path, day_and_states};
use super::rows::OrderRow;
use crate::desk::error::Result;
use crate::model::OrderState;

/// Up to so many matches are found by their own index and sorted. More lie so thick among the
/// others that it is quicker to go through all in the order of time. Tests get to both with few orders.
const FEW: i64 = if cfg!(test) { 5 } else { 20_000 };

impl Filter {
    /// Drops the beginning of an id if every order has it. That holds for this look at the index only.
    pub fn simplified(mut self, db: &Connection) -> Result<Self> {
        let ends = "SELECT (SELECT min(order_id) FROM orders), (SELECT max(order_id) FROM orders)";
        let (least, greatest): (Option<String>, Option<String>) =
            db.prepare_cached(ends)?.query_one([], |it| it.try_into())?;
        let has_it = |id: Option<String>| id.is_some_and(|it| it.starts_with(&self.id));
        if self.id_is_prefix && has_it(least) && has_it(greatest) {
            self.id.clear();
        }
        Ok(self)
    }
}

/// The orders that pass a filter.
pub struct Search {
    pub total: i64,
    clauses: Clauses,
    /// No match has a row outside these.
    rows: RangeInclusive<i64>,
}

impl Search {
    pub fn new(db: &Connection, filter: &Filter) -> Result<Self> {
        let is_alias = db
            .prepare_cached("SELECT 1 FROM aliases WHERE alias = ?")?
            .exists([&filter.id])?;
        let (tallied, rows) = tally(db, filter)?;
        let path = shortest_path(db, filter, is_alias, tallied)?;
        let mut search = Self {
            total: tallied,
            clauses: Clauses::new(filter, path, is_alias),
            rows,
        };
        if !(filter.id.is_empty() && filter.account.is_empty() && filter.symbol.is_empty()) {
            search.total = search.clauses.count(db, &search.rows)?;
        }
        if search.total > FEW && path != Path::Account {
            search.clauses = Clauses::new(filter, Path::Time, is_alias);
        }
        Ok(search)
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
        let first = after.saturating_add(1).max(*self.rows.start());
        let rows = first..=*self.rows.end();
        let ids = self.clauses.ids(db, &rows, direction, skip, limit)?;
        ids.into_iter().map(|id| OrderRow::read(db, id)).collect()
    }
}

/// How many orders have the filter's day and states, and between which rows they are.
fn tally(db: &Connection, filter: &Filter) -> Result<(i64, RangeInclusive<i64>)> {
    let (condition, values) = day_and_states(filter);
    let mut select = db.prepare_cached(&format!(
        "SELECT coalesce(sum(orders), 0), coalesce(min(first_row), 0), coalesce(max(last_row), -1)
         FROM totals o WHERE orders > 0 AND {condition}"
    ))?;
    let (orders, first, last) = select.query_one(params_from_iter(values), |it| it.try_into())?;
    Ok((orders, first..=last))
}

/// SQLite cannot know how many orders share the beginning of an id, or an account, so this looks.
fn shortest_path(db: &Connection, filter: &Filter, is_alias: bool, tallied: i64) -> Result<Path> {
    if is_alias {
        return Ok(Path::Alias);
    }
    let named = [
        (Path::Id, &filter.id),
        (Path::Account, &filter.account),
        (Path::Symbol, &filter.symbol),
    ];
    for (path, name) in named {
        if !name.is_empty() && !path.leads_to_more(db, filter, FEW)? {
            return Ok(path);
        }
    }
    Ok(match () {
        () if tallied <= FEW => Path::State,
        () if !filter.account.is_empty() => Path::Account,
        () if !filter.symbol.is_empty() => Path::Symbol,
        () if !filter.id.is_empty() && filter.day.is_none() => Path::Id,
        () => Path::Time,
    })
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
