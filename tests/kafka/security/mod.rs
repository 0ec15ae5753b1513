//! A worker and `ealp check` on a secured broker.

mod acls;
mod issuer;
#[cfg(feature = "kerberos")]
mod kerberos;
#[cfg(feature = "kerberos")]
mod realm;
mod secured;
#[cfg(target_os = "linux")]
mod system_cas;
mod tokens;

use crate::support::{Finished, Scene, Signal, events};
use secured::{PASSWORD, Secured};

/// Checks and then works, with all the logging that there is.
#[track_caller]
fn assert_works_and_keeps_secrets(mut scene: Scene, credentials: &str) {
    scene.set("log.level", "debug");
    scene.set("kafka.properties.debug", "all");
    assert_keeps_secrets(&scene.run(&["check"]).exits_with(0).says(credentials));

    scene.send(&events::order("A"));
    let mut worker = scene.worker();
    scene.await_caught_up();
    worker.signal(Signal::SIGTERM);
    assert_keeps_secrets(&worker.finish().exits_with(0).says("CONF"));
    assert_eq!(scene.allocations().len(), 1);
}

/// Between them, these commands make every kind of client. Returns how many processes have run.
#[track_caller]
fn assert_every_command_works(mut scene: Scene, credentials: &str) -> usize {
    scene.set("log.level", "debug");
    scene.set("kafka.properties.debug", "all");
    assert_keeps_secrets(&scene.run(&["check"]).exits_with(0).says(credentials));

    let order: Vec<_> = events::order("A").iter().map(|it| it.to_string()).collect();
    scene.file("order.jsonl", order.join("\n"));
    assert_keeps_secrets(&scene.run(&["send", "order.jsonl"]).exits_with(0));
    let mut worker = scene.worker();
    scene.await_caught_up();
    worker.signal(Signal::SIGTERM);
    assert_keeps_secrets(&worker.finish().exits_with(0).says("CONF"));
    assert_eq!(scene.revisions(), ["A/1"]);

    let others = [
        &["tail", "--from-start", "--exit"][..],
        &["verify"],
        &["replay", "--all"],
        &["redrive"],
    ];
    for command in others {
        assert_keeps_secrets(&scene.run(command).exits_with(0));
    }
    3 + others.len()
}

#[track_caller]
fn assert_keeps_secrets(finished: &Finished) {
    let mut lines = finished.stdout.lines().chain(finished.stderr.lines());
    let tells = |line: &&str| line.contains(PASSWORD) || line.contains(issuer::START_OF_A_TOKEN);
    assert_eq!(lines.find(tells), None);
}

#[track_caller]
fn assert_check_fails(scene: &Scene, subject: &str, remedy: &str) {
    let finished = scene.run(&["check"]).exits_with(1);
    let last = finished.stdout.lines().last().unwrap();
    assert!(
        last.starts_with(&format!("FAIL  {subject}")) && last.contains(remedy),
        "{last}"
    );
    assert_keeps_secrets(&finished);
}

#[test]
fn a_worker_runs_over_tls_and_trusts_only_its_ca() {
    let secured = Secured::get();
    assert_works_and_keeps_secrets(secured.scene(&secured.tls), "TLS, and none were asked for");

    let mut scene = secured.scene(&secured.tls);
    scene.set(
        "kafka.properties.ssl.ca.location",
        &secured.file("stranger.pem"),
    );
    assert_check_fails(&scene, "connection", "set ssl.ca.location");
    scene.set(
        "kafka.properties.ssl.ca.location",
        &secured.file("absent.pem"),
    );
    assert_check_fails(&scene, "connection", "can be read");

    let by_unlisted_name = secured.scene(&secured.tls.replace("127.0.0.1", "localhost"));
    assert_check_fails(
        &by_unlisted_name,
        "connection",
        "a host name that the certificate lists",
    );
}

#[test]
fn a_worker_runs_over_mutual_tls_with_an_encrypted_key() {
    let secured = Secured::get();
    let mut scene = secured.scene(&secured.mutual_tls);
    assert_check_fails(&scene, "credentials", "set ssl.certificate.location");

    scene.set(
        "kafka.properties.ssl.certificate.location",
        &secured.file("worker.pem"),
    );
    scene.set(
        "kafka.properties.ssl.key.location",
        &secured.file("worker.key"),
    );
    scene.set(
        "kafka.properties.ssl.key.password.file",
        &secured.file("password"),
    );
    assert_works_and_keeps_secrets(scene, "client certificate");
}

#[test]
fn a_worker_runs_with_sasl_plain_and_scram() {
    let secured = Secured::get();
    for mechanism in ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] {
        let accepted = format!("SASL {mechanism} over TLS was accepted");
        assert_works_and_keeps_secrets(secured.sasl_scene(mechanism, "admin"), &accepted);
    }
}

#[test]
fn a_wrong_password_is_reported_and_not_repeated() {
    let secured = Secured::get();
    for mechanism in ["PLAIN", "SCRAM-SHA-512"] {
        let mut scene = secured.sasl_scene(mechanism, "admin");
        scene.unset("kafka.properties.sasl.password.file");
        scene.set("kafka.properties.sasl.password", &format!("{PASSWORD}-not"));
        assert_check_fails(
            &scene,
            "credentials",
            "correct sasl.username and sasl.password",
        );

        let mut worker = scene.worker();
        worker.await_log("Authentication failed");
        assert_eq!(worker.get("/ready").0, 503);
        worker.signal(Signal::SIGTERM);
        assert_keeps_secrets(&worker.finish());
    }
}

#[test]
fn check_tells_when_the_protocol_is_not_the_listeners() {
    let secured = Secured::get();
    let mut plaintext_to_tls = secured.scene(&secured.tls);
    plaintext_to_tls.set("kafka.properties.security.protocol", "plaintext");
    let tls_to_plaintext = secured.scene(&secured.broker.address());
    let tls_to_sasl = secured.scene(&secured.sasl);
    let mut sasl_to_tls = secured.sasl_scene("PLAIN", "admin");
    sasl_to_tls.set("kafka.brokers", &secured.tls);
    for scene in [plaintext_to_tls, tls_to_plaintext, tls_to_sasl, sasl_to_tls] {
        assert_check_fails(&scene, "c", "security.protocol");
    }
}
