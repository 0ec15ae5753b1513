//! Which of an order's instructions stands: the latest that nothing has put out of date.
//!
//! Its own beat those that were given before the trade.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::fragments::Fragments;
use crate::book::packing::{Arrival, EventLog, Place};
use crate::model::{Id, Instruction, Quantity};

/// An instruction with more accounts than this is too slow to unpack at every event.
const FEW_ACCOUNTS: usize = 32;

#[derive(Clone, Default)]
pub struct Instructions {
    /// Its own, and those given before the trade. The last of each is not out of date.
    candidates: [Vec<Candidate>; 2],
    /// Whether it has ever been given accounts of its own, so that no scheme applies.
    pub has_own: bool,
    /// Only instructions with ids, versions or other orders need these.
    rare: Option<Box<Rare>>,
}

#[derive(Clone, Default)]
struct Rare {
    /// When each id was first given to an instruction.
    given: BTreeMap<Id, Arrival>,
    /// When each was last named by a replacement, and by a withdrawal.
    replaced: BTreeMap<Id, Arrival>,
    withdrawn: BTreeMap<Id, Arrival>,
    /// The ids that withdrawals have named since the last instruction, and that were not known.
    unmatched: Vec<Id>,
    highest_version: [Quantity; 2],
    /// By their id and the one that they replace.
    fragments: BTreeMap<(Id, Id), (Mark, Fragments)>,
    /// Each order that an instruction has ever listed, and the last that did.
    listed: BTreeMap<Id, Arc<Mark>>,
}

/// What decides whether an instruction stands.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Mark {
    /// Of its last fragment. 0 if it was out of date when it came.
    pub arrival: Arrival,
    /// Of its first.
    pub began: Arrival,
    pub id: Id,
    replaces: Id,
    /// No other had its id before.
    is_first: bool,
}

#[derive(Clone)]
pub struct Candidate {
    pub mark: Mark,
    pub form: Form,
    pub states_totals: bool,
    place: Option<Place>,
    unpacked: Option<Arc<Instruction>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Whole,
    /// Its fragments state different rates of charges.
    MixedRates,
    /// Some of its fragments are missing.
    Partial,
    /// It stands for a withdrawal that names no id.
    Withdrawal,
}

impl Mark {
    /// A replacement or withdrawal undoes those with its id that came before, or else the first.
    fn is_undone_by(&self, named: &BTreeMap<Id, Arrival>) -> bool {
        let last = if self.id == self.replaces {
            self.arrival
        } else {
            self.began
        };
        (named.get(&self.id)).is_some_and(|at| self.is_first || *at > last)
    }
}

impl Instructions {
    /// Takes in the latest instruction, which the log has at `place`.
    pub fn add(
        &mut self,
        instruction: &Arc<Instruction>,
        arrival: Arrival,
        log: &EventLog,
        place: Place,
    ) {
        let list = usize::from(instruction.pre_trade);
        self.has_own |= !instruction.pre_trade;
        let (mark, is_current) = self.mark(instruction, arrival);
        let mut candidate = Candidate {
            mark,
            form: Form::Whole,
            states_totals: !instruction.block_quantity.is_zero(),
            place: Some(place),
            unpacked: Some(instruction.clone()),
        };
        if instruction.fragment {
            self.assemble(&mut candidate, instruction);
        }
        // Its withdrawal has come first, and so has a newer instruction.
        let withdrawn = self.withdrawal_of(&candidate.mark);
        let last = self.candidates[list].last().map(|it| it.mark.began);
        let is_overtaken =
            withdrawn.is_some_and(|at| last > Some(at) && last != Some(candidate.mark.began));
        let is_current = is_current && !is_overtaken && !self.replaces(&candidate.mark);
        self.note_listed(&candidate.mark, candidate.unpacked.as_deref(), is_current);
        if is_current {
            let size = instruction.accounts.len() + instruction.other_orders.len();
            let is_small = size + instruction.executions.len() <= FEW_ACCOUNTS;
            candidate
                .unpacked
                .take_if(|_| is_small && candidate.place.is_some());
            self.candidates[list].pop_if(|it| it.mark.began == candidate.mark.began);
            self.push(list, candidate);
        }
        for list in 0..2 {
            let count = self.candidates[list].len();
            while (self.candidates[list].last()).is_some_and(|it| self.replaces(&it.mark)) {
                self.candidates[list].pop();
            }
            // An earlier one stands again, and so do its listings.
            let uncovered = self.candidates[list]
                .last()
                .filter(|_| self.candidates[list].len() < count);
            if let Some(it) = uncovered.cloned() {
                self.note_listed(&it.mark, it.instruction(log).as_deref(), true);
            }
        }
    }

