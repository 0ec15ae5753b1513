//! The numbers of an allocation's message, read back.

use std::collections::BTreeMap;

use crate::model::{Amount, ChargeAmount, NumberError, Price, Quantity, Side};
use crate::schema::pb;

/// What an account has at each price.
pub fn held_by_price(account: &pb::AccountAllocation) -> Option<BTreeMap<Price, Quantity>> {
    let mut pooled = BTreeMap::<Price, Quantity>::new();
    for leg in &account.legs {
        let held = pooled.entry(leg.price.parse().ok()?).or_default();
        *held = Quantity::total([*held, leg.quantity.parse().ok()?])?;
    }
    Some(pooled)
}

pub fn optional_amount(text: &str) -> Result<Option<Amount>, NumberError> {
    (!text.is_empty()).then(|| text.parse()).transpose()
}

pub fn charges(sent: &[pb::ChargeAmount]) -> Result<Vec<ChargeAmount>, NumberError> {
    let charge = |it: &pb::ChargeAmount| {
        Ok(ChargeAmount {
            kind: it.kind.as_str().into(),
            currency: it.currency.as_str().into(),
            amount: it.amount.parse()?,
        })
    };
    sent.iter().map(charge).collect()
}

pub fn side(allocation: &pb::Allocation) -> Option<Side> {
    match allocation.side() {
        pb::Side::Buy => Some(Side::Buy),
        pb::Side::Sell => Some(Side::Sell),
        pb::Side::SellShort => Some(Side::SellShort),
        pb::Side::Unspecified => None,
    }
}
