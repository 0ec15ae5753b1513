//! What is packed comes back as it was.

use std::sync::Arc;

use fastrand::Rng;

use crate::book::event_log::EventLog;
use crate::book::fills::Fills;
use crate::book::identity::Identity;
use crate::book::packed::{Packer, Unpacker};
use crate::model::{
    Basis, Charge, ChargeBasis, Completed, Correction, Event, Fill, Id, Instruction, Method,
    Quantity, Share, Side,
};

/// Ids that share starts, down to the first byte of a character, or that end in digits.
fn id(random: &mut Rng) -> Id {
    let length = [1, 2, 3, 8, 128][random.usize(..5)];
    let letters = [['a', 'é', 'è'], ['0', '9', 'é'], ['0', '1', '9']][random.usize(..3)];
    (0..length).map(|_| letters[random.usize(..3)]).collect()
}

fn quantity(random: &mut Rng) -> Quantity {
    let texts = ["1e-18", "0.5", "1", "300", "99999999999999999999.9", "1e20"];
    texts[random.usize(..texts.len())].parse().unwrap()
}

fn fill(random: &mut Rng) -> Fill {
    let prices = ["-1e15", "-0.01", "0", "1e-12", "101.5", "101.50001", "1e15"];
    Fill {
        exec_id: id(random),
        price: prices[random.usize(..prices.len())].parse().unwrap(),
        quantity: quantity(random),
        cumulative_quantity: Quantity::ZERO,
        charges: (0..random.usize(..6).saturating_sub(3))
            .map(|at| Charge {
                kind: id(random),
                amount: prices[random.usize(..prices.len())].parse().unwrap(),
                currency: id(random),
                basis: ChargeBasis::ALL[at],
            })
            .collect(),
    }
}

fn instruction(random: &mut Rng) -> Arc<Instruction> {
    let sides = [
        None,
        Some(Side::Buy),
        Some(Side::Sell),
        Some(Side::SellShort),
    ];
    Arc::new(Instruction {
        symbol: id(random),
        side: sides[random.usize(..4)],
        currency: id(random),
        trade_unit: random.bool().then(|| quantity(random)),
        basis: [Basis::Quantity, Basis::Weight][random.usize(..2)],
        accounts: (0..random.usize(1..5))
            .map(|_| Share {
                account: id(random),
                size: quantity(random),
            })
            .collect(),
        method: Method::ALL.get(random.usize(..4)).copied(),
        minimum_quantity: quantity(random),
        residual_account: random.bool().then(|| id(random)),
        version_number: quantity(random),
        ..Instruction::default()
    })
}

#[test]
fn an_id_comes_back_whatever_it_is_packed_against() {
    let runs = (0..=20).flat_map(|length| ["0", "1", "9"].map(|digit| digit.repeat(length)));
    let ids: Vec<String> = runs
        .flat_map(|run| ["", "é", "X-1", "X-2"].map(|start| format!("{start}{run}")))
        .collect();
    for like in &ids {
        let mut bytes = Vec::new();
        ids.iter().for_each(|id| Packer(&mut bytes).id(id, like));
        let mut unpacker = Unpacker(&bytes);
        ids.iter().for_each(|id| assert_eq!(unpacker.id(like), id));
    }
}

#[test]
fn the_next_id_of_a_counter_takes_one_byte() {
    let mut bytes = Vec::new();
    Packer(&mut bytes).id("XNAS-0001000", "XNAS-0000999");
    assert_eq!(bytes.len(), 1);
}

#[test]
fn fills_are_found_and_listed_whether_or_not_their_order_is_at_rest() {
    for seed in 0..8 {
        let random = &mut Rng::with_seed(seed);
        let (mut fills, mut expected) = (Fills::default(), Vec::<Fill>::new());
        for _ in 0..1_500 {
            let fill = fill(random);
            let known = expected.iter().find(|it| it.exec_id == fill.exec_id);
            assert_eq!(fills.get(&fill.exec_id).as_ref(), known);
            if known.is_none() {
                fills.push(&fill);
                expected.push(fill);
            }
            if random.usize(..20) == 0 {
                fills.rest();
            }
        }
        assert_eq!(fills.iter().collect::<Vec<_>>(), expected);
    }
}

#[test]
fn fills_are_found_when_their_ids_count_up_and_when_they_stop_doing_so() {
    for rising in [1, 2, 100, 600] {
        let random = &mut Rng::with_seed(rising);
        let numbers = (0..rising).map(|at| 990 + 3 * at).chain([991, 5, 9_000]);
        let (mut fills, mut expected) = (Fills::default(), Vec::<Fill>::new());
        for number in numbers {
            let exec_id = format!("X{number:04}").into();
            expected.push(Fill {
                exec_id,
                ..fill(random)
            });
            let newest = expected.last().unwrap();
            assert_eq!(fills.get(&newest.exec_id), None);
            fills.push(newest);
            for held in [newest, random.choice(&expected).unwrap()] {
                assert_eq!(fills.get(&held.exec_id).as_ref(), Some(held));
            }
            assert_eq!(fills.get("other"), None);
        }
        assert_eq!(fills.iter().collect::<Vec<_>>(), expected);
    }
}

#[test]
fn a_log_gives_back_its_events_and_each_instruction_by_its_place() {
    let random = &mut Rng::with_seed(1);
    let (mut log, mut expected) = (EventLog::default(), Vec::new());
    for _ in 0..500 {
        let event = match random.usize(..4) {
            0 => Event::Instruction(instruction(random)),
            1 => Event::Completed(Completed {
                filled_quantity: quantity(random),
                spans_days: random.bool(),
                fills: Vec::new(),
                instruction: None,
                charges: fill(random).charges,
            }),
            2 => Event::Correction(Correction {
                ref_exec_id: id(random),
                fill: fill(random),
                version_number: quantity(random),
            }),
            _ => Event::Bust {
                ref_exec_id: id(random),
            },
        };
        let event_id = Id::from(format!("{}{}", id(random), expected.len()));
        let place = log.push(&event_id, &event, expected.len());
        if let Event::Instruction(instruction) = &event {
            assert_eq!(log.instruction_at(place), *instruction);
        }
        expected.push((event_id, event));
        let (event_id, event) = &expected[random.usize(..expected.len())];
        if let Some(Identity { name, content }) = Identity::of(event_id, event) {
            assert_eq!(log.content_of(name), Some(content));
            assert_eq!(log.content_of(name ^ 1), None);
        }
    }
    assert_eq!(log.iter().collect::<Vec<_>>(), expected);
}
