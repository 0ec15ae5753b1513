//! Why a token or ticket cannot be had. No text here repeats a secret, or what a source gave.

use std::io;
use std::process::ExitStatus;

#[derive(Debug, thiserror::Error)]
pub enum LoginError {
    #[error(
        "sasl.mechanism OAUTHBEARER needs a token: set kafka.token.file, kafka.token.command, or sasl.oauthbearer.method to oidc"
    )]
    NoSource,
    #[error("sasl.oauthbearer.method oidc needs {0}")]
    Missing(&'static str),
    #[error(
        "sasl.oauthbearer.extensions must be name=value, or several with commas between, with only letters in a name"
    )]
    Extensions,
    #[error(
        "sasl.mechanism is GSSAPI, which is also its default, but this ealp has no Kerberos: set another, or build ealp with `--features kerberos`"
    )]
    NoKerberos,
    #[error("cannot start the thread that renews the credentials: {0}")]
    NoThread(#[source] io::Error),
    #[error("the source of the credentials has not answered yet; see that it does not hang")]
    Pending,

    #[error("cannot read kafka.token.file: {0}; correct its path or its permissions")]
    File(#[source] io::Error),
    #[error("cannot run {0}: {1}")]
    Spawn(&'static str, #[source] io::Error),
    #[error("{0} did not end in {1} s; see that it waits for no input")]
    Timeout(&'static str, u64),
    #[error("{0} failed ({1}); run it by hand to see why, as its output may hold secrets")]
    Failed(&'static str, ExitStatus),
    #[error(
        "kinit failed ({0}): {1}; look at sasl.kerberos.keytab, sasl.kerberos.principal and krb5.conf"
    )]
    Kinit(ExitStatus, String),

    #[error("cannot read https.ca.location: {0}")]
    Authorities(#[source] io::Error),
    #[error(
        "the token endpoint is not trusted: {0}; set https.ca.location to the CA that signed its certificate, and use a host name that the certificate lists"
    )]
    Untrusted(#[source] curl::Error),
    #[error("cannot reach the token endpoint: {0}; look at sasl.oauthbearer.token.endpoint.url")]
    Unreachable(#[source] curl::Error),
    #[error(
        "the token endpoint refuses with HTTP {0} ({1}); correct sasl.oauthbearer.client.id, .client.secret and .scope"
    )]
    Refused(u32, &'static str),
    #[error(
        "the token endpoint answers HTTP {0} with no access_token; see that it is up, and look at sasl.oauthbearer.token.endpoint.url"
    )]
    NoAccessToken(u32),

    #[error("{0} gives no token; it must give one word of visible ASCII, and nothing else")]
    Malformed(&'static str),
    #[error("{0} gives a token that expired at {1}; renew it, or correct this machine's clock")]
    Expired(&'static str, jiff::Timestamp),
}
