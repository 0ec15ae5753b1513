//! Reports on made-up trading, allocated by the real book.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::*;
use crate::book::{Book, Watermark};
use crate::input::{Decoder, InputSettings};

fn report_on(events: impl IntoIterator<Item = Value>) -> Report {
    let mut book = Book::resume(Arc::default(), Watermark::default());
    let (mut collector, mut report) = (Collector::default(), Report::default());
    let decoder = Decoder::new(&InputSettings::default());
    for event in events {
        let event = decoder.decode(event.to_string().as_bytes());
        book.apply(&event.unwrap().unwrap(), 0).unwrap();
        collector.take_from(&mut book);
    }
    collector.add_to(&mut report);
    report
}

/// The CSV's cells, by account and column.
fn cells(report: &Report) -> BTreeMap<String, BTreeMap<String, String>> {
    let sheet = csv(report);
    let mut reader = ::csv::Reader::from_reader(sheet.as_bytes());
    let rows = reader
        .deserialize::<BTreeMap<String, String>>()
        .map(Result::unwrap);
    rows.map(|row| (row["account"].clone(), row)).collect()
}

fn flags(report: &Report) -> Vec<(&str, &str)> {
    let findings = report.findings();
    findings
        .iter()
        .filter_map(|it| Some((it.name, it.flag()?)))
        .collect()
}

/// Blocks whose prices walk at random, for eight accounts of very different sizes.
fn trading(seed: u64, orders: usize, method: &str, sides: &[&str]) -> Vec<Value> {
    let mut random = fastrand::Rng::with_seed(seed);
    let order = |number| {
        let (mut cents, tick) = (random.i64(2_000..20_000), random.i64(1..6));
        let fills: Vec<_> = (0..random.u32(2..6))
            .map(|fill| {
                cents += tick * random.i64(-3..=3);
                json!({"exec_id": format!("X{fill}"), "price": format!("{cents}e-2"), "quantity": random.u32(5..30)})
            })
            .collect();
        let accounts: Vec<_> = (0..8)
            .map(|it| json!({"account": format!("F{it}"), "weight": 1 + it * it}))
            .collect();
        let instruction = json!({"side": random.choice(sides), "currency": "USD", "method": method, "accounts": accounts});
        json!({"order_id": format!("{seed}-{number}"), "completed": {"fills": fills, "instruction": instruction}})
    };
    (0..orders).map(order).collect()
}

#[test]
fn an_account_that_always_gets_the_best_prices_is_flagged_and_so_is_the_one_that_pays() {
    // High-low gives the first name the lowest prices, which is fair only if it sells as often as it buys.
    let buying = report_on(trading(1, 80, "high-low", &["buy"]));
    assert!(
        flags(&buying).contains(&("F2", "favoured")),
        "{}",
        csv(&buying)
    );
    assert!(flags(&buying).contains(&("F7", "disfavoured")));
    assert!(html(&buying).contains("by more than chance explains"));
    let selling = report_on(trading(1, 80, "high-low", &["sell"]));
    assert!(flags(&selling).contains(&("F2", "disfavoured")));
}

#[test]
fn an_account_that_is_favoured_in_one_order_of_four_is_flagged() {
    let mut events = trading(2, 300, "best-fit", &["buy", "sell"]);
    events.extend(trading(3, 100, "high-low", &["buy"]));
    assert!(flags(&report_on(events)).contains(&("F2", "favoured")));
}

fn false_alarms(reports: u64, orders: usize) -> [usize; 3] {
    [
        ("best-fit", &["buy"][..]),
        ("random", &["buy"]),
        ("high-low", &["buy", "sell"]),
    ]
    .map(|(method, sides)| {
        let is_flagged =
            |seed: &u64| !flags(&report_on(trading(*seed, orders, method, sides))).is_empty();
        (100..100 + reports).filter(is_flagged).count()
    })
}

#[test]
fn fair_trading_is_rarely_flagged() {
    let flagged = false_alarms(30, 40);
    assert!(flagged.iter().sum::<usize>() <= 3, "{flagged:?} of 30 each");
}

#[test]
#[ignore = "takes minutes; see docs/report.md"]
fn fair_trading_is_flagged_about_as_often_as_the_level_says() {
    let flagged = false_alarms(500, 100);
    println!("{flagged:?} of 500 each");
    assert!(flagged.iter().all(|it| *it <= 12));
}

