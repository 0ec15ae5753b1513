use super::*;

pub const ACCOUNTS: &str =
    "35=J 70=J1 71=0 73=1 37=A 54=1 55=ACME 75=20261217 78=2 79=F1 80=100 79=F2 80=200";
pub const FIRST: &str = "35=8 37=A 17=X1 150=F 39=1 31=10 32=150 14=150";
pub const LAST: &str = "35=8 37=A 17=X2 150=F 39=2 31=12 32=150 14=300";
pub const WHOLE: &str = "A NEW F1:100=1100 F2:200=2200";
pub const HALF: &str = "F1:50=500 F2:100=1000";

/// A log of messages with these fields, built by simplefix.
pub fn log(version: &str, messages: &[&str]) -> String {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/fix_encode.py");
    let output = Command::new("python3")
        .args([script, version])
        .args(messages)
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "tests/run installs simplefix: {output:?}"
    );
    String::from_utf8(output.stdout).unwrap()
}

pub fn session(messages: &[&str]) -> String {
    of_file(log("FIX.4.4", messages))
}

#[test]
fn every_version_separator_and_log_prefix_gives_the_same_result() {
    assert_eq!(of_file(sample("drop-copy.log")), SAMPLE);
    let messages = [
        "35=A 98=0",
        "35=D 11=C1",
        "35=8 37=A 17=0 150=0 39=0 14=0",
        FIRST,
        "35=0",
        LAST,
        ACCOUNTS,
    ];
    for version in ["FIX.4.2", "FIX.4.4", "FIXT.1.1"] {
        let log = log(version, &messages);
        for separator in ["\x01", "|", "^A", ";"] {
            let log = log.replace('\x01', separator);
            assert_eq!(of_file(log.replace('\n', "")), WHOLE, "{log}");
            assert_eq!(
                of_file(format!(
                    "engine starts\n{}",
                    log.replace("8=FIX", "[INFO] 14:30 <- 8=FIX")
                )),
                WHOLE,
                "{log}"
            );
        }
    }
}

#[test]
fn a_message_in_a_drop_copy_envelope_is_read_as_itself() {
    let wrap = |message: &str| {
        let inner = format!("<RTRF>{message}</RTRF>");
        let body = format!("35=n\x01212={}\x01213={inner}\x01", inner.len());
        format!("8=FIX.4.2\x019={}\x01{body}10=000\x01\n", body.len())
    };
    let plain = log("FIX.4.2", &[ACCOUNTS, FIRST, LAST]);
    assert_eq!(of_file(plain.lines().map(wrap).collect::<String>()), WHOLE);
}

#[test]
fn the_codes_of_4_2_are_read_in_any_session() {
    let (first, last) = (
        FIRST.replace("150=F", "20=0 150=1"),
        LAST.replace("150=F", "20=0 150=2"),
    );
    let bust = "35=8 37=A 17=X3 20=1 19=X2 150=2 39=1 31=12 32=150 14=150";
    let correction = "35=8 37=A 17=X4 20=2 19=X1 150=1 39=1 31=20 32=150 14=150";
    let expected = format!("{WHOLE}; A REPLACE {HALF}; A REPLACE F1:50=1000 F2:100=2000");
    assert_eq!(
        session(&[ACCOUNTS, &first, &last, bust, correction]),
        expected
    );
}

#[test]
fn busts_corrections_and_new_accounts_revise_the_allocation() {
    let correction = "35=8 37=A 17=X3 19=X2 150=G 39=2 31=10 32=150 14=300";
    let bust = "35=8 37=A 17=X4 19=X3 150=H 39=1 14=150";
    let replaced = "35=J 70=J2 71=1 72=J1 37=A 75=20261217 78=1 79=F3 80=300";
    let expected = format!(
        "{WHOLE}; A REPLACE F1:100=1000 F2:200=2000; A REPLACE {HALF}; A REPLACE F3:150=1500"
    );
    assert_eq!(
        session(&[ACCOUNTS, FIRST, LAST, correction, bust, replaced]),
        expected
    );
}

