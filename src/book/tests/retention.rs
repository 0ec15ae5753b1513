use super::*;

const DAY: RecordTime = Span::from_days(1).milliseconds();

/// Lets enough records go by at `time` for the book to believe it.
fn pass(book: &mut Book, time: RecordTime) -> String {
    play(book, time, &vec![format!("T{time}/ done 0"); 18].join("; "))
}

#[test]
fn an_unfinished_order_leaves_with_its_events() {
    let mut book = book();
    play(&mut book, 0, "for A:2; fill X 1@5; done 2");
    assert_eq!(pass(&mut book, 7 * DAY), "");
    (0..18).for_each(|_| drop(book.apply(&event("T/ done 0"), 7 * DAY + 1)));
    let outputs: Vec<_> = book.take_outputs().collect();
    let [Output::Exception(exception)] = &outputs[..] else {
        panic!("{outputs:?}")
    };
    assert_eq!(exception.reason, Reason::Incomplete);
    assert!(exception.detail.contains("keying"), "{}", exception.detail);
    assert_eq!(
        exception.events.iter().collect::<Vec<_>>(),
        ["fill X 1@5", "for A:2", "done 2"].map(event)
    );
}

#[test]
fn a_forgotten_trade_date_is_not_allocated_again() {
    let mut book = book();
    assert_eq!(play(&mut book, 0, "for A:1; done 1 X 1@5"), "new 5 A:1");
    assert_eq!(pass(&mut book, 8 * DAY), "");
    assert_eq!(book.size().fills, 0);
    let said = play(
        &mut book,
        8 * DAY,
        "for A:1; P/1970-01-01 bust X; P/1970-01-02 bust X",
    );
    assert_eq!(said, "refused TooLate; refused TooLate");
}

#[test]
fn a_new_event_starts_the_retention_again_and_a_repeat_does_not() {
    let mut book = book();
    play(&mut book, 0, "fill X 1@5; P/ fill X 1@5");
    play(&mut book, 5 * DAY, "fill Y 1@5; P/ fill X 1@5");
    assert_eq!(pass(&mut book, 8 * DAY), "Incomplete");
    assert_eq!(play(&mut book, 8 * DAY, "for A:2; done 2"), "new 10 A:2");
}

#[test]
fn wild_timestamps_expire_nothing() {
    let mut book = book();
    pass(&mut book, 100 * DAY);
    play(&mut book, 0, "fill X 1@5");
    play(
        &mut book,
        RecordTime::MAX,
        "W/ done 0; W/ done 0; W/ done 0; W/ done 0",
    );
    assert_eq!(pass(&mut book, 101 * DAY), "");
    assert_eq!(play(&mut book, 101 * DAY, "for A:1; done 1"), "new 5 A:1");
}

#[test]
fn a_date_that_is_not_over_stays_open_for_other_orders() {
    let mut book = book();
    play(
        &mut book,
        0,
        "O/1970-01-20 for A:1; O/1970-01-20 done 1 X 1@5",
    );
    pass(&mut book, 8 * DAY);
    let said = play(
        &mut book,
        8 * DAY,
        "O/1970-01-20 for A:1; P/1970-01-20 for A:1; P/1970-01-20 done 1 X 1@6",
    );
    assert_eq!(said, "refused TooLate; new 6 A:1");
}

#[test]
fn a_long_lived_order_does_not_hold_the_journal_back_or_lose_anything() {
    let mut book = book();
    for day in 0..40 {
        play(&mut book, day * DAY, &format!("O/ fill X{day} 1@5"));
        assert_eq!(pass(&mut book, day * DAY), "");
    }
    assert!(book.oldest_order() > 20, "{}", book.oldest_order());
    assert_eq!(
        play(&mut book, 40 * DAY, "O/ for A:40; O/ done 40"),
        "new 200 A:40"
    );
}

#[test]
fn a_book_made_again_from_its_changes_goes_on_like_the_first() {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut steady = book();
        let mut restarted = Book::resume(Arc::default(), Watermark::default());
        let (mut journal, mut said) = (Vec::new(), String::new());
        for step in 0..600 {
            let time = step * DAY / 10 + random.i64(0..DAY);
            let order = match random.u8(..4) {
                0 => "LONG/".to_owned(),
                _ => format!(
                    "O{}/1970-0{}-15",
                    step / 40 + random.i64(0..2),
                    1 + step / 300
                ),
            };
            let text = format!("{order} {}", model::random_event(&mut random));
            let expected = play(&mut steady, time, &text);
            assert_eq!(
                play(&mut restarted, time, &text),
                expected,
                "seed {seed}, step {step}"
            );
            said += &expected;

            journal.extend(restarted.take_changes());
            if random.u8(..20) == 0 {
                let oldest = restarted.oldest_order();
                let is_first = |it: &Change| it.order >= oldest && it.step.begins_an_order();
                journal.drain(..journal.iter().position(is_first).unwrap_or(journal.len()));
                restarted = Book::resume(Arc::default(), restarted.watermark().clone());
                journal.iter().for_each(|change| restarted.redo(change));
                assert_eq!(restarted.size(), steady.size());
            }
        }
        assert!(said.contains("Incomplete"), "seed {seed} expired nothing");
    }
}
