//! Digests by which repeats are known: of instructions, completions and results.

use crate::model::{
    Basis, Block, Details, Digest, Digester, Event, Instruction, Method, Quantity, Share, Side,
};

/// How an instruction or a completion is known.
pub struct Identity {
    /// The event's id, or failing that its content.
    pub name: Digest,
    pub content: Digest,
}

impl Identity {
    /// `None` for fills, corrections and busts, which are known by exec id.
    pub fn of(event_id: &str, event: &Event) -> Option<Self> {
        let mut digester = Digester::default();
        let kind = Event::KINDS[event.kind()];
        digester.text(kind);
        match event {
            Event::Instruction(instruction) => add_instruction(&mut digester, instruction),
            Event::Completed(completed) => {
                digester
                    .number(completed.filled_quantity.atoms())
                    .number(completed.spans_days.into());
            }
            _ => return None,
        }
        let content = digester.finish();
        let name = match event_id {
            "" => content,
            _ => Digester::default()
                .text("id")
                .text(kind)
                .text(event_id)
                .finish(),
        };
        Some(Self { name, content })
    }
}

/// Stands for everything that is booked, and not for how the solver came to it.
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
        for (high, low) in [account.notional, cash].map(|amount| amount.atoms().into_words()) {
            digester
                .number(high.cast_unsigned())
                .number(low.cast_unsigned());
        }
        digester.number(account.legs.len() as u128);
        for leg in &account.legs {
            digester.text(&leg.exec_id).number(leg.quantity.atoms());
        }
    }
    digester.finish()
}

fn add_instruction(digester: &mut Digester, instruction: &Instruction) {
    let Instruction {
        symbol: _,
        side: _,
        currency: _,
        trade_unit,
        basis,
        accounts,
        method,
        minimum_quantity,
        residual_account,
    } = instruction;
    add_details(digester, &instruction.details());
    digester
        .number(trade_unit.map_or(0, Quantity::atoms))
        .text(method.map_or("", Method::name))
        .number(minimum_quantity.atoms())
        .text(residual_account.as_deref().unwrap_or(""))
        .number((*basis == Basis::Weight).into());
    for Share { account, size } in accounts {
        digester.text(account).number(size.atoms());
    }
}

fn add_details(digester: &mut Digester, details: &Details) {
    let Details {
        symbol,
        side,
        currency,
    } = details;
    digester
        .text(symbol)
        .text(side.map_or("", Side::name))
        .text(currency);
}
