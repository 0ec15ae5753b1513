//! The changes of an order, together with those of the orders that are booked as one with it.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::book::{Book, Change, Step};
use crate::model::{OrderKey, RecordTime};

/// Adds to an order's `own` changes those of the other orders of its chain, by their time.
///
/// `called` gives the changes of each order that has this key, or mentions it.
pub fn with_chain<E>(
    own: Vec<Change>,
    mut called: impl FnMut(&OrderKey) -> Result<Vec<Vec<Change>>, E>,
) -> Result<Vec<Change>, E> {
    let is_tied =
        |it: &Change| matches!(it.step, Step::Judged(it) if it.is_chain_finished.is_some());
    let Some(number) = own.iter().find(|it| is_tied(it)).map(|it| it.order) else {
        return Ok(own);
    };
    let mut book = Book::new(Arc::default());
    let (mut others, mut asked, mut found) = (Vec::new(), BTreeSet::new(), vec![own.clone()]);
    while let Some(mut changes) = found.pop() {
        let Some(order) = changes
            .first()
            .map(|it| it.order)
            .filter(|it| !book.has_order(*it))
        else {
            continue;
        };
        changes.retain(|it| !matches!(it.step, Step::Emptied | Step::Forgotten));
        changes.iter().for_each(|it| book.redo(it));
        others.push((order, changes));
        for key in book.companions_of(order) {
            if asked.insert(key.clone()) {
                found.extend(called(&key)?);
            }
        }
    }
    let chain = book.chain_of(number);
    others.retain(|it| it.0 != number && chain.contains(&it.0));
    let others = others.into_iter().map(|it| it.1);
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
