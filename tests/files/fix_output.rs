//! `--output fix`.

use serde_json::json;

use super::*;

type Settings<'a> = &'a [(&'a str, &'a str)];

const FIX_42: Settings = &[("EALP_OUTPUT__FIX__VERSION", "FIX.4.2")];
const REPORT: Settings = &[("EALP_OUTPUT__FIX__MESSAGE", "report")];

/// A block of 3 at two prices, with charges, for the accounts F1 and F2.
fn block() -> Value {
    json!({
        "order_id": "A-1",
        "trade_date": "2026-12-17",
        "details": {"symbol": "ESH7", "side": "buy", "currency": "USD", "multiplier": "50"},
        "completed": {
            "fills": [
                {"exec_id": "X1", "price": "10", "quantity": "2"},
                {"exec_id": "X2", "price": "11", "quantity": "1"},
            ],
            "charges": [{"kind": "commission", "amount": "1"}, {"kind": "levy", "amount": "3", "currency": "JPY"}],
            "instruction": {
                "method": "high-low",
                "accounts": [{"account": "F1", "weight": "1"}, {"account": "F2", "weight": "2"}],
            },
        },
    })
}

fn with(mut event: Value, changes: &[(&str, Value)]) -> Value {
    for (pointer, value) in changes {
        let (parent, name) = pointer.rsplit_once('/').unwrap();
        event.pointer_mut(parent).unwrap()[name] = value.clone();
    }
    event
}

/// The block, a correction, the busts of all, and a fill that brings it back.
fn life() -> Vec<Value> {
    let later =
        |name: &str, body| json!({"order_id": "A-1", "trade_date": "2026-12-17", name: body});
    vec![
        block(),
        later(
            "correction",
            json!({"exec_id": "C1", "ref_exec_id": "X2", "price": "12", "quantity": "1"}),
        ),
        later(
            "batch",
            json!({"busts": [{"ref_exec_id": "X1"}, {"ref_exec_id": "X2"}]}),
        ),
        later(
            "completed",
            json!({"fills": [{"exec_id": "X3", "price": "9", "quantity": "3"}]}),
        ),
    ]
}

fn large(accounts: usize) -> Value {
    let shares: Vec<_> = (0..accounts)
        .map(|at| json!({"account": format!("F{at}"), "weight": "1"}))
        .collect();
    with(
        block(),
        &[
            ("/completed/instruction/accounts", shares.into()),
            ("/completed/fills/0/quantity", (accounts * 2 - 1).into()),
        ],
    )
}

/// Text that would end a field, or a message, if it were written as it is.
fn awkward() -> Value {
    let text = |name: &str| Value::from(format!("{name}\u{1}10=000\u{1}\n8=FIX.4.4\r|é"));
    let mut event = with(
        block(),
        &[
            ("/order_id", text("A")),
            ("/completed/instruction/accounts/0/account", text("F")),
        ],
    );
    for field in [
        "symbol",
        "currency",
        "security_id",
        "security_id_source",
        "security_type",
        "description",
        "maturity",
    ] {
        event["details"][field] = text(field);
    }
    event
}

fn written(events: &[Value], settings: Settings) -> String {
    let events: String = events.iter().map(|it| format!("{it}\n")).collect();
    let (code, output) = allocate(&[("", events.as_bytes())], &["--output", "fix"], settings);
    assert_eq!(code, 0, "{output}");
    output
}

fn messages(events: &[Value], settings: Settings) -> Vec<String> {
    written(events, settings)
        .lines()
        .map(|it| it.replace('\u{1}', "|"))
        .collect()
}

fn values<'a>(message: &'a str, tag: &str) -> Vec<&'a str> {
    let fields = message.split('|').filter_map(|field| field.split_once('='));
    fields
        .filter(|field| field.0 == tag)
        .map(|field| field.1)
        .collect()
}

#[test]
fn executed_prices_are_an_entry_for_each_account_and_price_that_adds_up_by_itself() {
    assert_says(
        &messages(&[block()], &[])[0],
        &[
            "|35=J|49=EALP|56=BACKOFFICE|",
            "|71=0|626=1|857=1|73=1|11=MANUAL|37=A-1|54=1|55=ESH7|231=50|53=3|6=10.3333333333|15=USD|75=20261217|381=1550|118=1551|78=3|",
            "|79=F1|366=10|80=1|12=0.33|13=3|154=500.33|136=1|137=1|138=JPY|139=6|",
            "|79=F2|366=10|80=1|12=0.34|13=3|154=500.34|136=1|137=1|138=JPY|139=6|",
            "|79=F2|366=11|80=1|12=0.33|13=3|154=550.33|136=1|137=1|138=JPY|139=6|10=",
        ],
    );
}

#[test]
fn an_average_price_is_one_entry_for_each_account_and_the_totals_are_those_of_the_entries() {
    let event = with(
        block(),
        &[("/completed/instruction/method", "average-price".into())],
    );
    assert_says(
        &messages(&[event], &[("EALP_ALLOCATION__AVERAGE_PRICE__TICK", "0.5")])[0],
        &[
            "|6=10.5|",
            "|381=1575|118=1576|78=2|79=F1|80=1|161=residual money -8.333333335|12=0.33|13=3|153=10.5|154=525.33|",
        ],
    );
}

