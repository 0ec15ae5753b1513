//! Which source of credentials the settings call for, and getting a token from it.

use std::ffi::CString;
use std::fs::File;
use std::io::Read;
use std::time::Duration;

use rdkafka::ClientConfig;

use super::command::{self, Stream};
use super::error::LoginError;
use super::kerberos::Kinit;
use super::oidc::Endpoint;
use super::properties::EXTENSIONS;
use super::renewal::Grant;
use super::settings::{TokenSettings, mechanism, uses_oidc, uses_unsecured_tokens};
use super::token;
use crate::kafka::Secret;

/// Whoever writes the file decides when the token changes, and looking costs next to nothing.
const FILE_REFRESH: Duration = Duration::from_secs(1);

#[derive(Clone, PartialEq)]
pub enum Source {
    /// With the names and values of its SASL extensions, in turn.
    Token(Issuer, Vec<CString>),
    Kerberos(Kinit),
}

#[derive(Clone, PartialEq)]
pub enum Issuer {
    File(Secret),
    Command(Secret, Duration),
    Oidc(Endpoint),
}

impl Source {
    pub fn of(
        properties: &ClientConfig,
        token: &TokenSettings,
    ) -> Result<Option<Self>, LoginError> {
        match mechanism(properties) {
            Some("GSSAPI") if !cfg!(feature = "kerberos") => Err(LoginError::NoKerberos),
            Some("GSSAPI") => Ok(Some(Self::Kerberos(Kinit::of(properties)))),
            Some("OAUTHBEARER") => Issuer::of(properties, token)?
                .map(|issuer| Ok(Self::Token(issuer, extensions(properties)?)))
                .transpose(),
            _ => Ok(None),
        }
    }
}

impl Issuer {
    fn of(properties: &ClientConfig, token: &TokenSettings) -> Result<Option<Self>, LoginError> {
        match (token.file.clone(), token.command.clone()) {
            (Some(file), _) => Ok(Some(Self::File(file))),
            (_, Some(command)) => Ok(Some(Self::Command(command, token.refresh.duration()))),
            _ if uses_oidc(properties) => Ok(Some(Self::Oidc(Endpoint::of(properties)?))),
            _ if uses_unsecured_tokens(properties) => Ok(None),
            _ => Err(LoginError::NoSource),
        }
    }

    pub fn fetch(&self) -> Result<Grant<CString>, LoginError> {
        match self {
            Self::File(path) => {
                let mut text = Vec::new();
                File::open(path.expose())
                    .and_then(|file| file.take(token::READ_LIMIT).read_to_end(&mut text))
                    .map_err(LoginError::File)?;
                token::grant("kafka.token.file", &text, None, FILE_REFRESH)
            }
            Self::Command(line, refresh) => {
                let name = "kafka.token.command";
                match command::run(name, &mut command::shell(line), Stream::Output)? {
                    (status, text) if status.success() => token::grant(name, &text, None, *refresh),
                    (status, _) => Err(LoginError::Failed(name, status)),
                }
            }
            Self::Oidc(endpoint) => endpoint.fetch(),
        }
    }
}

fn extensions(properties: &ClientConfig) -> Result<Vec<CString>, LoginError> {
    let list = properties.get(EXTENSIONS);
    let pair = |text: &str| {
        let (name, value) = text.trim().split_once('=')?;
        let is_name = !name.is_empty() && name.bytes().all(|it| it.is_ascii_alphabetic());
        is_name.then_some([CString::new(name).ok()?, CString::new(value).ok()?])
    };
    let pairs = list.unwrap_or_default().split_terminator(',').map(pair);
    let pairs: Option<Vec<_>> = pairs.collect();
    Ok(pairs.ok_or(LoginError::Extensions)?.concat())
}