#[test]
fn an_order_that_is_cancelled_done_or_expired_completes_with_its_cum_qty() {
    for code in ["3", "4", "C"] {
        let end = format!("35=8 37=A 17=X9 150={code} 39={code} 31=10 32=150 14=150");
        assert_eq!(session(&[ACCOUNTS, FIRST, &end]), format!("A NEW {HALF}"));
    }
}

#[test]
fn resends_and_a_spreads_legs_do_not_count_twice() {
    let resent = [FIRST, LAST, ACCOUNTS].map(|it| format!("{it} 43=Y 122=20261217-09:00:00"));
    let leg = "35=8 37=A 17=L1 150=F 39=2 442=2 31=99 32=300 14=300";
    assert_eq!(
        session(&[
            FIRST, leg, LAST, ACCOUNTS, &resent[0], &resent[1], &resent[2]
        ]),
        WHOLE
    );
}

#[test]
fn an_order_may_be_filled_enlarged_and_filled_again() {
    let (filled, enlarged) = (
        FIRST.replace("39=1", "39=2"),
        "35=8 37=A 17=R 150=5 39=1 38=300 14=150",
    );
    let expected = format!("A NEW {HALF}; {}", WHOLE.replace("NEW", "REPLACE"));
    assert_eq!(session(&[ACCOUNTS, &filled, enlarged, LAST]), expected);
}

#[test]
fn a_multi_day_order_is_allocated_for_each_day() {
    let accounts = b"account,weight\nF1,1\nF2,2\n";
    for (first_day, second_day) in [
        ("59=1", "59=1"),
        ("425=150", "425=150"),
        ("", "38=300 424=150"),
        ("", ""),
    ] {
        let done = format!("35=8 37=A 17=D 150=3 39=3 14=150 151=150 {first_day}");
        let log = log(
            "FIX.4.4",
            &[
                FIRST,
                &done,
                &format!("{LAST} 60=20261218-10:00:00 {second_day}"),
            ],
        );
        let results = results(&[("", log.as_bytes()), ("--accounts", accounts)], &[], &[]);
        assert_eq!(
            results,
            format!("A NEW {HALF}; A NEW F1:50=600 F2:100=1200"),
            "{second_day}"
        );
    }
}

#[test]
fn the_settings_name_the_orders_tag_and_when_a_day_starts() {
    let first = format!("{FIRST} 60=20261216-23:30:00");
    let log = log(
        "FIX.4.4",
        &[ACCOUNTS, &first, LAST]
            .map(|it| it.replace("37=A", "11=A"))
            .each_ref()
            .map(String::as_str),
    );
    assert_says(&of_file(&log), &["INVALID", "input.fix.order_id_tag"]);
    let settings = [
        ("EALP_INPUT__FIX__ORDER_ID_TAG", "11"),
        ("EALP_INPUT__FIX__TIME_ZONE", "Asia/Tokyo"),
    ];
    assert_eq!(results(&[("", log.as_bytes())], &[], &settings), WHOLE);
}

#[test]
fn what_is_unsupported_or_damaged_is_refused_by_name() {
    assert_says(&session(&["35=AE 37=A"]), &["TradeCaptureReport"]);
    assert_says(
        &session(&[&ACCOUNTS.replace("71=0", "71=6")]),
        &["AllocTransType", "not supported"],
    );
    assert_says(
        &session(&[&ACCOUNTS.replace("73=1", "73=2")]),
        &["NoOrders"],
    );
    assert_says(
        &session(&[&ACCOUNTS.replace("78=2", "78=3")]),
        &["NoAllocs"],
    );
    assert_says(
        &session(&[&FIRST.replace("31=10", "")]),
        &["order \"A\"", "LastPx"],
    );
    assert_says(&of_file(log("FIX.4.0", &[FIRST])), &["FIX.4.0"]);
    assert_says(
        &of_file(log("FIX.4.4", &[FIRST]).replace("31=10", "31=19")),
        &["MALFORMED", "CheckSum"],
    );
}
