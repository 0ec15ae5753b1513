//! Kerberos, with MIT's KDC. `tests/run` turns the feature on.

use std::fs;
use std::path::PathBuf;

use super::secured::Secured;
use super::{assert_check_fails, assert_every_command_works};
use crate::support::{Scene, events, wait_until};

/// A scene with a keytab, and its credential cache.
fn kerberos_scene(secured: &Secured) -> (Scene, PathBuf) {
    let mut scene = secured.scene(&secured.sasl);
    for (name, value) in [
        ("security.protocol", "sasl_ssl"),
        ("sasl.mechanism", "GSSAPI"),
        ("sasl.kerberos.principal", "admin@EALP.TEST"),
        ("sasl.kerberos.keytab", &secured.file("admin.keytab")),
    ] {
        scene.set(&format!("kafka.properties.{name}"), value);
    }
    let cache = scene.file("tickets", "");
    scene.launch_through(&[
        "env",
        &format!("KRB5_CONFIG={}", secured.file("krb5.conf")),
        &format!("KRB5CCNAME=FILE:{}", cache.display()),
    ]);
    (scene, cache)
}

/// One test, as it counts the realm's logins.
#[test]
fn every_command_logs_in_with_a_keytab_once_and_a_worker_renews_its_ticket() {
    let secured = Secured::get();
    let kerberos = |name| format!("kafka.properties.sasl.kerberos.{name}");
    let (mut scene, _) = kerberos_scene(&secured);
    scene.set(&kerberos("min.time.before.relogin"), "3600000");
    let processes = assert_every_command_works(scene, "SASL GSSAPI over TLS was accepted");
    assert_eq!(secured.realm.logins(), processes);

    let (mut scene, cache) = kerberos_scene(&secured);
    scene.set(&kerberos("min.time.before.relogin"), "1000");
    let mut worker = scene.worker();
    worker.await_ready();
    fs::remove_file(&cache).unwrap();
    wait_until("a new ticket", || cache.exists());
    scene.send(&events::order("A"));
    scene.await_caught_up();
    worker.stop();

    // With no keytab, it uses the ticket that is there.
    scene.unset(&kerberos("keytab"));
    scene.run(&["check"]).exits_with(0);
    scene.set(&kerberos("service.name"), "another");
    assert_check_fails(&scene, "credentials", ".service.name");
    scene.set(&kerberos("keytab"), &secured.file("broker.keytab"));
    assert_check_fails(&scene, "credentials", "no suitable keys for admin");
}
