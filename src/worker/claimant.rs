//! A lane's part in keeping each order on one partition.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use rdkafka::message::BorrowedMessage;

use super::batch::Gate;
use super::registry::OwnedPartition;
use super::shared::Shared;
use super::transaction::NewOrders;
use crate::book::Book;
use crate::kafka::{Result, Shutdown, record_time};
use crate::model::TradeEvent;
use crate::placement::Name;

/// How often spent claims are withdrawn.
const TIDY_PERIOD: Duration = Duration::from_secs(600);

/// Holds the records of other partitions' orders, and claims the orders that are new.
///
/// With one partition there is nobody to differ with, and it does nothing.
pub struct Claimant<'a> {
    shared: &'a Shared,
    owned: &'a OwnedPartition,
    partition: i32,
    /// The orders that the batch has begun.
    pub new: NewOrders,
    last_tidied: Instant,
}

impl<'a> Claimant<'a> {
    pub fn new(shared: &'a Shared, owned: &'a OwnedPartition, partition: i32) -> Self {
        Self {
            shared,
            owned,
            partition,
            new: Default::default(),
            last_tidied: Instant::now(),
        }
    }

    /// After a restore, sees to it that every order in every book is claimed.
    pub fn resume(&mut self, stop: &Shutdown) -> Result<()> {
        let Shared {
            job,
            cluster,
            layout,
            claims,
            ..
        } = self.shared;
        if !self.shared.has_claims() {
            return Ok(());
        }
        claims.complete(job.survey(cluster, stop), layout.input, &|| {
            self.owned.watch.beat()
        })?;
        self.tidy()
    }

    /// Call this while all of the book is committed or about to be.
    pub fn tidy_now_and_then(&mut self) -> Result<()> {
        if self.shared.has_claims() && self.last_tidied.elapsed() > TIDY_PERIOD {
            self.tidy()?;
        }
        Ok(())
    }

    /// A claim outlasts its orders, so that a late copy of one is not taken up elsewhere.
    fn tidy(&mut self) -> Result<()> {
        let (claims, beat) = (&self.shared.claims, || self.owned.watch.beat());
        let book = self.owned.book();
        let (holds, now): (HashSet<_>, _) = (
            book.keys().map(|it| Name::of(&it)).collect(),
            book.watermark().now,
        );
        drop(book);
        claims
            .claim_the_rest(self.partition, now, &holds)?
            .confirm(&beat)?;
        let long_ago = now.saturating_sub(self.shared.job.rules.retention().saturating_mul(2));
        claims
            .withdraw_spent(self.partition, long_ago, &holds)?
            .confirm(&beat)?;
        self.last_tidied = Instant::now();
        Ok(())
    }
}

impl Gate for Claimant<'_> {
    fn home(&mut self, event: &TradeEvent, book: &Book, record: &BorrowedMessage) -> Option<i32> {
        if !self.shared.has_claims() {
            return None;
        }
        let home = self.shared.claims.home(&event.key, book);
        if home.is_none_or(|home| home == self.partition) {
            self.new.names.push(Name::of(&event.key));
            self.new.time = record_time(record);
            return None;
        }
        home
    }
}
