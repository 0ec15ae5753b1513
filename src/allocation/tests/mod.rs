mod amendments;
mod methods;
mod money;
mod rounding;

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;
use crate::model::{Basis, Price, Reason, Share, Side};

fn allocate_fills(
    key: &OrderKey,
    instruction: &Instruction,
    fills: Vec<Fill>,
    settings: &AllocationSettings,
) -> Result<Block, Rejection> {
    let request = Request {
        key,
        details: &instruction.instrument(),
        instruction,
        fills: &fills,
        previous: None,
    };
    allocate(request, settings)
}

fn number<T: std::str::FromStr<Err: std::fmt::Debug>>(text: impl ToString) -> T {
    text.to_string().parse().unwrap()
}

/// `"100@10 37@10.5"`: quantities at prices, with the exec ids X0, X1 and so on.
fn fills(text: &str) -> Vec<Fill> {
    let fill = |(at, fill): (usize, &str)| {
        let (quantity, price) = fill.split_once('@').unwrap();
        Fill {
            exec_id: format!("X{at}").into(),
            price: number(price),
            quantity: number(quantity),
            ..Fill::default()
        }
    };
    text.split(' ').enumerate().map(fill).collect()
}

/// The accounts A, B and so on, with these sizes.
fn instruction(basis: Basis, unit: &str, sizes: &[impl ToString]) -> Instruction {
    let share = |(at, size): (usize, &_)| Share {
        account: format!(
            "{}{}",
            char::from(b'A' + (at % 26) as u8),
            "+".repeat(at / 26)
        )
        .into(),
        size: number(ToString::to_string(size)),
    };
    Instruction {
        basis,
        trade_unit: Some(number(unit)),
        accounts: sizes.iter().enumerate().map(share).collect(),
        ..Instruction::default()
    }
}

fn key(order: u64) -> OrderKey {
    OrderKey {
        order_id: order.to_string().into(),
        trade_date: "2026-12-17".parse().ok(),
        ..OrderKey::default()
    }
}

fn by_default(instruction: &Instruction, text: &str) -> Result<Block, Rejection> {
    allocate_fills(
        &key(0),
        instruction,
        fills(text),
        &AllocationSettings::default(),
    )
}

/// An order with all that an allocation is made from, which a test can amend and book again.
#[derive(Clone)]
struct Order {
    key: OrderKey,
    details: Details,
    instruction: Instruction,
    fills: Vec<Fill>,
    settings: AllocationSettings,
    booked: Option<Allocation>,
}

impl Order {
    /// A purchase in dollars, for accounts with these weights.
    fn new(weights: &[impl ToString], text: &str) -> Self {
        Self {
            key: key(0),
            details: Details {
                side: Some(Side::Buy),
                currency: "USD".into(),
                ..Details::default()
            },
            instruction: instruction(Basis::Weight, "1", weights),
            fills: fills(text),
            settings: quick(),
            booked: None,
        }
    }

    fn try_book(&mut self) -> Result<Block, Rejection> {
        let request = Request {
            key: &self.key,
            details: &self.details,
            instruction: &self.instruction,
            fills: &self.fills,
            previous: self.booked.as_ref(),
        };
        let block = allocate(request, &self.settings)?;
        self.booked = Some(Allocation {
            key: self.key.clone(),
            revision: 1,
            rules: 0,
            details: self.details.clone(),
            scheme: Id::default(),
            block: block.clone(),
        });
        Ok(block)
    }

    fn book(&mut self) -> Block {
        self.try_book().unwrap()
    }
}

/// `"A:100=1050 B:…"`: each account's quantity and notional.
fn summary(block: &Block) -> String {
    let accounts = block
        .accounts
        .iter()
        .map(|it| format!("{}:{}={}", it.account, it.quantity, it.notional));
    accounts.collect::<Vec<_>>().join(" ")
}

