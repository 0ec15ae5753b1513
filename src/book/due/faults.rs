//! The faults that keep an order from being allocated, or cast doubt on its allocation.

use super::assessment::Assessment;
use super::stand_in::{holder, waiting};
use crate::book::facts::{Filling, Form, KnownDetails};
use crate::book::links::Chain;
use crate::model::{Charge, Details, Fill, Id, Instruction, Reason, Rejection};

impl Assessment<'_> {
    /// Fails if the facts contradict each other, however many more may come.
    pub(super) fn check_facts(&self) -> Result<(), Rejection> {
        let facts = self.chain.facts();
        if facts.has_details() {
            facts.details().check(&self.instrument())?;
        }
        check_executions(&self.chain)?;
        let is_due = self.filling == Filling::Filled || self.is_closed;
        if !self.inside().any(|it| is_due || it.progress.is_doubtful) {
            return Ok(());
        }
        let (details, chains) = (self.details(), self.chains());
        check_addresses(&chains)?;
        for member in &chains[1..] {
            let (known, key) = (member.facts().details(), &member.head.key);
            (known
                .check(&known.with(&Details::default()))
                .and_then(|()| check_executions(member)))
            .map_err(|it| it.of(key))?;
            if let Some(disagreement) = KnownDetails::disagreement_with(&details, known) {
                return Err(Reason::ConflictingDetails.because(format!(
                    "its instruction lists {key}, but their {disagreement}; send an instruction for each"
                )));
            }
        }
        Ok(())
    }

    /// The exception for [`Filling::TooManyFills`].
    pub(super) fn too_many_fills(&self) -> Rejection {
        let (name, part) = self.laggard();
        let Some(completed) = part
            .completed
            .filter(|_| part.filling == Filling::TooManyFills)
        else {
            return Reason::LimitExceeded.because("its block's fills add up past the limit of 10^20; send an instruction for each order");
        };
        let live = part.live;
        let fault = Reason::QuantityMismatch.because(format!(
            "the fills add up to {live} but the completion says {completed}; send a completion for {live}, or bust the fills that do not belong (if a bust was sent, keying may be the cause: it must go to the order's partition)"
        ));
        name.iter().fold(fault, Rejection::of)
    }

    /// Fails if the instruction cannot be followed as it is meant.
    pub(super) fn check_instruction(
        &self,
        instruction: &Instruction,
        fills: &[Fill],
    ) -> Result<(), Rejection> {
        let asked = || instruction.accounts.iter().map(|it| it.size).sum();
        if instruction.fragment && instruction.block_quantity != asked() {
            return Err(Reason::Invalid.because(format!(
                "the fragments of its instruction ask for {}, but for a block of {}; send the instruction again under a new id",
                asked(),
                instruction.block_quantity
            )));
        }
        if (self.chain.facts().instructions.latest()).is_some_and(|it| it.form == Form::MixedRates)
        {
            return Err(Reason::Invalid.because(
                "the fragments of its instruction state different rates of charges; send the instruction again under a new id, with the same rates in each or with amounts",
            ));
        }
        if let Some(exec_id) = self.stand_in.as_ref().and_then(|it| it.clash.as_ref()) {
            return Err(Reason::ConflictingDuplicate.because(format!(
                "a correction of its instruction's executions has the exec_id {exec_id:?}, as has another of those or another correction; send an instruction with the right executions, or the orders' own fills"
            )));
        }
        if self.members.is_none() && self.chain.merged.is_none() {
            return Ok(());
        }
        let (chains, mut seen) = (self.chains(), foldhash::HashSet::default());
        let has_rate = |it: &Chain| it.facts().completion_charges.iter().any(Charge::is_rate);
        if self.stand_in.is_some() && self.members.is_some() && chains.iter().any(has_rate) {
            return Err(Reason::Invalid.because(
                "a completion states a rate of charges for one order of its block, and the instruction's executions do not say which are that order's; send the orders' fills",
            ));
        }
        if let Some(fill) = fills.iter().find(|fill| !seen.insert(&fill.exec_id)) {
            return Err(Reason::ConflictingDuplicate.because(format!(
                "two orders of its block have the exec_id {:?}; bust one of the fills, or correct it under a new id",
                fill.exec_id
            )));
        }
        // Only a total can tell one fill that came under two names from two fills.
        let untold = chains
            .iter()
            .filter(|it| it.facts().completion.is_none() && !self.is_confirmed);
        match untold.filter_map(|it| live_one(it, &it.merged.as_ref()?.twins)).next() {
            None => Ok(()),
            Some(exec_id) => Err(Reason::ConflictingDuplicate.because(format!(
                "two orders of its chain have equal fills with the exec_id {exec_id:?}, which count as one; if they are two, send the second under an id of its own; then send a completion under the id of the last order of the chain"
            ))),
        }
    }

    /// What an amendment names that the block lacks, and what to send.
    pub(super) fn unmatched(&self) -> Option<(String, String)> {
        let (chains, mistyped) = (
            self.chains(),
            "send that, or if the id is mistyped, follow docs/book.md under \"A mistyped id\"",
        );
        let mut amendments = chains
            .iter()
            .flat_map(|it| &it.facts().executions.amendments);
        let missing = match &self.stand_in {
            Some(stand_in) => stand_in.missing_reference.as_ref(),
            None => waiting(&chains)
                .map(|it| it.1)
                .find(|it| holder(&chains, it).is_none()),
        };
        let unknown = |chain: &Chain| {
            let mut named = chain
                .facts()
                .instructions
                .unmatched_withdrawals()
                .peekable();
            let listers = named
                .peek()
                .map(|_| self.book.listers(chain))
                .unwrap_or_default();
            named
                .find(|id| {
                    !listers
                        .iter()
                        .any(|it| it.0.facts().instructions.has_seen(id))
                })
                .cloned()
        };
        if let Some(id) = missing {
            Some((
                format!("the fill {id:?}, which a bust or correction names"),
                mistyped.into(),
            ))
        } else if let Some(id) = chains.iter().find_map(unknown) {
            Some((
                format!("the instruction {id:?}, which a withdrawal names"),
                mistyped.into(),
            ))
        } else {
            let (fill, correction) = amendments.find_map(|it| it.corrected_after_bust())?;
            Some((
                format!(
                    "a live fill for the correction {correction:?}, which came after the bust of {fill:?}"
                ),
                format!(
                    "send a bust of {correction:?}, and if the trade does stand, send it as a new fill with a new completion"
                ),
            ))
        }
    }
}

