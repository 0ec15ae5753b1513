use std::sync::Arc;

use serde_json::json;

use super::*;
use crate::book::{Book, Rules};
use crate::input::validate;

/// What a block of made-up fills publishes. With `stated`, it is left unfinished.
fn output(method: pb::Method, fills: u64, accounts: u64, stated: &str) -> Output {
    output_under(Rules::default(), method, fills, accounts, stated)
}

fn output_under(
    rules: Rules,
    method: pb::Method,
    fills: u64,
    accounts: u64,
    stated: &str,
) -> Output {
    let fill = |at: u64| pb::Fill {
        exec_id: format!("X{at}"),
        price: format!("101.{:02}", at * at % 37),
        quantity: (30 + at * 70 % 400).to_string(),
        ..Default::default()
    };
    let share = |at: u64| pb::AccountShare {
        account: format!("fund {at}"),
        weight: (1 + at * at).to_string(),
        ..Default::default()
    };
    let completed = pb::Completed {
        filled_quantity: stated.into(),
        fills: (0..fills).map(fill).collect(),
        instruction: Some(pb::Instruction {
            symbol: "ACME".into(),
            side: pb::Side::Buy.into(),
            trade_unit: "100".into(),
            accounts: (0..accounts).map(share).collect(),
            method: method.into(),
            residual_account: "house".into(),
            ..Default::default()
        }),
        ..Default::default()
    };
    let event = pb::TradeEvent {
        order_id: "A-1".into(),
        trade_date: "2026-12-17".into(),
        event: Some(pb::trade_event::Event::Completed(completed)),
        ..Default::default()
    };
    let mut book = Book::new(Arc::new(rules));
    book.apply(&validate(event).unwrap(), 0).unwrap();
    book.close();
    book.take_outputs().next().unwrap()
}

fn in_small_records<M: Message + Default>(output: &Output) -> Vec<M> {
    let settings = OutputSettings {
        max_record_bytes: 16_384,
        ..OutputSettings::default()
    };
    let parts = settings.encode(output).parts;
    assert!(
        parts.len() > 2
            && parts
                .iter()
                .all(|part| part.len() <= settings.value_bytes())
    );
    parts
        .iter()
        .map(|part| M::decode(&part[..]).unwrap())
        .collect()
}

/// Raise `solver::VERSION` with any change here: users compare these bytes in a replay.
#[test]
fn each_methods_bytes_are_pinned_to_the_solver_version() {
    let methods = [
        pb::Method::BestFit,
        pb::Method::Ealp,
        pb::Method::AveragePrice,
    ];
    let digests = |version| {
        let mut rules = Rules::default();
        rules.allocation.solver_version = version;
        methods.map(|method| {
            let output = output_under(rules.clone(), method, 40, 7, "");
            OutputSettings::default().encode(&output).digest
        })
    };
    assert_eq!(
        (1..=crate::solver::VERSION)
            .map(digests)
            .collect::<Vec<_>>(),
        [
            [15738088221336780946, 637074083005947115, 510789648853349328],
            [
                2559604050883271242,
                5927189107167090824,
                5304895297211941144
            ],
        ]
    );
}

#[test]
fn an_allocation_written_directly_has_the_bytes_of_the_generated_type() {
    for method in [pb::Method::Ealp, pb::Method::AveragePrice] {
        for (fills, accounts) in [(1, 1), (40, 7), (3_000, 2)] {
            let output = output(method, fills, accounts, "");
            let Output::Allocation(allocation) = &output else {
                panic!("{output:?}")
            };
            let generated = allocation_message(allocation).encode_to_vec();
            assert_eq!(OutputSettings::default().encode(&output).parts, [generated]);
        }
    }
}

#[test]
fn framing_goes_before_the_same_bytes() {
    let output = output(pb::Method::Ealp, 3, 2, "");
    let bare = OutputSettings::default().encode(&output);
    let framed = OutputSettings {
        schema_id: Some(258),
        ..OutputSettings::default()
    }
    .encode(&output);
    assert_eq!(
        framed.parts,
        [[&[0, 0, 0, 1, 2, 0], &bare.parts[0][..]].concat()]
    );
    assert_eq!(framed.digest, bare.digest);
}

