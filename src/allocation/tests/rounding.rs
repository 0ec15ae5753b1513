//! How quotas become whole units.

use super::*;
use crate::allocation::settings::Rounding;

fn unbiased(weights: &[u32], units: u32) -> Order {
    let mut order = Order::new(weights, &format!("{units}@1"));
    (order.settings.rounding, order.settings.method) = (Rounding::Unbiased, Method::AveragePrice);
    order
}

fn units(order: &mut Order) -> Vec<u32> {
    let block = order.book();
    let of = |name| block.account(name).map_or(0, |it| number(it.quantity));
    order
        .instruction
        .accounts
        .iter()
        .map(|it| of(&it.account))
        .collect()
}

#[test]
fn unbiased_rounding_gives_each_account_its_quota_down_or_up_and_its_due_on_average() {
    let (weights, orders) = ([40, 22, 14, 9, 6, 4, 3, 2, 0], 6_000);
    for total in [1, 10, 37] {
        let (mut order, mut sums) = (unbiased(&weights, total), [0; 9]);
        for id in 0..orders {
            order.key = key(id);
            for (at, share) in units(&mut order).into_iter().enumerate() {
                assert!((100 * share).abs_diff(total * weights[at]) < 100);
                sums[at] += share;
            }
        }
        for (weight, sum) in weights.into_iter().zip(sums) {
            let (quota, orders) = (f64::from(total * weight) / 100.0, orders as f64);
            let deviation = (orders * quota.fract() * (1.0 - quota.fract())).sqrt();
            assert!(
                (f64::from(sum) - orders * quota).abs() <= 4.0 * deviation,
                "{weight} of {total} gets {sum}"
            );
        }
    }
}

#[test]
fn one_unit_less_moves_few_of_many_unbiased_shares() {
    let weights: Vec<u32> = (1..=200).collect();
    let moved = (0..50).map(|id| {
        let [before, after] = [1_000, 999].map(|total| {
            units(&mut Order {
                key: key(id),
                ..unbiased(&weights, total)
            })
        });
        before.iter().zip(after).filter(|(a, b)| **a != *b).count()
    });
    let mean = moved.sum::<usize>() / 50;
    assert!(mean <= 12, "{mean}");
}

#[test]
fn the_draws_for_rounding_for_the_random_method_and_for_ties_are_independent() {
    let mut counts = [0; 8];
    for id in 0..2_400 {
        let mut order = Order {
            key: key(id),
            ..unbiased(&[1, 1], 1)
        };
        let rounds_up = units(&mut order)[0];
        order.settings.rounding = Rounding::LargestRemainder;
        let wins_tie = units(&mut order)[0];
        (order.fills, order.settings.method) = (fills("1@0 1@1"), Method::Random);
        let is_second: u32 = number(order.book().accounts[0].notional);
        counts[(rounds_up * 4 + wins_tie * 2 + is_second) as usize] += 1;
    }
    assert!(
        counts.iter().all(|count| (235..365).contains(count)),
        "{counts:?}"
    );
}

#[test]
fn unbiased_rounding_keeps_the_minimum() {
    for id in 0..200 {
        let mut order = Order {
            key: key(id),
            ..unbiased(&[100, 101, 3], 20)
        };
        order.instruction.minimum_quantity = number(10);
        assert_eq!(units(&mut order), [10, 10, 0]);
    }
}

#[test]
fn a_residual_account_never_gets_more_than_it_asks_for() {
    let mut asked = instruction(Basis::Quantity, "100", &[200, 100]);
    asked.residual_account = Some("B".into());
    assert_eq!(
        summary(&by_default(&asked, "237@1").unwrap()),
        "A:200=200 B:37=37"
    );

    let mut random = Rng::with_seed(7);
    for id in 0..2_000 {
        let sizes: Vec<u32> = (0..random.usize(1..5))
            .map(|_| 10 * random.u32(1..5))
            .collect();
        let filled = random.u32(1..=sizes.iter().sum());
        let mut order = Order {
            key: key(id),
            ..unbiased(&sizes, filled)
        };
        order.instruction = instruction(Basis::Quantity, "10", &sizes);
        order.instruction.residual_account = Some("A".into());
        order.settings.rounding =
            [Rounding::Unbiased, Rounding::LargestRemainder][random.usize(..2)];
        let shares = units(&mut order);
        assert_eq!(shares.iter().sum::<u32>(), filled);
        assert!(
            shares.iter().zip(&sizes).all(|(share, size)| share <= size),
            "{shares:?} of {sizes:?}"
        );
    }
}
