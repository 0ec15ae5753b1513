use super::*;
use crate::book::Book;
use crate::input::{Decoder, InputSettings};
use crate::model::Output;
use crate::output::allocation_message;

fn allocated(method: &str, commission: &str) -> pb::Allocation {
    let event = serde_json::json!({
        "order_id": "A",
        "details": {"side": "sell", "currency": "USD", "multiplier": "50"},
        "completed": {
            "fills": [
                {"exec_id": "X", "price": "10", "quantity": "2"},
                {"exec_id": "Y", "price": "11", "quantity": "1"},
            ],
            "charges": [{"kind": "commission", "amount": commission}],
            "instruction": {
                "method": method,
                "accounts": [{"account": "F1", "weight": "1"}, {"account": "F2", "weight": "2"}],
            },
        },
    });
    let event = Decoder::new(&InputSettings::default()).decode(event.to_string().as_bytes());
    let mut book = Book::new(Default::default());
    book.apply(&event.unwrap().unwrap(), 0).unwrap();
    let Some(Output::Allocation(allocation)) = book.take_outputs().next() else {
        panic!("it is not allocated");
    };
    allocation_message(&allocation)
}

#[test]
fn any_figure_of_money_that_is_changed_or_left_out_fails_the_audit() {
    let figures: [fn(&mut pb::Allocation) -> &mut String; 8] = [
        |it| &mut it.principal_factor,
        |it| &mut it.principal,
        |it| &mut it.net_money,
        |it| &mut it.charges[0].amount,
        |it| &mut it.accounts[0].principal,
        |it| &mut it.accounts[1].net_money,
        |it| &mut it.accounts[0].charges[0].amount,
        |it| &mut it.accounts[1].residual_money,
    ];
    let sound = allocated("average-price", "10");
    assert!(Audit::of(&sound).is_ok());
    for (figure, text) in figures.into_iter().flat_map(|it| [(it, "7"), (it, "")]) {
        let mut changed = sound.clone();
        *figure(&mut changed) = text.into();
        assert!(Audit::of(&changed).is_err(), "{changed:?}");
    }
}

#[test]
fn charges_that_add_up_but_are_not_split_by_quantity_fail_the_audit() {
    let mut unfair = allocated("high-low", "9");
    for (account, [charge, net]) in unfair
        .accounts
        .iter_mut()
        .zip([["4", "496"], ["5", "1045"]])
    {
        (account.charges[0].amount, account.net_money) = (charge.into(), net.into());
    }
    assert!(
        Audit::of(&unfair)
            .unwrap_err()
            .contains("split by quantity")
    );
}

#[test]
fn money_is_compared_with_that_of_the_fills_whatever_the_method() {
    let audit = |method, commission| Audit::of(&allocated(method, commission)).unwrap();
    let made = audit("best-fit", "10");
    assert_eq!(audit("average-price", "10").agrees_with(&made), Ok(()));
    assert!(
        audit("best-fit", "11")
            .agrees_with(&made)
            .unwrap_err()
            .contains("charges")
    );
}
