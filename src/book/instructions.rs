//! Which of an order's instructions stands.
//!
//! The latest of its own does. With none of those, accounts given before the trade do.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::event_log::{EventLog, Place};
use crate::model::{Charge, Id, Instruction, Quantity, Share};

/// An instruction with more accounts than this is too slow to unpack at every event.
const FEW_ACCOUNTS: usize = 32;

#[derive(Clone, Default)]
pub struct Instructions {
    own: Own,
    pre_trade: Option<Kept>,
    /// These two are of its own instruction, and save unpacking that at each fill.
    pub block_quantity: Quantity,
    pub has_executions: bool,
    /// Its own instruction came in fragments that state different rates of charges.
    pub has_mixed_rates: bool,
    /// Rises whenever its own instruction is replaced or taken away.
    pub version: u32,
    /// The other orders that its own instruction lists.
    listed: BTreeSet<Id>,
    /// Only instructions with ids or version numbers need these.
    by_id: Option<Box<ById>>,
    /// Each order whose block it has joined, with how many events its log had by then.
    joinings: Vec<(Id, usize)>,
}

#[derive(Clone, Default)]
enum Own {
    #[default]
    None,
    Given(Kept),
    Withdrawn,
    /// The instruction of another order lists it.
    Joined,
}

#[derive(Clone)]
enum Kept {
    Packed(Place),
    /// Also unpacked, until its order is at rest.
    Cached(Place, Arc<Instruction>),
    Unpacked(Arc<Instruction>),
}

#[derive(Clone, Default)]
struct ById {
    /// The instructions that have come, other than replacements under the same id.
    seen: BTreeSet<Id>,
    /// The instructions that another replaces, whether or not they have come.
    replaced: BTreeSet<Id>,
    /// The ids by which a withdrawal may name the standing instruction.
    standing: [Id; 2],
    /// Withdrawals that have come before their instruction.
    early_withdrawals: BTreeSet<Id>,
    /// One of those that came after the standing instruction, and so may have been meant for it.
    unmatched: Option<Id>,
    fragments: Option<Fragments>,
    highest_version: Quantity,
}

/// An instruction that is not yet whole.
#[derive(Clone)]
struct Fragments {
    /// All but its accounts.
    header: Instruction,
    accounts: BTreeMap<Id, Quantity>,
    total: Quantity,
    /// Those of the first, and whether another has had others.
    rates: Vec<Charge>,
    has_mixed_rates: bool,
}

impl Instructions {
    /// Takes in an instruction that the log has at `place`. Returns false if it is out of date.
    pub fn add(&mut self, instruction: &Arc<Instruction>, place: Place) -> bool {
        if instruction.pre_trade {
            self.pre_trade = Some(Kept::new(instruction, place));
            return true;
        }
        if self.comes_after_a_higher_version(instruction)
            || self.comes_after_its_replacement(instruction)
        {
            return false;
        }
        if !instruction.fragment {
            self.adopt(instruction, Kept::new(instruction, place));
        } else if let Some(fragments) = self.assemble(instruction) {
            let (has_mixed_rates, version) = (fragments.has_mixed_rates, self.version);
            let whole = Arc::new(fragments.into_instruction());
            self.adopt(&whole, Kept::Unpacked(whole.clone()));
            self.has_mixed_rates |= has_mixed_rates && self.version != version;
        }
        true
    }

    /// Also notes this one's version.
    fn comes_after_a_higher_version(&mut self, instruction: &Instruction) -> bool {
        let own = instruction.version_number;
        if own.is_zero() {
            return false;
        }
        let highest = &mut self.by_id.get_or_insert_default().highest_version;
        *highest = own.max(*highest);
        own < *highest
    }

    /// Also notes which instruction this one replaces.
    fn comes_after_its_replacement(&mut self, instruction: &Instruction) -> bool {
        let (id, replaces) = (&instruction.instruction_id, &instruction.replaces);
        if !replaces.is_empty() {
            let by_id = self.by_id.get_or_insert_default();
            by_id.replaced.insert(replaces.clone());
        }
        let is_late = |it: &ById| it.replaced.contains(id) && !it.seen.contains(id);
        id != replaces && self.by_id.as_deref().is_some_and(is_late)
    }