#[test]
fn a_replacement_and_a_cancel_name_the_last_revision_and_what_follows_a_cancel_is_new() {
    let messages = messages(&life(), &[]);
    let all = |tag| {
        messages
            .iter()
            .map(|it| values(it, tag).concat())
            .collect::<Vec<_>>()
    };
    let ids = all("70");
    assert_eq!(all("71"), ["0", "1", "2", "0"]);
    assert_eq!(all("72"), ["", &ids[0], &ids[1], ""]);
    assert_eq!(all("796"), ["", "1", "1", ""]);
}

#[test]
fn a_large_allocation_goes_in_fragments_that_count_all_entries() {
    let small_records = ("EALP_OUTPUT__MAX_RECORD_BYTES", "16384");
    for (setting, fragments) in [
        (("EALP_OUTPUT__FIX__MAX_ENTRIES", "150"), 3),
        (small_records, 2),
    ] {
        let messages = messages(&[large(400)], &[setting]);
        let all = |tag| {
            messages
                .iter()
                .flat_map(|it| values(it, tag))
                .collect::<Vec<_>>()
        };
        assert_eq!(all("892"), vec!["401"; fragments]);
        assert_eq!(all("893").concat(), "N".repeat(fragments - 1) + "Y");
        assert_eq!(
            all("80")
                .iter()
                .map(|it| it.parse::<u32>().unwrap())
                .sum::<u32>(),
            800
        );
        assert!(messages.iter().all(|it| it.len() <= 12_288));
    }
    assert_eq!(
        messages(&[large(400)], &[FIX_42[0], small_records]).len(),
        1
    );
}

#[test]
fn no_text_ends_its_field() {
    let output = written(&[awkward()], &[]);
    assert_eq!(
        (output.lines().count(), output.matches("\u{1}10=").count()),
        (1, 1)
    );
    assert_says(
        &output,
        &["\u{1}79=F\\u{1}10=000\\u{1}\\u{a}8=FIX.4.4\\u{d}|é\u{1}"],
    );
}

#[test]
fn an_exception_stays_out_of_the_messages_and_shows_in_the_exit_code() {
    let events = format!(
        "{}\n{}\n",
        block(),
        json!({"order_id": "B", "bust": {"ref_exec_id": "X"}})
    );
    let (code, output) = allocate(&[("", events.as_bytes())], &["--output", "fix"], &[]);
    assert_eq!((code, output), (1, written(&[block()], &[])));
}

#[test]
fn every_kind_of_message_passes_quickfixjs_dictionary_validation() {
    let option = json!({
        "symbol": "ES", "side": "sell-short", "currency": "EUR", "security_id": "1", "security_id_source": "A",
        "security_type": "TNOTE", "description": "A note", "maturity": "2027-03-05", "strike": "1e3",
        "put_or_call": "put", "price_type": "percent-of-par", "settlement_date": "2026-12-21",
        "multiplier": "1",
    });
    let fees = json!([
        {"kind": "commission", "amount": "5", "currency": "GBP"},
        {"kind": "agent", "amount": "-0.5"},
        {"kind": "tax", "amount": "0.01", "basis": "fraction"},
    ]);
    let bare = [
        ("/details", Value::Null),
        ("/trade_date", Value::Null),
        ("/completed/charges", json!([])),
    ];
    let cases = [
        life(),
        vec![awkward()],
        vec![large(1_200)],
        vec![with(block(), &bare)],
        vec![with(
            block(),
            &[
                ("/details/side", Value::Null),
                ("/completed/fills/0/price", "-1".into()),
            ],
        )],
        vec![with(
            block(),
            &[("/details", option), ("/completed/charges", fees)],
        )],
        vec![with(
            block(),
            &[("/completed/instruction/method", "average-price".into())],
        )],
    ];
    let all: String = ([&[], FIX_42, REPORT].into_iter())
        .flat_map(|settings| cases.iter().map(move |events| written(events, settings)))
        .collect();
    let expected: Vec<_> = all
        .lines()
        .map(|it| format!("valid {}", it.matches("\u{1}79=").count()))
        .collect();
    assert_eq!(expected.len(), 32);

    // Two fields change places, which keeps the checksum and shows that the order is checked.
    let misordered = all
        .lines()
        .next()
        .unwrap()
        .replacen("366=10\u{1}80=1", "80=1\u{1}366=10", 1);
    let mut verdicts = quickfixj(&format!("{all}{misordered}\n"));
    assert_says(&verdicts.pop().unwrap(), &["refused"]);
    assert_eq!(verdicts, expected);
}

/// The first use fetches the engine through Maven.
fn quickfixj(messages: &str) -> Vec<String> {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/quickfixj");
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("messages"), messages).unwrap();
    let run = |command: &mut Command| {
        let output = command
            .current_dir(&folder)
            .output()
            .expect("tests/run installs Java and Maven");
        assert!(output.status.success(), "{output:?}");
        String::from_utf8_lossy(&output.stdout).into_owned()
    };
    run(Command::new("mvn")
        .args([
            "--batch-mode",
            "--quiet",
            "--file",
            &format!("{source}/pom.xml"),
            "dependency:copy-dependencies",
        ])
        .arg(format!("-DoutputDirectory={}", folder.path().display())));
    let verdicts = run(Command::new("java").args([
        "-cp",
        "*",
        &format!("{source}/Validate.java"),
        "messages",
    ]));
    verdicts.lines().map(String::from).collect()
}
