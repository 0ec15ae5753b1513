//! Corrections and busts, and what they make of each fill.
//!
//! An amendment names a fill or a correction of it, so the names form a path that ends at the fill.
//! It waits until all of its path has come. docs/book.md has the rules under "Busts and corrections".

use std::collections::{BTreeMap, BTreeSet};

use crate::book::packing::{Arrival, Fills};
use crate::model::{Amount, Correction, Fill, Id, Quantity};

/// Counts an order's amendments from 1, in order of arrival.
pub type Ordinal = u32;

#[derive(Clone, Default)]
pub struct Amendments {
    all: Vec<Amendment>,
    /// By the id that each names.
    naming: BTreeMap<Id, Vec<Ordinal>>,
    /// By their own exec id.
    corrections: BTreeMap<Id, Ordinal>,
    waiting: BTreeSet<Ordinal>,
    /// By the exec id of the fill as it first came.
    outcomes: BTreeMap<Id, Outcome>,
    /// The corrections that came after their fill's last bust, by that fill.
    after_bust: BTreeMap<Id, Ordinal>,
    /// The exec id that each short form stands for, or `None` if several end in it. It is made
    /// when an amendment first names what may be one.
    short_forms: Option<BTreeMap<Id, Option<Id>>>,
    /// The fills of each execution that came in parts.
    parts: BTreeMap<Id, Vec<Id>>,
    /// What all of them add to the fills' quantity, modulo 2^128.
    pub change: u128,
    pub reach: Reach,
}

/// The most by which some of the amendments, in any order, can have moved the fills' totals.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub raised: u128,
    pub lowered: u128,
    pub notional_raised: Amount,
    pub notional_lowered: Amount,
}

#[derive(Clone)]
struct Amendment {
    arrival: Arrival,
    named: Id,
    /// `None` in a bust.
    correction: Option<Correction>,
    /// The fill that a correction has reached, and its place on the path.
    link: Option<(Id, Rank)>,
    /// A node of a Fenwick tree of the changes in quantity, by [`Rank::since`].
    changes: u128,
}

/// A fill's amendments take effect in this order, in which each follows the one that it names.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// The last to arrive of its path.
    since: Ordinal,
    depth: u32,
    own: Ordinal,
    /// The highest on its path.
    version: Quantity,
}

/// What amendments have made of a fill.
#[derive(Clone, Copy, Default)]
struct Outcome {
    is_busted: bool,
    /// The correction that stands, or 0.
    standing: Ordinal,
    highest_version: Quantity,
    /// The last of the highest version that has charges. Without one, the fill keeps its own.
    charges: Option<(Quantity, Ordinal)>,
}

const SHORT_FORM: usize = 9;

/// The last nine characters of a longer exec id, by which CME's busts and corrections name it.
pub fn short_form(exec_id: &str) -> Option<&str> {
    exec_id.get(exec_id.len().checked_sub(SHORT_FORM).filter(|it| *it > 0)?..)
}

impl Amendments {
    pub fn of(fills: &Fills) -> Self {
        let mut none = Self::default();
        fills.iter().for_each(|fill| none.note_part(&fill));
        none
    }

    /// Takes in a bust of `named`, or a correction of it. It must be the latest so far.
    pub fn add(&mut self, fills: &Fills, at: Arrival, named: &Id, correction: Option<&Correction>) {
        let before = self.all.len() as Ordinal;
        let ordinal = before + 1;
        self.all.push(Amendment {
            arrival: at,
            named: named.clone(),
            correction: correction.cloned(),
            link: None,
            changes: (self.change_through(before))
                .wrapping_sub(self.change_through(ordinal & before)),
        });
        self.naming.entry(named.clone()).or_default().push(ordinal);
        self.waiting.insert(ordinal);
        if let Some(Correction { fill, .. }) = correction {
            self.corrections.insert(fill.exec_id.clone(), ordinal);
            if self.note_id(&fill.exec_id) {
                return self.relink(fills);
            }
        }
        if named.len() == SHORT_FORM && self.short_forms.is_none() && !self.holds(fills, named) {
            self.short_forms = Some(BTreeMap::new());
            let ids = fills.iter().map(|it| it.exec_id);
            let ids: Vec<_> = ids.chain(self.corrections.keys().cloned()).collect();
            ids.iter().for_each(|id| _ = self.note_id(id));
        }
        let parts = self.parts.get(named).filter(|_| correction.is_none());
        let parts = (parts.into_iter().flatten()).map(|it| (it.clone(), Rank::default()));
        for (fill, rank) in parts.chain(self.link(fills, named)).collect::<Vec<_>>() {
            let fill = fills.get(&fill).expect("a link leads to a held fill");
            self.follow(fills, &fill, vec![(ordinal, rank)]);
        }
    }

    /// Lets the amendments that have waited for a new fill take effect.
    pub fn add_fill(&mut self, fills: &Fills, fill: &Fill) {
        self.note_part(fill);
        match self.note_id(&fill.exec_id) {
            true => self.relink(fills),
            false => self.follow_from(fills, fill),
        }
    }

