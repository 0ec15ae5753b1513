//! Credentials that expire: bearer tokens and Kerberos tickets.
//!
//! librdkafka would have each client get its own, and a worker has two clients for each partition
//! and replaces them often. Here one thread renews them for the whole process.

mod bearer;
mod command;
mod error;
mod kerberos;
mod oidc;
mod properties;
mod renewal;
mod settings;
mod source;
#[cfg(test)]
mod tests;
mod token;

use std::sync::{Arc, Mutex, PoisonError};

use rdkafka::ClientConfig;
use rdkafka::client::NativeClient;
use rdkafka::error::KafkaResult;

pub use error::LoginError;
pub use properties::{check_property, remove_own_properties};
pub use settings::TokenSettings;

use bearer::Bearer;
use renewal::Renewal;
use source::Source;

/// A source of credentials that is being renewed.
#[derive(Clone)]
pub enum Login {
    Bearer(&'static Bearer),
    Kerberos(Arc<Renewal<()>>),
}

impl Login {
    /// The login that the settings call for, once it has been tried. All who ask with the same
    /// settings share one. There is none where librdkafka needs no help, as with a password.
    pub fn start(
        properties: &ClientConfig,
        token: &TokenSettings,
    ) -> Result<Option<Self>, LoginError> {
        static STARTED: Mutex<Vec<(Source, Login)>> = Mutex::new(Vec::new());
        let Some(source) = Source::of(properties, token)? else {
            return Ok(None);
        };
        let mut started = STARTED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, login)) = started.iter().find(|(known, _)| *known == source) {
            return Ok(Some(login.clone()));
        }
        let login = match source.clone() {
            Source::Token(issuer, extensions) => {
                let renewal = Renewal::start(move || issuer.fetch())?;
                Self::Bearer(Bearer::register(renewal, extensions))
            }
            Source::Kerberos(kinit) => Self::Kerberos(Renewal::start(move || kinit.run())?),
        };
        started.push((source, login.clone()));
        Ok(Some(login))
    }

    /// Why the latest attempt failed, if it did.
    pub fn failure(&self) -> Option<Arc<LoginError>> {
        match self {
            Self::Bearer(bearer) => bearer.renewal.failure(),
            Self::Kerberos(renewal) => renewal.failure(),
        }
    }

    /// Sets what a client must be made with.
    pub fn prepare(&self, properties: &mut ClientConfig) {
        match self {
            Self::Bearer(bearer) => bearer.prepare(properties),
            Self::Kerberos(_) => kerberos::leave_kinit_out(properties),
        }
    }

    /// Has a client that was just made with [`Self::prepare`] use this login for all its life.
    pub fn attach(&self, client: &NativeClient) -> KafkaResult<()> {
        match self {
            Self::Bearer(_) => bearer::serve_refreshes(client),
            Self::Kerberos(_) => Ok(()),
        }
    }
}
