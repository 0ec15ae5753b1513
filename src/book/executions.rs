//! What an order has traded: its fills as amended, and their running totals.

use std::collections::BTreeMap;

use super::amendments::{Amendments, Arrival, Link, Outcome, Resolved, SHORT_FORM, short_form};
use super::fills::{Fills, PackedRun};
use crate::model::{Correction, Fill, Id, Quantity, Reason, Rejection};

/// Even for a fill, odd for a correction.
pub type ExecutionNumber = u32;

/// The numbers of fills, in their order of arrival.
pub fn fill_numbers() -> impl Iterator<Item = ExecutionNumber> {
    (0..).step_by(2)
}

/// Every step costs about the same however many fills are held, except listing them.
#[derive(Clone, Default)]
pub struct Executions {
    pub fills: Fills,
    /// Most orders never have any.
    amendments: Option<Box<Amendments>>,
    /// The sum of the live fills.
    pub live: Quantity,
    /// The sum of the fills held now, had no amendment come after the completion.
    pub as_completed: Quantity,
    /// The sum of every fill and correction. While it is within the limit, so is any other sum.
    pub gross: Quantity,
    /// Rises whenever the live fills may have changed.
    pub version: u32,
    /// The last amendment that came before the completion.
    before_completion: Arrival,
    /// The sum of the fills as they first came.
    pub original: Quantity,
    /// What that sum must be at least, by the fills' cumulative quantities.
    pub claimed: Quantity,
    /// Most orders never have any.
    other_names: Option<Box<OtherNames>>,
}

/// What an amendment may name in the place of an exec id.
#[derive(Clone, Default)]
struct OtherNames {
    /// The exec id that each short form stands for, or `None` if several end in it. It is made
    /// when an amendment first names what may be one.
    short_forms: Option<BTreeMap<Id, Option<Id>>>,
    /// The fills of each execution that came in parts.
    parts: BTreeMap<Id, Vec<Id>>,
}

impl Executions {
    /// Whether a fill, or a correction of `ref_exec_id`, is new rather than a repeat.
    pub fn is_new(&self, fill: &Fill, ref_exec_id: Option<&Id>) -> Result<bool, Rejection> {
        let correction = self
            .amendments
            .as_ref()
            .and_then(|all| all.correction(&fill.exec_id));
        let (first, first_ref) = match (correction, self.fills.get(&fill.exec_id)) {
            (Some(first), _) => (first.fill.clone(), Some(&first.ref_exec_id)),
            (None, Some(first)) => (first, None),
            (None, None) => return Ok(true),
        };
        if (first.price, first.quantity, first_ref) == (fill.price, fill.quantity, ref_exec_id) {
            if fill.charges.is_empty() || fill.charges == first.charges {
                return Ok(false);
            }
            return Err(Reason::ConflictingDuplicate.because(format!(
                "exec_id {:?} is known with other charges; the first stands, so send a correction with a new exec_id to change them",
                fill.exec_id
            )));
        }
        let describe = |fill: &Fill, ref_exec_id: Option<&Id>| match ref_exec_id {
            Some(id) => format!(
                "a correction of {id:?} to {} at {}",
                fill.quantity, fill.price
            ),
            None => format!("a fill of {} at {}", fill.quantity, fill.price),
        };
        Err(Reason::ConflictingDuplicate.because(format!(
            "exec_id {:?} is {}, and this is {}; the first stands, so send a correction with a new exec_id to change it",
            fill.exec_id,
            describe(&first, first_ref),
            describe(fill, ref_exec_id)
        )))
    }

    pub fn has_bust(&self, ref_exec_id: &str) -> bool {
        self.amendments
            .as_ref()
            .is_some_and(|all| all.has_bust(ref_exec_id))
    }

    pub fn fill(&mut self, fill: &Fill) {
        self.fills.push(fill);
        self.count_in(fill);
    }

