//! The changes of an order, together with those of the orders that are booked as one with it.

use std::sync::Arc;

use crate::book::{Book, Change, Step};
use crate::model::{OrderKey, RecordTime};

/// Adds to an order's `own` changes the events of the other orders of its chain, by their time.
pub fn with_chain<E>(
    own: Vec<Change>,
    mut changes_of: impl FnMut(&OrderKey) -> Result<Vec<Change>, E>,
) -> Result<Vec<Change>, E> {
    let booked_with = own.iter().rev().find_map(|it| match &it.step {
        Step::Booked { other_orders, .. } => other_orders.as_ref(),
        _ => None,
    });
    let (Some(first), Some(ids)) = (own.first(), booked_with.filter(|it| !it.is_empty())) else {
        return Ok(own);
    };
    let Step::Opened { key, .. } = &first.step else {
        return Ok(own);
    };
    let others = ids.iter().map(|id| changes_of(&key.with_id(id)));
    let mut others = others.collect::<Result<Vec<_>, E>>()?;
    let mut book = Book::new(Arc::default());
    for changes in others.iter_mut().chain([&mut own.clone()]) {
        changes.retain(|it| !matches!(it.step, Step::Emptied | Step::Forgotten));
        changes.iter().for_each(|it| book.redo(it));
    }
    let chain = book.chain_of(first.order);
    others.retain(|it| it.first().is_some_and(|it| chain.contains(&it.order)));
    let mut all: Vec<_> = [own].into_iter().chain(others).flat_map(timed).collect();
    all.sort_by_key(|it| it.0);
    Ok(all.into_iter().map(|it| it.1).collect())
}

/// A step that is no event counts as late as it can, for another order's event may have caused it.
fn timed(changes: Vec<Change>) -> Vec<((RecordTime, u64), Change)> {
    let (mut last_arrival, mut next) = (0, (RecordTime::MAX, 0));
    let with_time = |change: Change| match change.step {
        Step::Recorded { time, arrival, .. } => {
            last_arrival = arrival.max(last_arrival);
            ((time, last_arrival), change)
        }
        _ => ((RecordTime::MAX, 0), change),
    };
    let mut timed: Vec<_> = changes.into_iter().map(with_time).collect();
    for (time, _) in timed.iter_mut().rev() {
        next = next.min(*time);
        *time = next;
    }
    timed
}
