//! The first two tests: that the brokers answer, and that they accept the credentials.

use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use rdkafka::ClientContext;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::metadata::{Metadata, MetadataBroker};
use rdkafka::producer::{DeliveryResult, ProducerContext};

use super::{Finding, TIMEOUT, Verdict};
use crate::kafka::descriptors::Budget;
use crate::kafka::{Config, KafkaSettings};

/// A consumer with no group. Unlike a producer, it creates no topic by asking about it.
pub type Probe = BaseConsumer<Listener>;

/// A client's error, with librdkafka's account of it.
type Complaint = (Option<RDKafkaErrorCode>, String);

/// Keeps a client's errors for the report, and its logs for `log.level = "debug"`.
#[derive(Default)]
pub struct Listener(Option<Sender<Complaint>>);

impl ClientContext for Listener {
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        tracing::debug!("librdkafka: {facility} {message}");
        // A connection that is closed during the handshake is only ever logged.
        if let (Some(complaints), "FAIL") = (&self.0, facility) {
            let message = message
                .split_once("]: ")
                .map_or(message, |(_thread, rest)| rest);
            let _ = complaints.send((None, message.into()));
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        if let Some(complaints) = &self.0 {
            let _ = complaints.send((error.rdkafka_error_code(), reason.into()));
        }
    }
}

impl ConsumerContext for Listener {}

impl ProducerContext for Listener {
    type DeliveryOpaque = ();

