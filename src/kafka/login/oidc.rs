//! Getting a token from an OIDC endpoint with a client id and secret (RFC 6749, section 4.4).

use std::ffi::CString;
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use curl::easy::Easy;
use rdkafka::ClientConfig;
use serde_json::Value;

use super::error::LoginError;
use super::properties::{CA_LOCATION, CA_PEM, CLIENT_ID, CLIENT_SECRET, SCOPE, URL};
use super::renewal::{Grant, TIMEOUT};
use super::token;
use crate::kafka::Secret;

/// The longest that a token is used, also where nothing says when it expires.
const REFRESH: Duration = Duration::from_secs(3600);
const REFRESH_WITHOUT_EXPIRY: Duration = Duration::from_secs(60);

/// The standard's error codes. Any other text of an answer may repeat the secret.
const ERRORS: [&str; 6] = [
    "invalid_request",
    "invalid_client",
    "invalid_grant",
    "invalid_scope",
    "unauthorized_client",
    "unsupported_grant_type",
];

#[derive(Clone, PartialEq)]
pub struct Endpoint {
    url: String,
    client_id: String,
    client_secret: Secret,
    scope: Option<String>,
    ca_location: Option<String>,
    ca_pem: Option<String>,
}

impl Endpoint {
    pub fn of(properties: &ClientConfig) -> Result<Self, LoginError> {
        let optional = |name| properties.get(name).map(String::from);
        let required = |name| optional(name).ok_or(LoginError::Missing(name));
        Ok(Self {
            url: required(URL)?,
            client_id: required(CLIENT_ID)?,
            client_secret: required(CLIENT_SECRET)?.into(),
            scope: optional(SCOPE),
            ca_location: optional(CA_LOCATION).filter(|it| it != "probe"),
            ca_pem: optional(CA_PEM),
        })
    }

    pub fn fetch(&self) -> Result<Grant<CString>, LoginError> {
        let authorities = match (&self.ca_location, &self.ca_pem) {
            (Some(path), _) => Some(read_pem(path.as_ref()).map_err(LoginError::Authorities)?),
            (None, pem) => pem.clone().map(String::into_bytes),
        };
        let (status, body) = self.post(authorities.as_deref()).map_err(|error| {
            if error.is_peer_failed_verification() || error.is_ssl_cacert_badfile() {
                LoginError::Untrusted(error)
            } else {
                LoginError::Unreachable(error)
            }
        })?;
        read_answer(status, &body)
    }

    /// Without `authorities`, the `curl` crate finds the system's, whichever OpenSSL is linked.
    fn post(&self, authorities: Option<&[u8]>) -> Result<(u32, Vec<u8>), curl::Error> {
        let mut request = Easy::new();
        request.url(&self.url)?;
        request.timeout(TIMEOUT)?;
        request.username(&self.client_id)?;
        request.password(self.client_secret.expose())?;
        if let Some(pem) = authorities {
            request.ssl_cainfo_blob(pem)?;
            // Or the system's folder would be trusted too. It can be replaced, but not unset.
            request.capath("/dev/null")?;
        }
        let mut form = String::from("grant_type=client_credentials");
        if let Some(scope) = &self.scope {
            form.extend(["&scope=", &request.url_encode(scope.as_bytes())]);
        }
        request.post_fields_copy(form.as_bytes())?;

        let mut body = Vec::new();
        let mut transfer = request.transfer();
        transfer.write_function(|piece| {
            body.extend_from_slice(piece);
            // Taking less than was offered ends the transfer.
            let fits = body.len() as u64 <= 4 * token::READ_LIMIT;
            Ok(if fits { piece.len() } else { 0 })
        })?;
        transfer.perform()?;
        drop(transfer);
        Ok((request.response_code()?, body))
    }
}

pub fn read_answer(status: u32, body: &[u8]) -> Result<Grant<CString>, LoginError> {
    let answer: Value = serde_json::from_slice(body).unwrap_or_default();
    match (status, answer["access_token"].as_str()) {
        (200..300, Some(text)) => {
            // Some endpoints quote the number.
            let seconds = &answer["expires_in"];
            let seconds = seconds.as_u64().or_else(|| seconds.as_str()?.parse().ok());
            let lifetime = seconds.filter(|it| *it > 0).map(Duration::from_secs);
            let mut grant = token::grant("the token endpoint", text.as_bytes(), lifetime, REFRESH)?;
            if grant.expires.is_none() {
                grant.renew_after = REFRESH_WITHOUT_EXPIRY;
            }
            Ok(grant)
        }
        (400 | 401 | 403, _) => {
            let code = ERRORS.into_iter().find(|it| answer["error"] == *it);
            Err(LoginError::Refused(status, code.unwrap_or("no known code")))
        }
        _ => Err(LoginError::NoAccessToken(status)),
    }
}

/// The text of a file, or of all files in a folder.
fn read_pem(path: &Path) -> io::Result<Vec<u8>> {
    if !path.is_dir() {
        return fs::read(path);
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path)? {
        let file = entry?.path();
        if file.is_file() {
            files.push(fs::read(file)?);
        }
    }
    Ok(files.join(&b'\n'))
}