fn instruction(order: &str, side: &str, accounts: &[(&str, u32)]) -> Value {
    let accounts: Vec<_> = accounts
        .iter()
        .map(|(name, weight)| json!({"account": name, "weight": weight}))
        .collect();
    json!({"order_id": order, "instruction": {"side": side, "method": "high-low", "accounts": accounts}})
}

/// One lot at 99 and one at 101.
fn traded(order: &str, details: Value) -> Value {
    let fill = |id, price| json!({"exec_id": id, "price": price, "quantity": 1});
    json!({"order_id": order, "details": details, "completed": {"fills": [fill("X1", 99), fill("X2", 101)]}})
}

#[test]
fn gains_are_signed_by_side_kept_apart_by_currency_and_only_of_standing_revisions() {
    let both = [("A", 1), ("B", 1)];
    let bust = |order, id| json!({"order_id": order, "bust": {"ref_exec_id": id}});
    let report = report_on([
        instruction("future", "buy", &both),
        traded("future", json!({"currency": "USD", "multiplier": 50})),
        json!({"order_id": "future", "correction": {"exec_id": "C", "ref_exec_id": "X1", "price": 97, "quantity": 1}}),
        instruction("sale", "sell", &both),
        traded("sale", json!({"currency": "EUR"})),
        instruction("cancelled", "buy", &both),
        traded("cancelled", json!({"currency": "EUR"})),
        bust("cancelled", "X1"),
        bust("cancelled", "X2"),
    ]);
    let cells = cells(&report);
    let of = |account: &str| {
        ["orders", "gain_USD", "gain_EUR", "mean_basis_points"].map(|it| &*cells[account][it])
    };
    // A bought at 97 in a block at 99, which is 202.02 basis points, and sold at 99 in one at 100.
    assert_eq!(of("A"), ["2", "100", "-1", "51.010101"]);
    assert_eq!(of("B"), ["2", "-100", "1", "-51.010101"]);
}

#[test]
fn late_instructions_are_counted_and_an_account_that_got_nothing_keeps_its_due() {
    let report = report_on([
        instruction("early", "buy", &[("A", 9), ("B", 10), ("C", 1)]),
        traded("early", json!({"currency": "USD"})),
        traded("late", json!({"currency": "USD"})),
        instruction("late", "buy", &[("A", 1)]),
        instruction("changed", "buy", &[("A", 1), ("B", 1)]),
        traded("changed", json!({"currency": "USD"})),
        instruction("changed", "buy", &[("A", 1), ("D", 1)]),
        json!({"scheme": {"name": "S", "accounts": [{"account": "C", "weight": 1}]}}),
        traded("standing", json!({"block_account": "S"})),
    ]);
    let cells = cells(&report);
    let columns = [
        "orders",
        "quantity_due",
        "quantity_received",
        "instruction_came_late",
        "instruction_changed_late",
        "by_scheme",
    ];
    let of = |account: &str| columns.map(|it| &*cells[account][it]);
    assert_eq!(of("A"), ["3", "3.9", "4", "1", "0", "0"]);
    assert_eq!(of("B"), ["1", "1", "1", "0", "1", "0"]);
    assert_eq!(of("C"), ["2", "2.1", "2", "0", "0", "1"]);
    assert_eq!(of("D"), ["1", "1", "1", "0", "1", "0"]);
    assert!(html(&report).contains("1 order with no side"));
}

#[test]
fn the_instruction_of_a_chain_counts_under_whichever_id_it_came() {
    let report = report_on([
        traded("old", json!({"currency": "USD"})),
        json!({"order_id": "client", "aliases": ["old"]}),
        instruction("client", "buy", &[("A", 1), ("B", 3)]),
    ]);
    let cells = cells(&report);
    let columns = ["orders", "quantity_due", "instruction_came_late"];
    assert_eq!(columns.map(|it| &*cells["B"][it]), ["1", "1.5", "1"]);
}

#[test]
fn names_stay_text_and_the_page_needs_nothing_else() {
    let report = report_on([
        instruction("1", "buy", &[("<img src=x>", 1), ("=1+1", 1)]),
        traded("1", json!({"currency": "<b>"})),
    ]);
    let page = html(&report);
    assert!(page.contains("&lt;img src=x&gt;") && page.contains("do not establish compliance"));
    for foreign in ["<img", "<b>", "<script", "<link", "http:", "https:", "url("] {
        assert!(!page.contains(foreign), "{foreign}");
    }
    assert!(cells(&report).contains_key("'=1+1"));
}
