//! The executions that an instruction lists, in the place of fills that have not come.

use foldhash::HashMap;

use crate::book::facts::Executions;
use crate::book::links::Chain;
use crate::book::packing::Arrival;
use crate::model::{Correction, Fill, Id, Price, Quantity};

#[derive(Clone)]
pub struct StandIn {
    /// The listed executions, as the block's busts and corrections leave them.
    pub fills: Vec<Fill>,
    pub live: Quantity,
    /// The block has a live fill that is not among those. It may be one of them under another id.
    pub has_unlisted: bool,
    /// What an amendment names that neither those nor the block's own fills have.
    pub missing_reference: Option<Id>,
    /// The exec id of a correction, which another correction or a second listed execution has too.
    pub clash: Option<Id>,
    /// Those that have not come under their own ids.
    awaited: HashMap<Id, (Price, Quantity)>,
    /// Some amendment may yet find its fill among those that are not listed.
    has_loose_ends: bool,
}

impl StandIn {
    /// `None` if they add up past the limit.
    pub fn of(listed: &[Fill], chains: &[Chain]) -> Option<Self> {
        let (mut fills, mut awaited, mut to_come) =
            (Vec::new(), HashMap::default(), Executions::default());
        let traded: Vec<_> = chains
            .iter()
            .map(|it| &it.facts().executions)
            .filter(|it| it.fills.len() > 0)
            .collect();
        let (mut matched, mut seen) = (Quantity::ZERO, foldhash::HashSet::default());
        for execution in listed {
            let own = traded
                .iter()
                .find_map(|it| Some((it, it.fill_of(&execution.exec_id)?)));
            let Some((executions, own)) = own else {
                awaited.insert(
                    execution.exec_id.clone(),
                    (execution.price, execution.quantity),
                );
                to_come.fill(execution);
                continue;
            };
            let is_new = seen.insert(own.exec_id.clone());
            let Some(live) = executions.live_fill(own).filter(|_| is_new) else {
                continue;
            };
            let is_as_listed = (live.price, live.quantity) == (execution.price, execution.quantity);
            let is_amended = live.exec_id != execution.exec_id;
            matched += if is_amended || is_as_listed {
                live.quantity
            } else {
                Quantity::ZERO
            };
            fills.push(if is_amended { live } else { execution.clone() });
        }
        let mut waiting: Vec<_> = waiting(chains)
            .filter(|it| holder(chains, it.1).is_none())
            .collect();
        waiting.sort_by_key(|it| it.0);
        let (mut has_loose_ends, mut clash) = (false, None);
        for (arrival, named, correction) in waiting {
            match correction.map(|it| (to_come.is_new(&it.fill, Some(named)), &it.fill.exec_id)) {
                None | Some((Ok(true), _)) => to_come.amend(arrival, named, correction),
                Some((Ok(false), _)) => {}
                // The instruction may list a correction already, as the fill that it has made.
                Some((Err(_), id)) if awaited.contains_key(id) && !awaited.contains_key(named) => {
                    has_loose_ends = true
                }
                Some((Err(_), id)) => clash = Some(id.clone()),
            }
            to_come
                .limit_passed(0, Some(Quantity::ZERO))
                .map_or(Some(()), |_| None)?;
        }
        fills.extend(to_come.live_fills());
        let missing_reference = to_come.missing_reference().cloned();
        Some(Self {
            live: Quantity::total(fills.iter().map(|it| it.quantity))?,
            fills,
            has_unlisted: Quantity::total(traded.iter().map(|it| it.live()))? != matched,
            has_loose_ends: has_loose_ends
                || missing_reference.is_some()
                || clash.is_some()
                || self::waiting(chains).next().is_some() && chains.len() > 1,
            clash,
            missing_reference,
            awaited,
        })
    }

    /// Whether every one of them has come.
    pub fn is_spent(&self) -> bool {
        self.awaited.is_empty()
    }

    /// Notes a new fill of the block, and returns whether that leaves all else as it is.
    pub fn takes(&mut self, fill: &Fill) -> bool {
        match self.awaited.remove(&fill.exec_id) {
            Some(listed) => listed == (fill.price, fill.quantity) && !self.has_loose_ends,
            None => self.has_unlisted && !self.has_loose_ends,
        }
    }
}

/// The amendments of a block that have found no fill in their own chains.
pub fn waiting<'a>(
    chains: &'a [Chain],
) -> impl Iterator<Item = (Arrival, &'a Id, Option<&'a Correction>)> {
    let amendments = chains
        .iter()
        .flat_map(|it| &it.facts().executions.amendments);
    amendments.flat_map(|it| it.waiting())
}

/// The chain that has the fill which an amendment of `named` would reach.
pub fn holder<'a, 'b>(chains: &'a [Chain<'b>], named: &str) -> Option<&'a Chain<'b>> {
    chains
        .iter()
        .find(|it| it.facts().executions.fill_of(named).is_some())
}
