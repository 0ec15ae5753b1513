//! What an order trades, and amendments that match nothing.

use super::*;

#[test]
fn details_add_up_from_any_events() {
    let mut book = book();
    play(
        &mut book,
        0,
        "split A:1 +multiplier=50; fill X 1@5 +symbol=ES; done 1 +account=S; split B:1",
    );
    let details = book
        .standing_of(&event("done 0").key)
        .unwrap()
        .details
        .clone();
    let known = details.texts().into_iter().filter(|it| !it.1.is_empty());
    let known: Vec<_> = known
        .map(|(field, text)| format!("{field}={text}"))
        .collect();
    assert_eq!(known, ["symbol=ES", "block_account=S", "multiplier=50"]);
}

#[test]
fn details_that_disagree_raise_an_exception_at_once_and_each_remedy_mends_it() {
    let mixed = "split A:1; fill X 1@5 +symbol=ES; fill Y 1@9 +symbol=NQ";
    assert_stories(&[
        (mixed, "ConflictingDetails"),
        (&format!("{mixed}; done 2"), "ConflictingDetails"),
        (
            &format!("{mixed}; bust Y; done 1; restate ES; {mixed}"),
            "ConflictingDetails; new 5 A:1",
        ),
        (
            &format!("{mixed}; restate ES; fill Z 1@9 +symbol=NQ"),
            "ConflictingDetails; ConflictingDetails",
        ),
        (
            "done 1 X 1@5 +symbol=ES; split A:1 +symbol=NQ; split A:1 +symbol=ES",
            "ConflictingDetails; new 5 A:1",
        ),
        (
            "done 1 X 1@5 +symbol=ES; split A:1 +symbol=NQ; restate NQ",
            "ConflictingDetails; new 5 A:1",
        ),
    ]);
}

#[test]
fn an_amendment_that_matches_no_fill_raises_an_exception_once_the_order_is_allocated() {
    assert_stories(&[
        (
            "split A:1; done 1 X 1@5; bust Y; bust Z",
            "new 5 A:1; UnmatchedAmendment",
        ),
        (
            "split A:1; fix C Y 1@6; done 1 X 1@5",
            "new 5 A:1; UnmatchedAmendment",
        ),
        (
            "split A:1; done 1 X 1@5; withdraw I",
            "new 5 A:1; UnmatchedAmendment",
        ),
        (
            "split A:1; bust Y; fill X 1@5; fill Y 1@5; done 1",
            "new 5 A:1",
        ),
    ]);
}

#[test]
fn nine_characters_name_the_one_exec_id_that_ends_in_them() {
    let fills = "fill 1:TN0000001 1@5; fill 1:TN0000002 1@6";
    assert_stories(&[
        (
            &format!("split A:1; {fills}; done 2; bust TN0000001"),
            "new 11 A:2; replace 6 A:1",
        ),
        (
            &format!("split A:1; bust TN0000001; {fills}; done 1"),
            "new 6 A:1",
        ),
        (
            &format!("split A:1; {fills}; bust TC0000009; fix 1:TC0000009 TN0000001 1@7; done 1"),
            "new 6 A:1",
        ),
        (
            &format!("split A:1; {fills}; fill 2:TN0000001 1@7; done 3; bust TN0000001"),
            "new 18 A:3; UnmatchedAmendment",
        ),
        (
            &format!("split A:1; {fills}; done 2; bust N0000001"),
            "new 11 A:2; UnmatchedAmendment",
        ),
    ]);
}

#[test]
fn a_batch_of_amendments_makes_one_revision_or_is_refused_whole() {
    let booked = "split A:1; done 3 X 1@5 Y 1@5 Z 1@5";
    assert_stories(&[
        (
            &format!("{booked}; fix C X 1@6 & fix D Y 1@7 & bust Z; fix C X 1@6 & bust Z"),
            "new 15 A:3; replace 13 A:2",
        ),
        (
            &format!("{booked}; bust Z & fix X Y 1@7; done 3"),
            "new 15 A:3; refused ConflictingDuplicate",
        ),
    ]);
}

#[test]
fn a_repeated_fill_with_other_details_is_not_passed_over() {
    let booked = "split A:1; fill X 1@5 +symbol=ES; done 1";
    assert_stories(&[
        (
            &format!("{booked}; fill X 1@5 +symbol=ES; fill X 1@5"),
            "new 5 A:1",
        ),
        (
            &format!("{booked}; fill X 1@5 +symbol=NQ"),
            "new 5 A:1; ConflictingDetails",
        ),
        (
            &format!("{booked}; fill X 1@5 +multiplier=50; {booked}"),
            "new 5 A:1; replace 5 A:1",
        ),
    ]);
}
