//! The keys and the format version of state records. `proto/ealp/state/v1` describes the records.

use prost::Message;

use crate::book::Watermark;
use crate::model::Rejection;
use crate::output::Record;
use crate::schema::state::v1::{self as stored, Checkpoint};

/// The format that this release writes, and the newest that it reads.
pub const FORMAT: u32 = 3;

/// Why a partition's state cannot be used. All but the first are damage.
#[derive(Debug, thiserror::Error)]
pub enum StateError {
    #[error("it has format {0}, and this release reads up to {FORMAT}")]
    Newer(u32),
    #[error("it is damaged: {0}")]
    Undecodable(#[from] prost::DecodeError),
    #[error("it is damaged: {}", .0.detail)]
    Event(#[from] Rejection),
    #[error("it is damaged: its rules cannot be read: {0}")]
    Rules(#[from] serde_json::Error),
    #[error("it is damaged: a record's {0} cannot be read")]
    Field(&'static str),
    #[error("it is damaged: {0} segment {1} is gone")]
    SegmentGone(&'static str, u64),
    #[error("it is damaged: a record has a key that ealp does not write")]
    ForeignKey,
    #[error("it is damaged: a record has no format version")]
    NoFormat,
}

impl StateError {
    pub fn is_damage(&self) -> bool {
        !matches!(self, Self::Newer(_))
    }
}

/// What a record's key says it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Key {
    Checkpoint,
    Segment(u64),
    Rules(u64),
    Schemes(u64),
    Receipts(u64),
    Redriven(String),
    Claim(u64),
    ClaimsComplete,
}

impl Key {
    /// A record that only marks a place. Every release skips the deletion of an unknown key.
    pub fn barrier() -> Record {
        Record {
            key: Some("barrier".into()),
            ..Record::default()
        }
    }

    /// A record with this key. One with no value deletes the key.
    pub fn record(&self, value: Option<&impl Message>) -> Record {
        Record {
            key: Some(self.encode()),
            value: value.map(Message::encode_to_vec),
            ..Record::default()
        }
    }

    fn encode(&self) -> Vec<u8> {
        match self {
            Self::Checkpoint => "checkpoint".into(),
            Self::Segment(number) => format!("journal/{number}").into(),
            Self::Rules(number) => format!("rules/{number}").into(),
            Self::Schemes(number) => format!("schemes/{number}").into(),
            Self::Receipts(number) => format!("receipts/{number}").into(),
            Self::Redriven(class) => format!("redrive/{class}").into(),
            Self::Claim(number) => format!("claims/{number}").into(),
            Self::ClaimsComplete => "claims".into(),
        }
    }

    /// `None` for a key that this release does not write.
    pub fn decode(key: &[u8]) -> Option<Self> {
        let key = str::from_utf8(key).ok()?;
        match key.split_once('/') {
            None if key == "claims" => Some(Self::ClaimsComplete),
            None => (key == "checkpoint").then_some(Self::Checkpoint),
            Some(("journal", number)) => number.parse().ok().map(Self::Segment),
            Some(("rules", number)) => number.parse().ok().map(Self::Rules),
            Some(("schemes", number)) => number.parse().ok().map(Self::Schemes),
            Some(("receipts", number)) => number.parse().ok().map(Self::Receipts),
            Some(("redrive", class)) => Some(Self::Redriven(class.into())),
            Some(("claims", number)) => number.parse().ok().map(Self::Claim),
            Some(_) => None,
        }
    }
}

/// Fails unless `value` is a record of a format that this release reads.
pub fn check_format(value: &[u8]) -> Result<(), StateError> {
    match stored::Version::decode(value)?.format {
        0 => Err(StateError::NoFormat),
        1..=FORMAT => Ok(()),
        newer => Err(StateError::Newer(newer)),
    }
}

pub fn decode<M: Message + Default>(value: &[u8]) -> Result<M, StateError> {
    check_format(value)?;
    Ok(M::decode(value)?)
}

impl Checkpoint {
    pub fn watermark(&self) -> Result<Watermark, StateError> {
        Ok(Watermark {
            now: self.now,
            samples: self.samples.clone(),
            forgotten_through: match self.forgotten_through.as_str() {
                "" => None,
                date => Some(
                    date.parse()
                        .map_err(|_| StateError::Field("forgotten_through"))?,
                ),
            },
            next_order: self.next_order,
            last_arrival: self.last_arrival,
            closed_days: (self.closed_days.iter())
                .map(|it| Some((it.trade_date.parse().ok()?, it.source.as_str().into())))
                .collect::<Option<_>>()
                .ok_or(StateError::Field("closed_days"))?,
        })
    }

    pub fn set_watermark(&mut self, watermark: &Watermark) {
        self.now = watermark.now;
        self.samples.clone_from(&watermark.samples);
        self.forgotten_through = watermark
            .forgotten_through
            .map(|date| date.to_string())
            .unwrap_or_default();
        self.next_order = watermark.next_order;
        self.last_arrival = watermark.last_arrival;
        let closed = watermark
            .closed_days
            .iter()
            .map(|(date, source)| stored::ClosedDay {
                trade_date: date.to_string(),
                source: source.as_str().into(),
            });
        self.closed_days = closed.collect();
    }
}
