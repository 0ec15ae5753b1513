use serde_json::{Value, json};
use tempfile::NamedTempFile;

use super::{Settings, loading};

fn file_of(text: &str) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    file
}

/// Errors call the file FILE.
fn load(toml: &str, variables: &[(&str, &str)]) -> Result<Settings, String> {
    let file = file_of(toml);
    let variables = variables
        .iter()
        .map(|(name, value)| (name.into(), value.into()));
    let settings = loading::load(Some(file.path()), variables)
        .map_err(|error| error.replace(file.path().to_str().unwrap(), "FILE"))?;
    settings.validate()?;
    Ok(settings)
}

fn shown(settings: &Settings) -> Value {
    serde_json::to_value(settings).unwrap()
}

#[track_caller]
fn assert_refused(toml: &str, variables: &[(&str, &str)], wanted: &[&str]) {
    let error = load(toml, variables).unwrap_err();
    assert!(
        wanted.iter().all(|it| error.contains(it)),
        "{wanted:?} in {error}"
    );
    assert!(!error.contains("hunter2"), "a secret in {error}");
}

#[test]
fn variables_override_the_file_and_the_file_the_defaults() {
    let toml = "[kafka]\nbrokers = 'file:1'\ngroup_id = 'desk'\n[topics]";
    let settings = load(toml, &[("EALP_KAFKA__BROKERS", "variable:2")]).unwrap();
    assert_eq!(settings.kafka.brokers, "variable:2");
    assert_eq!(settings.kafka.group_id, "desk");
    assert_eq!(settings.topics.input, "ealp.trades");
}

#[test]
fn an_unknown_key_is_named_with_its_origin() {
    assert_refused(
        "kafka.broker = 'a'",
        &[],
        &["kafka.broker (from FILE)", "`brokers`"],
    );
    assert_refused("[kafak]", &[], &["kafak (from FILE)", "`kafka`"]);
    let variable = [("EALP_TOPICS__OUTPUT", "a")];
    assert_refused("", &variable, &["topics.output (from EALP_TOPICS__OUTPUT)"]);
}

#[test]
fn a_wrong_value_is_named_with_what_was_expected() {
    assert_refused(
        "log.format = 'xml'",
        &[],
        &["log.format", "`xml`", "`text` or `json`"],
    );
    let variable = [("EALP_DESK__ENABLED", "perhaps")];
    assert_refused("", &variable, &["EALP_DESK__ENABLED", "perhaps", "boolean"]);
    assert_refused("kafka.brokers = ''", &[], &["kafka.brokers"]);
    assert_refused(
        "kafka.brokers = 'me:hunter2@host:1'",
        &[],
        &["kafka.properties"],
    );
}

#[test]
fn the_variables_that_kubernetes_adds_for_a_service_are_ignored() {
    let added = [
        ("EALP_PORT", "tcp://ealp:9464"),
        ("EALP_PORT_9464_TCP_PORT", "9464"),
    ];
    assert_eq!(
        shown(&load("", &added).unwrap()),
        shown(&Settings::default())
    );
}

#[test]
fn properties_may_be_quoted_or_dotted_and_of_any_simple_type() {
    let toml = "[kafka.properties]\n'client.rack' = 'east'\nlinger.ms = 20\ncheck.crcs = true";
    let variables = [
        ("EALP_KAFKA__PROPERTIES__CLIENT_RACK", "West_1"),
        ("EALP_KAFKA__PROPERTIES__LOG_LEVEL", "3"),
    ];
    assert_eq!(
        shown(&load(toml, &variables).unwrap())["kafka"]["properties"],
        json!({"client.rack": "West_1", "linger.ms": "20", "check.crcs": "true", "log_level": "3"})
    );
}

#[test]
fn a_property_overrides_a_default_that_goes_by_another_name() {
    let settings = load("kafka.properties.queue.buffering.max.ms = 7", &[]).unwrap();
    for name in ["linger.ms", "queue.buffering.max.ms"] {
        let client = settings.kafka.client(&[(name, "1")]);
        assert_eq!(client.get("linger.ms"), Some("7"));
        assert_eq!(client.get("queue.buffering.max.ms"), None);
    }
}

#[test]
fn a_property_under_two_names_is_refused() {
    let toml = "[kafka.properties]\nlinger.ms = 1\nqueue.buffering.max.ms = 2";
    assert_refused(toml, &[], &["linger.ms", "set again"]);
}

#[test]
fn properties_that_would_break_exactly_once_are_refused_under_every_name() {
    let names = "transactional.id enable.idempotence isolation.level enable.auto.commit \
        auto.commit.enable enable.auto.offset.store auto.offset.reset topic.auto.offset.reset \
        group.id group.protocol partition.assignment.strategy partitioner topic.partitioner acks \
        request.required.acks topic.request.required.acks enable.partition.eof message.max.bytes \
        bootstrap.servers metadata.broker.list message.send.max.retries";
    for name in names.split(' ') {
        assert_refused(
            &format!("kafka.properties.{name} = 1"),
            &[],
            &[name, "is refused"],
        );
    }
}

#[test]
fn unknown_properties_and_wrong_values_are_refused() {
    assert_refused(
        "kafka.properties.linger.sm = 1",
        &[],
        &["linger.sm", "No such"],
    );
    assert_refused(
        "kafka.properties.security.protocol = 'tls'",
        &[],
        &["\"tls\""],
    );
}

