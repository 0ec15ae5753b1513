//! The book's tests, and the short notation that they are written in.

mod booking;
mod model;
mod packing;
mod retention;
mod rules;

use std::sync::Arc;

use super::*;
use crate::model::{Basis, Completed, Correction, Fill, Instruction, Share};

/// Reads one event. It is of order `O` on 1970-01-01 unless it starts with `ORDER/DATE`.
///
/// | Notation | Event |
/// |---|---|
/// | `fill X 5@10` | a fill of 5 at 10 |
/// | `fix Y X 5@11` | a correction Y of X |
/// | `bust X` | a bust |
/// | `for A:2 B:3` | an instruction by quantity, and `split A:2 B:3` one by weight |
/// | `done 5` | a completion, and `since 5` one that spans days |
/// | `… #id` | an event id |
fn event(text: &str) -> TradeEvent {
    let (text, event_id) = text.split_once(" #").unwrap_or((text, ""));
    let mut words: Vec<_> = text.split(' ').collect();
    let name = if words[0].contains('/') {
        words.remove(0)
    } else {
        "O/1970-01-01"
    };
    let (order_id, trade_date) = name.split_once('/').unwrap();
    let event = match words[..] {
        ["fill", exec_id, trade] => Event::Fill(fill(exec_id, trade)),
        ["fix", exec_id, of, trade] => Event::Correction(Correction {
            ref_exec_id: of.into(),
            fill: fill(exec_id, trade),
        }),
        ["bust", of] => Event::Bust {
            ref_exec_id: of.into(),
        },
        [word @ ("done" | "since"), quantity, ref fills @ ..] => Event::Completed(Completed {
            filled_quantity: quantity.parse().unwrap(),
            spans_days: word == "since",
            fills: fills.chunks(2).map(|it| fill(it[0], it[1])).collect(),
            instruction: None,
        }),
        [word @ ("for" | "split"), ref shares @ ..] => Event::Instruction(Arc::new(Instruction {
            basis: if word == "for" {
                Basis::Quantity
            } else {
                Basis::Weight
            },
            accounts: shares.iter().map(|it| share(it)).collect(),
            ..Instruction::default()
        })),
        _ => panic!("no such event: {text}"),
    };
    TradeEvent {
        key: OrderKey {
            order_id: order_id.into(),
            trade_date: trade_date.parse().ok(),
            source: Id::default(),
        },
        event_id: event_id.into(),
        event,
    }
}

fn fill(exec_id: &str, trade: &str) -> Fill {
    let (quantity, price) = trade.split_once('@').unwrap();
    Fill {
        exec_id: exec_id.into(),
        price: price.parse().unwrap(),
        quantity: quantity.parse().unwrap(),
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
        let refusal = book.apply(event(text), time).err();
        said.extend(book.take_outputs().map(describe));
        said.extend(refusal.map(|it| format!("refused {:?}", it.reason)));
    }
    said.join("; ")
}

fn book() -> Book {
    Book::new(Arc::default())
}
