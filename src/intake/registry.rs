//! A client of the Schema Registry's HTTP interface. It only reads.

use std::path::PathBuf;
use std::time::Duration;

use curl::easy::Easy;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::input::source::{RegisteredSchema, Registry, SchemaId, Unavailable};
use crate::kafka::Secret;

const TIMEOUT: Duration = Duration::from_secs(5);
const ANSWER_BYTES: usize = 16 << 20;
const REFERENCES: usize = 1_000;

/// The registry's own code for "schema not found". A bare 404 may be a proxy's.
const NO_SUCH_SCHEMA: u32 = 40403;

/// The `[schema_registry]` settings.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct RegistrySettings {
    pub url: Option<String>,
    pub username: Option<Secret>,
    pub password: Option<Secret>,
    /// PEM files. Without a CA, the system's are trusted.
    pub ca_file: Option<PathBuf>,
    pub certificate_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
}

impl RegistrySettings {
    pub fn validate(&self) -> Result<(), String> {
        let fault = match self.url.as_deref().map(|it| it.split_once("://")) {
            Some(Some((_, rest))) if rest.contains('@') => {
                "takes no credentials: set username and password"
            }
            None | Some(Some(("http" | "https", _))) => return Ok(()),
            Some(_) => "must start with http:// or https://",
        };
        Err(format!("schema_registry.url {fault}"))
    }
}

#[derive(Debug, thiserror::Error)]
pub enum RegistryError {
    #[error("cannot reach the Schema Registry: {0}")]
    Unreachable(#[from] curl::Error),
    #[error(
        "the Schema Registry refuses ealp (HTTP {0}); correct schema_registry.username and password"
    )]
    Refused(u32),
    #[error(
        "the Schema Registry gives no usable answer (HTTP {status}) to {path}; see that schema_registry.url is right"
    )]
    Unusable {
        status: u32,
        path: String,
        code: Option<u32>,
    },
    #[error(
        "the Schema Registry has a schema with more than {REFERENCES} references, or with a circle of them"
    )]
    References,
}

#[derive(Deserialize)]
struct Answer {
    schema: String,
    #[serde(rename = "schemaType")]
    kind: Option<String>,
    references: Option<Vec<Reference>>,
}

#[derive(Deserialize)]
struct Reference {
    name: String,
    subject: String,
    version: i64,
}

#[derive(Deserialize)]
struct Refusal {
    error_code: u32,
}

pub struct RegistryClient {
    url: String,
    settings: RegistrySettings,
}

impl RegistryClient {
    /// `None` where no registry is set.
    pub fn new(settings: &RegistrySettings) -> Option<Self> {
        let url = settings.url.as_ref()?.trim_end_matches('/').into();
        Some(Self {
            url,
            settings: settings.clone(),
        })
    }

    /// Asks something that every registry answers.
    pub fn probe(&self) -> Result<(), RegistryError> {
        self.get::<Vec<String>>("/schemas/types").map(drop)
    }

    fn fetch(&self, id: SchemaId) -> Result<Option<RegisteredSchema>, RegistryError> {
        let path = match id {
            SchemaId::Number(_) => format!("/schemas/ids/{id}"),
            SchemaId::Guid(_) => format!("/schemas/guids/{id}"),
        };
        let root: Answer = match self.get(&path) {
            Err(RegistryError::Unusable {
                code: Some(NO_SUCH_SCHEMA),
                ..
            }) => return Ok(None),
            answer => answer?,
        };
        let (mut references, mut asked) = (Vec::new(), 0);
        self.gather(root.references, &mut references, &mut asked)?;
        let kind = root.kind.unwrap_or("AVRO".into());
        Ok(Some(RegisteredSchema {
            kind,
            text: root.schema,
            references,
        }))
    }

    fn gather(
        &self,
        wanted: Option<Vec<Reference>>,
        gathered: &mut Vec<(String, String)>,
        asked: &mut usize,
    ) -> Result<(), RegistryError> {
        for Reference {
            name,
            subject,
            version,
        } in wanted.into_iter().flatten()
        {
            if gathered.iter().any(|(known, _)| *known == name) {
                continue;
            }
            *asked += 1;
            if *asked > REFERENCES {
                return Err(RegistryError::References);
            }
            let subject = Easy::new().url_encode(subject.as_bytes());
            let answer: Answer = self.get(&format!(
                "/subjects/{subject}/versions/{version}?deleted=true"
            ))?;
            self.gather(answer.references, gathered, asked)?;
            gathered.push((name, answer.schema));
        }
        Ok(())
    }

    fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, RegistryError> {
        let (mut request, mut body) = (self.request(path)?, Vec::new());
        let mut transfer = request.transfer();
        transfer.write_function(|piece| {
            body.extend_from_slice(piece);
            Ok(if body.len() > ANSWER_BYTES {
                0
            } else {
                piece.len()
            })
        })?;
        transfer.perform()?;
        drop(transfer);
        match (request.response_code()?, serde_json::from_slice(&body)) {
            (200, Ok(answer)) => Ok(answer),
            (status @ (401 | 403), _) => Err(RegistryError::Refused(status)),
            (status, _) => {
                let code = serde_json::from_slice(&body)
                    .ok()
                    .map(|it: Refusal| it.error_code);
                Err(RegistryError::Unusable {
                    status,
                    path: path.into(),
                    code,
                })
            }
        }
    }

    fn request(&self, path: &str) -> Result<Easy, curl::Error> {
        let RegistrySettings {
            url: _,
            username,
            password,
            ca_file,
            certificate_file,
            key_file,
        } = &self.settings;
        let mut request = Easy::new();
        request.url(&format!("{}{path}", self.url))?;
        request.timeout(TIMEOUT)?;
        username
            .iter()
            .try_for_each(|it| request.username(it.expose()))?;
        password
            .iter()
            .try_for_each(|it| request.password(it.expose()))?;
        certificate_file
            .iter()
            .try_for_each(|it| request.ssl_cert(it))?;
        key_file.iter().try_for_each(|it| request.ssl_key(it))?;
        if let Some(file) = ca_file {
            request.cainfo(file)?;
            // Or the system's folder would be trusted too.
            request.capath("/dev/null")?;
        }
        Ok(request)
    }
}

impl Registry for RegistryClient {
    fn schema(&self, id: SchemaId) -> Result<Option<RegisteredSchema>, Unavailable> {
        self.fetch(id).map_err(|error| Unavailable(error.into()))
    }
}
