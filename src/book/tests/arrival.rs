//! Features that meet. Each story must end alike in every order of arrival.

use std::collections::BTreeMap;

use super::*;

/// What stands at the end, and whether anything is unfinished.
fn ending(events: &[&str]) -> String {
    let (mut book, mut standing) = (book(), BTreeMap::new());
    for text in events {
        book.apply(&event(text), 0).unwrap();
        for output in book.take_outputs() {
            if let Output::Allocation(it) = &output {
                standing.insert(it.key.clone(), describe(output));
            }
        }
        assert_eq!(book.audit().next(), None, "{events:?}");
    }
    let booked = standing.values().filter(|it| !it.starts_with("cancel"));
    let mut said: Vec<_> = booked.map(|it| it.split_once(' ').unwrap().1).collect();
    said.sort();
    said.extend(book.waiting().next().map(|_| "unfinished"));
    said.join("; ")
}

/// Events may not pass a ` | `.
#[track_caller]
fn assert_endings(stories: &[(&str, &str)]) {
    let mut random = fastrand::Rng::with_seed(1);
    for (story, expected) in stories {
        let story = story.replace("P/ ", "P/1970-01-01 ");
        let story = story.replace("/2 ", "/1970-01-02 ");
        let acts = story.split(" | ").map(|it| it.split("; ").collect());
        let mut acts: Vec<Vec<_>> = acts.collect();
        for _ in 0..200 {
            let events = acts.concat();
            assert_eq!(ending(&events), *expected, "{}", events.join("; "));
            acts.iter_mut().for_each(|it| random.shuffle(it));
        }
    }
}

#[test]
fn the_last_of_a_line_of_instructions_stands() {
    assert_endings(&[
        (
            "done 2 X 2@5; split A:1 +id=1; split B:1 +id=2 +replaces=1; split C:1 +id=3 +replaces=2",
            "10 C:2",
        ),
        (
            "done 2 X 2@5; before A:1 +id=I +version=1; before B:1 +id=I +version=2",
            "10 B:2",
        ),
        (
            "done 2 X 2@5; P/ done 1 Y 1@7; split A:1 +id=1 +with=P; P/ split B:1 +id=2 +replaces=1 +with=O",
            "17 B:3",
        ),
    ]);
}

#[test]
fn accounts_from_before_the_trade_are_like_any_others() {
    assert_endings(&[
        ("before A:1 +id=I; withdraw I; done 2 X 2@5", "unfinished"),
        ("before A:1 +block=3@5; fill X 1@5; fill Y 2@5", "15 A:3"),
    ]);
}

#[test]
fn an_order_that_is_busted_whole_is_cancelled_without_its_accounts() {
    let story = "split A:1; done 1 X 1@5 | for B:1 +id=F +fragment=2; bust X";
    assert_endings(&[(story, "")]);
}

#[test]
fn listed_executions_hide_nothing_of_the_order_itself() {
    let listing = "split A:1 +block=3@5 +execution=1@5 +execution=2@5";
    assert_endings(&[
        (&format!("{listing}; fill X1 1@5; bust X2"), "5 A:1"),
        (
            "split A:1 +with=P +block=7@5 +execution=1@5 +execution=2@5 +execution=4@5; fill X1 1@5; P/ fill X2 2@5",
            "35 A:7",
        ),
        (&format!("{listing} | fill Z 1@5"), "15 A:3; unfinished"),
        (
            &format!("{listing}; fill X1 1@5; fill W 9@9; fix X2 W 2@5 | done 3 | bust X1"),
            "10 A:2",
        ),
    ]);
}

#[test]
fn a_block_waits_for_each_of_its_orders_under_any_name_and_over_any_days() {
    assert_endings(&[
        (
            "P/ since 1 X 1@5; P/ split A:1; P/2 since 3 Y 2@5; O/2 done 4 Z 4@5; O/2 split B:1 +with=P",
            "30 B:6; 5 A:1",
        ),
        (
            "done 1 X 1@5; split A:1 +with=Q; P/ fill Y 2@5; Q/1970-01-01 done 6 Z 4@5 +continues=P",
            "35 A:7",
        ),
    ]);
}

