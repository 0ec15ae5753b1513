//! The money of a [booking](super::booking), packed. Its form must stay readable, as that one's.

use crate::book::packing::{Packer, Unpacker};
use crate::model::{Amount, Block, ChargeAmount, Money};

pub fn pack(packer: &mut Packer, block: &Block) {
    pack_amount(packer, block.principal_factor);
    let Some(of_block) = &block.money else {
        return;
    };
    packer.number(of_block.charges.len() as u128);
    for charge in &of_block.charges {
        packer.id(&charge.kind, "");
        packer.id(&charge.currency, "");
    }
    let of_accounts = block.accounts.iter().filter_map(|it| it.money.as_ref());
    for money in [of_block].into_iter().chain(of_accounts) {
        let Money {
            principal,
            charges,
            net,
            residual,
        } = &**money;
        for amount in [Some(*principal), *net, *residual] {
            pack_amount(packer, amount);
        }
        charges
            .iter()
            .for_each(|it| pack_amount(packer, Some(it.amount)));
    }
}

pub fn unpack(unpacker: &mut Unpacker, block: &mut Block) {
    block.principal_factor = unpack_amount(unpacker);
    if block.principal_factor.is_none() {
        return;
    }
    let kinds: Vec<_> = (0..unpacker.number())
        .map(|_| (unpacker.id(""), unpacker.id("")))
        .collect();
    let of_accounts = block.accounts.iter_mut().map(|it| &mut it.money);
    for money in [&mut block.money].into_iter().chain(of_accounts) {
        let [principal, net, residual] = [(); 3].map(|()| unpack_amount(unpacker));
        let charges = kinds.iter().map(|(kind, currency)| ChargeAmount {
            kind: kind.clone(),
            currency: currency.clone(),
            amount: unpack_amount(unpacker).unwrap_or_default(),
        });
        *money = Some(Box::new(Money {
            principal: principal.unwrap_or_default(),
            charges: charges.collect(),
            net,
            residual,
        }));
    }
}

/// Zero for none. Otherwise one more than its decimals, and then its digits, which are few.
fn pack_amount(packer: &mut Packer, amount: Option<Amount>) {
    let Some(amount) = amount else {
        return packer.number(0);
    };
    let decimals = amount.decimals();
    packer.number(u128::from(decimals) + 1);
    packer.amount(Amount::from_atoms(amount.atoms() / Amount::step(decimals)));
}

fn unpack_amount(unpacker: &mut Unpacker) -> Option<Amount> {
    let decimals = unpacker.number().checked_sub(1)? as u32;
    Some(Amount::from_atoms(
        unpacker.amount().atoms() * Amount::step(decimals),
    ))
}
