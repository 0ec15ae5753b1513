//! A sheet of accounts, as the instruction of each order that has none.

use foldhash::{HashMap, HashSet};

use super::columns::{Field, SheetKind};
use super::grid::Row;
use super::rows::{OrderRows, Sheet, without_percent};
use super::{Reading, SheetError, SheetOptions, totals};
use crate::input::validate::quote;
use crate::input::{FileRecord, Instrument, pb, validate};
use crate::model::{Completed, Event, OrderKey, Quantity, TradeEvent};

/// The lists of accounts in a sheet.
pub struct Accounts {
    lists: Vec<List>,
    /// The lists by their order id, or if the sheet has none by their symbol, which may be empty.
    by_name: HashMap<String, Vec<usize>>,
    has_order_ids: bool,
}

/// The accounts of the orders that agree with all that it gives of a key and an instrument.
struct List {
    line: u64,
    key: OrderKey,
    instrument: Instrument,
    instruction: Result<pb::Instruction, SheetError>,
}

/// An order with fills and no instruction.
struct Order<'a> {
    key: &'a OrderKey,
    instrument: Instrument,
}

impl Accounts {
    pub fn read(bytes: &[u8], options: &SheetOptions) -> Result<Reading<Self>, SheetError> {
        let sheet = totals::read_without_totals(bytes, SheetKind::Accounts, options)?;
        let mut accounts = Self {
            lists: Vec::new(),
            by_name: HashMap::default(),
            has_order_ids: sheet.has(Field::OrderId),
        };
        for group in sheet.groups()? {
            let list = List::read(&sheet, &group);
            let name = accounts.name(&list.key, &list.instrument).into();
            accounts
                .by_name
                .entry(name)
                .or_default()
                .push(accounts.lists.len());
            accounts.lists.push(list);
        }
        Ok(sheet.into_reading(accounts))
    }

    /// The instructions for the orders that trade in `entries` and get none there.
    ///
    /// Also returns a warning for each list that no order wanted.
    pub fn instruct<'a>(
        &self,
        entries: impl Iterator<Item = &'a FileRecord> + Clone,
    ) -> (Vec<FileRecord>, Vec<String>) {
        let orders = uninstructed(entries);
        let choices: Vec<_> = orders
            .iter()
            .map(|order| self.lists_for(order, orders.len()))
            .collect();
        let mut uses = vec![0; self.lists.len()];
        for at in choices.iter().flatten() {
            uses[*at] += 1;
        }
        let instruct = |(order, choice): (&Order, &Vec<usize>)| {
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
            Some(FileRecord {
                line: event
                    .as_ref()
                    .map_or_else(|fault| fault.line, |_| list.line),
                event: event
                    .map_err(|it| it.rejection.of(order.key))
                    .and_then(validate)
                    .map(Some),
                instrument: None,
            })
        };
        let unused =
            (self.lists.iter().zip(&uses).filter(|(_, uses)| **uses == 0)).map(|(list, _)| {
                format!(
                    "the accounts from line {} on are for no order that has fills and needs them",
                    list.line
                )
            });
        (
            orders.iter().zip(&choices).filter_map(instruct).collect(),
            unused.collect(),
        )
    }

    fn name<'a>(&self, key: &'a OrderKey, instrument: &'a Instrument) -> &'a str {
        if self.has_order_ids {
            &key.order_id
        } else {
            &instrument.symbol
        }
    }

    /// The lists that fit an order, or two of them if there are more.
    fn lists_for(&self, order: &Order, orders: usize) -> Vec<usize> {
        let (key, instrument) = (order.key, &order.instrument);
        let named = |name| self.by_name.get(name).into_iter().flatten().copied();
        // One order whose sheet does not say which it is, and one list, can only mean each other.
        let is_unnamed = if self.has_order_ids {
            key.order_id == instrument.as_order_id()
        } else {
            instrument.symbol.is_empty()
        };
        if is_unnamed && orders == 1 && self.lists.len() == 1 {
            return vec![0];
        }
        let name = self.name(key, instrument);
        let fits = |at: &usize| {
            let list = &self.lists[*at];
            agree(&list.key.trade_date, &key.trade_date)
                && agree(&list.key.source, &key.source)
                && (self.has_order_ids || agree(&list.instrument.side, &instrument.side))
        };
        let for_any = named("").filter(|_| !name.is_empty());
        named(name).chain(for_any).filter(fits).take(2).collect()
    }
}

impl List {
    fn read(sheet: &Sheet, group: &OrderRows) -> Self {
        // Beside nothing that names a trade, a currency is the account's own.
        let instrument =
            match sheet.has(Field::Symbol) || sheet.has(Field::Side) || sheet.has(Field::OrderId) {
                true => sheet.instrument(&group.rows),
                false => Ok(Instrument::default()),
            };
        let named_only = || Instrument {
            symbol: sheet.text(group.rows[0], Field::Symbol).into(),
            ..Default::default()
        };
        Self {
            line: group.rows[0].line,
            key: group.key.clone(),
            instrument: instrument.clone().unwrap_or_else(|_| named_only()),
            instruction: instrument.and_then(|_| instruction(sheet, &group.rows)),
        }
    }