#[test]
fn an_amendment_under_another_order_of_the_block_holds_it_until_it_is_sent_under_the_right_one() {
    let block =
        "split A:1 +with=P +block=3@5 +execution=1@5 +execution=2@5 | bust X1 | P/ fill X1 1@5";
    assert_endings(&[
        (block, "10 A:2; unfinished"),
        (
            "split A:1 +block=3@5 +execution=1@5 +execution=2@5 | fix X2 X1 2@5",
            "15 A:3; unfinished",
        ),
        (&format!("{block} | P/ bust X1"), "10 A:2"),
        (
            "split A:1 +with=P; done 1 X 1@5; P/ done 2 Y 2@5 | bust Y; P/ bust Y",
            "5 A:1",
        ),
    ]);
}

#[test]
fn an_order_that_joins_a_booked_one_needs_a_completion_of_its_own() {
    assert_endings(&[(
        "split A:1; done 1 X 1@5 | for B:3 +id=F +fragment=3 +with=P; P/ fill Y 2@5",
        "5 A:1; unfinished",
    )]);
}

#[test]
fn a_chain_keeps_the_facts_of_each_of_its_orders() {
    assert_endings(&[
        // The first order's fill is lost.
        (
            "split A:1; done 1; P/ done 2 Y 2@5 +continues=O; P/ split A:1",
            "10 A:2; unfinished",
        ),
        (
            "done 1 X 1@5; split A:1; P/ fill Y 2@5 +continues=O; P/ done 2; P/ split B:1",
            "10 B:2; 5 A:1",
        ),
        (
            "fill X 1@5; P/ fill Y 2@5 +continues=O; P/ done 3; P/ split B:1",
            "15 B:3",
        ),
        (
            "fill 1 1@5; P/ fill 1 2@7 +continues=O; P/ done 3; P/ split B:1",
            "unfinished",
        ),
    ]);
}

#[test]
fn a_gap_in_the_cumulative_quantities_shows_however_the_order_ends() {
    assert_endings(&[
        (
            "split A:1; fill X 1@5 1; fill Z 1@5 3 | close",
            "unfinished",
        ),
        (
            "split A:1 +block=1@5; fill X 1@5 1 | fill Z 1@5 3; close",
            "5 A:1; unfinished",
        ),
    ]);
}

#[test]
fn an_amendment_finds_its_own_fill() {
    assert_endings(&[
        (
            "split A:1; done 2 X 1@5 Y 1@5; fix C X 1@6 +version=2; fix D Y 1@7 +version=1",
            "13 A:2",
        ),
        (
            "split A:1; done 2 X 1@5 Y 1@5 | fix 000123456789 X 1@6; bust 123456789",
            "5 A:1",
        ),
        (
            "split A:1; done 2 X 1@5 Y 1@5 | fix 000123456789 X 1@6 | O/2 bust 123456789 +inferred",
            "5 A:1",
        ),
    ]);
}

#[test]
fn the_days_of_an_order_count_each_other() {
    assert_endings(&[
        (
            "split A:1; since 1 X 1@5; O/2 split A:1; O/2 since 3; O/2 fill Y 2@5",
            "10 A:2; 5 A:1",
        ),
        (
            "split A:1; fill W 4@5; bust W; since 1 X 1@5 | O/2 split A:1; O/2 since 3 Y 2@5",
            "10 A:2; 5 A:1",
        ),
        (
            "close; O/2 close; split A:1; fill X 1@5 1; O/2 split A:1; O/2 fill Y 2@5 3",
            "10 A:2; 5 A:1",
        ),
    ]);
}

#[test]
fn a_correction_of_a_busted_fill_is_raised_until_it_is_busted_too() {
    let busted = "split A:1; done 3 X 1@5 Y 2@5; bust X; fix C X 1@6";
    assert_stories(&[(busted, "new 15 A:3; replace 10 A:2; UnmatchedAmendment")]);
    let mended = format!("{busted}; bust C");
    assert_eq!(ending(&Vec::from_iter(mended.split("; "))), "10 A:2");
}

#[test]
fn the_manuals_remedy_for_a_mistyped_id_raises_nothing_more() {
    let mistyped = "split A:1; done 3 X 1@5 Y 2@5; bust W; bust X";
    let mended = format!("{mistyped}; done 2; fill W 9@9");
    assert_stories(&[(&mended, "new 15 A:3; UnmatchedAmendment; replace 10 A:2")]);
    assert_eq!(ending(&Vec::from_iter(mended.split("; "))), "10 A:2");
}