    fn delivery(&self, _: &DeliveryResult<'_>, (): ()) {}
}

pub fn connect(kafka: &KafkaSettings, topic: &str) -> Result<(Probe, Vec<Finding>), Vec<Finding>> {
    let config = kafka.client(&[]);
    if let Err(error) = config.check_login() {
        return Err(vec![Verdict::Failed(error.to_string()).about(CREDENTIALS)]);
    }
    let (sender, complaints) = mpsc::channel();
    let probe: Probe = config
        .create_with_context(Listener(Some(sender)))
        .map_err(|error| {
            let remedy = "mend kafka.properties, and see that the files they name can be read";
            vec![Verdict::failed(error, remedy).about(CONNECTION)]
        })?;

    let started = Instant::now();
    let mut heard: Vec<Complaint> = Vec::new();
    while started.elapsed() < TIMEOUT && !is_hopeless(&heard) {
        if let Ok(metadata) = probe.fetch_metadata(Some(topic), Duration::from_secs(2)) {
            let mut findings = vec![
                advertised_addresses(&metadata).about(CONNECTION),
                accepted_credentials(&config).about(CREDENTIALS),
            ];
            let shortfall = Budget::of(&metadata).shortfall();
            findings.extend(shortfall.map(|it| Verdict::Warned(it).about("descriptors")));
            return Ok((probe, findings));
        }
        let draining = Instant::now();
        while draining.elapsed() < Duration::from_millis(100) {
            probe.poll(Duration::from_millis(10));
        }
        heard.extend(complaints.try_iter());
    }
    Err(diagnose(&kafka.brokers, &heard))
}

/// One broker of several may be down, so only word that all have failed ends the wait early.
fn is_hopeless(heard: &[Complaint]) -> bool {
    heard
        .iter()
        .any(|(code, _)| *code == Some(RDKafkaErrorCode::AllBrokersDown))
}

const CONNECTION: &str = "connection";
const CREDENTIALS: &str = "credentials";
const OTHER_TOKEN: &str =
    "get a token whose issuer, audience, scope and extensions the listener expects";
const OTHER_TICKET: &str = "look at sasl.kerberos.keytab, .principal and .service.name, and reach the brokers by the host names in their principals";
const OTHER_PROTOCOL: &str =
    "set security.protocol to the listener's: plaintext, ssl, sasl_plaintext or sasl_ssl";

/// A piece of librdkafka's, OpenSSL's or the broker's text, what it faults, and the remedy. The
/// most telling come first.
const SIGNS: [(&str, &str, &str); 14] = [
    (r#"{"status":"#, CREDENTIALS, OTHER_TOKEN),
    ("with SASL mechanism OAUTHBEARER", CREDENTIALS, OTHER_TOKEN),
    (
        "No worthy mechs",
        CREDENTIALS,
        "install libsasl2-modules-gssapi-mit, or cyrus-sasl-gssapi",
    ),
    ("GSSAPI Error", CREDENTIALS, OTHER_TICKET),
    ("with SASL mechanism GSSAPI", CREDENTIALS, OTHER_TICKET),
    (
        "Authentication failed",
        CREDENTIALS,
        "correct sasl.username and sasl.password",
    ),
    (
        "mechanism",
        CREDENTIALS,
        "set sasl.mechanism to one that the listener offers, and security.protocol to the listener's",
    ),
    (
        "certificate verify failed",
        CONNECTION,
        "set ssl.ca.location to the CA that signed the broker's certificate, and use a host name that the certificate lists",
    ),
    (
        "alert",
        CREDENTIALS,
        "set ssl.certificate.location and ssl.key.location to a certificate that the brokers trust",
    ),
    (
        "SASL authentication error",
        CREDENTIALS,
        "correct the sasl.* properties",
    ),
    ("SASL", CONNECTION, OTHER_PROTOCOL),
    (
        "resolve",
        CONNECTION,
        "correct the host name in kafka.brokers",
    ),
    (
        "Connection refused",
        CONNECTION,
        "start Kafka, or correct the port in kafka.brokers",
    ),
    ("isconnected", CONNECTION, OTHER_PROTOCOL),
];

fn diagnose(brokers: &str, heard: &[Complaint]) -> Vec<Finding> {
    for (sign, subject, remedy) in SIGNS {
        if let Some((_, reason)) = heard.iter().find(|(_, reason)| reason.contains(sign)) {
            let failure = Verdict::failed(reason, remedy).about(subject);
            let reached = Verdict::Passed(format!("reached {brokers}")).about(CONNECTION);
            return if subject == CONNECTION {
                vec![failure]
            } else {
                vec![reached, failure]
            };
        }
    }
    let silence = format!("no answer from {brokers} in {} s", TIMEOUT.as_secs());
    let fact = heard.first().map_or(silence, |(_, reason)| reason.clone());
    let remedy = "look at kafka.brokers, security.protocol, and any firewall on the way";
    vec![Verdict::failed(fact, remedy).about(CONNECTION)]
}

/// Clients go on to the addresses that the brokers advertise, which containers often get wrong.
fn advertised_addresses(metadata: &Metadata) -> Verdict {
    let brokers = metadata.brokers();
    let unreachable: Vec<_> = brokers
        .iter()
        .filter(|broker| !accepts_connections(broker))
        .map(|broker| format!("{}:{}", broker.host(), broker.port()))
        .collect();
    if unreachable.is_empty() {
        return Verdict::Passed(format!("reached {0} of {0} brokers", brokers.len()));
    }
    Verdict::failed(
        format!("cannot reach the advertised {}", unreachable.join(", ")),
        "set the brokers' advertised.listeners to addresses that work from here",
    )
}

fn accepts_connections(broker: &MetadataBroker) -> bool {
    let port = u16::try_from(broker.port()).unwrap_or(0);
    let mut addresses = (broker.host(), port)
        .to_socket_addrs()
        .into_iter()
        .flatten();
    addresses.any(|address| TcpStream::connect_timeout(&address, TIMEOUT / 2).is_ok())
}

fn accepted_credentials(config: &Config) -> Verdict {
    let value = |name| config.get(name).unwrap_or_default().to_uppercase();
    let mechanism = config.get("sasl.mechanism").unwrap_or("GSSAPI");
    let has_certificate = [
        "ssl.certificate.location",
        "ssl.certificate.pem",
        "ssl.keystore.location",
    ]
    .iter()
    .any(|name| config.get(name).is_some());
    let has_credentials = has_certificate
        || [
            "sasl.password",
            "sasl.oauthbearer.client.secret",
            "sasl.kerberos.keytab",
        ]
        .iter()
        .any(|name| config.get(name).is_some());
    let endpoint = value("sasl.oauthbearer.token.endpoint.url");
    let sends_secret_in_the_clear =
        config.get("sasl.oauthbearer.client.secret").is_some() && !endpoint.starts_with("HTTPS:");
    let is_unverified = matches!(
        &*value("enable.ssl.certificate.verification"),
        "FALSE" | "F" | "0"
    );
    match &*value("security.protocol") {
        "SSL" | "SASL_SSL" if is_unverified => Verdict::warned(
            "the brokers' certificates are not verified",
            "remove enable.ssl.certificate.verification, and set ssl.ca.location",
        ),
        "SASL_SSL" if mechanism == "OAUTHBEARER" && sends_secret_in_the_clear => Verdict::warned(
            "the token was accepted, but the client secret is not encrypted on its way",
            "use an https address in sasl.oauthbearer.token.endpoint.url",
        ),
        "SASL_SSL" => Verdict::Passed(format!("SASL {mechanism} over TLS was accepted")),
        "SASL_PLAINTEXT" => Verdict::warned(
            format!("SASL {mechanism} was accepted, but nothing is encrypted"),
            "use a listener with security.protocol sasl_ssl",
        ),
        "SSL" if has_certificate => Verdict::Passed("TLS, offering a client certificate".into()),
        _ if has_credentials => Verdict::warned(
            "credentials are set but not used",
            "set security.protocol to sasl_ssl for a password, or ssl for a certificate",
        ),
        "SSL" => Verdict::Passed("TLS, and none were asked for".into()),
        _ => Verdict::Passed("plaintext, and none were asked for".into()),
    }
}
