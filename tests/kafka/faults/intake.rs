//! What is different when the platform writes to a source, and the workers' intake reads that.

use jiff::civil::{Date, date};

use super::proxy::Api;
use super::saboteur::Fault;
use crate::support::{Scene, Source};

/// The intake stamps events with the true time, so retention is in true time too. It is longer than
/// any wait of a run that passes.
const RETENTION: &str = "150s";

/// Only a date that is over can be forgotten, which keeps the state of a long run small.
pub const FIRST_DATE: Date = date(2000, 1, 1);

/// For the short run. The harm comes amid a commit, which may be the intake's or a worker's.
pub const FAULTS: [Fault; 8] = [
    Fault::KillAt(Api::TxnOffsetCommit),
    Fault::LoseAnswer(Api::EndTxn),
    Fault::ZombieAt(Api::AddOffsetsToTxn),
    Fault::Stray(Api::EndTxn),
    Fault::Grow,
    Fault::CutEveryConnection,
    Fault::KillAt(Api::EndTxn),
    Fault::Leave,
];

pub fn add_source(scene: &mut Scene) -> Source {
    scene.set("book.retention", RETENTION);
    Source::add(scene, "platform", 4, &[("format", "protobuf")])
}
