//! What the FIX standard allows beyond the plain case, and what venues do.

use super::fix::{ACCOUNTS, FIRST, HALF, LAST, WHOLE, log, session};
use super::*;

/// The last allocation of a log, as JSON.
pub fn last_allocation(messages: &[&str]) -> Value {
    let (code, output) = allocate(
        &[("", log("FIX.4.4", messages).as_bytes())],
        &["--output=json"],
        &[],
    );
    assert_eq!(code, 0, "{output}");
    serde_json::from_str::<Value>(output.lines().last().unwrap()).unwrap()["allocation"].take()
}

pub fn with(message: &str, fields: &str) -> String {
    format!("{message} {fields}")
}

#[test]
fn a_bust_may_name_its_fill_by_the_last_nine_characters() {
    let last = LAST.replace("17=X2", "17=7001:M:52TN0000417");
    let bust = "35=8 37=A 17=7001:M:60TC0000417 19=TN0000417 20=1 150=H 39=H 14=150";
    assert_eq!(
        session(&[ACCOUNTS, FIRST, &last, bust]),
        format!("{WHOLE}; A REPLACE {HALF}")
    );
}

#[test]
fn the_instrument_is_more_than_its_symbol() {
    let option = "55=ACME 65=B 48=US0001 22=4 167=OPT 200=202703 201=0 202=45.50 231=100 107=Acme-put 1=BLOCK 64=20261218";
    let allocation = last_allocation(&[&with(ACCOUNTS, "65=B"), &with(FIRST, option), LAST]);
    let expected = serde_json::json!({
        "symbol": "ACME.B", "side": "SIDE_BUY", "block_account": "BLOCK", "multiplier": "100", "security_id": "US0001",
        "security_id_source": "4", "security_type": "OPT", "description": "Acme-put", "maturity": "202703",
        "strike": "45.5", "put_or_call": "PUT_OR_CALL_PUT", "settlement_date": "2026-12-18"});
    assert_eq!(allocation["details"], expected);
}

#[test]
fn fills_of_two_instruments_or_an_allocation_of_another_are_never_booked() {
    for (first, last, field) in [
        ("55=OTHER", "55=OTHER", "symbol"),
        ("54=2", "54=2", "side"),
        ("200=202703", "200=202706", "maturity"),
        ("202=45 201=0", "202=45 201=1", "put_or_call"),
        ("15=USD", "15=EUR", "currency"),
    ] {
        let said = session(&[ACCOUNTS, &with(FIRST, first), &with(LAST, last)]);
        assert_says(&said, &["CONFLICTING_DETAILS", field]);
        assert!(!said.contains("NEW"), "{said}");
    }
}

#[test]
fn an_allocations_accounts_must_add_up_to_its_quantity() {
    for stated in ["53=200", "53=400"] {
        assert_says(
            &session(&[&with(ACCOUNTS, stated)]),
            &["INVALID", "add up to 300"],
        );
    }
}

#[test]
fn a_cancelled_allocation_is_taken_back_even_if_the_cancel_names_no_order() {
    let cancel = "35=J 70=J2 71=2 72=J1 75=20261217";
    assert_says(
        &session(&[ACCOUNTS, FIRST, LAST, cancel]),
        &[WHOLE, "A CANCEL", "a new instruction"],
    );
    for messages in [
        [ACCOUNTS, cancel, FIRST, LAST],
        [cancel, ACCOUNTS, FIRST, LAST],
    ] {
        assert!(
            session(&messages).starts_with("REASON_INCOMPLETE"),
            "{messages:?}"
        );
    }
}

#[test]
fn a_message_of_an_unknown_type_that_names_a_fill_is_refused() {
    for message in ["35=UCC 37=A 19=X1", "35=Q 37=A 17=X1 127=Z"] {
        assert_says(&session(&[message]), &["order \"A\"", "names a fill"]);
    }
    assert_eq!(
        session(&[
            ACCOUNTS,
            FIRST,
            "35=BN 37=A 17=X1 1036=1",
            "35=U7 58=news",
            LAST
        ]),
        WHOLE
    );
}

