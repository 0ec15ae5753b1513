//! Instructions that are withdrawn, come in fragments, end an order, or join several.

use super::*;

#[test]
fn a_withdrawal_cancels_what_its_instruction_booked_and_the_order_waits_for_another() {
    assert_stories(&[
        ("for A:1 +id=I; withdraw I; done 1 X 1@5", ""),
        ("withdraw I; for A:1 +id=I; done 1 X 1@5", ""),
        (
            "for A:1 +id=I; done 1 X 1@5; withdraw I; for B:1 +id=J",
            "new 5 A:1; cancel 0; replace 5 B:1",
        ),
        (
            "for A:1 +id=I; for B:1 +id=J; done 1 X 1@5; withdraw I",
            "new 5 B:1",
        ),
        (
            "scheme S B:1; before C:1; for A:1 +id=I; withdraw I; done 1 X 1@5 +account=S",
            "",
        ),
    ]);
}

#[test]
fn fragments_count_once_they_add_up_to_the_block() {
    let [first, second] = ["for A:1 B:1 +id=I +fragment=4", "for B:2 +id=I +fragment=4"];
    assert_stories(&[
        (&format!("before C:1; {first}; done 1 X 1@5"), ""),
        (
            &format!("done 4 X 4@5; {second}; {second}; {first}"),
            "new 20 A:1 B:3",
        ),
        (
            &format!("done 4 X 4@5; {first}; for C:3 +id=I +fragment=4"),
            "Invalid",
        ),
    ]);
}

#[test]
fn an_instruction_with_the_quantity_and_average_of_the_fills_needs_no_completion() {
    assert_stories(&[
        (
            "for A:3 +block=3@5.33; fill X 2@5; fill Y 1@6; bust Y",
            "new 16 A:3; replace 10 A:2",
        ),
        (
            "fill X 2@5; fill Y 1@6; for A:3 +block=3@5.334; fill Z 1@6",
            "new 16 A:3; Overfill",
        ),
        ("fill X 2@5; fill Y 1@6; for A:3 +block=3@5", ""),
        ("fill X 2@5; for A:3 +block=3@5", ""),
    ]);
}

#[test]
fn an_instructions_executions_stand_in_until_the_fills_have_come_and_are_never_added_to_them() {
    let whole = "for A:3 +block=3@5.33 +execution=2@5 +execution=1@6";
    assert_stories(&[
        (
            &format!("{whole}; fill X1 2@5; fill X2 1@6; done 3"),
            "new 16 A:3",
        ),
        (&format!("done 3 P 2@5 Q 1@6; {whole}"), "new 16 A:3"),
        (
            &format!("{whole}; done 3 P 2@5 Q 1@7"),
            "new 16 A:3; replace 17 A:3; Mismatch",
        ),
    ]);
}

#[test]
fn a_block_of_several_orders_is_allocated_once_under_the_first() {
    let (own, other, block) = (
        "done 1 X 1@5",
        "P/1970-01-01 done 2 Y 2@8",
        "for A:3 +with=P +id=I",
    );
    assert_stories(&[
        (&format!("{own}; {other}; {block}"), "new 21 A:3"),
        (
            &format!("{block}; {own}; {other}; P/1970-01-01 fix C Y 2@9"),
            "new 21 A:3; replace 23 A:3",
        ),
        (
            &format!("{block}; {own}; P/1970-01-01 fill Y 2@8; close"),
            "new 21 A:3",
        ),
        (
            &format!("{own}; {other} +alias=C2; for A:3 +with=C2"),
            "new 21 A:3",
        ),
        (
            &format!("{own}; for A:3 +with=C2; {other} +alias=C2"),
            "new 21 A:3",
        ),
        (
            &format!("{own} +symbol=ES; {other} +symbol=NQ; {block}"),
            "ConflictingDetails",
        ),
        (
            &format!("{own}; P/1970-01-01 done 2 X 2@8; {block}"),
            "ConflictingDuplicate",
        ),
    ]);
    let mut book = book();
    play(&mut book, 0, &format!("{own}; {other}; {block}"));
    assert_eq!(book.waiting().count(), 0);
}

#[test]
fn no_fill_stays_booked_twice_when_an_order_joins_or_leaves_a_block() {
    let traded = "done 1 X 1@5; P/1970-01-01 done 2 Y 2@8";
    let (block, alone) = ("for A:3 +with=P +id=I", "P/1970-01-01 for B:2");
    assert_stories(&[
        (
            &format!("{traded}; {alone}; {block}"),
            "new 16 B:2; cancel 0; new 21 A:3",
        ),
        (
            &format!("{traded}; {block}; {alone}; for A:1"),
            "new 21 A:3; cancel 0; new 16 B:2; replace 5 A:1",
        ),
        (
            &format!("{traded}; {block}; withdraw I; close"),
            "new 21 A:3; cancel 0; Overdue; Overdue",
        ),
    ]);
}

