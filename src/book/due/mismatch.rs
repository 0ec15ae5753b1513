//! Comparing an order with what the platform states of it. docs/checks.md lists the comparisons.

use ethnum::I256;

use super::assessment::Assessment;
use crate::allocation::{self, AllocationSettings, OnMismatch};
use crate::book::links::Chain;
use crate::model::{
    Amount, Basis, ChargeBasis, Details, Digester, Fill, Instruction, Price, PrincipalFactor,
    Quantity, Reason, Rejection, Side, Stated,
};

/// FIX's security types, and some plain words, for what has a multiplier or is priced in percent.
const DERIVATIVES: &str = "FUT OPT OOF OOP OOC FOP FUTURE OPTION";
const BONDS: &str = "BOND CORP CB EUCORP EUSOV EUSUPRA BRADY YANK UST USTB TBILL TNOTE TBOND TIPS TINT TPRN \
    TCAL FAC FADN MUNI GO REV MBS CMBS ABS CMO TBA PFAND MTN";

/// Each way in which an order differs from what is stated, with both figures and the likely cause.
pub struct Mismatch(Vec<String>);

impl Mismatch {
    /// Stands for the figures, so that accepting these accepts no others.
    fn code(&self) -> String {
        format!(
            "{:08x}",
            Digester::default().text(&self.0.concat()).finish() as u32
        )
    }

    pub fn fault(&self) -> Rejection {
        Reason::Mismatch.because(format!(
            "{}; mend what is wrong, or if it is right as it is, send mismatch_accepted with the code \"{}\"",
            self.0.join("; "),
            self.code()
        ))
    }
}

impl Assessment<'_> {
    /// `fills` are those that are to be booked.
    pub(super) fn mismatch(&self, fills: &[Fill]) -> Option<Mismatch> {
        let rules = &self.book.rules;
        let current = &rules.current().allocation;
        if current.on_mismatch == OnMismatch::Ignore || fills.is_empty() {
            return None;
        }
        let chains = self.chains();
        let booked_by = (self.order.status.revision > 0)
            .then(|| &rules.numbered(self.order.status.rules).allocation);
        let findings = [
            self.cumulative_quantities(&chains),
            self.instruction()
                .and_then(|it| self.totals(it, &chains, fills)),
            current
                .max_price_ratio
                .and_then(|most| price_range(fills, most)),
            money(fills, &self.details(), booked_by.unwrap_or(current)),
        ];
        let mismatch = Mismatch(findings.into_iter().flatten().collect());
        let is_accepted = || {
            chains
                .iter()
                .any(|it| it.facts().has_accepted(&mismatch.code()))
        };
        (!mismatch.0.is_empty() && !is_accepted()).then_some(mismatch)
    }

    /// They may count from an earlier day, so it is their rise that is compared.
    fn cumulative_quantities(&self, chains: &[Chain]) -> Option<String> {
        let is_whole = |it: &&Chain| {
            self.stand_in.is_none() && it.facts().executions.missing_reference().is_none()
        };
        let mut stating = chains
            .iter()
            .filter(is_whole)
            .filter(|it| !it.facts().cumulative.highest.is_zero());
        stating.find_map(|chain| {
            let (facts, progress) = (chain.facts(), self.book.progress(chain, 0));
            let says = |rise, key, sum, cause| {
                format!("the cumulative quantities of {key} rise by {rise}, but its fills add up to {sum}, so {cause}")
            };
            if progress.has_gap {
                return Some(says(facts.cumulative.rise(), &chain.head.key, facts.executions.original, "a fill may be missing"));
            }
            // Each order of a chain may count from zero.
            let slack = facts.executions.reach().lowered.saturating_add(progress.slack);
            let short = self.book.orders.each(chain.numbers()).filter(|it| {
                let own = it.facts.cumulative;
                own.rise().atoms().saturating_add(slack) < own.counted.atoms()
            });
            let order = short.min_by_key(|it| &it.key)?;
            let own = order.facts.cumulative;
            Some(says(own.rise(), &order.key, own.counted, "a fill may have come twice, under two exec ids"))
        })
    }

    fn totals(
        &self,
        instruction: &Instruction,
        chains: &[Chain],
        fills: &[Fill],
    ) -> Option<String> {
        let (stated, live) = (instruction.block_quantity, self.live());
        let average = instruction.average_price.filter(|it| !it.is_zero());
        let reaches = chains
            .iter()
            .filter_map(|it| Some(it.facts().executions.amendments.as_ref()?.reach));
        let moved = reaches.map(|it| it.notional).reduce(|sum, it| sum + it);
        let asked = || {
            instruction
                .accounts
                .iter()
                .map(|it| it.size)
                .sum::<Quantity>()
        };
        let was_only_ordered = average.is_none()
            && instruction.executions.is_empty()
            && (instruction.pre_trade
                || (instruction.basis == Basis::Quantity && asked() == stated));
        if !stated.is_zero() && stated != live {
            let counts = !was_only_ordered
                && moved.is_none()
                && self.parts().any(|it| it.completed.is_none());
            let cause = if live < stated {
                "a fill may be missing"
            } else {
                "a fill may be doubled, or the instruction out of date"
            };
            return counts.then(|| format!("its instruction states a block_quantity of {stated}, but its fills add up to {live}, so {cause}"));
        }
        // An average with no quantity may be of fewer fills, and listed executions keep no reach.
        let average = average
            .filter(|_| moved.is_none() || (!stated.is_zero() && self.stand_in.is_none()))?;
        let notional: Amount = fills.iter().map(|it| it.price * it.quantity).sum();
        // With few decimals, it is taken to be rounded. With more, it may be cut off.
        let unit =
            Price::from_atoms(average.unit().atoms() / if average.decimals() < 2 { 2 } else { 1 });
        let tolerance = (unit * live).atoms()
            + moved.unwrap_or_default().atoms() * 2
            + I256::from(average.decimals() < 2);
        if agree(notional.atoms(), (average.value * live).atoms(), tolerance) {
            return None;
        }
        let (lowest, highest) = extremes(fills)?;
        let cause = (factor_between(notional.atoms(), (average.value * live).atoms())
            .map(|it| format!("they differ by a factor of {it}")))
        .or_else(|| {
            let factor = factor_between(lowest.price.atoms().into(), highest.price.atoms().into())?;
            Some(format!(
                "the prices of {:?} and {:?} differ by a factor of {factor}",
                lowest.exec_id, highest.exec_id
            ))
        });
        Some(format!(
            "its instruction states an average_price of {average}, but its fills average {}, so {}",
            notional.average(live, Price::DECIMALS),
            cause.map_or(
                "a price may be wrong, or the instruction of other fills".into(),
                |it| format!("a decimal point may have slipped: {it}")
            )
        ))
    }
}