#[test]
fn an_order_ends_by_a_status_report_or_by_an_allocation_of_what_it_has_filled() {
    let status = "35=8 37=A 17=0 150=I 39=4 14=150";
    assert_eq!(
        session(&[ACCOUNTS, FIRST, status, status]),
        format!("A NEW {HALF}")
    );
    let half = "35=J 70=J1 71=0 37=A 53=150 6=10 78=2 79=F1 80=50 79=F2 80=100";
    assert_eq!(session(&[FIRST, half]), format!("A NEW {HALF}"));
    let ready = "35=J 70=J2 71=0 626=5 37=A 53=150 6=10";
    assert_eq!(session(&[ACCOUNTS, FIRST, ready]), format!("A NEW {HALF}"));
}

#[test]
fn an_order_is_found_by_its_client_id_and_through_a_chain_of_replacements() {
    let by_client_id = ACCOUNTS.replace("37=A", "11=C1");
    let [first, last] = [FIRST, LAST].map(|it| with(it, "11=C1"));
    assert_eq!(session(&[&first, &last, &by_client_id]), WHOLE);
    assert_eq!(session(&[&by_client_id, &first, &last]), WHOLE);

    let replaced = "35=8 37=B 11=C2 41=C1 17=R 150=5 39=1 14=150";
    let last = LAST.replace("37=A", "37=B 11=C2");
    for accounts in [ACCOUNTS, &by_client_id, &ACCOUNTS.replace("37=A", "37=B")] {
        assert_eq!(
            session(&[accounts, &first, replaced, &last]),
            WHOLE,
            "{accounts}"
        );
    }
}

#[test]
fn two_sessions_orders_with_one_client_id_stay_apart() {
    let other = [
        "35=8 37=Z 11=C1 17=N 150=0 39=0 14=0",
        "35=8 37=Z 11=C2 41=C1 17=R 150=5 39=0 14=0",
    ];
    let unfilled = "35=8 37=Z 11=C3 41=C2 17=E 150=4 39=4 14=0";
    assert_eq!(
        session(&[
            ACCOUNTS,
            &with(FIRST, "11=C1"),
            other[0],
            other[1],
            unfilled,
            LAST
        ]),
        WHOLE
    );
}

#[test]
fn accounts_may_come_with_the_order_or_its_reports() {
    let accounts = "78=2 79=F1 80=100 79=F2 80=200";
    let order = with("35=D 11=C1 54=1 55=ACME 38=300", accounts);
    assert_eq!(session(&[&order, &with(FIRST, "11=C1"), LAST]), WHOLE);
    assert_eq!(
        session(&[&with(FIRST, accounts), &with(LAST, accounts)]),
        WHOLE
    );
    // An order that never trades owes nothing.
    assert_eq!(session(&[&order]), "");
}

#[test]
fn an_allocation_may_be_in_fragments_list_an_account_twice_or_keep_its_id_when_replaced() {
    let start = "35=J 70=J1 71=0 37=A 53=300";
    let fragments = [
        "892=3 893=N 78=2 79=F1 80=100 79=F2 80=150",
        "892=3 893=Y 78=1 79=F2 80=50",
    ]
    .map(|it| with(start, it));
    assert_eq!(
        session(&[FIRST, LAST, &fragments[0], &fragments[0], &fragments[1]]),
        WHOLE
    );
    assert_says(
        &session(&[FIRST, LAST, &fragments[0]]),
        &["INCOMPLETE", "fragments"],
    );
    assert_eq!(
        session(&[
            FIRST,
            LAST,
            &with(start, "78=3 79=F1 80=60 79=F2 80=200 79=F1 80=40")
        ]),
        WHOLE
    );

    let to = |account| format!("35=J 70=J1 71=1 72=J1 37=A 78=1 79={account} 80=300");
    assert_eq!(
        session(&[ACCOUNTS, FIRST, LAST, &to("F3"), &to("F4"), &to("F3")]),
        format!("{WHOLE}; A REPLACE F3:300=3300; A REPLACE F4:300=3300")
    );
}