    fn note_part(&mut self, fill: &Fill) {
        if let Some(whole) = fill.part_of() {
            let parts = self.parts.entry(whole.into()).or_default();
            parts.push(fill.exec_id.clone());
        }
    }

    /// Returns whether a new exec id takes its meaning from a short form that is in use.
    fn note_id(&mut self, exec_id: &Id) -> bool {
        let Some(forms) = &mut self.short_forms else {
            return false;
        };
        let short = short_form(exec_id).unwrap_or(exec_id);
        let had_a_meaning = forms.get(short).is_some_and(Option::is_some);
        if short != exec_id {
            let meaning = forms.entry(short.into()).and_modify(|it| *it = None);
            meaning.or_insert_with(|| Some(exec_id.clone()));
        }
        had_a_meaning && self.naming.contains_key(short)
    }

    fn relink(&mut self, fills: &Fills) {
        (self.all.iter_mut()).for_each(|it| (it.link, it.changes) = (None, 0));
        (self.outcomes, self.after_bust, self.change, self.reach) = Default::default();
        self.waiting = (1..=self.all.len() as Ordinal).collect();
        fills.iter().for_each(|it| self.follow_from(fills, &it));
    }

    fn holds(&self, fills: &Fills, exec_id: &str) -> bool {
        self.corrections.contains_key(exec_id) || fills.get(exec_id).is_some()
    }

    /// The exec id that an amendment means by `named`.
    fn meaning<'a>(&'a self, fills: &Fills, named: &'a str) -> Option<&'a str> {
        match self.holds(fills, named) {
            true => Some(named),
            false => self.short_forms.as_ref()?.get(named)?.as_deref(),
        }
    }

    fn link(&self, fills: &Fills, named: &str) -> Option<(Id, Rank)> {
        let exec_id = self.meaning(fills, named)?;
        match self.corrections.get(exec_id) {
            Some(ordinal) => self.numbered(*ordinal).link.clone(),
            None => Some((exec_id.into(), Rank::default())),
        }
    }

    fn waiting_for(&self, fills: &Fills, exec_id: &str) -> Vec<Ordinal> {
        let means_it = |short: &&str| {
            self.naming.contains_key(*short) && self.meaning(fills, short) == Some(exec_id)
        };
        let names = short_form(exec_id)
            .filter(means_it)
            .into_iter()
            .chain([exec_id]);
        let naming = names.filter_map(|it| self.naming.get(it)).flatten();
        naming
            .copied()
            .filter(|it| self.waiting.contains(it))
            .collect()
    }

    fn follow_from(&mut self, fills: &Fills, fill: &Fill) {
        let mut due = self.waiting_for(fills, &fill.exec_id);
        due.extend(fill.part_of().and_then(|whole| self.bust_of(whole)));
        let due = due.into_iter().map(|it| (it, Rank::default()));
        self.follow(fills, fill, due.collect());
    }

    /// Applies those that are `due`, each with the rank of what it names, then those that name them.
    fn follow(&mut self, fills: &Fills, fill: &Fill, mut due: Vec<(Ordinal, Rank)>) {
        let mut linked = Vec::new();
        while let Some((own, named)) = due.pop() {
            let correction = self.numbered(own).correction.as_ref();
            let rank = Rank {
                since: named.since.max(own),
                depth: named.depth + 1,
                own,
                version: correction
                    .map_or(Quantity::ZERO, |it| it.version_number.max(named.version)),
            };
            let next = correction.map(|it| self.waiting_for(fills, &it.fill.exec_id));
            due.extend(next.into_iter().flatten().map(|it| (it, rank)));
            self.all[own as usize - 1].link = Some((fill.exec_id.clone(), rank));
            self.waiting.remove(&own);
            linked.push((rank, named.own));
        }
        linked.sort_unstable();
        for (rank, named) in linked {
            self.apply(fill, rank, named);
        }
    }

    fn apply(&mut self, fill: &Fill, rank: Rank, named: Ordinal) {
        let mut it = self
            .outcomes
            .get(&fill.exec_id)
            .copied()
            .unwrap_or_default();
        let before = self.quantity(fill, it);
        let correction = self.all[rank.own as usize - 1].correction.as_ref();
        self.reach.add(fill, correction.map(|it| &it.fill));
        match correction {
            None => (it.is_busted, _) = (true, self.after_bust.remove(&fill.exec_id)),
            Some(correction) => {
                let stands = correction.version_number.is_zero()
                    || rank.version >= it.highest_version
                    || named == it.standing;
                it.highest_version = it.highest_version.max(rank.version);
                let version = if stands {
                    it.highest_version
                } else {
                    rank.version
                };
                let has_charges = !correction.fill.charges.is_empty();
                if has_charges && it.charges.is_none_or(|(highest, _)| version >= highest) {
                    it.charges = Some((version, rank.own));
                }
                it.standing = if stands { rank.own } else { it.standing };
                if stands && it.is_busted {
                    self.after_bust.insert(fill.exec_id.clone(), rank.own);
                }
            }
        }
        self.outcomes.insert(fill.exec_id.clone(), it);

        let change = self.quantity(fill, it).wrapping_sub(before);
        self.change = self.change.wrapping_add(change);
        let mut at = rank.since as usize;
        while let Some(node) = self.all.get_mut(at - 1) {
            node.changes = node.changes.wrapping_add(change);
            at += at & at.wrapping_neg();
        }
    }