#[test]
fn an_instruction_that_comes_after_its_replacement_does_not_stand() {
    assert_stories(&[
        (
            "done 1 X 1@5; for B:1 +id=J +replaces=I; for A:1 +id=I",
            "new 5 B:1",
        ),
        (
            "done 1 X 1@5; for B:1 +id=I +replaces=I; for A:1 +id=I",
            "new 5 B:1",
        ),
    ]);
}

#[test]
fn an_instructions_executions_take_busts_and_give_way_to_a_completion_at_less() {
    let whole = "for A:3 +block=3@5.33 +execution=2@5 +execution=1@6";
    assert_stories(&[
        (
            &format!("{whole}; bust X2; fix C X1 2@7"),
            "new 16 A:3; replace 10 A:2; replace 14 A:2",
        ),
        (
            &format!("{whole}; bust Z"),
            "new 16 A:3; UnmatchedAmendment",
        ),
        (
            &format!("{whole}; fill X1 2@5; done 2"),
            "new 16 A:3; replace 10 A:2",
        ),
    ]);
}

#[test]
fn a_block_keeps_track_of_its_orders_as_instructions_change() {
    let traded = "O/ done 1 X 1@5; P/ done 2 Y 2@8";
    let booked = format!("{traded}; O/ for A:3 +with=P +id=I");
    assert_stories(&[
        (&format!("{booked}; P/ withdraw I"), "new 21 A:3; cancel 0"),
        (
            &format!("{booked}; P/ withdraw J"),
            "new 21 A:3; UnmatchedAmendment",
        ),
        // The first order cannot be booked anew, and must not keep the second one's fill.
        (
            &format!("{booked}; O/ for A:0.5; P/ for B:2"),
            "new 21 A:3; cancel 0; Overfill; new 16 B:2",
        ),
        (
            "O/ done 1 X 1@5; O/ for A:1; O/ for A:3 +with=P; P/ fill Y 1@8; P/ done 2 Z 1@8",
            "new 5 A:1; replace 21 A:3",
        ),
        (
            &format!(
                "{traded}; O/ for A:1 +id=F +fragment=3; O/ for B:2 +id=F +fragment=3 +with=P"
            ),
            "new 21 A:1 B:2",
        ),
        (
            "O/ fill X 1@5; O/ for A:3 +with=P; P/ done 3 Y 2@8 +continues=O",
            "new 21 A:3",
        ),
        ("fill X 1@5; for A:3 +with=P +block=3@7; close", "Overdue"),
        (
            &format!(
                "{traded}; F/ for A:1 +id=F +fragment=3; O/ for B:2 +id=F +fragment=3 +with=P +alias=F"
            ),
            "new 21 A:1 B:2",
        ),
    ]);
    let mut book = book();
    play(
        &mut book,
        0,
        &format!("{booked}; Q/ done 1 Z 1@5; Q/ for A:2 +with=O"),
    );
    let waiting: Vec<_> = book.waiting().map(|it| it.key.order_id).collect();
    assert_eq!(waiting, ["P"]);
}

#[test]
fn the_orders_of_a_block_are_kept_as_long_as_the_last_of_them() {
    const DAY: RecordTime = Span::from_days(1).milliseconds();
    let pass = |book: &mut Book, time| play(book, time, &["T/ done 0"; 18].join("; "));
    for last in ["O", "P"] {
        let mut book = book();
        play(
            &mut book,
            0,
            "O/ done 1 O1 1@5; P/ done 2 P1 2@8; O/ for A:3 +with=P",
        );
        play(&mut book, 3 * DAY, &format!("{last}/ fix C {last}1 1@6"));
        assert_eq!(pass(&mut book, 8 * DAY), "");
        let revised = play(&mut book, 8 * DAY, &format!("{last}/ bust C"));
        assert!(revised.starts_with("replace"), "{revised}");
        assert_eq!(pass(&mut book, 20 * DAY), "");
        assert_eq!(book.size().fills, 0);
    }
}

#[test]
fn an_order_that_a_block_lists_is_the_books_own_before_its_first_event() {
    let mut book = book();
    play(&mut book, 0, "split A:1 +with=P");
    let ids: Vec<_> = book.keys().map(|it| it.order_id).collect();
    assert_eq!(ids, ["O", "P"]);
}
