//! Events as messages of the schema.

use crate::model::{
    Basis, Batch, Charge, ChargeBasis, Completed, Correction, Details, Digits, Event, Fill, Id,
    Instruction, Method, Price, PriceType, PutOrCall, Quantity, Scheme, Side, TradeEvent,
};
use crate::schema::pb::{self, trade_event::Event as Sent};

pub fn event_message(it: &TradeEvent) -> pb::TradeEvent {
    let TradeEvent {
        key,
        event_id,
        event,
        details,
        names,
    } = it;
    let details = match event {
        Event::Instruction(instruction) => instruction.details.as_ref(),
        Event::Details(alone) => Some(alone),
        _ => details.as_ref(),
    };
    let names = match event {
        Event::Names(alone) => alone,
        _ => names,
    };
    pb::TradeEvent {
        order_id: id(&key.order_id),
        trade_date: key.trade_date_text(),
        source: id(&key.source),
        event_id: id(event_id),
        event: body(event),
        details: details.map(|it| details_message(it)),
        aliases: names.aliases.iter().map(id).collect(),
        continues: names.continues.as_ref().map(id).unwrap_or_default(),
        trade_date_inferred: names.trade_date_inferred,
    }
}

fn body(event: &Event) -> Option<Sent> {
    Some(match event {
        Event::Fill(it) => Sent::Fill(fill(it)),
        Event::Instruction(it) => Sent::Instruction(instruction(it)),
        Event::Completed(it) => Sent::Completed(completed(it)),
        Event::Correction(it) => Sent::Correction(correction(it)),
        Event::Bust { ref_exec_id } => Sent::Bust(bust(ref_exec_id)),
        Event::Batch(it) => Sent::Batch(batch(it)),
        Event::Withdrawal { instruction_id } => Sent::Withdrawal(pb::Withdrawal {
            instruction_id: id(instruction_id),
        }),
        Event::RestatedDetails(it) => Sent::RestatedDetails(details_message(it)),
        Event::SpreadLeg => Sent::SpreadLeg(pb::SpreadLeg {}),
        Event::MismatchAccepted { code } => {
            Sent::MismatchAccepted(pb::MismatchAccepted { code: id(code) })
        }
        Event::Scheme(it) => Sent::Scheme(scheme_message(it)),
        Event::DayClosed => Sent::DayClosed(pb::DayClosed {}),
        Event::Details(_) | Event::Names(_) => return None,
    })
}

fn fill(fill: &Fill) -> pb::Fill {
    let stated = fill.stated.as_deref().copied().unwrap_or_default();
    let [gross_amount, net_amount] =
        [stated.gross, stated.net].map(|it| (!it.is_zero()).then(|| it.to_string()));
    pb::Fill {
        gross_amount: gross_amount.unwrap_or_default(),
        net_amount: net_amount.unwrap_or_default(),
        exec_id: id(&fill.exec_id),
        price: text(fill.price.digits()),
        quantity: text(fill.quantity.digits()),
        cumulative_quantity: unless_zero(fill.cumulative_quantity),
        charges: charges(&fill.charges),
    }
}

fn correction(correction: &Correction) -> pb::Correction {
    let Correction {
        ref_exec_id,
        fill,
        version_number,
    } = correction;
    let sent = self::fill(fill);
    pb::Correction {
        version_number: unless_zero(*version_number),
        exec_id: sent.exec_id,
        ref_exec_id: id(ref_exec_id),
        price: sent.price,
        quantity: sent.quantity,
        charges: sent.charges,
        gross_amount: sent.gross_amount,
        net_amount: sent.net_amount,
    }
}

fn bust(ref_exec_id: &Id) -> pb::Bust {
    pb::Bust {
        ref_exec_id: id(ref_exec_id),
    }
}

fn completed(it: &Completed) -> pb::Completed {
    pb::Completed {
        filled_quantity: text(it.filled_quantity.digits()),
        fills: it.fills.iter().map(fill).collect(),
        instruction: it.instruction.as_deref().map(instruction),
        spans_days: it.spans_days,
        charges: charges(&it.charges),
    }
}

fn batch(it: &Batch) -> pb::Batch {
    pb::Batch {
        fills: it.fills.iter().map(fill).collect(),
        corrections: it.corrections.iter().map(correction).collect(),
        busts: it.busts.iter().map(bust).collect(),
        instruction: it.instruction.as_deref().map(instruction),
    }
}

