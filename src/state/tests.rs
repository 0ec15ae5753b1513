//! The journal against a state topic that is a list in memory.

use serde_json::{Value, json};

use super::*;
use crate::book::{Book, Change, Rules, Step};
use crate::input::{Decoder, InputSettings};
use crate::model::Method;
use crate::output::Record;
use crate::schema::state::v1::Segment;

const DAY: i64 = 86_400_000;

/// So small that a commit takes several segments.
const VALUE_BYTES: usize = 200;

fn rule_set(method: Method) -> RuleSet {
    let mut rules = Rules::default();
    rules.allocation.method = method;
    RuleSet::new(&InputSettings::default(), &rules, 1_000_000)
}

fn order_of(fills: usize, order_id: &str) -> Value {
    let fill =
        |at| json!({"exec_id": format!("EXECUTION-{at:06}"), "price": 5 + at % 3, "quantity": 2});
    json!({"order_id": order_id, "completed": {
        "fills": (0..fills).map(fill).collect::<Vec<_>>(),
        "instruction": {"accounts": [{"account": "A", "weight": 1}]}}})
}

struct Partition {
    journal: Journal,
    book: Book,
    topic: Vec<Record>,
}

impl Partition {
    fn new() -> Self {
        let rules = RuleHistory::new(rule_set(Method::BestFit));
        let (journal, book) =
            Journal::replacing(&StoredState::default(), Checkpoint::default(), rules);
        Self {
            journal,
            book,
            topic: Vec::new(),
        }
    }

    /// Commits a day of ten orders of two fills.
    fn trade(&mut self, day: i64) {
        (0..10).for_each(|order| self.apply(day, &order_of(2, &format!("{day}-{order}"))));
        self.commit(0);
    }

    fn apply(&mut self, day: i64, event: &Value) {
        let event = Decoder::new(&InputSettings::default()).decode(event.to_string().as_bytes());
        let offset = self.journal.checkpoint.position;
        self.journal.rules.bring_into_force(&mut self.book, offset);
        self.book
            .apply(&event.unwrap().unwrap(), day * DAY)
            .unwrap();
        self.journal.checkpoint.position += 1;
        self.journal.append_changes(&mut self.book);
        for _ in self.book.take_outputs() {
            let receipt = Receipt {
                offset,
                ..Receipt::default()
            };
            self.journal.append_receipt(receipt);
        }
    }

    /// With so much room for snapshots.
    fn commit(&mut self, room: usize) {
        self.journal.append_snapshots(&self.book, room);
        self.topic
            .extend(self.journal.seal(&self.book, VALUE_BYTES));
    }

    fn snapshots(&self) -> Vec<Change> {
        let numbers = self.book.oldest_order()..self.book.watermark().next_order;
        numbers.filter_map(|it| self.book.snapshot(it)).collect()
    }

    fn stored(&self) -> StoredState {
        let mut stored = StoredState::default();
        for (offset, record) in (0..).zip(&self.topic) {
            stored
                .read(offset, record.key.as_deref(), record.value.as_deref())
                .unwrap();
        }
        stored
    }

    fn value_at(&self, offset: i64) -> &[u8] {
        self.topic[offset as usize]
            .value
            .as_deref()
            .unwrap_or_default()
    }

    /// The input offset of each receipt.
    fn receipts(&self) -> Vec<i64> {
        let (mut entries, mut offsets) = (self.stored().receipt_entries(), Vec::new());
        for offset in entries.offsets() {
            entries.read(offset, self.value_at(offset), |streamed| {
                if let JournalEntry::Receipt(receipt) = streamed.entry {
                    offsets.push(receipt.offset);
                }
                Ok(())
            });
        }
        entries.finish().unwrap();
        offsets
    }

    fn restore(&mut self) -> Result<(), StateError> {
        let stored = self.stored();
        let rules = stored.rules(&rule_set(Method::AveragePrice))?;
        let checkpoint = stored.checkpoint.clone().unwrap();
        let mut restoration = Restoration::begin(stored, checkpoint, rules)?;
        for offset in restoration.offsets() {
            restoration.read(offset, self.value_at(offset));
        }
        (self.journal, self.book) = restoration.finish()?;
        Ok(())
    }
}

#[test]
fn the_journal_is_cut_at_the_oldest_order_whether_or_not_it_was_restored_meanwhile() {
    let (mut steady, mut restarted) = (Partition::new(), Partition::new());
    let mut sizes = Vec::new();
    for day in 1..40 {
        steady.trade(day);
        restarted.trade(day);
        restarted.restore().unwrap();
        assert_eq!(restarted.topic, steady.topic, "day {day}");
        assert_eq!(restarted.book.size(), steady.book.size());

        let (stored, checkpoint) = (steady.stored(), &steady.journal.checkpoint);
        let journal = checkpoint.first_segment..checkpoint.next_segment;
        assert!(stored.journal.keys().copied().eq(journal));
        let offsets = (stored.journal.values()).chain(stored.receipts.values().map(|(at, _)| at));
        let segments = offsets.map(|at| decode::<Segment>(steady.value_at(*at)).unwrap());
        let bytes: usize = segments.map(|it| it.entries.len()).sum();
        assert_eq!(bytes as u64, restarted.journal.stored_bytes());
        sizes.push(steady.journal.stored_bytes());
    }
    assert!(sizes[38] < sizes[9] * 5 / 4, "{sizes:?}");
    assert!(steady.journal.checkpoint.receipts_from >= 290);
}