    fn push(&mut self, list: usize, candidate: Candidate) {
        self.rare.iter_mut().for_each(|it| it.unmatched.clear());
        let candidates = &mut self.candidates[list];
        candidates.reserve_exact(usize::from(candidates.is_empty()));
        candidates.push(candidate);
    }

    /// Notes an instruction's ids and version. Returns its mark, and whether no version is higher.
    fn mark(&mut self, it: &Instruction, arrival: Arrival) -> (Mark, bool) {
        let mut mark = Mark {
            arrival,
            began: arrival,
            id: it.instruction_id.clone(),
            replaces: it.replaces.clone(),
            is_first: false,
        };
        if mark.id.is_empty() && mark.replaces.is_empty() && it.version_number.is_zero() {
            return (mark, true);
        }
        let rare = self.rare.get_or_insert_default();
        if !mark.id.is_empty() && mark.id != mark.replaces {
            mark.is_first = *rare.given.entry(mark.id.clone()).or_insert(arrival) == arrival;
        }
        let highest = &mut rare.highest_version[usize::from(it.pre_trade)];
        *highest = it.version_number.max(*highest);
        let is_current = it.version_number.is_zero() || it.version_number == *highest;
        if is_current && !mark.replaces.is_empty() {
            rare.replaced.insert(mark.replaces.clone(), arrival);
        }
        (mark, is_current)
    }

    /// Makes the candidate of a fragment that of all the fragments so far.
    fn assemble(&mut self, candidate: &mut Candidate, fragment: &Instruction) {
        let (all, mark) = (
            &mut self.rare.get_or_insert_default().fragments,
            &mut candidate.mark,
        );
        let name = (mark.id.clone(), mark.replaces.clone());
        let (first, mut fragments) =
            (all.remove(&name)).unwrap_or_else(|| (mark.clone(), Fragments::of(fragment)));
        (mark.began, mark.is_first) = (first.began, first.is_first);
        fragments.add(fragment);
        (candidate.place, candidate.unpacked) = (None, None);
        if fragments.are_all() {
            candidate.form = if fragments.has_mixed_rates {
                Form::MixedRates
            } else {
                Form::Whole
            };
            candidate.unpacked = Some(Arc::new(fragments.into_instruction()));
        } else {
            candidate.form = Form::Partial;
            all.insert(name, (first, fragments));
        }
    }

    fn note_listed(&mut self, mark: &Mark, whole: Option<&Instruction>, is_current: bool) {
        let Some(whole) = whole.filter(|it| !it.other_orders.is_empty()) else {
            return;
        };
        let mut mark = mark.clone();
        mark.arrival *= Arrival::from(is_current);
        let (mark, listed) = (
            Arc::new(mark),
            &mut self.rare.get_or_insert_default().listed,
        );
        for name in &whole.other_orders {
            if is_current || !listed.contains_key(name) {
                listed.insert(name.clone(), mark.clone());
            }
        }
    }

