//! Revisions that change few accounts, and what must add up through any of them.

use super::money::charge;
use super::*;
use crate::allocation::settings::Rounding;
use crate::model::AccountChange;

fn fewest(weights: &[u32], text: &str) -> Order {
    let mut order = Order::new(weights, text);
    order.settings.amendments = Amendments::Fewest;
    order
}

/// A letter for each account's change, and then the names of those removed.
fn changes(block: &Block) -> String {
    let letters = block.accounts.iter().map(|it| match it.change {
        None => '?',
        Some(AccountChange::Unchanged) => '=',
        Some(AccountChange::Changed) => 'c',
        Some(AccountChange::Added) => '+',
    });
    letters.collect::<String>() + &block.removed.concat()
}

const FILLS: &str = "1@1000.01 1@1000.02 1@1000.03 1@1000.04 1@1000.05 1@1000.06";

#[test]
fn a_small_correction_changes_only_the_account_that_holds_the_fill() {
    let mut order = fewest(&[1, 1, 1], FILLS);
    let first = order.book();
    assert_eq!(changes(&first), "???");
    order.fills[0].price = number("1000.07");
    let second = order.book();
    for (before, now) in first.accounts.iter().zip(&second.accounts) {
        let holds_it = before.legs.iter().any(|leg| leg.exec_id == "X0");
        assert_eq!(now.legs != before.legs, holds_it);
        assert_eq!(now.change == Some(AccountChange::Changed), holds_it);
    }
    assert!(first.fairness.proven_optimal && !second.fairness.proven_optimal);
    assert_eq!(second.fairness.price_spread, number("0.03"));

    order.booked.as_mut().unwrap().block = first;
    order.settings.amendment_tolerance_bps = number(0);
    assert_eq!(order.book().fairness.price_spread, number(0));
}

#[test]
fn accounts_are_marked_as_added_or_removed_and_all_change_with_the_details() {
    let mut order = fewest(&[1, 1, 1], FILLS);
    order.book();
    order.instruction.accounts[2].account = "Z".into();
    let renamed = order.book();
    assert_eq!(changes(&renamed), "==+C");
    assert!(renamed.fairness.proven_optimal);
    order.details.settlement_date = Some(number("2026-12-21"));
    assert_eq!(changes(&order.book()), "ccc");
    let fills = std::mem::take(&mut order.fills);
    assert_eq!(changes(&order.book()), "ABZ");
    order.fills = fills;
    let revived = order.book();
    assert_eq!(
        (changes(&revived), revived.follows_cancel),
        ("+++".into(), true)
    );
}

#[test]
fn an_untouched_account_keeps_its_spare_cent() {
    for id in 0..40 {
        let mut order = Order {
            key: key(id),
            ..fewest(&[1, 1, 1], "3@10")
        };
        order.fills[0].charges = vec![charge("commission 0.04")];
        order.book();
        order.instruction.accounts[2].account = "Z".into();
        assert_eq!(changes(&order.book()), "==+C");
    }
}

fn amend(order: &mut Order, random: &mut Rng, exec_id: Id) {
    let (fill, account) = (
        random.usize(..order.fills.len()),
        random.usize(..order.instruction.accounts.len()),
    );
    match random.u8(..6) {
        0 if order.fills.len() > 1 => drop(order.fills.remove(fill)),
        1 => order.instruction.accounts[account].account = exec_id,
        2 => order.instruction.accounts[account].size = number(random.u32(1..50)),
        3 => order.fills.push(Fill {
            exec_id,
            ..order.fills[fill].clone()
        }),
        4 => order.fills[fill].quantity = number(random.u32(1..300)),
        _ => {
            (order.fills[fill].exec_id, order.fills[fill].price) =
                (exec_id, number(format!("{}e-2", random.i32(-5..60))))
        }
    }
}

