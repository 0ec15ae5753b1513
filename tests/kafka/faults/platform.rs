//! A made-up trading platform: seeded days of interleaved orders, and the ledger of what it is owed.

use std::collections::{BTreeMap, VecDeque};

use fastrand::Rng;
use jiff::ToSpan;
use jiff::civil::{Date, date};
use prost::Message;

use super::ledger::{Expiry, Fill, Ledger, Owed};
use crate::support::Record;
use crate::support::v1::{self, trade_event::Event};

/// Short, so that orders are forgotten and the state topic has something to compact.
pub const RETENTION: &str = "2d";
/// After this many days an abandoned order is well past [`RETENTION`].
const SURELY_EXPIRED_DAYS: i64 = 5;
const DAY_MILLISECONDS: i64 = 86_400_000;

/// The date of the first records' timestamps.
pub const FIRST_DATE: Date = date(2100, 1, 1);

type Key = (String, String);

pub struct Platform {
    random: Rng,
    first_trade_date: Date,
    events_per_day: i64,
    /// New records so far, which is also the clock.
    pub events: i64,
    pub resent: usize,
    orders_today: u32,
    open: Vec<(Key, VecDeque<Event>)>,
    today: Vec<Record>,
    abandoned: Vec<(Key, i64)>,
    ledger: Ledger,
}

impl Platform {
    pub fn new(seed: u64, first_trade_date: Date, events_per_day: i64) -> Self {
        Self {
            random: Rng::with_seed(seed),
            first_trade_date,
            events_per_day,
            events: 0,
            resent: 0,
            orders_today: 0,
            open: Vec::new(),
            today: Vec::new(),
            abandoned: Vec::new(),
            ledger: Ledger::default(),
        }
    }

    /// The next `count` new records. Every third day is sent again, whole, when it ends.
    pub fn records(&mut self, count: usize) -> Vec<Record> {
        let mut records = Vec::new();
        for _ in 0..count {
            while (self.open.len() as i64) < self.events_per_day / 50 {
                self.open_order();
            }
            self.next_records(&mut records);
        }
        records
    }

    /// Records for a transaction that will abort. Each would do harm if it were applied.
    pub fn phantoms(&self) -> Vec<Record> {
        let phantom = Fill {
            cents: 1,
            quantity: 100,
        };
        let fill = Event::Fill(fill_message("PHANTOM", phantom));
        let spoil = |(key, _): &(Key, _)| record(key, fill.clone()).at(self.now());
        let mut records: Vec<_> = self.open.iter().take(20).map(spoil).collect();
        records.push(Record::new("phantom", "phantom garbage").at(self.now()));
        records
    }

    /// The records of the day so far, once more.
    pub fn today_again(&mut self) -> Vec<Record> {
        self.resent += self.today.len();
        self.today
            .iter()
            .map(|it| it.clone().at(self.now()))
            .collect()
    }

    pub fn rest_of_open_orders(&mut self) -> Vec<Record> {
        let mut records = Vec::new();
        while !self.open.is_empty() {
            self.next_records(&mut records);
        }
        records
    }

    pub fn ledger(&mut self) -> Ledger {
        // Under other trade dates, the workers do not go by the platform's clock.
        let (today, keeps_time) = (self.day(), self.first_trade_date == FIRST_DATE);
        for (key, day) in &self.abandoned {
            if keeps_time && day + SURELY_EXPIRED_DAYS <= today {
                self.ledger.orders.get_mut(key).unwrap().expiry = Expiry::Surely;
            }
        }
        std::mem::take(&mut self.ledger)
    }

    fn day(&self) -> i64 {
        self.events / self.events_per_day
    }

    /// The first day is 2100-01-01, so that the true time of a redriven record ends no retention.
    fn now(&self) -> i64 {
        47_482 * DAY_MILLISECONDS + self.events * DAY_MILLISECONDS / self.events_per_day
    }

    fn next_records(&mut self, records: &mut Vec<Record>) {
        records.push(self.next_record());
        if self.events % self.events_per_day == 0 {
            if self.day() % 3 == 1 {
                records.extend(self.today_again());
            }
            self.today.clear();
            self.orders_today = 0;
        }
    }

    fn next_record(&mut self) -> Record {
        self.events += 1;
        if self.random.u32(..500) == 0 {
            let garbage = format!("{{garbage {}", self.events).into_bytes();
            self.ledger.garbage.push(garbage.clone());
            return Record::new(garbage.clone(), garbage).at(self.now());
        }
        let index = self.random.usize(..self.open.len());
        let (key, script) = &mut self.open[index];
        let record = record(key, script.pop_front().unwrap());
        if script.is_empty() {
            self.open.swap_remove(index);
        }
        self.today.push(record.clone());
        record.at(self.now())
    }

