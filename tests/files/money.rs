//! Money and the marks of an amendment, from events to each format.

use serde_json::json;

use super::*;

/// The example in docs/money.md.
const EVENTS: &str = r#"{"order_id":"A-1","details":{"symbol":"ESH7","side":"buy","currency":"USD","multiplier":"50","settlement_date":"2026-12-18"},"instruction":{"accounts":[{"account":"F1","weight":"1"},{"account":"F2","weight":"2"}]}}
{"order_id":"A-1","fill":{"exec_id":"X1","price":"6087.25","quantity":"3","charges":[{"kind":"commission","amount":"1.50","basis":"per-unit"}]}}
{"order_id":"A-1","completed":{"filled_quantity":"3","charges":[{"kind":"exchange","amount":"4.00"}]}}
"#;

fn printed(more: &str, format: &str, settings: &[(&str, &str)]) -> String {
    let events = format!("{EVENTS}{more}");
    let (code, output) = allocate(&[("", events.as_bytes())], &["--output", format], settings);
    assert_eq!(code, 0, "{output}");
    output
}

/// Each row's cells under these titles.
fn cells(sheet: &str, titles: &[&str]) -> Vec<String> {
    let rows = csv::Reader::from_reader(sheet.as_bytes()).into_deserialize();
    let pick = |row: std::collections::HashMap<String, String>| {
        titles
            .iter()
            .map(|it| &*row[*it])
            .collect::<Vec<_>>()
            .join("|")
    };
    rows.map(|row| pick(row.unwrap())).collect()
}

#[test]
fn the_manuals_example_prints_the_table_that_it_shows() {
    let manual = include_str!("../../docs/money.md");
    assert_says(manual, &[EVENTS, printed("", "table", &[]).trim_end()]);
}

#[test]
fn csv_keeps_its_columns_and_gives_the_money_as_detail() {
    let sheet = printed("", "csv", &[]);
    assert!(
        sheet
            .lines()
            .next()
            .unwrap()
            .ends_with(",residual_cash,reason,detail")
    );
    assert_eq!(
        cells(&sheet, &["detail"])[0],
        "principal=304362.5, commission=1.5, exchange=1.33, net_money=304365.33"
    );
}

#[test]
fn the_sheet_of_accounts_has_columns_of_money_and_says_who_has_changed() {
    let renamed = r#"{"order_id":"A-1","details":{"symbol":"ESH7","side":"buy","currency":"USD","multiplier":"50","settlement_date":"2026-12-18"},"instruction":{"accounts":[{"account":"F1","weight":"1"},{"account":"F3","weight":"2"}]}}"#;
    let fewest = [("EALP_ALLOCATION__AMENDMENTS", "fewest")];
    let titles = [
        "revision",
        "account",
        "change",
        "principal",
        "commission",
        "fees",
        "net_money",
    ];
    assert_eq!(
        cells(&printed(renamed, "csv-accounts", &fewest), &titles),
        [
            "1|F1||304362.5|1.5|1.33|304365.33",
            "1|F2||608725|3|2.67|608730.67",
            "2|F1|unchanged|304362.5|1.5|1.33|304365.33",
            "2|F3|added|608725|3|2.67|608730.67",
            "2|F2|removed||||",
        ]
    );
    assert_says(
        &printed(renamed, "table", &fewest),
        &["F1       unchanged", "removed: F2"],
    );
}

#[test]
fn a_change_of_charges_alone_is_a_revision_and_a_bust_takes_its_charges_with_it() {
    let more = r#"{"order_id":"A-1","completed":{"filled_quantity":"3","charges":[{"kind":"exchange","amount":"5"}]}}
{"order_id":"A-1","completed":{"filled_quantity":"4","fills":[{"exec_id":"X2","price":"1","quantity":"1","charges":[{"kind":"commission","amount":"9"}]}],"charges":[{"kind":"exchange","amount":"5"}]}}
{"order_id":"A-1","bust":{"ref_exec_id":"X2"}}"#;
    let net = |line: &str| {
        serde_json::from_str::<Value>(line).unwrap()["allocation"]["net_money"].clone()
    };
    let nets: Vec<_> = printed(more, "json", &[]).lines().map(net).collect();
    assert_eq!(nets, ["913096", "913097", "913156", "913097"]);
}