    fn event_for(&self, order: &Order, orders: usize) -> Result<pb::TradeEvent, SheetError> {
        let mut instruction = self.instruction.clone()?;
        if orders > 1 && instruction.accounts.iter().any(|it| it.weight.is_empty()) {
            return Err(SheetError::invalid(
                self.line,
                format!(
                    "these quantities fit {orders} orders, but can be given only once; add an order_id or trade_date column, or give weights"
                ),
            ));
        }
        let (listed, traded) = (&self.instrument, &order.instrument);
        if !agree(&listed.symbol, &traded.symbol) || !agree(&listed.side, &traded.side) {
            let [listed, traded] = [listed, traded].map(|it| quote(&it.as_order_id()));
            let detail =
                format!("the accounts are for {listed}, but the fills are {traded}; correct one");
            return Err(SheetError::invalid(self.line, detail));
        }
        instruction.symbol = either(&traded.symbol, &listed.symbol);
        instruction.side = either(&traded.side, &listed.side).into();
        instruction.currency = either(&traded.currency, &listed.currency);
        Ok(pb::TradeEvent {
            order_id: order.key.order_id.as_str().into(),
            trade_date: order.key.trade_date_text(),
            source: order.key.source.as_str().into(),
            event_id: String::new(),
            event: Some(pb::trade_event::Event::Instruction(instruction)),
            ..Default::default()
        })
    }
}

fn instruction(sheet: &Sheet, rows: &[&Row]) -> Result<pb::Instruction, SheetError> {
    let field = sheet.size_field();
    let is_percentage = |row| without_percent(sheet.text(row, field)).is_some();
    let in_percent = is_percentage(rows[0]);
    let mut lines = HashMap::default();
    let (mut accounts, mut total) = (Vec::new(), Some(Quantity::ZERO));
    for row in rows {
        let (account, size) = (
            sheet.id(row, Field::Account)?,
            sheet.number::<Quantity>(row, field)?,
        );
        if let Some(line) = lines.insert(account, row.line) {
            let why = format!("is also on line {line}; list each account once");
            return Err(sheet.fault(row, Field::Account, &why));
        }
        if is_percentage(row) != in_percent && !size.is_zero() {
            return Err(sheet.fault(
                row,
                field,
                "mixes percentages and plain numbers; write all one way",
            ));
        }
        total = total.and_then(|total| Quantity::total([total, size]));
        let (quantity, weight) = match field == Field::Weight || in_percent {
            true => (String::new(), size.to_string()),
            false => (size.to_string(), String::new()),
        };
        accounts.push(pb::AccountShare {
            account: account.into(),
            quantity,
            weight,
        });
    }
    // Thirds are written as 33%, but a larger gap is a missing row.
    let about_100 = Quantity::ONE.times(99u8)..=Quantity::ONE.times(101u8);
    if let Some(total) = total.filter(|total| in_percent && !about_100.contains(total)) {
        let detail = format!(
            "the percentages add up to {total}, not 100; correct them, or drop the % to use them as weights"
        );
        return Err(SheetError::invalid(rows[0].line, detail));
    }
    let trade_unit = sheet.common(rows, Field::TradeUnit, |row| {
        sheet.number::<Quantity>(row, Field::TradeUnit)
    })?;
    Ok(pb::Instruction {
        accounts,
        trade_unit: trade_unit.map(|unit| unit.to_string()).unwrap_or_default(),
        ..Default::default()
    })
}

fn uninstructed<'a>(entries: impl Iterator<Item = &'a FileRecord> + Clone) -> Vec<Order<'a>> {
    let events = entries.filter_map(|entry| Some((entry.event.as_ref().ok()?.as_ref()?, entry)));
    let instructs = |TradeEvent { event, .. }: &TradeEvent| {
        matches!(
            event,
            Event::Instruction(_)
                | Event::Completed(Completed {
                    instruction: Some(_),
                    ..
                })
        )
    };
    let trades = |TradeEvent { event, .. }: &TradeEvent| match event {
        Event::Completed(completed) => !completed.fills.is_empty(),
        other => matches!(other, Event::Fill(_)),
    };
    let instructed = events.clone().filter(|(event, _)| instructs(event));
    let mut seen: HashSet<_> = instructed.map(|(event, _)| &event.key).collect();
    (events.filter(|(event, _)| trades(event) && seen.insert(&event.key)))
        .map(|(event, entry)| Order {
            key: &event.key,
            instrument: entry.instrument.clone().unwrap_or_default(),
        })
        .collect()
}

/// Whether two values are the same, or one is not given.
fn agree<T: Default + PartialEq>(one: &T, other: &T) -> bool {
    one == other || *one == T::default() || *other == T::default()
}

fn either<T: Clone + Default + PartialEq>(first: &T, second: &T) -> T {
    if *first == T::default() {
        second
    } else {
        first
    }
    .clone()
}
