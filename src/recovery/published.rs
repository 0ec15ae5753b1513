//! What a topic of allocations holds, in a few bytes for each.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::Observer;
use super::audit::{Audit, AuditFailure};
use super::log_start::LogStart;
use crate::input;
use crate::kafka::{Cluster, Reader, Result, Shutdown};
use crate::model::{Allocation, Digest, OrderKey};
use crate::output::{Encoded, Headers, PartJoiner, header};
use crate::schema::pb;

/// An allocation id, taken apart. An order's revisions sort together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Revision {
    pub order: Digest,
    pub number: u32,
}

impl Revision {
    pub fn of(allocation: &Allocation) -> Self {
        Self {
            order: allocation.key.digest(),
            number: allocation.revision,
        }
    }

    pub fn parse(allocation_id: &str) -> Option<Self> {
        let (order, number) = allocation_id.split_once('-')?;
        Some(Self {
            order: Digest::from_str_radix(order, 16).ok()?,
            number: number.parse().ok()?,
        })
    }

    /// That of a FIX record.
    pub fn in_headers(headers: &Headers) -> Option<Self> {
        Self::parse(&headers.get::<String>(header::ALLOCATION_ID)?)
    }

    /// The entries of `map` for the revisions of `order`, the first first.
    pub fn all<T>(
        map: &BTreeMap<Self, T>,
        order: Digest,
    ) -> impl DoubleEndedIterator<Item = (&Self, &T)> {
        map.range(
            Self { order, number: 0 }..=Self {
                order,
                number: u32::MAX,
            },
        )
    }

    /// The highest revision of `order` in `map`, or 0.
    pub fn latest<T>(map: &BTreeMap<Self, T>, order: Digest) -> u32 {
        Self::all(map, order)
            .next_back()
            .map_or(0, |(revision, _)| revision.number)
    }

    /// Names the revision for a person.
    pub fn name(self, order: impl fmt::Display) -> String {
        format!("{order}, revision {}", self.number)
    }
}

/// The first copy of an allocation on the topic.
pub struct PublishedCopy {
    pub key: OrderKey,
    pub body: u64,
    /// The input partition and offset that its headers name.
    pub origin: Option<(i32, i64)>,
    pub settings: Option<String>,
    pub method: pb::Method,
    pub solver_version: u32,
    pub audit: std::result::Result<Audit, AuditFailure>,
    /// The bodies of further copies.
    pub repeats: Vec<u64>,
}

#[derive(Default)]
pub struct Published {
    pub allocations: BTreeMap<Revision, PublishedCopy>,
    /// The revision that each order's last record has.
    pub last_revisions: HashMap<Digest, u32>,
    /// The partition and offset of each record that is no allocation.
    pub strays: Vec<(i32, i64)>,
    /// What was read.
    pub start: LogStart,
    /// The parts so far of allocations that have more, and their digests.
    parts: PartJoiner,
    digests: HashMap<Revision, u64>,
}

impl Published {
    /// Reads a whole topic. One that does not exist holds nothing.
    pub fn read(cluster: &Cluster, topic: &str, observer: &mut dyn Observer) -> Result<Self> {
        let mut published = Self::default();
        published.start = read_topic(cluster, topic, observer, |message| published.take(message))?;
        // What lay past a stale end would be published again.
        cluster.check_ends(topic, &published.start.extents)?;
        Ok(published)
    }

    fn take(&mut self, message: &BorrowedMessage) {
        if self.take_part(message).is_none() {
            self.strays.push((message.partition(), message.offset()));
        }
    }

    fn take_part(&mut self, message: &BorrowedMessage) -> Option<()> {
        let (bytes, part) = decode::<pb::Allocation>(message)?;
        let revision = Revision::parse(&part.allocation_id)?;
        let so_far = self.digests.remove(&revision).filter(|_| part.part > 1);
        let body = Encoded::chain(so_far.unwrap_or(0), bytes);
        if part.part < part.parts {
            self.digests.insert(revision, body);
        }
        // If retention has taken its first parts, the topic lacks it.
        let Some(whole) = self.parts.join(part) else {
            return Some(());
        };
        let key = input::order_key(&whole.order_id, &whole.trade_date, &whole.source).ok()?;
        self.last_revisions.insert(revision.order, revision.number);
        let headers = Headers::of(message);
        (self.allocations.entry(revision))
            .and_modify(|first| first.repeats.push(body))
            .or_insert_with(|| PublishedCopy {
                key,
                body,
                origin: headers
                    .get(header::PARTITION)
                    .zip(headers.get(header::OFFSET)),
                settings: headers.get(header::SETTINGS),
                method: whole.method(),
                solver_version: whole.solver_version,
                audit: Audit::of(&whole),
                repeats: Vec::new(),
            });
        Some(())
    }
}

/// A record's message, and its bytes without framing.
pub fn decode<'a, M: prost::Message + Default>(
    message: &'a BorrowedMessage,
) -> Option<(&'a [u8], M)> {
    let bytes = input::unframe(message.payload()?).ok()?;
    Some((bytes, M::decode(bytes).ok()?))
}

/// Gives `read` every committed record of a topic, and returns where it now starts.
pub fn read_topic(
    cluster: &Cluster,
    topic: &str,
    observer: &mut dyn Observer,
    mut read: impl FnMut(&BorrowedMessage),
) -> Result<LogStart> {
    let extents = cluster.extents(topic)?;
    observer.stage(
        topic,
        extents
            .iter()
            .map(|(_, extent)| (extent.end - extent.start) as u64)
            .sum(),
    );
    let (never, mut start) = (Shutdown::default(), LogStart::default());
    Reader::settled(&cluster.settings, topic, &extents, &never)?.for_each(&never, |message| {
        observer.advance(1);
        start.see(message);
        read(message);
        Ok(())
    })?;
    start.extents = extents;
    Ok(start)
}
