//! Corrections and busts, and the fill that each one amends.
//!
//! docs/book.md gives these rules under "Busts and corrections":
//!
//! 1. An amendment names a fill or a correction of it. Following the names gives a *chain* that
//!    ends at the fill. Until all of its chain has come, the amendment waits: [`Amendments::resolve`].
//! 2. Of several corrections of one fill the one with the highest version number stands, or else the
//!    latest. A correction beats the one that it names whichever came first: [`Precedence`].
//! 3. A bust is final: [`Outcome::apply`].
//! 4. A name of nine characters may be the end of a longer exec id: [`short_form`].
//! 5. A bust of an execution in parts takes them all: [`Amendments::resolve_bust`].

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Charge, Correction, Fill, Id, Quantity};

/// Counts an order's amendments from 1, in order of arrival.
pub type Arrival = u32;

#[derive(Clone, Default)]
pub struct Amendments {
    last_arrival: Arrival,
    highest_version: Quantity,
    /// By their own exec id.
    corrections: BTreeMap<Id, HeldCorrection>,
    /// By the id that the bust names.
    busts: BTreeMap<Id, Arrival>,
    /// Those of them whose chain has not reached a fill.
    waiting_busts: BTreeSet<Id>,
    /// The corrections whose chain has a gap, by the id that they name.
    waiting: BTreeMap<Id, Vec<Id>>,
    /// By the exec id of the fill as it first came.
    outcomes: BTreeMap<Id, Outcome>,
}

#[derive(Clone)]
struct HeldCorrection {
    correction: Correction,
    arrival: Arrival,
    /// Its own, or else the highest before it, so that one sent by hand beats those.
    version: Quantity,
    /// `None` while it waits.
    link: Option<Link>,
}

/// A place in a chain that has reached its fill.
#[derive(Clone)]
pub struct Link {
    pub fill: Id,
    precedence: Precedence,
}

/// Of a fill's corrections, the one with the highest stands. Fields are compared in this order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Precedence {
    /// The highest version in its chain.
    version: Quantity,
    /// The latest arrival in its chain. So no correction is earlier than the one that it names.
    chain_arrival: Arrival,
    /// How many corrections its chain has. So it beats the one that it names.
    depth: u32,
    arrival: Arrival,
}

/// An amendment whose chain has reached its fill.
pub struct Resolved {
    /// The latest arrival in its chain.
    pub chain_arrival: Arrival,
    amendment: Amendment,
}

enum Amendment {
    Bust,
    Correction(Precedence, Fill),
}

/// What amendments have made of a fill.
#[derive(Clone, Default)]
pub enum Outcome {
    #[default]
    Unchanged,
    Corrected(Corrected),
    Busted,
}

#[derive(Clone)]
pub struct Corrected {
    precedence: Precedence,
    fill: Fill,
    /// Those of the latest correction that has any. Without one, the fill keeps its own.
    charges: Option<(Precedence, Vec<Charge>)>,
}

/// The last nine characters of a longer exec id, by which CME's busts and corrections name it.
pub fn short_form(exec_id: &str) -> Option<&str> {
    exec_id.get(
        exec_id
            .len()
            .checked_sub(SHORT_FORM)
            .filter(|start| *start > 0)?..,
    )
}

pub const SHORT_FORM: usize = 9;

impl Link {
    /// The fill itself, at which a chain ends.
    pub fn to(fill: &Id) -> Self {
        Self {
            fill: fill.clone(),
            precedence: Precedence::default(),
        }
    }
}

impl Outcome {
    pub fn apply(&mut self, resolved: &Resolved) {
        let Amendment::Correction(precedence, fill) = &resolved.amendment else {
            return *self = Self::Busted;
        };
        if let Self::Unchanged = self {
            *self = Self::Corrected(Corrected {
                precedence: *precedence,
                fill: fill.clone(),
                charges: None,
            });
        }
        let Self::Corrected(standing) = self else {
            return;
        };
        if *precedence > standing.precedence {
            (standing.precedence, standing.fill) = (*precedence, fill.clone());
        }
        if !fill.charges.is_empty()
            && standing
                .charges
                .as_ref()
                .is_none_or(|it| *precedence > it.0)
        {
            standing.charges = Some((*precedence, fill.charges.clone()));
        }
    }