/// Fails while an amendment has come only under another order of the block than its fill.
fn check_addresses(chains: &[Chain]) -> Result<(), Rejection> {
    for (_, named, correction) in waiting(chains) {
        let Some(chain) = holder(chains, named) else {
            continue;
        };
        let has_it_too = chain
            .facts()
            .executions
            .amendments
            .as_ref()
            .is_some_and(|all| match correction {
                Some(it) => all.correction(&it.fill.exec_id).is_some(),
                None => all.bust_of(named).is_some(),
            });
        if !has_it_too {
            return Err(Reason::UnmatchedAmendment.because(format!(
                "a bust or correction of {named:?} has come under another order of the block, but that fill is of {}; send the same under that order",
                chain.head.key
            )));
        }
    }
    Ok(())
}

fn check_executions(chain: &Chain) -> Result<(), Rejection> {
    let Some(merged) = &chain.merged else {
        return Ok(());
    };
    if let Some(limit) = merged.limit_passed {
        return Err(Reason::LimitExceeded.because(format!(
            "with the other orders of its chain it is past its limit of {limit}; send them again under new ids, with no link"
        )));
    }
    live_one(chain, &merged.clashes).map_or(Ok(()), |exec_id| {
        Err(Reason::ConflictingDuplicate.because(format!(
            "two orders of its chain have different fills with the exec_id {exec_id:?}; bust that, and send each fill again under an id of its own"
        )))
    })
}

/// The first of these exec ids that has not been busted.
fn live_one<'a>(chain: &Chain, exec_ids: impl IntoIterator<Item = &'a Id>) -> Option<&'a Id> {
    let executions = &chain.facts().executions;
    let is_busted = |id: &Id| {
        executions
            .fill_of(id)
            .is_some_and(|it| executions.live_fill(it).is_none())
    };
    exec_ids.into_iter().find(|id| !is_busted(id))
}
