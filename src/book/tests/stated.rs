//! Comparing with what the platform states.

use super::*;
use crate::allocation::OnMismatch;

fn book_that(on_mismatch: OnMismatch) -> Book {
    let mut rules = Rules::default();
    rules.allocation.on_mismatch = on_mismatch;
    rules.allocation.max_price_ratio = "2".parse().ok();
    Book::new(rules.into())
}

/// The detail of the last exception, if the order is still unfinished.
fn mismatch(book: &mut Book, events: &str) -> Option<String> {
    for text in events.split("; ") {
        book.apply(&event(text), 0).unwrap();
    }
    let details = book.take_outputs().filter_map(|it| match it {
        Output::Exception(it) => Some(it.detail.clone()),
        Output::Allocation(_) => None,
    });
    let last = details.last();
    book.waiting().next().map(|_| last.expect(events))
}

const CHARGED: &str = "+side=buy +charge=1.5";

#[test]
fn each_mismatch_names_both_figures_and_the_likely_cause() {
    for (events, expected) in [
        (
            "split A:1 +block=2@101.5; done 2 X 2@10150",
            "average_price of 101.5, but its fills average 10150, so a decimal point may have slipped: they differ by a factor of 100",
        ),
        (
            "split A:1 +block=2@5.01; done 2 X 1@5 Y 1@5.05",
            "average_price of 5.01, but its fills average 5.025",
        ),
        (
            "split A:1 +block=3@5; fill X 1@5; close",
            "block_quantity of 3, but its fills add up to 1, so a fill may be missing",
        ),
        (
            "split A:1 +block=2@5; done 2 X 1@500 Y 1@500; fix C X 1@5",
            "its fills average 252.5, so a decimal point may have slipped: the prices of \"C\" and \"Y\" differ by a factor of 100",
        ),
        (
            "split A:1; fill X 9@100 9 +gross=900; fill Y 1@10 10 +gross=100; done 10",
            "gross_amount of 100, but comes to 10",
        ),
        (
            &format!("split A:1; fill X 2@5 {CHARGED} +type=CORP +net=1; done 2"),
            "nothing gives its price_type",
        ),
        (
            "split A:1 +block=30@5; fill X 1@5; fix C X 2@5; close",
            "block_quantity of 30, but its fills add up to 2",
        ),
        (
            "split A:1; done 2 X 2@5; fix C X 2@50 +gross=10",
            "its fill \"C\" has a stated gross_amount of 10, but comes to 100",
        ),
        (
            "split A:1 +with=P; done 1 X 1@5; P/1970-01-01 fill Y 2@5 +gross=99; P/1970-01-01 done 2",
            "its fill \"Y\" of order \"P\"",
        ),
        (
            "split A:1; fill x 1@5 1; fill X 1@5 1; done 2",
            "rise by 1, but its fills add up to 2, so a fill may have come twice",
        ),
        (
            "split A:1; fill X 1@5 1; fill Z 1@5 3; done 2",
            "rise by 3, but its fills add up to 2, so a fill may be missing",
        ),
        (
            "split A:1; done 2 X 1@5 Y 1@500",
            "\"X\" at 5 and \"Y\" at 500 are further apart than allocation.max_price_ratio (2), so one may be wrong by a factor of 100",
        ),
        (
            "split A:1; fill X 2@5 +gross=1000.00; done 2",
            "gross_amount of 1000.00, but comes to 10, so a multiplier, a price type or a decimal point may be wrong by a factor of 100",
        ),
        (
            &format!("split A:1; fill X 2@5 {CHARGED} +net=13.00; done 2"),
            "net_amount of 13.00, but comes to 11.5, so a charge may be missing",
        ),
        (
            &format!("split A:1; fill X 2@5 {CHARGED} +type=FUT; done 2"),
            "nothing gives its multiplier",
        ),
        (
            &format!("split A:1; fill X 2@5 {CHARGED} +type=CORP; done 2"),
            "nothing gives its price_type",
        ),
    ] {
        let said = mismatch(&mut book_that(OnMismatch::Flag), events).expect(events);
        assert!(said.contains(expected), "{events}: {said}");
        assert_eq!(mismatch(&mut book_that(OnMismatch::Ignore), events), None);
    }
}

#[test]
fn a_sound_order_raises_none() {
    for events in [
        "split A:1 +block=3@5.33; done 3 X 2@5 Y 1@6",
        "split A:1 +block=3@5.66; done 3 X 1@5 Y 2@6",
        "split A:1 +block=3@0; done 3 X 3@5",
        // The completion overrides the quantity.
        "split A:1 +block=9@5; done 3 X 3@5",
        "split A:1 +block=3@5; done 3 X 1@5 Y 2@5; bust X",
        "split A:1 +block=3@5; done 3 X 1@5 Y 2@5; fix C X 1@6",
        "split A:1; fill X 1@5 1; bust X; fill Y 2@5 2; done 2",
        "split A:1; done 2 X 1@-1 Y 1@9",
        "split A:1; fill X 10@20 10 +gross=200; fill Y 10@25 20 +gross=450; done 20",
        "split A:1; fill X 3@5.004 +gross=15.01; done 3",
        "split A:1; fill X 2@5 +gross=500 +multiplier=50 +type=FUT; done 2",
        &format!("split A:1; fill X 2@5 {CHARGED} +net=11.50; done 2"),
        &format!("split A:1; fill X 2@5 {CHARGED} +net=1.50 +multiplier=50 +type=FUT; done 2"),
    ] {
        let said = mismatch(&mut book_that(OnMismatch::Flag), events);
        assert_eq!(said, None, "{events}");
    }
}

#[test]
fn the_setting_decides_whether_it_is_booked_and_a_correction_mends_it() {
    for (on_mismatch, first, then) in [
        (OnMismatch::Flag, "new 500 A:1; Mismatch", "replace 5 A:1"),
        (OnMismatch::Hold, "Mismatch", "new 5 A:1"),
        (OnMismatch::Ignore, "new 500 A:1", "replace 5 A:1"),
    ] {
        let book = &mut book_that(on_mismatch);
        assert_eq!(play(book, 0, "split A:1 +block=1@5; done 1 X 1@500"), first);
        assert_eq!(play(book, 0, "fix C X 1@5"), then);
        assert_eq!(book.waiting().count(), 0);
    }
}

#[test]
fn a_mismatch_with_other_figures_is_raised_again() {
    let book = &mut book_that(OnMismatch::Flag);
    let flagged = "split A:1; fill X 1@5 +gross=7; fill Y 1@5; done 2";
    assert_eq!(play(book, 0, flagged), "new 10 A:2; Mismatch");
    assert_eq!(play(book, 0, "fix C Y 1@6"), "replace 11 A:2");
    assert_eq!(play(book, 0, "fix D Y 1@500"), "replace 505 A:2; Mismatch");
}

#[test]
fn an_acceptance_holds_for_the_figures_of_its_code_alone() {
    let book = &mut book_that(OnMismatch::Hold);
    let said = mismatch(book, "split A:1; done 2 X 1@5 Y 1@500").unwrap();
    let code = said.rsplit('"').nth(1).unwrap();
    assert_eq!(play(book, 0, "accept 00000000"), "refused Invalid");
    assert_eq!(
        play(book, 0, &format!("P/1970-01-01 accept {code}")),
        "refused Invalid"
    );
    assert_eq!(play(book, 0, &format!("accept {code}")), "new 505 A:2");
    assert_eq!(book.waiting().count(), 0);
    assert_eq!(play(book, 0, "fix C Y 1@5000"), "Mismatch");
}
