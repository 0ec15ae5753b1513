//! A made-up trading day, told as events in JSON.

use fastrand::Rng;
use serde_json::{Value, json};

/// A symbol, its currency, its price and tick in hundredths, and its trade unit.
const MARKETS: [(&str, &str, i64, i64, u64); 4] = [
    ("ACME", "USD", 18_742, 1, 100),
    ("KAIJU", "JPY", 1_472_500, 500, 100),
    ("NORDWIND", "EUR", 6_418, 2, 1),
    (FUTURE.0, "USD", 612_525, 25, 1),
];

/// The one future, and what a point of it is worth.
const FUTURE: (&str, &str) = ("INDEX-MAR", "50");

/// For each trade unit, in hundredths.
const COMMISSION: i64 = 85;

const ACCOUNTS: [&str; 8] = [
    "Balanced",
    "Endowment",
    "Growth",
    "Income",
    "Index",
    "Pension",
    "Trust",
    "Value",
];

/// What befalls an order. The day goes round these, so that a short one has them all.
const SCENARIOS: [Scenario; 12] = {
    use Scenario::*;
    [
        Plain, Plain, Partial, Bust, Plain, Correction, Overfill, Resent, Garbled, Plain, Waits,
        Plain,
    ]
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scenario {
    Plain,
    Partial,
    Bust,
    Correction,
    /// The first instruction asks for too little, and a second mends it.
    Overfill,
    Resent,
    /// One fill comes with no price, and then again with one.
    Garbled,
    /// Its instruction is late: it comes with the next order that waits.
    Waits,
}

/// Some events, and how many allocations, exceptions and dead letters they call for.
#[derive(Default)]
pub struct Episode {
    pub events: Vec<Value>,
    pub messages: [u64; 3],
}

pub struct Day {
    random: Rng,
    prefix: String,
    orders: usize,
    prices: [i64; MARKETS.len()],
    late_instruction: Option<Value>,
}

impl Day {
    /// Order ids are `prefix` and a number.
    pub fn new(prefix: String) -> Self {
        Self {
            random: Rng::with_seed(2001),
            prefix,
            orders: 0,
            prices: MARKETS.map(|(_, _, price, ..)| price),
            late_instruction: None,
        }
    }

    /// The next order, on `trade_date`.
    pub fn order(&mut self, trade_date: &str) -> Episode {
        let (scenario, market) = (
            SCENARIOS[self.orders % SCENARIOS.len()],
            self.random.usize(..MARKETS.len()),
        );
        self.orders += 1;
        let order_id = format!("{}{}", self.prefix, self.orders);
        let event = |kind: &str, body: Value| json!({"order_id": order_id, "trade_date": trade_date, kind: body});

        let (symbol, currency, _, tick, unit) = MARKETS[market];
        let accounts = self.accounts();
        let asked: u64 = accounts.iter().map(|(_, units)| units).sum();
        let filled = if scenario == Scenario::Partial {
            asked * 2 / 3
        } else {
            asked
        };
        let side = ["SIDE_BUY", "SIDE_SELL"][self.random.usize(..2)];
        let instruction = |accounts: &[(&str, u64)]| {
            let share = |(account, units): &(&str, u64)| json!({"account": account, "quantity": (units * unit).to_string()});
            let accounts: Vec<Value> = accounts.iter().map(share).collect();
            let body = json!({"symbol": symbol, "side": side, "currency": currency, "trade_unit": unit.to_string(), "accounts": accounts});
            let mut event = event("instruction", body);
            if symbol == FUTURE.0 {
                event["details"] = json!({"multiplier": FUTURE.1});
            }
            event
        };
        let fills = self.fills(market, filled);
        let fill = |(number, (price, units)): (usize, &(i64, u64))| {
            event(
                "fill",
                json!({"exec_id": format!("X{}", number + 1), "price": decimal(*price), "quantity": (units * unit).to_string()}),
            )
        };

        let mut events = vec![instruction(&accounts)];
        events.extend(fills.iter().enumerate().map(fill));
        let commission =
            json!({"kind": "commission", "amount": decimal(COMMISSION * filled as i64)});
        events.push(event(
            "completed",
            json!({"filled_quantity": (filled * unit).to_string(), "charges": [commission]}),
        ));
        let messages = match scenario {
            Scenario::Plain | Scenario::Partial => [1, 0, 0],
            Scenario::Bust => {
                events.push(event("bust", json!({"ref_exec_id": "X1"})));
                [2, 0, 0]
            }
            Scenario::Correction => {
                let (price, quantity) =
                    (decimal(fills[0].0 + tick), (fills[0].1 * unit).to_string());
                events.push(event("correction", json!({"exec_id": "C1", "ref_exec_id": "X1", "price": price, "quantity": quantity})));
                [2, 0, 0]
            }
            Scenario::Overfill => {
                events[0] = instruction(&accounts[1..]);
                events.push(instruction(&accounts));
                [1, 1, 0]
            }
            Scenario::Resent => {
                events.extend(events.clone());
                [1, 0, 0]
            }
            Scenario::Garbled => {
                let mut garbled = events[1].clone();
                garbled["fill"]["price"] = json!("n/a");
                events.insert(1, garbled);
                [1, 0, 1]
            }
            Scenario::Waits => {
                let earlier = self.late_instruction.replace(events.remove(0));
                let allocations = earlier.is_some().into();
                events.extend(earlier);
                [allocations, 0, 0]
            }
        };
        Episode { events, messages }
    }

    /// Some accounts, with the units that each asks for.
    fn accounts(&mut self) -> Vec<(&'static str, u64)> {
        let count = self.random.usize(3..=6);
        let names = self.random.choose_multiple(ACCOUNTS, count);
        names
            .into_iter()
            .map(|name| (name, self.random.u64(3..40)))
            .collect()
    }

    /// The prices and units of at least two fills, as the market wanders.
    fn fills(&mut self, market: usize, units: u64) -> Vec<(i64, u64)> {
        let (_, _, opening, tick, _) = MARKETS[market];
        let (mut fills, mut left) = (Vec::new(), units);
        while left > 0 {
            let price = &mut self.prices[market];
            *price = (*price + tick * self.random.i64(-2..=2))
                .clamp(opening - 200 * tick, opening + 200 * tick);
            let size = self.random.u64(1..=units / 4).min(left);
            fills.push((*price, size));
            left -= size;
        }
        fills
    }
}

fn decimal(hundredths: i64) -> String {
    format!("{}.{:02}", hundredths / 100, hundredths % 100)
}
