//! The book against a plain [`reference`], on [`stories`] that are shuffled, repeated and cut.
//!
//! One book hears a story each week, so retention takes each while a later one is told. Its twin is
//! restored before every event, and must publish the same.

mod reference;
mod stories;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use fastrand::Rng;

use super::*;
use crate::model::{Allocation, Quantity, TradeDate};
use reference::{Block, Told};

const DAY: RecordTime = Span::from_days(1).milliseconds();

/// Any of a few events at all, over so few ids that they often meet.
pub fn random_event(random: &mut Rng) -> String {
    let (id, other, size) = (random.u8(..4), random.u8(..4), random.u8(1..4));
    match random.u8(..9) {
        0..4 => format!("fill X{id} {}@{id}", id % 2 + 1),
        4 => format!("fix C{id} X{other} {size}@7"),
        5 => format!("bust {}{id}", ["X", "C"][random.usize(..2)]),
        6 => format!("for A:{size} B:{id}"),
        _ => format!("done {}", random.u8(..7)),
    }
}

/// A book and its twin, and what a back office has made of their messages.
struct Trial {
    steady: Book,
    restored: Book,
    journal: Vec<Change>,
    standing: BTreeMap<OrderKey, Arc<Allocation>>,
    /// The fills of the orders that have left the book unfinished.
    given_back: BTreeSet<(OrderKey, Id)>,
    told: Vec<String>,
}

impl Trial {
    fn new() -> Self {
        Self {
            steady: book(),
            restored: Book::resume(Arc::default(), Watermark::default()),
            journal: Vec::new(),
            standing: BTreeMap::new(),
            given_back: BTreeSet::new(),
            told: Vec::new(),
        }
    }

    /// From its journal, or now and then from snapshots, which then take the journal's place.
    fn restore(&mut self, takes_snapshots: bool) {
        let old = &mut self.restored;
        self.journal.extend(old.take_changes());
        if takes_snapshots {
            self.journal
                .retain(|it| matches!(it.step, Step::SchemeAdopted(_)));
            let numbers = old.oldest_order()..old.watermark().next_order;
            self.journal
                .extend(numbers.rev().filter_map(|it| old.snapshot(it)));
        }
        *old = Book::resume(Arc::default(), old.watermark().clone());
        self.journal.iter().for_each(|it| old.redo(it));
    }

    fn tell(&mut self, text: &str, time: RecordTime, random: &mut Rng) -> Result<Applied, Reason> {
        self.told.push(text.into());
        self.restore(random.u8(..4) == 0);
        let [steady, restored] = [&mut self.steady, &mut self.restored].map(|book| {
            let applied = book.apply(&event(text), time).map_err(|it| it.reason);
            (
                applied,
                book.take_outputs().collect::<Vec<_>>(),
                book.size(),
            )
        });
        assert_eq!(steady, restored, "{self}");
        steady.1.into_iter().for_each(|it| self.hear(it));
        assert_eq!(self.steady.audit().next(), None, "{self}");
        steady.0
    }

    fn hear(&mut self, output: Output) {
        let allocation = match output {
            Output::Allocation(it) => it,
            Output::Exception(it) => {
                assert_ne!(it.reason, Reason::Unbalanced, "{}: {self}", it.detail);
                let fills = it
                    .events
                    .iter()
                    .filter_map(|it| Some((it.key, it.event.execution()?.0.exec_id.clone())));
                return self.given_back.extend(fills);
            }
        };
        let last = self
            .standing
            .insert(allocation.key.clone(), allocation.clone());
        assert_eq!(
            allocation.revision,
            last.map_or(0, |it| it.revision) + 1,
            "{self}"
        );
        let of_its_date = self
            .standing
            .values()
            .filter(|it| it.key.trade_date == allocation.key.trade_date);
        let mut seen = BTreeSet::new();
        assert!(
            of_its_date
                .flat_map(|it| legs(it))
                .all(|it| seen.insert(it.0)),
            "booked twice: {self}"
        );
    }

    /// Returns whether it is finished.
    fn compare(&self, block: &Block) -> bool {
        let is_finished = self
            .steady
            .waiting()
            .all(|it| !block.keys.contains(&it.key));
        let Some(accounts) = &block.accounts else {
            assert!(
                !is_finished || block.fills.is_empty(),
                "silent: {block:?} after {self}"
            );
            return false;
        };
        assert!(is_finished, "false alarm: {block:?} after {self}");
        let standing = block.keys.iter().filter_map(|it| self.standing.get(it));
        match standing
            .filter(|it| !it.block.accounts.is_empty())
            .collect::<Vec<_>>()[..]
        {
            [] => assert!(block.fills.is_empty(), "not booked: {block:?} after {self}"),
            [only] => {
                assert_eq!(legs(only), block.fills, "{self}");
                let booked = only.block.accounts.iter().map(|it| &it.account);
                assert!(
                    booked.eq(accounts),
                    "other accounts: {block:?} after {self}"
                );
            }
            _ => panic!("booked in pieces: {block:?} after {self}"),
        }
        true
    }
}