#[test]
fn an_allocation_may_cover_several_orders_or_list_its_own_executions() {
    let orders = [
        "35=8 37=A 17=X1 150=F 39=2 31=10 32=150 14=150",
        "35=8 37=B 11=C2 17=X2 150=F 39=2 31=12 32=150 14=150",
    ];
    for listed in [
        "73=2 11=C1 37=A 11=C2 37=B",
        "73=2 37=A 37=B",
        "73=2 11=MANUAL 37=A 11=C2",
    ] {
        assert_eq!(
            session(&[orders[0], orders[1], &ACCOUNTS.replace("73=1 37=A", listed)]),
            WHOLE,
            "{listed}"
        );
    }
    let whole = ACCOUNTS.replace(
        "54=1",
        "124=2 32=150 17=X1 31=10 32=150 17=X2 31=12 54=1 53=300",
    );
    assert_eq!(session(&[&whole]), WHOLE);
    assert_eq!(session(&[&whole, FIRST, LAST]), WHOLE);
}

#[test]
fn a_report_may_list_several_fills_and_its_bust_takes_them_all() {
    let group = "1362=2 1363=a 1364=10 1365=150 1363=b 1364=12 1365=150";
    let report = with("35=8 37=A 17=X1 150=F 39=2 31=11 32=300 14=300", group);
    let bust = with("35=8 37=A 17=X2 19=X1 150=H 39=0 14=0", group);
    assert_eq!(
        session(&[ACCOUNTS, &report, &bust]).trim_end(),
        format!("{WHOLE}; A CANCEL")
    );
    assert_says(
        &session(&[&report.replace("32=300", "32=200")]),
        &["FillQty"],
    );
}

#[test]
fn a_trade_that_is_held_and_released_counts_once() {
    let held = LAST.replace("150=F", "150=J");
    let released = LAST.replace("17=X2 150=F", "17=X3 19=X2 150=K");
    assert_eq!(session(&[ACCOUNTS, FIRST, &held, &released]), WHOLE);
    assert_eq!(session(&[ACCOUNTS, FIRST, &released]), WHOLE);
}

#[test]
fn without_a_trade_date_a_message_finds_its_order_of_the_day_before_or_after_the_weekend() {
    let correction = "35=8 37=A 17=X3 19=X2 150=G 39=2 31=10 32=150 14=300 60=20261218-09:00:00";
    let allocation = last_allocation(&[ACCOUNTS, FIRST, LAST, correction]);
    assert_eq!(
        [&allocation["trade_date"], &allocation["notional"]],
        ["2026-12-17", "3000"]
    );

    let monday = [
        with(FIRST, "60=20261220-23:30:00"),
        with(LAST, "60=20261221-01:00:00"),
        ACCOUNTS.replace("20261217", "20261221"),
    ];
    let allocation = last_allocation(&monday.each_ref().map(String::as_str));
    assert_eq!(
        [&allocation["trade_date"], &allocation["notional"]],
        ["2026-12-21", "3300"]
    );
}

#[test]
fn a_feed_of_legs_alone_says_so_and_the_setting_books_each_leg() {
    let leg = |id, rest| format!("35=8 37=A 17={id} 150=F 39=2 442=2 32=3 14=3 {rest}");
    let legs = log(
        "FIX.4.4",
        &[
            &leg("L1", "55=CLH7 54=2 31=70"),
            &leg("L2", "55=CLM7 54=1 31=71"),
        ],
    );
    let files = [
        ("", legs.as_bytes()),
        ("--accounts", b"account,weight\nF1,1\n"),
    ];
    assert_says(
        &results(&files, &[], &[]),
        &["INCOMPLETE", "input.fix.spreads"],
    );
    let booked = results(&files, &[], &[("EALP_INPUT__FIX__SPREADS", "legs")]);
    assert_eq!(booked, "A/CLH7 NEW F1:3=210; A/CLM7 NEW F1:3=213");
}

