//! How far each chain of a block has got.
//!
//! That follows from the facts alone. The cache only saves working out every member at each event.

use std::sync::Arc;

use foldhash::HashMap;

use super::stand_in::StandIn;
use crate::book::Book;
use crate::book::facts::{Earlier, Filling, Mark};
use crate::book::links::{Chain, Claim};
use crate::book::packing::Arrival;
use crate::book::store::{Order, OrderNumber, Role};
use crate::model::{Details, Fill, Id, Instruction, OrderKey, Quantity};

#[derive(Clone, Copy, Default)]
pub struct Progress {
    /// By its completion, or else by the close.
    pub filling: Filling,
    /// What its completion says was filled on this date.
    pub completed: Option<Quantity>,
    pub earlier: Earlier,
    pub live: Quantity,
    /// The sum of its fills as they came or when the instruction did, whichever is more.
    pub come: Quantity,
    pub gross: Quantity,
    /// Its cumulative quantities rise by more than its fills. Only at a close does arrival count.
    pub has_gap: bool,
    /// They, or the legs of a spread, show trades that have no fill here or on an earlier day.
    pub lacks_fills: bool,
    /// The most by which amendments of its earlier days can have moved them.
    pub slack: u128,
    /// It may have a fault of its own.
    pub is_doubtful: bool,
}

impl Progress {
    pub fn lacks_all(&self) -> bool {
        self.completed.is_none() && self.gross.is_zero()
    }
}

#[derive(Clone)]
pub struct Member {
    pub name: Id,
    pub head: Option<OrderNumber>,
    pub place: Place,
    pub progress: Progress,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// It belongs to the block, whether or not any of its events has come.
    Inside,
    /// It is the lead, or another name lists it too.
    Repeated,
    /// Another instruction has taken it, or it has withdrawn this one.
    Left,
    /// It has left the book, or its name is that of several.
    Lost,
}

/// By the lead.
#[derive(Default)]
pub struct BlockCache {
    members: HashMap<OrderNumber, (Mark, Arc<Vec<Member>>)>,
    /// Those by which their blocks have been settled.
    pub(super) stand_ins: HashMap<OrderNumber, Arc<StandIn>>,
}

impl BlockCache {
    pub fn is_empty(&self) -> bool {
        self.members.is_empty() && self.stand_ins.is_empty()
    }

    pub fn evict(&mut self, lead: OrderNumber) {
        self.members.remove(&lead);
        self.stand_ins.remove(&lead);
    }

    /// Keeps the lead's stand-in if these new `fills` leave it as it is, and else drops it.
    pub fn follow_fills(&mut self, lead: OrderNumber, fills: Option<&[&Fill]>) {
        let kept = self.stand_ins.get_mut(&lead).zip(fills);
        if !kept.is_some_and(|(it, fills)| fills.iter().all(|fill| Arc::make_mut(it).takes(fill))) {
            self.stand_ins.remove(&lead);
        }
    }
}

impl Book {
    /// `instructed` is the arrival of the instruction that it goes by.
    pub(super) fn progress(&self, chain: &Chain, instructed: Arrival) -> Progress {
        let (facts, executions) = (chain.facts(), &chain.facts().executions);
        let run = facts.may_count_others().then(|| self.run_before(chain));
        let earlier = run
            .as_ref()
            .map(|it| self.earlier(chain, it))
            .unwrap_or_default();
        let (original, raised) = (executions.original.atoms(), executions.reach().raised);
        // An order's cumulative quantities know nothing of the amendments of the others of its chain.
        let most = original.saturating_add(chain.merged.as_ref().map_or(0, |_| raised));
        let is_explained = facts.cumulative.claimed.atoms() <= most
            || facts.counts(earlier.now)
            || facts.counts(earlier.at_completion);
        let lacks_fills = !is_explained || (facts.has_spread_legs && !facts.has_fills());
        let slack = run.map_or(0, |it| it.slack());
        let (rise, explained) = match facts.completion.is_none() && self.is_closed(chain.head) {
            true => (
                facts.cumulative.claimed.less(facts.cumulative.lowest_start),
                most,
            ),
            false => (facts.cumulative.rise(), original.saturating_add(raised)),
        };
        let merged = chain.merged.as_ref();
        Progress {
            filling: match facts.filling(earlier, self.is_booked(chain)) {
                Filling::NoCompletion if !self.is_closed(chain.head) => Filling::NoCompletion,
                Filling::NoCompletion if lacks_fills => Filling::FillsMissing,
                Filling::NoCompletion | Filling::Filled => Filling::Filled,
                other @ (Filling::FillsMissing | Filling::TooManyFills) => other,
            },
            completed: facts.completed_today(earlier),
            earlier,
            live: executions.live(),
            come: executions.original.max(executions.live_at(instructed)),
            gross: executions.gross,
            // A snapshot of state format 2 does not say where they began.
            has_gap: !facts.cumulative.highest.is_zero()
                && rise.atoms() > explained.saturating_add(slack),
            lacks_fills,
            slack,
            is_doubtful: (facts.has_details()
                && facts.details().check(&Details::default()).is_err())
                || merged.is_some_and(|it| !it.clashes.is_empty() || it.limit_passed.is_some()),
        }
    }

