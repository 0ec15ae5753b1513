//! Adding up each account's orders, and judging what comes of it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use ethnum::{I256, U256};

use super::chance::{self, Gains};
use super::instructions::{Instructed, Timing};
use crate::desk::figures::count;
use crate::model::{Amount, Id, Price, Quantity, Side, TradeDate};
use crate::output::reading;
use crate::schema::pb;

/// An account is flagged if its corrected chance is below this.
pub const LEVEL: f64 = 0.01;

#[derive(Default)]
pub struct Report {
    pub from: Option<TradeDate>,
    pub to: Option<TradeDate>,
    /// What the report was made from, and what that is known to lack.
    pub source: String,
    pub doubts: Vec<String>,
    pub(super) days: Option<RangeInclusive<String>>,
    pub(super) orders: OrderCounts,
    pub(super) accounts: BTreeMap<Id, Account>,
}

#[derive(Default)]
pub struct OrderCounts {
    pub counted: i64,
    pub cancelled: i64,
    pub unreadable: i64,
    /// These are among the counted.
    pub without_side: i64,
    pub without_instruction: i64,
    pub without_timing: i64,
}

impl OrderCounts {
    pub fn knows_due(&self) -> bool {
        self.without_instruction < self.counted
    }

    pub fn knows_timing(&self) -> bool {
        self.without_timing < self.counted
    }
}

#[derive(Default)]
pub struct Account {
    pub orders: i64,
    /// Quantities, in a type that no sum overflows.
    pub received: Amount,
    /// These two are over the orders whose instruction is known.
    pub due: Amount,
    pub received_of_due: Amount,
    /// In money, by currency.
    pub gain: BTreeMap<String, Amount>,
    pub basis_points: Gains,
    pub better: i64,
    pub worse: i64,
    pub came_late: i64,
    pub changed_late: i64,
    pub by_scheme: i64,
}

/// An account, with how likely its gains are by chance.
pub struct Finding<'a> {
    pub name: &'a str,
    pub account: &'a Account,
    pub chance: f64,
    pub corrected: f64,
}

impl Finding<'_> {
    pub fn flag(&self) -> Option<&'static str> {
        let mean = self
            .account
            .basis_points
            .mean()
            .filter(|_| self.corrected < LEVEL)?;
        Some(if mean > 0.0 {
            "favoured"
        } else {
            "disfavoured"
        })
    }
}

/// What one account got of one block.
struct Outcome<'a> {
    account: &'a str,
    quantity: Quantity,
    /// The block's average price less its own.
    cheaper_by: Price,
}

impl Report {
    pub fn new(from: Option<TradeDate>, to: Option<TradeDate>) -> Self {
        Self {
            from,
            to,
            ..Self::default()
        }
    }

    pub fn order_count(&self) -> i64 {
        self.orders.counted
    }

    /// The orders that should count, and whose last revision could not be used.
    pub fn unreadable_count(&self) -> u64 {
        self.orders.unreadable.unsigned_abs()
    }

    pub fn note_unfinished(&mut self, orders: i64) {
        let words = format!(
            "{} in the period: only what is booked counts.",
            count(orders, "unfinished order")
        );
        self.doubts.extend((orders > 0).then_some(words));
    }

    /// All that the report leaves out, in words.
    pub fn doubts(&self) -> Vec<String> {
        let orders = &self.orders;
        let gaps = [
            (
                orders.unreadable,
                "whose last revision is missing, in part only, unreadable or given in two versions: left out",
            ),
            (
                orders.without_side,
                "with no side: left out of gains and chances",
            ),
            (
                orders.without_instruction,
                "whose instruction is not known: left out of the quantity due",
            ),
            (
                orders.without_timing,
                "whose order of events is not known: left out of the late instructions",
            ),
        ];
        let gaps = (gaps.into_iter().filter(|it| it.0 > 0))
            .map(|(number, words)| format!("{} {words}.", count(number, "order")));
        self.doubts.iter().cloned().chain(gaps).collect()
    }

    /// An order with no date is in no period but the whole.
    pub fn covers(&self, day: Option<TradeDate>) -> bool {
        self.from.is_none_or(|from| day >= Some(from))
            && self.to.is_none_or(|to| day.is_some_and(|day| day <= to))
    }

