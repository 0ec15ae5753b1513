//! Whichever index a search goes by, it finds what a look at every order would.

use fastrand::Rng;
use serde_json::json;

use super::*;
use crate::model::OrderState;

/// The first of each is common, and the last is rare.
const IDS: [&str; 4] = ["O-a", "O-ab", "O-b", "O-c"];
const SYMBOLS: [&str; 4] = ["A", "B", "C", "D"];
const ACCOUNTS: [&str; 4] = ["F1", "F2", "F3", "F4"];
const DAYS: [&str; 4] = ["2100-01-04", "2100-01-05", "2100-01-06", "2100-01-07"];

fn pick(random: &mut Rng, all: [&'static str; 4]) -> &'static str {
    all[(random.u32(..27).leading_zeros() as usize - 27)
        .saturating_sub(1)
        .min(3)]
}

#[test]
fn every_mix_of_filters_finds_and_pages_the_same_orders_as_a_plain_look() {
    let (random, mut lane, mut orders) = (&mut Rng::with_seed(1), Lane::new(), Vec::new());
    for number in 0..60 {
        let [id, symbol, account, day] = [IDS, SYMBOLS, ACCOUNTS, DAYS].map(|it| pick(random, it));
        let (id, is_done) = (format!("{id}{number}"), random.usize(..8) > 0);
        let aliases = Vec::from_iter((number == 7).then_some("O-b"));
        let fills = json!({"fills": [{"exec_id": "X", "price": 1, "quantity": 1}]});
        lane.time += 1;
        lane.commit([
            json!({"order_id": id, "trade_date": day, "aliases": aliases,
                "instruction": {"symbol": symbol, "accounts": [{"account": account, "weight": 1}]}}),
            json!({"order_id": id, "trade_date": day, if is_done { "completed" } else { "batch" }: fills}),
        ]);
        orders.push((id, aliases, symbol, account, day, is_done));
    }
    let index = indexed(lane.records());
    let mut matches = 0;
    for _ in 0..500 {
        let mut maybe = |all: [&'static str; 4]| [all[random.usize(..4)], ""][random.usize(..2)];
        let [id, symbol, account, day] =
            [["O", "O-a", "O-b", "O-c"], SYMBOLS, ACCOUNTS, DAYS].map(&mut maybe);
        let done = [None, None, Some(true), Some(false)][random.usize(..4)];
        let filter = Filter {
            id: id.into(),
            id_is_prefix: true,
            symbol: symbol.into(),
            account: account.into(),
            day: day.parse().ok(),
            states: match done {
                None => Vec::new(),
                Some(true) => vec![OrderState::Allocated],
                Some(false) => OrderState::UNFINISHED.into(),
            },
        };
        let fits = |wanted: &str, own: &str| wanted.is_empty() || wanted == own;
        let expected: Vec<&str> = (orders.iter())
            .filter(|it| it.0.starts_with(id) || it.1.contains(&id))
            .filter(|it| fits(symbol, it.2) && fits(account, it.3) && fits(day, it.4))
            .filter(|it| done.is_none_or(|done| done == it.5))
            .map(|it| it.0.as_str())
            .collect();
        let ids = |rows: Vec<OrderRow>| Vec::from_iter(rows.into_iter().map(|it| it.key.order_id));
        assert_eq!(ids(found(&index, &filter)), expected, "{filter:?}");

        let skip = random.usize(..=expected.len());
        let page = index.read(|db| {
            Search::new(db, &filter.clone().simplified(db)?)?.newest(db, skip as i64, 4)
        });
        let newest = Vec::from_iter(expected.iter().rev().skip(skip).take(4).copied());
        assert_eq!(ids(page.unwrap()), newest, "{filter:?}");
        matches += expected.len();
    }
    assert!(matches > 1_000, "{matches}");
}