/// Odd lots, negative prices, weights and a residual account, all at once.
fn random_block(random: &mut Rng) -> (Instruction, Vec<Fill>) {
    let unit = ["1", "100", "0.25", "7"][random.usize(..4)];
    let weights: Vec<_> = (0..random.usize(1..9)).map(|_| random.u32(1..50)).collect();
    let mut instruction = instruction(Basis::Weight, unit, &weights);
    instruction.method = Some(Method::ALL[random.usize(..Method::ALL.len())]);
    instruction.residual_account = Some(["A", "HOUSE"][random.usize(..2)].into());
    let text: Vec<_> = (0..random.usize(1..25))
        .map(|_| format!("{}e-1@{}e-2", random.u32(1..4000), random.i32(-5..30)))
        .collect();
    (instruction, fills(&text.join(" ")))
}

fn quick() -> AllocationSettings {
    AllocationSettings {
        solver_steps: 20_000,
        ..AllocationSettings::default()
    }
}

#[test]
fn quantities_fills_notional_and_trade_units_always_hold() {
    let mut random = Rng::with_seed(1);
    for order in 0..600 {
        let (instruction, fills) = random_block(&mut random);
        let block = allocate_fills(&key(order), &instruction, fills.clone(), &quick()).unwrap();
        let unit = block.trade_unit;
        let accounts = || block.accounts.iter();
        assert_eq!(
            accounts().map(|it| it.quantity).sum::<Quantity>(),
            fills.iter().map(|it| it.quantity).sum()
        );
        let paid = accounts().map(|it| it.notional + it.residual_cash.unwrap_or_default());
        assert_eq!(
            paid.sum::<Amount>(),
            fills.iter().map(|it| it.price * it.quantity).sum()
        );
        for account in
            accounts().filter(|it| Some(&it.account) != instruction.residual_account.as_ref())
        {
            assert!(account.quantity.in_units(unit).1.is_zero());
        }
        if block.method == Method::AveragePrice {
            continue;
        }

        let mut unused: BTreeMap<_, _> = fills
            .iter()
            .map(|it| ((&it.exec_id, it.price), it.quantity))
            .collect();
        let mut cells = BTreeMap::<(Price, &Id), Quantity>::new();
        for account in accounts() {
            assert_eq!(
                account.notional,
                account
                    .legs
                    .iter()
                    .map(|leg| leg.price * leg.quantity)
                    .sum()
            );
            for leg in &account.legs {
                *unused.get_mut(&(&leg.exec_id, leg.price)).unwrap() -= leg.quantity;
                *cells.entry((leg.price, &account.account)).or_default() += leg.quantity;
            }
        }
        assert!(unused.values().all(|left| left.is_zero()));
        for price in fills.iter().map(|fill| fill.price) {
            let held = || {
                cells
                    .iter()
                    .filter(|((at, _), _)| *at == price)
                    .map(|(_, quantity)| *quantity)
            };
            let whole_units: u128 = held().map(|quantity| quantity.in_units(unit).0).sum();
            assert_eq!(
                whole_units,
                held().sum::<Quantity>().in_units(unit).0,
                "a unit is broken"
            );
        }
    }
}

#[test]
fn shuffling_accounts_or_fills_changes_nothing() {
    let mut random = Rng::with_seed(2);
    for order in 0..300 {
        let (mut instruction, mut fills) = random_block(&mut random);
        let first = allocate_fills(&key(order), &instruction, fills.clone(), &quick());
        random.shuffle(&mut fills);
        random.shuffle(&mut instruction.accounts);
        assert_eq!(
            allocate_fills(&key(order), &instruction, fills, &quick()),
            first
        );
    }
}

#[test]
fn equal_accounts_do_not_drift_apart_over_ten_thousand_blocks() {
    for (seed, side, method) in [
        (3, Side::Buy, Method::BestFit),
        (4, Side::Sell, Method::BestFit),
        (5, Side::Buy, Method::Ealp),
    ] {
        let mut random = Rng::with_seed(seed);
        let mut instruction = instruction(Basis::Weight, "1", &[1, 1, 1]);
        (instruction.side, instruction.method) = (Some(side), Some(method));
        // For each account, the sum and the sum of squares of its deviations in price and quantity.
        let mut moments = BTreeMap::<(Id, usize), (f64, f64)>::new();
        for order in 0..10_000 {
            let text: Vec<_> = (0..3)
                .map(|_| format!("{}@{}", random.u8(1..4), random.u8(..9)))
                .collect();
            let block = allocate_fills(&key(order), &instruction, fills(&text.join(" ")), &quick())
                .unwrap();
            for account in &block.accounts {
                let price: f64 = number(account.average_price - block.average_price);
                let quantity =
                    number::<f64>(account.quantity) - number::<f64>(block.quantity) / 3.0;
                for (figure, deviation) in [price, quantity].into_iter().enumerate() {
                    let (sum, squares) = moments
                        .entry((account.account.clone(), figure))
                        .or_default();
                    *sum += deviation;
                    *squares += deviation * deviation;
                }
            }
        }
        assert_eq!(moments.len(), 6);
        for (who, (sum, squares)) in moments {
            assert!(
                sum.abs() < 4.0 * squares.sqrt(),
                "{who:?} drifts by {sum} with {side:?}"
            );
        }
    }
}

