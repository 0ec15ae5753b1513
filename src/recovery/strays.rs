//! Whether the events that were held have reached their orders since.

use std::collections::HashSet;

use super::Report;
use crate::book::{Applied, Book};
use crate::model::TradeEvent;

/// Events that were held, each with the partition that it came on.
#[derive(Default)]
pub struct Strays(Vec<(TradeEvent, i32)>);

impl Strays {
    pub fn add(&mut self, event: &TradeEvent, partition: i32) {
        self.0.push((event.clone(), partition));
    }

    /// Tries each on its order in the `books`, by partition, which are of no use afterwards.
    pub(super) fn report(&mut self, books: &mut [Book], report: &mut Report) {
        report.count("held", self.0.len());
        let mut named = HashSet::new();
        for (event, here) in self.0.drain(..) {
            let mut books = (0..).zip(books.iter_mut());
            let Some((home, book)) = books.find(|(it, book)| *it != here && book.knows(&event))
            else {
                continue;
            };
            let (key, now) = (event.key.clone(), book.watermark().now);
            let is_new = !named.contains(&key) && book.apply(event, now) == Ok(Applied::New);
            if is_new {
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
}
