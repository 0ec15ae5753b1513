//! Principal, charges and net money.

use super::*;
use crate::model::{Charge, ChargeBasis, Money, PriceType};

/// `"commission 0.01/unit"`, `"stamp 0.005/principal"` or `"levy 1 GBP"`.
pub(super) fn charge(text: &str) -> Charge {
    let words: Vec<&str> = text.split(' ').collect();
    let (amount, basis) = match words[1].split_once('/') {
        None => (words[1], ChargeBasis::Absolute),
        Some((rate, "unit")) => (rate, ChargeBasis::PerUnit),
        Some((rate, _)) => (rate, ChargeBasis::Fraction),
    };
    Charge {
        kind: words[0].into(),
        amount: number(amount),
        currency: words.get(2).copied().unwrap_or_default().into(),
        basis,
    }
}

fn charged(weights: &[u32], text: &str, charges: &[&str]) -> Order {
    let mut order = Order::new(weights, text);
    for fill in &mut order.fills {
        fill.charges = charges.iter().map(|it| charge(it)).collect();
    }
    order
}

/// The block's and then each account's, as `principal charge… = net`.
fn figures(order: &mut Order) -> Vec<String> {
    let block = order.book();
    let describe = |money: &Money| {
        let charges = money
            .charges
            .iter()
            .map(|it| format!(" {}{}", it.amount, it.currency));
        let net = money.net.map_or("?".into(), |it| it.to_string());
        format!("{}{} = {net}", money.principal, charges.collect::<String>())
    };
    let all = [&block.money]
        .into_iter()
        .chain(block.accounts.iter().map(|it| &it.money));
    all.flatten().map(|it| describe(it)).collect()
}

#[test]
fn there_is_no_money_until_a_multiplier_a_price_type_or_a_charge_is_known() {
    let mut order = Order::new(&[1], "3@10");
    assert_eq!(figures(&mut order), [""; 0]);
    order.details.price_type = Some(PriceType::PerUnit);
    assert_eq!(figures(&mut order), ["30 = 30"; 2]);
}

#[test]
fn the_principal_takes_the_events_multiplier_and_price_type_before_the_symbols() {
    let mut order = Order::new(&[1], "3@99.5");
    order.details.symbol = "X".into();
    order.settings.multipliers.insert("X".into(), number(50));
    assert_eq!(figures(&mut order)[0], "14925 = 14925");
    order.details.multiplier = Some(number(1000));
    order
        .settings
        .price_factors
        .insert("X".into(), number("0.1"));
    assert_eq!(figures(&mut order)[0], "29850 = 29850");
    order.details.price_type = Some(PriceType::PercentOfPar);
    assert_eq!(figures(&mut order)[0], "2985 = 2985");
}

#[test]
fn a_charge_is_split_in_its_currencys_minor_units_and_comes_off_a_sale() {
    for (currency, expected) in [
        ("JPY", ["1500 33JPY = 1467", "3000 67JPY = 2933"]),
        (
            "USD",
            ["1500 33.33USD = 1466.67", "3000 66.67USD = 2933.33"],
        ),
        (
            "KWD",
            ["1500 33.333KWD = 1466.667", "3000 66.667KWD = 2933.333"],
        ),
        (
            "BTC",
            [
                "1500 33.33333333BTC = 1466.66666667",
                "3000 66.66666667BTC = 2933.33333333",
            ],
        ),
        ("", ["1500 33.33 = 1466.67", "3000 66.67 = 2933.33"]),
    ] {
        let mut order = charged(&[1, 2], "3@1500", &["commission 100"]);
        (order.details.currency, order.details.side) = (currency.into(), Some(Side::Sell));
        assert_eq!(figures(&mut order)[1..], expected);
    }
}

#[test]
fn each_kind_is_summed_exactly_and_rounded_once_with_halves_away_from_zero() {
    let charges = [
        "a 0.004",
        "b 0.001/unit",
        "c 0.001/principal",
        "rebate -0.0025 usd",
    ];
    let mut order = charged(&[1], "2@10 3@20", &charges);
    order.details.multiplier = Some(number(50));
    assert_eq!(
        figures(&mut order)[0],
        "4000 0.01USD 0.01USD 4USD -0.01USD = 4004.01"
    );
}

#[test]
fn a_charge_in_another_currency_is_kept_apart() {
    let mut order = charged(
        &[1],
        "1@10",
        &["commission 1", "commission 200 JPY", "levy 3 USd"],
    );
    assert_eq!(figures(&mut order)[0], "10 200JPY 1USD 3USd = 11");
}

#[test]
fn net_money_is_not_guessed_where_the_side_or_the_currency_is_unknown() {
    let mut order = charged(&[1], "1@10", &["commission 1 USD"]);
    order.details.side = None;
    assert_eq!(figures(&mut order)[0], "10 1USD = ?");
    (order.details.side, order.details.currency) = (Some(Side::Buy), Id::default());
    assert_eq!(figures(&mut order)[0], "10 1USD = ?");
}

#[test]
fn what_an_average_price_leaves_is_given_in_money() {
    let mut order = Order::new(&[1, 4], "3@100 2@100.25");
    order.details.multiplier = Some(number(50));
    order.settings.method = Method::AveragePrice;
    order.settings.average_price.tick = Some(number("0.25"));
    assert_eq!(
        figures(&mut order),
        ["25025 = 25025", "5012.5 = 5012.5", "20050 = 20050"]
    );
    let residuals = order
        .book()
        .accounts
        .into_iter()
        .map(|it| it.money.unwrap().residual);
    assert!(residuals.eq(["-7.5", "-30"].map(|it| Some(number(it)))));
}

#[test]
fn equal_accounts_take_turns_at_the_spare_cent() {
    let mut order = charged(&[1, 1], "2@0", &["commission 0.01"]);
    let first_pays = (0..400).filter(|&id| {
        order.key = key(id);
        figures(&mut order)[1].ends_with("0.01")
    });
    assert!((160..240).contains(&first_pays.count()));
}

#[test]
fn money_past_the_limits_is_refused() {
    let with_multiplier = |text, multiplier| {
        let mut order = charged(&[1], text, &["fee 1e15/principal"]);
        order.details.multiplier = Some(number(multiplier));
        order
    };
    let mut many_kinds = Order::new(&[1], &["1@1"; 33].join(" "));
    for fill in &mut many_kinds.fills {
        fill.charges = vec![charge(&format!("{} 1", fill.exec_id))];
    }
    for mut order in [
        with_multiplier("1e18@1e15", "1e20"),
        with_multiplier("1e18@1e15", "1"),
        with_multiplier("0.5@1e-12 0.5@2e-12", "1e-18"),
        many_kinds,
    ] {
        assert_eq!(order.try_book().unwrap_err().reason, Reason::LimitExceeded);
    }
}
