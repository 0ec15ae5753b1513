//! The few orders of one partition that the indexer has in memory.
//!
//! Only a book can say how an order stands, and the whole books of a group would not fit. So the
//! index keeps each order's journal entries, and an order that changes is made again from them, in a
//! book that has only such orders and the others of their blocks.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use rusqlite::{Connection, params};

use super::history;
use super::rows::{self, Namesake, Place};
use crate::book::{Book, Change, OrderNumber, Step};
use crate::desk::error::Result;
use crate::model::{Event, Id, Instruction, OrderKey, OrderState, Reason, RecordTime};
use crate::state::SchemeHistory;

/// What an order takes in memory beside its entries.
const ORDER_BYTES: usize = 1_000;

pub struct HeldOrders {
    partition: i32,
    schemes: SchemeHistory,
    book: Book,
    orders: HashMap<OrderNumber, Held>,
    unsaved: BTreeSet<OrderNumber>,
    /// The rows of the orders that this commit has forgotten. It may yet merge or rewrite them.
    forgotten: HashMap<OrderKey, i64>,
    /// About how much memory all this takes.
    pub bytes: usize,
}

/// An order's row, and what the index does not have of it yet.
#[derive(Default)]
struct Held {
    row: Option<i64>,
    opened: RecordTime,
    /// It has not been opened, but written to the journal anew.
    is_rewritten: bool,
    segment: i64,
    entries: Vec<u8>,
    accounts: Vec<Id>,
    aliases: Vec<Id>,
}

impl HeldOrders {
    pub fn new(partition: i32, schemes: SchemeHistory) -> Self {
        let mut book = Book::new(Arc::default());
        schemes.adopt_into(&mut book);
        Self {
            partition,
            schemes,
            book,
            orders: HashMap::default(),
            unsaved: BTreeSet::new(),
            forgotten: HashMap::default(),
            bytes: 0,
        }
    }

    /// Saves the orders, and lets go of them.
    pub fn unload(&mut self, db: &Connection) -> Result<()> {
        self.save(db)?;
        *self = Self::new(self.partition, std::mem::take(&mut self.schemes));
        Ok(())
    }

    /// Puts schemes in force, and looks again at the orders that may have waited for one.
    pub fn adopt(&mut self, db: &Connection, schemes: SchemeHistory) -> Result<()> {
        self.schemes = schemes.in_force_at(i64::MAX);
        self.unload(db)?;
        let mut select = db.prepare_cached(
            "SELECT number FROM orders INDEXED BY orders_by_state
             WHERE state IN (?, ?, ?) AND partition = ? AND instr(waits_for, 'the scheme')",
        )?;
        let [open, waiting, exception] = OrderState::UNFINISHED;
        let numbers = select
            .query_map(params![open, waiting, exception, self.partition], |it| {
                it.get(0)
            })?;
        for number in numbers.collect::<rusqlite::Result<Vec<i64>>>()? {
            if self.load(db, number.cast_unsigned())? {
                self.unsaved.insert(number.cast_unsigned());
            }
        }
        Ok(())
    }

    /// Takes in a change, which the journal has as `entry` in the commit that begins at `segment`.
    pub fn take(
        &mut self,
        db: &Connection,
        change: &Change,
        entry: &[u8],
        segment: i64,
    ) -> Result<()> {
        let number = change.order;
        let beginning = match &change.step {
            Step::Opened { time, key } => Some((*time, key)),
            Step::Snapshot(it) => {
                let has_left = it.steps.iter().any(|(_, it)| it.step == Step::Emptied);
                if has_left || self.move_beginning(db, number, segment)? {
                    return Ok(());
                }
                Some((it.opened, &it.key))
            }
            _ => None,
        };
        if let Some((opened, key)) = beginning {
            let held = Held {
                opened,
                is_rewritten: self.forgotten.remove(key).is_some(),
                segment,
                ..Held::default()
            };
            self.orders.insert(number, held);
            self.bytes += ORDER_BYTES;
        } else if !self.load(db, number)? {
            // It was opened in a part of the journal that has been cut. It has left the book, or a snapshot follows.
            return Ok(());
        }
        // The step may take the order out of its block, whose other orders then stand otherwise.
        if !self.unsaved.contains(&number) {
            let block = self.load_block(db, number)?;
            self.unsaved.extend(block);
        }
        if let Step::Emptied | Step::Forgotten = change.step {
            return self.let_leave(db, change);
        }
        self.book.redo(change);
        self.unsaved.insert(number);
        self.bytes += entry.len();
        let held = self.orders.entry(number).or_default();
        held.entries.extend_from_slice(entry);
        held.note_names(&change.step);
        Ok(())
    }

