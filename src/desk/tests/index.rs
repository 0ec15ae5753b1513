use std::collections::BTreeSet;

use tempfile::TempDir;

use super::*;
use crate::kafka::Topics;
use crate::model::{OrderState, OrderStatus};
use crate::state::Key;

/// Each order as `ID state`.
fn states(index: &Index) -> Vec<String> {
    let rows = found(index, &Filter::default());
    let orders = rows.iter().filter(|it| it.key.order_id != "clock");
    orders
        .map(|it| format!("{} {}", it.key.order_id, it.state.name()))
        .collect()
}

fn any_event(random: &mut fastrand::Rng) -> Value {
    let [order, other, exec_id] =
        ["O", "O", "X"].map(|it| format!("{it}{}", random.u32(..if it == "O" { 14 } else { 3 })));
    let size = random.u32(1..4);
    let mut event = match random.u32(..16) {
        0..4 => fill(&order, &exec_id, 100, 1),
        4..7 => completed(&order, size),
        7..9 => instruction(&order, &[("F1", size)]),
        9 => json!({"order_id": order, "bust": {"ref_exec_id": exec_id}}),
        10 => {
            json!({"order_id": order, "instruction": {"accounts": [{"account": "F2", "weight": 1}], "other_orders": [other]}})
        }
        11 => json!({"order_id": order, "aliases": [other]}),
        12 | 13 => json!({"order_id": order, "details": {"block_account": "S"}}),
        14 => json!({"order_id": order, "withdrawal": {}}),
        _ if random.u32(..4) > 0 => {
            return json!({"scheme": {"name": "S", "accounts": [{"account": "F3", "weight": size}]}});
        }
        _ => json!({"day_closed": {}}),
    };
    event["trade_date"] = "2100-01-04".into();
    event
}

/// What is wrong with the orders of an index, given the book that they are of.
fn faults(index: &Index, book: &Book) -> Vec<String> {
    let statuses = (0..book.watermark().next_order).filter_map(|number| book.status_of(number));
    let of_book = |it: OrderStatus| {
        (
            it.key,
            it.state.name(),
            it.revision,
            it.waits_for,
            it.mended_by,
        )
    };
    let of_index = |it: OrderRow| {
        (
            it.key,
            it.state.name(),
            it.revision,
            it.waits_for,
            it.mended_by,
        )
    };
    let expected = BTreeSet::from_iter(statuses.map(of_book));
    let rows = found(index, &Filter::default());
    let mut faults: Vec<_> = (rows.iter())
        .filter(|it| {
            [it.waits_for.is_some(), it.mended_by.is_some()] != [it.state.is_unfinished(); 2]
        })
        .map(|it| format!("unexplained: {it:?}"))
        .collect();
    faults.extend((rows.len() != expected.len()).then(|| "the counts differ".into()));
    let listed = BTreeSet::from_iter(rows.into_iter().map(of_index));
    faults.extend(
        listed
            .difference(&expected)
            .map(|it| format!("listed: {it:?}")),
    );
    faults.extend(
        expected
            .difference(&listed)
            .map(|it| format!("in the book: {it:?}")),
    );
    faults
}

