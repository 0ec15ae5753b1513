//! Orders that events know by other names, or place on another date.

use super::*;

/// The allocated orders, as `ID/DATE`.
fn allocated(events: &str) -> Vec<String> {
    let mut book = book();
    let mut said = Vec::new();
    for text in events.split("; ") {
        book.apply(&event(text), 0).unwrap();
        said.extend(
            book.take_outputs()
                .map(|it| format!("{}/{}", it.key().order_id, it.key().trade_date_text())),
        );
    }
    assert_eq!(book.waiting().count(), 0, "{events}");
    said
}

#[test]
fn an_alias_leads_to_its_order_whichever_comes_first() {
    let (traded, instructed) = ("O/ done 1 X 1@5 +alias=C1", "C1/ for A:1");
    for events in [
        format!("{traded}; {instructed}"),
        format!("{instructed}; {traded}; {instructed}"),
    ] {
        assert_eq!(allocated(&events), ["O/"]);
        assert_stories(&[(&events, "new 5 A:1")]);
    }
}

#[test]
fn orders_that_share_an_alias_stay_apart_and_only_their_instrument_can_tell_which_is_meant() {
    let two = "O/ done 1 X 1@5 +alias=C1 +symbol=ES; P/ done 1 Y 1@9 +alias=C1 +symbol=NQ";
    assert_stories(&[
        (&format!("{two}; C1/ for A:1"), "refused Invalid"),
        (&format!("{two}; C1/ for A:1 +symbol=NQ"), "new 9 A:1"),
    ]);
}