fn assert_adds_up(order: &Order, block: &Block) {
    let (accounts, fills) = (|| block.accounts.iter(), || order.fills.iter());
    let quantity: Quantity = fills().map(|it| it.quantity).sum();
    assert_eq!(accounts().map(|it| it.quantity).sum::<Quantity>(), quantity);
    let paid = accounts().map(|it| it.notional + it.residual_cash.unwrap_or_default());
    assert_eq!(
        paid.sum::<Amount>(),
        fills().map(|it| it.price * it.quantity).sum()
    );
    for fill in fills().filter(|_| block.method != Method::AveragePrice) {
        let legs = accounts()
            .flat_map(|it| &it.legs)
            .filter(|leg| (&leg.exec_id, leg.price) == (&fill.exec_id, fill.price));
        assert_eq!(
            legs.map(|leg| leg.quantity).sum::<Quantity>(),
            fill.quantity
        );
    }

    let (total, each) = (block.money.as_ref().unwrap(), || {
        accounts().flat_map(|it| &it.money)
    });
    let residual: Amount = each().filter_map(|it| it.residual).sum();
    assert_eq!(
        each().map(|it| it.principal).sum::<Amount>() + residual,
        total.principal
    );
    assert_eq!(
        each().map(|it| it.net.unwrap()).sum::<Amount>() + residual,
        total.net.unwrap()
    );
    let stated = [
        number::<Price>("0.1") * quantity,
        number::<Price>(7) * number::<Quantity>(fills().len()),
    ];
    for (kind, (stated, step)) in stated.into_iter().zip([0.01, 1.0]).enumerate() {
        assert_eq!(total.charges[kind].amount, stated);
        assert_eq!(
            each().map(|it| it.charges[kind].amount).sum::<Amount>(),
            stated
        );
        for (account, money) in accounts().zip(each()) {
            let quota =
                number::<f64>(stated) * number::<f64>(account.quantity) / number::<f64>(quantity);
            assert!((number::<f64>(money.charges[kind].amount) - quota).abs() < step);
        }
    }
}

#[test]
fn quantity_notional_and_every_charge_add_up_through_any_amendments() {
    let (mut random, mut unchanged) = (Rng::with_seed(8), 0);
    for id in 0..240 {
        let mut order = Order {
            key: key(id),
            ..fewest(&[1], "1@1")
        };
        (order.instruction, order.fills) = random_block(&mut random);
        order.details.multiplier = Some(number("2.5"));
        order.settings.rounding =
            [Rounding::Unbiased, Rounding::LargestRemainder][random.usize(..2)];
        order.settings.amendment_tolerance_bps = number([0, 1, 500][random.usize(..3)]);
        for fill in &mut order.fills {
            fill.charges = vec![charge("commission 0.1/unit"), charge("levy 7 JPY")];
        }
        for step in 0..6 {
            let fresh = Order {
                booked: None,
                ..order.clone()
            }
            .book();
            let block = order.book();
            assert_adds_up(&order, &block);
            let quantities =
                |it: &Block| it.accounts.iter().map(|it| it.quantity).collect::<Vec<_>>();
            assert_eq!(quantities(&block), quantities(&fresh));

            let (ours, best) = (block.fairness, fresh.fairness);
            let tolerance = number::<f64>(order.settings.amendment_tolerance_bps) / 1e4
                * number::<f64>(block.average_price).abs();
            assert!(number::<f64>(ours.price_spread - best.price_spread) <= tolerance + 1e-9);
            assert!(!ours.proven_optimal || ours.dispersion <= best.dispersion + 1e-12);
            assert!(ours.lower_bound <= ours.dispersion);
            if step > 0 {
                let again = order.clone().book();
                assert!(
                    again
                        .accounts
                        .iter()
                        .all(|it| it.change == Some(AccountChange::Unchanged))
                );
            }
            unchanged += changes(&block).matches('=').count();
            amend(&mut order, &mut random, format!("N{step}").into());
        }
    }
    assert!(unchanged > 500, "{unchanged}");
}