    pub(super) fn members(
        &self,
        lead: &Chain,
        instruction: &Instruction,
        mark: &Mark,
    ) -> Arc<Vec<Member>> {
        if let Some((_, members)) = self
            .blocks
            .borrow()
            .members
            .get(&lead.head.number)
            .filter(|it| it.0 == *mark)
        {
            return members.clone();
        }
        let mut heads = foldhash::HashSet::from_iter([lead.head.number]);
        let member = |name: &Id| {
            let mut member = self.member(lead.head, mark, name);
            if member.head.is_some_and(|it| !heads.insert(it)) {
                member.place = Place::Repeated;
            }
            member
        };
        let members = Arc::new(
            instruction
                .other_orders
                .iter()
                .map(member)
                .collect::<Vec<_>>(),
        );
        (self.blocks.borrow_mut().members)
            .insert(lead.head.number, (mark.clone(), members.clone()));
        members
    }

    fn member(&self, lead: &Order, mark: &Mark, name: &Id) -> Member {
        let key = lead.key.with_id(name);
        let chain = self.listed_as(&key, mark.arrival);
        let is_inside = |chain: &Chain| {
            matches!(self.claim(chain), Claim::Lead(it) if it.head.number == lead.number)
                && !chain.facts().instructions.withdraws_foreign(mark)
        };
        let nothing = Progress {
            filling: if self.is_closed(lead) {
                Filling::Filled
            } else {
                Filling::NoCompletion
            },
            ..Progress::default()
        };
        Member {
            name: name.clone(),
            head: chain.as_ref().map(|it| it.head.number),
            place: match &chain {
                Some(chain) if is_inside(chain) => Place::Inside,
                Some(_) => Place::Left,
                None if self.can_open(&key) => Place::Inside,
                None => Place::Lost,
            },
            progress: chain.map_or(nothing, |it| self.progress(&it, mark.arrival)),
        }
    }

    fn can_open(&self, key: &OrderKey) -> bool {
        let is_alias = self.orders.mentioning(key, Role::Alias).next().is_some();
        self.orders.get(key).is_none() && !is_alias && !self.is_forgotten(key)
    }

    /// Brings what is cached of the block of `lead` up to date with the member called `name`.
    pub(in crate::book) fn refresh_member(&self, lead: &Order, name: &Id) {
        let Some((mark, mut members)) = self.blocks.borrow_mut().members.remove(&lead.number)
        else {
            return;
        };
        let new = self.member(lead, &mark, name);
        let is_shared = |it: &Member| it.head == new.head && it.name != *name;
        if new.head == Some(lead.number) || members.iter().any(is_shared) {
            return;
        }
        if let Some(old) = Arc::make_mut(&mut members)
            .iter_mut()
            .find(|it| it.name == *name)
        {
            if old.head.is_some_and(|it| Some(it) != new.head) {
                return;
            }
            *old = new;
        }
        self.blocks
            .borrow_mut()
            .members
            .insert(lead.number, (mark, members));
    }
}
