//! The ways in which work on Kafka does not go on.

use std::fmt::Display;
use std::sync::Arc;

use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

/// An error of the module that met it, such as a [`CallError`].
pub type Cause = Arc<dyn std::error::Error + Send + Sync>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// It may pass. The worker tries again, and a command fails.
    #[error(transparent)]
    Retriable(Cause),
    /// Going on would be a guess. The text says what mends it.
    #[error(transparent)]
    Fatal(Cause),
    #[error("stopped on request")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

/// A call to librdkafka has failed.
#[derive(Debug, thiserror::Error)]
#[error("{doing}: {source}{}", remedy.map(|it| format!("; {it}")).unwrap_or_default())]
pub struct CallError {
    doing: String,
    source: KafkaError,
    remedy: Option<&'static str>,
}

impl Error {
    pub fn retriable(cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::Retriable(Arc::new(cause))
    }

    pub fn fatal(cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::Fatal(Arc::new(cause))
    }

    /// The cause, if it is a `T`.
    pub fn cause<T: std::error::Error + 'static>(&self) -> Option<&T> {
        match self {
            Self::Retriable(cause) | Self::Fatal(cause) => cause.downcast_ref(),
            Self::Cancelled => None,
        }
    }

    /// librdkafka's code, if a call to it has failed.
    pub fn code(&self) -> Option<Code> {
        self.cause::<CallError>()?.source.rdkafka_error_code()
    }

    /// Whether a topic, or the group that a reader names, may not be used so.
    pub fn is_forbidden(&self) -> bool {
        matches!(
            self.code(),
            Some(Code::TopicAuthorizationFailed | Code::GroupAuthorizationFailed)
        )
    }

    /// Whether some records are at fault, and not the brokers or the settings.
    pub fn is_about_records(&self) -> bool {
        let is_too_large = matches!(
            self.code(),
            Some(Code::MessageSizeTooLarge | Code::MessageBatchTooLarge)
        );
        is_too_large || (self.cause::<CallError>()).is_some_and(|it| is_corruption(&it.source))
    }

    /// Sorts an error that came up while `doing` something.
    pub fn of(error: &KafkaError, doing: impl Display) -> Self {
        let call = |remedy| CallError {
            doing: doing.to_string(),
            source: error.clone(),
            remedy,
        };
        let code = match error {
            KafkaError::AdminOp(code) => Some(*code),
            _ => error.rdkafka_error_code(),
        };
        let remedy = match (error, code) {
            (KafkaError::ClientConfig(..) | KafkaError::ClientCreation(_), _) => {
                "correct kafka.properties"
            }
            (
                _,
                Some(
                    Code::TopicAuthorizationFailed
                    | Code::GroupAuthorizationFailed
                    | Code::TransactionalIdAuthorizationFailed
                    | Code::ClusterAuthorizationFailed,
                ),
            ) => "`ealp check` lists the permissions that are missing",
            (_, Some(Code::MessageSizeTooLarge | Code::MessageBatchTooLarge)) => {
                "lower output.max_record_bytes, or raise the topic's max.message.bytes"
            }
            (_, Some(Code::InvalidTransactionTimeout | Code::InvalidSessionTimeout)) => {
                "set a timeout that the brokers allow in kafka.properties"
            }
            (
                _,
                Some(
                    Code::InvalidRecord
                    | Code::PolicyViolation
                    | Code::InvalidReplicationFactor
                    | Code::InvalidReplicaAssignment
                    | Code::InvalidPartitions
                    | Code::InvalidConfig
                    | Code::InvalidTopic,
                ),
            ) => "the brokers' own rules refuse it, and their log says which",
            // librdkafka reads on past a batch that it cannot decode, which would lose the batch.
            _ if is_corruption(error) => {
                "a batch of records is corrupt, and ealp does not skip it; repair the partition"
            }
            _ => return Self::retriable(call(None)),
        };
        Self::fatal(call(Some(remedy)))
    }
}

fn is_corruption(error: &KafkaError) -> bool {
    matches!(
        error,
        KafkaError::MessageConsumption(
            Code::BadCompression | Code::BadMessage | Code::NotImplemented | Code::InvalidMessage
        )
    )
}

/// Says what was being done when a Kafka call failed.
pub trait Doing<T> {
    fn doing(self, doing: impl Display) -> Result<T>;
}

impl<T> Doing<T> for std::result::Result<T, KafkaError> {
    fn doing(self, doing: impl Display) -> Result<T> {
        self.map_err(|error| Error::of(&error, doing))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_that_the_brokers_call_invalid_is_not_tried_again() {
        let error = Error::of(
            &KafkaError::AdminOp(Code::InvalidConfig),
            "creating a topic",
        );
        assert!(matches!(error, Error::Fatal(_)), "{error}");
    }
}