#[test]
fn a_price_factor_can_be_set_for_a_symbol() {
    let sheet = printed(
        "",
        "csv-accounts",
        &[("EALP_ALLOCATION__PRICE_FACTORS__ESH7", "0.01")],
    );
    assert_eq!(cells(&sheet, &["principal"]), ["3043.625", "6087.25"]);
}

/// The messages for a buy in `currency` with these events, each without its order's name.
fn messages(currency: &str, events: &[Value], settings: &[(&str, &str)]) -> Vec<Value> {
    let line = |event: &Value| {
        let mut event = event.clone();
        event["order_id"] = "A".into();
        if event["restated_details"].is_null() {
            event["details"] = json!({"symbol": "X", "side": "buy", "currency": currency});
        }
        format!("{event}\n")
    };
    let text: String = events.iter().map(line).collect();
    let (_, output) = allocate(&[("", text.as_bytes())], &["--output", "json"], settings);
    (output
        .lines()
        .filter_map(|it| serde_json::from_str(it).ok()))
    .collect()
}

fn whole(charges: Value) -> Value {
    let fill = json!({"exec_id": "X1", "price": "10", "quantity": "100", "charges": charges});
    json!({"completed": {"fills": [fill]}})
}

fn accounts() -> Value {
    json!({"instruction": {"accounts": [{"account": "F1", "weight": "1"}, {"account": "F2", "weight": "2"}]}})
}

#[test]
fn fragments_with_different_rates_are_refused_until_they_are_sent_with_one() {
    let fragments = |id: &str, rates: [&[&str]; 2]| {
        let fragment = |(at, rates): (usize, &[&str])| {
            let rate = |it| json!({"kind": "commission", "amount": it, "basis": "per-unit"});
            json!({"instruction": {"instruction_id": id, "fragment": true, "block_quantity": "100",
                "accounts": [{"account": format!("F{at}"), "quantity": "50"}],
                "charges": rates.iter().map(rate).collect::<Vec<_>>()}})
        };
        rates
            .into_iter()
            .enumerate()
            .map(fragment)
            .collect::<Vec<_>>()
    };
    let (one, other): (&[&str], &[&str]) = (&["0.01"], &["0.02"]);
    for rates in [[one, other], [one, &[]], [&[], one]] {
        let events = [
            vec![whole(json!([]))],
            fragments("I", rates),
            fragments("J", [one; 2]),
        ];
        let said = messages("USD", &events.concat(), &[]);
        assert_says(&said[0]["exception"].to_string(), &["different rates"]);
        assert_eq!(said[1]["allocation"]["net_money"], "1001");
    }
}

#[test]
fn a_completions_charges_count_while_an_instructions_executions_stand_in_for_the_fills() {
    let events = [
        json!({"instruction": {"block_quantity": "100", "accounts": [{"account": "F1", "quantity": "100"}],
            "executions": [{"exec_id": "X1", "price": "10", "quantity": "100"}]}}),
        json!({"completed": {"filled_quantity": "100", "charges": [{"kind": "commission", "amount": "25"}]}}),
    ];
    assert_eq!(
        messages("USD", &events, &[])[1]["allocation"]["net_money"],
        "1025"
    );
}

#[test]
fn a_total_leaves_the_charges_of_its_kind_in_another_currency() {
    let tax = |amount, currency| json!({"kind": "tax", "amount": amount, "currency": currency});
    let total = json!({"completed": {"filled_quantity": "100", "charges": [tax("4", "")]}});
    let events = [
        whole(json!([tax("3", "USD"), tax("2", "EUR")])),
        total,
        accounts(),
    ];
    let said = messages("USD", &events, &[]);
    assert_eq!(
        said[0]["allocation"]["charges"],
        json!([tax("2", "EUR"), tax("4", "USD")])
    );
}

#[test]
fn pence_are_split_whole_and_never_added_to_pounds() {
    let levy = json!([{"kind": "levy", "amount": "100", "currency": "GBp"}]);
    let mut events = vec![whole(levy), accounts()];
    let said = messages("GBp", &events, &[]);
    assert_eq!(
        said[0]["allocation"]["accounts"][0]["charges"][0]["amount"],
        "33"
    );

    events.push(json!({"restated_details": {"symbol": "X", "side": "buy", "currency": "GBP"}}));
    let said = messages(
        "GBp",
        &events,
        &[("EALP_ALLOCATION__PRICE_FACTORS__X", "0.01")],
    );
    assert_says(
        &said[0]["exception"].to_string(),
        &["a hundredth of another"],
    );
    assert_eq!(said[1]["allocation"]["net_money"], "10");
}
