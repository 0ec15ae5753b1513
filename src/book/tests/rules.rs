use super::*;

/// Plays each story to the end of its input.
fn check(stories: &[(&str, &str)]) {
    for (events, expected) in stories {
        let mut book = book();
        let mut said = vec![play(&mut book, 0, events)];
        book.close();
        said.extend(book.take_outputs().map(describe));
        assert_eq!(
            said.join("; ").trim_start_matches("; "),
            *expected,
            "{events}"
        );
    }
}

#[test]
fn an_order_is_allocated_once_its_fills_add_up_in_any_order_of_arrival() {
    check(&[
        (
            "for A:2 B:3; fill X 1@10; fill Y 4@20; done 5",
            "new 90 A:2 B:3",
        ),
        (
            "done 5; fill Y 4@20; fill X 1@10; for A:2 B:3",
            "new 90 A:2 B:3",
        ),
        ("fill X 1@10; for A:2 B:3; done 5 Y 4@20", "new 90 A:2 B:3"),
        ("for A:5; fill X 1@10; done 5", "Incomplete"),
        ("for A:5; fill X 5@10", "Incomplete"),
        ("fill X 5@10; done 5", "Incomplete"),
        ("for A:5; done 0", ""),
        ("done 0", ""),
    ]);
}

#[test]
fn an_exception_goes_out_once_for_each_cause_and_a_later_event_mends_it() {
    check(&[
        (
            "for A:9; done 1; fill X 2@1; fill Y 2@1",
            "QuantityMismatch",
        ),
        (
            "for A:9; done 1; fill X 2@1; done 2",
            "QuantityMismatch; new 2 A:2",
        ),
        (
            "for A:9; done 1; fill X 3@1; done 2",
            "QuantityMismatch; QuantityMismatch",
        ),
        (
            "for A:9; fill X 1@1; fill Y 2@1; done 1; bust Y",
            "QuantityMismatch; new 1 A:1",
        ),
        ("for A:1; done 3 X 3@1; fix Y X 2@1", "Overfill"),
        (
            "for A:1; done 3 X 3@1; for A:2; for A:3",
            "Overfill; Overfill; new 3 A:3",
        ),
        (
            "for A:9; done 1 X 1@5; fill Y 1@7; done 2",
            "new 5 A:1; QuantityMismatch; replace 12 A:2",
        ),
    ]);
}

#[test]
fn repeats_change_nothing_and_conflicts_leave_the_first_standing() {
    check(&[
        (
            "for A:1; fill X 1@5; done 1; for A:1; fill X 1.0@5.00; done 1",
            "new 5 A:1",
        ),
        (
            "for A:1; fill X 1@5; fill X 1@6; done 1",
            "refused ConflictingDuplicate; new 5 A:1",
        ),
        (
            "for A:1; fill X 1@5; fix Y X 1@6; fill Y 1@6; done 1",
            "refused ConflictingDuplicate; new 6 A:1",
        ),
        (
            "for A:1; done 1 X 1@5; for B:1; for A:1",
            "new 5 A:1; replace 5 B:1",
        ),
        (
            "for A:1 #1; done 1 X 1@5; for B:1 #2; for A:1 #3",
            "new 5 A:1; replace 5 B:1; replace 5 A:1",
        ),
        (
            "for A:1 #1; done 1 X 1@5; for B:1 #1",
            "new 5 A:1; refused ConflictingDuplicate",
        ),
        ("for A:1; done 1 X 1@5; for A:2", "new 5 A:1"),
    ]);
}

#[test]
fn a_record_is_applied_whole_or_not_at_all() {
    check(&[(
        "for A:9; fill X 1@5; done 2 Y 1@9 X 1@6; done 1",
        "refused ConflictingDuplicate; new 5 A:1",
    )]);
}

#[test]
fn order_ids_and_exec_ids_may_be_used_again() {
    check(&[(
        "for A:1; done 1 X 1@5; P/1970-01-01 for A:1; P/1970-01-01 done 1 X 1@6; O/1970-01-02 for B:1; O/1970-01-02 done 1 X 1@7",
        "new 5 A:1; new 6 A:1; new 7 B:1",
    )]);
}

