//! What should stand, from the set of events alone, by loops that anyone can check.
//!
//! It knows one thing about arrival: which amendments are `late`, so that no total counts them.

use std::collections::BTreeSet;

use crate::model::{Event, Fill, Id, Instruction, OrderKey, Price, Quantity, TradeEvent};

#[derive(Clone)]
pub struct Told {
    pub event: TradeEvent,
    pub is_late: bool,
}

/// Orders that are booked together.
#[derive(Debug)]
pub struct Block {
    pub keys: BTreeSet<OrderKey>,
    pub fills: BTreeSet<(Id, Price, Quantity)>,
    /// `None` if it has to show as unfinished.
    pub accounts: Option<BTreeSet<Id>>,
}

type Keys = BTreeSet<OrderKey>;

struct Reference(Vec<(OrderKey, Event, bool)>);

pub fn blocks(told: &[Told]) -> Vec<Block> {
    let all = Reference(told.iter().flat_map(parts).collect());
    let keys = all
        .0
        .iter()
        .filter(|it| !matches!(it.1, Event::Scheme(_) | Event::DayClosed));
    let mut chains: Vec<Keys> = keys.map(|it| [it.0.clone()].into()).collect();
    chains.sort();
    chains.dedup();
    for is_continuing in [false, true] {
        for (key, event, _) in &all.0 {
            let Event::Names(names) = event else { continue };
            let mut others: Vec<_> = names.aliases.iter().map(|it| key.with_id(it)).collect();
            if names.trade_date_inferred {
                others.push(OrderKey {
                    trade_date: key.trade_date.unwrap().plus(1),
                    ..key.clone()
                });
            }
            if is_continuing {
                others.extend(
                    names
                        .continues
                        .iter()
                        .map(|it| key.with_id(it))
                        .filter(|it| !all.has_ended_by_itself(it, key)),
                );
            }
            for other in others {
                let is_alias = names
                    .continues
                    .as_ref()
                    .is_none_or(|it| *it != other.order_id)
                    && other.trade_date == key.trade_date;
                let (same, rest): (Vec<_>, _) = chains
                    .into_iter()
                    .partition(|it| it.contains(key) || it.contains(&other));
                chains = rest;
                chains.push(
                    same.into_iter()
                        .flatten()
                        .chain(is_alias.then_some(other))
                        .collect(),
                );
            }
        }
    }
    let listed = |chain: &Keys| -> Vec<OrderKey> {
        let names = all
            .instruction(chain)
            .map(|it| it.other_orders)
            .unwrap_or_default();
        names
            .iter()
            .map(|it| chain.last().unwrap().with_id(it))
            .collect()
    };
    let is_listed = |chain: &Keys| {
        chains
            .iter()
            .any(|lead| listed(lead).iter().any(|it| chain.contains(it)))
    };
    let block = |lead: &Keys| {
        let member = |key: OrderKey| {
            chains
                .iter()
                .find(|it| it.contains(&key))
                .cloned()
                .unwrap_or([key].into())
        };
        all.block(
            &[lead.clone()]
                .into_iter()
                .chain(listed(lead).into_iter().map(member))
                .collect::<Vec<_>>(),
        )
    };
    chains
        .iter()
        .filter(|it| !is_listed(it))
        .map(block)
        .collect()
}

/// Each thing that a record says, as an event of its own.
fn parts(
    Told {
        event: record,
        is_late,
    }: &Told,
) -> Vec<(OrderKey, Event, bool)> {
    let mut parts = vec![record.event.clone(), Event::Names(record.names.clone())];
    parts.extend(record.details.clone().map(Event::Details));
    if let Event::Completed(it) = &record.event {
        parts.extend(it.fills.iter().cloned().map(Event::Fill));
        parts.extend(it.instruction.clone().map(Event::Instruction));
    } else if let Event::Batch(it) = &record.event {
        parts.extend(it.corrections.iter().cloned().map(Event::Correction));
        parts.extend(it.busts.iter().map(|id| Event::Bust {
            ref_exec_id: id.clone(),
        }));
    }
    parts
        .into_iter()
        .map(|it| (record.key.clone(), it, *is_late))
        .collect()
}

fn sum(fills: &[Fill]) -> Quantity {
    fills.iter().map(|it| it.quantity).sum()
}

macro_rules! each {
    ($all:expr, $keys:expr, $pattern:pat => $value:expr) => {
        $all.0
            .iter()
            .filter(|it| $keys.contains(&it.0))
            .filter_map(|it| match (&it.1, it.2) {
                $pattern => Some($value),
                _ => None,
            })
    };
}

