//! The ledger check finds tables that are wrong, and bookings that have gone stale.

use super::*;
use crate::model::{Block, Quantity};

fn check(events: &str, tamper: impl FnOnce(&mut Block)) -> Result<(), String> {
    let mut book = book();
    play(&mut book, 0, events);
    let key = event("leg").key;
    let mut block = book.standing_of(&key).unwrap().block;
    tamper(&mut block);
    let chains = book.assess(book.orders.get(&key).unwrap()).chains();
    crate::book::ledger::check(&book, &chains, &[], false, &block).map_err(|it| it.detail)
}

#[test]
fn a_table_that_is_not_the_live_fills_is_found() {
    let faults: [(fn(&mut Block), _); 5] = [
        (|it| _ = it.accounts.pop(), "the accounts add up to 2"),
        (|it| _ = it.accounts[0].legs.pop(), "the legs of \"A\""),
        (
            |it| it.accounts[0].legs[0].exec_id = "W".into(),
            "is not booked as that",
        ),
        (
            |it| it.accounts[0].legs[0].quantity += Quantity::ONE,
            "the legs of \"A\"",
        ),
        (
            |it| {
                let doubled = it.accounts[0].clone();
                it.quantity += doubled.quantity;
                it.notional += doubled.notional;
                it.accounts.push(doubled);
            },
            "it books 6, but the live fills add up to 4",
        ),
    ];
    for events in [
        "split A:1 B:1; done 4 X 2@5 Y 2@7",
        "split A:1 B:1; fill W 2@5; bust W; done 4 X 2@5 Y 2@7",
        "split A:1 B:1 +with=P; done 2 X 2@5; P/1970-01-01 done 2 Y 2@7",
    ] {
        assert_eq!(check(events, |_| {}), Ok(()));
        for (tamper, expected) in faults {
            let said = check(events, tamper).unwrap_err();
            assert!(said.contains(expected), "{events}: {said}");
        }
    }
}

#[test]
fn an_event_that_was_recorded_and_never_settled_is_found() {
    for (unsettled, expected) in [
        ("bust X", "it books 2, but the live fills add up to 1"),
        ("fix C X 1@6", "of \"X\", which is no live fill"),
        ("fill Z 1@5", "it books 2, but the live fills add up to 3"),
    ] {
        let mut book = book();
        play(&mut book, 0, "split A:1; done 2 X 1@5 Y 1@7");
        assert_eq!(book.audit().next(), None);
        let step = Step::Recorded {
            event_id: Id::default(),
            event: event(unsettled).event,
            arrival: 9,
            time: 0,
        };
        book.redo(&Change { order: 0, step });
        let (_, fault) = book.audit().next().expect(unsettled);
        assert_eq!(fault.reason, Reason::Unbalanced);
        assert!(fault.detail.contains(expected), "{}", fault.detail);
    }
}
