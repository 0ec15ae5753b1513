use std::ffi::CString;
use std::process::Command;
use std::sync::mpsc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::Timestamp;
use rdkafka::ClientConfig;

use super::command::{self, Stream};
use super::kerberos::Kinit;
use super::renewal::{Grant, Renewal};
use super::source::{Issuer, Source};
use super::{LoginError, TokenSettings, check_property, oidc, token};

const MINUTE: Duration = Duration::from_secs(60);

fn jwt(seconds_left: i64) -> String {
    let claims = format!(
        r#"{{"exp":{}}}"#,
        Timestamp::now().as_second() + seconds_left
    );
    format!("e30.{}.signature", URL_SAFE_NO_PAD.encode(claims))
}

fn properties(pairs: &[(&str, &str)]) -> ClientConfig {
    let mut properties = ClientConfig::new();
    properties.set("security.protocol", "SASL_SSL");
    properties.set("sasl.mechanism", "OAUTHBEARER");
    for (name, value) in pairs {
        properties.set(*name, *value);
    }
    properties
}

#[track_caller]
fn refusal<T>(result: Result<T, LoginError>) -> String {
    result.err().expect("it was accepted").to_string()
}

fn from_command(line: &str) -> Result<Grant<CString>, LoginError> {
    Issuer::Command(line.to_owned().into(), MINUTE).fetch()
}

#[test]
fn a_token_is_renewed_at_the_interval_or_at_half_its_life() {
    let due = |text: &str| {
        let grant = token::grant("it", text.as_bytes(), None, MINUTE);
        grant.unwrap().renew_after
    };
    assert_eq!(due("opaque\n"), MINUTE);
    assert_eq!(due("not.a.jwt"), MINUTE);
    assert_eq!(due(&jwt(3600)), MINUTE);
    assert!(due(&jwt(100)) <= Duration::from_secs(50));
}

#[test]
fn what_is_no_valid_token_is_refused_and_not_repeated() {
    let (long, expired) = ("hunter2".repeat(10_000), jwt(-5));
    for (text, cause) in [
        ("", "gives no token"),
        ("Bearer hunter2", "gives no token"),
        ("hunter2\nhunter2", "gives no token"),
        ("hunter2\0", "gives no token"),
        ("hunter2\x01auth=x", "gives no token"),
        (&long, "gives no token"),
        (&expired, "expired at"),
    ] {
        let said = refusal(token::grant("it", text.as_bytes(), None, MINUTE));
        assert!(said.contains(cause), "{said}");
        assert!(!said.contains("hunter2") && !said.contains("e30"), "{said}");
    }
}

#[test]
fn a_commands_output_is_the_token_only_if_it_succeeds() {
    let grant = from_command("echo noise >&2; echo hunter2").unwrap();
    assert_eq!(grant.value, c"hunter2");
    let said = refusal(from_command("echo hunter2; echo hunter2 >&2; exit 3"));
    assert!(said.contains(": 3") && !said.contains("hunter2"), "{said}");
    from_command("yes").err().expect("it never ends");
}

#[test]
fn a_command_that_hangs_is_ended_with_what_it_started() {
    let folder = tempfile::TempDir::new().unwrap();
    let fifo = folder.path().join("fifo");
    assert!(
        Command::new("mkfifo")
            .arg(&fifo)
            .status()
            .unwrap()
            .success()
    );
    // The reading ends when the subshell does.
    let reader = std::thread::spawn(move || std::fs::read_to_string(fifo).unwrap());
    let line = "(sleep 60; echo outlived) >fifo & wait";
    let mut command = command::shell(&line.to_owned().into());
    command.current_dir(&folder);
    let ended = command::run_within(&mut command, Stream::Output, Duration::from_secs(3));
    assert!(ended.unwrap().is_none());
    assert_eq!(reader.join().unwrap(), "");
}

