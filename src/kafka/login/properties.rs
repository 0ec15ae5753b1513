//! Properties that have librdkafka's names, but are read by ealp and never passed on.
//!
//! librdkafka knows those of OIDC only if the machine that built it had libcurl's headers. And it
//! would log the `kinit` command, which may hold a password.

use rdkafka::ClientConfig;

pub const METHOD: &str = "sasl.oauthbearer.method";
pub const URL: &str = "sasl.oauthbearer.token.endpoint.url";
pub const CLIENT_ID: &str = "sasl.oauthbearer.client.id";
pub const CLIENT_SECRET: &str = "sasl.oauthbearer.client.secret";
pub const SCOPE: &str = "sasl.oauthbearer.scope";
pub const EXTENSIONS: &str = "sasl.oauthbearer.extensions";
pub const CA_LOCATION: &str = "https.ca.location";
pub const CA_PEM: &str = "https.ca.pem";
pub const KINIT_COMMAND: &str = "sasl.kerberos.kinit.cmd";
const GRANT_TYPE: &str = "sasl.oauthbearer.grant.type";

const ALL: [&str; 10] = [
    METHOD,
    URL,
    CLIENT_ID,
    CLIENT_SECRET,
    SCOPE,
    EXTENSIONS,
    CA_LOCATION,
    CA_PEM,
    GRANT_TYPE,
    KINIT_COMMAND,
];

const OTHER_WAY: &str = "ealp asks for a token only with a client id and secret; for any other way set kafka.token.command";

/// Says whether a property is right, or nothing if it is for librdkafka to judge.
pub fn check_property(name: &str, value: &str) -> Option<Result<(), &'static str>> {
    let is = |choice: &str| value.eq_ignore_ascii_case(choice);
    Some(match name {
        METHOD if !is("oidc") && !is("default") => Err("expected `oidc` or `default`"),
        GRANT_TYPE if !is("client_credentials") => Err(OTHER_WAY),
        URL => check_url(value),
        "sasl.oauthbearer.metadata.authentication.type" => Err(OTHER_WAY),
        "sasl.oauthbearer.sub.claim.name" => Err("remove it: only the brokers read that claim"),
        _ if name.starts_with("sasl.oauthbearer.assertion.") => Err(OTHER_WAY),
        _ if ALL.contains(&name) => Ok(()),
        _ => return None,
    })
}

fn check_url(url: &str) -> Result<(), &'static str> {
    let rest = (url.strip_prefix("https://")).or_else(|| url.strip_prefix("http://"));
    let rest = rest.ok_or("expected an address that starts with https:// or http://")?;
    // `ealp check` prints the address.
    if rest.split('/').next().is_some_and(|it| it.contains('@')) {
        return Err("it takes no credentials: set sasl.oauthbearer.client.secret");
    }
    Ok(())
}

/// Leaves what is for librdkafka.
pub fn remove_own_properties(properties: &mut ClientConfig) {
    for name in ALL {
        properties.remove(name);
    }
}