    /// What is live of the `original` fill.
    pub fn live(&self, original: Fill) -> Option<Fill> {
        match self {
            Self::Unchanged => Some(original),
            Self::Corrected(it) => Some(Fill {
                charges: it
                    .charges
                    .clone()
                    .map_or(original.charges, |(_, charges)| charges),
                ..it.fill.clone()
            }),
            Self::Busted => None,
        }
    }

    pub fn live_quantity(&self, original: &Fill) -> Quantity {
        (self.live(original.clone())).map_or(Quantity::ZERO, |fill| fill.quantity)
    }
}

impl Amendments {
    pub fn last_arrival(&self) -> Arrival {
        self.last_arrival
    }

    pub fn correction(&self, exec_id: &str) -> Option<&Correction> {
        self.corrections.get(exec_id).map(|held| &held.correction)
    }

    /// What each correction put in its fill's place, or would.
    pub fn replacements(&self) -> impl Iterator<Item = (Arrival, &Fill)> {
        (self.corrections.values()).map(|held| (held.arrival, &held.correction.fill))
    }

    pub fn has_bust(&self, ref_exec_id: &str) -> bool {
        self.busts.contains_key(ref_exec_id)
    }

    /// A correction's place in its chain, unless it waits.
    pub fn link(&self, exec_id: &str) -> Option<Link> {
        self.corrections.get(exec_id)?.link.clone()
    }

    pub fn outcome(&self, fill: &str) -> Option<&Outcome> {
        self.outcomes.get(fill)
    }

    pub fn outcome_mut(&mut self, fill: &Id) -> &mut Outcome {
        self.outcomes.entry(fill.clone()).or_default()
    }

    /// An id that a waiting bust or correction names.
    pub fn awaited(&self) -> Option<&Id> {
        self.waiting.keys().chain(&self.waiting_busts).next()
    }

    /// Keeps a correction, which waits until [`Amendments::resolve`] reaches it.
    pub fn hold_correction(&mut self, correction: &Correction) {
        self.last_arrival += 1;
        let (exec_id, own) = (&correction.fill.exec_id, correction.version_number);
        self.highest_version = self.highest_version.max(own);
        let held = HeldCorrection {
            correction: correction.clone(),
            arrival: self.last_arrival,
            version: if own.is_zero() {
                self.highest_version
            } else {
                own
            },
            link: None,
        };
        self.corrections.insert(exec_id.clone(), held);
        let waiting = self.waiting.entry(correction.ref_exec_id.clone());
        waiting.or_default().push(exec_id.clone());
    }

    pub fn hold_bust(&mut self, ref_exec_id: &Id) {
        self.last_arrival += 1;
        self.busts.insert(ref_exec_id.clone(), self.last_arrival);
        self.waiting_busts.insert(ref_exec_id.clone());
    }

    /// The bust that names `exec_id`, if there is one, given that this leads to a fill.
    pub fn resolve_bust(&mut self, exec_id: &str) -> Option<Resolved> {
        let chain_arrival = *self.busts.get(exec_id)?;
        self.waiting_busts.remove(exec_id);
        Some(Resolved {
            chain_arrival,
            amendment: Amendment::Bust,
        })
    }

    /// Given that `exec_id` is at `link`, returns the amendments that name it, those that name
    /// them, and so on.
    pub fn resolve(&mut self, exec_id: &Id, link: &Link) -> Vec<Resolved> {
        let mut resolved = Vec::new();
        let mut reached = vec![(exec_id.clone(), link.precedence)];
        while let Some((named, of_named)) = reached.pop() {
            if let Some(mut bust) = self.resolve_bust(&named) {
                bust.chain_arrival = bust.chain_arrival.max(of_named.chain_arrival);
                resolved.push(bust);
            }
            for exec_id in self.waiting.remove(&named).unwrap_or_default() {
                let held = (self.corrections.get_mut(&exec_id)).expect("what waits is held");
                let precedence = Precedence {
                    version: of_named.version.max(held.version),
                    chain_arrival: of_named.chain_arrival.max(held.arrival),
                    depth: of_named.depth + 1,
                    arrival: held.arrival,
                };
                held.link = Some(Link {
                    fill: link.fill.clone(),
                    precedence,
                });
                resolved.push(Resolved {
                    chain_arrival: precedence.chain_arrival,
                    amendment: Amendment::Correction(precedence, held.correction.fill.clone()),
                });
                reached.push((exec_id, precedence));
            }
        }
        resolved
    }
}
