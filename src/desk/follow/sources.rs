//! What the platform's own topics hold that has not reached the input yet.

use crate::desk::error::Result;
use crate::desk::figures::count;
use crate::intake::{Intake, SourceOffsets};
use crate::kafka;

pub struct Sources<'a>(Vec<(&'a str, SourceOffsets<'a>)>);

impl<'a> Sources<'a> {
    pub fn new(intake: &'a Intake) -> Result<Self> {
        // The embedded broker forgets how far the intake has got.
        let sources = intake.sources.iter().filter(|_| !intake.embedded);
        let offsets = sources.map(|it| Ok((&*it.name, SourceOffsets::new(intake, it)?)));
        offsets.collect::<Result<_>>().map(Self)
    }

    /// A sentence for each source that is not known to be taken in whole.
    pub fn untaken(&self) -> Result<Vec<String>> {
        let mut sentences = Vec::new();
        for (name, offsets) in &self.0 {
            let unread = offsets.unread();
            match unread.map(|it| it.iter().map(|range| range.end - range.start).sum()) {
                Ok(0) => {}
                Ok(offsets) => sentences.push(format!(
                    "The source {name} has up to {} that the intake has not taken in yet.",
                    count(offsets, "record")
                )),
                Err(error @ kafka::Error::Fatal(_)) => sentences.push(format!(
                    "How far the intake has got with the source {name} is not known: {error}."
                )),
                Err(error) => return Err(error.into()),
            }
        }
        Ok(sentences)
    }
}
