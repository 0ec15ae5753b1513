//! What is packed comes back as it was.

use std::sync::Arc;

use fastrand::Rng;

use crate::book::facts::Executions;
use crate::book::packing::{DeltaBase, EventLog, Fills, PackedFills, Packer, Repeat, Unpacker};
use crate::model::{
    Basis, Charge, ChargeBasis, Completed, Correction, Event, Fill, Id, Instruction, Method,
    Quantity, Share, Side, StatedAmounts,
};

/// Ids that share starts, down to the first byte of a character, or that end in digits.
fn id(random: &mut Rng) -> Id {
    if random.usize(..4) == 0 {
        return nearly_a_uuid(random);
    }
    let length = [1, 2, 3, 8, 128][random.usize(..5)];
    let letters = [['a', 'é', 'è'], ['0', '9', 'é'], ['0', '1', '9']][random.usize(..3)];
    (0..length).map(|_| letters[random.usize(..3)]).collect()
}

/// Of few digits, so that the same one comes again in other spellings.
fn nearly_a_uuid(random: &mut Rng) -> Id {
    let digits = ["0123456789", "00af", "00AF", "0aF", "0ag"][random.usize(..5)].as_bytes();
    let (lengths, hyphen) = ([8, 4, 4, 4, 12], ["-", ""][random.usize(..2)]);
    let group = |length| String::from(*random.choice(digits).unwrap() as char).repeat(length);
    let uuid = lengths.map(group).join(hyphen);
    format!(
        "{}{uuid}",
        ["", "", "é", "X-", "X/fill="][random.usize(..5)]
    )
    .into()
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
        stated: (random.u8(..4) == 0).then(|| {
            let [gross, net] = ["-31.00", "1e15"].map(|it| it.parse().unwrap());
            Box::new(StatedAmounts { gross, net })
        }),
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
fn a_uuid_takes_18_bytes_in_each_of_its_usual_spellings() {
    let lower = "0b5e7c1a-93d4-4f60-8a2e-5c7d91e0f3ab";
    for uuid in [lower.into(), lower.to_uppercase(), lower.replace('-', "")] {
        let fill = |exec_id: String| Fill {
            exec_id: exec_id.into(),
            quantity: Quantity::ONE,
            charges: Vec::new(),
            stated: None,
            ..fill(&mut Rng::with_seed(1))
        };
        let mut fills = Fills::default();
        fills.insert(&fill("venue:first".into()));
        let before = fills.packed().0.len();
        fills.insert(&fill(format!("venue:{uuid}")));
        let (price, quantity) = (1, 1);
        assert_eq!(fills.packed().0.len() - before, 18 + price + quantity);
    }
}

#[test]
fn a_uuid_that_a_snapshot_spells_out_is_found() {
    let random = &mut Rng::with_seed(1);
    let fill = Fill {
        exec_id: "0b5e7c1a-93d4-4f60-8a2e-5c7d91e0f3ab".into(),
        ..fill(random)
    };
    let (mut bytes, first) = (
        Vec::new(),
        DeltaBase {
            exec_id: "X".into(),
            price: fill.price,
        },
    );
    let packer = &mut Packer(&mut bytes);
    packer.id(&first.exec_id, "");
    packer.price(first.price);
    packer.fill(
        &Fill {
            exec_id: "X".into(),
            ..fill.clone()
        },
        &first,
    );
    packer.fill(&fill, &first);
    let mut restored = Executions::default();
    restored.fill_from(&mut PackedFills(bytes).iter(), 2);
    assert_eq!(restored.fills.get(&fill.exec_id), Some(fill));
}

#[test]
fn packed_fills_that_are_copied_make_what_they_would_one_by_one() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let (mut one_by_one, mut copied) = (Executions::default(), Executions::default());
        for _ in 0..[3, 40, 1_500][seed as usize % 3] {
            let fill = Fill {
                quantity: random.u32(1..999).to_string().parse().unwrap(),
                ..fill(random)
            };
            let is_wanted = seed % 2 == 0 || fill.part_of().is_none();
            if is_wanted && one_by_one.fills.get(&fill.exec_id).is_none() {
                one_by_one.fill(&fill);
            }
        }
        let (packed, count) = (one_by_one.fills.packed(), one_by_one.fills.len());
        let mut run = packed.iter();
        for count in [random.usize(..=count * 3 / 4), count * 3 / 4, count] {
            copied.fill_from(&mut run, count);
            assert_eq!(copied.fills.len(), count);
        }
        for fill in one_by_one.fills.iter() {
            assert_eq!(copied.fills.get(&fill.exec_id), Some(fill));
        }
        let summary = |it: &mut Executions| {
            it.amend(1, &"X".into(), None);
            let sums = [it.live(), it.live_at(0), it.gross, it.original];
            (sums, it.live_fills(), it.fills.packed())
        };
        assert_eq!(summary(&mut copied), summary(&mut one_by_one));
    }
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
                fills.insert(&fill);
                expected.push(fill);
            }
            if random.usize(..20) == 0 {
                fills.compact();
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
            fills.insert(newest);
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
        let place = log.push(&event_id, &event, 1, expected.len());
        if let Event::Instruction(instruction) = &event {
            assert_eq!(log.instruction_at(place).as_ref(), Some(instruction));
        }
        expected.push((event_id, event));
        let (event_id, event) = &expected[random.usize(..expected.len())];
        assert!(log.repeat(event_id, event) == Some(Repeat::Same));
        assert!(log.repeat("another", event).is_none());
    }
    assert_eq!(
        Vec::from_iter(log.iter().map(|it| (it.event_id, it.event))),
        expected
    );
}