impl Reference {
    /// The live fills, and whether every amendment has found its fill.
    fn live(&self, keys: &Keys, listed: &[Fill], with_late: bool) -> (Vec<Fill>, bool) {
        let mut fills: Vec<_> = each!(self, keys, (Event::Fill(it), _) => it)
            .chain(listed)
            .collect();
        fills.sort_by_key(|it| &it.exec_id);
        fills.dedup_by_key(|it| &it.exec_id);
        let counts = |is_late: bool| with_late || !is_late;
        let corrections: Vec<_> = each!(self, keys, (Event::Correction(it), late) => (it, late))
            .filter(|it| counts(it.1))
            .map(|it| it.0)
            .collect();
        let busts: Vec<_> =
            each!(self, keys, (Event::Bust { ref_exec_id }, late) => (ref_exec_id, late))
                .filter(|it| counts(it.1))
                .map(|it| it.0)
                .collect();
        let (mut live, mut found) = (Vec::new(), 0);
        for fill in fills {
            let mut versions = vec![fill];
            let is_among = |versions: &[&Fill], name: &str| {
                versions.iter().any(|it| it.exec_id.ends_with(name))
            };
            let mut own = Vec::new();
            while let Some(next) = corrections
                .iter()
                .find(|it| is_among(&versions, &it.ref_exec_id) && !versions.contains(&&it.fill))
            {
                versions.push(&next.fill);
                own.push(next);
            }
            let busted = busts.iter().filter(|it| is_among(&versions, it)).count();
            found += own.len() + busted;
            let last = own
                .iter()
                .max_by_key(|it| it.version_number)
                .map_or(fill, |it| &it.fill);
            live.extend((busted == 0).then(|| last.clone()));
        }
        (live, found == corrections.len() + busts.len())
    }

    fn completion(&self, keys: &Keys) -> Option<Quantity> {
        each!(self, keys, (Event::Completed(it), _) => it.filled_quantity).max()
    }

    fn adds_up(&self, keys: &Keys, listed: &[Fill], total: Quantity) -> bool {
        [false, true]
            .iter()
            .any(|late| sum(&self.live(keys, listed, *late).0) == total)
    }

    fn has_ended_by_itself(&self, replaced: &OrderKey, follower: &OrderKey) -> bool {
        let [replaced, follower] = [replaced, follower].map(|it| Keys::from([it.clone()]));
        let is_whole = |keys: &Keys| {
            self.completion(keys)
                .is_some_and(|it| self.adds_up(keys, &[], it))
        };
        self.completion(&replaced).is_some()
            && is_whole(if self.completion(&follower).is_some() {
                &follower
            } else {
                &replaced
            })
    }

    /// An id of another order means nothing, unless the two are of one block.
    fn is_undone(&self, keys: &Keys, id: &Id, by_withdrawal: bool) -> bool {
        self.0.iter().any(|(key, event, _)| match event {
            Event::Instruction(it) if keys.contains(key) || !it.other_orders.is_empty() => {
                !by_withdrawal && !id.is_empty() && it.replaces == *id
            }
            Event::Withdrawal { instruction_id } if keys.contains(key) => {
                by_withdrawal && instruction_id == id
            }
            _ => false,
        })
    }

    fn instruction(&self, keys: &Keys) -> Option<Instruction> {
        let given: Vec<_> = each!(self, keys, (Event::Instruction(it), _) => it).collect();
        let current = given
            .iter()
            .filter(|it| !self.is_undone(keys, &it.instruction_id, false));
        let mut latest =
            Instruction::clone(current.max_by_key(|it| (!it.pre_trade, it.version_number))?);
        if latest.fragment {
            let pieces = given
                .iter()
                .filter(|it| it.fragment)
                .flat_map(|it| it.accounts.clone());
            latest.accounts = pieces.collect();
            (latest.accounts.iter().map(|it| it.size).sum::<Quantity>() == latest.block_quantity)
                .then_some(())?;
        }
        (!self.is_undone(keys, &latest.instruction_id, true)).then_some(latest)
    }

    fn scheme(&self, keys: &Keys) -> Option<Instruction> {
        let lists_it = |(key, event, _): &(OrderKey, Event, _)| {
            let Event::Instruction(it) = event else {
                return false;
            };
            let is_piece = |it: &&(_, Event, _)| it.1.instruction().is_some_and(|it| it.fragment);
            let counts = !it.fragment || self.0.iter().filter(is_piece).count() > 1;
            keys.contains(key)
                || (counts
                    && it
                        .other_orders
                        .iter()
                        .any(|it| keys.contains(&key.with_id(it))))
        };
        let mut names = each!(self, keys, (Event::Details(it) | Event::RestatedDetails(it), _) => &it.block_account);
        let name = names
            .find(|it| !it.is_empty())
            .filter(|_| !self.0.iter().any(lists_it))?;
        self.0.iter().find_map(|it| match &it.1 {
            Event::Scheme(it) if it.name == *name => Some(Instruction::clone(&it.instruction)),
            _ => None,
        })
    }

