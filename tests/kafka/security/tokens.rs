//! Bearer tokens from an OIDC endpoint, a file and a command, which the broker verifies.

use std::fs;

use super::issuer::{self, Endpoint};
use super::secured::{PASSWORD, Secured};
use super::{assert_check_fails, assert_every_command_works, assert_keeps_secrets};
use crate::support::{Scene, Signal, events, wait_until};

const ACCEPTED: &str = "SASL OAUTHBEARER over TLS was accepted";
const HOUR: i32 = 3600;

fn oidc_scene(secured: &Secured) -> (Scene, Endpoint) {
    let mut scene = secured.token_scene();
    scene.set(
        "kafka.properties.https.ca.location",
        &secured.file("ca.pem"),
    );
    let endpoint = Endpoint::for_scene(&mut scene, secured.files());
    (scene, endpoint)
}

#[test]
fn every_command_logs_in_by_oidc_with_one_token_for_all_its_clients() {
    let secured = Secured::get();
    let (scene, mut endpoint) = oidc_scene(&secured);
    endpoint.start(secured.files(), 3600);
    let processes = assert_every_command_works(scene, ACCEPTED);
    assert_eq!(endpoint.issued(), processes);
}

#[test]
fn check_names_what_is_wrong_with_the_token_endpoint() {
    let secured = Secured::get();
    let (mut scene, mut endpoint) = oidc_scene(&secured);
    scene.set("log.level", "debug");
    assert_check_fails(&scene, "credentials", "cannot reach the token endpoint");
    endpoint.start(secured.files(), 3600);

    let oidc = |name| format!("kafka.properties.sasl.oauthbearer.{name}");
    scene.set(&oidc("scope"), "another");
    assert_check_fails(&scene, "credentials", "HTTP 400 (invalid_scope)");
    scene.unset(&oidc("client.secret.file"));
    scene.set(&oidc("client.secret"), &format!("{PASSWORD}-not"));
    assert_check_fails(&scene, "credentials", "HTTP 401 (invalid_client)");
    scene.set(
        "kafka.properties.https.ca.location",
        &secured.file("stranger.pem"),
    );
    assert_check_fails(&scene, "credentials", "set https.ca.location");
}

#[test]
fn a_worker_outlives_its_tokens_and_an_outage_of_their_endpoint() {
    let secured = Secured::get();
    let (scene, mut endpoint) = oidc_scene(&secured);
    endpoint.start(secured.files(), 10);
    let mut worker = scene.worker();
    worker.await_ready();
    // Each is fetched at half the life of the last, so the first has expired before the fourth.
    wait_until("tokens to expire", || endpoint.issued() >= 4);
    scene.send(&events::order("A"));
    scene.await_caught_up();
    worker.await_ready();

    endpoint.stop();
    worker.await_log("no fresh credentials for Kafka: cannot reach the token endpoint");
    wait_until("the broker to end the sessions", || {
        worker.get("/ready").0 == 503
    });
    scene.send(&events::order("B"));
    endpoint.start(secured.files(), 3600);
    worker.await_log("fresh again");
    scene.await_caught_up();
    worker.await_ready();
    worker.signal(Signal::SIGTERM);
    assert_keeps_secrets(&worker.finish().exits_with(0));
    assert_eq!(scene.revisions(), ["A/1", "B/1"]);
}

#[test]
fn every_command_logs_in_with_a_token_from_a_command() {
    let secured = Secured::get();
    let mut scene = secured.token_scene();
    // With -x the shell repeats the token on standard error.
    let command = format!(
        r#"set -x; : {PASSWORD}; cd '{}'; echo "$(python3 '{}' token {HOUR} kafka)""#,
        secured.files().display(),
        issuer::SCRIPT
    );
    scene.set("kafka.token.command", &format!("{command}; exit 3"));
    assert_check_fails(&scene, "credentials", "failed (exit status: 3)");
    scene.set("kafka.token.command", &command);
    assert_every_command_works(scene, ACCEPTED);
}

#[test]
fn a_worker_waits_for_a_good_token_in_its_file_and_says_what_is_wrong_meanwhile() {
    let secured = Secured::get();
    let mut scene = secured.token_scene();
    assert_check_fails(&scene, "credentials", "set kafka.token.file");
    let token = |seconds, audience| issuer::token(secured.files(), seconds, audience);
    let file = scene.file("token", token(-HOUR, "kafka"));
    scene.set("kafka.token.file", file.to_str().unwrap());
    assert_check_fails(&scene, "credentials", "a token that expired at");

    fs::remove_file(&file).unwrap();
    scene.send(&events::order("A"));
    let mut worker = scene.worker();
    wait_until("/ready to name the cause", || {
        let (status, cause) = worker.get("/ready");
        assert_eq!(status, 503);
        cause.contains("cannot read kafka.token.file")
    });

    fs::write(&file, token(HOUR, "another service")).unwrap();
    assert_check_fails(&scene, "credentials", "audience");
    wait_until("the broker to refuse the token", || {
        worker.get("/ready").1.contains("invalid_token")
    });

    fs::write(&file, token(HOUR, "kafka")).unwrap();
    scene.await_caught_up();
    worker.signal(Signal::SIGTERM);
    assert_keeps_secrets(&worker.finish().exits_with(0));
    assert_eq!(scene.revisions(), ["A/1"]);
}

#[test]
fn extensions_reach_the_broker() {
    let secured = Secured::get();
    let mut scene = secured.token_scene();
    let file = scene.file("token", issuer::token(secured.files(), HOUR, "kafka"));
    scene.set("kafka.token.file", file.to_str().unwrap());
    let extensions = "kafka.properties.sasl.oauthbearer.extensions";
    scene.set(extensions, "logicalCluster=lkc-1, identityPoolId=pool-2");
    scene.run(&["check"]).exits_with(0);
    // Apache Kafka ignores extensions, so the only sign of one is that it refuses an empty value.
    scene.set(extensions, "logicalCluster=");
    assert_check_fails(&scene, "credentials", "extensions");
}
