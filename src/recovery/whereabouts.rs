//! What `verify` learns of where orders' events are, and of what became of the one that is asked for.

use std::collections::{HashMap, HashSet};

use super::Report;
use super::published::{Published, Revision};
use crate::book::{Applied, Book};
use crate::model::{OrderKey, TradeEvent};

#[derive(Default)]
pub(super) struct Whereabouts {
    /// The partition on which each order's events were last applied, if any were.
    seen: HashMap<OrderKey, Option<i32>>,
    /// Events that were held, each with the partition that it came on.
    held: Vec<(TradeEvent, i32)>,
    /// The orders that have been reported as unfinished.
    told: HashSet<OrderKey>,
}

impl Whereabouts {
    /// An event of an order was applied on this partition, or else refused.
    pub fn see(&mut self, key: &OrderKey, applied_on: Option<i32>, report: &mut Report) {
        let Some(last) = self.seen.get_mut(key) else {
            self.seen.insert(key.clone(), applied_on);
            return;
        };
        if let Some(here) = applied_on
            && let Some(there) = last.replace(here).filter(|there| *there != here)
        {
            let text = format_args!(
                "{key} has events on partitions {there} and {here}; key its records by order id"
            );
            report.fault("split", text);
        }
    }

    pub fn hold(&mut self, event: &TradeEvent, partition: i32) {
        self.held.push((event.clone(), partition));
    }

    /// Tries each held event on its order in the `books`, which are of no use afterwards.
    pub fn report_held(&mut self, books: &mut [Book], report: &mut Report) {
        report.count("held", self.held.len());
        let mut named = HashSet::new();
        for (event, here) in self.held.drain(..) {
            let mut books = (0..).zip(books.iter_mut());
            let Some((home, book)) = books.find(|(it, book)| *it != here && book.knows(&event))
            else {
                continue;
            };
            let (key, now) = (event.key.clone(), book.watermark().now);
            if !named.contains(&key) && book.apply(&event, now) == Ok(Applied::New) {
                let text = format_args!(
                    "{key} has events on partitions {} and {}, and lacks some that are held on {here}; `ealp redrive --reason MISPLACED` takes them to it",
                    home.min(here),
                    home.max(here)
                );
                report.fault("split", text);
                named.insert(key);
            }
        }
    }

    /// Says what the orders with this `id` in a book wait for.
    pub fn report_unfinished(&mut self, id: &str, book: &Book, report: &mut Report) {
        for order in book.search(id).filter(|it| it.key.order_id == id) {
            let state = match (order.exception, order.waits_for) {
                (Some(reason), _) => format!("is in exception, with {}", reason.name()),
                (None, Some(what)) => format!("waits for {what}"),
                (None, None) => continue,
            };
            let text = match order.revision {
                0 => format!("{} is not allocated: it {state}", order.key),
                revision => format!("{} stands at revision {revision}, and {state}", order.key),
            };
            report.observer.finding("unfinished", &text);
            self.told.insert(order.key);
        }
    }

    /// Says so if an order with this `id` came to nothing, or if there is none. `is_made` tells
    /// whether the input calls for a revision.
    pub fn report_unallocated(
        &self,
        id: &str,
        published: &Published,
        is_made: impl Fn(&Revision) -> bool,
        report: &mut Report,
    ) {
        for key in self.seen.keys().filter(|key| !self.told.contains(key)) {
            let order = key.digest();
            if !is_made(&Revision { order, number: 1 })
                && Revision::latest(&published.allocations, order) == 0
            {
                let text = format!(
                    "{key} has events, but no allocation under this id follows from them; see its exceptions and dead letters"
                );
                report.observer.finding("unfinished", &text);
            }
        }
        let is_published = (published.allocations.values()).any(|it| it.key.order_id == id);
        if self.seen.is_empty() && !is_published {
            let text = format!(
                "order {id:?} has no allocation, and no event in what the workers have read, so nothing was verified"
            );
            report.observer.finding("unknown", &text);
        }
    }

    pub fn has_seen(&self, key: &OrderKey) -> bool {
        self.seen.contains_key(key)
    }
}
