//! Whether two orders are one, as far as those two alone can say.

use crate::book::Book;
use crate::book::facts::KnownDetails;
use crate::book::packing::Arrival;
use crate::book::store::{Order, OrderNumber, Role};
use crate::model::OrderKey;

/// Nobody can mean more orders by one name, and a feed may give them all the same.
const NAMESAKES: usize = 64;

#[derive(Clone, Copy)]
pub struct Link {
    pub first: OrderNumber,
    /// It replaces the first, or was opened under another name of that.
    pub follower: OrderNumber,
    pub tie: Tie,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tie {
    Same,
    Continues,
    /// The first has ended, and the follower counts from zero.
    Ended,
    /// The name means another order, or one that trades something else.
    Mistaken,
    /// Each had been allocated by the time that the name came.
    BothBooked,
}

impl Link {
    pub fn binds(&self) -> bool {
        matches!(self.tie, Tie::Same | Tie::Continues)
    }
}

impl Book {
    /// Every link that names propose for `order`, whether it binds or not.
    pub(super) fn links(&self, order: &Order) -> Vec<Link> {
        let mut links = Vec::new();
        let mut link = |first: &Order, follower: &Order, tie: &dyn Fn() -> Tie| {
            if (first.number == order.number) != (follower.number == order.number) {
                links.push(Link {
                    first: first.number,
                    follower: follower.number,
                    tie: tie(),
                });
            }
        };
        for key in &order.names().met {
            let (named, aliased) = (self.orders.get(key), self.aliased(key));
            if let Some(named) = named {
                for (it, rank) in aliased.iter().zip(0..) {
                    link(it, named, &|| {
                        if rank == 0 {
                            unless_booked(it, named, Tie::Same)
                        } else {
                            Tie::Mistaken
                        }
                    });
                }
                let eves = self.orders.mentioning(key, Role::Eve);
                for eve in eves.filter(|it| it.status.revision == 0 && !named.emptied) {
                    link(named, eve, &|| Tie::Same);
                }
            }
            let continuing = self.orders.mentioning(key, Role::Continues).take(NAMESAKES);
            for follower in continuing {
                let replaced = self.replaced_by(follower, key).map(|it| it.number);
                for it in named.iter().chain(&aliased) {
                    match replaced {
                        Some(number) if number == it.number => {
                            link(it, follower, &|| self.succession(it, follower))
                        }
                        Some(_) if aliased.len() < 2 => {}
                        Some(_) | None => link(it, follower, &|| Tie::Mistaken),
                    }
                }
            }
        }
        links
    }

    /// The orders that have the id of `key` as an alias, the first to say so first.
    pub(super) fn aliased(&self, key: &OrderKey) -> Vec<&Order> {
        let mut orders: Vec<_> = self
            .orders
            .mentioning(key, Role::Alias)
            .take(NAMESAKES)
            .collect();
        orders.sort_by_key(|it| (it.names().aliases.get(&key.order_id), &it.key));
        orders
    }

    /// Those of them that an event can have meant. One that takes the alias later is not.
    pub(super) fn meant_at<'a>(
        mut aliased: Vec<&'a Order>,
        key: &OrderKey,
        arrival: Arrival,
    ) -> Vec<&'a Order> {
        let is_earlier = |it: &&Order| it.names().aliases.get(&key.order_id) < Some(&arrival);
        aliased.truncate(aliased.partition_point(is_earlier).max(1));
        aliased
    }

    /// The one order called `key` that trades what `follower` does. Two sessions may use one id.
    fn replaced_by(&self, follower: &Order, key: &OrderKey) -> Option<&Order> {
        let mut called = self.aliased(key);
        called.retain(|it| it.number != follower.number);
        if let Some(named) = self.orders.get(key) {
            let owner = called
                .first()
                .filter(|it| unless_booked(it, named, Tie::Same) == Tie::Same);
            called = vec![owner.copied().unwrap_or(named)];
        }
        let (own, arrival) = (
            follower.facts.details(),
            follower.names().continued.get(&key.order_id)?,
        );
        called.retain(|it| {
            KnownDetails::disagreement_with(&own.of_order, it.facts.details()).is_none()
        });
        match Self::meant_at(called, key, *arrival)[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    /// Some venues replace an order by ending it and starting another, which counts from zero.
    /// Where these two cannot tell, [`super::merged`] does.
    fn succession(&self, replaced: &Order, follower: &Order) -> Tie {
        if replaced
            .facts
            .completion
            .is_none_or(|it| it.quantity.is_zero())
        {
            return unless_booked(replaced, follower, Tie::Continues);
        }
        let is_by_itself = match follower.facts.completion {
            Some(_) => follower.facts.is_filled_alone(),
            None => replaced.facts.is_filled_alone() && !self.has_other_names_in_use(follower),
        };
        if is_by_itself {
            Tie::Ended
        } else {
            Tie::Continues
        }
    }

    fn has_other_names_in_use(&self, order: &Order) -> bool {
        let opens_another = |key: &OrderKey| {
            let is_alias = order.names().aliases.contains_key(&key.order_id);
            is_alias && self.orders.get(key).is_some()
        };
        let is_pointed_at = |role| self.orders.pointing_at(order, role).next().is_some();
        order.names().continued.len() > 1
            || order.names().met.iter().any(opens_another)
            || [Role::Alias, Role::Continues, Role::Eve]
                .into_iter()
                .any(is_pointed_at)
    }

    /// The orders that stay apart from `order` only because each may have been allocated.
    pub(in crate::book) fn booked_namesakes(&self, order: &Order) -> Vec<&Order> {
        let links = self
            .links(order)
            .into_iter()
            .filter(|it| it.tie == Tie::BothBooked);
        let ends = links.flat_map(|it| [it.first, it.follower]);
        self.orders
            .each(ends.filter(|it| *it != order.number))
            .collect()
    }
}

fn unless_booked(first: &Order, follower: &Order, tie: Tie) -> Tie {
    let are_booked = first.status.revision > 0 && follower.status.revision > 0;
    match are_booked || first.emptied || follower.emptied {
        true => Tie::BothBooked,
        false => tie,
    }
}
