//! Which orders get their accounts from `--accounts`, and which from `--schemes`.

use super::*;

const SHEET: &[u8] = b"account,weight\nSheet,1\n";
const OWN: &str = r#""accounts":[{"account":"Own","weight":1}]"#;

/// Order A's fill and completion, with `beside` in the same event.
fn traded(beside: &str) -> String {
    format!(
        r#"{{"order_id":"A",{beside}"completed":{{"fills":[{{"exec_id":"X","price":2,"quantity":5}}]}}}}"#
    )
}

fn with_sheet(events: &[String]) -> String {
    results(
        &[("", events.join("\n").as_bytes()), ("--accounts", SHEET)],
        &[],
        &[],
    )
}

#[test]
fn an_order_that_gets_accounts_in_any_other_way_gets_none_from_the_sheet() {
    let named = traded(r#""aliases":["C1"],"details":{"block_account":"M"},"#);
    for other in [
        format!(r#"{{"order_id":"C1","instruction":{{{OWN}}}}}"#),
        format!(r#"{{"order_id":"A","instruction":{{{OWN},"pre_trade":true}}}}"#),
        format!(r#"{{"order_id":"A","batch":{{"instruction":{{{OWN}}}}}}}"#),
        format!(r#"{{"scheme":{{"name":"M",{OWN}}}}}"#),
    ] {
        assert_eq!(
            with_sheet(&[named.clone(), other.clone()]),
            "A NEW Own:5=10",
            "{other}"
        );
    }
    let lead = format!(r#"{{"order_id":"B","instruction":{{{OWN},"other_orders":["A"]}}}}"#);
    assert_eq!(
        with_sheet(&[
            traded(""),
            traded("")
                .replace("\"A\"", "\"B\"")
                .replace("\"X\"", "\"Y\""),
            lead
        ]),
        "B NEW Own:10=20"
    );
}

#[test]
fn every_other_order_with_fills_gets_them() {
    let batch = r#"{"order_id":"A","batch":{"fills":[{"exec_id":"X","price":2,"quantity":5}]}}"#;
    let completion = r#"{"order_id":"A","completed":{"filled_quantity":5}}"#;
    assert_eq!(
        with_sheet(&[batch.into(), completion.into()]),
        "A NEW Sheet:5=10"
    );
    let other_scheme = format!(r#"{{"scheme":{{"name":"N",{OWN}}}}}"#);
    assert_eq!(
        with_sheet(&[other_scheme, traded(r#""details":{"block_account":"M"},"#)]),
        "A NEW Sheet:5=10"
    );
    let withdrawn = [
        format!(r#"{{"order_id":"A","instruction":{{{OWN}}}}}"#),
        r#"{"order_id":"A","withdrawal":{}}"#.into(),
        traded(""),
    ];
    assert_eq!(with_sheet(&withdrawn), "A NEW Sheet:5=10");
}

#[test]
fn the_details_of_json_events_choose_their_list() {
    let events = traded(r#""details":{"symbol":"R"},"#);
    let accounts = b"symbol,account,weight\nQ,F1,1\nR,F2,1\n";
    assert_eq!(
        results(
            &[("", events.as_bytes()), ("--accounts", accounts)],
            &[],
            &[]
        ),
        "A NEW F2:5=10"
    );
}

#[test]
fn lists_that_an_unknown_column_tells_apart_are_not_one() {
    let (fills, accounts) = (
        "symbol,qty,price\nQ,2,1\nR,2,1\n",
        "For,Account,Weight\nQ,F1,1\nR,F2,1\n",
    );
    assert_says(
        &of_sheets(fills, accounts, &[]),
        &["--column symbol=\"For\""],
    );
    assert_eq!(
        of_sheets(fills, accounts, &["--column", "symbol=For"]),
        "Q NEW F1:2=2; R NEW F2:2=2"
    );
}

#[test]
fn schemes_serve_their_block_accounts_and_the_accounts_serve_the_rest() {
    let fills = b"Order,Account,Qty,Price\nA,East,4,2\nB,West,4,2\nC,North,4,2\n";
    let schemes = b"Scheme,Account,Weight\nEast,F1,25%\nEast,F2,75%\nWest,F1,1\n";
    let sheets: [(_, &[u8]); 3] = [
        ("--fills", fills),
        ("--schemes", schemes),
        ("--accounts", SHEET),
    ];
    assert_eq!(
        results(&sheets, &[], &[]),
        "A NEW F1:1=2 F2:3=6; B NEW F1:4=8; C NEW Sheet:4=8"
    );
    assert_says(
        &results(&sheets[..2], &[], &[]),
        &["B NEW F1:4=8", "the scheme \"North\""],
    );
}

#[test]
fn the_trade_unit_of_the_flag_is_that_of_a_scheme_with_none() {
    let sheets: [(_, &[u8]); 2] = [
        ("--fills", b"Order,Account,Qty,Price\nA,East,0.5,2\n"),
        (
            "--schemes",
            b"Scheme,Account,Weight\nEast,F1,1\nEast,F2,4\n",
        ),
    ];
    assert_eq!(
        results(&sheets, &["--trade-unit", "0.1"], &[]),
        "A NEW F1:0.1=0.2 F2:0.4=0.8"
    );
}