#[test]
fn no_error_repeats_a_secret() {
    for (toml, wanted) in [
        ("kafka.properties.sasl.pasword = 'hunter2'", "sasl.pasword"),
        (
            "kafka.properties.sasl.password = ['hunter2']",
            "expected a string",
        ),
        (
            "kafka.properties.sasl.password = \"hunter2\\u0000\"",
            "sasl.password",
        ),
        (
            "kafka.properties.sasl.password.file = 'hunter2'",
            "cannot read",
        ),
        ("kafka.properties.sasl.jaas.config = 'hunter2'", "Java"),
        ("\nkafka.properties.sasl.password = hunter2", "line 2"),
        ("kafka.properties.sasl.password = 'hunter2", "line 1"),
        (
            "kafka.properties = 'sasl.password=hunter2'",
            "kafka.properties",
        ),
        ("kafka.password = 'hunter2'", "kafka.password"),
        ("desk.token = ['hunter2']", "desk.token"),
    ] {
        assert_refused(toml, &[], &[wanted]);
    }
}

#[test]
fn secrets_come_from_files_and_reach_only_the_client() {
    let file = file_of("hunter2-hunter2-hunter2\r\n");
    let path = file.path().to_str().unwrap();
    let toml = format!("kafka.properties.ssl.key.password = {{ file = '{path}' }}");
    let variables = [
        ("EALP_KAFKA__PROPERTIES__SASL_PASSWORD_FILE", path),
        ("EALP_DESK__TOKEN_FILE", path),
    ];
    let settings = load(&toml, &variables).unwrap();
    let client = settings.kafka.client(&[]);
    assert_eq!(client.get("sasl.password"), Some("hunter2-hunter2-hunter2"));
    assert_eq!(
        client.get("ssl.key.password"),
        Some("hunter2-hunter2-hunter2")
    );
    assert_eq!(shown(&settings)["desk"]["token"], "<hidden>");
    assert!(!format!("{settings:?} {}", shown(&settings)).contains("hunter2"));
}

#[test]
fn symbols_keep_their_case_and_dots() {
    let toml = "[allocation.trade_units]\n'7203.T' = 100\nBRK.b = 1\nBTC = 0.00000001";
    let variables = [
        ("EALP_ALLOCATION__TRADE_UNITS__Eur_Usd", "1000"),
        ("EALP_ALLOCATION__AVERAGE_PRICE__TICKS__ESZ6", "0.25"),
    ];
    let allocation = &shown(&load(toml, &variables).unwrap())["allocation"];
    assert_eq!(
        allocation["average_price"]["ticks"],
        json!({"ESZ6": "0.25"})
    );
    assert_eq!(
        allocation["trade_units"],
        json!({"7203.T": "100", "BRK.b": "1", "BTC": "0.00000001", "Eur_Usd": "1000"})
    );
}

#[test]
fn topics_need_valid_and_distinct_names() {
    assert_refused(
        "topics.state = 'ealp.trades'",
        &[],
        &["topics.input", "topics.state"],
    );
    assert_refused(
        "topics.state = 'ealp_trades'",
        &[],
        &["topics.input", "topics.state"],
    );
    assert_refused(
        "topics.input = '^trades.*'",
        &[],
        &["topics.input", "1 to 249"],
    );
    assert_refused("topics.input = ''", &[], &["topics.input", "1 to 249"]);
}

const SAMPLE: &str = include_str!("../../../config/ealp.toml");
const MANUAL: &str = include_str!("../../../docs/settings.md");

#[test]
fn the_sample_file_holds_the_defaults() {
    assert_eq!(
        shown(&load(SAMPLE, &[]).unwrap()),
        shown(&Settings::default())
    );
}

#[test]
fn the_sample_file_and_the_manual_have_every_setting() {
    for (section, defaults) in shown(&Settings::default()).as_object().unwrap() {
        if section != "sources" {
            assert_documented(section, defaults);
        }
    }
    let error = load("sources.oms.unheard_of = 1", &[]).unwrap_err();
    for key in error
        .split_once("expected")
        .unwrap()
        .1
        .split('`')
        .skip(1)
        .step_by(2)
    {
        assert!(
            MANUAL.contains(&format!("| `sources.NAME.{key}` |")),
            "{key}"
        );
    }
}

fn assert_documented(table: &str, defaults: &Value) {
    let (_, rest) = SAMPLE.split_once(&format!("\n[{table}]\n")).expect(table);
    let own_lines = rest.split("\n[").next().unwrap();
    // This error lists all of the table's keys, even those that have no default.
    let error = load(&format!("{table}.unheard_of = 1"), &[]).unwrap_err();
    for key in error
        .split_once("expected")
        .unwrap()
        .1
        .split('`')
        .skip(1)
        .step_by(2)
    {
        let path = format!("{table}.{key}");
        let (line, row) = match &defaults[key] {
            Value::Object(keys) if !keys.is_empty() => {
                assert_documented(&path, &defaults[key]);
                continue;
            }
            Value::Object(_) => (SAMPLE.contains(&format!("\n[{path}]\n")), " ".into()),
            Value::Null => (own_lines.contains(&format!("# {key} = ")), " ".into()),
            default => (
                own_lines.contains(&format!("{key} = {default}\n")),
                format!(" `{default}` "),
            ),
        };
        assert!(line, "config/ealp.toml lacks {path}");
        let row = format!("| `{path}` |{row}|");
        assert!(MANUAL.contains(&row), "docs/settings.md lacks {row}");
    }
}