#[test]
fn snapshots_shorten_the_journal_and_keep_every_order_and_receipt() {
    let (mut loose, mut packed) = (Partition::new(), Partition::new());
    let mut random = fastrand::Rng::with_seed(1);
    for day in 1..25 {
        // The first order lives on by a bust every few days, and would hold all that follows it.
        let bust = json!({"order_id": "1", "bust": {"ref_exec_id": format!("EXECUTION-{day:06}")}});
        let events = [order_of(150, &day.to_string())]
            .into_iter()
            .chain((day % 5 == 0).then_some(bust));
        for event in events.chain((0..8).map(|at| order_of(1, &format!("{day}-{at}")))) {
            loose.apply(day, &event);
            loose.commit(0);
            packed.apply(day, &event);
            packed.commit(random.usize(..3_000));
        }
        packed.restore().unwrap();
        assert_eq!(packed.snapshots(), loose.snapshots(), "day {day}");
        let from = packed.journal.checkpoint.receipts_from;
        assert!(
            packed
                .receipts()
                .into_iter()
                .eq(from..packed.journal.checkpoint.position)
        );
        assert_eq!(packed.receipts(), loose.receipts());
        if day == 16 {
            assert_eq!(loose.journal.checkpoint.first_segment, 0);
            assert!(3 * packed.journal.stored_bytes() < 2 * loose.journal.stored_bytes());
        }
    }
}

#[test]
fn a_journal_that_gets_no_entries_soon_needs_no_more_snapshots() {
    let mut partition = Partition::new();
    for order in 0..20 {
        partition.apply(1, &order_of(100, &order.to_string()));
        partition.commit(0);
    }
    let mut commits = 0;
    while partition.journal.is_snapshot_due() {
        partition.commit(1);
        commits += 1;
        assert!(commits <= 20);
    }
    assert!(commits > 10);
}

#[test]
fn a_segment_that_was_deleted_does_not_pass_for_a_later_one_of_its_number() {
    let mut partition = Partition::new();
    partition.trade(1);
    let (stored, rules) = (partition.stored(), partition.journal.rules.clone());
    (partition.journal, partition.book) =
        Journal::replacing(&stored, Checkpoint::default(), rules.clone());
    partition.commit(0);
    (partition.journal, partition.book) =
        Journal::replacing(&partition.stored(), Checkpoint::default(), rules);
    partition.trade(2);
    let orders = partition.snapshots();
    assert_eq!(partition.journal.checkpoint.first_segment, 0);
    partition.restore().unwrap();
    assert_eq!(partition.snapshots(), orders);
}

#[test]
fn the_receipts_in_a_journal_of_format_1_are_moved_out_of_it_once() {
    let mut partition = Partition::new();
    let opening = Step::Opened {
        key: crate::input::order_key("A", "", "").unwrap(),
        time: 0,
    };
    let receipt = Receipt {
        offset: 7,
        ..Receipt::default()
    };
    let mut segment = Segment {
        format: 1,
        ..Segment::default()
    };
    JournalEntry::Change(Change {
        order: 0,
        step: opening,
    })
    .write(&mut segment.entries);
    JournalEntry::Receipt(receipt).write(&mut segment.entries);
    let checkpoint = Checkpoint {
        format: 1,
        position: 8,
        next_segment: 1,
        next_order: 1,
        ..Checkpoint::default()
    };
    partition.topic = vec![
        Key::Segment(0).record(Some(&segment)),
        Key::Checkpoint.record(Some(&checkpoint)),
    ];
    for _ in 0..3 {
        assert_eq!(partition.receipts(), [7]);
        partition.restore().unwrap();
        partition.commit(0);
    }
    assert_eq!(partition.stored().receipts.len(), 1);
}

#[test]
fn the_loss_of_any_segment_is_noticed() {
    let mut partition = Partition::new();
    (1..3).for_each(|day| partition.trade(day));
    let whole = partition.topic.clone();
    let is_segment = |at: &usize| whole[*at].key.as_deref() != Some(b"checkpoint");
    for lost in (0..whole.len()).filter(is_segment) {
        partition.topic = [&whole[..lost], &whole[lost + 1..]].concat();
        let error = partition.restore().unwrap_err();
        assert!(matches!(error, StateError::SegmentGone(..)), "{error}");
    }
}

#[test]
fn rules_come_back_with_their_positions_and_only_a_change_begins_a_period() {
    let mut partition = Partition::new();
    partition.trade(1);
    let change = |it: &mut Partition| it.journal.rules.change(10, &rule_set(Method::Ealp));
    assert_eq!(
        change(&mut partition),
        [r#"allocation.method: "best-fit" to "ealp""#]
    );
    partition.trade(2);
    partition.restore().unwrap();
    assert_eq!(change(&mut partition), [""; 0]);

    let rules = &partition.journal.rules;
    assert_eq!([9, 10].map(|offset| rules.at(offset).from), [0, 10]);
    let method_of = |id: &str| {
        let key = crate::input::order_key(id, "", "").unwrap();
        partition.book.standing_of(&key).unwrap().block.method
    };
    assert_eq!(
        ["1-9", "2-0"].map(method_of),
        [Method::BestFit, Method::Ealp]
    );
}