#[test]
fn an_endpoints_answer_gives_the_lifetime_and_is_never_repeated() {
    for lifetime in ["600", r#""600""#] {
        let body = format!(r#"{{"access_token":"opaque","expires_in":{lifetime}}}"#);
        let grant = oidc::read_answer(200, body.as_bytes()).unwrap();
        assert_eq!(grant.renew_after, 5 * MINUTE);
    }
    for (status, body, cause) in [
        (
            401,
            r#"{"error":"invalid_client","a":"hunter2"}"#,
            "_client",
        ),
        (400, r#"{"error":"hunter2"}"#, "HTTP 400"),
        (200, "<html>hunter2", "no access_token"),
        (200, r#"["hunter2"]"#, "no access_token"),
        (503, r#"{"access_token":"hunter2"}"#, "HTTP 503"),
    ] {
        let said = refusal(oidc::read_answer(status, body.as_bytes()));
        assert!(said.contains(cause) && !said.contains("hunter2"), "{said}");
    }
}

#[test]
fn a_credential_outlasts_a_failure_of_its_source_until_it_expires() {
    let after_failing = |expires| {
        let (report, asked) = mpsc::channel();
        let mut grants = vec![Grant {
            value: 7,
            expires,
            renew_after: Duration::ZERO,
        }];
        let renewal = Renewal::start(move || {
            let _ = report.send(());
            grants.pop().ok_or(LoginError::NoAccessToken(503))
        });
        // The second attempt has been recorded when the third begins.
        assert_eq!(asked.iter().take(3).count(), 3);
        let renewal = renewal.unwrap();
        assert!(renewal.failure().is_some());
        renewal.current().map_err(|error| error.to_string())
    };
    assert_eq!(after_failing(Some(Timestamp::MAX)), Ok(7));
    let said = after_failing(Some(Timestamp::MIN)).unwrap_err();
    assert!(said.contains("HTTP 503"), "{said}");
}

#[test]
fn settings_that_could_never_log_in_are_refused_with_what_they_lack() {
    let of = |pairs: &[_]| refusal(Source::of(&properties(pairs), &TokenSettings::default()));
    assert!(of(&[]).contains("kafka.token.file"));
    assert!(of(&[("sasl.oauthbearer.method", "OIDC")]).contains("token.endpoint.url"));
    #[cfg(not(feature = "kerberos"))]
    assert!(of(&[("sasl.mechanism", "GSSAPI")]).contains("--features kerberos"));

    let mut token = TokenSettings {
        file: Some("token".to_owned().into()),
        ..TokenSettings::default()
    };
    let bad_extensions = properties(&[("sasl.oauthbearer.extensions", "a=1,b")]);
    assert!(refusal(Source::of(&bad_extensions, &token)).contains("name=value"));
    assert_eq!(token.validate(&properties(&[])), Ok(()));
    for (property, remedy) in [
        (("security.protocol", "ssl"), "sasl_ssl"),
        (("sasl.mechanism", "PLAIN"), "OAUTHBEARER"),
        (("sasl.oauthbearer.method", "oidc"), "remove"),
    ] {
        let said = token.validate(&properties(&[property])).unwrap_err();
        assert!(said.contains(remedy), "{said}");
    }
    token.command = token.file.clone();
    let said = token.validate(&properties(&[])).unwrap_err();
    assert!(said.contains("only one"), "{said}");
}

#[test]
fn a_token_endpoint_is_a_web_address_with_no_password_in_it() {
    let check = |url| check_property("sasl.oauthbearer.token.endpoint.url", url).unwrap();
    assert_eq!(check("https://127.0.0.1/a@b/token"), Ok(()));
    assert!(check("https://ealp:hunter2@127.0.0.1/token").is_err());
    assert!(check("file:///token").is_err());
}

#[test]
fn librdkafkas_other_ways_to_get_a_token_are_refused_with_the_one_that_works() {
    for (name, value) in [
        ("metadata.authentication.type", "azure_imds"),
        ("metadata.authentication.type", "aws_iam"),
        ("grant.type", "urn:ietf:params:oauth:grant-type:jwt-bearer"),
        ("assertion.file", "assertion.jwt"),
    ] {
        let verdict = check_property(&format!("sasl.oauthbearer.{name}"), value);
        let said = verdict.unwrap().unwrap_err();
        assert!(said.contains("kafka.token.command"), "{said}");
    }
}

#[test]
fn a_custom_kinit_gets_the_properties_that_it_names() {
    let run = |line| {
        let pairs = [
            ("sasl.kerberos.keytab", "my.keytab"),
            ("sasl.kerberos.kinit.cmd", line),
        ];
        Kinit::of(&properties(&pairs)).run()
    };
    let line = "[ %{sasl.kerberos.keytab}:%{sasl.kerberos.principal} = my.keytab:kafkaclient ]";
    assert_eq!(run(line).unwrap().renew_after, MINUTE);
    let said = refusal(run("echo hunter2 >&2; false"));
    assert!(said.contains("kinit.cmd") && !said.contains("hunter2"));
}
