//! An ExecutionReport (35=8) as fills, a bust, a correction or a completion.
//!
//! Sessions mix the codes of FIX 4.2 and 4.4 whatever they say they are, so both are always read.

use super::completion::{self, is_over, is_status};
use super::message::Message;
use super::names::{self, OrderNames};
use super::settings::{FixSettings, Spreads};
use super::{Result, accounts, details, tag, trades, unsupported};
use crate::input::validate::quote;
use crate::model::Quantity;
use crate::schema::pb::{self, trade_event::Event};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Report {
    Trade,
    /// A trade is held for clearing, or let go. It is one trade, however often it is reported.
    Clearing,
    Bust,
    Correction,
    /// The order is placed or replaced, which tells its ids.
    Placement,
    /// The order's state, changed or asked for. Any LastQty is an echo of an earlier trade.
    State,
    /// A request is pending or refused, which changes nothing.
    Remark,
}

/// Fills in `event`, and returns whether the message is one.
pub fn read(message: &Message, settings: &FixSettings, event: &mut pb::TradeEvent) -> Result<bool> {
    let mut names = OrderNames::read(message, settings)?;
    event.order_id = names.id.clone().unwrap_or_default();
    let is_leg = match (
        message.get(tag::MULTI_LEG_REPORTING_TYPE)?.as_deref(),
        settings.spreads,
    ) {
        (Some("3"), Spreads::Legs) => return Ok(false),
        (Some("2"), Spreads::Whole) => {
            event.event = Some(Event::SpreadLeg(pb::SpreadLeg {}));
            return Ok(names.id.is_some() && report(message) == Ok(Report::Trade));
        }
        (kind, _) => kind == Some("2"),
    };
    let report = report(message)?;
    let is_amendment = matches!(report, Report::Bust | Report::Correction);
    // Some senders date an amendment by its own day, and not by that of its trade.
    event.trade_date_inferred |= is_amendment && !event.trade_date.is_empty();
    let pre_trade = accounts::pre_trade(message).filter(|_| !is_amendment);
    event.event = body(message, report, pre_trade, &mut event.event_id)?;

    let (has_body, is_placement) = (event.event.is_some(), report == Report::Placement);
    if names.id.is_none() && has_body && !is_placement && !is_status(message) {
        return Err(names::no_order_id(settings));
    }
    let is_event = match names.id {
        Some(_) => has_body || is_placement,
        None => has_body && is_placement && !names.aliases.is_empty(),
    };
    if !is_event {
        return Ok(false);
    }
    let details = details_of(message, report)?;
    if is_leg {
        event.order_id += &leg_suffix(&details);
    } else {
        let replaced = names::client_id(message, tag::ORIG_CL_ORD_ID, settings);
        // An order that is cancelled before it has traded has nothing to join with the one before.
        let has_traded = message
            .first(tag::CUM_QTY)
            .is_some_and(|it| it.parse() != Ok(Quantity::ZERO));
        match is_placement || is_amendment || has_traded {
            true => event.continues = replaced.unwrap_or_default(),
            false => names.aliases.extend(replaced.filter(|it| it.contains('='))),
        }
        names.give_to(event);
    }
    event.details = Some(details);
    Ok(has_body || !event.aliases.is_empty() || !event.continues.is_empty())
}

fn details_of(message: &Message, report: Report) -> Result<pb::Details> {
    match report {
        Report::Trade | Report::Clearing | Report::Correction => details::read_with_terms(message),
        // Some venues give a bust the other side.
        Report::Bust => Ok(pb::Details {
            side: 0,
            ..details::read(message)?
        }),
        _ if completion::is_calculated(message) => details::read_with_terms(message),
        _ => details::read(message),
    }
}

/// What tells one leg of a spread from the others, such as `/ESH7`.
fn leg_suffix(leg: &pb::Details) -> String {
    let kind = match leg.put_or_call() {
        pb::PutOrCall::Unspecified => "",
        pb::PutOrCall::Put => "put",
        pb::PutOrCall::Call => "call",
    };
    let mut words = vec![
        &*leg.symbol,
        &leg.security_id,
        &leg.maturity,
        &leg.strike,
        kind,
    ];
    words.retain(|it| !it.is_empty());
    words.dedup();
    format!("/{}", words.join("/"))
}

