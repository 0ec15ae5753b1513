//! Multi-day orders against a model that knows every day in advance.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;

#[test]
fn a_bust_on_an_earlier_day_neither_raises_a_mismatch_nor_hides_a_missing_fill() {
    let first = "split A:1; since 3 X 2@10 Y 1@11; bust Y; O/1970-01-02 split A:1";
    let booked = "new 31 A:3; replace 20 A:2";
    assert_stories(&[
        (
            &format!("{first}; O/1970-01-02 done 4 Z 2@12"),
            &format!("{booked}; new 24 A:2"),
        ),
        (&format!("{first}; O/1970-01-02 done 4 Z 1@12"), booked),
    ]);
}

/// Each day's events as the platform sends them, and the allocation that must stand for it.
fn story(random: &mut Rng) -> (Vec<Vec<String>>, BTreeMap<String, String>) {
    let (mut days, mut standing, mut total) = (Vec::new(), BTreeMap::new(), 0);
    for day in 1..=random.u8(2..5) {
        let date = format!("1970-01-0{day}");
        // Powers of two, so that no fills add up to a figure by chance.
        let mut fills: Vec<_> = (0..random.u32(2..4))
            .map(|at| (at, 1u64 << (4 * u32::from(day) + at)))
            .collect();
        let mut events: Vec<_> = fills
            .iter()
            .map(|(at, size)| format!("fill X{at} {size}@{day}"))
            .collect();
        let asked = fills.iter().map(|it| it.1).sum::<u64>();
        events.insert(random.usize(..=events.len()), format!("for A:{asked}"));
        let completion = |fills: &[(u32, u64)]| {
            format!("since {}", total + fills.iter().map(|it| it.1).sum::<u64>())
        };
        let (before, is_busted_after) = (completion(&fills), random.bool());
        events.extend(is_busted_after.then_some(before));
        if random.bool() {
            events.push(format!(
                "bust X{}",
                fills.swap_remove(random.usize(..fills.len())).0
            ));
        }
        events.extend((!is_busted_after).then(|| completion(&fills)));
        let live: u64 = fills.iter().map(|it| it.1).sum();
        total += live;
        standing.insert(date.clone(), format!("{} A:{live}", live * u64::from(day)));
        days.push(
            events
                .iter()
                .rev()
                .map(|it| format!("O/{date} {it}"))
                .collect(),
        );
    }
    (days, standing)
}

#[test]
fn however_the_days_are_interleaved_each_gets_its_own_fills() {
    let mut random = Rng::with_seed(1);
    for _ in 0..1_000 {
        let (mut days, expected) = story(&mut random);
        let (mut book, mut standing, mut told) = (book(), BTreeMap::new(), Vec::new());
        while !days.is_empty() {
            let day = random.usize(..days.len());
            told.extend(days[day].pop());
            days.retain(|it| !it.is_empty());
            book.apply(&event(told.last().unwrap()), 0).unwrap();
            for output in book.take_outputs() {
                let date = output.key().trade_date_text();
                let said = describe(output);
                standing.insert(
                    date,
                    said.split_once(' ').map_or(&*said, |it| it.1).to_owned(),
                );
            }
        }
        assert_eq!(standing, expected, "{}", told.join("; "));
        assert_eq!(book.waiting().count(), 0, "{}", told.join("; "));
    }
}

#[test]
fn a_day_counts_on_from_the_last_that_traded_however_that_ended() {
    let [second, third] = ["O/1970-01-02", "O/1970-01-03"];
    assert_stories(&[
        (
            &format!(
                "split A:1; since 1 X 1@5; {second} split A:1; {third} split A:1; {third} done 3 Y 2@5"
            ),
            "new 5 A:1; new 10 A:2",
        ),
        (
            &format!(
                "{second} split A:1; {third} split A:1; {third} done 3 Y 2@5; split A:1; since 1 X 1@5"
            ),
            "new 5 A:1; new 10 A:2",
        ),
        (
            &format!(
                "fill X 1@5 1; for A:1 +block=1@5; {second} fill Y 2@5 3; {second} for A:2 +block=2@5; {third} for A:4; {third} done 7 Z 4@5"
            ),
            "new 5 A:1; new 10 A:2; new 20 A:4",
        ),
    ]);
}

#[test]
fn a_snapshot_of_format_2_shows_no_gap_for_want_of_the_first_cumulative_quantity() {
    let (mut old, day) = (book(), "O/1970-01-02");
    let second = format!("{day} fill Y 2@5 5; {day} split A:1 +block=2@5");
    play(&mut old, 0, &format!("split A:1; since 3 X 3@5; {second}"));
    let mut book = Book::resume(Arc::default(), old.watermark().clone());
    for mut change in (0..2).filter_map(|it| old.snapshot(it)) {
        if let Step::Snapshot(it) = &mut change.step {
            it.cumulative = Cumulative {
                claimed: it.cumulative.claimed,
                ..Cumulative::default()
            };
        }
        book.redo(&change);
    }
    let later = format!("{day} close; {day} fix C Y 2@6");
    assert_eq!(play(&mut book, 0, &later), "replace 12 A:2");
}
