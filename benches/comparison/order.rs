//! A made-up block order, and its events.

use std::ops::RangeInclusive;

use fastrand::Rng;

use crate::proto::trade_event::Event;
use crate::proto::{self, Side};

/// Prices are whole numbers of their last decimal.
pub const PRICE_DECIMALS: u32 = 4;
const CENT: u64 = 100;

const SUB_PENNY_ONE_IN: usize = 10;
const AMENDED_ONE_IN: usize = 50;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Feed {
    /// Whole cents, exec ids that count up, and orders that fill as asked
    Plain,
    /// Sub-penny prints, UUIDs, weights, partial fills, busts and corrections
    Market,
}

pub struct Order {
    pub id: String,
    pub trade_unit: u64,
    /// Each name, in order, with its quantity or weight.
    pub accounts: Vec<(String, u64)>,
    has_weights: bool,
    pub fills: Vec<Fill>,
    /// It comes after the completion.
    pub amendment: Option<Amendment>,
}

#[derive(Clone, Copy)]
pub struct Fill {
    execution: Execution,
    pub price: u64,
    pub quantity: u64,
}

#[derive(Clone, Copy)]
enum Execution {
    Counted(u64),
    Random(u128),
}

pub struct Amendment {
    fill: usize,
    /// A bust has none.
    correction: Option<Fill>,
}

impl Fill {
    pub fn exec_id(&self) -> String {
        match self.execution {
            Execution::Counted(number) => format!("X{number:011}"),
            Execution::Random(bits) => {
                let hex = format!("{bits:032x}");
                let variant = format!("{:x}{}", 8 + (bits >> 60 & 3), &hex[17..20]);
                let version = format!("4{}", &hex[13..16]);
                [&hex[..8], &hex[8..12], &version, &variant, &hex[20..]].join("-")
            }
        }
    }

    /// In cents where that is exact.
    fn price_text(&self) -> String {
        let (dollars, rest) = (self.price / (100 * CENT), self.price % (100 * CENT));
        match rest % CENT {
            0 => format!("{dollars}.{:02}", rest / CENT),
            _ => format!("{dollars}.{rest:04}"),
        }
    }
}

impl Order {
    /// Half of the orders trade in round lots and half in single shares. The price wanders by a
    /// cent on every third fill. Sizes of fills and of accounts are log-uniform.
    pub fn generate(
        id: String,
        accounts: RangeInclusive<usize>,
        fills: RangeInclusive<usize>,
        random: &mut Rng,
    ) -> Self {
        let (trade_unit, most_units) = if random.bool() { (100, 20.0) } else { (1, 1e3) };
        let mut cents = random.u64(5_000..50_000);
        let mut execution = random.u64(..50_000_000_000);
        let mut fills: Vec<_> = (0..random.usize(fills))
            .map(|_| {
                let step = [-1, 1, 0, 0, 0, 0][random.usize(..6)];
                cents = cents.saturating_add_signed(step);
                execution += random.u64(1..20_000);
                Fill {
                    execution: Execution::Counted(execution),
                    price: cents * CENT,
                    quantity: trade_unit * f64::powf(most_units, random.f64()) as u64,
                }
            })
            .collect();

        let count = random.usize(accounts);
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
            has_weights: false,
            fills,
            amendment: None,
        }
    }

    /// Turns a plain order into one of [`Feed::Market`]. A quarter get weights, and in another
    /// quarter the accounts ask for up to twice what is filled.
    pub fn roughen(&mut self, random: &mut Rng) {
        for fill in &mut self.fills {
            fill.execution = Execution::Random(random.u128(..));
            if random.usize(..SUB_PENNY_ONE_IN) == 0 {
                fill.price += random.u64(1..CENT);
            }
        }
        let (kind, percent) = (random.usize(..4), random.u64(110..=200));
        let filled = self.quantity();
        self.has_weights = kind == 0;
        for (_, size) in &mut self.accounts {
            match kind {
                0 => *size = (*size * 10_000).div_ceil(filled),
                1 => *size = (*size * percent / 100).next_multiple_of(self.trade_unit),
                _ => {}
            }
        }
        if random.usize(..AMENDED_ONE_IN) == 0 {
            let fill = random.usize(..self.fills.len());
            let correction = random.bool().then(|| Fill {
                execution: Execution::Random(random.u128(..)),
                price: self.fills[fill].price + CENT,
                quantity: self.fills[fill].quantity,
            });
            self.amendment = Some(Amendment { fill, correction });
        }
    }

    fn quantity(&self) -> u64 {
        self.fills.iter().map(|fill| fill.quantity).sum()
    }

    pub fn revisions(&self) -> u32 {
        1 + u32::from(self.amendment.is_some())
    }

    /// The fills that a revision shares out.
    pub fn fills_of(&self, revision: u32) -> Vec<Fill> {
        let mut fills = self.fills.clone();
        if let Some(amendment) = self.amendment.as_ref().filter(|_| revision > 1) {
            fills.remove(amendment.fill);
            fills.extend(amendment.correction);
        }
        fills
    }

    pub fn instruction(&self, random: &mut Rng) -> Event {
        let share = |(account, size): &(String, u64)| {
            let mut share = proto::AccountShare {
                account: account.clone(),
                ..Default::default()
            };
            match self.has_weights {
                true => share.weight = size.to_string(),
                false => share.quantity = size.to_string(),
            }
            share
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

    pub fn fill(&self, index: usize) -> Event {
        let fill = &self.fills[index];
        Event::Fill(proto::Fill {
            exec_id: fill.exec_id(),
            price: fill.price_text(),
            quantity: fill.quantity.to_string(),
            ..Default::default()
        })
    }

    pub fn completion(&self) -> Event {
        Event::Completed(proto::Completed {
            filled_quantity: self.quantity().to_string(),
            ..Default::default()
        })
    }

    pub fn bust_or_correction(&self) -> Option<Event> {
        let amendment = self.amendment.as_ref()?;
        let ref_exec_id = self.fills[amendment.fill].exec_id();
        Some(match amendment.correction {
            None => Event::Bust(proto::Bust { ref_exec_id }),
            Some(fill) => Event::Correction(proto::Correction {
                exec_id: fill.exec_id(),
                price: fill.price_text(),
                quantity: fill.quantity.to_string(),
                ref_exec_id,
                ..Default::default()
            }),
        })
    }
}
