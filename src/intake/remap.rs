//! Mapping a source's dead letters again, for `ealp redrive`.

use std::sync::Arc;

use super::job::Intake;
use super::origin;
use super::router::{Addressed, Router};
use crate::input::mapping::Envelope;
use crate::input::source::{Source, Unread};
use crate::kafka::{Error, Result};
use crate::output::{DeadLetter, header};
use crate::placement::{Homes, Survey};

pub enum Remapped {
    Events(Addressed),
    /// With the present reason, and marked as having been redriven.
    Refused(DeadLetter),
}

pub struct Remapper<'a> {
    sources: &'a [Source],
    router: Router<'a>,
}

impl<'a> Remapper<'a> {
    pub fn new(intake: &'a Intake, survey: Survey<'a>, homes: Arc<Homes>, partitions: i32) -> Self {
        let router = Router::new(survey, homes, None, partitions, intake.output.value_bytes());
        Self {
            sources: &intake.sources,
            router,
        }
    }

    /// The name of the source that a letter came from, unless it came from the input.
    pub fn source_name(letter: &DeadLetter) -> Option<String> {
        origin::source_of(letter)
    }

    /// `None` if the settings have no such source.
    pub fn source(&self, name: &str) -> Option<&'a Source> {
        self.sources.iter().find(|it| it.name == name)
    }

    pub fn remap(&mut self, source: &Source, letter: DeadLetter) -> Result<Remapped> {
        let DeadLetter {
            mut record,
            partition,
            offset,
            ..
        } = letter;
        let times: u32 = record.headers.take(header::REDRIVEN).unwrap_or(0);
        let timestamp = origin::unlabel(&mut record.headers);
        let envelope = Envelope {
            key: record.key.as_deref(),
            headers: &record.headers.0,
            timestamp,
            partition,
            offset,
        };
        let value = record.value.as_deref();
        let addressed = match source.read(value, &envelope) {
            Ok(events) => {
                let headers = origin::of_events(source, &envelope);
                self.router
                    .address(&events, source.settings.route_by(), headers)?
            }
            Err(Unread::Rejected(rejection)) => Err(rejection),
            Err(Unread::Waiting(cause)) => return Err(Error::retriable(cause)),
        };
        Ok(addressed.map_or_else(
            |rejection| {
                let mut letter = origin::dead_letter(source, value, &envelope, rejection);
                letter.record.headers = letter
                    .record
                    .headers
                    .with(header::REDRIVEN, times.saturating_add(1));
                Remapped::Refused(letter)
            },
            Remapped::Events,
        ))
    }
}
