//! Comparing an order with what the platform states of it. docs/checks.md lists the comparisons.

use ethnum::I256;

use super::amounts::{Naming, agree, factor_between, money};
use super::assessment::{Accounts, Assessment};
use crate::allocation::OnMismatch;
use crate::book::facts::Reach;
use crate::book::links::Chain;
use crate::model::{
    Amount, Basis, Digester, Fill, Instruction, Price, Quantity, Reason, Rejection,
};

/// Each way in which an order differs from what is stated, with both figures and the likely cause.
pub struct Mismatch(Vec<String>);

impl Mismatch {
    /// Stands for the figures, so that accepting these accepts no others.
    pub fn digest(&self) -> u32 {
        Digester::default().text(&self.0.concat()).finish() as u32
    }

    fn code(&self) -> String {
        format!("{:08x}", self.digest())
    }

    pub fn fault(&self) -> Rejection {
        Reason::Mismatch.because(format!(
            "{}; send a correction, a bust, an instruction or restated_details, or if it is right as it is, send mismatch_accepted with the code \"{}\"",
            self.0.join("; "),
            self.code()
        ))
    }
}

impl Assessment<'_> {
    /// Fails unless `code` is that of the mismatch which its chain or block has now.
    pub fn check_acceptance(&self, code: &str) -> Result<(), Rejection> {
        if let Accounts::Elsewhere(Some(number)) = self.accounts
            && let Some(answering) = self.book.orders.numbered(number)
        {
            return self.book.assess(answering).check_acceptance(code);
        }
        let is_raised = self.order.status.cause.is_some();
        match is_raised.then(|| self.mismatch(&self.fills())).flatten() {
            Some(it) if it.code() == code => Ok(()),
            Some(it) => Err(Reason::Invalid.because(format!(
                "mismatch_accepted.code {code:?} is not that of its mismatch, which is now that {}",
                it.fault().detail
            ))),
            None => Err(Reason::Invalid.because(format!(
                "it has no mismatch to accept with the code {code:?}; give the order id, trade date and source as the exception has them"
            ))),
        }
    }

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
        let name = |fill: &Fill| {
            let has_it = |it: &&Chain| it.facts().executions.fill_of(&fill.exec_id).is_some();
            match chains[1..].iter().find(has_it) {
                Some(member) => format!("{:?} of {}", fill.exec_id, member.head.key),
                None => format!("{:?}", fill.exec_id),
            }
        };
        let findings = [
            self.cumulative_quantities(&chains),
            self.instruction()
                .and_then(|it| self.totals(it, &chains, fills)),
            current
                .max_price_ratio
                .and_then(|most| price_range(fills, most, &name)),
            money(fills, &self.details(), booked_by.unwrap_or(current), &name),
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
            Some(says(own.rise(), &order.key, own.counted, "a fill may have come twice under two exec ids, or have a wrong quantity"))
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
        let all = || chains.iter().map(|it| &it.facts().executions);
        let is_amended = all().any(|it| it.amendments.is_some());
        // Listed executions keep no reach.
        if is_amended && self.stand_in.is_some() {
            return None;
        }
        // The instruction may count any of the amendments, whenever it has arrived.
        let reach = all().fold(Reach::default(), |sum, it| sum.with(it.reach()));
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
            let original = Quantity::total(all().map(|it| it.original))?.atoms();
            let possible =
                original.saturating_sub(reach.lowered)..=original.saturating_add(reach.raised);
            let counts = !was_only_ordered
                && (!is_amended || !possible.contains(&stated.atoms()))
                && self.parts().any(|it| it.completed.is_none());
            let cause = if live < stated {
                "a fill may be missing"
            } else {
                "a fill may be doubled, or the instruction out of date"
            };
            return counts.then(|| format!("its instruction states a block_quantity of {stated}, but its fills add up to {live}, so {cause}"));
        }
        // An average with no quantity may be of fewer fills.
        let average =
            average.filter(|_| !stated.is_zero() || (reach.raised, reach.lowered) == (0, 0))?;
        let notional: Amount = fills.iter().map(|it| it.price * it.quantity).sum();
        // With few decimals, it is taken to be rounded. With more, it may be cut off.
        let unit =
            Price::from_atoms(average.unit().atoms() / if average.decimals() < 2 { 2 } else { 1 });
        let tolerance = (unit * live).atoms() + I256::from(average.decimals() < 2);
        let original = match is_amended {
            true => all()
                .flat_map(|it| it.fills.iter())
                .map(|it| it.price * it.quantity)
                .sum(),
            false => notional,
        };
        let theirs = average.value * live;
        let nearest = theirs.clamp(
            original - reach.notional_lowered,
            original + reach.notional_raised,
        );
        if agree(nearest.atoms(), theirs.atoms(), tolerance) {
            return None;
        }
        let (lowest, highest) = extremes(fills)?;
        let among_fills = factor_between(lowest.price.atoms().into(), highest.price.atoms().into());
        let cause = among_fills.filter(|it| *it % 10 == 0).map(|it| {
            format!(
                "the prices of {:?} and {:?} differ by a factor of {it}",
                lowest.exec_id, highest.exec_id
            )
        });
        let cause = cause.or_else(|| {
            factor_between(notional.atoms(), theirs.atoms())
                .map(|it| format!("they differ by a factor of {it}"))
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

fn extremes(fills: &[Fill]) -> Option<(&Fill, &Fill)> {
    let rank = |it: &&Fill| (it.price, it.exec_id.clone());
    Some((
        fills.iter().min_by_key(rank)?,
        fills.iter().max_by_key(rank)?,
    ))
}

/// Prices on both sides of zero, as a spread's may be, have no ratio.
fn price_range(fills: &[Fill], most: Quantity, name: Naming) -> Option<String> {
    let (lowest, highest) = extremes(fills)
        .filter(|(a, b)| a.price.atoms().signum() * b.price.atoms().signum() >= 0)?;
    let [low, high] = [lowest, highest].map(|it| Price::from_atoms(it.price.atoms().abs()));
    let factor = factor_between(low.atoms().into(), high.atoms().into());
    (low.max(high) * Quantity::ONE > low.min(high) * most).then(|| {
        format!(
            "its fills {} at {} and {} at {} are further apart than allocation.max_price_ratio ({most}), so {}",
            name(lowest),
            lowest.price,
            name(highest),
            highest.price,
            factor.map_or("one may be of another instrument".into(), |it| format!("one may be wrong by a factor of {it}"))
        )
    })
}
