//! The book's tests, and the short notation that they are written in.

mod arrival;
mod blocks;
mod booking;
mod closing;
mod days;
mod details;
mod ledger;
mod model;
mod names;
mod packing;
mod restoring;
mod retention;
mod rules;
mod stated;

use std::sync::Arc;

use super::*;
use crate::model::{
    Basis, Batch, Charge, ChargeBasis, Completed, Correction, Details, Fill, Id, Instruction,
    Reason, Scheme, Share, Side,
};

/// Reads one event. It is of order `O` on 1970-01-01 unless it starts with `ORDER/DATE`.
///
/// | Notation | Event |
/// |---|---|
/// | `fill X 5@10` | a fill of 5 at 10 |
/// | `fix Y X 5@11` | a correction Y of X |
/// | `bust X` | a bust |
/// | `for A:2 B:3` | an instruction by quantity, and `split A:2 B:3` one by weight |
/// | `done 5` | a completion, and `since 5` one that spans days |
/// | `fill X 5@10 8` | a fill with a cumulative quantity |
/// | `before A:2` | accounts before the trade |
/// | `withdraw I` | a withdrawal |
/// | `scheme S A:2 B:3`, `close` | a scheme, and the close of the date |
/// | `details +…`, `names +…` | details or names alone |
/// | `accept CODE` | the acceptance of a mismatch |
/// | `fix … & bust X` | a batch |
/// | `… +name=value` | a detail, a name, or a further field of an instruction |
/// | `… #id` | an event id |
fn event(text: &str) -> TradeEvent {
    let (text, event_id) = text.split_once(" #").unwrap_or((text, ""));
    let (extras, mut words): (Vec<_>, Vec<_>) = text.split(' ').partition(|it| it.starts_with('+'));
    let name = if words[0].contains('/') {
        words.remove(0)
    } else {
        "O/1970-01-01"
    };
    let (order_id, trade_date) = name.split_once('/').unwrap();
    let key = OrderKey {
        order_id: order_id.into(),
        trade_date: trade_date.parse().ok(),
        source: Id::default(),
    };
    let mut event = TradeEvent::new(key, event_id.into(), body(&words));
    for extra in extras {
        let (name, value) = extra[1..].split_once('=').unwrap_or((&extra[1..], ""));
        add(&mut event, name, value);
    }
    match (words[0], event.details.clone()) {
        ("names", _) => event.event = Event::Names(std::mem::take(&mut event.names)),
        ("details", Some(it)) => (event.event, event.details) = (Event::Details(it), None),
        ("restate", Some(more)) => {
            let details = event.stated_details().or(&more);
            (event.event, event.details) = (Event::RestatedDetails(details.into()), None);
        }
        _ => {}
    }
    event
}

fn body(words: &[&str]) -> Event {
    let instruction = |word: &str, shares: &[&str]| {
        Arc::new(Instruction {
            basis: if word == "for" {
                Basis::Quantity
            } else {
                Basis::Weight
            },
            accounts: shares.iter().map(|it| share(it)).collect(),
            pre_trade: word == "before",
            ..Instruction::default()
        })
    };
    match *words {
        _ if words.contains(&"&") => {
            let mut batch = Batch::default();
            for part in words.split(|it| *it == "&") {
                match body(part) {
                    Event::Correction(correction) => batch.corrections.push(correction),
                    Event::Bust { ref_exec_id } => batch.busts.push(ref_exec_id),
                    other => panic!("{other:?}"),
                }
            }
            Event::Batch(Box::new(batch))
        }
        ["fill", exec_id, trade] => Event::Fill(fill(exec_id, trade)),
        ["fill", exec_id, trade, cumulative] => Event::Fill(Fill {
            cumulative_quantity: cumulative.parse().unwrap(),
            ..fill(exec_id, trade)
        }),
        ["fix", exec_id, of, trade] => Event::Correction(Correction {
            ref_exec_id: of.into(),
            fill: fill(exec_id, trade),
            version_number: Default::default(),
        }),
        ["bust", of] => Event::Bust {
            ref_exec_id: of.into(),
        },
        [word @ ("done" | "since"), quantity, ref fills @ ..] => Event::Completed(Completed {
            filled_quantity: quantity.parse().unwrap(),
            spans_days: word == "since",
            fills: fills.chunks(2).map(|it| fill(it[0], it[1])).collect(),
            ..Completed::default()
        }),
        [word @ ("for" | "split" | "before"), ref shares @ ..] => {
            Event::Instruction(instruction(word, shares))
        }
        ["scheme", name, ref shares @ ..] => Event::Scheme(Arc::new(Scheme {
            name: name.into(),
            instruction: instruction("split", shares),
        })),
        ["withdraw", id] => Event::Withdrawal {
            instruction_id: id.into(),
        },
        ["restate", symbol] => Event::RestatedDetails(Arc::new(Details {
            symbol: symbol.into(),
            ..Details::default()
        })),
        ["accept", code] => Event::MismatchAccepted { code: code.into() },
        ["details" | "names"] => Event::SpreadLeg,
        ["close"] => Event::DayClosed,
        ["leg"] => Event::SpreadLeg,
        _ => panic!("no such event: {words:?}"),
    }
}

