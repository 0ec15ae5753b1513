//! What is booked is kept, with the rules that made it.

use super::*;
use crate::allocation::AllocationSettings;
use crate::model::{Allocation, Method};

fn rules(method: Method) -> Arc<Rules> {
    Arc::new(Rules {
        allocation: AllocationSettings {
            method,
            ..AllocationSettings::default()
        },
        ..Rules::default()
    })
}

fn last_allocation(book: &mut Book, events: &str) -> Option<Arc<Allocation>> {
    for text in events.split("; ") {
        let _ = book.apply(&event(text), 0);
    }
    let allocations = book.take_outputs().filter_map(|output| match output {
        Output::Allocation(allocation) => Some(allocation),
        Output::Exception(_) => None,
    });
    allocations.last()
}

#[test]
fn the_booking_is_the_last_revision_whatever_has_come_since_and_also_after_a_restore() {
    let mut random = fastrand::Rng::with_seed(1);
    let (key, mut compared) = (event("done 0").key, 0);
    for method in Method::ALL.into_iter().cycle().take(300) {
        let mut book = Book::resume(rules(method), Watermark::default());
        let mut restored = Book::new(rules(method));
        let mut standing = None;
        for _ in 0..30 {
            standing = last_allocation(&mut book, &model::random_event(&mut random)).or(standing);
            book.take_changes()
                .for_each(|change| restored.redo(&change));
            for book in [&book, &restored] {
                assert_eq!(book.standing_of(&key).as_ref(), standing.as_deref());
            }
            compared += usize::from(standing.is_some());
        }
    }
    assert!(compared > 1_000, "{compared}");
}

#[test]
fn an_order_keeps_the_rules_of_its_first_booking() {
    let mut book = Book::new(rules(Method::Ealp));
    last_allocation(&mut book, "for A:1 B:1; done 2 X 1@5 Y 1@6; P/ for A:1");
    book.adopt(rules(Method::AveragePrice));
    let mut made_by = |events| {
        let allocation = last_allocation(&mut book, events).unwrap();
        (allocation.rules, allocation.block.method)
    };
    assert_eq!(made_by("fix C X 1@7"), (0, Method::Ealp));
    assert_eq!(made_by("P/ done 1 X 1@5"), (1, Method::AveragePrice));
}

#[test]
fn a_shorter_retention_holds_for_the_orders_that_are_in_the_book() {
    let (mut book, hour) = (book(), 3_600_000);
    let pass = |book: &mut Book, time| play(book, time, &["P/ for A:1"; 18].join("; "));
    play(&mut book, 0, "fill X 1@5");
    pass(&mut book, hour);
    let mut shorter = Rules::default();
    shorter.book.retention = "2h".parse().unwrap();
    book.adopt(Arc::new(shorter));
    assert_eq!(pass(&mut book, 2 * hour + 1), "Incomplete");
}
