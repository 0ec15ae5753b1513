//! What an order has traded: its fills as amended, and their running totals.

use super::amendments::{Amendments, Reach, short_form};
use crate::book::packing::{Arrival, Fills, PackedRun};
use crate::model::{Correction, Fill, Id, Quantity, Reason, Rejection, limits};

/// Every step costs about the same however many fills are held, except listing them.
#[derive(Clone, Default)]
pub struct Executions {
    pub fills: Fills,
    /// Most orders never have any.
    pub amendments: Option<Box<Amendments>>,
    /// The sum of the fills as they first came.
    pub original: Quantity,
    /// The sum of every fill and correction. While it is within the limit, so is any other sum.
    pub gross: Quantity,
}

impl Executions {
    /// Whether a fill, or a correction of `ref_exec_id`, is new rather than a repeat.
    pub fn is_new(&self, fill: &Fill, ref_exec_id: Option<&Id>) -> Result<bool, Rejection> {
        let (first, first_ref) = match self.correction(&fill.exec_id) {
            Some(first) => (first.fill.clone(), Some(&first.ref_exec_id)),
            None => match self.fills.get(&fill.exec_id) {
                Some(first) => (first, None),
                None => return Ok(true),
            },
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

    /// The limit that so many more fills would pass, with so much more in fills and corrections.
    #[inline]
    pub fn limit_passed(&self, fills: usize, quantity: Option<Quantity>) -> Option<&'static str> {
        const { assert!(limits::FILLS == 1_000_000) };
        match quantity.and_then(|it| Quantity::total([self.gross, it])) {
            _ if self.fills.len() + fills > limits::FILLS => Some("1000000 fills"),
            None => Some("10^20 in all its fills and corrections"),
            Some(_) => None,
        }
    }

    pub fn correction(&self, exec_id: &str) -> Option<&Correction> {
        Some(self.amendments.as_ref()?.correction(exec_id)?.1)
    }

    /// Adds a fill unless a fill or a correction has its exec id, and returns whether it did.
    #[inline]
    pub fn fill(&mut self, fill: &Fill) -> bool {
        if self.correction(&fill.exec_id).is_some() || !self.fills.insert(fill) {
            return false;
        }
        self.gross += fill.quantity;
        self.original += fill.quantity;
        if let Some(amendments) = &mut self.amendments {
            amendments.add_fill(&self.fills, fill);
        }
        true
    }

    /// Takes fills from a snapshot until it has `count`, as [`Self::fill`] would.
    pub fn fill_from(&mut self, run: &mut PackedRun, count: usize) {
        // Where nothing but the sums depends on a fill, it need not be unpacked.
        if self.amendments.is_none() {
            let sum = (self.fills).copy_from(run, count.saturating_sub(self.fills.len()));
            self.gross += sum;
            self.original += sum;
        }
        let due = count.saturating_sub(self.fills.len());
        run.take(due).for_each(|fill| _ = self.fill(&fill));
    }

    /// Takes in a bust of `named`, or a correction of it.
    pub fn amend(&mut self, arrival: Arrival, named: &Id, correction: Option<&Correction>) {
        self.gross += correction.map(|it| it.fill.quantity).unwrap_or_default();
        (self.amendments)
            .get_or_insert_with(|| Box::new(Amendments::of(&self.fills)))
            .add(&self.fills, arrival, named, correction);
    }

    /// The sum of the live fills.
    #[inline]
    pub fn live(&self) -> Quantity {
        self.changed_by(self.amendments.as_ref().map_or(0, |it| it.change))
    }

    /// The same, had no amendment come after this arrival.
    pub fn live_at(&self, arrival: Arrival) -> Quantity {
        self.changed_by(
            self.amendments
                .as_ref()
                .map_or(0, |it| it.change_by(arrival)),
        )
    }

    fn changed_by(&self, change: u128) -> Quantity {
        Quantity::from_atoms(self.original.atoms().wrapping_add(change))
    }

    pub fn reach(&self) -> Reach {
        self.amendments
            .as_ref()
            .map(|it| it.reach)
            .unwrap_or_default()
    }

    /// What is live of a fill that it holds. A corrected one has its correction's exec id.
    pub fn live_fill(&self, original: Fill) -> Option<Fill> {
        match &self.amendments {
            Some(amendments) => amendments.live(original),
            None => Some(original),
        }
    }

    pub fn live_fills(&self) -> Vec<Fill> {
        let mut live = Vec::with_capacity(self.fills.len());
        live.extend(self.fills.iter().filter_map(|it| self.live_fill(it)));
        live
    }

    /// An id that a bust or correction names, and that has not led to a fill.
    pub fn missing_reference(&self) -> Option<&Id> {
        Some(self.amendments.as_ref()?.waiting().next()?.1)
    }

    /// The fill that has this exec id, or has had a correction with it.
    pub fn fill_of(&self, exec_id: &str) -> Option<Fill> {
        match &self.amendments {
            Some(all) => self.fills.get(&all.fill_of(&self.fills, exec_id)?),
            None => self.fills.get(exec_id),
        }
    }

    /// Whether an amendment that names `named` would find its fill here.
    pub fn holds(&self, named: &str) -> bool {
        let is_meant =
            |it: &Fill| short_form(&it.exec_id) == Some(named) || it.part_of() == Some(named);
        let mut corrections = self.amendments.iter().flat_map(|it| it.replacements());
        self.fill_of(named).is_some()
            || self.fills.iter().any(|it| is_meant(&it))
            || corrections.any(|it| is_meant(it) && self.fill_of(&it.exec_id).is_some())
    }
}