fn body(
    message: &Message,
    report: Report,
    instruction: Option<pb::Instruction>,
    event_id: &mut String,
) -> Result<Option<Event>> {
    let id = |tag| move || message.require(tag).map(String::from);
    let mut batch = pb::Batch {
        instruction,
        ..Default::default()
    };
    let bust = |ref_exec_id| pb::Bust { ref_exec_id };
    match report {
        Report::Remark => return Ok(None),
        Report::Bust => batch
            .busts
            .extend(trades::busted(message)?.into_iter().map(bust)),
        Report::Correction => {
            let (ref_exec_id, fills) = (
                id(tag::EXEC_REF_ID)()?,
                trades::read(message, id(tag::EXEC_ID))?,
            );
            match <[_; 1]>::try_from(fills) {
                Ok([mut fill]) => {
                    // Its amounts may be of all the order's fills so far.
                    let cumulative = message.first(tag::CUM_QTY);
                    if cumulative
                        .is_some_and(|it| it.parse::<Quantity>().ok() > fill.quantity.parse().ok())
                    {
                        (fill.gross_amount, fill.net_amount) = Default::default();
                    }
                    batch.corrections.push(pb::Correction {
                        exec_id: fill.exec_id,
                        ref_exec_id,
                        price: fill.price,
                        quantity: fill.quantity,
                        charges: fill.charges,
                        version_number: String::new(),
                        gross_amount: fill.gross_amount,
                        net_amount: fill.net_amount,
                    });
                }
                Err(none) if none.is_empty() => batch.busts.push(bust(ref_exec_id)),
                Err(_) => {
                    return Err(unsupported(
                        "a correction with several prices",
                        "bust the trade, and report it again",
                    ));
                }
            }
        }
        Report::Clearing if message.first(tag::EXEC_REF_ID).is_some() => {
            batch.fills = trades::read(message, id(tag::EXEC_REF_ID))?
        }
        Report::Trade | Report::Clearing => batch.fills = trades::read(message, id(tag::EXEC_ID))?,
        Report::Placement | Report::State => {}
    }
    if let (Some(last), Some(total)) = (batch.fills.last_mut(), message.first(tag::CUM_QTY)) {
        last.cumulative_quantity = total
            .parse::<Quantity>()
            .map(|it| it.to_string())
            .unwrap_or_default();
    }
    if !matches!(report, Report::Bust | Report::Correction) && is_over(message)? {
        return completion::read(message, report == Report::Trade, batch, event_id).map(Some);
    }
    Ok(simplest(batch))
}

fn simplest(mut batch: pb::Batch) -> Option<Event> {
    match (
        batch.fills.len() + batch.corrections.len() + batch.busts.len(),
        &batch.instruction,
    ) {
        (0, None) => None,
        (1, None) => (batch.fills.pop().map(Event::Fill))
            .or_else(|| batch.corrections.pop().map(Event::Correction))
            .or_else(|| batch.busts.pop().map(Event::Bust)),
        _ => Some(Event::Batch(batch)),
    }
}

fn report(message: &Message) -> Result<Report> {
    let unknown = |tag: tag::Tag, code: &str| {
        unsupported(
            &format!("{tag} {}", quote(code)),
            "send a standard trade report",
        )
    };
    match message.get(tag::EXEC_TRANS_TYPE)?.as_deref() {
        None | Some("0") => {}
        Some("1") => return Ok(Report::Bust),
        Some("2") => return Ok(Report::Correction),
        Some("3") => return Ok(Report::State),
        Some(code) => return Err(unknown(tag::EXEC_TRANS_TYPE, code)),
    }
    Ok(match &*message.require(tag::EXEC_TYPE)? {
        "1" | "2" | "F" => Report::Trade,
        "K" if message.first(tag::LAST_QTY).is_none() => Report::State,
        "J" | "K" => Report::Clearing,
        "G" => Report::Correction,
        "H" => Report::Bust,
        "0" | "5" => Report::Placement,
        "3" | "4" | "7" | "9" | "B" | "C" | "D" | "I" | "L" | "M" | "N" => Report::State,
        "6" | "8" | "A" | "E" => Report::Remark,
        code => return Err(unknown(tag::EXEC_TYPE, code)),
    })
}