    /// Returns whether the order is known. Its entries then stay, for they tell more than its snapshot.
    fn move_beginning(
        &mut self,
        db: &Connection,
        number: OrderNumber,
        segment: i64,
    ) -> Result<bool> {
        let mut update = db.prepare_cached(
            "UPDATE OR FAIL orders SET segment = ? WHERE partition = ? AND number = ?",
        )?;
        let is_stored = update.execute(params![segment, self.partition, number.cast_signed()])? > 0;
        if let Some(held) = self.orders.get_mut(&number) {
            held.segment = segment;
            return Ok(true);
        }
        Ok(is_stored)
    }

    /// Ends a commit. An order that it forgot was merged if another now answers to its name.
    pub fn end_commit(&mut self, db: &Connection) -> Result<()> {
        for (key, row) in self.forgotten.drain() {
            let is_taken_by_monday = |days| {
                let trade_date = key
                    .trade_date
                    .filter(|it| it.is_weekend())
                    .and_then(|it| it.plus(days));
                trade_date.is_some()
                    && self
                        .book
                        .revision(&OrderKey {
                            trade_date,
                            ..key.clone()
                        })
                        .is_some()
            };
            if self.book.is_alias(&key) || [1, 2].into_iter().any(is_taken_by_monday) {
                remove_merged(db, self.partition, row)?;
            }
        }
        Ok(())
    }

    /// Brings the rows of the orders that have changed, and of the others of their blocks, up to date.
    pub fn save(&mut self, db: &Connection) -> Result<()> {
        let mut unsaved = BTreeSet::new();
        for number in std::mem::take(&mut self.unsaved) {
            if unsaved.insert(number) {
                unsaved.extend(self.load_block(db, number)?);
            }
        }
        self.save_orders(db, unsaved)
    }

    /// Notes that the orders that begin before `segment` are no longer in the book.
    pub fn release_before(&mut self, db: &Connection, segment: i64) -> Result<()> {
        self.save(db)?;
        let mut select = db.prepare_cached(
            "SELECT id FROM orders INDEXED BY orders_by_segment
             WHERE partition = ? AND segment < ? AND number IS NOT NULL",
        )?;
        let left = select.query_map(params![self.partition, segment], |it| it.get(0))?;
        let left = left.collect::<rusqlite::Result<Vec<i64>>>()?;
        if left.is_empty() {
            return Ok(());
        }
        left.into_iter()
            .try_for_each(|row| rows::release(db, row))?;
        self.unload(db)
    }

    fn let_leave(&mut self, db: &Connection, change: &Change) -> Result<()> {
        let number = change.order;
        let key = self.book.key_of(number).cloned();
        let unsaved = self.unsaved.take(&number);
        self.save_orders(db, unsaved)?;
        let row = self.orders[&number].row;
        row.map(|row| rows::release(db, row)).transpose()?;
        self.forgotten
            .extend(key.zip(row).filter(|_| change.step == Step::Forgotten));
        self.orders.remove(&number);
        self.book.redo(&Change {
            order: number,
            step: Step::Forgotten,
        });
        Ok(())
    }

    /// Returns whether the book has such an order.
    fn load(&mut self, db: &Connection, number: OrderNumber) -> Result<bool> {
        if self.orders.contains_key(&number) {
            return Ok(true);
        }
        let Some((row, segment)) = rows::in_book(db, self.partition, number.cast_signed())? else {
            return Ok(false);
        };
        self.bytes +=
            ORDER_BYTES + history::redo(db, self.partition, row, |it| self.book.redo(&it))?;
        let held = Held {
            row: Some(row),
            segment,
            ..Held::default()
        };
        self.orders.insert(number, held);
        Ok(true)
    }

    /// Loads the other orders of an order's block, and returns them.
    fn load_block(
        &mut self,
        db: &Connection,
        number: OrderNumber,
    ) -> Result<BTreeSet<OrderNumber>> {
        let (mut block, mut keys) = (BTreeSet::new(), self.book.companions_of(number));
        while let Some(key) = keys.pop() {
            let mut select = db.prepare_cached(
                "SELECT number FROM orders WHERE +partition = ?2 AND trade_date = ?3 AND source = ?4
                     AND number IS NOT NULL AND id IN (SELECT id FROM orders WHERE order_id = ?1
                         UNION SELECT order_row FROM aliases WHERE alias = ?1)
                 ORDER BY number LIMIT 64",
            )?;
            let names = params![
                &*key.order_id,
                self.partition,
                key.trade_date_text(),
                &*key.source
            ];
            let stored = select.query_map(names, |it| it.get(0).map(i64::cast_unsigned))?;
            for other in stored.collect::<rusqlite::Result<Vec<_>>>()? {
                if self.load(db, other)? && block.insert(other) {
                    keys.extend(self.book.companions_of(other));
                }
            }
        }
        Ok(block)
    }

