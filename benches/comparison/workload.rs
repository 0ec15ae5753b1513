//! A made-up trading day, the same for the same seed.

use std::ops::RangeInclusive;

use fastrand::Rng;
use jiff::civil::Date;
use prost::Message;

use crate::order::{Feed, Order};
use crate::proto;
use crate::proto::trade_event::Event;

/// One fill in this many is sent again later.
const REPEATED_ONE_IN: usize = 100;

#[derive(Clone)]
pub struct Shape {
    pub feed: Feed,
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
            feed: Feed::Plain,
            events,
            open_orders: open_orders.max(1),
            accounts: 2..=40,
            fills: 3..=300,
            trade_date: jiff::ZonedDateTime::now().date(),
            completes: true,
        }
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
                let id = format!("B{seed:03}-{index:07}");
                let (accounts, fills) = (shape.accounts.clone(), shape.fills.clone());
                let mut order = Order::generate(id, accounts, fills, &mut random);
                if shape.feed == Feed::Market {
                    order.roughen(&mut random);
                }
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
            if sent == workload.orders[index].fills.len() {
                open.swap_remove(slot);
                if let Some(amendment) = workload.orders[index].bust_or_correction() {
                    workload.push(index, shape, amendment);
                }
                continue;
            }
            if sent > 0 && random.usize(..REPEATED_ONE_IN) == 0 {
                let repeat = workload.orders[index].fill(random.usize(..sent));
                workload.push(index, shape, repeat);
            }
            workload.push(index, shape, workload.orders[index].fill(sent));
            open[slot].1 += 1;
            if sent + 1 == workload.orders[index].fills.len() {
                // An order that is to be amended waits to be drawn once more.
                if workload.orders[index].amendment.is_none() {
                    open.swap_remove(slot);
                }
                if shape.completes {
                    workload.push(index, shape, workload.orders[index].completion());
                }
            }
        }
    }

    /// The same records, each in another encoding.
    pub fn recoded(self, recode: impl Fn(&[u8]) -> Vec<u8>) -> Self {
        let (mut bytes, mut records) = (Vec::new(), self.records.clone());
        for (record, (.., end)) in self.records().zip(&mut records) {
            bytes.extend(recode(record.value));
            *end = bytes.len();
        }
        Self {
            orders: self.orders,
            bytes,
            records,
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