    /// What the order had filled by the day before, if its completions count on from that.
    fn earlier(&self, keys: &Keys) -> Quantity {
        let day_before = |key: &OrderKey| OrderKey {
            trade_date: key.trade_date.unwrap().plus(-1),
            ..key.clone()
        };
        let before: Keys = keys.iter().map(day_before).collect();
        each!(self, before, (Event::Completed(it), _) => it)
            .find(|it| it.spans_days)
            .map_or(Quantity::ZERO, |it| it.filled_quantity)
    }

    fn block(&self, chains: &[Keys]) -> Block {
        let keys: Keys = chains.iter().flatten().cloned().collect();
        let instruction = self
            .instruction(&chains[0])
            .or_else(|| self.scheme(&chains[0]));
        let listed = instruction.as_ref().map_or(&[][..], |it| &it.executions);
        let is_closed = (self.0.iter()).any(|it| {
            it.1 == Event::DayClosed && it.0.trade_date == chains[0].last().unwrap().trade_date
        });
        let stated = instruction.as_ref().filter(|it| it.average_price.is_some());
        let average = stated.and_then(|it| it.average_price);
        let is_far_off = average.is_some_and(|it| it.value.atoms() >= 100 * Price::ONE.atoms());
        let own = each!(self, keys, (Event::Fill(_), _) => ()).count();
        let is_confirmed = own < listed.len()
            || (!is_far_off
                && stated.is_some_and(|it| self.adds_up(&keys, listed, it.block_quantity)));
        let is_filled = |keys: &Keys| {
            let (own, earlier) = (self.live(keys, listed, true).0, self.earlier(keys));
            let claimed = each!(self, keys, (Event::Fill(it), _) => it.cumulative_quantity).max();
            let lacks_spread =
                claimed.is_none() && each!(self, keys, (Event::SpreadLeg, _) => ()).count() > 0;
            let is_absent = claimed.is_none()
                && chains.len() > 1
                && instruction.as_ref().is_some_and(|it| it.fragment);
            match self.completion(keys) {
                Some(total) => {
                    self.adds_up(keys, listed, total)
                        || self.adds_up(keys, listed, total.less(earlier))
                }
                None => {
                    is_confirmed
                        || (is_closed && claimed <= Some(sum(&own)) && !lacks_spread && !is_absent)
                }
            }
        };
        let lives: Vec<_> = chains
            .iter()
            .map(|it| self.live(it, listed, true))
            .collect();
        let fills: Vec<_> = lives.iter().flat_map(|it| it.0.clone()).collect();
        let symbols: BTreeSet<_> = each!(self, keys, (Event::Details(it), _) => &it.symbol)
            .filter(|it| !it.is_empty())
            .collect();
        let is_known = |id: &&Id| {
            self.0.iter().any(|it| {
                it.1.instruction()
                    .is_some_and(|it| it.instruction_id == **id)
                    && keys.contains(&it.0)
            })
        };
        let has_gap = |keys: &Keys| {
            let fills = self.live(keys, &[], true).0;
            let first = fills
                .iter()
                .map(|it| it.cumulative_quantity.less(it.quantity))
                .min();
            let last = fills.iter().map(|it| it.cumulative_quantity).max();
            last.zip(first)
                .is_some_and(|(last, first)| last.less(first) > sum(&fills))
        };
        let is_sound = chains.iter().all(|it| is_filled(it) && !has_gap(it))
            && lives.iter().all(|it| it.1)
            && each!(self, keys, (Event::Withdrawal { instruction_id }, _) => instruction_id)
                .all(|it| is_known(&it))
            && (symbols.len() < 2
                || each!(self, keys, (Event::RestatedDetails(_), _) => ()).count() > 0)
            && (!is_far_off
                || each!(self, keys, (Event::MismatchAccepted { .. }, _) => ()).count() > 0);
        let accounts = instruction.map(|it| it.accounts.into_iter().map(|it| it.account).collect());
        Block {
            accounts: accounts
                .or(fills.is_empty().then(BTreeSet::new))
                .filter(|_| is_sound),
            fills: fills
                .into_iter()
                .map(|it| (it.exec_id, it.price, it.quantity))
                .collect(),
            keys,
        }
    }
}