    /// The same, unless a fill or a correction has its exec id.
    pub fn fill_if_new(&mut self, fill: &Fill) -> bool {
        let corrects = |all: &Amendments| all.correction(&fill.exec_id).is_some();
        let is_new = !self.amendments.as_deref().is_some_and(corrects) && self.fills.insert(fill);
        if is_new {
            self.count_in(fill);
        }
        is_new
    }

    fn count_in(&mut self, fill: &Fill) {
        self.gross += fill.quantity;
        self.live += fill.quantity;
        self.original += fill.quantity;
        if !fill.cumulative_quantity.is_zero() {
            // The platform's figure counts the amendments so far.
            let claimed = (fill.cumulative_quantity + self.original)
                .atoms()
                .saturating_sub(self.live.atoms());
            self.claimed = self
                .claimed
                .max(Quantity::from_atoms(claimed).min(Quantity::MAX));
        }
        self.version += 1;
        let short = self.note_short_form(&fill.exec_id);
        let whole = fill.part_of();
        if let Some(whole) = whole {
            (self.other_names.get_or_insert_default().parts)
                .entry(whole.into())
                .or_default()
                .push(fill.exec_id.clone());
        }
        let Some(amendments) = &mut self.amendments else {
            self.as_completed += fill.quantity;
            return;
        };
        let link = Link::to(&fill.exec_id);
        let mut resolved = amendments.resolve(&fill.exec_id, &link);
        resolved.extend(
            short
                .iter()
                .flat_map(|short| amendments.resolve(short, &link)),
        );
        resolved.extend(whole.and_then(|whole| amendments.resolve_bust(whole)));
        let mut as_completed = Outcome::default();
        for amendment in resolved
            .iter()
            .filter(|amendment| amendment.chain_arrival <= self.before_completion)
        {
            as_completed.apply(amendment);
        }
        self.as_completed += as_completed.live_quantity(fill);
        self.amend(fill, &resolved);
    }

    /// Takes fills from a snapshot until it has `count`, as [`Self::fill`] would.
    pub fn fill_from(&mut self, run: &mut PackedRun, count: usize) {
        // Where nothing but the sums depends on a fill, it need not be unpacked.
        if self.amendments.is_none() {
            let before = self.fills.len();
            let sum = self.fills.copy_from(run, count.saturating_sub(before));
            self.gross += sum;
            self.live += sum;
            self.original += sum;
            self.as_completed += sum;
            self.version += (self.fills.len() - before) as u32;
        }
        let due = count.saturating_sub(self.fills.len());
        run.take(due).for_each(|fill| self.fill(&fill));
    }

    pub fn correct(&mut self, correction: &Correction) {
        self.gross += correction.fill.quantity;
        self.amendments
            .get_or_insert_default()
            .hold_correction(correction);
        let short = self.note_short_form(&correction.fill.exec_id);
        self.follow(&correction.ref_exec_id);
        short.iter().for_each(|short| self.follow(short));
    }

    pub fn bust(&mut self, ref_exec_id: &Id) {
        self.amendments
            .get_or_insert_default()
            .hold_bust(ref_exec_id);
        self.follow(ref_exec_id);
        for part in self.parts_of(ref_exec_id).cloned().unwrap_or_default() {
            let bust = self
                .amendments
                .get_or_insert_default()
                .resolve_bust(ref_exec_id);
            let fill = self.fills.get(&part).expect("a part is a held fill");
            self.amend(&fill, bust.as_slice());
        }
    }

    /// Notes that a completion has come, which counts every amendment so far.
    pub fn complete(&mut self) {
        self.before_completion = self.amendments.as_ref().map_or(0, |all| all.last_arrival());
        self.as_completed = self.live;
    }

    /// The fills as they stand. A corrected one has its correction's exec id.
    pub fn live_fills(&self) -> Vec<Fill> {
        let Some(amendments) = &self.amendments else {
            return self.fills.iter().collect();
        };
        let standing = |fill: Fill| match amendments.outcome(&fill.exec_id) {
            Some(outcome) => outcome.live(fill),
            None => Some(fill),
        };
        self.fills.iter().filter_map(standing).collect()
    }