#[test]
fn a_partial_fill_goes_by_floor_and_then_largest_remainder() {
    let block = by_default(&instruction(Basis::Quantity, "10", &[70, 20, 10]), "40@2");
    assert_eq!(summary(&block.unwrap()), "A:30=60 B:10=20");
}

#[test]
fn short_shares_are_dropped_one_at_a_time_as_the_rule_says() {
    let mut random = Rng::with_seed(6);
    for _ in 0..2_000 {
        // Distinct primes leave no ties for the hash to decide.
        let mut primes = vec![101u128, 211, 307, 401, 1009, 2003, 3001, 7001];
        random.shuffle(&mut primes);
        primes.truncate(random.usize(1..=8));
        let (units, minimum) = (random.u128(1..60), random.u128(2..12));
        let mut instruction = instruction(Basis::Weight, "1", &primes);
        instruction.minimum_quantity = number(minimum);

        let expected = loop {
            let shares = pro_rata::by_largest_remainder(units, &primes);
            let left = (0..primes.len()).filter(|&at| primes[at] > 0);
            match left.clone().min_by_key(|&at| (shares[at], primes[at])) {
                Some(at) if shares[at] >= minimum => {
                    break Ok(shares.into_iter().filter(|it| *it > 0).collect());
                }
                Some(at) if left.count() > 1 => primes[at] = 0,
                _ => break Err(Reason::MinimumNotMet),
            }
        };
        let quantities = |block: Block| {
            block
                .accounts
                .iter()
                .map(|it| number(it.quantity))
                .collect::<Vec<u128>>()
        };
        let block = by_default(&instruction, &format!("{units}@1"));
        assert_eq!(block.map(quantities).map_err(|it| it.reason), expected);
    }
}

#[test]
fn what_cannot_be_allocated_is_refused_with_its_figures() {
    let mut with_minimum = instruction(Basis::Quantity, "1", &[80, 20]);
    with_minimum.minimum_quantity = number(30);
    for (instruction, fills, reason, figure) in [
        (
            instruction(Basis::Quantity, "1", &[6, 4]),
            "11@1",
            Reason::Overfill,
            "ask for 10",
        ),
        (
            instruction(Basis::Quantity, "100", &[150, 50]),
            "200@1",
            Reason::OddLot,
            "asks for 150",
        ),
        (
            instruction(Basis::Weight, "100", &[1]),
            "260@1",
            Reason::OddLot,
            "leaves 60",
        ),
        (
            instruction(Basis::Weight, "1e-18", &[1]),
            "2@1",
            Reason::LimitExceeded,
            "10^18",
        ),
        (with_minimum, "90@1", Reason::MinimumNotMet, "of 30"),
    ] {
        let rejection = by_default(&instruction, fills).unwrap_err();
        assert_eq!(rejection.reason, reason);
        assert!(rejection.detail.contains(figure), "{rejection}");
    }
}

#[test]
fn odd_remainders_pool_into_a_mixed_unit_unless_that_is_turned_off() {
    let instruction = instruction(Basis::Quantity, "10", &[10, 20]);
    let block = by_default(&instruction, "14@5 16@6").unwrap();
    assert_eq!(summary(&block), "A:10=56 B:20=110");
    let strict = AllocationSettings {
        odd_lots: OddLots::Reject,
        ..AllocationSettings::default()
    };
    assert!(allocate_fills(&key(0), &instruction, fills("4@5 6@5 20@6"), &strict).is_ok());
    let refused = allocate_fills(&key(0), &instruction, fills("14@5 16@6"), &strict);
    assert_eq!(refused.unwrap_err().reason, Reason::OddLot);
}

