//! The methods that go by a rule, and the settings of the average price.

use super::*;
use crate::allocation::settings::Halves;
use crate::model::TradeDate;

fn by(method: Method, weights: &[u32], text: &str) -> Order {
    let mut order = Order::new(weights, text);
    order.settings.method = method;
    order
}

#[test]
fn high_low_gives_the_last_names_the_highest_prices_on_both_sides_and_in_every_revision() {
    let mut order = by(Method::HighLow, &[1, 2, 1], "1@12 2@10 1@11");
    order.settings.amendments = Amendments::Fewest;
    for side in Side::ALL {
        order.details.side = Some(side);
        assert_eq!(summary(&order.book()), "A:1=10 B:2=21 C:1=12");
    }
    order.fills[0].price = number(9);
    let block = order.book();
    assert_eq!(summary(&block), "A:1=9 B:2=20 C:1=11");
    let fairness = block.fairness;
    assert_eq!(
        (fairness.price_spread, fairness.proven_optimal),
        (number(2), false)
    );
    assert!((fairness.dispersion - 2.0).abs() < 1e-12);
}

#[test]
fn rotation_gives_the_best_price_to_the_first_account_and_goes_on_by_name() {
    let mut order = by(Method::Rotation, &[1, 1, 1], "1@1 1@2 1@3");
    let mut on = |date: &str, side| {
        (order.key.trade_date, order.details.side) = (date.parse().ok(), Some(side));
        order
            .try_book()
            .map(|it| summary(&it))
            .map_err(|it| it.reason)
    };
    assert_eq!(on("2026-12-17", Side::Buy).unwrap(), "A:1=2 B:1=3 C:1=1");
    assert_eq!(on("2026-12-17", Side::Sell).unwrap(), "A:1=2 B:1=1 C:1=3");
    assert_eq!(on("2026-12-18", Side::Buy).unwrap(), "A:1=1 B:1=2 C:1=3");
    assert_eq!(on("2026-12-21", Side::Buy).unwrap(), "A:1=3 B:1=1 C:1=2");
    assert_eq!(on("", Side::Buy), Err(Reason::Invalid));
}

#[test]
fn in_rotation_all_accounts_are_first_equally_often_with_or_without_weekends() {
    let monday: TradeDate = number("2026-12-14");
    for (count, days_a_week) in (2..=15).flat_map(|count| [(count, 5), (count, 7)]) {
        let text = format!("1@0 {}@1", count - 1);
        let (mut order, mut firsts) =
            (by(Method::Rotation, &vec![1; count], &text), vec![0; count]);
        for day in (0..7 * count as i64).filter(|day| day % 7 < days_a_week) {
            order.key.trade_date = monday.plus(day);
            let accounts = order.book().accounts;
            firsts[accounts
                .iter()
                .position(|it| it.notional == Amount::ZERO)
                .unwrap()] += 1;
        }
        assert_eq!(firsts, vec![days_a_week; count]);
    }
}

#[test]
fn the_random_method_draws_every_order_of_accounts_equally_often() {
    let (mut order, mut counts) = (
        by(Method::Random, &[1, 1, 1], "1@1 1@2 1@3"),
        BTreeMap::new(),
    );
    for id in 0..1_800 {
        order.key = key(id);
        *counts.entry(summary(&order.book())).or_insert(0) += 1;
    }
    assert!(
        counts.len() == 6 && counts.values().all(|it| (237..363).contains(it)),
        "{counts:?}"
    );
}

#[test]
fn an_average_price_can_round_halves_up_and_leave_a_single_price_alone() {
    let price = |text, change: fn(&mut settings::AveragePriceSettings)| {
        let mut order = by(Method::AveragePrice, &[1], text);
        order.settings.average_price.decimals = 2;
        change(&mut order.settings.average_price);
        order.book().accounts[0].average_price.to_string()
    };
    assert_eq!(price("1@1.02 1@1.03", |_| {}), "1.02");
    assert_eq!(
        price("1@1.02 1@1.03", |it| it.rounding = Halves::HalfUp),
        "1.03"
    );
    assert_eq!(
        price("1@-1.02 1@-1.03", |it| it.rounding = Halves::HalfUp),
        "-1.03"
    );
    assert_eq!(
        price("2@1.02 1@1.03", |it| it.rounding = Halves::HalfUp),
        "1.02"
    );
    assert_eq!(price("1@1.0234 2@1.0234", |_| {}), "1.02");
    assert_eq!(
        price("1@1.0234 2@1.0234", |it| it.keep_single_price = true),
        "1.0234"
    );
    assert_eq!(
        price("1@1.0234 2@1.0235", |it| it.keep_single_price = true),
        "1.02"
    );
}

/// Raise `solver::VERSION` with any change here: a replay must draw and revise as the live run did.
#[test]
fn draws_turns_and_revisions_are_pinned_to_the_solver_version() {
    let (mut random, mut digester) = (Rng::with_seed(9), crate::model::Digester::default());
    for id in 0..60 {
        let mut order = Order {
            key: key(id),
            ..Order::new(&[1], "1@1")
        };
        (order.instruction, order.fills) = random_block(&mut random);
        (order.settings.rounding, order.settings.amendments) =
            (settings::Rounding::Unbiased, Amendments::Fewest);
        order.fills[0].charges = vec![money::charge("commission 1")];
        order.book();
        order.fills[0].price = number("0.31");
        for account in order.book().accounts {
            let net = account.money.unwrap().net.unwrap();
            digester.text(&format!("{} {} {net}", account.account, account.quantity));
        }
    }
    assert_eq!(
        (crate::solver::VERSION, digester.finish() as u64),
        (2, 6_299_710_542_033_140_314)
    );
}
