//! Where to write an event so that it reaches its order.

use std::collections::HashMap;
use std::ops::Range;

use super::directory::{Directory, Name};
use super::survey::Survey;
use crate::kafka::{Partitioner, Reader, Result};
use crate::model::{OrderKey, TradeEvent};

/// The partition of each order that is in a book or in the unread input, at one moment.
pub struct Homes {
    partitions: i32,
    directory: Directory,
    /// By each of their names.
    orders: HashMap<Name, i32>,
    /// The same without their dates, for events whose date is a guess.
    undated: HashMap<Name, i32>,
    /// How many orders are where each of [`Partitioner::ALL`] puts their id.
    votes: [usize; Partitioner::ALL.len()],
    partitioner: Partitioner,
}

impl Homes {
    /// Reads the state topic, and the input from where the workers have got.
    ///
    /// One who may not read those gets a warning, and places each order by its key.
    pub fn read(survey: Survey) -> Result<Self> {
        let mut homes = Self {
            partitions: survey.cluster.existing_partitions(&survey.topics.input)?,
            directory: Directory::default(),
            orders: HashMap::new(),
            undated: HashMap::new(),
            votes: Default::default(),
            partitioner: Partitioner::default(),
        };
        match homes.gather(survey) {
            Err(error) if error.is_forbidden() => tracing::warn!(
                "cannot see where orders live without Read on {} and {}, so events go by their key, and the workers hold any that miss their order",
                survey.topics.input,
                survey.topics.state
            ),
            gathered => gathered?,
        }
        // The platform may have more to send of an order that is begun here.
        let [murmur2, crc32] = homes.votes;
        if crc32 > murmur2 && 2 * crc32 >= homes.orders.len() {
            homes.partitioner = Partitioner::Crc32;
        }
        Ok(homes)
    }

    /// Where the order of an event lives, if anywhere.
    pub fn find(&self, event: &TradeEvent) -> Option<i32> {
        let keys = || event.names().map(|id| event.key.with_id(id));
        let on_another_day = || {
            let mut keys = keys().filter(|_| event.names.trade_date_inferred);
            keys.find_map(|key| self.undated.get(&undated(key)).copied())
        };
        (keys().find_map(|key| self.home(Name::of(&key))))
            .or_else(on_another_day)
            .or_else(|| self.directory.forgetter(&event.key))
            .filter(|partition| *partition < self.partitions && !event.is_broadcast())
    }

    /// The partitions that an event is to go to: one, unless it is for all. A new order lives there
    /// from now on.
    pub fn place(&mut self, event: &TradeEvent) -> Range<i32> {
        if self.partitions == 1 || event.is_broadcast() {
            return 0..self.partitions;
        }
        let by_key =
            || (self.partitioner).partition(event.routing_key().as_bytes(), self.partitions);
        let partition = self.find(event).unwrap_or_else(by_key);
        self.settle_event(event, partition);
        partition..partition + 1
    }

    fn gather(&mut self, survey: Survey) -> Result<()> {
        if self.partitions == 1 {
            return Ok(());
        }
        let mut unread = Vec::new();
        let (kafka, input) = (&survey.cluster.settings, &survey.topics.input);
        for (partition, mut extent) in survey.cluster.extents(input)? {
            let rules = survey.book(partition)?.map(|(journal, book)| {
                book.names().for_each(|key| self.settle(key, partition));
                extent.start = extent.start.max(journal.checkpoint.position);
                journal.rules
            });
            unread.extend((!extent.is_empty()).then_some((partition, extent, rules)));
        }
        self.directory = survey.directory()?;
        for (partition, extent, rules) in unread {
            // A transaction that is open upstream must not hold this up.
            let reader = Reader::unsettled(kafka, input, &[(partition, extent)])?;
            survey.events(reader, rules.as_ref(), |event, _| {
                if event.is_broadcast() {
                    return;
                }
                let home = self.home(Name::of(&event.key)).unwrap_or(partition);
                self.settle_event(event, home);
            })?;
        }
        Ok(())
    }

    fn home(&self, name: Name) -> Option<i32> {
        (self.orders.get(&name).copied()).or_else(|| self.directory.claimant(name))
    }

    fn settle_event(&mut self, event: &TradeEvent, partition: i32) {
        for id in event.names() {
            self.settle(event.key.with_id(id), partition);
        }
    }

    fn settle(&mut self, key: OrderKey, partition: i32) {
        let name = Name::of(&key);
        if self.orders.contains_key(&name) {
            return;
        }
        self.orders.insert(name, partition);
        for (votes, partitioner) in self.votes.iter_mut().zip(Partitioner::ALL) {
            let its = partitioner.partition(key.order_id.as_bytes(), self.partitions);
            *votes += usize::from(its == partition);
        }
        self.undated.insert(undated(key), partition);
    }
}

fn undated(key: OrderKey) -> Name {
    Name::of(&OrderKey {
        trade_date: None,
        ..key
    })
}
