//! A made-up trading day, the same for the same seed.

use std::ops::RangeInclusive;

use fastrand::Rng;
use jiff::civil::Date;
use prost::Message;

use crate::proto::trade_event::Event;
use crate::proto::{self, Side};

/// One fill in this many is sent again later.
const REPEATED_ONE_IN: usize = 100;

#[derive(Clone)]
pub struct Shape {
    /// At least this many. The orders that are open by then are still finished.
    pub events: usize,
    pub open_orders: usize,
    pub accounts: RangeInclusive<usize>,
    pub fills: RangeInclusive<usize>,
    pub trade_date: Date,
    /// Without completions the orders stay open for good.
    pub completes: bool,
}

impl Shape {
    pub fn new(events: usize, open_orders: usize) -> Self {
        Self {
            events,
            open_orders: open_orders.max(1),
            accounts: 2..=40,
            fills: 3..=300,
            trade_date: jiff::ZonedDateTime::now().date(),
            completes: true,
        }
    }
}

pub struct Order {
    pub id: String,
    pub trade_unit: u64,
    /// Each name, in order, with its quantity.
    pub accounts: Vec<(String, u64)>,
    pub fills: Vec<Fill>,
}

pub struct Fill {
    execution: u64,
    pub cents: u64,
    pub quantity: u64,
}

impl Fill {
    pub fn exec_id(&self) -> String {
        format!("X{:011}", self.execution)
    }
}

pub struct Record<'a> {
    pub key: &'a str,
    pub value: &'a [u8],
    pub completes: bool,
}

/// Orders, and their events interleaved and encoded.
pub struct Workload {
    pub orders: Vec<Order>,
    bytes: Vec<u8>,
    /// Each record's order, whether it is the completion, and where it ends in `bytes`.
    records: Vec<(u32, bool, usize)>,
}

impl Workload {
    /// Workloads with different seeds share no order id.
    pub fn generate(seed: u64, shape: &Shape) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut workload = Self {
            orders: Vec::new(),
            bytes: Vec::new(),
            records: Vec::new(),
        };
        // Each open order, with how many of its fills have gone out.
        let mut open: Vec<(usize, usize)> = Vec::new();
        let mut planned = 0;
        loop {
            while open.len() < shape.open_orders && planned < shape.events {
                let index = workload.orders.len();
                let order = Order::generate(format!("B{seed:03}-{index:07}"), shape, &mut random);
                planned += order.fills.len() + 1 + usize::from(shape.completes);
                let instruction = order.instruction(&mut random);
                workload.orders.push(order);
                workload.push(index, shape, instruction);
                open.push((index, 0));
            }
            if open.is_empty() {
                return workload;
            }
            let slot = random.usize(..open.len());
            let (index, sent) = open[slot];
            if sent > 0 && random.usize(..REPEATED_ONE_IN) == 0 {
                let repeat = workload.orders[index].fill(random.usize(..sent));
                workload.push(index, shape, repeat);
            }
            workload.push(index, shape, workload.orders[index].fill(sent));
            open[slot].1 += 1;
            if sent + 1 == workload.orders[index].fills.len() {
                open.swap_remove(slot);
                if shape.completes {
                    workload.push(index, shape, workload.orders[index].completion());
                }
            }
        }
    }

    pub fn events(&self) -> usize {
        self.records.len()
    }

    pub fn fills(&self) -> usize {
        self.orders.iter().map(|order| order.fills.len()).sum()
    }

    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let mut start = 0;
        self.records
            .iter()
            .map(move |&(order, completes, end)| Record {
                key: &self.orders[order as usize].id,
                value: &self.bytes[std::mem::replace(&mut start, end)..end],
                completes,
            })
    }

    fn push(&mut self, order: usize, shape: &Shape, event: Event) {
        let completes = matches!(event, Event::Completed(_));
        let event = proto::TradeEvent {
            order_id: self.orders[order].id.clone(),
            trade_date: shape.trade_date.to_string(),
            event: Some(event),
            ..Default::default()
        };
        self.bytes.extend(event.encode_to_vec());
        self.records
            .push((order as u32, completes, self.bytes.len()));
    }
}

impl Order {
    /// Half of the orders trade in round lots and half in single shares. The price wanders by a
    /// cent on every third fill. Sizes of fills and of accounts are log-uniform.
    fn generate(id: String, shape: &Shape, random: &mut Rng) -> Self {
        let (trade_unit, most_units) = if random.bool() { (100, 20.0) } else { (1, 1e3) };
        let mut cents = random.u64(5_000..50_000);
        let mut execution = random.u64(..50_000_000_000);
        let mut fills: Vec<_> = (0..random.usize(shape.fills.clone()))
            .map(|_| {
                let step = [-1, 1, 0, 0, 0, 0][random.usize(..6)];
                cents = cents.saturating_add_signed(step);
                execution += random.u64(1..20_000);
                Fill {
                    execution,
                    cents,
                    quantity: trade_unit * f64::powf(most_units, random.f64()) as u64,
                }
            })
            .collect();

        let count = random.usize(shape.accounts.clone());
        let filled: u64 = fills.iter().map(|fill| fill.quantity / trade_unit).sum();
        fills[0].quantity += trade_unit * (count as u64).saturating_sub(filled);
        let spare = filled.saturating_sub(count as u64);
        let weights: Vec<u64> = (0..count)
            .map(|_| (100.0 * 50f64.powf(random.f64())) as u64)
            .collect();
        let total: u64 = weights.iter().sum();
        let (mut fund, mut weighed, mut given) = (0, 0, 0);
        let accounts = weights.iter().map(|weight| {
            fund += random.u32(1..20);
            weighed += weight;
            let units = spare * weighed / total - given;
            given += units;
            (format!("FUND-{fund:05}"), (1 + units) * trade_unit)
        });
        Self {
            id,
            trade_unit,
            accounts: accounts.collect(),
            fills,
        }
    }

    pub fn quantity(&self) -> u64 {
        self.fills.iter().map(|fill| fill.quantity).sum()
    }

    fn instruction(&self, random: &mut Rng) -> Event {
        let share = |(account, quantity): &(String, u64)| proto::AccountShare {
            account: account.clone(),
            quantity: quantity.to_string(),
            ..Default::default()
        };
        Event::Instruction(proto::Instruction {
            symbol: (0..4).map(|_| random.uppercase()).collect(),
            side: if random.bool() { Side::Buy } else { Side::Sell }.into(),
            currency: "USD".into(),
            trade_unit: self.trade_unit.to_string(),
            accounts: self.accounts.iter().map(share).collect(),
            ..Default::default()
        })
    }

    fn fill(&self, index: usize) -> Event {
        let fill = &self.fills[index];
        Event::Fill(proto::Fill {
            exec_id: fill.exec_id(),
            price: format!("{}.{:02}", fill.cents / 100, fill.cents % 100),
            quantity: fill.quantity.to_string(),
            ..Default::default()
        })
    }

    fn completion(&self) -> Event {
        Event::Completed(proto::Completed {
            filled_quantity: self.quantity().to_string(),
            ..Default::default()
        })
    }
}