#[test]
fn the_residual_account_gets_the_odd_lot_nearest_to_the_average() {
    let mut instruction = instruction(Basis::Weight, "10", &[1]);
    instruction.residual_account = Some("HOUSE".into());
    assert_eq!(
        summary(&by_default(&instruction, "5@1 3@5 5@9").unwrap()),
        "A:10=50 HOUSE:3=15"
    );
    assert_eq!(
        summary(&by_default(&instruction, "4@2").unwrap()),
        "HOUSE:4=8"
    );
}

#[test]
fn the_trade_unit_is_the_instructions_then_the_symbols_then_the_default() {
    let mut settings = AllocationSettings {
        trade_unit: number(10),
        ..AllocationSettings::default()
    };
    settings.trade_units.insert("7203".into(), number(100));
    let mut instruction = instruction(Basis::Weight, "5", &[1]);
    instruction.symbol = "7203".into();
    assert_eq!(
        settings.trade_unit_of(&instruction, &instruction.symbol),
        number(5)
    );
    instruction.trade_unit = None;
    assert_eq!(
        settings.trade_unit_of(&instruction, &instruction.symbol),
        number(100)
    );
    instruction.symbol = "ES".into();
    assert_eq!(
        settings.trade_unit_of(&instruction, &instruction.symbol),
        number(10)
    );
}

#[test]
fn every_extreme_of_precision_and_size_works_at_once() {
    let text = "400000000000000.000000000000000001@999999999999999.999999999999 \
                599999999999999.999999999999999999@-0.000000000001 7@123456.789012345678";
    for method in Method::ALL {
        let mut instruction = instruction(Basis::Weight, "1", &["3", "1e-18", "7.5"]);
        instruction.method = Some(method);
        let block = allocate_fills(&key(0), &instruction, fills(text), &quick()).unwrap();
        let paid = block
            .accounts
            .iter()
            .map(|it| it.notional + it.residual_cash.unwrap_or_default());
        assert_eq!(
            paid.sum::<Amount>(),
            fills(text).iter().map(|it| it.price * it.quantity).sum()
        );
        assert_eq!(block.quantity, number("1000000000000007"));
    }
}

#[test]
fn fairness_is_reported_in_prices() {
    let block = by_default(
        &instruction(Basis::Quantity, "100", &[100, 100]),
        "100@10 100@10.5",
    )
    .unwrap();
    assert_eq!(block.fairness.price_spread.to_string(), "0.5");
    assert!((block.fairness.dispersion - 0.125).abs() < 1e-12);
    assert_eq!(block.fairness.lower_bound, block.fairness.dispersion);
    assert!(block.fairness.proven_optimal);
}

#[test]
fn an_average_price_on_a_tick_is_rounded_against_the_client_and_the_rest_owed_back() {
    let mut settings = AllocationSettings {
        method: Method::AveragePrice,
        ..AllocationSettings::default()
    };
    let mut instruction = instruction(Basis::Quantity, "1", &[1, 4]);
    let priced = |instruction: &Instruction, settings: &AllocationSettings| {
        let block = allocate_fills(&key(0), instruction, fills("3@100 2@100.25"), settings)?;
        let accounts = block
            .accounts
            .iter()
            .map(|it| format!("{} {}", it.average_price, it.residual_cash.unwrap()));
        Ok(accounts.collect::<Vec<_>>().join(", "))
    };
    assert_eq!(
        priced(&instruction, &settings),
        Ok("100.1 0, 100.1 0".into())
    );
    settings.average_price.decimals = 0;
    assert_eq!(
        priced(&instruction, &settings),
        Ok("100 0.1, 100 0.4".into())
    );

    settings.average_price.tick = Some(number("0.25"));
    assert_eq!(
        priced(&instruction, &settings).map_err(|it: Rejection| it.reason),
        Err(Reason::Invalid)
    );
    instruction.side = Some(Side::Buy);
    assert_eq!(
        priced(&instruction, &settings),
        Ok("100.25 -0.15, 100.25 -0.6".into())
    );
    instruction.side = Some(Side::Sell);
    assert_eq!(
        priced(&instruction, &settings),
        Ok("100 0.1, 100 0.4".into())
    );
}