#[test]
fn busts_and_corrections_revise_an_allocation() {
    check(&[
        (
            "for A:2; done 2 X 1@5 Y 1@7; bust X; bust Y; bust Y",
            "new 12 A:2; replace 7 A:1; cancel 0",
        ),
        (
            "for A:2; done 1 X 1@5; bust X; fill Y 1@6",
            "new 5 A:1; cancel 0; replace 6 A:1",
        ),
        (
            "for A:2; done 2 X 2@5; fix Y X 1@6; fix Z Y 2@7; fix Y X 1@6",
            "new 10 A:2; replace 6 A:1; replace 14 A:2",
        ),
        (
            "for A:1; done 1 X 1@5; fix Z Y 1@7; fix Y X 1@6",
            "new 5 A:1; UnmatchedAmendment; replace 7 A:1",
        ),
        (
            "for A:1; done 1 X 1@5; fix Y X 1@6; fix Z X 1@7; bust Y",
            "new 5 A:1; replace 6 A:1; replace 7 A:1; cancel 0",
        ),
        (
            "for A:1; done 1 X 1@5; bust X; fix Y X 1@6",
            "new 5 A:1; cancel 0; UnmatchedAmendment",
        ),
        (
            "for A:2; bust X; fill X 1@5; fill Y 1@7; done 1",
            "new 7 A:1",
        ),
        (
            "for A:2; done 2; bust X; fill Y 1@7; fill X 1@5",
            "new 7 A:1",
        ),
        ("for A:1; fix Y Z 1@1; fix Z Y 1@1; done 1", "Incomplete"),
    ]);
}

#[test]
fn an_amendment_that_cannot_be_followed_is_not_met_with_silence() {
    check(&[(
        "for A:9; done 3 X 1@5 Y 2@5; bust X; fill Z 1@6; bust Y; done 1",
        "new 15 A:3; replace 10 A:2; replace 16 A:3; QuantityMismatch; replace 6 A:1",
    )]);
}

#[test]
fn a_multi_day_order_is_allocated_day_by_day() {
    check(&[(
        "split A:1; since 2 X 2@5; O/1970-01-02 split A:1; O/1970-01-02 done 5; O/1970-01-02 fill Y 3@6",
        "new 10 A:2; new 18 A:3",
    )]);
}

#[test]
fn an_amendment_that_never_finds_its_fill_is_told_of() {
    assert_stories(&[("for A:1; done 0; bust W", "UnmatchedAmendment")]);
}

#[test]
fn past_a_limit_only_the_new_record_is_refused() {
    let mut rules = Rules::default();
    rules.book.max_open_orders = 1;
    let events = "fill X 1e20@1; fill Y 1@1; P/ done 1; bust X; done 0; P/ done 1";
    let said = play(&mut Book::new(Arc::new(rules)), 0, events);
    assert_eq!(said, "refused LimitExceeded; refused LimitExceeded");
}

#[test]
fn the_size_counts_open_and_waiting_orders() {
    let mut book = book();
    play(
        &mut book,
        5,
        "fill X 1@1; P/ done 2; Q/ for A:1; Q/ done 1 X 1@1",
    );
    play(&mut book, 9, "P/ fill X 1@1; R/ done 3");
    let size = book.size();
    assert_eq!(
        (size.orders, size.fills, size.open, size.waiting),
        (4, 3, 1, 2)
    );
    assert_eq!(size.waiting_since, Some(5));
    let waiting: Vec<_> = book.waiting().map(|it| it.key.order_id).collect();
    assert_eq!(waiting, ["P", "R", "O"]);
}

#[test]
fn the_highest_version_stands_in_any_order_until_one_comes_that_has_none() {
    let booked = "split A:1; done 1 X 1@5";
    assert_stories(&[
        (
            &format!(
                "{booked}; fix D X 1@7 +version=3; fix C X 1@6 +version=2; fix E X 1@8; fix F X 1@9 +version=4"
            ),
            "new 5 A:1; replace 7 A:1; replace 8 A:1; replace 9 A:1",
        ),
        (
            &format!(
                "{booked}; split C:1 +version=3; split B:1 +version=2; split D:1; split C:1 +version=4"
            ),
            "new 5 A:1; replace 5 C:1; replace 5 D:1; replace 5 C:1",
        ),
    ]);
}
