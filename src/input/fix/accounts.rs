//! The group of accounts (NoAllocs, 78) that allocations, orders and reports may have.

use std::collections::BTreeMap;

use super::message::{Message, cut};
use super::{Result, charges, tag, unsupported};
use crate::input::validate::{number, quote, total};
use crate::model::{Amount, Price, Quantity, Reason};
use crate::schema::pb::{self, ChargeBasis};

/// One message's accounts.
pub struct Accounts<'a> {
    entries: Vec<(Message<'a>, Quantity)>,
    pub quantity: Quantity,
}

impl<'a> Accounts<'a> {
    pub fn read(message: &Message<'a>) -> Result<Self> {
        if message
            .before(tag::ALLOC_ACCOUNT)
            .first(tag::ALLOC_QTY)
            .is_some()
        {
            return Err(tag::ALLOC_ACCOUNT.missing());
        }
        let mut entries = Vec::new();
        for (entry, place) in message.entries(tag::ALLOC_ACCOUNT).zip(1..) {
            if entry.all(tag::ALLOC_QTY).count() > 1 {
                return Err(tag::ALLOC_ACCOUNT.missing());
            }
            let field = format_args!("{} of account {place}", tag::ALLOC_QTY);
            let quantity = number(&field, &entry.first(tag::ALLOC_QTY).unwrap_or_default())?;
            entries.push((entry, quantity));
        }
        // Some of the accounts must never pass for all of them.
        match count(message, tag::NO_ALLOCS)? {
            Some(stated) if stated != entries.len() => Err(Reason::Invalid.because(format!(
                "{} is {stated}, but {} accounts follow; correct the one or the other",
                tag::NO_ALLOCS,
                entries.len()
            ))),
            _ => Ok(Self {
                quantity: total("the accounts' quantities", entries.iter().map(|it| it.1))?,
                entries,
            }),
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The standard lists an account once for each price, or each way of settling. Those add up.
    pub fn shares(&self) -> Vec<pb::AccountShare> {
        let mut shares = BTreeMap::<_, Quantity>::new();
        for (entry, quantity) in &self.entries {
            *shares
                .entry(entry.first(tag::ALLOC_ACCOUNT).unwrap_or_default())
                .or_default() += *quantity;
        }
        let share = |(account, quantity): (std::borrow::Cow<str>, Quantity)| pb::AccountShare {
            account: account.into(),
            quantity: quantity.to_string(),
            weight: String::new(),
        };
        shares.into_iter().map(share).collect()
    }

    /// The accounts' charges as charges of the block: a rate that all have, or else their sum.
    pub fn charges(&self, message: &Message, is_fragment: bool) -> Result<Vec<pb::Charge>> {
        let mut by_kind = BTreeMap::<_, Vec<_>>::new();
        for (entry, quantity) in &self.entries {
            for charge in charges::read_above_zero(entry)? {
                let kind = (charge.kind.clone(), charge.currency.clone());
                by_kind.entry(kind).or_default().push((charge, *quantity));
            }
        }
        let sums = by_kind
            .values()
            .map(|of_kind| self.sum(of_kind, is_fragment));
        let mut sums = sums.collect::<Result<Vec<_>>>()?;
        // Some senders state the block's charges before its accounts, and not with each.
        if !is_fragment {
            let mut of_block = charges::read_above_zero(&message.before(tag::ALLOC_ACCOUNT))?;
            of_block.retain(|total| sums.iter().all(|sum| sum.kind != total.kind));
            sums.append(&mut of_block);
        }
        Ok(sums)
    }

    fn sum(&self, of_kind: &[(pb::Charge, Quantity)], is_fragment: bool) -> Result<pb::Charge> {
        let first = &of_kind[0].0;
        let all_have_it =
            of_kind.len() == self.len() && of_kind.iter().all(|(charge, _)| charge == first);
        let stays_a_rate = match first.basis() {
            ChargeBasis::Unspecified => false,
            // The accounts of another fragment may have another.
            ChargeBasis::PerUnit => all_have_it && !is_fragment,
            ChargeBasis::Fraction => all_have_it,
        };
        if stays_a_rate {
            return Ok(first.clone());
        }
        let amounts = of_kind.iter().map(|(charge, quantity)| {
            let amount: Price = number(&"a charge", &charge.amount)?;
            match charge.basis() {
                ChargeBasis::Unspecified => Ok(amount * Quantity::ONE),
                ChargeBasis::PerUnit => Ok(amount * *quantity),
                ChargeBasis::Fraction => Err(unsupported(
                    "a percentage that differs between accounts",
                    "state each account's charge as an amount",
                )),
            }
        });
        Ok(pb::Charge {
            amount: cut(
                &amounts.sum::<Result<Amount>>()?.to_string(),
                Price::DECIMALS,
            )
            .into(),
            basis: ChargeBasis::Unspecified.into(),
            ..first.clone()
        })
    }
}

/// The accounts that an order or a report gives before the trade, if it gives them with quantities.
pub fn pre_trade(message: &Message) -> Option<pb::Instruction> {
    message.first(tag::ALLOC_ACCOUNT)?;
    // A report's fill does not depend on these. Without them its order waits for accounts, and says so.
    let accounts = Accounts::read(message)
        .ok()
        .filter(|it| !it.quantity.is_zero())?;
    Some(pb::Instruction {
        accounts: accounts.shares(),
        pre_trade: true,
        ..Default::default()
    })
}

pub fn count(message: &Message, tag: tag::Tag) -> Result<Option<usize>> {
    let refuse = |text: &str| {
        Reason::Invalid.because(format!("{tag} is {}; it must be a count", quote(text)))
    };
    (message
        .get(tag)?
        .map(|text| text.parse().map_err(|_| refuse(&text))))
    .transpose()
}