fn add(event: &mut TradeEvent, name: &str, value: &str) {
    if let ("version", Event::Correction(it)) = (name, &mut event.event) {
        return it.version_number = value.parse().unwrap();
    }
    if let (
        "gross" | "net" | "charge",
        Event::Fill(it) | Event::Correction(Correction { fill: it, .. }),
    ) = (name, &mut event.event)
    {
        return match name {
            "gross" => it.stated.get_or_insert_default().gross = value.parse().unwrap(),
            "net" => it.stated.get_or_insert_default().net = value.parse().unwrap(),
            _ => it.charges.push(Charge {
                kind: "fee".into(),
                amount: value.parse().unwrap(),
                currency: Id::default(),
                basis: ChargeBasis::Absolute,
            }),
        };
    }
    let (details, instruction) = match &mut event.event {
        Event::Instruction(it) if !["symbol", "account", "multiplier"].contains(&name) => {
            (&mut event.details, Some(Arc::make_mut(it)))
        }
        Event::Instruction(it) => (&mut Arc::make_mut(it).details, None),
        _ => (&mut event.details, None),
    };
    let mut detail =
        |set: &dyn Fn(&mut Details)| set(Arc::make_mut(details.get_or_insert_default()));
    match (name, instruction) {
        ("symbol", _) => detail(&|it| it.symbol = value.into()),
        ("account", _) => detail(&|it| it.block_account = value.into()),
        ("multiplier", _) => detail(&|it| it.multiplier = value.parse().ok()),
        ("type", _) => detail(&|it| it.security_type = value.into()),
        ("side", _) => detail(&|it| {
            it.side = Some(if value == "buy" {
                Side::Buy
            } else {
                Side::Sell
            })
        }),
        ("alias", _) => event.names.aliases.push(value.into()),
        ("continues", _) => event.names.continues = Some(value.into()),
        ("inferred", _) => event.names.trade_date_inferred = true,
        ("id", Some(it)) => it.instruction_id = value.into(),
        ("replaces", Some(it)) => it.replaces = value.into(),
        ("version", Some(it)) => it.version_number = value.parse().unwrap(),
        ("with", Some(it)) => it.other_orders.push(value.into()),
        ("fragment", Some(it)) => (it.fragment, it.block_quantity) = (true, value.parse().unwrap()),
        ("block", Some(it)) => {
            let block = fill("", value);
            (it.block_quantity, it.average_price) = (
                block.quantity,
                Some(value.split_once('@').unwrap().1.parse().unwrap()),
            );
        }
        ("execution", Some(it)) => it
            .executions
            .push(fill(&format!("X{}", it.executions.len() + 1), value)),
        _ => panic!("no such field: {name}"),
    }
}

fn fill(exec_id: &str, trade: &str) -> Fill {
    let (quantity, price) = trade.split_once('@').unwrap();
    Fill {
        exec_id: exec_id.into(),
        price: price.parse().unwrap(),
        quantity: quantity.parse().unwrap(),
        ..Fill::default()
    }
}

fn share(text: &str) -> Share {
    let (account, size) = text.split_once(':').unwrap();
    Share {
        account: account.into(),
        size: size.parse().unwrap(),
    }
}

/// `new 50 A:2 B:3` for an allocation with its notional, or an exception's reason.
fn describe(output: Output) -> String {
    match output {
        Output::Exception(exception) => format!("{:?}", exception.reason),
        Output::Allocation(it) => {
            let accounts = it
                .block
                .accounts
                .iter()
                .map(|it| format!(" {}:{}", it.account, it.quantity));
            format!(
                "{} {}{}",
                it.action().name(),
                it.block.notional,
                accounts.collect::<String>()
            )
        }
    }
}

/// Applies events with `; ` between them, and says what came of them in the same way.
fn play(book: &mut Book, time: RecordTime, events: &str) -> String {
    let mut said = Vec::new();
    for text in events.split("; ") {
        let refusal = book.apply(&event(text), time).err();
        said.extend(book.take_outputs().map(describe));
        said.extend(refusal.map(|it| format!("refused {:?}", it.reason)));
    }
    said.join("; ")
}

/// For the random tests. `BOOK_SEEDS=5000 cargo test --lib book` goes on for longer.
fn seeds() -> u64 {
    std::env::var("BOOK_SEEDS").map_or(100, |it| it.parse().unwrap())
}

fn book() -> Book {
    Book::new(Arc::default())
}

/// The same book, made from nothing but a snapshot of each order.
fn from_snapshots(book: &Book) -> Book {
    let mut copy = Book::resume(Arc::default(), book.watermark().clone());
    book.schemes
        .current
        .values()
        .for_each(|it| copy.schemes.adopt(it));
    for order in book.orders.iter() {
        let snapshot = book.snapshot(order.number).unwrap();
        copy.redo(&snapshot);
        assert_eq!(copy.snapshot(order.number), Some(snapshot));
    }
    assert_eq!(copy.size(), book.size());
    copy
}

/// Plays each story on a new book. Restoring it after any event, from its journal or from
/// snapshots, changes nothing.
#[track_caller]
fn assert_stories(stories: &[(&str, &str)]) {
    for (events, expected) in stories {
        assert_eq!(play(&mut book(), 0, events), *expected, "{events}");
        let (mut restarted, mut journal) = (
            Book::resume(Arc::default(), Watermark::default()),
            Vec::new(),
        );
        let said = events.split("; ").map(|event| {
            let said = play(&mut restarted, 0, event);
            journal.extend(restarted.take_changes());
            let size = restarted.size();
            restarted = Book::resume(Arc::default(), restarted.watermark().clone());
            journal.iter().for_each(|change| restarted.redo(change));
            assert_eq!(restarted.size(), size, "{events}, at {event}");
            said
        });
        let said: Vec<_> = said.filter(|it| !it.is_empty()).collect();
        assert_eq!(said.join("; "), *expected, "restored: {events}");

        let mut restarted = book();
        let said = events.split("; ").map(|event| {
            restarted = from_snapshots(&restarted);
            play(&mut restarted, 0, event)
        });
        let said: Vec<_> = said.filter(|it| !it.is_empty()).collect();
        assert_eq!(said.join("; "), *expected, "from snapshots: {events}");
    }
}