    /// Counts the standing revision of one order of this `day`.
    pub(super) fn add(&mut self, day: &str, allocation: &pb::Allocation, instructed: &Instructed) {
        if allocation.action() == pb::Action::Cancel {
            self.orders.cancelled += 1;
            return;
        }
        let Some((quantity, average, outcomes)) = outcomes(allocation) else {
            self.orders.unreadable += 1;
            return;
        };
        let side = reading::side(allocation);
        self.orders.counted += 1;
        self.orders.without_side += i64::from(side.is_none());
        self.orders.without_instruction += i64::from(instructed.standing.is_none());
        self.orders.without_timing += i64::from(instructed.timing == Timing::Unknown);
        if !day.is_empty() {
            let (first, last) = self
                .days
                .take()
                .unwrap_or(day.into()..=day.into())
                .into_inner();
            self.days = Some(first.min(day.into())..=last.max(day.into()));
        }

        let shares = instructed.standing.iter().flat_map(|it| &it.accounts);
        let whole: U256 = shares.clone().map(|it| U256::from(it.size.atoms())).sum();
        for share in shares.clone() {
            let due = U256::from(quantity.atoms()) * share.size.atoms() / whole;
            self.account(&share.account).due += Price::ONE * Quantity::from_atoms(due.as_u128());
        }
        let factor = allocation.principal_factor.parse().ok();
        for it in &outcomes {
            let account = self.account(it.account);
            account.received += Price::ONE * it.quantity;
            if instructed.standing.is_some() {
                account.received_of_due += Price::ONE * it.quantity;
            }
            let gap = match side {
                Some(Side::Buy) => it.cheaper_by,
                Some(Side::Sell | Side::SellShort) => Price::default() - it.cheaper_by,
                None => continue,
            };
            *account.gain.entry(allocation.currency.clone()).or_default() +=
                scaled(gap * it.quantity, factor);
            account.better += i64::from(gap.atoms() > 0);
            account.worse += i64::from(gap.atoms() < 0);
            // A block of one account, or at a price of zero, has nothing to compare.
            if outcomes.len() > 1 && average.atoms() != 0 {
                (account.basis_points)
                    .push(1e4 * gap.atoms() as f64 / average.atoms().abs() as f64);
            }
        }

        let named = shares
            .map(|it| &*it.account)
            .chain(outcomes.iter().map(|it| it.account));
        for name in named.collect::<BTreeSet<_>>() {
            let account = self.account(name);
            account.orders += 1;
            account.came_late += i64::from(instructed.timing == Timing::AfterFirstFill);
            account.by_scheme += i64::from(instructed.timing == Timing::ByScheme);
        }
        for name in &instructed.changed_late {
            self.account(name).changed_late += 1;
        }
    }

    fn account(&mut self, name: &str) -> &mut Account {
        self.accounts.entry(name.into()).or_default()
    }

    /// Every account, the least likely by chance first.
    pub fn findings(&self) -> Vec<Finding<'_>> {
        let (tested, untested): (Vec<_>, Vec<_>) = self
            .accounts
            .iter()
            .partition(|(_, it)| it.basis_points.count > 0);
        let chances: Vec<_> = tested
            .iter()
            .map(|(_, it)| it.basis_points.chance())
            .collect();
        let both = chances.iter().copied().zip(chance::corrected(&chances));
        let mut findings: Vec<_> = (tested.into_iter().chain(untested))
            .zip(both.chain(std::iter::repeat((1.0, 1.0))))
            .map(|((name, account), (chance, corrected))| Finding {
                name,
                account,
                chance,
                corrected,
            })
            .collect();
        findings.sort_by(|a, b| a.chance.total_cmp(&b.chance));
        findings
    }
}

/// The block's quantity and average price, and what each account got. Averages have 12 decimals here,
/// however the message has rounded them.
fn outcomes(allocation: &pb::Allocation) -> Option<(Quantity, Price, Vec<Outcome<'_>>)> {
    let average = |notional: Amount, quantity: &str| {
        let quantity = quantity
            .parse::<Quantity>()
            .ok()
            .filter(|it| !it.is_zero())?;
        let is_a_price =
            notional.atoms().abs() / I256::from(quantity.atoms()) <= I256::from(10i128.pow(27));
        is_a_price.then(|| (quantity, notional.average(quantity, Price::DECIMALS)))
    };
    let (quantity, block) = average(allocation.notional.parse().ok()?, &allocation.quantity)?;
    let outcomes = allocation.accounts.iter().map(|share| {
        // With one price for all, the residual that rounding leaves is the block's and favours nobody.
        let (quantity, own) = average(share.notional.parse().ok()?, &share.quantity)?;
        let own = if share.residual_cash.is_empty() {
            own
        } else {
            block
        };
        Some(Outcome {
            account: &share.account,
            quantity,
            cheaper_by: block - own,
        })
    });
    let outcomes: Vec<_> = outcomes.collect::<Option<_>>()?;
    let is_whole = Quantity::total(outcomes.iter().map(|it| it.quantity)) == Some(quantity);
    is_whole.then_some((quantity, block, outcomes))
}

/// A notional as money. Each of the two keeps 15 decimals.
fn scaled(notional: Amount, factor: Option<Amount>) -> Amount {
    let half = |amount: Amount| amount.atoms() / Amount::step(Amount::DECIMALS / 2);
    let limit = Amount::step(0) * Amount::step(0) * 1_000_000;
    factor.map_or(notional, |it| {
        Amount::from_atoms(half(notional).saturating_mul(half(it)).clamp(-limit, limit))
    })
}
