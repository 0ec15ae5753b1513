//! The journal against a state topic that is a list in memory.

use serde_json::json;

use super::*;
use crate::book::{Book, Rules};
use crate::input::{Decoder, InputSettings};
use crate::model::Method;
use crate::output::Record;

const DAY: i64 = 86_400_000;

/// So small that a commit takes several segments.
const VALUE_BYTES: usize = 200;

fn rule_set(method: Method) -> RuleSet {
    let mut rules = Rules::default();
    rules.allocation.method = method;
    RuleSet::new(&InputSettings::default(), &rules, 1_000_000)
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

    /// Commits a day of ten orders.
    fn trade(&mut self, day: i64) {
        for order in 0..10 {
            let event = json!({"order_id": format!("{day}-{order}"), "completed": {
                "fills": [{"exec_id": "X", "price": 5, "quantity": 2}],
                "instruction": {"accounts": [{"account": "A", "weight": 1}]}}});
            let event =
                Decoder::new(&InputSettings::default()).decode(event.to_string().as_bytes());
            let position = &mut self.journal.checkpoint.position;
            self.journal
                .rules
                .bring_into_force(&mut self.book, *position);
            *position += 1;
            self.book.apply(event.unwrap().unwrap(), day * DAY).unwrap();
        }
        for change in self.book.take_changes() {
            self.journal.append(JournalEntry::Change(change));
        }
        self.topic
            .extend(self.journal.seal(&self.book, VALUE_BYTES));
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

    fn restore(&mut self) -> Result<(), StateError> {
        let stored = self.stored();
        let rules = stored.rules(&rule_set(Method::AveragePrice))?;
        let checkpoint = stored.checkpoint.clone().unwrap();
        (self.journal, self.book) = Journal::restore(stored, checkpoint, rules, || {})?;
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
        assert!(stored.segments.keys().copied().eq(journal));
        let bytes = stored.segments.values().map(|it| it.entries.len() as u64);
        assert_eq!(bytes.sum::<u64>(), restarted.journal.stored_bytes());
        sizes.push(steady.journal.stored_bytes());
    }
    assert!(sizes[38] < sizes[9] * 5 / 4, "{sizes:?}");
    assert!(steady.journal.checkpoint.receipts_from >= 290);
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
        partition
            .book
            .copy(&key)
            .unwrap()
            .story()
            .standing
            .unwrap()
            .block
            .method
    };
    assert_eq!(
        ["1-9", "2-0"].map(method_of),
        [Method::BestFit, Method::Ealp]
    );
}