    /// Every fill and correction, live or not, with a number that it keeps whatever comes later.
    pub fn numbered(&self) -> impl Iterator<Item = (ExecutionNumber, Fill)> {
        let fills = fill_numbers().zip(self.fills.iter());
        let corrections = self.amendments.iter().flat_map(|all| all.replacements());
        fills.chain(corrections.map(|(arrival, fill)| (2 * arrival + 1, fill.clone())))
    }

    /// An id that a bust or correction names, and that has not led to a fill.
    pub fn missing_reference(&self) -> Option<&Id> {
        self.amendments.as_ref()?.awaited()
    }

    pub fn has_amendments(&self) -> bool {
        self.amendments.is_some()
    }

    /// Whether an amendment that names `exec_id` would find its fill here.
    pub fn holds(&self, exec_id: &Id) -> bool {
        let ends_in_it = |fill: Fill| short_form(&fill.exec_id) == Some(exec_id);
        self.link(exec_id).is_some()
            || self.parts_of(exec_id).is_some()
            || (exec_id.len() == SHORT_FORM
                && self.short_forms().is_none()
                && self.fills.iter().any(ends_in_it))
    }

    fn short_forms(&self) -> Option<&BTreeMap<Id, Option<Id>>> {
        self.other_names.as_ref()?.short_forms.as_ref()
    }

    fn parts_of(&self, execution: &Id) -> Option<&Vec<Id>> {
        self.other_names.as_ref()?.parts.get(execution)
    }

    fn link(&self, exec_id: &Id) -> Option<Link> {
        let in_full = |exec_id: &Id| match self.fills.get(exec_id) {
            Some(_) => Some(Link::to(exec_id)),
            None => self.amendments.as_ref()?.link(exec_id),
        };
        in_full(exec_id).or_else(|| in_full(self.short_forms()?.get(exec_id)?.as_ref()?))
    }

    /// Returns the short form of a new exec id, if those are kept and no other id has the same.
    #[inline]
    fn note_short_form(&mut self, exec_id: &Id) -> Option<Id> {
        let forms = self.other_names.as_mut()?.short_forms.as_mut()?;
        let short = Id::from(short_form(exec_id)?);
        let full = forms.entry(short.clone()).and_modify(|full| *full = None);
        let is_alone = full.or_insert_with(|| Some(exec_id.clone())).is_some();
        (is_alone && self.fills.get(&short).is_none()).then_some(short)
    }

    /// Lets the amendments of `exec_id` take effect, if their fill is here.
    fn follow(&mut self, exec_id: &Id) {
        if exec_id.len() == SHORT_FORM
            && self.short_forms().is_none()
            && self.link(exec_id).is_none()
        {
            let known: Vec<Id> = self.numbered().map(|(_, fill)| fill.exec_id).collect();
            self.other_names.get_or_insert_default().short_forms = Some(BTreeMap::new());
            known
                .iter()
                .for_each(|exec_id| drop(self.note_short_form(exec_id)));
        }
        if let Some(link) = self.link(exec_id) {
            let fill = self
                .fills
                .get(&link.fill)
                .expect("a link leads to a held fill");
            let resolved = self
                .amendments
                .get_or_insert_default()
                .resolve(exec_id, &link);
            self.amend(&fill, &resolved);
        }
    }

    fn amend(&mut self, fill: &Fill, resolved: &[Resolved]) {
        for amendment in resolved {
            let outcome = self
                .amendments
                .get_or_insert_default()
                .outcome_mut(&fill.exec_id);
            self.live -= outcome.live_quantity(fill);
            outcome.apply(amendment);
            self.live += outcome.live_quantity(fill);
            self.version += 1;
        }
    }
}