#[test]
fn every_order_stands_as_its_book_says_wherever_the_desk_is_killed() {
    let first_fault = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut lane, index) = (Lane::new(), Index::temporary().unwrap());
        (0..20).find_map(|_| {
            lane.commit(Vec::from_iter(
                (0..random.u32(1..8)).map(|_| any_event(&mut random)),
            ));
            let mut some = lane.records();
            some.truncate(some.len().saturating_sub(random.usize(..6)));
            catch_up(&index, some);
            assert_eq!(catch_up(&index, lane.records()).faults().count(), 0);
            let faults = faults(&index, &lane.book);
            (!faults.is_empty()).then(|| format!("seed {seed}: {}", faults.join("\n")))
        })
    };
    let faults: Vec<_> = (0..25).filter_map(first_fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_event_that_is_named_mends_the_order() {
    let mut lane = Lane::new();
    let needs = |lane: &Lane| {
        let order = found(&indexed(lane.records()), &Filter::default()).remove(0);
        (order.state.name(), order.mended_by.unwrap_or_default())
    };
    lane.commit([fill("A", "X1", 100, 2)]);
    assert_eq!(
        needs(&lane),
        (
            "open",
            "instruction; completed with filled_quantity 2".into()
        )
    );
    lane.commit([instruction("A", &[("F1", 2)]), completed("A", 5)]);
    assert_eq!(
        needs(&lane),
        (
            "waiting",
            "fill for the missing 3, or completed with filled_quantity 2".into()
        )
    );
    lane.commit([fill("A", "X2", 100, 3)]);
    assert_eq!(
        needs(&lane),
        ("exception", "instruction for all 5, or bust".into())
    );
    lane.commit([instruction("A", &[("F1", 5)])]);
    assert_eq!(needs(&lane), ("allocated", String::new()));

    // As docs/book.md mends a mistyped id.
    let bust = |id| json!({"order_id": "A", "bust": {"ref_exec_id": id}});
    let correction = |id, of| {
        json!({"order_id": "A",
            "correction": {"exec_id": id, "ref_exec_id": of, "price": 101, "quantity": 2}})
    };
    lane.commit([correction("C1", "typo"), correction("C2", "X1")]);
    assert_eq!(needs(&lane).0, "exception");
    let mut completion = completed("A", 5);
    completion["event_id"] = "again".into();
    lane.commit([bust("typo"), fill("A", "typo", 1, 1), completion]);
    let order = found(&indexed(lane.records()), &Filter::default()).remove(0);
    assert_eq!((order.state.name(), order.revision), ("allocated", 2));
}

#[test]
fn no_completion_is_advised_while_a_cumulative_quantity_shows_a_missing_fill() {
    let (mut lane, mut second) = (Lane::new(), fill("A", "X2", 100, 2));
    second["fill"]["cumulative_quantity"] = 5.into();
    lane.commit([instruction("A", &[("F1", 5)]), second]);
    let order = found(&indexed(lane.records()), &Filter::default()).remove(0);
    assert_eq!(order.mended_by.unwrap(), "fill, then completed");
}

/// What is left of the records once the state topic has been compacted.
fn compacted(records: Vec<Incoming>) -> Vec<Incoming> {
    let mut seen = std::collections::HashSet::new();
    let is_last = |it: &Incoming| it.stream != Stream::State || seen.insert(it.record.key.clone());
    let mut kept: Vec<_> = records.into_iter().rev().filter(is_last).collect();
    kept.sort_by_key(|it| (it.stream, it.offset));
    kept
}

#[test]
fn orders_outlive_the_book_and_a_compacted_journal_until_the_index_forgets_them() {
    let mut lane = Lane::new();
    lane.commit(whole_order("done"));
    lane.commit([fill("stuck", "X1", 100, 1)]);
    let asleep = indexed(lane.records());
    lane.commit(whole_order("unseen"));
    lane.idle_for(8);
    lane.commit([fill("new", "X1", 100, 1)]);

    catch_up(&asleep, compacted(lane.records()));
    for index in [
        indexed(lane.records()),
        indexed(compacted(lane.records())),
        asleep,
    ] {
        let mut all = states(&index);
        all.sort();
        assert_eq!(
            all,
            [
                "done allocated",
                "new open",
                "stuck expired",
                "unseen allocated"
            ]
        );
        let of_account = Filter {
            account: "F2".into(),
            ..Filter::default()
        };
        assert_eq!(found(&index, &of_account).len(), 2);
        index.forget_before(lane.time + DAY).unwrap();
        assert_eq!(
            (states(&index), found(&index, &of_account).len()),
            (vec!["new open".into()], 0)
        );
    }
}

#[test]
fn snapshots_give_the_orders_and_the_report_that_their_entries_gave() {
    let mut lane = Lane::new();
    lane.commit([fill("stuck", "X1", 100, 1), fill("late", "X1", 100, 1)]);
    lane.commit([instruction("late", &[("F3", 1)]), completed("late", 1)]);
    let asleep = indexed(lane.records());
    (0..150).for_each(|number| lane.commit(whole_order(&format!("A{number}"))));
    assert!(
        lane.journal.checkpoint.first_segment > 2,
        "no snapshot was taken"
    );

    catch_up(&asleep, compacted(lane.records()));
    let [whole, others @ ..] = [
        indexed(lane.records()),
        indexed(compacted(lane.records())),
        asleep,
    ]
    .map(|index| {
        assert_eq!(faults(&index, &lane.book), [""; 0]);
        let mut report = crate::desk::report::Report::default();
        report.read_index(&index, &rules()).unwrap();
        crate::desk::report::csv(&report)
    });
    assert!(whole.contains("F3,1,1,1,1,0,0,,,,,1,0,0"), "{whole}");
    others.iter().for_each(|sheet| assert_eq!(*sheet, whole));
}

#[test]
fn an_id_that_is_used_again_never_shows_the_earlier_orders_allocation() {
    let mut lane = Lane::new();
    lane.commit(whole_order("A"));
    lane.idle_for(8);
    lane.commit([
        instruction("A", &[("F3", 1)]),
        fill("A", "X1", 7, 1),
        completed("A", 1),
    ]);
    let averages = |index: &Index| {
        let filter = Filter {
            id: "A".into(),
            ..Filter::default()
        };
        let rows = found(index, &filter).into_iter();
        rows.map(|it| it.average_price.unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(averages(&indexed(lane.records())), ["100.6", "7"]);

    let rebuilt = indexed(compacted(lane.records()));
    assert_eq!(averages(&rebuilt), ["7"]);
    assert!(rebuilt.read(crate::desk::index::omissions).unwrap()[0].contains("used twice"));
}

#[test]
fn an_order_that_outlives_its_peers_and_is_written_anew_stays_one_order() {
    let mut lane = Lane::new();
    lane.commit(whole_order("A"));
    for round in 0..6 {
        lane.idle_for(5);
        lane.commit([instruction("A", &[("F1", 5 + round)])]);
    }
    assert_eq!(states(&indexed(lane.records())), ["A allocated"]);
}

#[test]
fn a_missing_segment_is_a_fault_until_a_rebuild_replaces_the_journal() {
    let mut lane = Lane::new();
    lane.commit(whole_order("A"));
    lane.commit([fill("B", "X1", 100, 1)]);
    let is_lost =
        |it: &Incoming| it.record.key.as_deref().and_then(Key::decode) == Some(Key::Segment(1));
    let (index, mut records) = (Index::temporary().unwrap(), lane.records());
    records.retain(|it| !is_lost(it));
    assert_eq!(catch_up(&index, records).faults().count(), 1);

    let mut stored = StoredState::default();
    for it in lane
        .records()
        .iter()
        .filter(|it| it.stream == Stream::State)
    {
        stored
            .read(
                it.offset,
                it.record.key.as_deref(),
                it.record.value.as_deref(),
            )
            .unwrap();
    }
    (lane.journal, lane.book) =
        Journal::replacing(&stored, Checkpoint::default(), RuleHistory::new(rules()));
    lane.commit(
        whole_order("A")
            .into_iter()
            .chain([fill("B", "X1", 100, 1)]),
    );
    assert_eq!(catch_up(&index, lane.records()).faults().count(), 0);
    assert_eq!(states(&index), ["A allocated", "B open"]);
}

#[test]
fn filters_combine_and_take_wildcards_and_quotes_as_text() {
    let mut lane = Lane::new();
    for id in ["A-1", "A-10", "A%", "' OR 1=1 --"] {
        lane.commit(whole_order(id));
    }
    lane.commit([
        json!({"order_id": "B", "trade_date": "2100-01-04", "aliases": ["Z"],
        "instruction": {"symbol": "XYZ", "accounts": [{"account": "F1", "weight": 1}]}}),
    ]);
    let index = indexed(lane.records());
    let ids = |change: fn(&mut Filter)| {
        let mut filter = Filter::default();
        change(&mut filter);
        let ids: Vec<_> = found(&index, &filter)
            .into_iter()
            .map(|it| it.key.order_id)
            .collect();
        ids.join(",")
    };
    assert_eq!(ids(|it| it.id = "A-1".into()), "A-1");
    assert_eq!(
        ids(|it| (it.id, it.id_is_prefix) = ("A-1".into(), true)),
        "A-1,A-10"
    );
    assert_eq!(
        ids(|it| (it.id, it.id_is_prefix) = ("A%".into(), true)),
        "A%"
    );
    assert_eq!(ids(|it| it.id = "' OR 1=1 --".into()), "' OR 1=1 --");
    assert_eq!(ids(|it| it.id = "Z".into()), "B");
    assert_eq!(ids(|it| it.symbol = "xyz".into()), "B");
    assert_eq!(ids(|it| it.day = "2100-01-04".parse().ok()), "B");
    assert_eq!(
        ids(|it| (it.account, it.states) = ("F1".into(), OrderState::UNFINISHED.into())),
        "B"
    );
    assert_eq!(
        ids(|it| (it.account, it.symbol) = ("F2".into(), "XYZ".into())),
        ""
    );
}

#[test]
fn a_file_is_refused_if_it_is_in_use_of_other_topics_or_no_index() {
    let folder = TempDir::new().unwrap();
    let (path, topics) = (folder.path().join("index"), Topics::default());
    let refusal = |topics: &Topics| Index::open(&path, topics).err().unwrap().to_string();
    let index = Index::open(&path, &topics).unwrap();
    assert!(refusal(&topics).contains("another process"));
    drop(index);
    let others = Topics {
        state: "other".into(),
        ..topics.clone()
    };
    assert!(refusal(&others).contains("is of other topics"));
    std::fs::write(
        &path,
        "text that is long enough to be taken for the head of a database",
    )
    .unwrap();
    assert!(refusal(&topics).contains("delete it"));
    std::fs::remove_file(&path).unwrap();
    Index::open(&path, &topics).unwrap();
}
