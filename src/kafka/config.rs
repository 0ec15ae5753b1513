//! A client's configuration. Every client is made here, so that each trusts and logs in alike.

use std::sync::Arc;

use rdkafka::admin::AdminClient;
use rdkafka::client::NativeClient;
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::producer::{BaseProducer, Producer, ProducerContext};
use rdkafka::{ClientConfig, ClientContext};

use super::descriptors;
use super::login::{self, Login, LoginError, TokenSettings};

/// Used as rdkafka's `ClientConfig` is. It has no `Debug`, since it holds the secrets.
#[derive(Clone)]
pub struct Config {
    properties: ClientConfig,
    token: TokenSettings,
}

impl Config {
    pub(super) fn new(properties: ClientConfig, token: TokenSettings) -> Self {
        Self { properties, token }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.properties.get(name)
    }

    pub fn set(&mut self, name: impl Into<String>, value: impl Into<String>) -> &mut Self {
        self.properties.set(name, value);
        self
    }

    pub fn remove(&mut self, name: &str) -> &mut Self {
        self.properties.remove(name);
        self
    }

    pub fn set_log_level(&mut self, level: RDKafkaLogLevel) -> &mut Self {
        self.properties.set_log_level(level);
        self
    }

    pub fn create_with_context<C, T>(&self, context: C) -> KafkaResult<T>
    where
        C: ClientContext,
        T: FromClientConfigAndContext<C> + Client,
    {
        self.create_by(|properties| properties.create_with_context(context))
    }

    /// Says why the token or ticket that these settings call for cannot be had.
    ///
    /// A client is made without one too, and connects as soon as there is one.
    pub fn check_login(&self) -> Result<(), Arc<LoginError>> {
        let login = Login::start(&self.properties, &self.token)?;
        login.and_then(|it| it.failure()).map_or(Ok(()), Err)
    }

    fn create_by<T: Client>(
        &self,
        create: impl FnOnce(&ClientConfig) -> KafkaResult<T>,
    ) -> KafkaResult<T> {
        let refusal = |error: LoginError| KafkaError::ClientCreation(error.to_string());
        descriptors::raise_limit();
        let mut properties = self.properties.clone();
        if !environment_names_cas() {
            trust_the_systems_cas(&mut properties);
        }
        login::remove_own_properties(&mut properties);
        let Some(login) = Login::start(&self.properties, &self.token).map_err(refusal)? else {
            return create(&properties);
        };
        login.prepare(&mut properties);
        let client = create(&properties)?;
        login.attach(client.native())?;
        Ok(client)
    }
}

/// OpenSSL obeys these variables, but only where librdkafka is given no location.
fn environment_names_cas() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|it| !it.is_empty());
    is_set("SSL_CERT_FILE") || is_set("SSL_CERT_DIR")
}

/// Left alone, OpenSSL looks under the prefix that it was built for, and the vendored one's is
/// empty. `probe` makes librdkafka look where operating systems keep their CAs.
fn trust_the_systems_cas(properties: &mut ClientConfig) {
    if properties.get("ssl.ca.location").is_none() && properties.get("ssl.ca.pem").is_none() {
        properties.set("ssl.ca.location", "probe");
    }
}

/// A consumer, producer or admin client.
pub trait Client {
    fn native(&self) -> &NativeClient;
}

impl<C: ConsumerContext> Client for BaseConsumer<C> {
    fn native(&self) -> &NativeClient {
        self.client().native_client()
    }
}

impl<C: ProducerContext> Client for BaseProducer<C> {
    fn native(&self) -> &NativeClient {
        self.client().native_client()
    }
}

impl<C: ClientContext> Client for AdminClient<C> {
    fn native(&self) -> &NativeClient {
        self.inner().native_client()
    }
}