#[test]
fn a_yield_is_never_booked_as_a_price_nor_a_filled_order_as_nothing() {
    assert_says(
        &session(&[&with(FIRST, "423=9")]),
        &["PriceType", "LastParPx"],
    );
    let of_par = [with(FIRST, "423=9 669=99"), with(LAST, "423=9 669=101")];
    let allocation = last_allocation(&[ACCOUNTS, &of_par[0], &of_par[1]]);
    assert_eq!(
        [
            &allocation["notional"],
            &allocation["details"]["price_type"]
        ],
        ["30000", "PRICE_TYPE_PERCENT_OF_PAR"]
    );
    assert_says(
        &session(&["35=8 37=A 17=X1 150=F 39=2 31=10 32=0 14=0"]),
        &["INVALID", "CumQty"],
    );
}

#[test]
fn a_cancel_reject_with_an_exec_id_and_a_status_without_a_quantity_are_skipped() {
    let (reject, status) = ("35=9 37=A 17=R 39=U 434=1", "35=8 37=A 17=0 150=I 39=2");
    assert_eq!(session(&[ACCOUNTS, FIRST, reject, LAST, status]), WHOLE);
}

#[test]
fn an_allocation_may_call_the_instrument_by_another_of_its_names() {
    for (reported, allocated) in [
        ("55=ACME 48=US01 22=4", "48=US01 22=4"),
        ("55=ACMEl 48=US01 22=4", "55=ACME 48=US01 22=4"),
        ("55=ES 107=ESH7", "55=ESH7"),
    ] {
        let accounts = ACCOUNTS.replace("55=ACME", allocated);
        assert_eq!(
            session(&[&with(FIRST, reported), LAST, &accounts]),
            WHOLE,
            "{allocated}"
        );
    }
}

#[test]
fn a_bust_finds_its_trade_by_exec_id_alone_and_under_the_next_days_date() {
    let group = with(LAST, "1362=2 1363=a 1364=11 1365=75 1363=b 1364=13 1365=75");
    let bust = "35=8 37=A 17=X3 19=X2 150=H 39=1 14=150";
    for (last, bust) in [(&*group, bust), (LAST, &with(bust, "75=20261218"))] {
        let said = session(&[ACCOUNTS, FIRST, last, bust]);
        assert!(said.ends_with(&format!("A REPLACE {HALF}")), "{said}");
    }
    let late = LAST.replace("17=X2", "17=X4").replace("31=12", "31=10");
    assert_eq!(
        session(&[ACCOUNTS, bust, FIRST, &group, &late]),
        "A NEW F1:100=1000 F2:200=2000"
    );
}

#[test]
fn a_hold_may_name_its_trade_and_a_release_need_not_repeat_it() {
    let held = LAST.replace("17=X2 150=F", "17=X3 19=X2 150=J");
    let released = "35=8 37=A 17=X4 19=X2 150=K 39=2 14=300";
    assert_eq!(session(&[ACCOUNTS, FIRST, LAST, &held, released]), WHOLE);
}

#[test]
fn a_cancel_of_an_unknown_allocation_is_never_dropped_in_silence() {
    let cancel = "35=J 70=J2 71=2 72=J9 75=20261217";
    assert_says(
        &session(&[ACCOUNTS, FIRST, LAST, cancel]),
        &[WHOLE, "INCOMPLETE", "J9"],
    );
}

#[test]
fn fragments_that_differ_only_in_their_individual_ids_both_count() {
    let fragment = |rest| with("35=J 70=J1 71=0 37=A 53=300 892=3 78=1 79=F2 80=100", rest);
    let last = fragment("467=c").replace("F2", "F1");
    assert_eq!(
        session(&[FIRST, LAST, &fragment("467=a"), &fragment("467=b"), &last]),
        WHOLE
    );
}
