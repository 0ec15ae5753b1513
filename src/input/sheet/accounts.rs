//! A sheet of accounts, as the instruction of each order that has none.

use foldhash::{HashMap, HashSet};

use super::field::{Field, SheetKind};
use super::meanings::Transaction;
use super::options::SheetOptions;
use super::pools::Pools;
use super::report::{Report, SheetError};
use super::row::Row;
use super::rows::Sheet;
use super::{hints, lookalikes, mixing, orders, shares, totals};
use crate::input::validate::{self, quote};
use crate::input::{FileRecord, pb};
use crate::model::{Details, OrderKey, OrderStatus};

/// The lists of accounts in a sheet.
pub struct Accounts {
    lists: Vec<List>,
    /// The lists by their order id, or if the sheet has none by their symbol, which may be empty.
    by_name: HashMap<String, Vec<usize>>,
    has_order_ids: bool,
    unread: Vec<Unread>,
}

/// The accounts of the orders that agree with all that it gives of a key and an instrument.
struct List {
    line: u64,
    key: OrderKey,
    /// Only a symbol, a side and a currency.
    instrument: Details,
    instruction: Result<pb::Instruction, SheetError>,
}

/// An unused column that differs within a list. Only the orders can show that it names them.
struct Unread {
    values: HashSet<String>,
    as_order_id: SheetError,
    as_symbol: SheetError,
}

impl Accounts {
    pub fn read(
        bytes: &[u8],
        options: &SheetOptions,
        report: &mut Report,
    ) -> Result<Self, SheetError> {
        Sheet::read(
            bytes,
            SheetKind::Accounts,
            options,
            report,
            |sheet, report| {
                totals::leave_out(sheet, SheetKind::Accounts, report)?;
                lookalikes::check(sheet)?;
                let pools = Pools::of(sheet);
                let mut accounts = Self {
                    lists: Vec::new(),
                    by_name: HashMap::default(),
                    has_order_ids: sheet.has(Field::OrderId),
                    unread: unread(sheet, &pools)?,
                };
                for rows in pools.rows(sheet) {
                    let list = List::read(sheet, &rows)?;
                    let name = accounts.name(&list.key, &list.instrument).into();
                    (accounts.by_name.entry(name).or_default()).push(accounts.lists.len());
                    accounts.lists.push(list);
                }
                Ok(accounts)
            },
        )
    }

    /// The instruction of each order, if the sheet has one, and a warning for each list that none wanted.
    pub fn instruct(
        &self,
        orders: &[&OrderStatus],
    ) -> Result<(Vec<Option<FileRecord>>, Vec<String>), SheetError> {
        self.check_unread(orders)?;
        let choices: Vec<_> = orders
            .iter()
            .map(|order| self.lists_for(order, orders.len()))
            .collect();
        let mut uses = vec![0; self.lists.len()];
        for at in choices.iter().flatten() {
            uses[*at] += 1;
        }
        let instruct = |(order, choice): (&&OrderStatus, &Vec<usize>)| {
            let list = &self.lists[*choice.first()?];
            let event = match choice.get(1) {
                Some(other) => Err(SheetError::invalid(
                    list.line,
                    format!(
                        "these accounts fit the order, and so do those on line {}; give both sheets the columns that tell them apart",
                        self.lists[*other].line
                    ),
                )),
                None => list.event_for(order, uses[choice[0]]),
            };
            Some(match event {
                Ok(event) => FileRecord {
                    line: list.line,
                    event: validate::validate(event).map(Some),
                },
                Err(fault) => fault.of(&order.key).into(),
            })
        };
        let unused =
            (self.lists.iter().zip(&uses).filter(|(_, uses)| **uses == 0)).map(|(list, _)| {
                format!(
                    "the accounts from line {} on are for no order that has fills and needs them",
                    list.line
                )
            });
        Ok((
            orders.iter().zip(&choices).map(instruct).collect(),
            unused.collect(),
        ))
    }

    fn check_unread(&self, orders: &[&OrderStatus]) -> Result<(), SheetError> {
        for column in &self.unread {
            if orders
                .iter()
                .any(|it| column.values.contains(&*it.details.symbol))
            {
                return Err(column.as_symbol.clone());
            }
            // One small number in common is chance, as with a column that counts the rows.
            let is_id = |it: &&&OrderStatus| {
                it.key.order_id.len() > 2 || it.key.order_id.contains(char::is_alphabetic)
            };
            if orders
                .iter()
                .filter(is_id)
                .any(|it| column.values.contains(&*it.key.order_id))
            {
                return Err(column.as_order_id.clone());
            }
        }
        Ok(())
    }

    fn name<'a>(&self, key: &'a OrderKey, instrument: &'a Details) -> &'a str {
        if self.has_order_ids {
            &key.order_id
        } else {
            &instrument.symbol
        }
    }