#[test]
fn a_chain_of_replaced_orders_is_one_order_in_any_order_of_arrival() {
    let mut events = [
        "O/ fill X 1@5 +alias=C1",
        "P/ fill Y 1@6 +alias=C2 +continues=C1",
        "Q/ done 3 Z 1@7 +alias=C3 +continues=C2",
        "P/ for A:3",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..60 {
        random.shuffle(&mut events);
        let events = events.join("; ");
        assert_stories(&[(
            &format!("{events}; {events}; Q/ bust X"),
            "new 18 A:3; replace 13 A:2",
        )]);
    }
}

#[test]
fn two_booked_orders_are_never_merged_and_that_is_said() {
    assert_stories(&[(
        "O/ for A:1; O/ done 1 X 1@5; P/ for A:1; P/ done 1 Y 1@6; P/ done 1 +alias=O",
        "new 5 A:1; new 6 A:1; ConflictingDuplicate",
    )]);
}

#[test]
fn an_event_that_has_only_a_time_finds_yesterdays_order() {
    let [first, next] = ["O/1970-01-05", "O/1970-01-06"];
    let booked = format!("{first} for A:1 +id=I; {first} done 1 X 1@5");
    assert_eq!(
        allocated(&format!("{booked}; {next} fix C X 1@6 +inferred")),
        [first; 2]
    );
    assert_eq!(
        allocated(&format!("{booked}; {next} done 1 +inferred")),
        [first]
    );
    let late = format!("{next} for A:1 +id=I +inferred #I");
    assert_eq!(
        allocated(&format!("{first} done 1 X 1@5; {late}; {late}")),
        [first]
    );
    let next_day = format!(
        "{next} for B:1 +id=J +inferred; {next} done 1 X 1@6 +inferred; {next} fix C X 1@7 +inferred"
    );
    assert_eq!(
        allocated(&format!("{booked}; {next_day}")),
        [first, next, next]
    );
    // A date that is stated is believed.
    assert_stories(&[(&format!("{booked}; {next} fix C X 1@6"), "new 5 A:1")]);
}

#[test]
fn a_time_at_the_weekend_belongs_to_the_orders_friday_or_monday() {
    let [friday, saturday, sunday, monday] = [2, 3, 4, 5].map(|day| format!("O/1970-01-0{day}"));
    let evening = format!("{sunday} fill X 1@5 +inferred");
    let rest = format!("{monday} for A:2; {monday} done 2 Y 1@5");
    assert_eq!(
        allocated(&format!("{evening}; {rest}; {evening}")),
        [&*monday]
    );
    assert_eq!(allocated(&format!("{rest}; {evening}")), [&*monday]);
    assert_eq!(
        allocated(&format!(
            "{friday} for A:1; {saturday} done 1 X 1@5 +inferred"
        )),
        [&*friday]
    );
    // Some markets do trade then.
    assert_eq!(
        allocated(&format!(
            "{saturday} for A:1 +inferred; {saturday} done 1 X 1@5 +inferred"
        )),
        [&*saturday]
    );
}

#[test]
fn the_latest_instruction_stands_whichever_name_each_came_by() {
    assert_stories(&[
        (
            "C1/ for A:1; O/ for B:1 +alias=C1; O/ done 1 X 1@5; C1/ for A:1",
            "new 5 B:1",
        ),
        (
            "C1/ for A:1; O/ for B:1; O/ done 1 X 1@5 +alias=C1",
            "new 5 B:1",
        ),
        (
            "O/ for B:1; C1/ for A:1; O/ done 1 X 1@5 +alias=C1",
            "new 5 A:1",
        ),
        (
            "C1/ before A:1; O/ before B:1 +alias=C1; O/ done 1 X 1@5",
            "new 5 B:1",
        ),
        (
            "C1/ for A:1; O/ for B:1; O/ done 1 X 1@5; O/ fix C X 1@6 +alias=C1",
            "new 5 B:1; replace 6 B:1",
        ),
    ]);
}

#[test]
fn an_order_that_replaces_a_finished_one_is_merged_only_if_it_counts_that_ones_fills() {
    let ended = "O/ split A:1; O/ done 1 X 1@5; P/ split A:1 +continues=O";
    assert_stories(&[
        (
            &format!("{ended}; P/ done 2 Y 2@6"),
            "new 5 A:1; new 12 A:2",
        ),
        (
            &format!("{ended}; P/ done 3 Y 2@6"),
            "new 5 A:1; replace 17 A:3",
        ),
        (
            &format!("{ended}; P/ fill Y 2@6 3; P/ done 3"),
            "new 5 A:1; replace 17 A:3",
        ),
    ]);
}

#[test]
fn one_exec_id_for_two_fills_of_a_chain_holds_it_until_they_have_their_own() {
    let clash = "O/ fill X 1@5; P/ for A:3; P/ fill X 2@6 +continues=O";
    assert_stories(&[
        (
            &format!("{clash}; O/ bust X; O/ fill Y 1@5; P/ done 3 Z 2@6"),
            "ConflictingDuplicate; new 17 A:3",
        ),
        // Equal ones may be one fill that came twice, which only a total can tell.
        (
            "for A:2; fill X 1@5; P/1970-01-01 fill X 1@5 +continues=O; close; P/1970-01-01 done 1",
            "ConflictingDuplicate; new 5 A:1",
        ),
    ]);
}

#[test]
fn a_fill_does_the_same_under_an_alias_as_under_its_orders_id() {
    let story =
        "B/ fill b1 10@1 30 +continues=A +alias=B2; C/ fill c1 5@1 +continues=A; A/ fill a1 20@1";
    let [by_id, by_alias] = ["B", "B2"].map(|name| {
        let mut book = Book::resume(Arc::default(), Watermark::default());
        play(&mut book, 0, &format!("{story}; {name}/ fill b2 10@1 40"));
        book.take_changes().collect::<Vec<_>>()
    });
    assert_eq!(by_id, by_alias);
}

#[test]
fn each_alias_of_an_event_counts_toward_the_limit() {
    let mut book = book();
    let mut add = |first: usize, count: usize| {
        let aliases = (first..first + count).map(|it| it.to_string().into());
        let mut event = event("O/ fill X 1@1");
        event.names.aliases = aliases.collect();
        book.apply(&event, 0).map_err(|it| it.reason)
    };
    let most = crate::model::limits::CHANGES;
    assert_eq!(add(0, most - 1), Ok(Applied::New));
    assert_eq!(add(most, 2), Err(crate::model::Reason::LimitExceeded));
    assert_eq!(add(most, 1), Ok(Applied::New));
}
