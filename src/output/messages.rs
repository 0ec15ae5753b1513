//! The model as messages of the schema.

use crate::model::{
    AccountAllocation, Action, Allocation, Basis, Digits, Event, Fill, Instruction, Leg, Method,
    OrderException, Quantity, Reason, Side, TradeEvent,
};
use crate::schema::pb;

/// The whole allocation, as one part.
pub fn allocation_message(allocation: &Allocation) -> pb::Allocation {
    pb::Allocation {
        accounts: allocation.block.accounts.iter().map(account).collect(),
        part: 1,
        parts: 1,
        ..allocation_heading(allocation)
    }
}

/// The fields before the accounts.
pub(super) fn allocation_heading(allocation: &Allocation) -> pb::Allocation {
    let Allocation {
        key,
        revision,
        rules: _,
        details,
        block,
    } = allocation;
    let stands = !block.accounts.is_empty();
    let action = match allocation.action() {
        Action::New => pb::Action::New,
        Action::Replace => pb::Action::Replace,
        Action::Cancel => pb::Action::Cancel,
    };
    pb::Allocation {
        allocation_id: key.allocation_id(*revision),
        order_id: key.order_id.as_str().into(),
        trade_date: key.trade_date_text(),
        source: key.source.as_str().into(),
        revision: *revision,
        action: action.into(),
        replaces: match revision {
            1 => String::new(),
            _ => key.allocation_id(revision - 1),
        },
        symbol: details.symbol.as_str().into(),
        side: side(details.side),
        currency: details.currency.as_str().into(),
        trade_unit: text(block.trade_unit.digits()),
        quantity: text(block.quantity.digits()),
        notional: text(block.notional.digits()),
        average_price: optional(stands.then(|| block.average_price.digits())),
        method: method(Some(block.method)),
        solver_version: block.solver_version,
        fairness: stands.then(|| pb::Fairness {
            price_spread: text(block.fairness.price_spread.digits()),
            dispersion: block.fairness.dispersion,
            lower_bound: block.fairness.lower_bound,
            proven_optimal: block.fairness.proven_optimal,
        }),
        accounts: Vec::new(),
        part: 0,
        parts: 0,
    }
}

/// The whole exception, as one part.
pub fn exception_message(exception: &OrderException) -> pb::OrderException {
    let key = &exception.key;
    pb::OrderException {
        exception_id: key.exception_id(exception.number),
        order_id: key.order_id.as_str().into(),
        trade_date: key.trade_date_text(),
        source: key.source.as_str().into(),
        reason: reason_code(exception.reason),
        detail: exception.detail.clone(),
        events: exception.events.iter().map(event_message).collect(),
        part: 1,
        parts: 1,
    }
}

pub fn event_message(event: &TradeEvent) -> pb::TradeEvent {
    pb::TradeEvent {
        order_id: event.key.order_id.as_str().into(),
        trade_date: event.key.trade_date_text(),
        source: event.key.source.as_str().into(),
        event_id: event.event_id.as_str().into(),
        event: Some(event_body(&event.event)),
    }
}

pub fn event_body(event: &Event) -> pb::trade_event::Event {
    use pb::trade_event::Event as Sent;
    match event {
        Event::Fill(it) => Sent::Fill(fill(it)),
        Event::Instruction(it) => Sent::Instruction(instruction(it)),
        Event::Completed(it) => Sent::Completed(pb::Completed {
            filled_quantity: text(it.filled_quantity.digits()),
            fills: it.fills.iter().map(fill).collect(),
            instruction: it.instruction.as_deref().map(instruction),
            spans_days: it.spans_days,
        }),
        Event::Correction(it) => {
            let pb::Fill {
                exec_id,
                price,
                quantity,
            } = fill(&it.fill);
            let ref_exec_id = it.ref_exec_id.as_str().into();
            Sent::Correction(pb::Correction {
                exec_id,
                ref_exec_id,
                price,
                quantity,
            })
        }
        Event::Bust { ref_exec_id } => Sent::Bust(pb::Bust {
            ref_exec_id: ref_exec_id.as_str().into(),
        }),
    }
}

pub fn reason_code(reason: Reason) -> i32 {
    pb::Reason::from_str_name(reason.name())
        .expect("the schema has every reason")
        .into()
}

fn account(account: &AccountAllocation) -> pb::AccountAllocation {
    let leg = |leg: &Leg| pb::Leg {
        exec_id: leg.exec_id.as_str().into(),
        price: text(leg.price.digits()),
        quantity: text(leg.quantity.digits()),
    };
    pb::AccountAllocation {
        account: account.account.as_str().into(),
        quantity: text(account.quantity.digits()),
        notional: text(account.notional.digits()),
        average_price: text(account.average_price.digits()),
        legs: account.legs.iter().map(leg).collect(),
        residual_cash: optional(account.residual_cash.map(|cash| cash.digits())),
    }
}

fn fill(fill: &Fill) -> pb::Fill {
    pb::Fill {
        exec_id: fill.exec_id.as_str().into(),
        price: text(fill.price.digits()),
        quantity: text(fill.quantity.digits()),
    }
}

fn instruction(instruction: &Instruction) -> pb::Instruction {
    let accounts = instruction.accounts.iter().map(|share| {
        let size = |basis| optional((instruction.basis == basis).then(|| share.size.digits()));
        pb::AccountShare {
            account: share.account.as_str().into(),
            quantity: size(Basis::Quantity),
            weight: size(Basis::Weight),
        }
    });
    let minimum = instruction.minimum_quantity;
    pb::Instruction {
        symbol: instruction.symbol.as_str().into(),
        side: side(instruction.side),
        currency: instruction.currency.as_str().into(),
        trade_unit: optional(instruction.trade_unit.map(Quantity::digits)),
        accounts: accounts.collect(),
        method: method(instruction.method),
        minimum_quantity: optional((!minimum.is_zero()).then(|| minimum.digits())),
        residual_account: instruction.residual_account.as_deref().unwrap_or("").into(),
    }
}

fn side(side: Option<Side>) -> i32 {
    i32::from(match side {
        None => pb::Side::Unspecified,
        Some(Side::Buy) => pb::Side::Buy,
        Some(Side::Sell) => pb::Side::Sell,
        Some(Side::SellShort) => pb::Side::SellShort,
    })
}

fn method(method: Option<Method>) -> i32 {
    i32::from(match method {
        None => pb::Method::Unspecified,
        Some(Method::BestFit) => pb::Method::BestFit,
        Some(Method::Ealp) => pb::Method::Ealp,
        Some(Method::AveragePrice) => pb::Method::AveragePrice,
    })
}

fn text(digits: Digits) -> String {
    digits.as_str().into()
}

fn optional(digits: Option<Digits>) -> String {
    digits.map(text).unwrap_or_default()
}

/// The schema's name for an enum's value. A newer writer's value is shown as its number.
pub(super) fn name<E: TryFrom<i32>>(
    code: i32,
    name_of: fn(&E) -> &'static str,
) -> std::borrow::Cow<'static, str> {
    match E::try_from(code) {
        _ if code == 0 => "".into(),
        Ok(known) => name_of(&known).into(),
        Err(_) => code.to_string().into(),
    }
}