/// Platforms work in floats, so beyond the `tolerance` a billionth may differ.
fn agree(ours: I256, stated: I256, tolerance: I256) -> bool {
    (ours - stated).abs() < tolerance.max(stated.abs() / 1_000_000_000)
}

/// The whole number above 1 that one is of the other, to within a percent or so.
fn factor_between(a: I256, b: I256) -> Option<I256> {
    let (low, high) = (a.abs().min(b.abs()), a.abs().max(b.abs()));
    let nearest = (high + low / 2).checked_div(low)?;
    let is_near = |factor: &I256| *factor > 1 && (high - low * *factor).abs() <= high / 50;
    let powers = (1..=9).map(|it| I256::from(10u32.pow(it)));
    powers.chain([nearest]).find(is_near)
}

fn extremes(fills: &[Fill]) -> Option<(&Fill, &Fill)> {
    let rank = |it: &&Fill| (it.price, it.exec_id.clone());
    Some((
        fills.iter().min_by_key(rank)?,
        fills.iter().max_by_key(rank)?,
    ))
}

/// Prices on both sides of zero, as a spread's may be, have no ratio.
fn price_range(fills: &[Fill], most: Quantity) -> Option<String> {
    let (lowest, highest) = extremes(fills)
        .filter(|(a, b)| a.price.atoms().signum() * b.price.atoms().signum() >= 0)?;
    let [low, high] = [lowest, highest].map(|it| Price::from_atoms(it.price.atoms().abs()));
    let factor = factor_between(low.atoms().into(), high.atoms().into());
    (low.max(high) * Quantity::ONE > low.min(high) * most).then(|| {
        format!(
            "its fills {:?} at {} and {:?} at {} are further apart than allocation.max_price_ratio ({most}), so {}",
            lowest.exec_id,
            lowest.price,
            highest.exec_id,
            highest.price,
            factor.map_or("one may be of another instrument".into(), |it| format!("one may be wrong by a factor of {it}"))
        )
    })
}

