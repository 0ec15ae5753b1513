//! Commissions, fees, taxes, multipliers and settlement dates.

use super::*;

/// The first allocation's principal, charges and net money.
#[track_caller]
fn money(fills: &str, arguments: &[&str]) -> String {
    let run = Run::of(fills, arguments);
    assert_eq!(run.refusals, "", "{fills}");
    let block = &run.allocations[0];
    let charge = |it: &Value| format!(" {}:{}", it["kind"], it["amount"]);
    let charges: String = block["charges"]
        .as_array()
        .into_iter()
        .flatten()
        .map(charge)
        .collect();
    format!("{}{charges} = {}", block["principal"], block["net_money"]).replace('"', "")
}

#[test]
fn the_usual_columns_give_the_net_money() {
    let fills = "Symbol,Side,Qty,Price,Multiplier,Currency,Settle Date,Commission,Exchange Fee,NFA Fee,Stamp Duty\nES,Buy,2,6000,50,USD,2026-12-18,4.5,2,0.04,1\nES,Buy,1,6001,50,USD,,2.25,1,0.02,--\n";
    assert_eq!(
        money(fills, &[]),
        "900050 commission:6.75 fee:3.06 tax:1 = 900060.81"
    );
    assert_says(
        &Run::of(fills, &[]).allocations[0].to_string(),
        &["2026-12-18"],
    );
    assert_eq!(
        money("Side,Qty,Price,Courtage\nSell,10,20,1.5\n", &[]),
        "200 commission:1.5 = 198.5"
    );
}

#[test]
fn a_commission_is_paid_whichever_sign_the_broker_gives_it() {
    for commission in ["1.50", "-1.50", "($1.50)", "1.50-"] {
        let fills = format!("Side,Qty,Price,Comm/Fee\nBuy,10,20,{commission}\n");
        assert_eq!(
            money(&fills, &[]),
            "200 commission:1.5 = 201.5",
            "{commission}"
        );
    }
    let fills = "Side,Qty,Price,Commission\nBuy,10,20,-1.5\n";
    assert_eq!(
        money(fills, &["--charge-sign", "positive"]),
        "200 commission:-1.5 = 198.5"
    );
}

#[test]
fn a_rebate_is_told_by_the_net_amount_or_by_being_rare() {
    let by_net = "Side,Qty,Price,Fee,Net Amount\nBuy,10,20,-0.5,-199.5\n";
    assert_eq!(money(by_net, &[]), "200 fee:-0.5 = 199.5");
    let rare = format!(
        "Side,Qty,Price,Commission\n{}Buy,1,20,0.25\n",
        "Buy,1,20,-1\n".repeat(3)
    );
    assert_eq!(money(&rare, &[]), "80 commission:2.75 = 82.75");
    assert_says(
        &Run::of(rare, &[]).log,
        &["WARN", "1 under \"Commission\" as rebates"],
    );
    let even = "Side,Qty,Price,Commission\nBuy,1,20,-1\nBuy,1,20,0.25\n";
    assert_says(&Run::of(even, &[]).refusals, &["--charge-sign"]);
    assert_eq!(
        money(even, &["--charge-sign", "either"]),
        "40 commission:1.25 = 41.25"
    );
}

#[test]
fn a_sum_of_charges_and_a_rate_are_not_charged() {
    let fills = "Side,Qty,Price,Commission,Commission %,SEC Fee,Total Fees,Amount incl. fees\nBuy,10,20,1,0.5,0.25,1.25,201.25\n";
    assert_eq!(money(fills, &[]), "200 commission:1 fee:0.25 = 201.25");
    assert_says(
        &Run::of("Side,Qty,Price,Commission (bps)\nBuy,10,20,5\n", &[]).log,
        &["is a rate"],
    );
}

#[test]
fn a_charge_in_another_currency_is_not_added() {
    for fills in [
        "Side,Qty,Price,Ccy,Fee,Fee Currency\nBuy,10,20,USD,3,EUR\n",
        "Side,Qty,Price (USD),Fee (EUR)\nBuy,10,20,3\n",
        "Side,Qty,Price,Fee\nBuy,10,USD 20,€3\n",
    ] {
        assert_eq!(money(fills, &[]), "200 fee:3 = 200", "{fills}");
    }
    assert_eq!(
        money(
            "Pair,Side,Qty,Price,Fee,Fee Coin\nETH-USD,Buy,10,20,3,USD\n",
            &[]
        ),
        "200 fee:3 = 203"
    );
}

