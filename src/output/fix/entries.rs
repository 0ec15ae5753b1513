//! The entries of the group NoAllocs (78): one for each account and price.

use super::fields::Fields;
use super::settings::Version;
use super::tag;
use crate::allocation::split_charge;
use crate::model::{Amount, ChargeAmount, Money, Price, PrincipalFactor, Quantity, Side};
use crate::output::reading;
use crate::schema::pb;

/// The kinds of charge that have a MiscFeeType (139) in both versions, from 1.
const FEE_TYPES: [&str; 9] = [
    "regulatory",
    "tax",
    "local-commission",
    "exchange",
    "stamp",
    "levy",
    "other",
    "markup",
    "consumption-tax",
];
const OTHER_FEE: usize = 7;

/// The entries, and the sums that a receiver checks them against.
pub struct Entries<'a> {
    pub list: Vec<Fields>,
    /// `None` without money.
    pub principal: Option<Amount>,
    /// `None` unless every entry has it.
    pub net: Option<Amount>,
    factor: Option<PrincipalFactor>,
    side: Option<Side>,
    currency: &'a str,
    version: Version,
}

impl<'a> Entries<'a> {
    /// `None` if one of the allocation's numbers cannot be read.
    pub fn of(it: &'a pb::Allocation, version: Version) -> Option<Self> {
        let factor = reading::optional_amount(&it.principal_factor).ok()?;
        let zero = factor.map(|_| Amount::ZERO);
        let mut entries = Self {
            list: Vec::new(),
            principal: zero,
            net: zero,
            factor: factor.map(PrincipalFactor::new),
            side: reading::side(it),
            currency: &it.currency,
            version,
        };
        it.accounts
            .iter()
            .try_for_each(|account| entries.add(account))?;
        Some(entries)
    }

    /// An account's charges are split among its entries, so that each entry adds up by itself.
    fn add(&mut self, account: &pb::AccountAllocation) -> Option<()> {
        let is_averaged = account.legs.is_empty();
        let held: Vec<(Price, Quantity)> = if is_averaged {
            vec![(
                account.average_price.parse().ok()?,
                account.quantity.parse().ok()?,
            )]
        } else {
            reading::held_by_price(account)?.into_iter().collect()
        };
        let quantities: Vec<Quantity> = held.iter().map(|it| it.1).collect();
        Quantity::total(quantities.iter().copied()).filter(|sum| !sum.is_zero())?;
        let totals = reading::charges(&account.charges).ok()?;
        let splits: Vec<_> = totals
            .iter()
            .map(|it| split_charge(it, &quantities, |_| None))
            .collect();

        for (at, (price, quantity)) in held.into_iter().enumerate() {
            let charges: Vec<ChargeAmount> = (totals.iter().zip(&splits))
                .map(|(total, split)| ChargeAmount {
                    amount: split[at],
                    ..total.clone()
                })
                .collect();
            let mut entry = Fields::default();
            entry.text(tag::ALLOC_ACCOUNT, &account.account);
            if !is_averaged {
                entry.put(tag::ALLOC_PRICE, price);
            }
            entry.put(tag::ALLOC_QTY, quantity);
            entry.text(tag::ALLOC_TEXT, &residual_remark(account));
            let fees = self.put_commission(&mut entry, &charges);
            if is_averaged {
                entry.put(tag::ALLOC_AVG_PX, price);
            }
            if let Some(factor) = self.factor {
                let principal = factor.times(price * quantity)?;
                let net = Money::net_of(principal, &charges, self.side, self.currency);
                net.inspect(|net| entry.put(tag::ALLOC_NET_MONEY, net));
                self.principal = self.principal.map(|sum| sum + principal);
                self.net = self.net.zip(net).map(|(sum, net)| sum + net);
            }
            put_fees(&mut entry, &fees);
            self.list.push(entry);
        }
        Some(())
    }

    /// Returns the other charges. An entry has one commission, and in 4.2 no currency for it.
    fn put_commission<'c>(
        &self,
        entry: &mut Fields,
        charges: &'c [ChargeAmount],
    ) -> Vec<&'c ChargeAmount> {
        let is_foreign = |it: &ChargeAmount| it.currency != self.currency;
        let commission = (charges.iter().filter(|it| it.kind == "commission"))
            .filter(|it| self.version == Version::Fix44 || !is_foreign(it))
            .min_by_key(|it| is_foreign(it));
        if let Some(commission) = commission {
            entry.put(tag::COMMISSION, commission.amount);
            // Absolute.
            entry.put(tag::COMM_TYPE, 3);
            if is_foreign(commission) {
                entry.text(tag::COMM_CURRENCY, &commission.currency);
            }
        }
        (charges
            .iter()
            .filter(|it| Some(*it) != commission && it.amount != Amount::ZERO))
        .collect()
    }
}

fn put_fees(entry: &mut Fields, fees: &[&ChargeAmount]) {
    if !fees.is_empty() {
        entry.put(tag::NO_MISC_FEES, fees.len());
    }
    for fee in fees {
        entry.put(tag::MISC_FEE_AMT, fee.amount);
        entry.text(tag::MISC_FEE_CURR, &fee.currency);
        let listed = FEE_TYPES.iter().position(|kind| *kind == fee.kind);
        entry.put(tag::MISC_FEE_TYPE, listed.map_or(OTHER_FEE, |at| at + 1));
    }
}

/// Neither version has a field for what a rounded average price leaves.
fn residual_remark(account: &pb::AccountAllocation) -> String {
    match (&*account.residual_cash, &*account.residual_money) {
        ("" | "0", _) => String::new(),
        (cash, "") => format!("residual cash {cash}"),
        (_, money) => format!("residual money {money}"),
    }
}
