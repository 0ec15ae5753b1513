//! The system's CAs are trusted where no others are named, whichever OpenSSL is linked.

use super::assert_check_fails;
use super::issuer::Endpoint;
use super::secured::Secured;
use crate::support::Scene;

/// Runs a command in a mount namespace of its own, whose one CA is the file `$0`. OpenSSL's own
/// folder is emptied, as the vendored OpenSSL's is on any machine.
const WITH_ONE_CA: &str = r#"
    for folder in /etc/pki /etc/ssl "$(openssl version -d | cut -d '"' -f 2)"; do
        [ ! -d "$folder" ] || mount -t tmpfs tmpfs "$folder"
    done
    mkdir /etc/ssl/certs
    cp "$0" /etc/ssl/certs/ca-certificates.crt
    unset SSL_CERT_FILE SSL_CERT_DIR
    exec "$@"
"#;

fn give_the_system_only(ca: &str, scene: &mut Scene) {
    scene.unset("kafka.properties.ssl.ca.location");
    scene.launch_through(&["unshare", "--map-root-user", "--mount"]);
    scene.launch_through(&["sh", "-ec", WITH_ONE_CA, ca]);
}

#[test]
fn the_systems_cas_vouch_for_the_brokers_unless_others_are_named() {
    let secured = Secured::get();
    let mut scene = secured.scene(&secured.tls);
    give_the_system_only(&secured.file("ca.pem"), &mut scene);
    scene.run(&["check"]).exits_with(0);

    let stranger = std::fs::read_to_string(secured.file("stranger.pem")).unwrap();
    scene.set("kafka.properties.ssl.ca.pem", &stranger);
    assert_check_fails(&scene, "connection", "set ssl.ca.location");
}

#[test]
fn the_systems_cas_vouch_for_the_token_endpoint_unless_others_are_named() {
    let secured = Secured::get();
    let mut scene = secured.token_scene();
    let mut endpoint = Endpoint::for_scene(&mut scene, secured.files());
    endpoint.start(secured.files(), 3600);
    give_the_system_only(&secured.file("ca.pem"), &mut scene);
    scene.run(&["check"]).exits_with(0);

    scene.set(
        "kafka.properties.https.ca.location",
        &secured.file("stranger.pem"),
    );
    assert_check_fails(&scene, "credentials", "set https.ca.location");
}

#[test]
fn a_ca_that_the_system_lacks_is_trusted_only_once_ssl_cert_file_names_it() {
    let secured = Secured::get();
    let mut scene = secured.token_scene();
    let mut endpoint = Endpoint::for_scene(&mut scene, secured.files());
    endpoint.start(secured.files(), 3600);
    give_the_system_only(&secured.file("stranger.pem"), &mut scene);
    assert_check_fails(&scene, "credentials", "set https.ca.location");

    let variable = format!("SSL_CERT_FILE={}", secured.file("ca.pem"));
    scene.launch_through(&["env", &variable]);
    scene.run(&["check"]).exits_with(0);
}