    /// Lets a whole instruction stand, unless its withdrawal has come first.
    fn adopt(&mut self, instruction: &Instruction, kept: Kept) {
        let (id, replaces) = (&instruction.instruction_id, &instruction.replaces);
        if !id.is_empty() {
            let by_id = self.by_id.get_or_insert_default();
            by_id.seen.extend((id != replaces).then(|| id.clone()));
            if by_id.early_withdrawals.remove(id) {
                by_id.unmatched.take_if(|unmatched| unmatched == id);
                let replaces_standing = !replaces.is_empty() && by_id.standing.contains(replaces);
                if replaces_standing || matches!(self.own, Own::None) {
                    self.set(Own::Withdrawn);
                }
                return;
            }
        }
        self.set(Own::Given(kept));
        self.block_quantity = instruction.block_quantity;
        self.has_executions = !instruction.executions.is_empty();
        self.listed = instruction.other_orders.iter().cloned().collect();
        if let Some(by_id) = &mut self.by_id {
            by_id.standing = [id.clone(), replaces.clone()];
        }
    }

    pub fn withdraw(&mut self, id: &Id) {
        let is_known = self.has_seen(id);
        let by_id = self.by_id.get_or_insert_default();
        let unfinished = by_id
            .fragments
            .take_if(|it| it.header.instruction_id == *id);
        let was_to_stand = unfinished.is_some() && matches!(self.own, Own::None);
        if id.is_empty() || by_id.standing.contains(id) || was_to_stand {
            self.set(Own::Withdrawn);
        } else if unfinished.is_none() && !is_known {
            by_id.early_withdrawals.insert(id.clone());
            by_id.unmatched = Some(id.clone());
        }
    }

    /// Gives its fills to the block of `lead`, when its log has `logged` events.
    pub fn join(&mut self, lead: &Id, logged: usize) {
        self.joinings.push((lead.clone(), logged));
        self.set(Own::Joined);
    }

    fn set(&mut self, own: Own) {
        if let Some(by_id) = &mut self.by_id {
            (by_id.standing, by_id.unmatched) = Default::default();
            by_id.fragments.take_if(|_| !matches!(own, Own::Joined));
        }
        (self.own, self.block_quantity, self.has_executions) = (own, Quantity::ZERO, false);
        self.has_mixed_rates = false;
        self.listed.clear();
        self.version += 1;
    }

    /// Adds a fragment, and returns all if their accounts now reach the block's quantity.
    fn assemble(&mut self, fragment: &Instruction) -> Option<Fragments> {
        let fragments = &mut self.by_id.get_or_insert_default().fragments;
        fragments.take_if(|it| it.header.instruction_id != fragment.instruction_id);
        fragments
            .get_or_insert_with(|| Fragments::of(fragment))
            .add(fragment);
        fragments.take_if(|it| it.total >= it.header.block_quantity)
    }

    /// `None` also after a withdrawal, and while fragments are missing.
    pub fn standing(&self, log: &EventLog) -> Option<Arc<Instruction>> {
        let kept = match &self.own {
            _ if self.missing_fragments().is_some() => return None,
            Own::Given(kept) => kept,
            Own::None => self.pre_trade.as_ref()?,
            Own::Withdrawn | Own::Joined => return None,
        };
        Some(match kept {
            Kept::Packed(place) => log.instruction_at(*place),
            Kept::Cached(_, it) | Kept::Unpacked(it) => it.clone(),
        })
    }

    /// Gives back the memory of what the log has too.
    pub fn rest(&mut self) {
        let own = match &mut self.own {
            Own::Given(kept) => Some(kept),
            _ => None,
        };
        for kept in own.into_iter().chain(&mut self.pre_trade) {
            if let Kept::Cached(place, _) = kept {
                *kept = Kept::Packed(*place);
            }
        }
    }

