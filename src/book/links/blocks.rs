//! Blocks of several orders. The *lead* has the instruction, which lists the *members*.
//!
//! Each chain belongs to the latest instruction that is its own or lists it.

use std::cmp::Reverse;

use super::chains::Chain;
use crate::book::Book;
use crate::book::facts::Mark;
use crate::book::packing::{Arrival, FIRST_ARRIVAL};
use crate::book::store::Role;
use crate::model::OrderKey;

/// Whose instruction a chain's fills go by.
pub enum Claim<'a> {
    Own,
    Lead(Chain<'a>),
    /// The instruction that took it into a block stands no more, or has dropped it.
    Lapsed,
    /// The order that has booked its fills has left the book.
    Lost,
}

/// An instruction's bid for a chain.
struct Bid<'a> {
    bidder: Chain<'a>,
    mark: Mark,
    /// The later wins, and at the same place in an old log a listing does.
    rank: (Arrival, bool),
}

impl Book {
    /// The chain that an instruction of this arrival means by `key`, unless it may mean several.
    pub(in crate::book) fn listed_as(&self, key: &OrderKey, arrival: Arrival) -> Option<Chain<'_>> {
        if let Some(named) = self.orders.get(key) {
            return (!named.emptied).then(|| self.chain(named));
        }
        let meant = Self::meant_at(self.aliased(key), key, arrival);
        let mut chains = meant.into_iter().map(|it| self.chain(it));
        chains.next().filter(|first| chains.all(|it| it.is(first)))
    }

    /// The chains that this one's instructions have ever listed.
    pub(in crate::book) fn ever_listed(&self, chain: &Chain) -> Vec<Chain<'_>> {
        let listed = chain.facts().instructions.listed();
        let member =
            |(name, mark): (_, &Mark)| self.listed_as(&chain.head.key.with_id(name), mark.arrival);
        listed.filter_map(member).collect()
    }

    /// The other chains that have ever listed this one, each with the last instruction that did.
    pub(in crate::book) fn listers<'a>(
        &'a self,
        chain: &Chain<'a>,
    ) -> Vec<(Chain<'a>, Mark, &'a OrderKey)> {
        let lister = |(order, key): (_, &'a OrderKey)| {
            let lister = self.chain(order);
            let mark = lister.facts().instructions.listing(&key.order_id)?.clone();
            let is_meant = self.listed_as(key, mark.arrival)?.is(chain) && !lister.is(chain);
            is_meant.then_some((lister, mark, key))
        };
        self.pointing_at(chain, Role::Lists)
            .into_iter()
            .filter_map(lister)
            .collect()
    }

    pub(in crate::book) fn claim<'a>(&'a self, chain: &Chain<'a>) -> Claim<'a> {
        if chain.merged.is_none() && chain.head.is_alone() {
            return Claim::Own;
        }
        let Bid { bidder, mark, .. } = match self.winner(chain) {
            Ok(bid) => bid,
            Err(claim) => return claim,
        };
        let instructions = &bidder.facts().instructions;
        let stands = instructions.own().is_some_and(|it| it.mark == mark)
            && instructions.withdrawal_of(&mark).is_none()
            && matches!(self.winner(&bidder), Err(Claim::Own));
        if stands {
            Claim::Lead(bidder)
        } else {
            Claim::Lapsed
        }
    }

    /// The listing that wins a chain, if one does.
    fn winner<'a>(&'a self, chain: &Chain<'a>) -> Result<Bid<'a>, Claim<'a>> {
        // A lead may have listed it under several names, and what it says now is what counts.
        let mut listers = self.listers(chain);
        listers.sort_by_key(|(lister, mark, _)| {
            let stands = lister
                .facts()
                .instructions
                .own()
                .is_some_and(|it| it.mark == *mark);
            (lister.head.number, Reverse((stands, mark.arrival)))
        });
        listers.dedup_by_key(|it| it.0.head.number);
        let mut bids = Vec::new();
        // In state format 2, only the member's own log says when a listing came.
        let pointed_at = chain
            .merged
            .iter()
            .flat_map(|it| it.pointed_at.iter().copied());
        for order in self.orders.each(pointed_at).chain([chain.head]) {
            let Some((lead, arrival)) = &order.names().joined else {
                continue;
            };
            let Some(bidder) = self.listed_as(&order.key.with_id(lead), FIRST_ARRIVAL) else {
                match order.status.in_block && chain.merged.is_none() && listers.is_empty() {
                    true => return Err(Claim::Lost),
                    false => continue,
                }
            };
            let listing = listers.iter().find(|it| it.0.is(&bidder));
            let mark = listing.map(|it| it.1.clone()).unwrap_or_default();
            bids.extend((!bidder.is(chain)).then_some(Bid {
                bidder,
                mark,
                rank: (*arrival, true),
            }));
        }
        let dated = listers.into_iter().filter(|it| it.1.began >= FIRST_ARRIVAL);
        bids.extend(dated.map(|(bidder, mark, _)| Bid {
            rank: (mark.arrival, true),
            bidder,
            mark,
        }));
        if bids.is_empty() {
            return Err(Claim::Own);
        }
        bids.extend(chain.facts().instructions.own().map(|it| Bid {
            bidder: chain.clone(),
            mark: it.mark.clone(),
            rank: (it.mark.arrival, false),
        }));
        let is_replaced = |bid: &Bid| {
            bids.iter()
                .any(|it| it.bidder.facts().instructions.replaces_foreign(&bid.mark))
        };
        let best = (0..bids.len())
            .filter(|at| !is_replaced(&bids[*at]))
            .max_by_key(|at| bids[*at].rank);
        let best = bids.swap_remove(best.ok_or(Claim::Lapsed)?);
        if best.bidder.is(chain) {
            Err(Claim::Own)
        } else {
            Ok(best)
        }
    }
}
