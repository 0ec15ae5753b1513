//! An instruction that comes in pieces.

use std::collections::BTreeMap;

use crate::model::{Charge, Id, Instruction, Quantity, Share};

#[derive(Clone)]
pub struct Fragments {
    /// All but its accounts.
    header: Instruction,
    accounts: BTreeMap<Id, Quantity>,
    total: Quantity,
    /// Those of the first, and whether another has had others.
    rates: Vec<Charge>,
    pub has_mixed_rates: bool,
}

impl Fragments {
    pub fn of(first: &Instruction) -> Self {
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

    /// Whether their accounts have reached the block's quantity.
    pub fn are_all(&self) -> bool {
        self.total >= self.header.block_quantity
    }

    pub fn into_instruction(self) -> Instruction {
        let share = |(account, size)| Share { account, size };
        Instruction {
            accounts: self.accounts.into_iter().map(share).collect(),
            ..self.header
        }
    }

    pub fn add(&mut self, fragment: &Instruction) {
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
