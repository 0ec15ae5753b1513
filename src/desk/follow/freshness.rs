//! How far the index can be trusted, and why not further.

use std::collections::BTreeMap;

use crate::desk::figures::{count, instant};
use crate::desk::index::Stream;
use crate::model::RecordTime;

/// A view that is older than this, in milliseconds, says nothing of the present.
const STALE: RecordTime = 15_000;

#[derive(Clone, Debug, Default)]
pub struct Freshness {
    /// Why nothing is being read.
    pub trouble: Option<String>,
    pub streams: BTreeMap<Stream, Progress>,
    /// Of each partition whose state cannot be used, why.
    pub faults: Vec<String>,
    /// How many of the input's offsets the workers have still to pass.
    pub unworked: i64,
    /// Of each source that may hold more than the input does, why.
    pub untaken: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Progress {
    /// The index has all that the topic had at this time.
    pub as_of: Option<RecordTime>,
    /// How many offsets are still to be read.
    pub behind: i64,
    /// Why the topic cannot be read.
    pub lack: Option<String>,
}

impl Freshness {
    pub fn as_of(&self, stream: Stream) -> Option<RecordTime> {
        self.streams.get(&stream)?.as_of
    }

    pub fn lack(&self, stream: Stream) -> Option<&str> {
        self.streams.get(&stream)?.lack.as_deref()
    }

    /// Why the index may not have all that a topic has `now`.
    pub fn doubt(&self, stream: Stream, now: RecordTime) -> Option<String> {
        let progress = self.streams.get(&stream).cloned().unwrap_or_default();
        let (what, behind) = (stream.name(), count(progress.behind, "record"));
        let last_known = progress
            .as_of
            .map(|time| format!("What is shown is as of {} UTC.", instant(time)));
        let reason = match (&self.trouble, progress.lack, progress.as_of) {
            (Some(trouble), ..) => format!("The topics cannot be read: {trouble}."),
            (_, Some(lack), _) => format!("This view lacks the {what}: {lack}."),
            (_, _, None) if progress.behind == 0 => format!("The {what} have not been read yet."),
            (_, _, Some(time)) if progress.behind == 0 && now - time > STALE => {
                format!("The {what} have not been read lately.")
            }
            (_, _, as_of) if as_of.is_none_or(|time| now - time > STALE) => {
                format!("The {what} are still being read, with {behind} to go.")
            }
            _ if stream == Stream::State && !self.faults.is_empty() => {
                return Some(self.faults.join(" "));
            }
            _ => return None,
        };
        Some(
            [reason]
                .into_iter()
                .chain(last_known)
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    /// Why there may be orders, or events of orders, that no book has yet.
    pub fn backlog(&self) -> Option<String> {
        let mut sentences = self.untaken.clone();
        if self.unworked > 0 {
            sentences.push(format!(
                "The input has up to {} that no worker has dealt with yet.",
                count(self.unworked, "record")
            ));
        }
        (!sentences.is_empty()).then(|| sentences.join(" "))
    }
}
