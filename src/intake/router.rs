//! Which partitions of the input an event goes to.
//!
//! An order that is known to have a home keeps it. Any other goes by a hash, on which all processes
//! agree without asking each other.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use prost::Message;

use crate::input::source::RouteBy;
use crate::kafka::{Partitioner, Result};
use crate::model::{Id, OrderKey, Reason, Rejection, TradeEvent};
use crate::output::{Headers, Record, event_message};
use crate::placement::{ClaimLog, Homes, Name, Survey};

/// The names in each of the two generations that are remembered.
const RECENT: usize = 50_000;

/// Reading the homes again takes as long as a restore, so a flood must not do it for each record.
const SURVEY_INTERVAL: Duration = Duration::from_secs(10);

/// Records for the input, each with its partition.
pub type Addressed = Vec<(i32, Record)>;

pub struct Router<'a> {
    survey: Survey<'a>,
    homes: Arc<Homes>,
    /// These tell of the orders that others have placed since `homes` was read.
    claims: Option<&'a ClaimLog>,
    last_survey: Option<Instant>,
    /// Where the latest orders that go by their symbol have gone. The newer generation is first.
    recent: [HashMap<OrderKey, i32>; 2],
    partitions: i32,
    value_bytes: usize,
}

impl<'a> Router<'a> {
    pub fn new(
        survey: Survey<'a>,
        homes: Arc<Homes>,
        claims: Option<&'a ClaimLog>,
        partitions: i32,
        value_bytes: usize,
    ) -> Self {
        Self {
            survey,
            homes,
            claims,
            last_survey: None,
            recent: Default::default(),
            partitions,
            value_bytes,
        }
    }

    /// The records for all the events of one source record, or why it is refused as a whole.
    pub fn address(
        &mut self,
        events: &[TradeEvent],
        by: RouteBy,
        headers: Headers,
    ) -> Result<std::result::Result<Addressed, Rejection>> {
        let mut records = Vec::with_capacity(events.len());
        for (event, headers) in events
            .iter()
            .zip(std::iter::repeat_n(headers, events.len()))
        {
            let record = Record {
                key: (!event.is_broadcast()).then(|| event.key.order_id.as_bytes().into()),
                value: Some(event_message(event).encode_to_vec()),
                headers,
            };
            if record.size() > self.value_bytes {
                let detail = format!(
                    "an event takes {} bytes, past the limit of {} for a record; map each fill to an event of its own, or raise output.max_record_bytes",
                    record.size(),
                    self.value_bytes
                );
                return Ok(Err(Reason::LimitExceeded.because(detail).of(&event.key)));
            }
            let Some(partitions) = self.route(event, by)? else {
                let detail = "the event has no symbol to be routed by, and its order is not known; once that has come, `ealp redrive` takes the event to it";
                return Ok(Err(Reason::Misplaced.because(detail).of(&event.key)));
            };
            let copies = std::iter::repeat_n(record, partitions.len());
            records.extend(partitions.zip(copies));
        }
        Ok(Ok(records))
    }

    fn route(&mut self, event: &TradeEvent, by: RouteBy) -> Result<Option<Range<i32>>> {
        if event.is_broadcast() || self.partitions == 1 {
            return Ok(Some(0..self.partitions));
        }
        let partition = match by {
            RouteBy::Order => self
                .home(event)
                .or_else(|| Some(self.hash(&event.routing_key()))),
            RouteBy::Symbol => self.by_symbol(event)?,
        };
        Ok(partition.map(|it| it..it + 1))
    }

    fn home(&self, event: &TradeEvent) -> Option<i32> {
        let claimed = |claims: &ClaimLog| {
            (event.names()).find_map(|id| claims.claimant(Name::of(&event.key.with_id(id))))
        };
        let claimed = self.claims.and_then(claimed);
        (claimed.filter(|it| *it < self.partitions)).or_else(|| self.homes.find(event))
    }

    fn by_symbol(&mut self, event: &TradeEvent) -> Result<Option<i32>> {
        let keys = || event.names().map(|id| event.key.with_id(id));
        let mut partition = (self.home(event))
            .or_else(|| {
                keys().find_map(|key| self.recent.iter().find_map(|it| it.get(&key).copied()))
            })
            .or_else(|| symbol(event).map(|it| self.hash(&it)));
        // Another process may have routed its order.
        if partition.is_none()
            && self
                .last_survey
                .is_none_or(|it| it.elapsed() > SURVEY_INTERVAL)
        {
            self.homes = Homes::read(self.survey)?.into();
            self.last_survey = Some(Instant::now());
            partition = self.homes.find(event);
        }
        if self.recent[0].len() >= RECENT {
            self.recent[1] = std::mem::take(&mut self.recent[0]);
        }
        self.recent[0].extend(keys().filter_map(|key| Some((key, partition?))));
        Ok(partition)
    }

    fn hash(&self, key: &str) -> i32 {
        Partitioner::Murmur2.partition(key.as_bytes(), self.partitions)
    }
}

fn symbol(event: &TradeEvent) -> Option<Id> {
    let details = event.stated_details();
    [details.symbol, details.security_id]
        .into_iter()
        .find(|it| !it.is_empty())
}
