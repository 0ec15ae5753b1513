//! Digests by which repeats are known: of instructions, completions and results.

use std::sync::Arc;

use crate::model::{Amount, Block, Details, Digest, Digester, Event, Instruction, Money};

use super::packed::Packer;

/// How an event without an exec id is known.
pub struct Identity {
    /// The event's id, or failing that its content.
    pub name: Digest,
    pub content: Digest,
}

impl Identity {
    /// `None` for fills, corrections and busts, which are known by exec id.
    pub fn of(event_id: &str, event: &Event) -> Option<Self> {
        let mut bytes = Vec::with_capacity(256);
        let packer = &mut Packer(&mut bytes);
        let kind = match event {
            Event::RestatedDetails(_) => "restated_details",
            Event::SpreadLeg => "spread_leg",
            other => Event::KINDS[other.kind()],
        };
        packer.id(kind, "");
        match event {
            Event::Instruction(instruction) => packer.instruction(instruction),
            Event::Completed(completed) => {
                packer.quantity(completed.filled_quantity);
                packer.flag(completed.spans_days);
                packer.charges(&completed.charges);
            }
            Event::Withdrawal { instruction_id } => packer.id(instruction_id, ""),
            Event::Details(details) | Event::RestatedDetails(details) => packer.details(details),
            Event::SpreadLeg => {}
            _ => return None,
        }
        let content = xxhash_rust::xxh3::xxh3_128(&bytes);
        let name = match event {
            _ if event_id.is_empty() => content,
            // These come beside other events, whose id is not theirs.
            Event::Details(_) | Event::SpreadLeg => content,
            _ => Digester::default().text(kind).text(event_id).finish(),
        };
        Some(Self { name, content })
    }

    /// The same for the event as the release with state format 1 read it, from fewer fields.
    pub fn as_in_format_1(event_id: &str, event: &Event) -> Option<Self> {
        let event = match event {
            Event::Instruction(it) => Event::Instruction(Arc::new(Instruction {
                symbol: it.symbol.clone(),
                side: it.side,
                currency: it.currency.clone(),
                trade_unit: it.trade_unit,
                basis: it.basis,
                accounts: it.accounts.clone(),
                method: it.method,
                minimum_quantity: it.minimum_quantity,
                residual_account: it.residual_account.clone(),
                ..Instruction::default()
            })),
            _ => return None,
        };
        Self::of(event_id, &event)
    }
}

/// Stands for everything that is booked, and not for how the solver came to it.
///
/// It is stored, so a block that the last release could have booked must keep its digest.
pub fn of_result(details: &Details, block: &Block) -> Digest {
    let mut digester = Digester::default();
    if !block.accounts.is_empty() {
        add_details(&mut digester, details);
    }
    for account in &block.accounts {
        let cash = account.residual_cash.unwrap_or_default();
        digester
            .text(&account.account)
            .number(account.quantity.atoms());
        add_amount(&mut digester, account.notional);
        add_amount(&mut digester, cash);
        digester.number(account.legs.len() as u128);
        for leg in &account.legs {
            digester.text(&leg.exec_id).number(leg.quantity.atoms());
        }
        if let Some(money) = &account.money {
            add_money(&mut digester, money);
        }
    }
    digester.finish()
}

fn add_details(digester: &mut Digester, details: &Details) {
    let known = if details.is_more_than_instrument() {
        usize::MAX
    } else {
        3
    };
    for (_, text) in details.texts().iter().take(known) {
        digester.text(text);
    }
}

/// The net money follows from these and the details.
fn add_money(digester: &mut Digester, money: &Money) {
    let Money {
        principal,
        charges,
        net: _,
        residual,
    } = money;
    add_amount(digester, *principal);
    add_amount(digester, residual.unwrap_or_default());
    digester.number(charges.len() as u128);
    for charge in charges {
        add_amount(
            digester.text(&charge.kind).text(&charge.currency),
            charge.amount,
        );
    }
}

fn add_amount(digester: &mut Digester, amount: Amount) {
    let (high, low) = amount.atoms().into_words();
    digester
        .number(high.cast_unsigned())
        .number(low.cast_unsigned());
}
