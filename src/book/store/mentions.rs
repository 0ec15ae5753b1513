//! Who mentions each name, and as what.

use std::collections::BTreeSet;

use super::change::OrderNumber;
use crate::model::OrderKey;

/// What an order says of a name other than its own id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// It is called that too.
    Alias,
    /// It has replaced the order of that name.
    Continues,
    /// It was opened on the weekend before that order, for want of a date.
    Eve,
    /// One of its instructions lists that order.
    Lists,
    /// Its last revision has the fills of that order.
    Books,
}

#[derive(Default)]
pub struct Mentions(pub BTreeSet<(OrderKey, Role, OrderNumber)>);

impl Mentions {
    /// The orders that mention `key` in any of the roles from `first` to `last`.
    pub fn of(
        &self,
        key: &OrderKey,
        first: Role,
        last: Role,
    ) -> impl Iterator<Item = (Role, OrderNumber)> + use<'_> {
        let bounds = || (key.clone(), first, 0)..=(key.clone(), last, OrderNumber::MAX);
        let found = (!self.0.is_empty()).then(|| self.0.range(bounds()));
        found
            .into_iter()
            .flatten()
            .map(|(_, role, number)| (*role, *number))
    }

    /// The order that mentions the id of `key` in this role, on the latest earlier trade date.
    pub fn before(&self, key: &OrderKey, role: Role) -> Option<OrderNumber> {
        let earlier = self.0.range(..(key.clone(), Role::Alias, 0)).rev();
        let mut days = earlier.take_while(|it| key.is_other_day_of(&it.0));
        days.find(|it| it.1 == role).map(|it| it.2)
    }

    /// The same on the next later one.
    pub fn after(&self, key: &OrderKey, role: Role) -> Option<OrderNumber> {
        let later = self.0.range((key.clone(), Role::Books, OrderNumber::MAX)..);
        let mut days = later.take_while(|it| key.is_other_day_of(&it.0));
        days.find(|it| it.1 == role).map(|it| it.2)
    }
}