/// The fills' stated amounts, and whether the factor of its money is known at all.
fn money(fills: &[Fill], details: &Details, settings: &AllocationSettings) -> Option<String> {
    let known = allocation::stated_factor(details, settings);
    let is_among = |types: &str| {
        types
            .split_whitespace()
            .any(|it| details.security_type.eq_ignore_ascii_case(it))
    };
    let is_derivative = is_among(DERIVATIVES) || details.put_or_call.is_some();
    let has_multiplier =
        details.multiplier.is_some() || settings.multipliers.contains_key(details.symbol.as_str());
    let is_bond =
        is_among(BONDS) || details.price_type == Some(crate::model::PriceType::PercentOfPar);
    let lack = match () {
        () if is_derivative && !has_multiplier => {
            Some("a future or an option, and nothing gives its multiplier")
        }
        () if is_bond && known.is_none() => Some("a bond, and nothing gives its price_type"),
        () => None,
    };
    if lack.is_some() && known.is_none() && fills.iter().all(|it| it.charges.is_empty()) {
        return None;
    }
    let factor = PrincipalFactor::new(known.unwrap_or(Price::ONE * Quantity::ONE));
    let stating = || fills.iter().filter(|it| it.stated.is_some());
    let differing: Vec<_> = stating()
        .filter_map(|it| Some((&it.exec_id, amounts(it, details, factor, is_bond)?)))
        .collect();
    let others = match differing.len() {
        0 | 1 => String::new(),
        count => format!(" ({count} fills differ)"),
    };
    let amounts = differing.into_iter().min().map(|it| it.1 + &others);
    let lack = lack.filter(|_| amounts.is_some() || stating().next().is_none());
    let lack = lack.map(|it| format!("it is {it}, so its money takes a price of 1 to be worth 1"));
    amounts
        .into_iter()
        .chain(lack)
        .reduce(|all, it| all + "; " + &it)
}

/// Signs are left out, since some platforms state the flow of cash.
fn amounts(
    fill: &Fill,
    details: &Details,
    factor: PrincipalFactor,
    is_bond: bool,
) -> Option<String> {
    let (stated, money) = (fill.stated.as_ref()?, |price: Price, quantity| {
        factor.times(price * quantity)
    });
    let (principal, running) = (
        money(fill.price, fill.quantity)?,
        money(fill.price, fill.cumulative_quantity)?,
    );
    let differs = |name: &str, stated: Stated, ours: Amount, roundings: usize| {
        let theirs = (stated.value * Quantity::ONE).atoms().abs();
        // Up to FIX 5.0 SP1, tag 381 may be of all the order's fills so far.
        let is_running_total = fill.cumulative_quantity > fill.quantity
            && (running.atoms().abs() - theirs).abs() < theirs / 10;
        // A platform may round each charge to cents before it adds them up.
        let cents = Amount::step(stated.decimals().min(2)) * I256::from(roundings as u32);
        let tolerance = (stated.unit() * Quantity::ONE).atoms() + cents;
        (!stated.is_zero() && !is_running_total && !agree(ours.atoms().abs(), theirs, tolerance)).then(|| {
            let cause = match factor_between(ours.atoms(), theirs) {
                Some(factor) => format!("a multiplier, a price type or a decimal point may be wrong by a factor of {factor}"),
                None if name == "net_amount" => "a charge may be missing or counted twice".into(),
                None => "its price or quantity may be wrong".into(),
            };
            format!("its fill {:?} has a stated {name} of {stated}, but comes to {ours}, so {cause}", fill.exec_id)
        })
    };
    let net = || {
        // A bond's has its accrued interest.
        let mut net = Some(principal).filter(|_| !is_bond)?;
        for charge in &fill.charges {
            let amount = match charge.basis {
                _ if *charge.currency_on(&details.currency) != details.currency => return None,
                ChargeBasis::Absolute => charge.amount * Quantity::ONE,
                ChargeBasis::PerUnit => charge.amount * fill.quantity,
                ChargeBasis::Fraction => {
                    let exact = principal
                        .atoms()
                        .abs()
                        .checked_mul(charge.amount.atoms().into())?;
                    Amount::from_atoms(exact / Price::ONE.atoms())
                }
            };
            net = if details.side? == Side::Buy {
                net + amount
            } else {
                net - amount
            };
        }
        differs(
            "net_amount",
            stated.net,
            net,
            fill.charges.iter().filter(|it| it.is_rate()).count(),
        )
    };
    differs("gross_amount", stated.gross, principal, 0).or_else(net)
}
