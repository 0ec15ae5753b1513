//! Events of every kind at random, and what must hold after each.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::*;
use crate::book::life::Kind;

/// Over so few orders, names and ids that they often meet. The dates are a Sunday and the next two.
fn any_event(random: &mut Rng) -> String {
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let (order, day) = (
        pick(&["O", "P", "Q"]),
        pick(&["4", "5", "5", "5", "5", "5", "6"]),
    );
    let (id, size) = (pick(&["1", "2"]), pick(&["1", "2", "3"]));
    let (other, alias) = (pick(&["O", "P", "Q", "cP", "cQ"]), format!("c{order}"));
    let fill = format!("{order}{day}X{id}");
    let instruction = format!("split A{size}:1 +id=I{id}");
    let (is_trade, body) = match random.u8(..24) {
        0..5 => (true, format!("fill {fill} {id}@{id}")),
        5 => (true, format!("fill {fill} {id}@{id} {size}")),
        6..9 => (true, format!("done {size}")),
        9 => (true, format!("since {size}")),
        10 => (true, format!("bust {fill}")),
        11 => (true, format!("fix {fill}C {fill} 2@7")),
        12 => (false, instruction),
        13 => (false, format!("{instruction} +version={size}")),
        14 | 15 => (false, format!("{instruction} +with={other}")),
        16 => (false, format!("{instruction} +replaces=I1")),
        17 => (false, format!("{instruction} +block=3@1.67")),
        18 => (
            false,
            format!("{instruction} +block=3@1.67 +execution=1@1 +execution=2@2"),
        ),
        19 => (false, format!("for A{size}:{id} +id=F +fragment=3")),
        20 => (false, format!("withdraw I{id}")),
        21 => (false, format!("before B{size}:1")),
        22 => (false, "restate ES".into()),
        _ if random.bool() => return format!("O/1970-01-0{day} close"),
        _ => return format!("scheme S C{size}:1 #{size}"),
    };
    let name = if !is_trade && random.u8(..4) == 0 {
        &alias
    } else {
        order
    };
    let extra = match random.u8(..16) {
        0..3 => format!(" +alias={alias}"),
        3 | 9 => format!(" +continues={other}"),
        10 if random.u8(..3) == 0 => format!(" +alias={other}"),
        4 | 5 => " +inferred".into(),
        6 | 7 if is_trade => " +account=S +symbol=ES".into(),
        8 if random.u8(..4) == 0 => " +symbol=NQ".into(),
        _ => String::new(),
    };
    format!("{name}/1970-01-0{day} {body}{extra}")
}

/// Calls `check` with the events of each of many stories.
fn for_each_story(mut check: impl FnMut(&[String])) {
    for seed in 0..seeds() {
        let mut random = Rng::with_seed(seed);
        check(
            &(0..random.usize(10..40))
                .map(|_| any_event(&mut random))
                .collect::<Vec<_>>(),
        );
    }
}

/// What an event publishes, in an order that does not depend on the orders' numbers.
fn said(book: &mut Book, event: &str) -> Vec<String> {
    let mut said: Vec<_> = play(book, 0, event).split("; ").map(String::from).collect();
    said.sort();
    said
}

#[test]
fn a_book_that_is_restored_after_every_event_publishes_what_a_steady_one_does() {
    for_each_story(|events| {
        let mut steady = book();
        let said = events.iter().map(|event| play(&mut steady, 0, event));
        let said: Vec<_> = said.filter(|it| !it.is_empty()).collect();
        assert_stories(&[(&events.join("; "), &said.join("; "))]);
    });
}

#[test]
fn the_short_cut_for_fills_journals_and_publishes_what_the_long_way_does() {
    for_each_story(|story| {
        let new = || Book::resume(Arc::default(), Watermark::default());
        let (mut short, mut long) = (new(), new());
        for (text, time) in story.iter().zip(0..) {
            let event = event(text);
            let applied = match event.event {
                Event::Fill(_) => {
                    long.observe(time);
                    long.apply_to_order(&event, time)
                }
                _ => long.apply(&event, time),
            };
            assert_eq!(short.apply(&event, time), applied, "{story:?}");
            let [short, long] = [&mut short, &mut long].map(|book| {
                let outputs: Vec<_> = book.take_outputs().map(describe).collect();
                let changes: Vec<_> = book.take_changes().collect();
                let whole: Vec<_> = (0..12).map(|number| book.snapshot(number)).collect();
                (outputs, changes, whole, book.size())
            });
            assert_eq!(short, long, "{text} in {story:?}");
        }
    });
}

#[test]
fn writing_its_orders_anew_changes_nothing_that_a_book_publishes() {
    for_each_story(|events| {
        let (mut steady, mut rewritten) = (book(), book());
        for (at, event) in events.iter().enumerate() {
            assert_eq!(
                said(&mut rewritten, event),
                said(&mut steady, event),
                "{}",
                events[..=at].join("; ")
            );
            for order in rewritten.orders.iter().cloned().collect::<Vec<_>>() {
                let number = rewritten.watermark.next_order;
                rewritten.watermark.next_order += 1;
                rewritten.make(order.number, Step::Forgotten);
                rewritten.make(number, Step::Snapshot(order.snapshot(number).into()));
            }
        }
    });
}

#[test]
fn no_fill_is_ever_booked_twice_and_no_order_is_left_unjudged() {
    for_each_story(|events| {
        let (mut book, mut booked) = (book(), BTreeMap::new());
        for (at, text) in events.iter().enumerate() {
            let story = || events[..=at].join("; ");
            let _ = book.apply(&event(text), 0);
            for output in book.take_outputs() {
                let allocation = match output {
                    Output::Allocation(it) => it,
                    Output::Exception(it) if it.reason != Reason::Unbalanced => continue,
                    Output::Exception(it) => panic!("{}: {}", it.detail, story()),
                };
                let legs = allocation.block.accounts.iter().flat_map(|it| &it.legs);
                // The ids of an instruction's own executions are the same in all orders.
                let fills = legs.filter_map(|leg| leg.exec_id.get(..4).map(String::from));
                booked.insert(allocation.key.clone(), fills.collect::<BTreeSet<_>>());
                let mut seen = BTreeSet::new();
                assert!(
                    booked.values().flatten().all(|it| seen.insert(it)),
                    "{}",
                    story()
                );
            }
            assert_eq!(book.audit().next(), None, "{}", story());
            for order in book.orders.iter().cloned().collect::<Vec<_>>() {
                book.settle(order.number, Kind::Change, 0);
                let again = book.orders.get(&order.key).unwrap();
                assert_eq!(
                    (again.status.revision, again.is_finished()),
                    (order.status.revision, order.is_finished()),
                    "{} after {}",
                    order.key,
                    story()
                );
            }
        }
    });
}