    /// Whether the order has ever been given accounts of its own, so that no scheme applies.
    pub fn has_own(&self) -> bool {
        !matches!(self.own, Own::None) || self.missing_fragments().is_some()
    }

    pub fn has_pre_trade(&self) -> bool {
        self.pre_trade.is_some()
    }

    pub fn is_withdrawn(&self) -> bool {
        matches!(self.own, Own::Withdrawn)
    }

    /// The names of the other orders in its block.
    pub fn listed(&self) -> &BTreeSet<Id> {
        &self.listed
    }

    pub fn joined_to(&self) -> Option<&Id> {
        self.joining().map(|(lead, _)| lead)
    }

    /// The order whose block it has joined, and how many events its log had then.
    pub fn joining(&self) -> Option<(&Id, usize)> {
        let (lead, logged) = self.joinings.last()?;
        matches!(self.own, Own::Joined).then_some((lead, *logged))
    }

    /// The same for every block that it has ever joined.
    pub fn joinings(&self) -> &[(Id, usize)] {
        &self.joinings
    }

    /// Whether the instruction with this id has come, or one that replaces it.
    pub fn has_seen(&self, id: &Id) -> bool {
        (self.by_id.as_ref()).is_some_and(|it| it.seen.contains(id) || it.replaced.contains(id))
    }

    /// The id of an instruction that a withdrawal names, and that has not come.
    pub fn unmatched_withdrawal(&self) -> Option<&Id> {
        self.by_id.as_ref()?.unmatched.as_ref()
    }

    /// The id of an instruction of which only some fragments have come.
    pub fn missing_fragments(&self) -> Option<&Id> {
        Some(
            &self
                .by_id
                .as_ref()?
                .fragments
                .as_ref()?
                .header
                .instruction_id,
        )
    }
}

impl Kept {
    fn new(instruction: &Arc<Instruction>, place: Place) -> Self {
        // Fills go on coming after an order is booked by its instruction's executions.
        if instruction.executions.len() > FEW_ACCOUNTS {
            Self::Unpacked(instruction.clone())
        } else if instruction.accounts.len() + instruction.other_orders.len() > FEW_ACCOUNTS {
            Self::Cached(place, instruction.clone())
        } else {
            Self::Packed(place)
        }
    }
}

impl Fragments {
    fn of(first: &Instruction) -> Self {
        Self {
            header: Instruction {
                accounts: Vec::new(),
                charges: Vec::new(),
                other_orders: Vec::new(),
                ..first.clone()
            },
            accounts: BTreeMap::new(),
            total: Quantity::ZERO,
            rates: rates_of(first).cloned().collect(),
            has_mixed_rates: false,
        }
    }

    fn into_instruction(self) -> Instruction {
        let share = |(account, size)| Share { account, size };
        Instruction {
            accounts: self.accounts.into_iter().map(share).collect(),
            ..self.header
        }
    }

    fn add(&mut self, fragment: &Instruction) {
        for Share { account, size } in &fragment.accounts {
            *self.accounts.entry(account.clone()).or_default() += *size;
            self.total += *size;
        }
        // Amounts add up, while each fragment repeats a rate.
        self.has_mixed_rates |= rates_of(fragment).any(|it| !self.rates.contains(it))
            || (self.rates.iter()).any(|it| !fragment.charges.contains(it));
        let header = &mut self.header;
        for charge in &fragment.charges {
            if !charge.is_rate() || !header.charges.contains(charge) {
                header.charges.push(charge.clone());
            }
        }
        // Only one fragment need have these, and it need not come first.
        header.average_price = header.average_price.or(fragment.average_price);
        if header.executions.is_empty() && fragment.block_quantity == header.block_quantity {
            header.executions.clone_from(&fragment.executions);
        }
        if !header.other_orders.ends_with(&fragment.other_orders) {
            header
                .other_orders
                .extend_from_slice(&fragment.other_orders);
        }
    }
}

fn rates_of(instruction: &Instruction) -> impl Iterator<Item = &Charge> {
    instruction.charges.iter().filter(|it| it.is_rate())
}