fn charges(charges: &[Charge]) -> Vec<pb::Charge> {
    let charge = |it: &Charge| pb::Charge {
        kind: id(&it.kind),
        amount: text(it.amount.digits()),
        currency: id(&it.currency),
        basis: i32::from(match it.basis {
            ChargeBasis::Absolute => pb::ChargeBasis::Unspecified,
            ChargeBasis::PerUnit => pb::ChargeBasis::PerUnit,
            ChargeBasis::Fraction => pb::ChargeBasis::Fraction,
        }),
    };
    charges.iter().map(charge).collect()
}

fn instruction(it: &Instruction) -> pb::Instruction {
    let accounts = it.accounts.iter().map(|share| {
        let size = |basis| optional((it.basis == basis).then(|| share.size.digits()));
        pb::AccountShare {
            account: id(&share.account),
            quantity: size(Basis::Quantity),
            weight: size(Basis::Weight),
        }
    });
    pb::Instruction {
        symbol: id(&it.symbol),
        side: side(it.side),
        currency: id(&it.currency),
        trade_unit: optional(it.trade_unit.map(Quantity::digits)),
        accounts: accounts.collect(),
        method: method(it.method),
        minimum_quantity: unless_zero(it.minimum_quantity),
        residual_account: it.residual_account.as_ref().map(id).unwrap_or_default(),
        charges: charges(&it.charges),
        pre_trade: it.pre_trade,
        instruction_id: id(&it.instruction_id),
        replaces: id(&it.replaces),
        block_quantity: unless_zero(it.block_quantity),
        average_price: it
            .average_price
            .map(|it| it.to_string())
            .unwrap_or_default(),
        fragment: it.fragment,
        other_orders: it.other_orders.iter().map(id).collect(),
        executions: it.executions.iter().map(fill).collect(),
        version_number: unless_zero(it.version_number),
    }
}

pub fn scheme_message(scheme: &Scheme) -> pb::Scheme {
    let it = instruction(&scheme.instruction);
    pb::Scheme {
        name: id(&scheme.name),
        accounts: it.accounts,
        trade_unit: it.trade_unit,
        method: it.method,
        minimum_quantity: it.minimum_quantity,
        residual_account: it.residual_account,
    }
}

pub(super) fn details_message(it: &Details) -> pb::Details {
    pb::Details {
        symbol: id(&it.symbol),
        side: side(it.side),
        currency: id(&it.currency),
        block_account: id(&it.block_account),
        multiplier: optional(it.multiplier.map(Quantity::digits)),
        security_id: id(&it.security_id),
        security_id_source: id(&it.security_id_source),
        security_type: id(&it.security_type),
        description: id(&it.description),
        maturity: id(&it.maturity),
        strike: optional(it.strike.map(Price::digits)),
        put_or_call: i32::from(match it.put_or_call {
            None => pb::PutOrCall::Unspecified,
            Some(PutOrCall::Put) => pb::PutOrCall::Put,
            Some(PutOrCall::Call) => pb::PutOrCall::Call,
        }),
        price_type: i32::from(match it.price_type {
            None => pb::PriceType::Unspecified,
            Some(PriceType::PerUnit) => pb::PriceType::PerUnit,
            Some(PriceType::PercentOfPar) => pb::PriceType::PercentOfPar,
        }),
        settlement_date: it
            .settlement_date
            .map(|it| it.to_string())
            .unwrap_or_default(),
    }
}

pub(super) fn side(side: Option<Side>) -> i32 {
    i32::from(match side {
        None => pb::Side::Unspecified,
        Some(Side::Buy) => pb::Side::Buy,
        Some(Side::Sell) => pb::Side::Sell,
        Some(Side::SellShort) => pb::Side::SellShort,
    })
}

pub(super) fn method(method: Option<Method>) -> i32 {
    i32::from(match method {
        None => pb::Method::Unspecified,
        Some(Method::BestFit) => pb::Method::BestFit,
        Some(Method::Ealp) => pb::Method::Ealp,
        Some(Method::AveragePrice) => pb::Method::AveragePrice,
        Some(Method::HighLow) => pb::Method::HighLow,
        Some(Method::Rotation) => pb::Method::Rotation,
        Some(Method::Random) => pb::Method::Random,
    })
}

fn id(id: &Id) -> String {
    id.as_str().into()
}

pub fn unless_zero(quantity: Quantity) -> String {
    optional((!quantity.is_zero()).then(|| quantity.digits()))
}

pub(super) fn text(digits: Digits) -> String {
    digits.as_str().into()
}

pub(super) fn optional(digits: Option<Digits>) -> String {
    digits.map(text).unwrap_or_default()
}