#[test]
fn the_parts_of_a_large_allocation_hold_every_leg_once() {
    let output = output(pb::Method::Ealp, 3_000, 5, "");
    let Output::Allocation(allocation) = &output else {
        panic!("{output:?}")
    };
    let parts: Vec<pb::Allocation> = in_small_records(&output);
    assert!(
        parts
            .iter()
            .zip(1..)
            .all(|(it, number)| (it.part, it.parts as usize) == (number, parts.len()))
    );
    let legs = |parts: &[pb::Allocation]| -> Vec<_> {
        let accounts = parts.iter().flat_map(|part| &part.accounts);
        accounts
            .flat_map(|it| it.legs.iter().map(|leg| (it.account.clone(), leg.clone())))
            .collect()
    };
    assert_eq!(legs(&parts), legs(&[allocation_message(allocation)]));
}

#[test]
fn the_parts_of_a_large_exception_hold_every_fill_and_account() {
    let parts: Vec<pb::OrderException> =
        in_small_records(&output(pb::Method::Ealp, 500, 2_000, "1e9"));
    let (mut fills, mut accounts) = (0, 0);
    for event in parts.into_iter().flat_map(|part| part.events) {
        match event.event.unwrap() {
            pb::trade_event::Event::Fill(_) => fills += 1,
            pb::trade_event::Event::Instruction(it) => accounts += it.accounts.len(),
            _ => {}
        }
    }
    assert_eq!((fills, accounts), (500, 2_000));
}

fn outputs_of(events: &[serde_json::Value]) -> Vec<Output> {
    let mut rules = crate::book::Rules::default();
    rules.allocation.amendments = crate::allocation::Amendments::Fewest;
    let (mut book, decoder) = (
        Book::new(rules.into()),
        crate::input::Decoder::new(&Default::default()),
    );
    for event in events {
        let event = decoder.decode(event.to_string().as_bytes());
        book.apply(&event.unwrap().unwrap(), 0).unwrap();
    }
    book.close();
    book.take_outputs().collect()
}

#[test]
fn money_and_a_long_list_of_removed_accounts_go_in_parts_that_join_up_again() {
    let accounts = |prefix: &str| -> Vec<_> {
        (0..600)
            .map(|at| json!({"account": format!("{prefix}{at:040}"), "weight": "1"}))
            .collect()
    };
    let fill = json!({"exec_id": "X", "price": "1", "quantity": "600", "charges": [{"kind": "tax", "amount": "7"}]});
    let outputs = outputs_of(&[
        json!({"order_id": "A", "completed": {"fills": [fill], "instruction": {"accounts": accounts("F")}}}),
        json!({"order_id": "A", "instruction": {"accounts": accounts("G")}}),
        json!({"order_id": "A", "bust": {"ref_exec_id": "X"}}),
    ]);
    assert_eq!(outputs.len(), 3);
    for output in outputs {
        let Output::Allocation(allocation) = &output else {
            panic!("{output:?}");
        };
        let mut joiner = PartJoiner::default();
        let joined = in_small_records(&output)
            .into_iter()
            .find_map(|part| joiner.join(part));
        let whole = pb::Allocation {
            part: 1,
            parts: 1,
            ..joined.unwrap()
        };
        assert_eq!(whole, allocation_message(allocation));
    }
}

#[test]
fn an_instructions_executions_and_other_orders_go_in_parts_too() {
    let executions: Vec<_> = (0..2_000)
        .map(|at| json!({"exec_id": format!("X{at}"), "price": "1", "quantity": "1"}))
        .collect();
    let other_orders: Vec<_> = (0..400).map(|at| format!("{at:040}")).collect();
    let instruction = json!({
        "accounts": [{"account": "F", "quantity": "1"}],
        "instruction_id": "I",
        "fragment": true,
        "block_quantity": "2000",
        "executions": executions,
        "other_orders": other_orders,
    });
    let outputs = outputs_of(&[json!({"order_id": "A", "instruction": instruction})]);
    let has_events = |it: &&Output| matches!(it, Output::Exception(it) if it.key.order_id == "A" && it.events.iter().next().is_some());
    let mut lengths = [0; 3];
    for part in in_small_records::<pb::OrderException>(outputs.iter().find(has_events).unwrap()) {
        for event in part.events {
            if let Some(pb::trade_event::Event::Instruction(it)) = event.event {
                lengths = [
                    lengths[0] + it.accounts.len(),
                    lengths[1] + it.executions.len(),
                    lengths[2] + it.other_orders.len(),
                ];
            }
        }
    }
    assert_eq!(lengths, [1, 2_000, 400]);
}