#[test]
fn a_charge_that_cannot_be_read_holds_back_its_order() {
    assert_settled_by(
        "Order,Qty,Price,Fee\nA,10,20,1\nA,10,20,ask Bo\n",
        ["--column", "ignore=Fee"],
        "A 20=400",
    );
}

#[test]
fn options_with_charges_and_no_multiplier_get_a_warning() {
    assert_says(
        &Run::of("Side,Strike,Qty,Price,Fee\nBuy,50,1,2,0.65\n", &[]).log,
        &["WARN", "multiplier"],
    );
}

#[test]
fn a_charge_that_could_be_in_either_of_two_currencies_is_refused() {
    let fills =
        "Order,Side,Qty,Price,Account Currency,Instrument Currency,FX Fee\nA,Buy,10,20,GBP,USD,3\n";
    let flag = ["--column", "charge_currency=Account Currency"];
    assert_settled_by(fills, flag, "A 10=200");
    assert_eq!(money(fills, &flag), "200 fee:3 = 200");
    assert_eq!(money(&fills.replace("GBP", "USD"), &[]), "200 fee:3 = 203");
}

#[test]
fn a_net_amount_that_the_charges_do_not_explain_gets_a_warning() {
    let fills = "Side,Qty,Price,Comm,ECN,Net Proceeds\nSell,10,20,1,0.3,198.7\n";
    assert_says(
        &Run::of(fills, &[]).log,
        &["\"Net Proceeds\" is not the principal", "--column fee="],
    );
    assert!(
        !Run::of(fills, &["--column", "fee=ECN"])
            .log
            .contains("WARN")
    );
}

#[test]
fn a_settlement_date_in_doubt_costs_no_order() {
    let run = assert_read(
        "Order,Qty,Price,Settle Date\nA,10,20,03/04/2026\n",
        &[],
        "A 10=200",
    );
    assert_says(&run.log, &["settlement dates are not read", "--date-order"]);
}

#[test]
fn an_option_gets_the_multiplier_that_its_amount_shows() {
    let fills = "Side,Qty,Price,Commission,Amount\nSell,10,0.85,6.5,843.5\n";
    assert_eq!(money(fills, &[]), "850 commission:6.5 = 843.5");
}

#[test]
fn no_net_money_is_booked_that_the_sheet_contradicts() {
    let bond = b"Symbol,Side,Qty,Price,Commission,Net Amount\nUKT,Buy,1000,99.5,-1,-996\n";
    let run = Run::of(bond, &[]);
    assert!(!run.allocations[0].to_string().contains("net_money\":\"9"));
    assert_says(
        &run.log,
        &["WARN", "left out the charges", "allocation.price_factors"],
    );
    let folder = tempfile::tempdir().unwrap();
    let settings = folder.path().join("ealp.toml");
    std::fs::write(&settings, "[allocation.price_factors]\nUKT = \"0.01\"\n").unwrap();
    let run = Run::of(bond, &["--config", settings.to_str().unwrap()]);
    assert_eq!(run.allocations[0]["net_money"], "996");
}

#[test]
fn settings_are_read_in_utf_16_and_refused_with_their_line_in_a_code_page() {
    let folder = tempfile::tempdir().unwrap();
    let (path, text) = (
        folder.path().join("ealp.toml"),
        "[allocation.multipliers]\n\"Nestlé\" = \"50\"\n",
    );
    let flag = ["--config", path.to_str().unwrap()];
    std::fs::write(&path, utf16(text)).unwrap();
    assert_eq!(
        money("Symbol,Side,Qty,Price\nNestlé,Buy,1,2\n", &flag),
        "100 = 100"
    );
    std::fs::write(&path, encoding_rs::WINDOWS_1252.encode(text).0).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_ealp"))
        .args(["allocate", "-"])
        .args(flag)
        .output()
        .unwrap();
    assert_says(
        &String::from_utf8_lossy(&output.stderr),
        &["line 2 is not UTF-8"],
    );
}
