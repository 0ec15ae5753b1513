//! Reading the books of all partitions, beside the workers that own them.

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::directory::{Directory, LOG_PARTITION};
use crate::book::Book;
use crate::kafka::{Cluster, Error, Reader, Result, Shutdown, Topics};
use crate::model::TradeEvent;
use crate::state::{Journal, Restoration, RuleHistory, RuleSet, StateError, StoredState};

/// What it takes to look at the state and the input from outside.
#[derive(Clone, Copy)]
pub struct Survey<'a> {
    pub cluster: &'a Cluster,
    pub topics: &'a Topics,
    /// The present ones.
    pub rules: &'a RuleSet,
    pub shutdown: &'a Shutdown,
}

impl Survey<'_> {
    /// A partition's book as last committed. `None` if it has none, or none that can be used.
    pub fn book(&self, partition: i32) -> Result<Option<(Journal, Book)>> {
        // A read that ends amid a commit looks like damage, which is not there at the next look.
        for _look in 0..3 {
            let (mut stored, mut outcome) = (StoredState::default(), Ok(()));
            self.scan_state(partition, |offset, key, value| {
                if outcome.is_ok() {
                    outcome = stored.read(offset, key, value);
                }
                Ok(())
            })?;
            if stored.lacks_its_checkpoint() {
                continue;
            }
            let (Ok(()), Some(checkpoint)) = (outcome, stored.checkpoint.clone()) else {
                return Ok(None);
            };
            let rules = stored.rules(self.rules);
            let Ok(mut restoration) =
                rules.and_then(|it| Restoration::begin(stored, checkpoint, it))
            else {
                continue;
            };
            let (kafka, stretches) = (&self.cluster.settings, [(partition, restoration.offsets())]);
            let reader = Reader::settled(kafka, &self.topics.state, &stretches, self.shutdown)?;
            reader.for_each(self.shutdown, |it| {
                restoration.read(it.offset(), it.payload().unwrap_or_default());
                Ok(())
            })?;
            if let Ok(restored) = restoration.finish() {
                return Ok(Some(restored));
            }
        }
        Ok(None)
    }

    pub(super) fn directory(&self) -> Result<Directory> {
        let mut directory = Directory::default();
        self.scan_state(LOG_PARTITION, |_, key, value| directory.read(key, value))?;
        Ok(directory)
    }

    /// Shows `see` each event that `reader` has, with its record.
    pub fn events(
        &self,
        reader: Reader,
        rules: Option<&RuleHistory>,
        mut see: impl FnMut(&TradeEvent, &BorrowedMessage),
    ) -> Result<()> {
        let present = RuleHistory::new(self.rules.clone());
        let rules = rules.unwrap_or(&present);
        reader.for_each(self.shutdown, |message| {
            let decoder = &rules.at(message.offset()).decoder;
            if let Ok(Some(event)) = decoder.decode(message.payload().unwrap_or_default()) {
                see(&event, message);
            }
            Ok(())
        })
    }

    fn scan_state(
        &self,
        partition: i32,
        mut read: impl FnMut(i64, Option<&[u8]>, Option<&[u8]>) -> std::result::Result<(), StateError>,
    ) -> Result<()> {
        let topic = &self.topics.state;
        if partition >= self.cluster.partitions(topic)?.unwrap_or(0) {
            return Ok(());
        }
        let reader = Reader::stable(&self.cluster.settings, topic, partition)?;
        reader.for_each_in_compacted(self.shutdown, drop, |it| {
            read(it.offset(), it.key(), it.payload()).map_err(Error::fatal)
        })
    }
}