impl std::fmt::Display for Trial {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.told.join("; "))
    }
}

fn legs(allocation: &Allocation) -> BTreeSet<(Id, crate::model::Price, Quantity)> {
    let mut sums = BTreeMap::<_, Quantity>::new();
    for leg in allocation.block.accounts.iter().flat_map(|it| &it.legs) {
        *sums.entry((leg.exec_id.clone(), leg.price)).or_default() += leg.quantity;
    }
    sums.into_iter()
        .map(|((id, price), quantity)| (id, price, quantity))
        .collect()
}

#[test]
fn what_stands_follows_from_the_set_of_events_and_nothing_is_lost_in_silence() {
    let seeds = seeds();
    let (mut kinds, mut finished, mut given_back) = (HashSet::new(), 0, 0);
    for seed in 0..seeds {
        let (random, mut trial) = (&mut Rng::with_seed(seed), Trial::new());
        let mut last: Option<(String, Vec<(OrderKey, Id)>)> = None;
        for week in 0..8 {
            let monday: TradeDate = "1970-01-05"
                .parse::<TradeDate>()
                .unwrap()
                .plus(14 * week)
                .unwrap();
            let time = (4 + 14 * week) * DAY;
            let mut acts = stories::Story::new(random, monday).acts;
            acts.iter_mut().for_each(|it| random.shuffle(it));
            // Without one of these, arrival would decide what stands or what a withdrawal means.
            let lost = acts[0].pop_if(|it| {
                random.u8(..3) == 0 && !it.contains("+id=I2 ") && !it.contains("+id=I +v")
            });
            let is_cut = lost.is_some();
            trial.told.clear();
            let mut told = Vec::new();
            for (act, texts) in acts.iter().enumerate() {
                for text in texts {
                    let applied = trial.tell(text, time, random);
                    if is_cut && text.contains(" accept ") && applied == Err(Reason::Invalid) {
                        continue;
                    }
                    assert!(applied.is_ok(), "{trial}");
                    told.push(Told {
                        event: event(text),
                        is_late: act == 1,
                    });
                    if random.u8(..4) == 0 {
                        let (again, before) = (
                            random.choice(&trial.told).unwrap().clone(),
                            trial.standing.clone(),
                        );
                        assert!(trial.tell(&again, time, random).is_ok(), "{trial}");
                        assert_eq!(trial.standing, before, "{trial}");
                    }
                }
            }
            let story = trial.to_string();
            kinds.extend(
                told.iter()
                    .map(|it| std::mem::discriminant(&it.event.event)),
            );
            let blocks = reference::blocks(&told);
            let unfinished: Vec<_> = blocks.iter().filter(|it| !trial.compare(it)).collect();
            finished += blocks.len() - unfinished.len();

            // The week before has left by now, and has given back every fill that it had not booked.
            (0..18)
                .for_each(|_| _ = trial.tell(&format!("Q/{monday} names +alias=R"), time, random));
            if let Some((text, owed)) = last.take() {
                let late = format!("Q/{} fill X 1@1", monday.plus(-14).unwrap());
                assert_eq!(
                    trial.tell(&late, time, random),
                    Err(Reason::TooLate),
                    "{trial}"
                );
                assert!(
                    owed.iter().all(|it| trial.given_back.contains(it)),
                    "{owed:?} after {text}"
                );
                given_back += owed.len();
            }
            let is_owed = |it: &&Told| {
                unfinished
                    .iter()
                    .any(|block| block.keys.contains(&it.event.key) && !block.fills.is_empty())
            };
            let is_booked = |it: &&Told| {
                trial
                    .standing
                    .keys()
                    .any(|key| key.trade_date == it.event.key.trade_date)
            };
            let owed = told
                .iter()
                .filter(is_owed)
                .filter(|it| !is_booked(it) && it.event.key.trade_date == Some(monday));
            let owed = owed.filter_map(|it| {
                Some((
                    it.event.key.clone(),
                    it.event.event.execution()?.0.exec_id.clone(),
                ))
            });
            let owed = owed
                .filter(|it| trial.steady.revision(&it.0).is_some())
                .collect();
            last = Some((story, owed));
        }
    }
    assert_eq!(kinds.len(), 14, "every variant of Event");
    assert!(
        finished > 5 * seeds as usize && given_back > seeds as usize,
        "{finished}, {given_back}"
    );
}