    fn quantity(&self, original: &Fill, outcome: Outcome) -> u128 {
        let standing = self.replacement(outcome.standing).unwrap_or(original);
        standing.quantity.atoms() * u128::from(!outcome.is_busted)
    }

    fn change_through(&self, mut ordinal: Ordinal) -> u128 {
        let mut sum = 0u128;
        while ordinal > 0 {
            sum = sum.wrapping_add(self.numbered(ordinal).changes);
            ordinal &= ordinal - 1;
        }
        sum
    }

    /// What those that had come by then add to the fills' quantity, modulo 2^128.
    pub fn change_by(&self, arrival: Arrival) -> u128 {
        self.change_through(self.all.partition_point(|it| it.arrival <= arrival) as Ordinal)
    }

    fn numbered(&self, ordinal: Ordinal) -> &Amendment {
        &self.all[ordinal as usize - 1]
    }

    /// What the amendment with this ordinal puts in its fill's place, if it is a correction.
    pub fn replacement(&self, ordinal: Ordinal) -> Option<&Fill> {
        let amendment = self.all.get((ordinal as usize).checked_sub(1)?)?;
        Some(&amendment.correction.as_ref()?.fill)
    }

    pub fn replacements(&self) -> impl Iterator<Item = &Fill> {
        self.corrections
            .values()
            .filter_map(|it| self.replacement(*it))
    }

    pub fn correction(&self, exec_id: &str) -> Option<(Ordinal, &Correction)> {
        let ordinal = *self.corrections.get(exec_id)?;
        Some((ordinal, self.numbered(ordinal).correction.as_ref()?))
    }

    pub fn bust_of(&self, named: &str) -> Option<Ordinal> {
        let mut naming = self.naming.get(named)?.iter().copied();
        naming.rfind(|it| self.numbered(*it).correction.is_none())
    }

    /// Whether any of them has just this in its `ref_exec_id`.
    pub fn names(&self, named: &str) -> bool {
        self.naming.contains_key(named)
    }

    /// The exec id of the fill that an amendment of `named` would reach.
    pub fn fill_of(&self, fills: &Fills, named: &str) -> Option<Id> {
        Some(self.link(fills, named)?.0)
    }

    /// What is live of the `original` fill.
    pub fn live(&self, original: Fill) -> Option<Fill> {
        let Some(outcome) = self.outcomes.get(&original.exec_id) else {
            return Some(original);
        };
        let standing = self
            .replacement(outcome.standing)
            .filter(|_| !outcome.is_busted)?;
        let charged = outcome.charges.and_then(|(_, it)| self.replacement(it));
        Some(Fill {
            charges: charged.map_or(original.charges, |it| it.charges.clone()),
            ..standing.clone()
        })
    }

    /// Those whose path has not reached a fill: what each names, and the correction if it is one.
    pub fn waiting(&self) -> impl Iterator<Item = (Arrival, &Id, Option<&Correction>)> {
        let waiting = self.waiting.iter().map(|it| self.numbered(*it));
        waiting.map(|it| (it.arrival, &it.named, it.correction.as_ref()))
    }

    /// A busted fill, and a correction of it that came afterwards.
    pub fn corrected_after_bust(&self) -> Option<(&Id, &Id)> {
        let (fill, ordinal) = self.after_bust.first_key_value()?;
        Some((fill, &self.replacement(*ordinal)?.exec_id))
    }
}

impl Reach {
    fn add(&mut self, original: &Fill, replacement: Option<&Fill>) {
        let (old, new) = (original.quantity, replacement.map(|it| it.quantity));
        let (old, new) = (old.atoms(), new.unwrap_or_default().atoms());
        self.raised = self.raised.saturating_add(new.saturating_sub(old));
        self.lowered = self.lowered.saturating_add(old.saturating_sub(new));
        let [old, new] = [Some(original), replacement]
            .map(|it| it.map_or(Amount::ZERO, |it| it.price * it.quantity));
        self.notional_raised += old.max(new) - old;
        self.notional_lowered += old - old.min(new);
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            raised: self.raised.saturating_add(other.raised),
            lowered: self.lowered.saturating_add(other.lowered),
            notional_raised: self.notional_raised + other.notional_raised,
            notional_lowered: self.notional_lowered + other.notional_lowered,
        }
    }
}
