//! Which of an order's instructions stands.
//!
//! The latest of its own does. With none of those, accounts given before the trade do.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::event_log::{EventLog, Place};
use crate::model::{ChargeBasis, Id, Instruction, Quantity, Share};

#[derive(Clone, Default)]
pub struct Instructions {
    own: Own,
    pre_trade: Option<Place>,
    /// These two are of its own instruction, and save unpacking that at each fill.
    pub block_quantity: Quantity,
    pub lists_other_orders: bool,
    /// Only instructions with ids need these.
    by_id: Option<Box<ById>>,
}

#[derive(Clone, Default)]
enum Own {
    #[default]
    None,
    At(Place),
    /// Put together from fragments.
    Assembled(Arc<Instruction>),
    Withdrawn,
    /// The instruction of the order with this id lists it.
    Joined(Id),
}

#[derive(Clone, Default)]
struct ById {
    seen: BTreeSet<Id>,
    /// The ids by which a withdrawal may name the standing instruction.
    standing: [Id; 2],
    /// Withdrawals that have come before their instruction.
    early_withdrawals: BTreeSet<Id>,
    /// One of those that came after the standing instruction, and so may have been meant for it.
    unmatched: Option<Id>,
    /// The first fragment of an instruction that is not yet whole, and its accounts so far.
    fragments: Option<(Instruction, BTreeMap<Id, Quantity>, Quantity)>,
}

impl Instructions {
    /// Takes in an instruction that the log has at `place`.
    pub fn add(&mut self, instruction: &Instruction, place: Place) {
        if instruction.pre_trade {
            self.pre_trade = Some(place);
            return;
        }
        let own = match instruction.fragment {
            true => self.assemble(instruction).map(Own::Assembled),
            false => Some(Own::At(place)),
        };
        let Some(own) = own else { return };
        let id = &instruction.instruction_id;
        if !id.is_empty() {
            let by_id = self.by_id.get_or_insert_default();
            by_id.seen.insert(id.clone());
            if by_id.early_withdrawals.remove(id) {
                by_id.unmatched.take_if(|unmatched| unmatched == id);
                let was_to_stand = matches!(self.own, Own::None)
                    || by_id.standing.contains(&instruction.replaces)
                        && !instruction.replaces.is_empty();
                if was_to_stand {
                    self.set(Own::Withdrawn);
                }
                return;
            }
        }
        self.set(own);
        self.block_quantity = instruction.block_quantity;
        self.lists_other_orders = !instruction.other_orders.is_empty();
        if let Some(by_id) = &mut self.by_id {
            by_id.standing = [id.clone(), instruction.replaces.clone()];
        }
    }

    pub fn withdraw(&mut self, id: &Id) {
        let by_id = self.by_id.get_or_insert_default();
        let was_unfinished = (by_id
            .fragments
            .take_if(|(first, ..)| first.instruction_id == *id))
        .is_some();
        if id.is_empty()
            || by_id.standing.contains(id)
            || (was_unfinished && matches!(self.own, Own::None))
        {
            self.set(Own::Withdrawn);
        } else if !was_unfinished && !by_id.seen.contains(id) {
            by_id.early_withdrawals.insert(id.clone());
            by_id.unmatched = Some(id.clone());
        }
    }

    pub fn join(&mut self, lead: &Id) {
        self.set(Own::Joined(lead.clone()));
    }

    fn set(&mut self, own: Own) {
        (self.own, self.block_quantity, self.lists_other_orders) = (own, Quantity::ZERO, false);
        if let Some(by_id) = &mut self.by_id {
            (by_id.standing, by_id.unmatched, by_id.fragments) = Default::default();
        }
    }

    /// Adds a fragment, and returns the instruction if its accounts now reach the block's quantity.
    fn assemble(&mut self, fragment: &Instruction) -> Option<Arc<Instruction>> {
        let fragments = &mut self.by_id.get_or_insert_default().fragments;
        fragments.take_if(|(first, ..)| first.instruction_id != fragment.instruction_id);
        let empty = || Instruction {
            charges: Vec::new(),
            ..fragment.clone()
        };
        let (first, accounts, sum) =
            fragments.get_or_insert_with(|| (empty(), BTreeMap::new(), Quantity::ZERO));
        for Share { account, size } in &fragment.accounts {
            *accounts.entry(account.clone()).or_default() += *size;
            *sum += *size;
        }
        // Amounts add up, while each fragment repeats a rate.
        for charge in &fragment.charges {
            if charge.basis == ChargeBasis::Absolute || !first.charges.contains(charge) {
                first.charges.push(charge.clone());
            }
        }
        let (first, accounts, _) =
            fragments.take_if(|(first, _, sum)| *sum >= first.block_quantity)?;
        let accounts = accounts
            .into_iter()
            .map(|(account, size)| Share { account, size });
        Some(Arc::new(Instruction {
            accounts: accounts.collect(),
            ..first
        }))
    }

    /// `None` also after a withdrawal, and while fragments are missing.
    pub fn standing(&self, log: &EventLog) -> Option<Arc<Instruction>> {
        match &self.own {
            _ if self.missing_fragments().is_some() => None,
            Own::At(place) => Some(log.instruction_at(*place)),
            Own::Assembled(instruction) => Some(instruction.clone()),
            Own::None => self.pre_trade.map(|place| log.instruction_at(place)),
            Own::Withdrawn | Own::Joined(_) => None,
        }
    }

    /// Whether the order has ever been given accounts of its own, so that no scheme applies.
    pub fn has_own(&self) -> bool {
        !matches!(self.own, Own::None) || self.missing_fragments().is_some()
    }

    pub fn is_withdrawn(&self) -> bool {
        matches!(self.own, Own::Withdrawn)
    }

    pub fn joined_to(&self) -> Option<&Id> {
        match &self.own {
            Own::Joined(lead) => Some(lead),
            _ => None,
        }
    }

    pub fn has_seen(&self, id: &Id) -> bool {
        self.by_id.as_ref().is_some_and(|it| it.seen.contains(id))
    }

    /// The id of an instruction that a withdrawal names, and that has not come.
    pub fn unmatched_withdrawal(&self) -> Option<&Id> {
        self.by_id.as_ref()?.unmatched.as_ref()
    }

    /// The id of an instruction of which only some fragments have come.
    pub fn missing_fragments(&self) -> Option<&Id> {
        Some(&self.by_id.as_ref()?.fragments.as_ref()?.0.instruction_id)
    }
}