    fn save_orders(
        &mut self,
        db: &Connection,
        numbers: impl IntoIterator<Item = OrderNumber>,
    ) -> Result<()> {
        let mut named = Vec::new();
        for number in numbers {
            self.save_order(db, number, &mut named)?;
        }
        rows::name_accounts(db, named)
    }

    /// Saves all but its accounts, which it adds to `named`.
    fn save_order(
        &mut self,
        db: &Connection,
        number: OrderNumber,
        named: &mut Vec<(Id, i64)>,
    ) -> Result<()> {
        let (Some(held), Some(status)) =
            (self.orders.get_mut(&number), self.book.status_of(number))
        else {
            return Ok(());
        };
        let row = match held.row {
            Some(row) => row,
            None => row_for(db, &status.key, held)?,
        };
        held.row = Some(row);
        let place = Place {
            number: number.cast_signed(),
            segment: held.segment,
        };
        rows::put(db, row, self.partition, Some(place), &status)?;
        if !held.entries.is_empty() {
            let mut insert = db.prepare_cached("INSERT INTO entries VALUES (?, ?)")?;
            insert.execute(params![row, std::mem::take(&mut held.entries)])?;
        }
        // A scheme gives an order accounts before the journal says that it has used them.
        if status.state.is_unfinished() && !status.details.block_account.is_empty() {
            (self.book.instruction_of(number).iter()).for_each(|it| held.name_accounts(it));
        }
        let accounts = std::mem::take(&mut held.accounts);
        named.extend(accounts.into_iter().map(|account| (account, row)));
        for alias in held.aliases.drain(..) {
            let mut insert = db.prepare_cached("INSERT OR IGNORE INTO aliases VALUES (?, ?)")?;
            insert.execute(params![&*alias, row])?;
        }
        Ok(())
    }
}

impl Held {
    fn note_names(&mut self, step: &Step) {
        match step {
            Step::Recorded {
                event: Event::Instruction(it),
                ..
            } => {
                self.name_accounts(it);
                // By these, an order of its block finds it.
                self.aliases.extend(it.other_orders.iter().cloned());
            }
            Step::Recorded {
                event: Event::Names(it),
                ..
            } => {
                self.aliases
                    .extend(it.aliases.iter().chain(&it.continues).cloned());
            }
            Step::Snapshot(it) => it
                .steps
                .iter()
                .for_each(|(_, it)| self.note_names(&it.step)),
            Step::SchemeUsed(scheme) => self.name_accounts(&scheme.instruction),
            _ => {}
        }
    }

    fn name_accounts(&mut self, instruction: &Instruction) {
        let shares = instruction.accounts.iter().map(|it| &it.account);
        self.accounts
            .extend(shares.chain(&instruction.residual_account).cloned());
    }
}

/// The row that an earlier journal or the allocations topic has left for this order, or a new one.
fn row_for(db: &Connection, key: &OrderKey, held: &Held) -> Result<i64> {
    let may_be_new = key.trade_date.is_none() && !held.is_rewritten;
    let is_same =
        |it: &&Namesake| it.number.is_none() && !(may_be_new && it.is_over_by(held.opened));
    let namesakes = rows::namesakes(db, key)?;
    let Some(earlier) = namesakes.iter().filter(is_same).max_by_key(|it| it.id) else {
        return rows::unused_id(db, held.opened);
    };
    db.prepare_cached("DELETE FROM entries WHERE order_row = ?")?
        .execute([earlier.id])?;
    Ok(earlier.id)
}

/// Removes an order whose events another has taken over, with the accounts and aliases that lead to it.
fn remove_merged(db: &Connection, partition: i32, row: i64) -> Result<()> {
    let mut named = Held::default();
    history::redo(db, partition, row, |change| named.note_names(&change.step))?;
    let unbooked = "DELETE FROM orders WHERE id = ? AND revision = 0 AND reason IS NOT ?";
    if db.execute(unbooked, params![row, Reason::Incomplete.name()])? > 0 {
        for name in named.accounts.iter().chain(&named.aliases) {
            db.execute(
                "DELETE FROM accounts WHERE account = ? AND order_row = ?",
                params![&**name, row],
            )?;
            db.execute(
                "DELETE FROM aliases WHERE alias = ? AND order_row = ?",
                params![&**name, row],
            )?;
        }
    }
    Ok(())
}