    /// Order ids start again each day, as real ones do.
    fn open_order(&mut self) {
        self.orders_today += 1;
        let trade_date = self.first_trade_date + self.day().days();
        let key = (trade_date.to_string(), format!("O{}", self.orders_today));
        let (script, owed) = script(&mut self.random);
        if owed.expiry == Expiry::Perhaps {
            self.abandoned.push((key.clone(), self.day()));
        }
        self.ledger.orders.insert(key.clone(), owed);
        self.open.push((key, script.into()));
    }
}

/// One order's events, and what they call for.
fn script(random: &mut Rng) -> (Vec<Event>, Owed) {
    let trade_unit = if random.bool() { 1 } else { 100 };
    let mut fills = BTreeMap::new();
    for number in 0..random.u32(1..=14) {
        let (cents, quantity) = (random.i64(9_998..=10_002), random.i64(1..=9) * trade_unit);
        fills.insert(format!("X{number}"), Fill { cents, quantity });
    }
    let filled: i64 = fills.values().map(|fill| fill.quantity).sum();
    let mut owed = Owed {
        trade_unit,
        ..Owed::default()
    };
    let accounts = random.u32(1..=4);
    for _ in 0..filled / trade_unit {
        let account = format!("F{}", random.u32(..accounts));
        *owed.accounts.entry(account).or_default() += trade_unit;
    }

    let as_event = |(id, fill): (&String, &Fill)| Event::Fill(fill_message(id, *fill));
    let mut events: Vec<_> = fills.iter().map(as_event).collect();
    events.push(instruction(&owed));
    if random.u32(..50) == 0 {
        owed.expiry = Expiry::Perhaps;
        return (events, owed);
    }
    events.push(Event::Completed(v1::Completed {
        filled_quantity: filled.to_string(),
        ..v1::Completed::default()
    }));
    random.shuffle(&mut events);
    owed.revisions.push(fills.clone());
    amend(random, fills, &mut events, &mut owed);
    (events, owed)
}

/// Adds what may follow an allocation: a fill too many, a correction, a bust.
fn amend(
    random: &mut Rng,
    mut fills: BTreeMap<String, Fill>,
    events: &mut Vec<Event>,
    owed: &mut Owed,
) {
    let bust = |ref_exec_id| Event::Bust(v1::Bust { ref_exec_id });
    if random.u32(..25) == 0 {
        owed.mismatched = true;
        events.push(Event::Fill(fill_message("EXTRA", fills["X0"])));
        events.push(bust("EXTRA".into()));
    }
    if random.u32(..7) == 0 {
        let (ref_exec_id, mut fill) = fills.pop_first().unwrap();
        fill.cents += 7;
        let message = fill_message("C1", fill);
        fills.insert(message.exec_id.clone(), fill);
        owed.revisions.push(fills.clone());
        events.push(Event::Correction(v1::Correction {
            exec_id: message.exec_id,
            ref_exec_id,
            price: message.price,
            quantity: message.quantity,
            ..Default::default()
        }));
    }
    // After two busts, of which one mends a mismatch, the order would wait for a new completion.
    if random.u32(..10) == 0 && !owed.mismatched {
        events.push(bust(fills.pop_last().unwrap().0));
        owed.revisions.push(fills);
    }
}

fn instruction(owed: &Owed) -> Event {
    let share = |(account, quantity): (&String, &i64)| v1::AccountShare {
        account: account.clone(),
        quantity: quantity.to_string(),
        ..v1::AccountShare::default()
    };
    Event::Instruction(v1::Instruction {
        trade_unit: owed.trade_unit.to_string(),
        accounts: owed.accounts.iter().map(share).collect(),
        ..v1::Instruction::default()
    })
}

fn fill_message(exec_id: &str, fill: Fill) -> v1::Fill {
    v1::Fill {
        exec_id: exec_id.into(),
        price: format!("{}.{:02}", fill.cents / 100, fill.cents % 100),
        quantity: fill.quantity.to_string(),
        ..Default::default()
    }
}

fn record((trade_date, order_id): &Key, event: Event) -> Record {
    let event = v1::TradeEvent {
        order_id: order_id.clone(),
        trade_date: trade_date.clone(),
        event: Some(event),
        ..v1::TradeEvent::default()
    };
    Record::new(order_id.as_str(), event.encode_to_vec())
}