    /// The lists that fit an order, or two of them if there are more.
    fn lists_for(&self, order: &OrderStatus, orders: usize) -> Vec<usize> {
        let (key, traded) = (&order.key, &order.details);
        let named = |name| self.by_name.get(name).into_iter().flatten().copied();
        // One order whose sheet does not say which it is, and one list, can only mean each other.
        let is_made_up = |symbol| {
            [None, traded.side]
                .iter()
                .any(|side| key.order_id == orders::made_up_id(symbol, *side))
        };
        let is_unnamed = match self.has_order_ids {
            true => is_made_up("") || is_made_up(&traded.symbol),
            false => traded.symbol.is_empty(),
        };
        if is_unnamed && orders == 1 && self.lists.len() == 1 {
            return vec![0];
        }
        let name = self.name(key, traded);
        let fits = |at: &usize| {
            let list = &self.lists[*at];
            agree(&list.key.trade_date, &key.trade_date)
                && agree(&list.key.source, &key.source)
                && (self.has_order_ids || agree(&list.instrument.side, &traded.side))
        };
        let for_any = named("").filter(|_| !name.is_empty());
        named(name).chain(for_any).filter(fits).take(2).collect()
    }
}

/// The unused columns that differ within a list. It fails for one that has both sides.
fn unread(sheet: &Sheet, pools: &Pools) -> Result<Vec<Unread>, SheetError> {
    let mut unread = Vec::new();
    for (at, values) in sheet.unused() {
        let side = |cell| {
            sheet
                .transaction(cell)
                .filter(|it| matches!(it, Transaction::Sided(_)))
        };
        if hints::REMARK.is_in(sheet.heading(at)) {
            continue;
        } else if let Some(rows) = pools
            .differing(sheet, at, side)
            .filter(|_| sheet.seeks(Field::Side))
        {
            return Err(mixing::refusal(sheet, at, rows, Field::Side));
        }
        unread.extend(pools.differing(sheet, at, Some).map(|rows| Unread {
            values: values.into_iter().map(String::from).collect(),
            as_order_id: mixing::refusal(sheet, at, rows, Field::OrderId),
            as_symbol: mixing::refusal(sheet, at, rows, Field::Symbol),
        }));
    }
    Ok(unread)
}

impl List {
    fn read(sheet: &Sheet, rows: &[&Row]) -> Result<Self, SheetError> {
        let key = orders::key(sheet, rows[0])?;
        if !sheet.has(Field::OrderId) {
            sheet.side(rows[0])?;
        }
        // Beside nothing that names a trade, a currency is the account's own.
        let details = match [Field::Symbol, Field::Side, Field::OrderId]
            .iter()
            .any(|it| sheet.has(*it))
        {
            true => orders::details(sheet, rows),
            false => Ok(pb::Details::default()),
        };
        let instrument = match &details {
            Ok(it) => Details {
                symbol: it.symbol.as_str().into(),
                side: validate::side(it.side).ok().flatten(),
                currency: it.currency.as_str().into(),
                ..Details::default()
            },
            Err(_) => Details {
                symbol: sheet.text(rows[0], Field::Symbol).into(),
                ..Details::default()
            },
        };
        let instruction = details.and_then(|_| shares::instruction(sheet, rows));
        Ok(Self {
            line: rows[0].line,
            key,
            instrument,
            instruction,
        })
    }

    fn event_for(&self, order: &OrderStatus, orders: usize) -> Result<pb::TradeEvent, SheetError> {
        let mut instruction = self.instruction.clone()?;
        if orders > 1 && instruction.accounts.iter().any(|it| it.weight.is_empty()) {
            return Err(SheetError::invalid(
                self.line,
                format!(
                    "these quantities fit {orders} orders, but can be given only once; add an order_id or trade_date column, or give weights"
                ),
            ));
        }
        let (listed, traded) = (&self.instrument, &order.details);
        if !agree(&listed.symbol, &traded.symbol) || !agree(&listed.side, &traded.side) {
            let [listed, traded] =
                [listed, traded].map(|it| quote(&orders::made_up_id(&it.symbol, it.side)));
            let detail =
                format!("the accounts are for {listed}, but the fills are {traded}; correct one");
            return Err(SheetError::invalid(self.line, detail));
        }
        let known = traded.or(listed);
        instruction.symbol = known.symbol.into();
        instruction.side = orders::side_code(known.side).into();
        instruction.currency = known.currency.into();
        Ok(pb::TradeEvent {
            order_id: order.key.order_id.as_str().into(),
            trade_date: order.key.trade_date_text(),
            source: order.key.source.as_str().into(),
            event: Some(pb::trade_event::Event::Instruction(instruction)),
            ..Default::default()
        })
    }
}

/// Whether two values are the same, or one is not given.
fn agree<T: Default + PartialEq>(one: &T, other: &T) -> bool {
    one == other || *one == T::default() || *other == T::default()
}
