//! Schemes, and the close of a day.

use super::*;

#[test]
fn an_orders_own_instruction_beats_accounts_given_before_the_trade_and_those_beat_a_scheme() {
    let traded = "scheme S A:1; fill X 2@5 +account=S";
    assert_stories(&[
        (&format!("{traded}; done 2"), "new 10 A:2"),
        (&format!("{traded}; before B:1; done 2"), "new 10 B:2"),
        (
            &format!("{traded}; for C:2; before B:1; done 2"),
            "new 10 C:2",
        ),
        (
            &format!("{traded}; done 2; before B:1; for C:2"),
            "new 10 A:2; replace 10 B:2; replace 10 C:2",
        ),
        ("scheme T A:1; fill X 2@5 +account=S; done 2", ""),
    ]);
}

#[test]
fn a_new_scheme_serves_the_orders_that_wait_and_changes_none_that_is_booked() {
    assert_stories(&[
        ("done 2 X 2@5 +account=S; scheme S A:1", "new 10 A:2"),
        (
            "scheme S A:1; done 2 X 2@5 +account=S; scheme S B:1; fix C X 2@6; P/ done 1 X 1@5 +account=S",
            "new 10 A:2; replace 12 A:2; new 5 B:1",
        ),
        // With an event id a resend is a repeat. Without one, the latest stands.
        (
            "scheme S A:1 #1; scheme S B:1 #2; scheme S A:1 #1; done 1 X 1@5 +account=S",
            "new 5 B:1",
        ),
        (
            "scheme S A:1; scheme S B:1; scheme S A:1; done 1 X 1@5 +account=S",
            "new 5 A:1",
        ),
    ]);
}

#[test]
fn a_scheme_outlives_retention() {
    let (mut book, month) = (book(), 30 * 86_400_000);
    play(&mut book, 0, "scheme S A:1; done 1 X 1@5 +account=S");
    play(&mut book, month, &["P/ fill X 1@5"; 18].join("; "));
    assert_eq!(
        play(&mut book, month, "Q/ done 1 X 1@5 +account=S"),
        "new 5 A:1"
    );
}

#[test]
fn a_close_completes_the_orders_of_its_date_at_their_live_fills_and_a_later_fill_revises() {
    assert_stories(&[
        (
            "split A:1; fill X 2@5; fill Y 1@5; bust Y; close; close",
            "new 10 A:2",
        ),
        (
            "split A:1; fill X 2@5; close; fill Y 1@5; done 3",
            "new 10 A:2; replace 15 A:3",
        ),
        ("split A:1; fill X 2@5; O/1970-01-02 close", ""),
        ("close; split A:1; fill X 2@5", "new 10 A:2"),
        ("for A:5; close", ""),
    ]);
}

#[test]
fn after_a_close_every_unfinished_order_raises_its_exception_once_and_can_still_be_mended() {
    assert_stories(&[
        (
            "fill X 2@5; close; close; fill Y 1@5; split A:1",
            "Overdue; new 15 A:3",
        ),
        (
            "split A:1; done 3 X 2@5; close; fill Y 1@5",
            "Overdue; new 15 A:3",
        ),
        (
            "split A:1; fill X 1@5 1; fill Z 2@5 5; close; fill Y 2@5 3",
            "Overdue; new 25 A:5",
        ),
        (
            "split A:1; fill X 1@5 1; fill Z 2@5 5; close; done 3",
            "Overdue; new 15 A:3; Mismatch",
        ),
        (
            "split A:1; done 2 X 2@5; close; done 3",
            "new 10 A:2; Overdue",
        ),
        ("for A:2 +block=2@5; close", "Overdue"),
        ("leg; close", "Overdue"),
    ]);
}

#[test]
fn a_cumulative_quantity_counts_the_busts_before_it_and_the_earlier_days() {
    assert_stories(&[
        (
            "split A:1; fill X 1@5 1; bust X; fill Y 2@5 2; close",
            "new 10 A:2",
        ),
        (
            "split A:1; fill X 1@5 1; bust X; fill Z 2@5 3; close",
            "Overdue",
        ),
        (
            "split A:1; fill X 1@5 1; fill Y 2@5 3; bust X; close",
            "new 10 A:2",
        ),
        (
            "split A:1; fill X 1@5 1; close; O/1970-01-02 split A:1; O/1970-01-02 fill Y 2@5 3; O/1970-01-02 close",
            "new 5 A:1; new 10 A:2",
        ),
        (
            "split A:1; fill X 1@5 1; close; O/1970-01-02 split A:1; O/1970-01-02 fill Z 2@5 5; O/1970-01-02 close",
            "new 5 A:1; Overdue",
        ),
    ]);
}

#[test]
fn a_close_with_a_source_leaves_the_orders_of_other_sources_open() {
    let mut book = book();
    let mut apply = |source: &str, text| {
        let mut event = event(text);
        event.key.source = source.into();
        book.apply(&event, 0).unwrap();
        book.take_outputs().len()
    };
    for source in ["tokyo", "london"] {
        apply(source, "split A:1");
        apply(source, "fill X 1@5");
    }
    assert_eq!(
        [
            apply("tokyo", "close"),
            apply("tokyo", "close"),
            apply("", "close")
        ],
        [1, 0, 1]
    );
}

#[test]
fn an_amendment_that_has_found_no_order_is_overdue_at_the_close() {
    assert_stories(&[
        ("bust X; close", "Overdue"),
        ("withdraw I; close", "Overdue"),
    ]);
}

#[test]
fn a_scheme_that_is_changed_under_the_same_event_id_is_refused() {
    assert_stories(&[
        (
            "scheme S A:1 #1; scheme S B:1 #1",
            "refused ConflictingDuplicate",
        ),
        (
            "scheme S A:1 #1; scheme S B:1 #2; scheme S C:1 #1",
            "refused ConflictingDuplicate",
        ),
        (
            "scheme S A:1 #1; scheme S B:1; scheme S A:1 #1; done 1 X 1@5 +account=S",
            "new 5 B:1",
        ),
    ]);
}

#[test]
fn a_bust_of_all_of_a_first_day_is_counted_two_closes_later() {
    let [second, third] = ["O/1970-01-02", "O/1970-01-03"];
    let day = |day, fill| format!("{day} split A:1; {day} fill {fill}; {day} close");
    assert_stories(&[(
        &format!(
            "split A:1; fill X 1@5 1; close; {}; bust X; {}",
            day(second, "Y 2@5 3"),
            day(third, "Z 4@5 6")
        ),
        "new 5 A:1; new 10 A:2; cancel 0; new 20 A:4",
    )]);
}

#[test]
fn no_close_is_forgotten_while_its_date_can_take_orders() {
    let mut book = book();
    let mut close = |source: usize| {
        let mut close = event("close");
        close.key.source = source.to_string().into();
        book.apply(&close, 0).map_err(|it| it.reason)
    };
    let most = crate::model::limits::CLOSES;
    assert!((0..most).all(|it| close(it) == Ok(Applied::New)));
    assert_eq!(close(most), Err(Reason::LimitExceeded));
    assert_eq!(close(0), Ok(Applied::Repeat));
}
