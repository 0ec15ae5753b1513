//! What a new scheme does to a book.

use std::sync::Arc;

use super::life::Kind;
use super::store::{SchemeVersion, Step, scheme_digest};
use super::{Applied, Book};
use crate::model::{Digester, Id, Reason, RecordTime, Rejection, Scheme, limits};

/// How many of a scheme's versions are known by their event ids.
const REMEMBERED: usize = 32;

impl Book {
    /// Puts a scheme in force, and settles the orders that wait for it.
    pub(super) fn apply_scheme(
        &mut self,
        event_id: Id,
        scheme: Arc<Scheme>,
        time: RecordTime,
    ) -> Result<Applied, Rejection> {
        let (name, digest) = (scheme.name.clone(), accounts_digest(&scheme));
        let mut event_ids = match self.schemes.current.get(&name) {
            Some(it) if it.scheme == scheme && event_id.is_empty() => return Ok(Applied::Repeat),
            Some(it) if !event_id.is_empty() && it.event_ids.iter().any(|it| it.0 == event_id) => {
                let is_same = match it.event_ids.split_last() {
                    Some((last, _)) if last.0 == event_id => it.scheme == scheme,
                    _ => [digest, 0]
                        .iter()
                        .any(|known| it.event_ids.contains(&(event_id.clone(), *known))),
                };
                if is_same {
                    return Ok(Applied::Repeat);
                }
                return Err(Reason::ConflictingDuplicate.because(format!(
                    "event_id {event_id:?} is known with other content for scheme {name:?}; the first stands, so send the change with a new event_id"
                )));
            }
            Some(it) => it.event_ids[it.event_ids.len().saturating_sub(REMEMBERED - 1)..].to_vec(),
            None if self.schemes.current.len() >= limits::SCHEMES => {
                return Err(Reason::LimitExceeded.because(format!(
                    "scheme {name:?} would be past the limit of {} schemes; use the name of one that is no longer needed",
                    limits::SCHEMES
                )));
            }
            None => Vec::new(),
        };
        // The last id is that of the version in force, even if it is empty.
        event_ids.retain(|it| !it.0.is_empty());
        event_ids.push((event_id, digest));
        self.make(0, Step::SchemeAdopted(SchemeVersion { scheme, event_ids }));
        for number in self.orders.awaiting_scheme(scheme_digest(&name)) {
            self.settle(number, Kind::Scheme, time);
        }
        Ok(Applied::New)
    }
}

fn accounts_digest(scheme: &Scheme) -> u64 {
    let mut digester = Digester::default();
    for share in &scheme.instruction.accounts {
        digester.text(&share.account).number(share.size.atoms());
    }
    digester.finish() as u64
}
