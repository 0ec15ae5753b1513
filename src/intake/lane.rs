//! The work of one process on one source: taking over the partitions that its group gives it.

use std::collections::BTreeMap;
use std::thread;

use super::batch::{Batch, Position};
use super::job::Intake;
use super::member::Member;
use super::offsets::SourceOffsets;
use super::router::Router;
use crate::input::source::Source;
use crate::kafka::{Error, Layout, Patience, Result, Shutdown, Writer};
use crate::telemetry::SourceWatch;

/// How many earlier writers are fenced at once.
const FENCES: usize = 8;

pub struct Lane<'a> {
    pub intake: &'a Intake,
    pub source: &'a Source,
    pub layout: Layout,
    pub router: Router<'a>,
    pub watch: SourceWatch,
    pub patience: Patience,
    pub shutdown: &'a Shutdown,
}

impl Lane<'_> {
    /// Where each partition goes on. If the group has other offsets, the `batch` is to commit these.
    pub fn positions(
        &self,
        member: &Member,
        partitions: &[i32],
        batch: &mut Batch,
    ) -> Result<BTreeMap<i32, Position>> {
        let offsets = SourceOffsets::new(self.intake, self.source)?;
        let (committed, notes): (Vec<_>, Vec<_>) = (member.committed(partitions)?.into_iter())
            .map(|(partition, offset, note)| ((partition, offset), note))
            .unzip();
        offsets.check_none_is_lost(&committed, self.shutdown)?;
        let position = |((partition, offset), note): (_, String)| {
            let start = offsets.resume(partition, offset)?;
            if offset != Some(start) {
                batch.touch();
            }
            Ok((partition, Position::new(start, &note)))
        };
        committed.into_iter().zip(notes).map(position).collect()
    }

    /// A writer has the id of its first partition. Taking each id that an earlier owner may have had
    /// ends its open transaction, which would otherwise hold up the input until it timed out.
    pub fn fence(&self, partitions: &[i32]) -> Result<Writer> {
        let (intake, patience, kafka) = (
            self.intake,
            self.patience,
            self.intake.kafka_of(self.source),
        );
        let open = |partition| {
            Writer::open(
                patience,
                &kafka,
                partition,
                &intake.topics.input,
                intake.output.max_record_bytes,
            )
        };
        for some in partitions[1..].chunks(FENCES) {
            thread::scope(|scope| {
                let opening =
                    Vec::from_iter(some.iter().map(|it| scope.spawn(|| open(*it).map(drop))));
                opening
                    .into_iter()
                    .try_for_each(|it| it.join().unwrap_or(Err(Error::Cancelled)))
            })?;
        }
        open(partitions[0])
    }
}