    /// Takes in the latest withdrawal. With no id, it is of whatever stands.
    pub fn withdraw(&mut self, id: &Id, arrival: Arrival) {
        if id.is_empty() {
            let mark = Mark {
                arrival,
                began: arrival,
                ..Mark::default()
            };
            self.has_own = true;
            return self.push(
                0,
                Candidate {
                    mark,
                    form: Form::Withdrawal,
                    states_totals: false,
                    place: None,
                    unpacked: None,
                },
            );
        }
        let is_known = self.has_seen(id);
        let rare = self.rare.get_or_insert_default();
        rare.withdrawn.insert(id.clone(), arrival);
        rare.fragments.retain(|name, _| name.0 != *id);
        rare.unmatched.extend((!is_known).then(|| id.clone()));
    }

    /// The latest of its own.
    pub fn own(&self) -> Option<&Candidate> {
        self.candidates[0].last()
    }

    /// The one that stands, unless it [has been withdrawn](Self::withdrawal_of).
    pub fn latest(&self) -> Option<&Candidate> {
        self.own().or(self.candidates[1].last())
    }

    fn replaces(&self, mark: &Mark) -> bool {
        (self.rare.as_ref()).is_some_and(|it| mark.is_undone_by(&it.replaced))
    }

    /// Whether one of these replaces another order's instruction. Each may have its own with that id.
    pub fn replaces_foreign(&self, mark: &Mark) -> bool {
        self.replaces(mark) && !self.has_given(&mark.id)
    }

    /// The same for a withdrawal.
    pub fn withdraws_foreign(&self, mark: &Mark) -> bool {
        self.withdrawal_of(mark).is_some()
            && !self.has_given(&mark.id)
            && !self.has_given(&mark.replaces)
    }

    fn has_given(&self, id: &Id) -> bool {
        self.rare
            .as_ref()
            .is_some_and(|it| it.given.contains_key(id))
    }

    /// When an instruction was withdrawn, by its id or by the one that it replaces.
    pub fn withdrawal_of(&self, mark: &Mark) -> Option<Arrival> {
        let withdrawn = &self.rare.as_ref()?.withdrawn;
        let by_id = withdrawn
            .get(&mark.id)
            .filter(|_| mark.is_undone_by(withdrawn));
        by_id
            .or(withdrawn.get(&mark.replaces).filter(|at| **at > mark.began))
            .copied()
    }

    /// Whether the instruction with this id has come, or one that replaces it.
    pub fn has_seen(&self, id: &Id) -> bool {
        self.has_given(id)
            || self
                .rare
                .as_ref()
                .is_some_and(|it| it.replaced.contains_key(id))
    }

    /// The ids that withdrawals have named since the last instruction, and that none here has.
    pub fn unmatched_withdrawals(&self) -> impl Iterator<Item = &Id> {
        let named = self.rare.iter().flat_map(|it| &it.unmatched);
        named.filter(|id| !self.has_seen(id))
    }

    /// Each name that its instructions have ever listed, with the last that did.
    pub fn listed(&self) -> impl Iterator<Item = (&Id, &Mark)> {
        self.rare
            .iter()
            .flat_map(|it| &it.listed)
            .map(|it| (it.0, &**it.1))
    }

    /// The last instruction that listed this name.
    pub fn listing(&self, name: &Id) -> Option<&Mark> {
        self.rare.as_ref()?.listed.get(name).map(Arc::as_ref)
    }

    /// Gives back the memory of what the log has too. Fills go on coming after an order is booked
    /// by its instruction's executions, so such a one stays.
    pub fn compact(&mut self) {
        for it in self
            .candidates
            .iter_mut()
            .flatten()
            .filter(|it| it.place.is_some())
        {
            it.unpacked
                .take_if(|it| it.executions.len() <= FEW_ACCOUNTS);
        }
    }
}

impl Candidate {
    /// `None` unless it is whole.
    pub fn instruction(&self, log: &EventLog) -> Option<Arc<Instruction>> {
        (self.unpacked.clone()).or_else(|| log.instruction_at(self.place?))
    }
}
